"""A row for each unit and a column for each time or date, as in LM-80 reports and most lab books."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from analysis._errors import DataError
from analysis.files._dates import is_date
from analysis.files._grid import Grid
from analysis.files._headers import TIME_UNITS, Heading
from analysis.files._layout import Layout
from analysis.files._lm80 import PROGRAM, in_condition, names_a_condition, time_in
from analysis.files._results import Paths, UnitPath
from analysis.files._sheet import Sheet
from analysis.files._stresses import find_stress
from analysis.files._times import Times, read_times
from analysis.files._unused import doubt_readings
from analysis.files._values import mean
from analysis.files._vocabulary import mentions

_MOST_COLOUR_SHIFT = 0.05  # in Δu′v′


def is_transposed(sheet: Sheet, named: int | None) -> bool:
    """Say whether the times stand in the header. Bare numbers do so only beside a column of names."""
    found = _timed_columns(sheet)
    if sheet.flags.time is not None or any(at not in found for at in sheet.with_role("time")):
        return False
    worded = [at for at in found if not sheet.header[at].isdecimal()]
    if named is not None or sheet.grid.layout.program == PROGRAM:
        return len(found) > 1 or bool(worded)
    if any(sheet.unit(at) in TIME_UNITS for at in range(len(sheet.header)) if at not in found):
        return False
    bare = [int(sheet.header[at]) for at in found if at not in worded]
    return len(worded) > 1 or (len(found) > 2 and all(number % 500 == 0 for number in bare))


def drop_summary_rows(sheet: Sheet) -> None:
    """Drop the rows of means and extremes that a report has under its units."""
    if len(_timed_columns(sheet)) < 2 or not is_transposed(sheet, None) or 0 in sheet.grid.cut_short:
        return
    labels, codes = sheet.labels(0)
    number = () if {"M", "m"}.intersection(labels) else ("n", "N")  # unless the units are lettered
    summary = np.array(
        [
            label in number or (mentions(label, "summary", "count") and not re.search(r"\d", label))
            for label in labels
        ]
    )
    if summary.any() and not summary.all():
        names = ", ".join(label for label, dropped in zip(labels, summary, strict=True) if dropped)
        sheet.doubt(f"The rows {names} were left out, since they are no units.")
        sheet.keep_rows(~summary[codes])


def transposed(sheet: Sheet, named: int | None) -> Paths:
    """Read each row as one unit's path, or as one in each condition where these stand side by side."""
    sheet.form = "a row for each LED"
    for at in _timed_columns(sheet):  # the unit in the header is that of the time, not of the cells
        sheet.headings[at] = Heading("", None, sheet.header[at])
    conditions = _conditions(sheet)
    if not conditions:
        return _one_condition(sheet, named)
    tables = []
    for title, columns in conditions.items():
        part = sheet.part(columns)
        part.keep_rows(np.any([np.array(part.texts(at)) != "" for at in _timed_columns(part)], axis=0))
        if not len(part):
            raise DataError(f"{sheet.name}: the columns under {title!r} are empty; delete them")
        table = _one_condition(part, part.unit_column())
        sheet.roles |= {columns[at]: role for at, role in part.roles.items()}
        paths = (in_condition(replace(path, name=f"{title}/{path.name}"), title) for path in table.paths)
        tables.append(replace(table, paths=tuple(paths)))
    if len({(table.unit, table.start) for table in tables}) > 1:
        raise DataError(f"{sheet.name}: give the times of all conditions in one unit, such as hours")
    return replace(tables[0], paths=tuple(path for table in tables for path in table.paths))


def _conditions(sheet: Sheet) -> dict[str, list[int]]:
    """Return the columns under each title of a condition, with those to the left of all titles."""
    timed = _timed_columns(sheet)
    for row in sheet.grid.layout.titles[:-1]:
        starts = [at for at, cell in enumerate(row) if names_a_condition(cell)]
        blocks = {row[a]: range(a, b) for a, b in pairwise([*starts, len(sheet.header)])}
        if len(starts) == len(blocks) > 1 and all(len(timed.keys() & block) > 1 for block in blocks.values()):
            return {title: [*range(starts[0]), *block] for title, block in blocks.items()}
    return {}


def _one_condition(sheet: Sheet, named: int | None) -> Paths:
    cells = _light_columns(sheet)
    found = list(cells)
    sheet.roles |= dict.fromkeys(found, "readings")
    temperature = sheet.use("temperature", find_stress(sheet, "temperature"))
    group = sheet.use("group", sheet.find("group", "group", (named,)))
    named = sheet.use("LED", _name_column(sheet) if named is None else named)
    if (start := _start_column(sheet, cells)) is not None:
        unit = re.sub(r"^[\d .,']*", "", cells[found[0]])
        cells = {sheet.use("starting value", start): f"0 {unit}".strip(), **cells}
    elif not re.search("[1-9]", cells[found[0]]):
        sheet.use("starting value", found[0])
    _refuse_untimed_readings(sheet, found)
    found = list(cells)
    times = _times(sheet, list(cells.values()))
    order = np.argsort(times.values, kind="stable")
    for earlier, later in pairwise(order):
        if times.values[earlier] == times.values[later]:
            raise DataError(
                f"{sheet.name} has two columns for {sheet.header[found[later]]!r}; if they are of different "
                "conditions, write a title such as 85 °C over the first column of each; else delete one"
            )
    values = np.column_stack([sheet.numbers(found[at]) for at in order])
    celsius = None if temperature is None else sheet.celsius(temperature)
    groups = [None] * len(sheet) if group is None else sheet.texts(group)
    for at in (temperature, group):
        if at is not None and len(sheet.distinct(at)) > 1:
            cause = "is empty, and the others differ; fill in each row, also where cells were merged"
            sheet.require(at, np.array(sheet.texts(at)) != "", cause)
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
    doubt_readings(sheet, () if named is None else (named,))
    titled = (in_condition(path, path.group or "") if sheet.grid.layout.rewrite else path for path in paths)
    return Paths(tuple(titled), times.unit, times.start)


