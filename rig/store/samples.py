"""A run's readings, a batch of scans at a time: memory stays flat, and no transaction stays open."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, select

from rig.store import bulk, schema, timeline
from rig.store.database import Database
from rig.store.errors import DamagedError
from rig.store.records import Device, Quality
from rig.store.schema import QUALITIES, seconds

BATCH_SAMPLES = 20_000


class Sample(NamedTuple):
    """One LED's reading in one scan."""

    time: float
    scan: int
    device: str
    group: str
    string: str
    exposure_h: float
    cycles: int
    voltage_v: float | None
    quality: Quality
    current_a: float | None
    mode: str | None
    temperature_c: float | None


class Batch(NamedTuple):
    """The rows of some consecutive scans, read together."""

    scans: list[bulk.Row]  # scan, time, temperature_c
    strings: list[bulk.Row]
    samples: list[bulk.Row]


def scans_per_batch(devices: Sequence[Device]) -> int:
    return max(1, BATCH_SAMPLES * len({device.group for device in devices}) // max(1, len(devices)))


def batches(
    database: Database,
    run: int,
    devices: Sequence[Device],
    group: str | None,
    of_strings: Sequence[ColumnElement[Any]],
    of_samples: Sequence[ColumnElement[Any]],
) -> Iterator[Batch]:
    """Yield these columns in batches, up to the scan that is the newest when the first batch is asked for."""
    with database.transaction() as connection:
        last = timeline.SCANS.mark(connection, run).number
    scans, strings, samples = schema.scans.c, schema.string_scans.c, schema.samples.c
    queries = [
        select(scans.scan, scans.time, scans.temperature_c).order_by(scans.scan),
        select(*of_strings),
        select(*of_samples).order_by(samples.scan, samples.device),
    ]
    size = scans_per_batch(devices)
    for after in range(0, last, size):
        first, upto = after + 1, min(after + size, last)
        narrowed = []
        for query, columns in zip(queries, (scans, strings, samples), strict=True):
            query = query.where(columns.run == run, columns.scan.between(first, upto))
            if group is not None and any(device.group != group for device in devices):
                its_scans = select(scans.scan).where(
                    scans.run == run, scans.scan.between(first, upto), scans.group_name == group
                )
                query = query.where(columns.scan.in_(its_scans.correlate(None)))
            narrowed.append(query)
        with database.transaction() as connection:
            batch = Batch(*(bulk.fetch(connection, query) for query in narrowed))
        yield batch


def read_samples(
    database: Database, run: int, devices: Sequence[Device], group: str | None
) -> Iterator[Sample]:
    names = {device.number: (device.name, device.group, device.string) for device in devices}
    columns = list(schema.string_scans.c)[1:], list(schema.samples.c)[1:]
    for batch in batches(database, run, devices, group, *columns):
        scans = {scan: (seconds(time), temperature_c) for scan, time, temperature_c in batch.scans}
        strings = {row[:2]: row[2:] for row in batch.strings}
        for scan, number, volts, code in batch.samples:
            try:
                time, celsius = scans[scan]
                name, its_group, string = names[number]
                hours, cycles, amps, mode = strings[scan, string]
                quality = QUALITIES[code]
            except (LookupError, TypeError):
                raise DamagedError(database.name, f"a part of scan {scan} is missing") from None
            yield Sample(
                time, scan, name, its_group, string, hours, cycles, volts, quality, amps, mode, celsius
            )
