"""Bring a database to this release's format, and refuse one that is not ours to use."""

import threading

from sqlalchemy import Column, Connection, MetaData, PrimaryKeyConstraint, String, Table, inspect, text

from rig.core.shipped import shipped_folder
from rig.store import bulk, schema
from rig.store.database import Database
from rig.store.errors import DamagedError, UnusableStoreError
from rig.store.formats import FORMAT, VERSION_TABLE

ADVISORY_LOCK = int.from_bytes(b"rigd")
_one_at_a_time = threading.Lock()  # Alembic keeps its context in module globals
_VERSION = Table(
    VERSION_TABLE,
    MetaData(),
    Column("version_num", String(32), nullable=False),
    PrimaryKeyConstraint("version_num", name=f"{VERSION_TABLE}_pkc"),
)


def stored_format(database: Database, connection: Connection) -> int:
    """The format of the tables, or 0 if there are none yet."""
    tables = set(inspect(connection).get_table_names())
    if VERSION_TABLE not in tables:
        # A server's database may be shared with other programs, so long as no name clashes.
        if others := tables if database.path else tables & set(schema.metadata.tables):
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
    with _one_at_a_time, database.transaction() as connection:
        if not database.path:
            connection.execute(text("SET LOCAL lock_timeout = '15s'"))
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": ADVISORY_LOCK})
        if stored_format(database, connection):  # another rig may have been quicker
            upgrade(connection)
        else:
            _create(connection)
    return FORMAT


def upgrade(connection: Connection) -> None:
    """Apply the migrations that a database lacks."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
    command.upgrade(config, "head")


def _create(connection: Connection) -> None:
    """Make what the migrations would make of an empty database. Alembic would cost a daemon 12 MB for good."""
    schema.metadata.create_all(connection, checkfirst=False)
    bulk.insert(connection, schema.qualities, list(enumerate(schema.QUALITIES)))
    connection.execute(text(schema.READINGS_VIEW))
    _VERSION.create(connection)
    bulk.insert(connection, _VERSION, [(str(FORMAT),)])
