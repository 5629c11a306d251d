"""Connections to an SQLite file, wherever it is kept."""

import os
import shutil
import sqlite3
from pathlib import Path
from typing import TYPE_CHECKING

from rig.store.errors import UnusableStoreError
from rig.store.formats import VERSION_TABLE

if TYPE_CHECKING:
    from sqlalchemy import Engine

# A reader that stays in one transaction lets the log grow. It is cut back to this once the reader has gone.
WAL_LIMIT_BYTES = 8 << 20
_INDEX_BYTES = 1 << 16  # room for the log's index, which even a reader makes


def engine_of(path: Path, write: bool, durable: bool, lock_wait_s: float) -> "Engine":
    from sqlalchemy import NullPool, QueuePool, create_engine  # `rigd status` does without

    if not write and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise UnusableStoreError(f"there is no database at {path}")
    path = path.resolve()
    # A sealed file is looked at afresh each time, as its owner may have started to write again.
    pool = NullPool if not write and _is_sealed(path) else QueuePool
    return create_engine(
        "sqlite://", creator=lambda: connect(path, write, durable, lock_wait_s), poolclass=pool
    )


def connect(path: Path, write: bool, durable: bool = True, lock_wait_s: float = 2.0) -> sqlite3.Connection:
    """Open the file at an absolute path."""
    # Readers open it read-write where they may: only so can the last one out remove the log's files.
    mode = "rwc" if write else _sealed_mode(path) if _is_sealed(path) else "rw"
    location = path.as_uri().removeprefix("file://")
    if not location.startswith("/"):  # a Windows share: SQLite wants its host as part of the path
        location = f"//{location}"
    connection = sqlite3.connect(
        f"file://{location}?mode={mode}",
        uri=True,
        timeout=lock_wait_s,
        isolation_level=None,
        check_same_thread=False,
    )
    try:
        if write:
            _prepare_to_write(connection, durable)
        else:
            connection.execute("PRAGMA query_only = ON")
        if "vfs=" in mode:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # which keeps the index in memory
    except BaseException:
        connection.close()
        raise
    return connection


def _is_sealed(path: Path) -> bool:
    """Whether a reader must do without writing anything beside the file."""
    writable = os.access(path.parent, os.W_OK) and os.access(path, os.W_OK)
    return not writable or shutil.disk_usage(path.parent).free < _INDEX_BYTES


def _sealed_mode(path: Path) -> str:
    log, index = Path(f"{path}-wal"), Path(f"{path}-shm")
    if not log.exists() or not log.stat().st_size:
        return "ro&immutable=1"  # the file is whole, and SQLite would try to make a log in order to read
    if index.exists() or os.access(path.parent, os.W_OK):
        return "ro"
    return (
        f"ro&vfs={'win32' if os.name == 'nt' else 'unix'}-none"  # a crashed run's archive: nobody has it open
    )


def _prepare_to_write(connection: sqlite3.Connection, durable: bool) -> None:
    tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    if not tables or VERSION_TABLE in tables:  # another program's file is left as it is, and refused later
        connection.execute("PRAGMA journal_mode = WAL")
    connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
    connection.execute(f"PRAGMA fullfsync = {durable}")  # on macOS a plain fsync stops at the drive's cache
    connection.execute(f"PRAGMA journal_size_limit = {WAL_LIMIT_BYTES}")
