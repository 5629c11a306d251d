"""Thinned curves to draw, at a cost set by the number of points and not by the run's length."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, bindparam, select

from rig.store import bulk, pyramid, schema, timeline
from rig.store.arrays import Floats
from rig.store.errors import DamagedError
from rig.store.records import Device
from rig.store.schema import seconds


@dataclass(frozen=True)
class VoltageCurve:
    """One LED's voltage, thinned for drawing.

    Each point sums up a bucket of scans, and is placed at the last of them. It is nan if there is nothing to
    show.
    """

    time: Floats
    exposure_h: Floats
    min_v: Floats
    max_v: Floats  # holds an open LED's reading too, but not its dark neighbours'
    mean_v: Floats  # of the readings taken while it conducted
    overload: NDArray[np.bool_]  # the bucket has a reading beyond the meter's range


@dataclass(frozen=True)
class WearCurve:
    """One LED's wear against its exposure."""

    exposure_h: Floats
    wear_v: Floats


@dataclass(frozen=True)
class ClimateCurve:
    """One sensor's readings over time, as the range within each stretch."""

    time: Floats
    min_c: Floats
    max_c: Floats
    mean_c: Floats
    humidity_pct: Floats  # the mean; nan where it is not measured


def read_overview(
    connection: Connection,
    run: int,
    voltages: pyramid.Pyramid,
    devices: Sequence[Device],
    start: float | None,
    end: float | None,
    points: int,
) -> dict[str, VoltageCurve]:
    span = timeline.SCANS.span(connection, run, start, end)
    only = f"device IN ({', '.join(str(device.number) for device in devices) or 'NULL'})"
    buckets = voltages.read(connection, run, *span, points, only)
    table = _columns(buckets, 10)
    ends, bucket_of_row = np.unique(table[2].astype(int), return_inverse=True)
    scans = ends.tolist()
    times = _times(connection, run, timeline.SCANS, set(scans))
    time = np.array([times[scan] for scan in scans], float)
    exposure_h = _exposures(connection, run, {device.string for device in devices}, scans)
    highest: dict[int, float | None] | None = None
    curves = {}
    for device in devices:
        rows = np.flatnonzero(table[3] == device.number)
        readings, min_v, max_v, sum_v, unlit_v, overloads = table[4:, rows]
        if not np.isnan(unlit_v).all():
            # Without current a sound LED reads less than it ever did lit. Only an open one reads more.
            if highest is None:
                whole = voltages.read(connection, run, *timeline.SCANS.span(connection, run, None, None), 1)
                highest = {number: most_v for _, _, _, number, _, _, most_v, *_ in whole}
            open_v = np.where(unlit_v > (highest[device.number] or _lit_elsewhere(highest)), unlit_v, np.nan)
            min_v, max_v = np.fmin(min_v, open_v), np.fmax(max_v, open_v)
        curves[device.name] = VoltageCurve(
            time[bucket_of_row[rows]],
            exposure_h[device.string][bucket_of_row[rows]],
            min_v,
            max_v,
            sum_v / readings,
            overloads > 0,
        )
    return curves


def _exposures(connection: Connection, run: int, names: set[str], scans: list[int]) -> dict[str, Floats]:
    """Return each string's exposure at each of these scans, or nan at a scan of another group."""
    strings = schema.string_scans.c
    query = select(strings.scan, strings.string, strings.exposure_h).where(
        strings.run == run, _among(strings.scan, scans), strings.string.in_(names)
    )
    places = {scan: place for place, scan in enumerate(scans)}
    hours = {name: np.full(len(scans), np.nan) for name in names}
    for scan, string, exposure_h in bulk.fetch(connection, query):
        hours[string][places[scan]] = exposure_h
    return hours


def _lit_elsewhere(highest: dict[int, float | None]) -> float:
    """Return the voltage that stands in for the highest of an LED that was never lit: the least of the others'."""
    return min((volts for volts in highest.values() if volts), default=0.0)


def read_climate(
    connection: Connection, run: int, start: float | None, end: float | None, points: int
) -> dict[tuple[str, str], ClimateCurve]:
    buckets = pyramid.CLIMATE.read(
        connection, run, *timeline.CLIMATE.span(connection, run, start, end), points
    )
    times = _times(connection, run, timeline.CLIMATE, {bucket[2] for bucket in buckets})
    by_sensor = defaultdict(list)
    for _, _, last, chamber, sensor, *values in buckets:
        by_sensor[chamber, sensor].append((times[last], *values))
    curves = {}
    for key, rows in by_sensor.items():
        time, readings, min_c, max_c, sum_c, humidity_readings, sum_pct = _columns(rows, 7)
        curves[key] = ClimateCurve(time, min_c, max_c, sum_c / readings, sum_pct / humidity_readings)
    return curves


def read_wear(
    connection: Connection,
    run: int,
    devices: Sequence[Device],
    points: int | None,
    upto_scan: int | None,
    start_h: float | None,
    end_h: float | None,
) -> dict[str, WearCurve]:
    wear = schema.wear.c
    of_device = (wear.run == run) & (wear.device == bindparam("device"))
    newest = select(wear.number).where(of_device).order_by(wear.number.desc()).limit(1)
    if upto_scan is not None:
        newest = newest.where(wear.scan <= upto_scan)
    values = select(wear.exposure_h, wear.wear_v).where(of_device).order_by(wear.number)
    every = values.where(wear.number.between(bindparam("first"), bindparam("last")))
    some = values.where(wear.number.in_(bindparam("numbers", expanding=True, literal_execute=True)))

    def hours_at(device: int, number: int) -> float:
        return float(bulk.fetch(connection, every, device=device, first=number, last=number)[0][0])

    curves = {}
    for device in devices:
        first, last = 1, connection.scalar(newest, {"device": device.number}) or 0
        numbers, hours = range(first, last + 1), partial(hours_at, device.number)
        if start_h is not None:
            first = max(first, bisect_left(numbers, start_h, key=hours))
        if end_h is not None:
            last = min(last, bisect_right(numbers, end_h, key=hours) + 1)
        if points is None or last - first < points:
            rows = bulk.fetch(connection, every, device=device.number, first=first, last=last)
        else:
            spread = np.linspace(last, first, points).round().astype(int).tolist()
            rows = bulk.fetch(connection, some, device=device.number, numbers=spread)
        curves[device.name] = WearCurve(*_columns(rows, 2))
    return curves


def _columns(rows: Sequence[bulk.Row], count: int) -> Floats:
    return np.array(rows, float).reshape(-1, count).T


def _among(column: ColumnElement[Any], numbers: Iterable[int]) -> ColumnElement[bool]:
    """Make an IN condition with the numbers written out, since both databases limit the count of parameters."""
    return column.in_(bindparam("numbers", sorted(numbers), expanding=True, literal_execute=True))


def _times(connection: Connection, run: int, line: timeline.Timeline, numbers: set[int]) -> dict[int, float]:
    query = select(line.number, line.table.c.time).where(
        line.table.c.run == run, _among(line.number, numbers)
    )
    times = {number: seconds(time) for number, time in bulk.fetch(connection, query)}
    if len(times) < len(numbers):
        raise DamagedError("the database", f"rows of {line.table.name} are missing")
    return times
