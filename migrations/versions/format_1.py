"""Format 1: the first tables. Released revisions are never edited."""

from typing import Any

from alembic import op
from sqlalchemy import Boolean, Column, DateTime, Double, Integer, SmallInteger, Text

revision = "1"
down_revision = None

TIMESTAMP = DateTime(timezone=True).with_variant(Text(), "sqlite")

READINGS = """
CREATE VIEW readings AS
SELECT r.id AS run_id, r.name AS run_name, r.simulated, c.scan, c.time, d.name AS device, d.group_name,
       d.string, t.exposure_h, t.cycles, s.voltage_v, q.name AS quality, t.current_a, t.mode, c.temperature_c
FROM samples s
JOIN runs r ON r.run = s.run
JOIN scans c ON c.run = s.run AND c.scan = s.scan
JOIN devices d ON d.run = s.run AND d.device = s.device
JOIN string_scans t ON t.run = s.run AND t.scan = s.scan AND t.string = d.string
JOIN qualities q ON q.quality = s.quality
"""


def key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def value(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def of_run(name: str, *columns: Column[Any], narrow: bool = True) -> None:
    op.create_table(name, key("run", Integer), *columns, sqlite_with_rowid=not narrow)


def upgrade() -> None:
    op.create_table(
        "runs",
        Column("run", Integer, primary_key=True),
        Column("id", Text, nullable=False, unique=True),
        value("name", Text),
        value("simulated", Boolean),
        value("started", TIMESTAMP),
        value("measurements_version", Integer),
    )
    qualities = op.create_table("qualities", key("quality", SmallInteger), value("name", Text))
    names = ("good", "overload", "dark", "off-current", "out-of-phase", "missing")
    op.bulk_insert(qualities, [{"quality": code, "name": name} for code, name in enumerate(names)])
    of_run(
        "devices",
        key("device", Integer),
        value("name", Text),
        value("group_name", Text),
        value("string", Text),
    )
    of_run(
        "sessions",
        key("session", Integer),
        value("time", TIMESTAMP),
        value("rigd_version", Text),
        value("plan_text", Text),
        value("identities", Text),
        narrow=False,
    )
    of_run(
        "scans",
        key("scan", Integer),
        value("time", TIMESTAMP),
        value("group_name", Text),
        Column("temperature_c", Double),
    )
    of_run(
        "string_scans",
        key("scan", Integer),
        key("string", Text),
        value("exposure_h", Double),
        value("cycles", Integer),
        Column("current_a", Double),
        Column("mode", Text),
    )
    of_run(
        "samples",
        key("scan", Integer),
        key("device", Integer),
        Column("voltage_v", Double),
        value("quality", SmallInteger),
    )
    of_run(
        "climate",
        key("number", Integer),
        value("time", TIMESTAMP),
        value("chamber", Text),
        value("sensor", Text),
        Column("temperature_c", Double),
        Column("humidity_pct", Double),
    )
    of_run(
        "wear",
        key("device", Integer),
        key("number", Integer),
        value("scan", Integer),
        value("exposure_h", Double),
        Column("wear_v", Double),
    )
    of_run(
        "events",
        key("number", Integer),
        value("time", TIMESTAMP),
        value("kind", Text),
        value("level", Text),
        value("message", Text),
        Column("device", Text),
        Column("source", Text),
        Column("exposure_h", Double),
        Column("cycles", Integer),
        value("detail", Text),
        narrow=False,
    )
    op.create_index("events_by_kind", "events", ["run", "kind", "number"])
    of_run(
        "nights",
        key("date", Text),
        value("time", TIMESTAMP),
        value("last_event", Integer),
        value("last_scan", Integer),
        value("status", Text),
        narrow=False,
    )
    of_run(
        "measurements",
        key("device", Text),
        key("quantity", Text),
        key("exposure_h", Double),
        key("repeat", Integer),
        value("value", Double),
        Column("time", TIMESTAMP),
    )
    of_run("state", key("key", Text), value("value", Text), narrow=False)
    of_run(
        "voltage_overview",
        key("width", Integer),
        key("last", Integer),
        key("device", Integer),
        value("readings", Integer),
        Column("min_v", Double),
        Column("max_v", Double),
        Column("sum_v", Double),
        Column("unlit_max_v", Double),
        value("overloads", Integer),
    )
    of_run(
        "climate_overview",
        key("width", Integer),
        key("last", Integer),
        value("chamber", Text),
        value("sensor", Text),
        value("readings", Integer),
        Column("min_c", Double),
        Column("max_c", Double),
        Column("sum_c", Double),
        value("humidity_readings", Integer),
        Column("sum_pct", Double),
    )
    of_run("steps_back", key("series", Text), key("number", Integer))
    op.execute(READINGS)