def _refuse_untimed_readings(sheet: Sheet, found: list[int]) -> None:
    for at in range(found[0] - 1, len(sheet.header)):  # "final" stands at the end
        stray = at in sheet.free() and not sheet.headings[at].known and sheet.is_numeric(at)
        written = sheet.grid.layout.header[at]  # the stand-in for an empty one, "column 2", names a place
        other = time_in(written) or mentions(written, "colour", "summary", "current", "place")
        if stray and not other and _is_like(sheet, at, found[-1]) and sheet.unit(at) in (None, *TIME_UNITS):
            raise DataError(
                f"{sheet.name}: the header {sheet.header[at]!r} is not a time such as 1000 h; "
                "write its time there, or delete the column"
            )


def _timed_columns(sheet: Sheet) -> dict[int, str]:
    """Return the time or date in each header that has one."""
    headers = enumerate(sheet.grid.layout.header)
    return {at: time for at, header in headers if (time := header if is_date(header) else time_in(header))}


def _light_columns(sheet: Sheet) -> dict[int, str]:
    """Return the timed columns of light, without any of colour or voltage that a report has at the same times."""
    cells = _timed_columns(sheet)
    cells = {at: time for at, time in cells.items() if not mentions(sheet.header[at], "colour")} or cells
    if len(set(cells.values())) == len(cells):
        return cells
    return {at: time for at, time in cells.items() if not _is_colour_shift(sheet, at)} or cells


def _is_like(sheet: Sheet, at: int, other: int) -> bool:
    """Say whether a column could hold readings like the other's, judging by their size."""
    own, others = sheet.peek(at), sheet.peek(other)
    if own is None or others is None:
        return True
    low, high = (0.3, 1.2) if at > other else (0.95, 3.0)  # light falls with time
    return bool(low * np.nanmedian(others) <= np.nanmedian(own) <= high * np.nanmedian(others))


def _is_colour_shift(sheet: Sheet, at: int) -> bool:
    values = sheet.peek(at)
    return values is not None and bool(np.nanmax(np.abs(values)) < _MOST_COLOUR_SHIFT)


def _name_column(sheet: Sheet) -> int | None:
    if sheet.flags.unit is not None:
        return None
    for at in sheet.free():
        plain = not sheet.unit(at) and not mentions(sheet.header[at], "colour", "light", "start", "current")
        measured = any(re.fullmatch(r"\d*[.,]\d+", text) for text in sheet.sample(at))
        if plain and not measured and len(sheet.distinct(at)) >= min(2, len(sheet)):
            return at
    return None


def _start_column(sheet: Sheet, cells: dict[int, str]) -> int | None:
    """Find the light at time 0, where it stands under a word instead of a time."""
    if any(is_date(time) or not re.search("[1-9]", time) for time in cells.values()):
        return None
    found = [
        at
        for at in sheet.free()
        if mentions(sheet.header[at], "light", "start")
        and not mentions(sheet.header[at], "colour", "current", "temperature")
        and sheet.is_numeric(at)
    ]
    if plain := [at for at in found if at < min(cells) or mentions(sheet.header[at], "start")]:
        return plain[0] if len(plain) == 1 else None
    found = [at for at in found if _may_be_the_start(sheet, at, min(cells), max(cells))]
    if len(found) != 1:
        return None
    sheet.doubt(
        f"{sheet.header[found[0]]!r} was taken as each LED's light at 0 h; if it is not, write its time "
        "in its header, or delete the column."
    )
    return found[0]


def _may_be_the_start(sheet: Sheet, at: int, first: int, last: int) -> bool:
    """Say whether light that stands after the times is the first reading, and not the last or a summary."""
    header = sheet.header[at]
    if mentions(header, "final", "summary", "change", "share", "time") or re.search(r"[\d%]", header):
        return False
    own, earliest, latest = (sheet.peek(each) for each in (at, first, last))
    if own is None or earliest is None or latest is None:
        return False
    nearer_the_first = np.nanmedian(np.abs(own - earliest)) < np.nanmedian(np.abs(own - latest))
    return bool(nearer_the_first or not _is_like(sheet, at, last))


def _times(sheet: Sheet, texts: list[str]) -> Times:
    """Read the headers' times, by standing them on end as a column."""
    grid = Grid(sheet.name, Layout(("time",), (), ()), sheet.grid.delimiter)
    row = len(sheet.grid.layout.titles)
    # No test is read to a thousandth of an hour, so "1,000 h" and "1.000 h" are both a thousand.
    cells = [re.sub(r"^([1-9]\d*)[.,](\d{3})(?![\d.,])", r"\1\2", text) for text in texts]
    grid.add_rows((row, [cell]) for cell in cells)
    return read_times(Sheet(grid, sheet.flags), 0)


def _names(sheet: Sheet, named: int | None, outer: tuple[int | None, ...]) -> list[str]:
    """Name each row's unit, with its group or temperature in front if units are numbered afresh in each."""
    if named is None:
        return [str(row + 1) for row in range(len(sheet))]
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
