"""Write a run: each commit is one transaction, and may be repeated without doubling anything."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Connection, Table, bindparam, func, select

from rig.store import bulk, catalogue, light, pyramid, schema, timeline
from rig.store.database import Closable, Database
from rig.store.errors import StoreError, UnusableStoreError
from rig.store.formats import FORMAT
from rig.store.migrate import migrate, stored_format
from rig.store.records import (
    Climate,
    Device,
    Event,
    LightReading,
    Measurement,
    Night,
    Record,
    RunInfo,
    Scan,
    StartRecord,
    Wear,
)
from rig.store.schema import QUALITIES, stamp
from rig.store.values import as_json, as_real, as_text

__all__ = ["StoreError", "Writer"]

_CODES = {quality: code for code, quality in enumerate(QUALITIES)}


class Writer(Closable):
    """Stores a run's records and state, from one thread at a time.

    It carries on the database's only run, or the one that `begin` names.
    """

    def __init__(self, target: str | Path, *, durable: bool = True, password: str | None = None) -> None:
        self._database = Database(target, write=True, durable=durable, password=password)
        self._run: int | None = None
        self._scans = self._climate = timeline.Mark()
        self._stored_scans = False
        try:
            self._format = migrate(self._database, needed=1)
            with self._database.transaction() as connection:
                if len(keys := catalogue.keys_of(connection)) == 1:
                    self._attach(connection, keys[0])
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close the database, and first compact it if this writer has taken the run to its end."""
        stored_scans, self._stored_scans = self._stored_scans, False
        with suppress(StoreError):
            if stored_scans and (info := self.run()) and info.finished:
                self._database.compact()
        self._database.close()

    def run(self) -> RunInfo | None:
        if self._run is None:
            return None
        with self._database.transaction() as connection:
            return catalogue.info_of(connection, self._run)

    def begin(self, id: str, name: str, simulated: bool, started: float, devices: Sequence[Device]) -> None:
        """Enter a new run, or carry on the one with this id."""
        with self._database.transaction() as connection:
            run = catalogue.enter(connection, id, name, simulated, started, devices)
        with self._database.transaction() as connection:
            self._attach(connection, run)

    def state(self, key: str) -> str | None:
        if self._run is None:
            return None
        with self._database.transaction() as connection:
            return catalogue.state_of(connection, self._run, key)

    def commit(self, records: Sequence[Record], state: Mapping[str, str]) -> None:
        """Store all of it or none. Numbers must rise; a record whose number is taken counts as stored."""
        run = self._begun()
        rows = _rows(run, records)
        if self._format < FORMAT and any(isinstance(r, StartRecord | LightReading) for r in records):
            self._format = migrate(self._database)  # the run has passed to this release's daemon
        scans, climate = self._scans, self._climate
        if numbered := [(r.number, r.time) for r in records if isinstance(r, Scan)]:
            scans, steps = timeline.SCANS.advance(run, scans, numbered)
            rows[schema.steps_back] += steps
        if numbered := [(r.number, r.time) for r in records if isinstance(r, Climate)]:
            climate, steps = timeline.CLIMATE.advance(run, climate, numbered)
            rows[schema.steps_back] += steps
        rows[schema.state] = catalogue.state_rows(run, state)
        with self._database.transaction() as connection:
            bulk.insert_all(connection, rows, replacing=schema.state)
            for record in records:
                if isinstance(record, StartRecord):
                    _add_session(connection, run, record)
                elif isinstance(record, LightReading):
                    light.add(connection, run, [record])
            self._voltages.extend(connection, run, self._scans.number, scans.number)
            pyramid.CLIMATE.extend(connection, run, self._climate.number, climate.number)
        self._stored_scans |= scans != self._scans
        self._scans, self._climate = scans, climate

    def add_measurements(self, measurements: Iterable[Measurement], *, replace_all: bool = False) -> None:
        """Store measurements. They replace earlier ones of the same LED, quantity and exposure.

        With `replace_all` they replace every earlier one of their quantities.
        """
        run, table, runs = self._begun(), schema.measurements, schema.runs
        repeats: Counter[tuple[str, str, float]] = Counter()
        rows = []
        for m in measurements:
            place = (m.device, as_text(m.quantity), float(m.exposure_h))
            repeats[place] += 1
            rows.append(
                (run, *place, repeats[place], float(m.value), None if m.time is None else stamp(m.time))
            )
        if not rows:
            return
        names = ("quantity",) if replace_all else ("device", "quantity", "exposure_h")
        places = {place[1:2] for place in repeats} if replace_all else set(repeats)
        earlier = table.delete().where(table.c.run == run, *(table.c[n] == bindparam(n) for n in names))
        version = runs.c.measurements_version
        with self._database.transaction() as connection:
            connection.execute(runs.update().where(runs.c.run == run).values({version: version + 1}))
            connection.execute(earlier, [dict(zip(names, place, strict=True)) for place in places])
            bulk.insert(connection, table, rows)

    def add_light(self, readings: Sequence[LightReading]) -> None:
        """Add readings from files, all or none. Each replaces an earlier import of its LED and exposure."""
        run = self._begun()
        if self._format < FORMAT:
            with self._database.transaction() as connection:
                status = catalogue.status_of(connection, run)
                self._format = stored_format(self._database, connection)
            if self._format < FORMAT and status and status["state"] not in ("finished", "interrupted"):
                raise UnusableStoreError(
                    f"{self._database.name} is in use by an older rigd, which cannot keep spectra. Stop that "
                    "daemon and resume the run with this rigd, then import again. Nothing was imported"
                )
            self._format = migrate(self._database)
        with self._database.transaction() as connection:
            light.add_imported(connection, run, readings)

    def _attach(self, connection: Connection, run: int) -> None:
        self._voltages = pyramid.voltages(len({d.group for d in catalogue.devices_of(connection, run)}))
        self._scans = timeline.SCANS.mark(connection, run)
        self._climate = timeline.CLIMATE.mark(connection, run)
        self._run = run

    def _begun(self) -> int:
        if self._run is None:
            raise StoreError(f"no run has been begun in {self._database.name}")
        return self._run


