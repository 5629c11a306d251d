"""Read a run, during it or after. No transaction outlasts a call, so a reader never holds up the log."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, Connection, Table, select

from rig.core.errors import InputError
from rig.core.events import STRIKES, VERDICTS
from rig.core.folder import find_run
from rig.core.status import Status
from rig.store import catalogue, light, pyramid, schema, stress, timeline
from rig.store.database import Closable, Database
from rig.store.errors import UnusableStoreError
from rig.store.formats import LIGHT_FORMAT
from rig.store.life import life_table, serials_of, standing_by_device
from rig.store.migrate import stored_format
from rig.store.records import (
    Climate,
    Device,
    Event,
    Life,
    LightReading,
    Measurement,
    Night,
    RunInfo,
    StartRecord,
    StoredSpectrum,
    Stress,
    Wear,
)
from rig.store.samples import Sample, read_samples
from rig.store.schema import parsed, seconds

if TYPE_CHECKING:  # these load numpy, which `rigd status` does without
    from rig.store.arrays import Arrays
    from rig.store.curves import ClimateCurve, VoltageCurve, WearCurve

PAGE_ROWS = 5000


def open_run(dir: Path | None = None, db: str | None = None, run: str | None = None) -> Reader:
    """The run that `--dir`, or `--db` and `--run`, name."""
    if dir is not None and db is not None:
        raise InputError("give --dir or --db, not both")
    return Reader(find_run(dir).database if db is None else db, run)


def list_runs(target: str | Path, password: str | None = None) -> list[tuple[RunInfo, Status | None]]:
    """Every run in a database, oldest first."""
    with (
        Database(target, write=False, password=password) as database,
        database.transaction() as connection,
    ):
        keys = catalogue.keys_of(connection) if stored_format(database, connection) else []
        return [(catalogue.info_of(connection, key), catalogue.status_of(connection, key)) for key in keys]


def choose_run(database: Database, connection: Connection, wanted: str | None) -> int:
    every = catalogue.keys_of(connection) if stored_format(database, connection) else []
    if not every:
        raise UnusableStoreError(f"{database.name} holds no run")
    keys = catalogue.keys_of(connection, wanted)
    if len(keys) == 1:
        return keys[0]
    infos = [catalogue.info_of(connection, key) for key in (keys or every)[-10:]]
    choices = ", ".join(f"{info.name} (id {info.id})" for info in infos)
    trouble = "several runs" if wanted is None else f"{'several runs' if keys else 'no run'} named {wanted!r}"
    raise InputError(f"{database.name} holds {trouble}; give --run a name or an id, such as: {choices}")


class Reader(Closable):
    """Reads one run from a folder or a server, during the test or after it.

    Several threads may share one reader. LEDs are known by their names.
    """

    def __init__(self, target: str | Path, run: str | None = None, *, password: str | None = None) -> None:
        self._database = Database(target, write=False, password=password)
        self.path = self._database.path  # None on a server
        try:
            with self._database.transaction() as connection:
                self._run = choose_run(self._database, connection, run)
                self._devices = catalogue.devices_of(connection, self._run)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    @property
    def info(self) -> RunInfo:
        """The run's description, read afresh each time, since a run finishes and its plan may change."""
        with self._database.transaction() as connection:
            return catalogue.info_of(connection, self._run)

    def devices(self) -> list[Device]:
        return list(self._devices)

    def serials(self) -> dict[str, str]:
        """Return the serial numbers that the plan gives, by the LED's name."""
        return serials_of(self.info.plan)

    def name_of(self, led: str) -> str:
        """Return the name of the LED that a name or a serial number stands for."""
        return self._device(led).name

    def groups(self) -> list[str]:
        return list(dict.fromkeys(device.group for device in self._devices))

    def sessions(self) -> list[StartRecord]:
        with self._database.transaction() as connection:
            return catalogue.starts_of(connection, self._run)

    def status(self) -> Status | None:
        with self._database.transaction() as connection:
            return catalogue.status_of(connection, self._run)

    def state(self, key: str) -> str | None:
        with self._database.transaction() as connection:
            return catalogue.state_of(connection, self._run, key)

    def last_scan(self) -> int:
        with self._database.transaction() as connection:
            return timeline.SCANS.mark(connection, self._run).number

    def events(
        self,
        after: int = 0,
        upto: int | None = None,
        limit: int | None = None,
        *,
        kinds: Collection[str] | None = None,
    ) -> list[Event]:
        number = schema.events.c.number
        conditions = [number > after]
        if upto is not None:
            conditions.append(number <= upto)
        if kinds is not None:
            conditions.append(schema.events.c.kind.in_(kinds))
        return list(map(_event, self._rows(schema.events, *conditions, order=number, limit=limit)))

    def last_events(self, n: int) -> list[Event]:
        """Return the newest `n` events, oldest first."""
        rows = self._rows(schema.events, order=schema.events.c.number.desc(), limit=n)
        return list(map(_event, reversed(rows)))

    def every_event(self) -> Iterator[Event]:
        return map(_event, self._in_pages(schema.events.c.number))

    def climate_readings(self) -> Iterator[Climate]:
        for _, number, time, *rest in self._in_pages(schema.climate.c.number):
            yield Climate(number, seconds(time), *rest)

    def wear_readings(self, device: str) -> Iterator[Wear]:
        wear = schema.wear.c
        return (
            Wear(*row[1:]) for row in self._in_pages(wear.number, wear.device == self._device(device).number)
        )

    def standing_events(self, upto: int | None = None) -> dict[str, list[Event]]:
        """Return the verdicts and withdrawals that have not been taken back, for each LED that has any."""
        with self._database.transaction() as connection:
            return self._standing(connection, upto)

    def life(self, criterion: str | None = None, night: Night | None = None) -> list[Life]:
        """Return the life table as it is now, or as it stood that night. The plan's criterion is the default."""
        with self._database.transaction() as connection:
            status: Any = night.status if night else catalogue.status_of(connection, self._run) or {}
            events = self._standing(connection, night.last_event if night else None)
            stresses = stress.histories(connection, self._run, self._devices, status)
            plan = catalogue.info_of(connection, self._run).plan
        criterion = criterion or status.get("criterion", "hard")
        return life_table(
            self._devices, events, status.get("devices", {}), stresses, plan, criterion, status.get("drift")
        )

    def stresses(self) -> dict[str, tuple[Stress, ...]]:
        """Return each LED's whole history of stress, which goes on past a failure that left it lit."""
        with self._database.transaction() as connection:
            status: Any = catalogue.status_of(connection, self._run) or {}
            return stress.histories(connection, self._run, self._devices, status)

    def light(
        self, devices: Collection[str] | None = None, *, upto_time: float | None = None
    ) -> list[LightReading]:
        """Return the light readings of every quality, those of reference lamps too, without their spectra."""
        with self._database.transaction() as connection:
            if stored_format(self._database, connection) < LIGHT_FORMAT:
                return []
            return light.read(connection, self._run, devices, upto_time)

    def spectrum(self, reading: LightReading) -> StoredSpectrum | None:
        """Return the spectrum of one of the readings that `light` gave."""
        with self._database.transaction() as connection:
            return light.read_spectrum(connection, self._run, reading)

    def nights(self, after: str = "", limit: int | None = None) -> list[Night]:
        date = schema.nights.c.date
        rows = self._rows(schema.nights, date > after, order=date, limit=limit)
        return list(map(_night, rows))

    def nights_since(self, last_event: int, date: str, limit: int) -> list[Night]:
        """Return the nights after this one in the order of the run's events, which no wrong clock upsets."""
        order = schema.nights.c.last_event, schema.nights.c.date
        later = (order[0] > last_event) | ((order[0] == last_event) & (order[1] > date))
        query = select(schema.nights).where(schema.nights.c.run == self._run, later).order_by(*order)
        with self._database.transaction() as connection:
            return list(map(_night, connection.execute(query.limit(limit))))

    def samples(self, group: str | None = None) -> Iterator[Sample]:
        """Yield every reading, in the order of the scans and then of the channels."""
        return read_samples(
            self._database, self._run, self._devices, None if group is None else self._group(group)
        )

    def arrays(self, group: str | None = None) -> Arrays:
        from rig.store.arrays import read_arrays

        return read_arrays(self._database, self._run, self._devices, self._group(group))

    def overview(
        self,
        start: float | None = None,
        end: float | None = None,
        points: int = 400,
        devices: Collection[str] | None = None,
    ) -> dict[str, VoltageCurve]:
        from rig.store.curves import read_overview

        chosen = self._chosen(devices)
        voltages = pyramid.voltages(len(self.groups()))
        with self._database.transaction() as connection:
            return read_overview(connection, self._run, voltages, chosen, start, end, points)

    def wear(
        self,
        points: int | None = None,
        upto_scan: int | None = None,
        *,
        devices: Collection[str] | None = None,
        start_h: float | None = None,
        end_h: float | None = None,
    ) -> dict[str, WearCurve]:
        """Return each LED's wear, thinned to `points`.

        A span of exposure comes with one more point on each side, so that its line meets the plot's edges.
        """
        from rig.store.curves import read_wear

        chosen = self._chosen(devices)
        with self._database.transaction() as connection:
            return read_wear(connection, self._run, chosen, points, upto_scan, start_h, end_h)

    def climate(
        self, start: float | None = None, end: float | None = None, points: int = 400
    ) -> dict[tuple[str, str], ClimateCurve]:
        """Return the thinned temperature and humidity, by chamber and sensor."""
        from rig.store.curves import read_climate

        with self._database.transaction() as connection:
            return read_climate(connection, self._run, start, end, points)

    def measurements(self) -> list[Measurement]:
        rows = sorted(self._rows(schema.measurements), key=lambda row: row[:5])
        return [
            Measurement(r.device, r.quantity, r.exposure_h, r.value, r.time and seconds(r.time)) for r in rows
        ]

    def exposure_at(self, device: str, time: float) -> float:
        """Return an LED's exposure in hours at a time, interpolated between the scans on either side.

        A time that the clock showed twice is taken as the later one.
        """
        string = self._device(device).string
        scans, strings = schema.scans.c, schema.string_scans.c
        query = (
            select(scans.time, strings.exposure_h)
            .where(strings.run == self._run, strings.string == string)
            .where(scans.run == self._run, scans.scan == strings.scan)
            .limit(1)
        )
        with self._database.transaction() as connection:
            scan = timeline.SCANS.span(connection, self._run, None, time)[1]
            before = connection.execute(
                query.where(strings.scan <= scan).order_by(strings.scan.desc())
            ).first()
            after = connection.execute(query.where(strings.scan > scan).order_by(strings.scan)).first()
            status = catalogue.status_of(connection, self._run)
        book = status["devices"].get(device) if status else None
        if before and after:
            between_s = seconds(after.time) - seconds(before.time)  # the clock may have been set back
            share = min(max((time - seconds(before.time)) / between_s, 0.0), 1.0) if between_s > 0 else 0.0
            hours = before.exposure_h + share * (after.exposure_h - before.exposure_h)
        elif after:
            hours = max(0.0, after.exposure_h - (seconds(after.time) - time) / 3600)
        elif before:
            most = max(before.exposure_h, book["exposure_h"] if book else 0.0)
            hours = min(most, before.exposure_h + (time - seconds(before.time)) / 3600)
        else:
            hours = 0.0
        # Its string ages on without an LED that is out of the test.
        out = book and (book["bridged"] or book["state"] in ("open", "withdrawn"))
        return float(min(hours, book["exposure_h"]) if book and out else hours)

    def _rows(self, table: Table, *conditions: Any, order: Any = None, limit: int | None = None) -> list[Any]:
        query = select(table).where(table.c.run == self._run, *conditions).order_by(order).limit(limit)
        with self._database.transaction() as connection:
            return list(connection.execute(query))

    def _in_pages(self, number: Column[int], *conditions: Any) -> Iterator[Any]:
        after = 0
        while rows := self._rows(number.table, number > after, *conditions, order=number, limit=PAGE_ROWS):
            yield from rows
            after = rows[-1].number

    def _standing(self, connection: Connection, upto: int | None) -> dict[str, list[Event]]:
        events = schema.events.c
        # Sorted here: asked for order, SQLite walks all events and leaves the index of kinds aside.
        kinds = events.kind.in_((*VERDICTS, "withdrawn", *STRIKES))
        rows = sorted(connection.execute(select(schema.events).where(events.run == self._run, kinds)))
        return standing_by_device(_event(row) for row in rows if upto is None or row.number <= upto)

    def _chosen(self, names: Collection[str] | None) -> list[Device]:
        return self._devices if names is None else [self._device(name) for name in names]

    def _device(self, name: str) -> Device:
        for device in self._devices:
            if device.name == name:
                return device
        plan = self.info.plan
        if plan and (channel := str(plan.channel_of(name))) in {device.name for device in self._devices}:
            return self._device(channel)
        raise InputError(f"the run has no LED named {name!r}")

    def _group(self, name: str | None) -> str:
        groups = self.groups()
        if name in groups or (name is None and len(groups) == 1):
            return groups[0] if name is None else name
        trouble = "several groups" if name is None else f"no group named {name!r}"
        raise InputError(f"the run has {trouble}; choose one of {', '.join(groups)}")


def _night(row: Any) -> Night:
    return Night(row.date, seconds(row.time), row.last_event, row.last_scan, parsed(row.status))


def _event(row: Any) -> Event:
    _, number, time, kind, level, message, device, source, hours, cycles, detail = row
    return Event(number, seconds(time), kind, level, message, device, source, hours, cycles, parsed(detail))
