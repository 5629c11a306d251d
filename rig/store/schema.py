"""The tables, as docs/tables.md describes them. A change here needs a migration and a new FORMAT."""

import json
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    Boolean,
    Column,
    DateTime,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
)

from rig.core.status import iso_time
from rig.store.errors import DamagedError
from rig.store.records import Quality

# A quality is stored as its position here, so new ones go at the end.
QUALITIES: tuple[Quality, ...] = ("good", "overload", "dark", "off-current", "out-of-phase", "missing")

# SQLite has no such type, and its date functions, pandas and Grafana all read ISO 8601 text.
Timestamp = DateTime(timezone=True).with_variant(Text(), "sqlite")

metadata = MetaData()


def stamp(time: float) -> str:
    """A time as both databases accept it, to the nearest millisecond."""
    return iso_time(round(time, 3))


def seconds(stored: str | datetime) -> float:
    """A stored time as seconds since 1970."""
    try:
        moment = stored if isinstance(stored, datetime) else datetime.fromisoformat(stored)
    except (TypeError, ValueError):
        raise DamagedError("the database", f"{stored!r:.40} is not a time") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def parsed(stored: str) -> Any:
    """A stored JSON text as its value."""
    try:
        return json.loads(stored)
    except (TypeError, ValueError):
        raise DamagedError("the database", f"{stored!r:.40} is not JSON") from None


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _value(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _of_run(name: str, *columns: Column[Any], narrow: bool = True) -> Table:
    """Define a table whose key begins with the run.

    SQLite keeps a `narrow` table in its primary key's tree, which halves its size.
    """
    return Table(name, metadata, _key("run", Integer), *columns, sqlite_with_rowid=not narrow)


runs = Table(
    "runs",
    metadata,
    Column("run", Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    _value("name", Text),
    _value("simulated", Boolean),
    _value("started", Timestamp),
    _value("measurements_version", Integer),
)
qualities = Table("qualities", metadata, _key("quality", SmallInteger), _value("name", Text))
devices = _of_run(
    "devices",
    _key("device", Integer),
    _value("name", Text),
    _value("group_name", Text),
    _value("string", Text),
)
sessions = _of_run(
    "sessions",
    _key("session", Integer),
    _value("time", Timestamp),
    _value("rigd_version", Text),
    _value("plan_text", Text),
    _value("identities", Text),
    narrow=False,
)
scans = _of_run(
    "scans",
    _key("scan", Integer),
    _value("time", Timestamp),
    _value("group_name", Text),
    Column("temperature_c", Double),
)
string_scans = _of_run(
    "string_scans",
    _key("scan", Integer),
    _key("string", Text),
    _value("exposure_h", Double),
    _value("cycles", Integer),
    Column("current_a", Double),
    Column("mode", Text),
)
samples = _of_run(
    "samples",
    _key("scan", Integer),
    _key("device", Integer),
    Column("voltage_v", Double),
    _value("quality", SmallInteger),
)
climate = _of_run(
    "climate",
    _key("number", Integer),
    _value("time", Timestamp),
    _value("chamber", Text),
    _value("sensor", Text),
    Column("temperature_c", Double),
    Column("humidity_pct", Double),
)
wear = _of_run(
    "wear",
    _key("device", Integer),
    _key("number", Integer),
    _value("scan", Integer),
    _value("exposure_h", Double),
    Column("wear_v", Double),
)
events = _of_run(
    "events",
    _key("number", Integer),
    _value("time", Timestamp),
    _value("kind", Text),
    _value("level", Text),
    _value("message", Text),
    Column("device", Text),
    Column("source", Text),
    Column("exposure_h", Double),
    Column("cycles", Integer),
    _value("detail", Text),
    narrow=False,
)
Index("events_by_kind", events.c.run, events.c.kind, events.c.number)
nights = _of_run(
    "nights",
    _key("date", Text),
    _value("time", Timestamp),
    _value("last_event", Integer),
    _value("last_scan", Integer),
    _value("status", Text),
    narrow=False,
)
measurements = _of_run(
    "measurements",
    _key("device", Text),
    _key("quantity", Text),
    _key("exposure_h", Double),
    _key("repeat", Integer),
    _value("value", Double),
    Column("time", Timestamp),
)
state = _of_run("state", _key("key", Text), _value("value", Text), narrow=False)
light = _of_run(
    "light",
    _key("imported", Boolean),
    _key("device", Text),
    _key("round", Integer),
    _value("number", Integer),
    _value("time", Timestamp),
    _value("exposure_h", Double),
    _value("quality", Text),
    _value("reference", Boolean),
    Column("integration_s", Double),
    Column("maintenance", Double),
    _value("figures", Text),
    Column("wavelengths", Text),
    Column("spectrum", LargeBinary),
    Column("dark", LargeBinary),
    narrow=False,
)
Index("light_by_number", light.c.run, light.c.number)
wavelengths = _of_run("wavelengths", _key("digest", Text), _value("nm", LargeBinary), narrow=False)

# The rest is derived from the rows above: see pyramid.py and timeline.py.
voltage_overview = _of_run(
    "voltage_overview",
    _key("width", Integer),
    _key("last", Integer),
    _key("device", Integer),
    _value("readings", Integer),
    Column("min_v", Double),
    Column("max_v", Double),
    Column("sum_v", Double),
    Column("unlit_max_v", Double),
    _value("overloads", Integer),
)
climate_overview = _of_run(
    "climate_overview",
    _key("width", Integer),
    _key("last", Integer),
    _value("chamber", Text),
    _value("sensor", Text),
    _value("readings", Integer),
    Column("min_c", Double),
    Column("max_c", Double),
    Column("sum_c", Double),
    _value("humidity_readings", Integer),
    Column("sum_pct", Double),
)
steps_back = _of_run("steps_back", _key("series", Text), _key("number", Integer))

READINGS_VIEW = """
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
