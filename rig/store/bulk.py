"""Many rows at once, as plain tuples: SQLAlchemy's handling of each row costs more than SQLite's own work."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import lru_cache
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Executable, Table, text

from rig.store.database import driver_of

Row = tuple[Any, ...]


_MOST_VALUES = 999  # in one statement, in the oldest SQLite


@lru_cache(256)
def _insert_sql(table: Table, dialect: str, replace: bool, rows: int) -> str:
    names = table.columns.keys()
    marks = ", ".join([f"({', '.join(['?' if dialect == 'sqlite' else '%s'] * len(names))})"] * rows)
    keys = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in names if name not in keys)
    action = f"({', '.join(keys)}) DO UPDATE SET {changes}" if replace else "DO NOTHING"
    return f"INSERT INTO {table.name} ({', '.join(names)}) VALUES {marks} ON CONFLICT {action}"


def insert(connection: Connection, table: Table, rows: Sequence[Row], *, replace: bool = False) -> None:
    """Insert rows that hold the table's columns in order. One whose key is taken is skipped, unless `replace`."""
    insert_all(connection, {table: rows}, replacing=table if replace else None)


def insert_all(
    connection: Connection, tables: Mapping[Table, Sequence[Row]], *, replacing: Table | None = None
) -> None:
    """Insert rows into several tables. Only in the table `replacing` does a new row replace an old one."""
    driver, dialect = driver_of(connection), connection.dialect.name
    for table, rows in tables.items():
        if not rows:
            continue
        each = _MOST_VALUES // len(rows[0]) if dialect == "sqlite" else 1  # few statements are the quicker
        whole = len(rows) - len(rows) % each
        if whole:
            values = rows if each == 1 else [[*chain(*rows[n : n + each])] for n in range(0, whole, each)]
            with closing(driver.cursor()) as cursor:
                cursor.executemany(_insert_sql(table, dialect, table is replacing, each), values)
        if rest := rows[whole:]:
            driver.execute(_insert_sql(table, dialect, table is replacing, len(rest)), [*chain(*rest)])


def execute(connection: Connection, sql: str, values: Mapping[str, object]) -> None:
    """Run a statement whose values are written `:name`, which SQLite takes as it is."""
    if connection.dialect.name == "sqlite":
        driver_of(connection).execute(sql, values)
    else:
        connection.execute(text(sql), values)


def append(connection: Connection, table: Table, rows: Sequence[Row]) -> None:
    """Insert rows that are known to be new, which PostgreSQL takes many times faster."""
    if connection.dialect.name == "sqlite":
        insert(connection, table, rows)
    elif rows:
        sql = f"COPY {table.name} ({', '.join(table.columns.keys())}) FROM STDIN"
        with driver_of(connection).cursor() as cursor, cursor.copy(sql) as copy:
            for row in rows:
                copy.write_row(row)


def fetch(connection: Connection, query: Executable, **values: object) -> list[Row]:
    with connection.execute(query, values) as result:
        assert result.cursor is not None
        return list(result.cursor.fetchall())
