"""Readings over time: long tables, wide tables and loggers' files; and one column on its own."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._headers import VOLTS
from analysis.files._results import DEFAULT, Columns, Floats, Paths, Series, UnitPath
from analysis.files._sheet import Sheet
from analysis.files._table import File, read_sheet
from analysis.files._text import Progress
from analysis.files._times import Times, find_time, forward, kind_of, read_times, with_calendar
from analysis.files._transposed import is_transposed, transposed
from analysis.files._values import CONDITIONS, UNUSABLE, marked, mean, one_of, readings, value_columns


def read_paths(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Paths:
    """Read a long table (unit, time, value) or a wide one (a time, then a column for each unit)."""
    sheet = read_sheet(path, columns, progress=progress)
    return replace(_paths(sheet), simulated=sheet.simulated)


def _paths(sheet: Sheet) -> Paths:
    named = sheet.unit_column()
    if named is not None and (sheet.flags.time or "").lower() == "none":
        return _long(sheet, Times(np.zeros(len(sheet)), "h", ()), named)
    if named is not None and is_transposed(sheet):
        return transposed(sheet, named)
    time = find_time(sheet, "time", (named,))
    if time is None:
        time = next(iter(at for at in sheet.with_role("counter") if at != named), 0)
        looks_like_a_reading = sheet.unit(time) or time in sheet.with_role("value")
        if time == named or len(sheet.header) == 1 or looks_like_a_reading or not sheet.is_numeric(time):
            hint = "" if named is None else " (`rigd import --at` dates one round of measurement)"
            raise DataError(
                f"{sheet.name} has no column of times among {sheet.listed()}; name it with --time{hint}"
            )
    times = with_calendar(sheet, read_times(sheet, time))
    return _wide(sheet, times) if named is None else _long(sheet, times, named)


def read_series(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Series:
    """Read one column of numbers, with its times if they run in order."""
    sheet = read_sheet(path, columns, progress=progress)
    named = sheet.unit_column()
    if named is not None and 2 * (units := len(sheet.labels(named)[0])) <= len(sheet) and units > 1:
        example = f"{sheet.header[named]}={sheet.sample(named)[0]}"
        raise DataError(
            f"{sheet.name} holds the readings of {units} units; choose one, as in --where {example!r}, "
            "or take all the rows as one series with --unit none"
        )
    time = find_time(sheet, "time", (named,))
    if time is None and columns.time is None:
        time = next(iter(sheet.called("year")), None)
    found = value_columns(sheet, (named, time))
    of_lives = named is not None or sheet.with_role("failed")
    if of_lives and columns.value is None:
        found = [at for at in found if sheet.unit(at) not in CONDITIONS]
    if not found and time is not None and kind_of(sheet, time) == "number":
        found = [time]
    # A row for each unit is a sample, not a history.
    history = time not in found and (named is None or len(sheet.labels(named)[0]) <= 1)
    # Damaged times are told of first, since no choice of column would mend them.
    times = read_times(sheet, time) if history and time is not None else None
    at = one_of(sheet, found)
    values, value_unit = readings(sheet, at)
    if quality := sheet.with_role("quality"):
        values[marked(sheet, quality[0], UNUSABLE)] = np.nan
    name = sheet.header[at] if sheet.headings[at].known else sheet.headings[at].label or sheet.header[at]
    series = Series(name, values, value_unit=value_unit, simulated=sheet.simulated)
    if times is None:
        return series
    order = forward(sheet, times)
    return replace(series, value=values[order], time=times.values[order], unit=times.unit)


def _wide(sheet: Sheet, times: Times) -> Paths:
    found = value_columns(sheet, times.columns)
    if not found:
        raise DataError(f"{sheet.name} has no readings among {sheet.listed()}; name them with --value")
    group = sheet.find("group", "group")
    if group is not None and len(sheet.labels(group)[0]) > 1:
        if len(found) == 1:
            return _long(sheet, times, group)
        raise DataError(
            f"{sheet.name} holds several groups under {sheet.header[group]!r}; choose with --group"
        )
    order = forward(sheet, times)
    temperature = sheet.find("temperature", "temperature", found)
    celsius = None if temperature is None or not sheet.is_numeric(temperature) else sheet.celsius(temperature)
    names = [sheet.headings[at].label or sheet.header[at] for at in found]
    if len(set(names)) < len(names):
        names = [sheet.header[at] for at in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(f"{sheet.name} has two columns called {twice[0]!r}; give each unit its own name")
    read = [readings(sheet, at) for at in found]
    units = list(dict.fromkeys(unit for _, unit in read if unit))
    if len(units) > 1 and not set(units) <= set(VOLTS):
        raise DataError(
            f"{sheet.name} mixes {' and '.join(units)}; name the columns to read with --value A,B"
        )
    for values, unit in read:
        if len(units) > 1:
            values *= VOLTS[unit or units[0]] / VOLTS[units[0]]
        if len(found) == 1 and (quality := sheet.with_role("quality")):
            values[marked(sheet, quality[0], UNUSABLE)] = np.nan
    common = UnitPath(
        "",
        times.values[order],
        np.empty(0),
        mean(celsius),
        None if group is None else sheet.labels(group)[0][0],
        temperatures_c=None if celsius is None else celsius[order],
        calendar_h=None if times.calendar_h is None else times.calendar_h[order],
    )
    paths = (
        replace(common, name=name, value=values[order]) for name, (values, _) in zip(names, read, strict=True)
    )
    return Paths(tuple(paths), times.unit, times.start, units[0] if units else None)


def _long(sheet: Sheet, times: Times, named: int) -> Paths:
    group = sheet.find("group", "group", (named,))
    temperature = sheet.find("temperature", "temperature")
    count = sheet.find("count", "count", (named,))
    at = one_of(sheet, value_columns(sheet, (named, group, *times.columns)))
    values, value_unit = readings(sheet, at)
    quality = sheet.with_role("quality")
    marks = {word: marked(sheet, quality[0], (word,)) for word in ("overload", *UNUSABLE) if quality}
    currents = [at for at in sheet.called("current_a") if quality and marks["off-current"].any()]
    amps = sheet.numbers(currents[0]) if currents else None
    celsius = None
    if temperature is not None and temperature != at and sheet.is_numeric(temperature):
        celsius = sheet.celsius(temperature)
    counts = sheet.numbers(count) if count is not None and sheet.is_numeric(count) else None
    if counts is not None and (failures := sheet.with_role("failures")):
        counts -= np.nan_to_num(sheet.numbers(failures[0]))
    groups = None if group is None else sheet.labels(group)

    names, units = sheet.labels(named)
    sheet.warn_of_twins(named, group)
    if "" in names:
        sheet.require(named, units != names.index(""), "is empty, and a reading needs its unit's name")
    # Units are often numbered afresh in each group, or at each temperature.
    if groups is not None:
        names, units = _within(groups, names, units)
    order, repeated = _sorted(units, times.values)
    if repeated.any() and temperature is not None and celsius is not None and not quality:
        names, units = _within(sheet.labels(temperature), names, units)
        order, repeated = _sorted(units, times.values)
    if times.calendar_h is not None and repeated.any():
        repeated &= np.diff(times.calendar_h[order]) == 0  # exposure stands still in a pause
    if repeated.any() and not quality:  # a run scans a dark string again at once
        earlier, later = order[int(repeated.argmax()) :][:2].tolist()
        cause = f"is read twice at one time, here and in row {sheet.row(earlier)}"
        raise sheet.fault(
            named, later, f"{cause}; delete one, or tell the units apart with --group or --where"
        )

    paths = []
    for name, rows in zip(names, np.split(order, np.cumsum(np.bincount(units))[:-1]), strict=True):
        temperatures_c = None if celsius is None else celsius[rows]
        paths.append(
            UnitPath(
                name,
                times.values[rows],
                values[rows],
                mean(temperatures_c),
                None if groups is None else groups[0][groups[1][rows[0]]],
                count=1 if counts is None else _least(counts[rows]),
                temperatures_c=temperatures_c,
                calendar_h=None if times.calendar_h is None else times.calendar_h[rows],
            )
        )
        if marks:
            own = {word: mark[rows] for word, mark in marks.items()}
            paths[-1] = paths[-1].with_qualities(own.__getitem__, None if amps is None else amps[rows])
    return Paths(tuple(paths), times.unit, times.start, value_unit)


def _least(counts: Floats) -> int:
    return int(min(counts[np.isfinite(counts)], default=1))


def _sorted(units: NDArray[np.int32], times: Floats) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The rows by unit and time, and which of them has the same unit and time as the next."""
    order = np.lexsort((times, units))
    return order, (np.diff(units[order]) == 0) & (np.diff(times[order]) == 0)


def _within(
    outer: tuple[list[str], NDArray[np.int32]], names: list[str], units: NDArray[np.int32]
) -> tuple[list[str], NDArray[np.int32]]:
    """Units named as "outer/unit", if one name is used under several outer labels."""
    if len(outer[0]) == 1:
        return names, units
    pairs, codes = np.unique(outer[1].astype(np.int64) * len(names) + units, return_inverse=True)
    if len(pairs) == len(names):
        return names, units
    joined = [f"{outer[0][pair // len(names)]}/{names[pair % len(names)]}" for pair in pairs.tolist()]
    return joined, codes.astype(np.int32)
