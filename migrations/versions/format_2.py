"""Format 2: light readings with their spectra. No earlier table changes. Released revisions are never edited."""

from alembic import op
from sqlalchemy import Boolean, Column, DateTime, Double, Integer, LargeBinary, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.create_table(
        "light",
        Column("run", Integer, primary_key=True, autoincrement=False),
        Column("imported", Boolean, primary_key=True),
        Column("device", Text, primary_key=True),
        Column("round", Integer, primary_key=True, autoincrement=False),
        Column("number", Integer, nullable=False),
        Column("time", DateTime(timezone=True).with_variant(Text(), "sqlite"), nullable=False),
        Column("exposure_h", Double, nullable=False),
        Column("quality", Text, nullable=False),
        Column("reference", Boolean, nullable=False),
        Column("integration_s", Double),
        Column("maintenance", Double),
        Column("figures", Text, nullable=False),
        Column("wavelengths", Text),
        Column("spectrum", LargeBinary),
        Column("dark", LargeBinary),
    )
    op.create_index("light_by_number", "light", ["run", "number"])
    op.create_table(
        "wavelengths",
        Column("run", Integer, primary_key=True, autoincrement=False),
        Column("digest", Text, primary_key=True),
        Column("nm", LargeBinary, nullable=False),
    )
