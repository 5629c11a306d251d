"""Bring a database to this release's format, and refuse one that is not ours to use."""

import threading

from sqlalchemy import Connection, inspect, text

from rig.core.shipped import shipped_folder
from rig.store.database import Database
from rig.store.errors import DamagedError, UnusableStoreError
from rig.store.formats import FORMAT, VERSION_TABLE
from rig.store.schema import metadata

ADVISORY_LOCK = int.from_bytes(b"rigd")
_one_at_a_time = threading.Lock()  # Alembic keeps its context in module globals


def stored_format(database: Database, connection: Connection) -> int:
    """The format of the tables, or 0 if there are none yet."""
    tables = set(inspect(connection).get_table_names())
    if VERSION_TABLE not in tables:
        # A server's database may be shared with other programs, so long as no name clashes.
        if others := tables if database.path else tables & set(metadata.tables):
            names = ", ".join(sorted(others)[:5])
            raise UnusableStoreError(f"{database.name} is another program's database (it has {names})")
        return 0
    version = str(connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}")))
    if not version.isdecimal() or int(version) < 1:
        raise DamagedError(database.name, f"its format is given as {version:.40}")
    if int(version) > FORMAT:
        raise UnusableStoreError(
            f"{database.name} was written by a newer rigd: its format is {version}, "
            f"and this rigd knows formats up to {FORMAT}. Upgrade rigd"
        )
    return int(version)


def migrate(database: Database, needed: int = FORMAT) -> int:
    """Bring a database to the newest format unless it has the one that is needed, and return its format.

    An older rigd refuses a newer format, and may still be using the database, so callers ask for no more than
    they need. It is all or nothing, in one transaction, and many rigs may try at once.
    """
    with database.transaction() as connection:
        if (found := stored_format(database, connection)) >= needed:
            return found
    from alembic import command  # slow to import, and seldom needed
    from alembic.config import Config

    with _one_at_a_time, database.transaction() as connection:
        if not database.path:
            connection.execute(text("SET LOCAL lock_timeout = '15s'"))
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": ADVISORY_LOCK})
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
        command.upgrade(config, "head")
    return FORMAT