def _rows(run: int, records: Sequence[Record]) -> dict[Table, list[bulk.Row]]:
    rows: dict[Table, list[bulk.Row]] = defaultdict(list)
    for r in records:
        match r:
            case Scan(number=scan):
                rows[schema.scans].append((run, scan, stamp(r.time), r.group, as_real(r.temperature_c)))
                strings, samples = rows[schema.string_scans], rows[schema.samples]
                for s in r.strings:
                    strings.append(
                        (run, scan, s.string, s.exposure_h, s.cycles, as_real(s.current_a), s.mode)
                    )
                    samples += [
                        (run, scan, device, volts if volts == volts else None, _CODES[quality])
                        for device, volts, quality in zip(s.devices, s.voltages_v, s.qualities, strict=True)
                    ]
            case Climate():
                values = (as_real(r.temperature_c), as_real(r.humidity_pct))
                rows[schema.climate].append((run, r.number, stamp(r.time), r.chamber, r.sensor, *values))
            case Wear():
                rows[schema.wear].append((run, r.device, r.number, r.scan, r.exposure_h, as_real(r.wear_v)))
            case Event():
                what = (r.kind, r.level, as_text(r.message), r.device, r.source and as_text(r.source))
                rest = (as_real(r.exposure_h), r.cycles, as_json(r.detail))
                rows[schema.events].append((run, r.number, stamp(r.time), *what, *rest))
            case Night():
                rows[schema.nights].append(
                    (run, r.date, stamp(r.time), r.last_event, r.last_scan, as_json(r.status))
                )
    return rows


def _add_session(connection: Connection, run: int, session: StartRecord) -> None:
    """Store a start of the daemon. It brings no number, so a repeated one is known by its content."""
    table = schema.sessions
    content = (session.rigd_version, as_text(session.plan_text), as_json(session.identities))
    at_that_time = select(*table.c["rigd_version", "plan_text", "identities"]).where(
        table.c.run == run, table.c.time == bindparam("time", stamp(session.time), type_=table.c.time.type)
    )
    if content not in bulk.fetch(connection, at_that_time):
        last = connection.scalar(select(func.max(table.c.session)).where(table.c.run == run)) or 0
        bulk.insert(connection, table, [(run, last + 1, stamp(session.time), *content)])
