"""Run by rig.store.migrate, which hands over a connection that is locked and in a transaction."""

from alembic import context

from rig.store.formats import VERSION_TABLE
from rig.store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
