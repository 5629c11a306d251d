"""Readings over time: long tables, wide tables and loggers' files; and one column on its own."""

import re
from dataclasses import replace

import numpy as np

from analysis._errors import DataError
from analysis.files._cells import has_levels
from analysis.files._derived import without_derived
from analysis.files._lines import File
from analysis.files._lm80 import time_in
from analysis.files._naming import Labels, by_unit, find_names, labels_of, refuse_shared_times, within
from analysis.files._quantities import only_light
from analysis.files._results import DEFAULT, Columns, Floats, Paths, Series, UnitPath
from analysis.files._shares import on_one_scale
from analysis.files._sheet import Sheet
from analysis.files._table import read_sheet
from analysis.files._text import Progress
from analysis.files._times import Times, find_time, forward, kind_of, read_times, with_calendar
from analysis.files._transposed import is_transposed, transposed
from analysis.files._unused import doubt_readings
from analysis.files._values import (
    CONDITIONS,
    UNUSABLE,
    keep_voltages,
    marked,
    mean,
    one_of,
    readings,
    value_columns,
)
from analysis.files._vocabulary import mentions
from analysis.files._wide import find_blocks, side_by_side, wide


def read_paths(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Paths:
    """Read a long table (unit, time, value) or a wide one (a time, then a column for each unit)."""
    sheet = read_sheet(path, columns, progress=progress)
    keep_voltages(sheet)
    found = on_one_scale(sheet, only_light(sheet, _paths(sheet)))
    count = sum(int((~np.isnan(path.value)).sum()) for path in found.paths)
    account = sheet.account(sum(path.count for path in found.paths), readings=count)
    return replace(found, simulated=sheet.simulated, account=account)


def _paths(sheet: Sheet) -> Paths:
    named = sheet.unit_column()
    if (sheet.flags.time or "").lower() == "none" and named is None and sheet.flags.unit is None:
        named = _lone_names(sheet)
    if named is not None and (sheet.flags.time or "").lower() == "none":
        return _long(sheet, Times(np.zeros(len(sheet)), "h", ()), (named,))
    if is_transposed(sheet, named):
        return transposed(sheet, named)
    if named is None and (blocks := find_blocks(sheet)):
        sheet.form = "tables side by side"
        return side_by_side(sheet, blocks)
    times = with_calendar(sheet, _times(sheet, _time_column(sheet, named)))
    if named is None or len(sheet.labels(named)[0]) == 1:  # one name for all may be that of their type
        group = sheet.find("group", "group", (named,))
        names = find_names(sheet, times, group)
        if names and (named is None or not sheet.unit(names[0])):
            return _long(sheet, times, names)
        if named is None:
            return _unnamed(sheet, times, group)
    return _long(sheet, times, (named,))


def _lone_names(sheet: Sheet) -> int | None:
    """Find the LEDs of one round of measurement, where no usual header names them."""
    if any(time_in(header) for header in sheet.header) or sheet.with_role("time"):
        return None
    worded = [
        at
        for at in sheet.free()
        if mentions(sheet.header[at], "name") and len(sheet.distinct(at)) == len(sheet)
    ]
    if len(worded) != 1:
        raise DataError(f"{sheet.name}: name the column of the LEDs with --unit; it has {sheet.listed()}")
    return worded[0]


def _time_column(sheet: Sheet, named: int | None) -> int:
    if (time := find_time(sheet, "time", (named,))) is not None:
        return time
    worded = [
        at for at in sheet.free() if at != named and mentions(sheet.header[at], "time") and not sheet.unit(at)
    ]
    time = next(iter(worded[:1] + [at for at in sheet.with_role("counter") if at != named]), 0)
    looks_like_a_reading = sheet.unit(time) or time in sheet.with_role("value")
    if time == named or len(sheet.header) == 1 or looks_like_a_reading or not sheet.is_numeric(time):
        hint = "" if named is None else " (`rigd import --at` dates one round of measurement)"
        raise DataError(
            f"{sheet.name} has no column of times among {sheet.listed()}; name it with --time{hint}"
        )
    return time


def _times(sheet: Sheet, at: int) -> Times:
    for text in sheet.sample(at)[:1]:
        if mentions(text, "start") and not re.search("[1-9]", text):  # a report's first row, "Initial (lm)"
            sheet.edit(at, lambda cells: np.where(cells == sheet.sample(at)[0].encode(), b"0", cells))
    times = read_times(sheet, at)
    sheet.roles |= dict.fromkeys(times.columns, "time")
    return times


def _unnamed(sheet: Sheet, times: Times, group: int | None) -> Paths:
    found = value_columns(sheet, (*times.columns, group))
    if group is not None and len(groups := sheet.labels(group)[0]) > 1:
        if len(found) != 1:
            raise DataError(
                f"{sheet.name} holds several groups under {sheet.header[group]!r}; choose one, as in "
                f"--where {sheet.header[group] + '=' + groups[0]!r}"
            )
        return _long(sheet, times, (group,))
    sheet.form = "a column for each LED"
    table = wide(sheet, times, found)
    if group is None:
        return table
    name = sheet.labels(sheet.use("group", group))[0][0]
    return replace(table, paths=tuple(replace(path, group=name) for path in table.paths))


def read_series(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Series:
    """Read one column of numbers, with its times if they run in order."""
    sheet = read_sheet(path, columns, progress=progress)
    keep_voltages(sheet)
    named = sheet.use("LED", sheet.unit_column())
    if named is not None and 1 < len(sheet.labels(named)[0]) <= len(sheet) / 2:
        raise _several_units(sheet, named)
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
    times = _times(sheet, time) if history and time is not None else None
    if times is not None:
        if names := find_names(sheet, times, None):
            raise _several_units(sheet, names[-1])
        found = without_derived(sheet, found, times.values)
    series = _series(sheet, one_of(sheet, found), times)
    count = int((~np.isnan(series.value)).sum())
    units = 1 if named is None else len(sheet.labels(named)[0])
    return replace(series, account=sheet.account(units, readings=count))


def _several_units(sheet: Sheet, named: int) -> DataError:
    example = f"{sheet.header[named]}={sheet.sample(named)[0]}"
    return DataError(
        f"{sheet.name} holds the readings of {len(sheet.labels(named)[0])} units; choose one, as in "
        f"--where {example!r}, or take all the rows as one series with --unit none"
    )


def _series(sheet: Sheet, at: int, times: Times | None) -> Series:
    sheet.form = "a series"
    values, value_unit = readings(sheet, sheet.use("readings", at))
    if quality := sheet.with_role("quality"):
        values[marked(sheet, quality[0], UNUSABLE)] = np.nan
    name = sheet.header[at] if sheet.headings[at].known else sheet.headings[at].label or sheet.header[at]
    series = Series(name, values, value_unit=value_unit, simulated=sheet.simulated)
    if times is None:
        return series
    if not times.clock and sheet.flags.value is None:
        refuse_shared_times(sheet, times, [at])
    order = forward(sheet, times)
    return replace(series, value=values[order], time=times.values[order], unit=times.unit)


def _long(sheet: Sheet, times: Times, naming: tuple[int, ...]) -> Paths:
    sheet.form = "a row for each reading"
    group = sheet.use("group", sheet.find("group", "group", naming))
    temperature = sheet.find("temperature", "temperature")
    count = sheet.find("count", "count", naming)
    sheet.roles |= dict.fromkeys(naming, "LED")
    at = one_of(sheet, without_derived(sheet, value_columns(sheet, times.columns), times.values))
    values, value_unit = readings(sheet, sheet.use("readings", at))
    quality = sheet.with_role("quality")
    marks = {word: marked(sheet, quality[0], (word,)) for word in ("overload", *UNUSABLE) if quality}
    currents = [at for at in sheet.called("current_a") if quality and marks["off-current"].any()]
    amps = sheet.numbers(sheet.use("current", currents[0])) if currents else None
    celsius = None
    if temperature is not None and temperature != at and sheet.is_numeric(temperature):
        celsius = sheet.celsius(temperature)
        sheet.roles.setdefault(temperature, "temperature")
    counts = _counts(sheet, count)
    groups = None if group is None else sheet.labels(group)
    names, units = _units(sheet, times, naming, group, None if celsius is None else temperature)
    order = by_unit(units, times.values)[0]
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
    if not quality and counts is None:  # a run has its groups, and a mean is a condition of its own
        doubt_readings(sheet, naming)
    return Paths(tuple(paths), times.unit, times.start, value_unit)


def _units(
    sheet: Sheet, times: Times, naming: tuple[int, ...], group: int | None, temperature: int | None
) -> Labels:
    """Return the units' names and each row's unit, of which none may be read twice at one time."""
    names, units = labels_of(sheet, naming)
    named = naming[-1]
    sheet.warn_of_twins(named, group)
    if "" in names:
        sheet.require(named, units != names.index(""), "is empty, and a reading needs its unit's name")
    # Units are often numbered afresh in each group, or at each temperature.
    if group is not None:
        names, units = within(sheet.labels(group), names, units)
    if sheet.with_role("quality"):  # a run scans a dark string again at once
        return names, units
    order, repeated = by_unit(units, times.values)
    if repeated.any() and temperature is not None:
        names, units = within(sheet.labels(temperature), names, units)
        order, repeated = by_unit(units, times.values)
    if times.calendar_h is not None and repeated.any():
        repeated &= np.diff(times.calendar_h[order]) == 0  # exposure stands still in a pause
    if repeated.any():
        earlier, later = order[int(repeated.argmax()) :][:2].tolist()
        cause = f"is read twice at one time, here and in row {sheet.row(earlier)}"
        raise sheet.fault(named, later, f"{cause}; {_parting(sheet, times, (names, units))}")
    return names, units


def _parting(sheet: Sheet, times: Times, labels: Labels) -> str:
    """Advise on rows that share a unit and a time, naming the column that tells them apart if one does."""
    for at in sheet.free():
        if at in sheet.grid.cut_short or not has_levels(sheet, at):
            continue
        if not by_unit(within(sheet.labels(at), *labels)[1], times.values)[1].any():
            name = sheet.header[at]
            return (
                f"if {name!r} tells units apart, give --group {name!r}; "
                f"else take some rows, as in --where {name + '=' + sheet.sample(at)[0]!r}"
            )
    return "delete one if it is a slip, or give each unit a name of its own"


def _counts(sheet: Sheet, count: int | None) -> Floats | None:
    """Return how many units each mean is of, less those that failed."""
    if count is None or not sheet.is_numeric(count):
        return None
    counts = sheet.numbers(sheet.use("count", count))
    if failures := sheet.with_role("failures"):
        counts -= np.nan_to_num(sheet.numbers(sheet.use("failures", failures[0])))
    return counts


def _least(counts: Floats) -> int:
    return int(min(counts[np.isfinite(counts)], default=1))
