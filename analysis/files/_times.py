"""A table's time axis: elapsed numbers, clock times, dates, or a date and a clock side by side."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files import _dates
from analysis.files._headers import CLOCKS, DATES, TIME_UNITS, unit_named
from analysis.files._numbers import BadCell
from analysis.files._results import HOURS, Floats
from analysis.files._sheet import Sheet
from analysis.files._text import warn

_ORDERS = ("dmy", "mdy", "ymd")
_SERIAL = (3e4, 6e4)  # 1982 to 2064, in days from 1900
_SERIAL_OF_1970 = 25569
_EPOCH_S = (6e8, 4e9)  # 1989 to 2096: no test lasts so many seconds
_LABVIEW_S = 3e9  # above this it is 1999 or later by LabVIEW's count from 1904, rather than 2065 by Unix's
_FROM_1904_S = 2_082_844_800


@dataclass(frozen=True)
class Times:
    """Each row's time, and the columns that it was read from."""

    values: Floats
    unit: str | None
    columns: tuple[int, ...]
    start: datetime | None = None
    clock: bool = False  # written as dates or as h:mm:ss
    calendar_h: Floats | None = None  # since `start`, where the values are not dates themselves


def find_time(sheet: Sheet, role: str, taken: tuple[int | None, ...] = (), or_else: str = "") -> int | None:
    """Find the column of times by its name, or else by its unit, or else as the first that holds dates."""
    at = sheet.find(role, "time", taken)
    if sheet.flags.time is not None:
        return at
    # "Measured" may head the readings, so like a date it gives way to a column of hours.
    if at is not None and kind_of(sheet, at) != "date" and sheet.headings[at].stem != "measured":
        return at
    free = [at for at in range(len(sheet.header)) if at not in taken]
    timed = [at for at in free if sheet.unit(at) in TIME_UNITS]
    if at is not None:  # hours under test say more than the calendar
        hours = [other for other in timed if sheet.headings[other].stem in ("", *CLOCKS) and other != at]
        return hours[0] if hours else at
    if len(timed) > 1 and not all(_is_same_time(sheet, timed[0], other) for other in timed[1:]):
        remedy = "choose with --time" + (f", or name an interval with {or_else}" if or_else else "")
        raise DataError(f"{sheet.name}: the time may be any of {sheet.listed(timed)}; {remedy}")
    timed.sort(key=lambda at: sheet.unit(at) != "h")
    return next(iter(timed or [at for at in free if kind_of(sheet, at) != "number"]), None)


def _is_same_time(sheet: Sheet, at: int, other: int) -> bool:
    """Say whether two columns give one time in different units, to within their rounding."""
    hours = []
    for column in (at, other):
        unit, factor = TIME_UNITS[sheet.unit(column) or ""]
        if (values := sheet.peek(column)) is None:
            return False
        hours.append(values * factor * HOURS[unit])
    differ = sheet.unit(at) != sheet.unit(other)
    return differ and bool(np.abs(hours[0] - hours[1]).max() <= 0.01 * np.abs(hours[0]).max())


def kind_of(sheet: Sheet, at: int) -> str:
    """Whether most of the first cells are a "date", a "clock" time or a "number"."""
    sample = sheet.sample(at)[:25]
    if sheet.unit(at) is None and 2 * sum(map(_dates.is_compact_date, sample)) > len(sample):
        stem = sheet.headings[at].stem
        if stem in DATES or (stem in CLOCKS and len(sample[0]) >= 12):
            return "date"
    if 2 * sum(map(_dates.is_moment, sample)) <= len(sample):
        return "number"
    return "date" if any(_dates.is_date(text) or _dates.is_compact_date(text) for text in sample) else "clock"


def read_times(sheet: Sheet, at: int) -> Times:
    """Read a column of times of any kind. Every row must have one."""
    kind = kind_of(sheet, at)
    if kind == "number":
        values, unit = elapsed(sheet, at)
        sheet.require(at, ~np.isnan(values), "is empty, and a row needs its time")
        sheet.require(at, np.isfinite(values), "is not a time")
        return _as_dates(sheet, at, values, unit) or Times(values, unit, (at,))
    date, clock = _date_and_clock(sheet, at, kind)
    if date is None:
        return Times(_clock_s(sheet, at, _unit(sheet, at)) / 3600, "h", (at,), clock=True)
    seconds, aware = dated_s(sheet, date, clock)
    columns = (date,) if clock is None else (date, clock)
    return _since_first(seconds + _fraction_s(sheet), columns, aware=aware)


