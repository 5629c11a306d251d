"""Feed another database from a run's folder.

How far the copy has got is read from the copy itself, in the transaction that extends it. So whatever breaks,
and whenever, no row is lost or doubled, and an emptied server fills again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Column, Connection, Table, select

from rig.core.folder import RunFolder
from rig.store import bulk, catalogue, pyramid, schema, timeline
from rig.store.database import Closable, Database
from rig.store.errors import StoreError, UnusableStoreError
from rig.store.migrate import migrate
from rig.store.reader import choose_run
from rig.store.records import Device
from rig.store.samples import scans_per_batch

BATCH_ROWS = 5000
MIRRORED_STATE = ("status", "cutoff")  # the other keys are the daemon's own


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


@dataclass
class Batch:
    scan: int = 0
    climate: int = 0
    more: bool = False
    rows: dict[Table, list[bulk.Row]] = field(default_factory=dict)  # without the run's key
    measurements_version: int | None = None  # set if they have changed


class Mirror(Closable):
    """Nothing is opened before the first step, and a step that failed can simply be taken again."""

    def __init__(self, folder: RunFolder | Path, url: str, password: str | None = None) -> None:
        self._path = (folder if isinstance(folder, RunFolder) else RunFolder(folder)).database
        self._source: Database | None = None
        self._target = Database(url, write=True, password=password)
        self._checked = False
        self.name = self._target.name  # holds no password
        self.scans = 0  # the newest that the copy is known to have
        if self._target.path and self._target.path.resolve() == self._path.resolve():
            raise UnusableStoreError(f"{self.name} is the run's own database; it needs no copy")

    def close(self) -> None:
        self._target.close()
        if self._source:
            self._source.close()

    def step(self) -> bool:
        """Copy one bounded batch. True if more remains."""
        if not self._checked:
            migrate(self._target, needed=1)
        self._checked = False  # the server that answers after a failure may be a new one
        self._source = source = self._source or Database(self._path, write=False)
        with source.transaction() as here:
            run = choose_run(source, here, None)
            info, devices = catalogue.info_of(here, run), catalogue.devices_of(here, run)
        with self._target.transaction() as there:
            key = catalogue.enter(there, info.id, info.name, info.simulated, info.started, devices)
            copied = _copied(there, key)
            # Closed again before the server is spoken to: one that hangs must not pin the folder's log.
            with source.transaction() as here:
                if timeline.SCANS.mark(here, run, copied.scan.number) != copied.scan:
                    raise StoreError(
                        f"{self.name} has scans of run {info.id} that {self._path} has not; the folder "
                        "was restored from a backup or runs twice. Name another database for its copy"
                    )
                batch = _next_batch(here, run, devices, copied)
            _store(there, key, devices, copied, batch)
        self._checked, self.scans = True, batch.scan
        return batch.more


def _last(connection: Connection, run: int, number: Column[int], *conditions: Any) -> int:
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


def _copied(there: Connection, run: int) -> Copied:
    # The lock waits out an earlier step whose answer was lost but whose commit is still on its way.
    version = there.scalar(_measurements_version(run).with_for_update())
    return Copied(
        timeline.SCANS.mark(there, run),
        _last(there, run, schema.climate.c.number),
        _last(there, run, schema.events.c.number),
        _last(there, run, schema.sessions.c.session),
        _last_wear(there, run),
        _dates(there, run),
        version,
    )


def _next_batch(here: Connection, run: int, devices: Sequence[Device], copied: Copied) -> Batch:
    batch = Batch()

    def take(table: Table, *conditions: Any) -> None:
        query = select(*list(table.c)[1:]).where(table.c.run == run, *conditions)
        batch.rows.setdefault(table, []).extend(bulk.fetch(here, query))

    def take_next(number: Column[int], after: int, limit: int, *conditions: Any) -> int:
        """Rows in the order of their numbers. Returns the last number taken."""
        table = number.table
        query = select(number).where(table.c.run == run, number > after, *conditions).order_by(number)
        numbers = bulk.fetch(here, query.limit(limit + 1))
        batch.more |= len(numbers) > limit
        if not numbers:
            return after
        upto: int = numbers[:limit][-1][0]
        take(table, number > after, number <= upto, *conditions)
        return upto

    batch.scan = take_next(schema.scans.c.scan, copied.scan.number, scans_per_batch(devices))
    for table in (schema.string_scans, schema.samples):
        take(table, table.c.scan > copied.scan.number, table.c.scan <= batch.scan)
    batch.climate = take_next(schema.climate.c.number, copied.climate, BATCH_ROWS)
    steps = schema.steps_back.c
    for series, after, upto in (
        ("scans", copied.scan.number, batch.scan),
        ("climate", copied.climate, batch.climate),
    ):
        take(schema.steps_back, steps.series == series, steps.number > after, steps.number <= upto)
    take_next(schema.events.c.number, copied.event, BATCH_ROWS)
    take_next(schema.sessions.c.session, copied.session, 100)
    for device, last in _last_wear(here, run).items():
        if last > copied.wear[device]:
            limit = BATCH_ROWS // len(devices) + 1
            take_next(schema.wear.c.number, copied.wear[device], limit, schema.wear.c.device == device)
    # What sums the run up waits for its rows: a copy never says "finished" while some are to come.
    if not batch.more:
        dates = sorted(_dates(here, run) - copied.nights)
        take(schema.nights, schema.nights.c.date.in_(dates[:100]))
        batch.more = len(dates) > 100
    if not batch.more:
        take(schema.state, schema.state.c.key.in_(MIRRORED_STATE))
        if (version := here.scalar(_measurements_version(run))) != copied.measurements_version:
            batch.measurements_version = version
            take(schema.measurements)
    return batch


def _store(there: Connection, run: int, devices: Sequence[Device], copied: Copied, batch: Batch) -> None:
    if batch.measurements_version is not None:
        runs = schema.runs
        there.execute(
            runs.update().where(runs.c.run == run).values(measurements_version=batch.measurements_version)
        )
        there.execute(schema.measurements.delete().where(schema.measurements.c.run == run))
    for table, rows in batch.rows.items():
        keyed = [(run, *row) for row in rows]
        if table is schema.state:
            bulk.insert(there, table, keyed, replace=True)
        else:
            bulk.append(there, table, keyed)
    pyramid.voltages(len({d.group for d in devices})).extend(there, run, copied.scan.number, batch.scan)
    pyramid.CLIMATE.extend(there, run, copied.climate, batch.climate)
