"""Times whose cell says more than a number: "2000+" and ">2000", "<168" and "500-1000"."""

import re
from dataclasses import replace

import numpy as np

from analysis.files._headers import TIME_UNITS
from analysis.files._numbers import is_number
from analysis.files._results import Floats
from analysis.files._sheet import Sheet
from analysis.files._spans import Spans, times_of
from analysis.files._times import kind_of
from analysis.files._vocabulary import mentions

_SURVIVOR = re.compile(r"> ?(\d.*)|(\d.*?) ?\+")
_BEFORE = re.compile(r"(?:<=?|≤) ?(\d.*)")
_BETWEEN = re.compile(r"(\d[\d.,' ]*?) ?(?:-|–|—|to|\.\.\.?|…) ?(\d.*)")

_Cell = tuple[str, str | None]  # the lower time, and the upper one unless the unit survived


def strip_bounds(sheet: Sheet) -> dict[int, list[_Cell]]:
    """Leave one number in each such cell, so that its column is found like any other, and return the bounds."""
    found = {}
    for at in range(len(sheet.header)):
        if at in sheet.grid.cut_short or sheet.peek(at) is not None:
            continue
        cells = {text: _bounds(text, ranges=_is_called_time(sheet, at)) for text in sheet.distinct(at)}
        marked = any(lower != upper for lower, upper in cells.values())
        if marked and all(is_number(each) for cell in cells.values() for each in cell if each is not None):
            found[at] = [cells.get(text, ("", "")) for text in sheet.texts(at)]
            _write(sheet, at, [upper or lower for lower, upper in found[at]])
    return found


def with_bounds(sheet: Sheet, spans: Spans, stripped: dict[int, list[_Cell]]) -> Spans:
    """Give the spans what the cells of their last column said before they were stripped."""
    at = spans.columns[-1]
    if at not in stripped:
        return spans
    survived = np.array([upper is None for _, upper in stripped[at]])
    ranged = np.array([upper not in (None, lower) for lower, upper in stripped[at]])
    lower = np.where(survived, spans.upper, spans.lower)
    if ranged.any():
        starts = _starts(sheet, at, stripped[at])
        sheet.require(at, ~(starts > spans.upper), "ends an interval that begins later")
        lower = np.where(ranged, starts, lower)
    upper = np.where(survived, np.inf, spans.upper)
    return replace(spans, lower=lower, upper=upper, intervals=spans.intervals or bool(ranged.any()))


def _starts(sheet: Sheet, at: int, cells: list[_Cell]) -> Floats:
    ends = list(sheet.texts(at))
    # "500-1000 h" has its unit only at the end.
    units = [re.sub(r"^[\d.,' ]*", " ", end).rstrip() for end in ends]
    _write(
        sheet,
        at,
        [
            lower if lower == end else lower + unit
            for (lower, _), end, unit in zip(cells, ends, units, strict=True)
        ],
    )
    starts = times_of(sheet, at)[0]
    _write(sheet, at, ends)
    return starts


def _bounds(text: str, *, ranges: bool) -> _Cell:
    if found := _SURVIVOR.fullmatch(text):
        return found[1] or found[2], None
    if ranges and (found := _BEFORE.fullmatch(text)):
        return "0", found[1]
    if ranges and not is_number(text) and (found := _BETWEEN.fullmatch(text)):
        return found[1], found[2]
    return text, text


def _is_called_time(sheet: Sheet, at: int) -> bool:
    """Say whether a column is named as a time. Under any other header, "1-2" may be an LED's name."""
    header = sheet.header[at]
    flagged = sheet.flags.time not in (None, "none") and sheet.index(sheet.flags.time or "") == at
    worded = (
        sheet.unit(at) in TIME_UNITS or mentions(header, "time", "cycles") or "interval" in header.lower()
    )
    return (flagged or worded) and kind_of(sheet, at) == "number" and "date" not in header.lower()


def _write(sheet: Sheet, at: int, texts: list[str]) -> None:
    rest = iter(texts)
    sheet.edit(at, lambda cells: np.array([next(rest).encode() for _ in cells]))
