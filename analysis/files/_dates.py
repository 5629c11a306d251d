"""Dates and clock times, a block of cells at a time.

A log holds millions of dates in a handful of shapes ("00/00/0000 00:00:00"). Each shape is parsed once,
and the digits of all the cells that have it are then read together.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from analysis.files._numbers import BadCell, Cells, matrix
from analysis.files._results import Floats

_CLOCK = (
    r"(?P<hour>\d+):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"(?P<zone>z|utc|gmt)?(?:(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?)?"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<gap>[-/]|\. ?| )(?P<b>\d\d?|[a-z]{3,9})"
    r"(?:[-/]|[.,]? ?)(?<=\D)(?P<c>\d{1,4})\.?"
    rf"(?:(?:,? +|t|_){_CLOCK} ?{_ZONE})?",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(  # 20260331T140500
    r"(?P<a>\d{4})(?P<b>\d\d)(?P<c>\d\d)(?:[t _-]?(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)?"
    rf"(?:[.,](?P<fraction>\d{{1,9}}))?(?P<half>){_ZONE})?",
    re.IGNORECASE | re.ASCII,
)
_DAYS = r"(?P<days>\d+)(?: days?,? |[.:d] ?(?=\d+:\d\d:\d\d(?:[.,]\d+|:\d{3})?$))"
_DURATION = re.compile(rf"(?:{_DAYS})?{_CLOCK}", re.IGNORECASE | re.ASCII)
_MINUTES_ONLY = re.compile(r"\d\d:\d\d[.,]\d")
_MONTHS = "january february march april may june july august september october november december"
_SHAPE = bytes.maketrans(b"123456789", b"000000000")

Ints = NDArray[np.int64]


def is_date(text: str) -> bool:
    found = _DATE.fullmatch(text)
    if not found:
        return False
    words = [part for part in found.group("a", "b") if part.isalpha()]
    return (
        all(map(_month, words)) and (bool(words) or found["gap"] != " ") and len(found["a"] + found["c"]) > 2
    )


def is_compact_date(text: str) -> bool:
    """Say whether a text is a date such as 20260331. That is also a number, and only its header can tell."""
    return bool(_COMPACT.fullmatch(text) and re.match(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", text))


def is_moment(text: str) -> bool:
    if is_compact_date(text) and not text.replace(".", "").replace(",", "").isdecimal():
        return True
    return is_date(text) or bool(_DURATION.fullmatch(text) or _MINUTES_ONLY.fullmatch(text))


@dataclass(frozen=True)
class Dated:
    """A block's dates in seconds from 1970 on their own clock, under each order; nan where that cannot be."""

    by_order: dict[str, Floats]
    has_offset: NDArray[np.bool_]  # these are in UTC


def parse_dates(cells: Cells, orders: tuple[str, ...]) -> Dated:
    dated = Dated({order: np.full(len(cells), np.nan) for order in orders}, np.zeros(len(cells), bool))
    for shape, where, digits in _by_shape(cells):
        found = _DATE.fullmatch(shape) if is_date(shape) else _COMPACT.fullmatch(shape)
        if not found:
            raise BadCell(int(where[0]), "is not a date such as 2026-03-31 14:05:00" if shape else "is empty")
        seconds = _clock_s(found, digits)
        seconds[seconds > 86400] = np.nan
        if found["sign"]:
            offset = _field(found, "zh", digits) * 3600 + _field(found, "zm", digits) * 60
            seconds -= offset if found["sign"] == "+" else -offset
        dated.has_offset[where] = bool(found["zone"] or found["sign"])
        days: dict[str, Floats] = {}
        for order in orders:
            fields = _fields(found, order)
            if fields not in days:
                days[fields] = _days(found, fields, digits)
            dated.by_order[order][where] = days[fields] * 86400 + seconds
    return dated


def parse_clocks(cells: Cells, *, two_parts: str | None) -> Floats:
    """Read clock times as seconds. `two_parts` says what 12:30 starts with, "h" or "min", where that is known."""
    seconds = np.full(len(cells), np.nan)
    for shape, where, digits in _by_shape(cells):
        found = _DURATION.fullmatch(shape)
        if _MINUTES_ONLY.fullmatch(shape):
            raise BadCell(
                int(where[0]),
                "has only minutes and seconds: a spreadsheet has saved the file and destroyed its dates "
                "and hours. Use the instrument's original file",
            )
        if not found:
            raise BadCell(int(where[0]), "is not a time such as 14:05:00" if shape else "is empty")
        seconds[where] = _field(found, "days", digits) * 86400 + _clock_s(found, digits)
        if not found["second"] and not found["half"] and two_parts != "h":
            if two_parts != "min":
                cause = "may be hours and minutes, or minutes and seconds; give --time-unit h or min"
                raise BadCell(int(where[0]), cause)
            seconds[where] /= 60
    if np.isnan(seconds).any():
        raise BadCell(int(np.isnan(seconds).argmax()), "is not a time that a clock can show")
    return seconds


