"""The times of a life table: one column, two that bound each failure, or two dates."""

import re
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from analysis._errors import DataError
from analysis.files._cells import free_numbers, is_index, is_whole
from analysis.files._headers import TIME_UNITS
from analysis.files._results import HOURS, Floats
from analysis.files._sheet import Sheet
from analysis.files._times import dated_s, elapsed, find_time, kind_of
from analysis.files._vocabulary import mentions

_NOT_TIMES = ("failed", "censored", "status", "censoring", "failures", "survivors", "counter")


@dataclass(frozen=True)
class Spans:
    """Each row's bounds as if it had failed, and the columns that they came from."""

    lower: Floats
    upper: Floats
    unit: str | None
    columns: tuple[int, ...]
    intervals: bool = False


def read_spans(sheet: Sheet, *, names_intervals: bool) -> Spans:
    """Read intervals in preference to times. `names_intervals` says that the status column speaks of them."""
    flags, taken = sheet.flags, tuple(sheet.roles)
    low, high = sheet.find("lower", "lower", taken), sheet.find("upper", "upper", taken)
    by_time = flags.time is not None and flags.lower is None and flags.upper is None
    dated = any(at is not None and kind_of(sheet, at) == "date" for at in (low, high))
    if None in (low, high) and not (by_time or dated or "none" in (flags.lower, flags.upper)):
        low, high = _pair(sheet, low, high, names_intervals=names_intervals)
    if low is not None and high is not None and not by_time and not dated:
        return _intervals(sheet, low, high)
    time = find_time(sheet, "life", (*taken, *(() if by_time else (low, high))), "--lower and --upper")
    if time is None and dated and low is not None and high is not None:
        hours = (dated_s(sheet, high)[0] - dated_s(sheet, low)[0]) / 3600
        sheet.require(high, hours >= 0, "is before the row's start")
        sheet.use("start", low)
        return Spans(hours, hours.copy(), "h", (low, sheet.use("end", high)))
    if {flags.lower, flags.upper} - {None, "none"} and (low is None or high is None):
        raise DataError(f"{sheet.name}: an interval needs both --lower and --upper")
    return _one_time(sheet, _only_time(sheet, low) if time is None else time)


def _one_time(sheet: Sheet, time: int) -> Spans:
    if kind_of(sheet, time) == "date":
        cause = "is a date, but a life is a span of time; name the start and end dates"
        raise sheet.fault(time, 0, f"{cause} with --lower and --upper")
    times, unit = times_of(sheet, sheet.use("time", time))
    return Spans(times, times.copy(), unit, (time,))


def times_of(sheet: Sheet, at: int) -> tuple[Floats, str | None]:
    """Read a column of spans of time, whose unit may have a column of its own."""
    if re.match(r"(?i)(ln|lg|log ?10|log(?= ?\())(?![a-z])", sheet.header[at]):
        raise DataError(
            f"{sheet.name}: {sheet.header[at]!r} seems to be a logarithm; give the times themselves"
        )
    times, unit = elapsed(sheet, at)
    sheet.require(at, ~(times < 0), "is negative")
    if unit is None and (units := sheet.units_column(TIME_UNITS)):
        pairs = [TIME_UNITS[own] for own in units]
        unit = pairs[0][0]
        times = times * [factor * HOURS[own] / HOURS[unit] for own, factor in pairs]
    return times, unit


def are_chained(lower: Floats, upper: Floats) -> bool:
    """Say whether two columns look like inspections: what ends one row's interval begins another's."""
    starts, ends = set(lower[lower > 0].tolist()), set(upper[np.isfinite(upper) & (upper > lower)].tolist())
    shared = len(starts & ends)
    return _are_ordered(lower, upper) and shared > 1 and 2 * shared >= len(starts)


def _are_ordered(lower: Floats, upper: Floats) -> bool:
    filled = ~(np.isnan(lower) & np.isnan(upper))
    return bool(filled.all() and not ((upper < lower) & (upper != 0)).any() and (upper > lower).any())


def _pair(
    sheet: Sheet, low: int | None, high: int | None, *, names_intervals: bool
) -> tuple[int | None, int | None]:
    """Find bounds whose headers are not the usual ones: two signs of three must agree."""
    numbers = {
        at: values
        for at, values in free_numbers(sheet).items()
        if sheet.unit(at) in (None, *TIME_UNITS) and not is_index(values) and kind_of(sheet, at) == "number"
    }
    scores = {}
    for a, b in permutations(list(numbers)[:30], 2):
        if low in (None, a) and high in (None, b) and _are_ordered(numbers[a], numbers[b]):
            worded = mentions(sheet.header[a], "lower") + mentions(sheet.header[b], "upper")
            chained = are_chained(numbers[a], numbers[b])
            overlap = np.nanmax(numbers[a]) >= np.nanmin(numbers[b])
            scores[a, b] = worded + chained + (names_intervals and bool(overlap))
    best = [pair for pair, score in scores.items() if score == max(scores.values()) and score > 1]
    return best[0] if len(best) == 1 else (low, high)


def _only_time(sheet: Sheet, low: int | None) -> int:
    """Take the one column of numbers that is left when those that look like something else are set aside."""
    others = {low, *(at for role in _NOT_TIMES for at in sheet.with_role(role))}
    free = [at for at in sheet.free() if at not in others and sheet.is_numeric(at)]
    bare = [at for at in free if not sheet.unit(at)]
    worded = [at for at in bare if mentions(sheet.header[at], "time")]
    unlike = [at for at in bare if not _is_small_numbers(sheet, at)] if any(sheet.grid.layout.header) else []
    for found in (bare if len(free) == 1 else [], worded, unlike if bare == free else []):
        if len(found) == 1:
            return found[0]
    bare_pairs = sheet.grid.layout.header == ("", "") and sheet.grid.delimiter == ","
    raise DataError(
        f"{sheet.name} has no column of times to failure among {sheet.listed(free)}; "
        "name it with --time, or name intervals with --lower and --upper"
        + ("; if each line is one number, give --decimal comma" if bare_pairs else "")
    )


def _is_small_numbers(sheet: Sheet, at: int) -> bool:
    values = sheet.peek(at)
    if values is None or len(values) < 4:
        return False
    return is_index(values) or (is_whole(values) and (values == 1).sum() > 1)


def _intervals(sheet: Sheet, low: int, high: int) -> Spans:
    lower, unit = times_of(sheet, sheet.use("lower time", low))
    upper, upper_unit = times_of(sheet, sheet.use("upper time", high))
    if unit and upper_unit:
        upper = upper * (HOURS[upper_unit] / HOURS[unit])
    unit = unit or upper_unit
    unbounded = np.isnan(lower) & np.isnan(upper)
    time = sheet.find("life", "time", tuple(sheet.roles))
    if time is not None and (unbounded.any() or unit is None):
        times, time_unit = times_of(sheet, sheet.use("time", time) if unbounded.any() else time)
        times = times * (HOURS[time_unit] / HOURS[unit] if unit and time_unit else 1)
        lower, upper = np.where(unbounded, times, lower), np.where(unbounded, times, upper)
        unit = unit or time_unit
    sheet.require(low, ~(np.isnan(lower) & np.isnan(upper)), "is empty, and so is the row's upper time")
    sheet.require(low, ~np.isposinf(lower), "is no time")
    lower = np.nan_to_num(lower, nan=0.0)
    upper = np.where(np.isnan(upper) | (upper == 0), np.inf, upper)
    sheet.require(high, upper >= lower, "is below the row's lower time")
    return Spans(lower, upper, unit, (low, high), intervals=True)
