"""Minima, maxima and sums of ever wider buckets of rows, so that a curve costs the same however long the run.

A bucket of width w holds the rows numbered k·w + 1 to (k + 1)·w. It is written, from the level below, in the
transaction that completes it. Nothing is kept in memory, so a restart in mid-bucket loses nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, Table, text

from rig.store import bulk, schema
from rig.store.schema import QUALITIES

FAN_OUT = 4


@dataclass(frozen=True)
class Pyramid:
    """A table of minima and maxima over ever wider buckets, from which long curves are drawn quickly."""

    table: Table
    narrowest: int
    keys: str  # the columns that tell one curve from another
    merged: str  # how each further column of the table sums up several buckets
    rows: str  # the raw rows as buckets of one, with {after} and {upto} to fill in

    def extend(self, connection: Connection, run: int, after: int, upto: int) -> None:
        """Write the buckets that rows `after` + 1 to `upto` have completed."""
        below, width = 1, self.narrowest
        while (end := upto // width * width) > after:
            values = {"run": run, "width": width, "after": after // width * width, "upto": end}
            source = self._source(below, ":after", ":upto")
            name, span = self.table.name, "last > :after AND last <= :upto"
            bulk.execute(
                connection, f"DELETE FROM {name} WHERE run = :run AND width = :width AND {span}", values
            )
            bulk.execute(connection, f"INSERT INTO {name} {self._merge(source)}", values)
            below, width = width, width * FAN_OUT

    def read(
        self, connection: Connection, run: int, after: int, upto: int, points: int, only: str = "TRUE"
    ) -> list[bulk.Row]:
        """Sum up rows `after` + 1 to `upto` in at most `points` buckets a curve. `only` is a condition in SQL."""
        if upto <= after:
            return []
        # One point is kept spare, as the span's ends seldom fall on the buckets' edges.
        wanted = 1 if upto - after <= points else -((after - upto) // (points - 1)) if points > 1 else upto
        stored, wider = 1, self.narrowest
        while wider <= 2 * wanted:
            stored, wider = wider, wider * FAN_OUT
        pieces = self._cover(stored, after, upto)
        source = " UNION ALL ".join(f"{self._source(*piece)} AND {only}" for piece in pieces)
        values = {"run": run, "width": -(-wanted // stored) * stored}
        return bulk.fetch(connection, text(self._merge(source)), **values)

    def _cover(self, width: int, after: int, upto: int) -> Iterator[tuple[int, int, int]]:
        """Cover a span with whole buckets of this width, and with narrower ones for what is left at each end."""
        first, last = -(-after // width) * width, upto // width * width
        below = width // FAN_OUT if width > self.narrowest else 1
        if first < last:
            yield width, first, last
            yield from self._cover(below, after, first)
            yield from self._cover(below, last, upto)
        elif after < upto:
            yield from self._cover(below, after, upto)

    def _source(self, width: int, after: int | str, upto: int | str) -> str:
        if width == 1:
            return self.rows.format(after=after, upto=upto)
        return (
            f"SELECT {', '.join(self.table.columns.keys()[2:])} FROM {self.table.name} "
            f"WHERE run = :run AND width = {width} AND last > {after} AND last <= {upto}"
        )

    def _merge(self, source: str) -> str:
        # The keys come first, because SQLite sorts faster when the first column tells rows apart.
        return (
            f"SELECT :run AS run, :width AS width, max(last) AS last, {self.keys}, {self.merged} "
            f"FROM ({source}) AS parts GROUP BY {self.keys}, (parts.last - 1) / :width "
            f"ORDER BY last, {self.keys}"
        )


# An off-current reading counts as lit: the jump that starved its string must show.
_LIT = f"quality IN ({QUALITIES.index('good')}, {QUALITIES.index('off-current')}) AND abs(voltage_v) < 1e30"
_UNLIT = f"quality IN ({QUALITIES.index('dark')}, {QUALITIES.index('overload')}) AND abs(voltage_v) < 1e30"
_LIT_V = f"CASE WHEN {_LIT} THEN voltage_v END"


def voltages(groups: int) -> Pyramid:
    """Return the pyramid of a run's voltages. Scans are numbered through all groups, so more groups widen it."""
    return Pyramid(
        schema.voltage_overview,
        32 * max(groups, 1),
        "device",
        "sum(readings) AS readings, min(min_v) AS min_v, max(max_v) AS max_v, sum(sum_v) AS sum_v, "
        "max(unlit_max_v) AS unlit_max_v, sum(overloads) AS overloads",
        f"SELECT scan AS last, device, CASE WHEN {_LIT} THEN 1 ELSE 0 END AS readings, {_LIT_V} AS min_v, "
        f"{_LIT_V} AS max_v, {_LIT_V} AS sum_v, CASE WHEN {_UNLIT} THEN voltage_v END AS unlit_max_v, "
        "CASE WHEN abs(voltage_v) >= 1e30 THEN 1 ELSE 0 END AS overloads "
        "FROM samples WHERE run = :run AND scan > {after} AND scan <= {upto}",
    )


_REAL_C = "CASE WHEN abs(temperature_c) < 1e30 THEN temperature_c END"
CLIMATE = Pyramid(
    schema.climate_overview,
    64,
    "chamber, sensor",
    "sum(readings) AS readings, min(min_c) AS min_c, max(max_c) AS max_c, sum(sum_c) AS sum_c, "
    "sum(humidity_readings) AS humidity_readings, sum(sum_pct) AS sum_pct",
    f"SELECT number AS last, chamber, sensor, CASE WHEN {_REAL_C} IS NULL THEN 0 ELSE 1 END AS readings, "
    f"{_REAL_C} AS min_c, {_REAL_C} AS max_c, {_REAL_C} AS sum_c, "
    "CASE WHEN humidity_pct IS NULL THEN 0 ELSE 1 END AS humidity_readings, humidity_pct AS sum_pct "
    "FROM climate WHERE run = :run AND number > {after} AND number <= {upto}",
)