def to_utc(local_s: Floats, zone: ZoneInfo) -> Floats:
    """Turn local times into UTC.

    Where the clocks went back, the order of the rows tells the hour's first passing from its second.
    """
    quarters, which = np.unique(local_s // 900, return_inverse=True)
    walls = [moment(quarter * 900).replace(tzinfo=zone) for quarter in quarters.tolist()]
    first, second = (
        np.array([(wall.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for wall in walls])[
            which
        ]
        for fold in (0, 1)
    )
    if (first < second).any():
        cause = f"never was in {zone.key}, where the clocks went forward; give the right --timezone"
        raise BadCell(int((first < second).argmax()), f"{cause}, or UTC for a clock that is never changed")
    twice = np.flatnonzero(first > second)
    for night in np.split(twice, np.flatnonzero(np.abs(np.diff(local_s[twice])) > 86400) + 1):
        back = np.flatnonzero(
            np.diff(local_s[night]) <= 0 if len(night) == 2 else np.diff(local_s[night]) < 0
        )
        if len(night) and len(back) != 1:
            cause = f"came twice in {zone.key}, where the clocks went back, and the rows do not show which"
            raise BadCell(int(night[0]), f"{cause}; add its offset, such as +01:00, or give --timezone UTC")
        if len(night):
            first[night[back[0] + 1 :]] = second[night[back[0] + 1 :]]
    utc_s: Floats = local_s - first
    return utc_s


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)


def _by_shape(cells: Cells) -> Iterator[tuple[str, Ints, NDArray[np.uint8]]]:
    if cells.dtype.kind != "S":
        cells = cells.astype("S64")  # no date is as long, so a cell that is cut is still refused
    shapes = np.frombuffer(cells.tobytes().translate(_SHAPE), cells.dtype)
    left = np.arange(len(cells))
    while len(left):
        same = shapes[left] == shapes[left[0]]
        yield shapes[left[0]].decode("latin-1"), left[same], matrix(cells[left[same]])
        left = left[~same]


def _month(word: str) -> int:
    return next((n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(word.lower())), 0)


def _field(found: re.Match[str], name: str, digits: NDArray[np.uint8]) -> Ints:
    value = np.zeros(len(digits), np.int64)
    if found[name] and found[name].isalpha():
        return value + _month(found[name])
    for at in range(*found.span(name)):
        value = value * 10 + (digits[:, at] - ord("0"))
    return value


def _clock_s(found: re.Match[str], digits: NDArray[np.uint8]) -> Floats:
    hour, minute, second = (_field(found, name, digits) for name in ("hour", "minute", "second"))
    possible = (minute < 60) & (second <= 60)
    if found["half"]:
        possible &= hour <= 12
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    fraction = _field(found, "fraction", digits) / 10.0 ** len(found["fraction"] or "")
    return np.where(possible, hour * 3600 + minute * 60 + second + fraction, np.nan)


def _fields(found: re.Match[str], order: str) -> str:
    """Which of the date's three parts are its year, month and day. A shape may leave no choice."""
    if len(found["a"]) == 4 and found["a"].isdigit():
        return "abc"
    if found["a"].isalpha():
        return "cab"
    if found["b"].isalpha():
        return "abc" if order == "ymd" and len(found["c"]) < 4 else "cba"
    return {"dmy": "cba", "mdy": "cab", "ymd": "abc"}[order]


def _days(found: re.Match[str], fields: str, digits: NDArray[np.uint8]) -> Floats:
    year, month, day = (_field(found, name, digits) for name in fields)
    if len(found[fields[0]]) == 2:
        year = year + np.where(year < 70, 2000, 1900)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    next_months = months + np.timedelta64(1, "M")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, next_months))
    possible = (year >= 1800) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    return np.where(possible & (day <= following - first), first + day - 1, np.nan)