def _as_dates(sheet: Sheet, at: int, values: Floats, unit: str | None) -> Times | None:
    """Read numbers that are dates: Unix's or LabVIEW's seconds, or a spreadsheet's days."""
    if sheet.headings[at].stem not in (*CLOCKS, *DATES):
        return None
    for per_s in (1, 1000) if unit in (None, "s") else ():
        if _EPOCH_S[0] < values.min() / per_s and values.max() / per_s < _EPOCH_S[1]:
            shift_s = _FROM_1904_S if values.min() / per_s > _LABVIEW_S else 0
            return _since_first(values / per_s - shift_s + _fraction_s(sheet), (at,), aware=True)
    if unit not in (None, "d") or not _SERIAL[0] < values.min() <= values.max() < _SERIAL[1]:
        return None
    if unit is None:
        raise sheet.fault(at, 0, "looks like a spreadsheet's count of days; if it is, give --time-unit d")
    seconds = np.round((values - _SERIAL_OF_1970) * 86400, 2)
    if sheet.flags.timezone is None:
        return _since_first(seconds, (at,), aware=False)
    try:
        return _since_first(_dates.to_utc(seconds, _zone(sheet.flags.timezone)), (at,), aware=True)
    except BadCell as bad:
        raise sheet.fault(at, bad.index, bad.cause) from None


def _fraction_s(sheet: Sheet) -> Floats | float:
    if sheet.grid.layout.fraction is None:
        return 0.0
    at, unit_s = sheet.grid.layout.fraction
    return np.nan_to_num(sheet.numbers(sheet.use("time", at))) * unit_s


def with_calendar(sheet: Sheet, times: Times) -> Times:
    """Add the dates that stand beside elapsed times. No analysis rests on them, so they may be unreadable."""
    dated = [at for at in sheet.with_role("time") if kind_of(sheet, at) == "date"]
    if times.start is not None or not dated:
        return times
    try:
        calendar = read_times(sheet, dated[0])
    except DataError as error:
        if sheet.flags.strict_dates:
            raise
        warn(f"the dates were left aside: {error}")
        return times
    sheet.roles |= dict.fromkeys(calendar.columns, "date")
    return replace(times, start=calendar.start, calendar_h=calendar.values)


def elapsed(sheet: Sheet, at: int) -> tuple[Floats, str | None]:
    """Spans of time and their unit; nan where a cell is empty."""
    if kind_of(sheet, at) == "clock":
        return _clock_s(sheet, at, _unit(sheet, at)) / 3600, "h"
    values = sheet.numbers(at)
    unit = _unit(sheet, at)
    if unit is None:
        return values, None
    return values * TIME_UNITS[unit][1], TIME_UNITS[unit][0]


def dated_s(sheet: Sheet, date: int, clock: int | None = None) -> tuple[Floats, bool]:
    """Seconds from 1970, and whether they are UTC."""
    seconds, has_offset = _in_order(sheet, date)
    if clock is not None:
        seconds += _clock_s(sheet, clock, "h")
    if sheet.flags.timezone is None:
        cause = "differs from the first row in having a UTC offset or none; give --timezone"
        sheet.require(date, has_offset == has_offset[0], cause)
        return seconds, bool(has_offset[0])
    naive = np.flatnonzero(~has_offset)
    try:
        seconds[naive] = _dates.to_utc(seconds[naive], _zone(sheet.flags.timezone))
    except BadCell as bad:
        raise sheet.fault(date if clock is None else clock, int(naive[bad.index]), bad.cause) from None
    return seconds, True


def forward(sheet: Sheet, times: Times) -> slice:
    """The rows in order of time. A log may run newest first, but a time that steps back is damage."""
    steps = np.diff(times.values)
    if (steps >= 0).all():
        return slice(None)
    if (steps <= 0).all():
        return slice(None, None, -1)
    remedy = "if the rows are of several LEDs, name their column with --unit; else put them in order of time"
    if times.clock and times.start is not None and times.start.tzinfo is None:
        remedy = f"if the clocks went back, give --timezone; else {remedy}"
    elif times.clock and times.start is None:
        remedy = "a log that passes midnight needs its dates"
    raise sheet.fault(
        times.columns[-1], int((steps < 0).argmax()) + 1, f"is earlier than the row above; {remedy}"
    )


