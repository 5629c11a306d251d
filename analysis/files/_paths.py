"""Readings over time: long tables, wide tables and loggers' files; and one column on its own."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._headers import TEMPERATURE_UNITS, TIME_UNITS, VOLTS, unit_named
from analysis.files._results import DEFAULT, Columns, Floats, Paths, Series, UnitPath
from analysis.files._table import File, Table, read_table
from analysis.files._text import Progress
from analysis.files._times import Times, find_time, forward, kind_of, read_times

_USABLE = ("good", "overload", "")
_UNUSABLE = ("dark", "off-current", "out-of-phase", "missing")
_CONDITIONS = ("A", "mA", *TEMPERATURE_UNITS)


def read_paths(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Paths:
    """Read a long table (unit, time, value) or a wide one (a time, then a column for each unit)."""
    table = read_table(path, columns, progress=progress)
    named = table._unit_column()
    if named is not None and _is_transposed(table):
        return _transposed(table, named)
    time = find_time(table, "time", (named,))
    if time is None:
        time = next(iter(at for at in table._with_role("counter") if at != named), 0)
        looks_like_a_reading = table.unit(time) or time in table._with_role("value")
        if time == named or len(table.header) == 1 or looks_like_a_reading or not table._is_numeric(time):
            raise DataError(
                f"{table.name} has no column of times among {table._listed()}; name it with --time"
            )
    times = read_times(table, time)
    return _wide(table, times) if named is None else _long(table, times, named)


def read_series(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Series:
    """Read one column of numbers, with its times if they run in order."""
    table = read_table(path, columns, progress=progress)
    named = table._unit_column()
    if named is not None and 2 * (units := len(table._labels(named)[0])) <= len(table) and units > 1:
        example = f"{table.header[named]}={table._sample(named)[0]}"
        raise DataError(
            f"{table.name} holds the readings of {units} units; choose one, as in --where {example!r}, "
            "or take all the rows as one series with --unit none"
        )
    time = find_time(table, "time", (named,))
    if time is None and columns.time is None:
        time = next(iter(table._called("year")), None)
    found = _value_columns(table, (named, time))
    of_lives = named is not None or table._with_role("failed")
    if of_lives and columns.value is None:
        found = [at for at in found if table.unit(at) not in _CONDITIONS]
    if not found and time is not None and kind_of(table, time) == "number":
        found = [time]
    at = _one_of(table, found)
    values = table.numbers(at)
    if quality := table._with_role("quality"):
        values[_marked(table, quality[0], _UNUSABLE)] = np.nan
    series = Series(table._headings[at].label or table.header[at], values, value_unit=table.unit(at))
    if time is None or time == at or (named is not None and len(table._labels(named)[0]) > 1):
        return series  # a row for each unit is a sample, not a history
    times = read_times(table, time)
    order = forward(table, times)
    return replace(series, value=values[order], time=times.values[order], unit=times.unit)


def _value_columns(table: Table, taken: Sequence[int | None]) -> list[int]:
    """The columns of readings: not counters, alarms, remarks or the conditions of the test."""
    if (given := table._columns.value) is not None:
        return [table._index(name) for name in ([given] if table._called(given) else given.split(","))]
    roles = ("time", "counter", "aside", "quality", "group", "count", "failures", "failed", "status")
    aside = {*taken, *(at for role in roles for at in table._with_role(role))}
    if table._columns.temperature is not None:
        aside.add(table._find("temperature", "temperature"))
    found = []
    for at, head in enumerate(table._headings):
        if at in aside or re.match(r"alarm\b", head.stem) or kind_of(table, at) != "number":
            continue
        if not table._grid.layout.header[at] and (not table._sample(at) or (at == 0 and any(taken))):
            continue  # a stray separator, or the row numbers of R and pandas
        if table._is_numeric(at) or head.unit in VOLTS or not table._sample(at):
            found.append(at)
    if volts := [at for at in found if table.unit(at) in VOLTS]:
        found = [at for at in found if at in volts or table.unit(at) is None]
    conditions = table._with_role("temperature")
    return [at for at in found if table.unit(at) not in _CONDITIONS and at not in conditions] or found


def _one_of(table: Table, found: list[int]) -> int:
    found = [at for at in found if table._sample(at)] or found
    named = [at for at in table._with_role("value") if at in found]
    if len(found) == 1 or (len(named) == 1 and table._columns.value is None):
        return (named or found)[0]
    if not found:
        raise DataError(f"{table.name} has no column of values among {table._listed()}; name it with --value")
    raise DataError(f"{table.name}: the values may be any of {table._listed(found)}; choose one with --value")


def _marked(table: Table, at: int, qualities: tuple[str, ...]) -> NDArray[np.bool_]:
    labels, codes = table._labels(at)
    words = [re.sub(r"[ _]", "-", label.lower()) for label in labels]
    known = np.array([word in (*_USABLE, *_UNUSABLE) for word in words])
    table._require(at, known[codes], f"is none of the qualities {', '.join(_USABLE[:2] + _UNUSABLE)}")
    marked: NDArray[np.bool_] = np.array([word in qualities for word in words])[codes]
    return marked


def _mean(values: Floats | None) -> float | None:
    if values is None or not np.isfinite(values).any():
        return None
    known = values[np.isfinite(values)]
    return float(known[0] if known.min() == known.max() else known.mean())


def _wide(table: Table, times: Times) -> Paths:
    found = _value_columns(table, times.columns)
    if not found:
        raise DataError(f"{table.name} has no readings among {table._listed()}; name them with --value")
    group = table._find("group", "group")
    if group is not None and len(table._labels(group)[0]) > 1:
        if len(found) == 1:
            return _long(table, times, group)
        raise DataError(
            f"{table.name} holds several groups under {table.header[group]!r}; choose with --group"
        )
    order = forward(table, times)
    temperature = table._find("temperature", "temperature", found)
    celsius = (
        None if temperature is None or not table._is_numeric(temperature) else table._celsius(temperature)
    )
    names = [table._headings[at].label or table.header[at] for at in found]
    if len(set(names)) < len(names):
        names = [table.header[at] for at in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(f"{table.name} has two columns called {twice[0]!r}; give each unit its own name")
    readings = [table.numbers(at) for at in found]
    units = list(dict.fromkeys(unit for at in found if (unit := table.unit(at))))
    if len(units) > 1 and not set(units) <= set(VOLTS):
        raise DataError(
            f"{table.name} mixes {' and '.join(units)}; name the columns to read with --value A,B"
        )
    for at, values in zip(found, readings, strict=True):
        if len(units) > 1:
            values *= VOLTS[table.unit(at) or units[0]] / VOLTS[units[0]]
    common = UnitPath(
        "",
        times.values[order],
        np.empty(0),
        _mean(celsius),
        None if group is None else table._labels(group)[0][0],
        temperatures_c=None if celsius is None else celsius[order],
    )
    paths = (
        replace(common, name=name, value=values[order]) for name, values in zip(names, readings, strict=True)
    )
    return Paths(tuple(paths), times.unit, times.start, units[0] if units else None)


def _long(table: Table, times: Times, named: int) -> Paths:
    group = table._find("group", "group", (named,))
    temperature = table._find("temperature", "temperature")
    count = table._find("count", "count", (named,))
    at = _one_of(table, _value_columns(table, (named, group, *times.columns)))
    values = table.numbers(at)
    raw = values
    if quality := table._with_role("quality"):
        overloaded = _marked(table, quality[0], ("overload",)) & np.isnan(values)
        values[overloaded] = np.inf
        raw = np.where(_marked(table, quality[0], ("off-current",)), values, np.nan)
        values[_marked(table, quality[0], _UNUSABLE)] = np.nan
    celsius = None
    if temperature is not None and temperature != at and table._is_numeric(temperature):
        celsius = table._celsius(temperature)
    counts = table.numbers(count) if count is not None and table._is_numeric(count) else None
    groups = None if group is None else table._labels(group)

    names, units = table._labels(named)
    if "" in names:
        table._require(named, units != names.index(""), "is empty, and a reading needs its unit's name")
    # Units are often numbered afresh in each group, or at each temperature.
    for outer in (group, None if quality or celsius is None else temperature, None):
        order = np.lexsort((times.values, units))
        repeated = (np.diff(units[order]) == 0) & (np.diff(times.values[order]) == 0)
        if outer is not None and (outer == group or repeated.any()):
            names, units = _within(table._labels(outer), names, units)
    if repeated.any() and not quality:  # exposure stands still while a string is dark
        earlier, later = order[int(repeated.argmax()) :][:2].tolist()
        cause = f"is read twice at one time, here and in row {table._row(earlier)}"
        table._refuse(named, later, f"{cause}; delete one, or tell the units apart with --group or --where")

    paths = []
    for name, rows in zip(names, np.split(order, np.cumsum(np.bincount(units))[:-1]), strict=True):
        temperatures_c = None if celsius is None else celsius[rows]
        starved = raw[rows] if quality else None
        paths.append(
            UnitPath(
                name,
                times.values[rows],
                values[rows],
                _mean(temperatures_c),
                None if groups is None else groups[0][groups[1][rows[0]]],
                count=1 if counts is None or not np.isfinite(counts[rows[0]]) else int(counts[rows[0]]),
                temperatures_c=temperatures_c,
                starved=starved if starved is not None and not np.isnan(starved).all() else None,
            )
        )
    return Paths(tuple(paths), times.unit, times.start, table.unit(at))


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


def _header_times(table: Table) -> dict[int, tuple[float, str | None]]:
    found = {}
    for at, header in enumerate(table._grid.layout.header):
        written = re.fullmatch(r"(\d+(?:\.\d\d?)?) ?(\D*)", re.sub(r"(?<=\d) (?=\d{3})", "", header))
        if written and (not written[2] or unit_named(written[2]) in TIME_UNITS):
            found[at] = (float(written[1]), unit_named(written[2]))
    return found


def _is_transposed(table: Table) -> bool:
    """A row for each unit and a column for each time, as in LM-80 reports."""
    timed = table._columns.time is not None or table._with_role("time")
    return not timed and len(_header_times(table)) > 1


def _transposed(table: Table, named: int) -> Paths:
    headed = dict(sorted(_header_times(table).items(), key=lambda item: item[1][0]))
    units = {unit for _, unit in headed.values() if unit} or {unit_named(table._columns.time_unit or "")}
    if len(units) > 1:
        raise DataError(f"{table.name}: the times in the header are in different units; use one")
    unit, factor = TIME_UNITS.get(units.pop() or "", (None, 1.0))
    for at in range(min(headed), max(headed)):
        if at not in headed:
            raise DataError(f"{table.name}: the header {table.header[at]!r} is not a time such as 1000 h")
    time = np.array([time for time, _ in headed.values()]) * factor
    values = np.column_stack([table.numbers(at) for at in headed])
    temperature, group = table._find("temperature", "temperature"), table._find("group", "group", (named,))
    celsius = None if temperature is None else table._celsius(temperature)
    groups = [None] * len(table) if group is None else table.texts(group)
    paths = (
        UnitPath(
            name, time, values[row], None if celsius is None else _mean(celsius[row : row + 1]), groups[row]
        )
        for row, name in enumerate(table.texts(named))
    )
    return Paths(tuple(paths), unit)
