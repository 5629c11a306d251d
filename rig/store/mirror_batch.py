"""One step of a copy: what the other database has, what it lacks, and storing that."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Boolean, Column, Connection, Table, select

from rig.core.status import Status
from rig.store import bulk, pyramid, schema, timeline
from rig.store.formats import LIGHT_FORMAT
from rig.store.records import Device
from rig.store.samples import scans_per_batch
from rig.store.schema import parsed

BATCH_ROWS = 5000
BATCH_SPECTRA = 200
MIRRORED_STATE = ("status", "cutoff")  # the other keys are the daemon's own

Amend = Callable[[Status], Status]


@dataclass(frozen=True)
class Copied:
    """What the other database already has."""

    scan: timeline.Mark
    climate: int
    event: int
    session: int
    wear: dict[int, int]
    nights: set[str]
    measurements_version: int
    light: int


@dataclass
class Batch:
    """The rows that go to the PostgreSQL copy in one transaction."""

    scan: int = 0
    climate: int = 0
    more: bool = False
    rows: dict[Table, list[bulk.Row]] = field(default_factory=dict)  # without the run's key
    measurements_version: int | None = None  # set if they have changed


def last_number(connection: Connection, run: int, number: Column[int], *conditions: Any) -> int:
    query = select(number).where(number.table.c.run == run, *conditions).order_by(number.desc()).limit(1)
    return connection.scalar(query) or 0


def _measurements_version(run: int) -> Any:
    return select(schema.runs.c.measurements_version).where(schema.runs.c.run == run)


def _dates(connection: Connection, run: int) -> set[str]:
    return set(connection.scalars(select(schema.nights.c.date).where(schema.nights.c.run == run)))


def _last_wear(connection: Connection, run: int) -> dict[int, int]:
    wear, devices = schema.wear.c, schema.devices.c
    last = select(wear.number).where(wear.run == run, wear.device == devices.device)
    query = select(devices.device, last.order_by(wear.number.desc()).limit(1).scalar_subquery())
    return {device: number or 0 for device, number in connection.execute(query.where(devices.run == run))}


def copied_so_far(there: Connection, run: int, format: int) -> Copied:
    # The lock waits out an earlier step whose answer was lost but whose commit is still on its way.
    version = there.scalar(_measurements_version(run).with_for_update())
    return Copied(
        timeline.SCANS.mark(there, run),
        last_number(there, run, schema.climate.c.number),
        last_number(there, run, schema.events.c.number),
        last_number(there, run, schema.sessions.c.session),
        _last_wear(there, run),
        _dates(there, run),
        version,
        last_number(there, run, schema.light.c.number) if format >= LIGHT_FORMAT else 0,
    )


def next_batch(here: Connection, run: int, devices: Sequence[Device], copied: Copied, lit: bool) -> Batch:
    """Read the next rows that the copy lacks. `lit` says whether the run has readings of light."""
    source = _Source(here, run, copied)
    source.take_timelines(scans_per_batch(devices))
    source.take_next(schema.events.c.number, copied.event, BATCH_ROWS)
    source.take_next(schema.sessions.c.session, copied.session, 100)
    if lit:
        source.take_light()
    source.take_wear()
    # What sums the run up waits for its rows: a copy never says "finished" while some are to come.
    if not source.batch.more:
        source.take_nights()
    if not source.batch.more:
        source.take_summary()
    return source.batch


@dataclass
class _Source:
    """The run's own database, from which a batch is filled."""

    here: Connection
    run: int
    copied: Copied
    batch: Batch = field(default_factory=Batch)

    def take(self, table: Table, *conditions: Any) -> None:
        query = select(*list(table.c)[1:]).where(table.c.run == self.run, *conditions)
        self.batch.rows.setdefault(table, []).extend(bulk.fetch(self.here, query))

    def take_next(self, number: Column[int], after: int, limit: int, *conditions: Any) -> int:
        """Take rows in the order of their numbers, and return the last number taken."""
        table = number.table
        query = select(number).where(table.c.run == self.run, number > after, *conditions).order_by(number)
        numbers = bulk.fetch(self.here, query.limit(limit + 1))
        self.batch.more |= len(numbers) > limit
        if not numbers:
            return after
        upto: int = numbers[:limit][-1][0]
        self.take(table, number > after, number <= upto, *conditions)
        return upto

    def take_timelines(self, most_scans: int) -> None:
        batch, copied, steps = self.batch, self.copied, schema.steps_back.c
        batch.scan = self.take_next(schema.scans.c.scan, copied.scan.number, most_scans)
        for table in (schema.string_scans, schema.samples):
            self.take(table, table.c.scan > copied.scan.number, table.c.scan <= batch.scan)
        batch.climate = self.take_next(schema.climate.c.number, copied.climate, BATCH_ROWS)
        for series, after, upto in (
            ("scans", copied.scan.number, batch.scan),
            ("climate", copied.climate, batch.climate),
        ):
            self.take(schema.steps_back, steps.series == series, steps.number > after, steps.number <= upto)

    def take_light(self) -> None:
        if self.take_next(schema.light.c.number, self.copied.light, BATCH_SPECTRA) > self.copied.light:
            column = schema.light.c.keys().index("wavelengths") - 1
            digests = {row[column] for row in self.batch.rows[schema.light]}
            self.take(schema.wavelengths, schema.wavelengths.c.digest.in_(digests - {None}))

    def take_wear(self) -> None:
        wear, copied = schema.wear.c, self.copied.wear
        for device, last in _last_wear(self.here, self.run).items():
            if last > copied[device]:
                self.take_next(
                    wear.number, copied[device], BATCH_ROWS // len(copied) + 1, wear.device == device
                )

    def take_nights(self) -> None:
        dates = sorted(_dates(self.here, self.run) - self.copied.nights)
        self.take(schema.nights, schema.nights.c.date.in_(dates[:100]))
        self.batch.more = len(dates) > 100

    def take_summary(self) -> None:
        self.take(schema.state, schema.state.c.key.in_(MIRRORED_STATE))
        if (version := self.here.scalar(_measurements_version(self.run))) != self.copied.measurements_version:
            self.batch.measurements_version = version
            self.take(schema.measurements)


def store_batch(
    there: Connection, run: int, devices: Sequence[Device], copied: Copied, batch: Batch, amend: Amend | None
) -> None:
    if batch.measurements_version is not None:
        runs = schema.runs
        there.execute(
            runs.update().where(runs.c.run == run).values(measurements_version=batch.measurements_version)
        )
        there.execute(schema.measurements.delete().where(schema.measurements.c.run == run))
    for table, rows in batch.rows.items():
        keyed = [(run, *row) for row in rows]
        if table is schema.state and amend:
            keyed = [(run, key, _amended(text, amend) if key == "status" else text) for key, text in rows]
        if table is schema.light:  # SQLite gives 0 and 1, which PostgreSQL does not take for booleans
            flags = [isinstance(column.type, Boolean) for column in table.c]
            keyed = [
                tuple(bool(v) if flag else v for v, flag in zip(row, flags, strict=True)) for row in keyed
            ]
        if table in (schema.state, schema.light, schema.wavelengths):
            bulk.insert(there, table, keyed, replace=True)
        else:
            bulk.append(there, table, keyed)
    pyramid.voltages(len({d.group for d in devices})).extend(there, run, copied.scan.number, batch.scan)
    pyramid.CLIMATE.extend(there, run, copied.climate, batch.climate)


def _amended(text: str, amend: Amend) -> str:
    status = parsed(text)
    return text if (amended := amend(status)) == status else json.dumps(amended)
