"""Connections to SQLite and PostgreSQL, their transactions, and their errors in plain words."""

import os
import shutil
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os.path import samestat
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from rig.store import sqlite
from rig.store.address import Server, locate
from rig.store.errors import DamagedError, StoreError, UnusableStoreError

LOCK_WAIT_S = 2.0
_COMPACT_BELOW_BYTES = 256 << 20  # a larger file would keep the daemon from leaving


class Closable(ABC):
    """Anything that a `with` block closes."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...


class Database(Closable):
    """An SQLite file or a PostgreSQL database, which is used one transaction at a time.

    It connects when it is first used, and again after any failure.
    """

    def __init__(
        self, target: str | Path, *, write: bool, durable: bool = True, password: str | None = None
    ) -> None:
        self._place = locate(target, password)
        self._write = write
        self._kept: Connection | None = None
        self._file: os.stat_result | None = None  # the one that is being written
        self.name = str(self._place)
        self.path = self._place if isinstance(self._place, Path) else None
        if isinstance(self._place, Server):
            from rig.store import postgres  # psycopg is slow to import

            self._engine = postgres.engine_of(self._place, write, LOCK_WAIT_S)
        else:
            self._engine = sqlite.engine_of(self._place, write, durable, LOCK_WAIT_S)
        self._failures = (SQLAlchemyError, self._engine.dialect.loaded_dbapi.Error, OSError, UnicodeError)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Open a transaction, which sees one moment of the database.

        Readers may be on several threads, but a writer on only one.
        """
        connection = None
        try:
            self._check_file()
            connection = self._kept or self._engine.connect()
            self._kept = None
            if self.path:
                # sqlite3 by itself begins none for reading, nor for making tables. And SQLAlchemy's own
                # beginning and ending cost as much as inserting a scan's rows.
                driver = driver_of(connection)
                driver.execute("BEGIN IMMEDIATE" if self._write else "BEGIN")
                yield connection
                driver.commit()
            else:
                with connection.begin():
                    yield connection
            if self._write and self.path:
                self._file = self._file or self.path.stat()
                self._kept, connection = connection, None
        except self._failures as error:
            if connection is not None and not self.path:
                connection.invalidate()
            raise self._explain(error) from None
        finally:
            if connection is not None:
                connection.close()

    def compact(self) -> None:
        """Rewrite a small SQLite file in one transaction, since pages that grew scan by scan are an eighth empty."""
        if self.path and self._kept:
            with suppress(*self._failures):
                size = self.path.stat().st_size
                if size < _COMPACT_BELOW_BYTES and shutil.disk_usage(self.path.parent).free > 10 * size:
                    driver_of(self._kept).execute("VACUUM")

    def close(self) -> None:
        if self._kept is not None:
            self._kept.close()
            self._kept = None
        self._engine.dispose()

    def _check_file(self) -> None:
        """Raise StoreError if the file is no longer in its place, for SQLite would go on writing without a word."""
        try:
            in_place = self._file is None or samestat(os.stat(self.name), self._file)  # noqa: PTH116 (quicker)
        except FileNotFoundError:
            in_place = False
        if not in_place:
            raise StoreError(f"{self.name} has been moved, replaced or deleted while in use; put it back")

    def _explain(self, error: BaseException) -> StoreError:
        while isinstance(error, SQLAlchemyError) and (
            inner := getattr(error, "orig", None) or error.__context__
        ):
            error = inner
        driver_error = self._engine.dialect.loaded_dbapi.Error
        while isinstance(error.__context__, driver_error) and not error.__suppress_context__:
            error = error.__context__  # the first one tells the cause; the rest came of tidying up
        words = " ".join(str(error).split())
        if isinstance(self._place, Server):
            hint = "; the password is read from RIGD_DB_PASSWORD" if "password" in words else ""
            return StoreError(f"cannot use the database {self.name}: {words}{hint}")
        match getattr(error, "sqlite_errorcode", 0) & 0xFF:
            case sqlite3.SQLITE_NOTADB:
                return UnusableStoreError(f"{self.name} is not a rigd database, or its start is damaged")
            case sqlite3.SQLITE_CORRUPT:
                return DamagedError(self.name, words)
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return StoreError(f"{self.name} is locked by another program")
            case sqlite3.SQLITE_FULL:
                return StoreError(f"{self.name} cannot grow: the disk is full")
            case sqlite3.SQLITE_ERROR if words.startswith(("no such ", "unsupported file format")):
                return DamagedError(self.name, words)
        return StoreError(f"cannot {'write' if self._write else 'read'} {self.name}: {words}")


def driver_of(connection: Connection) -> Any:
    """The sqlite3 or psycopg connection underneath, for rows in bulk."""
    return connection.connection.driver_connection
