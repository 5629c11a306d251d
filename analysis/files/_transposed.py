"""A row for each unit and a column for each time or date, as in LM-80 reports and most lab books."""

import re
from itertools import pairwise

import numpy as np

from analysis._errors import DataError
from analysis.files._dates import is_date
from analysis.files._grid import Grid
from analysis.files._headers import TIME_UNITS, unit_named
from analysis.files._layout import Layout
from analysis.files._numbers import is_number
from analysis.files._results import Paths, UnitPath
from analysis.files._sheet import Sheet
from analysis.files._times import Times, read_times
from analysis.files._values import mean


def is_transposed(sheet: Sheet) -> bool:
    timed = sheet.flags.time is not None or sheet.with_role("time")
    found = _timed_columns(sheet)
    return not timed and (len(found) > 1 or any(not sheet.header[at].isdecimal() for at in found))


def transposed(sheet: Sheet, named: int) -> Paths:
    found = _timed_columns(sheet)
    for at in range(found[0] - 1, len(sheet.header)):  # "initial" and "final" stand at either end
        stray = at not in (-1, named, *found) and not sheet.headings[at].known and sheet.is_numeric(at)
        if stray and sheet.unit(at) in (None, *TIME_UNITS):
            raise DataError(f"{sheet.name}: the header {sheet.header[at]!r} is not a time such as 1000 h")
    times = _times(sheet, found)
    order = np.argsort(times.values, kind="stable")
    for earlier, later in pairwise(order):
        if times.values[earlier] == times.values[later]:
            raise DataError(f"{sheet.name} has two columns for {sheet.header[found[later]]!r}; delete one")
    values = np.column_stack([sheet.numbers(found[at]) for at in order])
    temperature, group = sheet.find("temperature", "temperature"), sheet.find("group", "group", (named,))
    celsius = None if temperature is None else sheet.celsius(temperature)
    groups = [None] * len(sheet) if group is None else sheet.texts(group)
    paths = (
        UnitPath(
            name,
            times.values[order],
            values[row],
            None if celsius is None else mean(celsius[row : row + 1]),
            groups[row],
        )
        for row, name in enumerate(_names(sheet, named, (group, temperature)))
    )
    return Paths(tuple(paths), times.unit, times.start)


def _timed_columns(sheet: Sheet) -> list[int]:
    def is_time(header: str) -> bool:
        suffix = re.sub(r"^[\d .,']*", "", header)
        return is_date(header) or (is_number(header) and (not suffix or unit_named(suffix) in TIME_UNITS))

    return [at for at, header in enumerate(sheet.grid.layout.header) if is_time(header)]


def _times(sheet: Sheet, found: list[int]) -> Times:
    """The headers are stood on end, to be read like any column of times."""
    grid = Grid(sheet.name, Layout(("time",), (), ()), sheet.grid.delimiter)
    row = len(sheet.grid.layout.titles)
    # No test is read to a thousandth of an hour, so "1,000 h" and "1.000 h" are both a thousand.
    cells = [re.sub(r"^([1-9]\d*)[.,](\d{3})(?![\d.,])", r"\1\2", sheet.header[at]) for at in found]
    grid.add_rows((row, [cell]) for cell in cells)
    return read_times(Sheet(grid, sheet.flags), 0)


def _names(sheet: Sheet, named: int, outer: tuple[int | None, ...]) -> list[str]:
    """Units are often numbered afresh in each group, or at each temperature."""
    names = list(sheet.texts(named))
    sheet.require(
        named, np.array([bool(name) for name in names]), "is empty, and a row needs its unit's name"
    )
    for at in outer:
        if at is not None and len(set(names)) < len(names):
            names = [f"{label}/{name}" for label, name in zip(sheet.texts(at), names, strict=True)]
    first: dict[str, int] = {}
    unique = np.array([first.setdefault(name, row) == row for row, name in enumerate(names)])
    sheet.require(named, unique, "has a row already; delete one, or tell the units apart with --group")
    return names
