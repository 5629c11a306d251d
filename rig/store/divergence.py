"""Notice that a copy and a run's folder no longer tell the same story.

That happens when a backup of the folder is restored, or when two copies of a folder both go on. The rows that
follow then take numbers that the copy already holds, so counting rows would not show it.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Column, Connection, Table, select

from rig.store import bulk, schema
from rig.store.mirror_batch import last_number
from rig.store.schema import stamp

_NUMBERS: dict[Table, tuple[Column[int], str]] = {
    schema.events: (schema.events.c.number, "events"),
    schema.sessions: (schema.sessions.c.session, "starts"),
    schema.scans: (schema.scans.c.scan, "scans"),
    schema.samples: (schema.samples.c.scan, "scans"),
    schema.climate: (schema.climate.c.number, "readings of the climate"),
}
_FEW = (schema.events, schema.sessions)


@dataclass(frozen=True)
class Landmarks:
    """Rows of the copy that the folder must have too."""

    spans: dict[Table, tuple[int, int, set[bulk.Row]]]  # a first and a last number, and the rows between
    light: int  # the number of the newest light reading
    light_rows: set[bulk.Row]
    measurements_version: int
    measurements: set[bulk.Row]


def landmarks(
    copy: Connection, run: int, light: int, measurements_version: int, *, thorough: bool
) -> Landmarks:
    """Take the copy's newest row of each kind or, when thorough, all events, starts and measurements too."""
    spans = {}
    for table, (number, _) in _NUMBERS.items():
        last = last_number(copy, run, number)
        first = 1 if thorough and table in _FEW else last
        spans[table] = first, last, _rows(copy, run, table, number.between(first, last))
    light_rows = _rows(copy, run, schema.light, schema.light.c.number == light) if light else set()
    measurements = _rows(copy, run, schema.measurements) if thorough else set()
    return Landmarks(spans, light, light_rows, measurements_version, measurements)


def foreign_rows(folder: Connection, run: int, marks: Landmarks, *, lit: bool) -> str | None:
    """Name the first kind of row of which the copy holds one that the folder does not."""
    for table, (first, last, rows) in marks.spans.items():
        number, words = _NUMBERS[table]
        if rows - _rows(folder, run, table, number.between(first, last)):
            return words
    # Light readings and measurements may have been corrected since, but then the folder's are the newer.
    number = schema.light.c.number
    if marks.light and (
        not lit
        or last_number(folder, run, number) < marks.light
        or _rows(folder, run, schema.light, number == marks.light) - marks.light_rows
    ):
        return "light readings"
    version = folder.scalar(select(schema.runs.c.measurements_version).where(schema.runs.c.run == run)) or 0
    if version < marks.measurements_version or (
        version == marks.measurements_version
        and marks.measurements
        and marks.measurements != _rows(folder, run, schema.measurements)
    ):
        return "measurements"
    return None


def has_gone_on(folder: Connection, run: int, marks: Landmarks) -> bool:
    """Say whether the folder has events of its own. An old backup that was only looked at has none."""
    first, _, rows = marks.spans[schema.events]
    return bool(_rows(folder, run, schema.events, schema.events.c.number >= first) - rows)


def _rows(connection: Connection, run: int, table: Table, *conditions: Any) -> set[bulk.Row]:
    query = select(*list(table.c)[1:]).where(table.c.run == run, *conditions)
    return {
        tuple(stamp(value.timestamp()) if isinstance(value, datetime) else value for value in row)
        for row in bulk.fetch(connection, query)
    }