def _unit(sheet: Sheet, at: int) -> str | None:
    written, given = sheet.unit(at), sheet.flags.time_unit
    written = written if written in TIME_UNITS else None
    if given is None:
        return written
    if unit_named(given) not in TIME_UNITS:
        raise DataError(f"--time-unit is s, min, h or d, not {given!r}")
    if written not in (None, unit_named(given)):
        raise DataError(f"{sheet.name}: {sheet.header[at]!r} is in {written}, but --time-unit says {given}")
    return unit_named(given)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo("UTC" if name.upper() == "UTC" else name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise DataError(f"--timezone {name} is not known; give a name such as Europe/Prague or UTC") from None


def _since_first(seconds: Floats, columns: tuple[int, ...], *, aware: bool) -> Times:
    first = float(seconds.min())
    start = _dates.moment(first)
    hours = np.round(seconds - first, 6) / 3600
    return Times(hours, "h", columns, start if aware else start.replace(tzinfo=None), clock=True)


def _date_and_clock(sheet: Sheet, at: int, kind: str) -> tuple[int | None, int | None]:
    """Many loggers write the date and the time of day in neighbouring columns."""
    for other in (at - 1, at + 1):
        if 0 <= other < len(sheet.header) and {kind, kind_of(sheet, other)} == {"date", "clock"}:
            date, clock = (at, other) if kind == "date" else (other, at)
            of_day = sheet.headings[clock].stem in (*CLOCKS, "") or not sheet.headings[clock].known
            if of_day and not any(":" in text for text in sheet.sample(date)):
                return date, clock
    return (at if kind == "date" else None), None


def _clock_s(sheet: Sheet, at: int, two_parts: str | None) -> Floats:
    parts: list[Floats] = []
    try:
        for cells in sheet.blocks(at):
            parts.append(_dates.parse_clocks(cells, two_parts=two_parts))
    except BadCell as bad:
        raise sheet.fault(at, sum(map(len, parts)) + bad.index, bad.cause) from None
    return np.concatenate(parts)


def _in_order(sheet: Sheet, at: int) -> tuple[Floats, NDArray[np.bool_]]:
    """The dates under the one order of day and month that fits them all."""
    given = sheet.flags.date_order and sheet.flags.date_order.lower()
    if given and given not in _ORDERS:
        raise DataError(f"--date-order is dmy, mdy or ymd, not {given!r}")
    first = sheet.sample(at)[0]
    orders: tuple[str, ...] = _ORDERS
    if given:
        orders = (given,)
    elif re.match(r"\d{4}", first):
        orders = _ORDERS[:2]
    elif re.match(r"\d\d?\. ?\d\d?\. ?\d{4}", first):
        orders = ("dmy",)  # no land writes the month first with points
    elif re.match(r"\d\d?[- ][A-Za-z]|\d\d?\D\d\d?\D\d{4}|\d\D|\d\d\D\d\D", first):
        orders = _ORDERS[:2]
    parts: list[_dates.Dated] = []
    done = 0
    for cells in sheet.blocks(at):
        try:
            parts.append(_dates.parse_dates(cells, orders))
        except BadCell as bad:
            raise sheet.fault(at, done + bad.index, bad.cause) from None
        done += len(cells)
    readings = {order: np.concatenate([part.by_order.pop(order) for part in parts]) for order in orders}
    fitting = [order for order in orders if not np.isnan(readings[order]).any()]
    if not fitting:
        best = min(orders, key=lambda order: np.isnan(readings[order]).sum())
        cause = f"is not a possible date and time in the order {best}; mend it, or give --date-order"
        sheet.require(at, ~np.isnan(readings[best]), cause)
    chosen = _order_of_start(sheet, {order: readings[order] for order in fitting})
    for other in () if chosen else fitting[1:]:
        choices = " or ".join(f"--date-order {order}" for order in fitting)
        cause = f"is ambiguous: no date in the file shows the order of day and month; give {choices}"
        sheet.require(at, readings[other] == readings[fitting[0]], cause)
    return readings[chosen or fitting[0]], np.concatenate([part.has_offset for part in parts])


def _order_of_start(sheet: Sheet, readings: dict[str, Floats]) -> str | None:
    """Return the order under which the first row agrees with the start that the logger's preamble gives."""
    if (began := sheet.grid.layout.began_mdy) is None:
        return None
    start = _dates.parse_dates(np.array([began.encode()]), ("mdy",)).by_order["mdy"][0]
    order = min(readings, key=lambda order: abs(readings[order][0] - start))
    return order if abs(readings[order][0] - start) < 2 * 86400 else None
