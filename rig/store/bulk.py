"""Many rows at once, as plain tuples: SQLAlchemy's handling of each row costs more than SQLite's own work."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from sqlalchemy import Connection, Executable, Table

from rig.store.database import driver_of

Row = tuple[Any, ...]


@cache
def _insert_sql(table: Table, dialect: str, replace: bool) -> str:
    names = table.columns.keys()
    marks = ", ".join(["?" if dialect == "sqlite" else "%s"] * len(names))
    keys = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in names if name not in keys)
    action = f"({', '.join(keys)}) DO UPDATE SET {changes}" if replace else "DO NOTHING"
    return f"INSERT INTO {table.name} ({', '.join(names)}) VALUES ({marks}) ON CONFLICT {action}"


def insert(connection: Connection, table: Table, rows: Sequence[Row], *, replace: bool = False) -> None:
    """Rows hold the table's columns in order. One whose key is taken is skipped, or replaces the old one."""
    if rows:
        cursor = driver_of(connection).cursor()
        cursor.executemany(_insert_sql(table, connection.dialect.name, replace), rows)
        cursor.close()


def append(connection: Connection, table: Table, rows: Sequence[Row]) -> None:
    """Rows that are known to be new, which PostgreSQL takes many times faster."""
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
