"""From each LED's own path to scans of a whole group, as the detector and the store take them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.files import HOURS, Paths, UnitPath
from rig.core.errors import InputError

Floats = NDArray[np.float64]

OVERLOAD_V = 9.9e37  # as the store has it
_VOLTS = {None: 1.0, "V": 1.0, "mV": 1e-3, "µV": 1e-6}


@dataclass(frozen=True)
class Scans:
    """One group: a row for each scan and a column for each LED."""

    group: str | None
    devices: tuple[str, ...]
    calendar_h: Floats  # for each row, since the log's start
    temperature_c: Floats  # for each row; nan where it is not known
    exposure_h: Floats  # carried on through the scans that an LED is absent from
    voltage_v: Floats  # nan where there is no usable reading, ±inf for an overload
    starved: NDArray[np.bool_]
    blocking: NDArray[np.bool_]  # it took its supply's voltage while no current flowed, so it is open
    present: NDArray[np.bool_]  # the log has a cell for it, if only an empty one


def scans_of(log: Paths) -> list[Scans]:
    """Arrange a log as each group's scans, in hours and volts. Values of another kind stay as they are."""
    if log.unit is None:
        raise InputError("the times' header names no unit; give --time-unit s, min, h or d")
    groups: dict[str | None, list[UnitPath]] = {}
    for path in log.paths:
        groups.setdefault(path.group, []).append(path)
    volts = _VOLTS.get(log.value_unit, 1.0)
    return [_scans(group, paths, HOURS[log.unit], volts) for group, paths in groups.items()]


def is_voltage(log: Paths) -> bool:
    return log.value_unit in _VOLTS


def _scans(group: str | None, paths: Sequence[UnitPath], hours: float, volts: float) -> Scans:
    clocks = [path.time * hours if path.calendar_h is None else path.calendar_h for path in paths]
    rows = _rows(clocks)
    shape = (max(int(row[-1]) + 1 if len(row) else 0 for row in rows), len(paths))
    calendar_h, temperature_c = np.full(shape[0], np.inf), np.full(shape[0], np.nan)
    exposure_h, voltage_v = np.zeros(shape), np.full(shape, np.nan)
    starved, blocking, present = (np.zeros(shape, bool) for _ in range(3))
    for column, (path, clock, row) in enumerate(zip(paths, clocks, rows, strict=True)):
        present[row, column] = True
        calendar_h[row] = np.minimum(calendar_h[row], clock)
        exposure_h[row, column] = path.time * hours
        voltage_v[row, column] = path.value * volts
        if path.starved is not None:
            short = ~np.isnan(path.starved)
            starved[row, column] = short
            voltage_v[row[short], column] = path.starved[short] * volts
        if path.blocking is not None:
            blocking[row, column] = path.blocking
        if path.temperatures_c is not None:
            known = np.isfinite(path.temperatures_c)
            temperature_c[row[known]] = path.temperatures_c[known]
    np.maximum.accumulate(exposure_h, axis=0, out=exposure_h)
    names = tuple(path.name for path in paths)
    return Scans(group, names, calendar_h, temperature_c, exposure_h, voltage_v, starved, blocking, present)


def _rows(clocks: Sequence[Floats]) -> list[NDArray[np.intp]]:
    """For each LED, the scan that each of its readings belongs to."""
    if all(np.array_equal(clock, clocks[0]) for clock in clocks):
        return [np.arange(len(clocks[0]))] * len(clocks)
    # A wall clock that was set back must not reorder an LED's readings.
    clocks = [np.maximum.accumulate(clock) for clock in clocks]
    moments = np.concatenate(clocks)
    shared = np.unique(moments)
    if len(shared) <= 1.5 * max(map(len, clocks)):
        # A scan that confirms another bears the same time, so a moment has a row for each repeat.
        places = [shared.searchsorted(clock) for clock in clocks]
        repeats = [np.arange(len(clock)) - clock.searchsorted(clock) for clock in clocks]
        widths = np.zeros(len(shared), np.intp)
        np.maximum.at(widths, np.concatenate(places), np.concatenate(repeats) + 1)
        starts = widths.cumsum() - widths
        return [starts[place] + repeat for place, repeat in zip(places, repeats, strict=True)]

    # Each channel has its own time stamp: a scan ends when a channel comes round again.
    order = np.argsort(moments, kind="stable")
    columns = np.repeat(np.arange(len(clocks)), [len(clock) for clock in clocks])[order]
    last_scan, scan, scans = [-1] * len(clocks), 0, []
    for column in columns.tolist():
        scan += last_scan[column] == scan
        last_scan[column] = scan
        scans.append(scan)
    rows = np.empty(len(moments), np.intp)
    rows[order] = scans
    return np.split(rows, np.cumsum([len(clock) for clock in clocks])[:-1])
