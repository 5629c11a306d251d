"""The habits of LM-80 reports: times across the header, two header rows, and a table for each condition."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from analysis._errors import DataError
from analysis.files._headers import ROLES, TIME_UNITS, heading, unit_named
from analysis.files._layout import Layout, Numbered, Row, is_comment
from analysis.files._numbers import is_number
from analysis.files._results import UnitPath

_TIME = re.compile(r"(?<![\w.,'])(\d[\d.,']*(?: \d{3})?) ?([^\W\d]+)")
_TOP_ROWS = 40
_CELSIUS = re.compile(r"(?i)(-?\d+(?:[.,]\d+)?) ?(?:[°º] ?|deg ?)?C\b")
PROGRAM = "an LM-80 table"


def celsius_in(title: str) -> float | None:
    """Return the temperature in a title such as "Ts = 85 °C, 350 mA"."""
    written = _CELSIUS.search(title)
    return float(written[1].replace(",", ".")) if written else None


def names_a_condition(title: str) -> bool:
    """Say whether a title names a condition of test."""
    return bool(_CELSIUS.search(title) or re.search(r"(?i)\d ?mA\b|condition|group|data ?set", title))


def in_condition(path: UnitPath, title: str) -> UnitPath:
    """Put a unit in the group that its title names, if it has one, and at the title's temperature."""
    if not title:
        return path
    celsius = celsius_in(title) if path.temperature_c is None else path.temperature_c
    return replace(path, group=title, temperature_c=celsius)


def time_in(header: str) -> str | None:
    """Return the time that a header such as "1,000 h", "2000" or "Flux at 3000 hrs (%)" holds."""
    if re.fullmatch(r"\d[\d .,']*", header) and is_number(header):
        return header
    found = [
        match[0] for match in _TIME.finditer(header.replace("_", " ")) if unit_named(match[2]) in TIME_UNITS
    ]
    in_brackets = heading(header).unit == "kh" and heading(header).stem in ROLES["time"]  # "time (1000 h)"
    return found[0] if len(found) == 1 and not in_brackets else None


def report_layout(rows: Sequence[Row]) -> Layout | None:
    """Describe a table whose header has a run of times, joined with the header rows above and below it."""
    at = next((at for at, row in enumerate(rows[:_TOP_ROWS]) if _is_row_of_times(rows, at)), None)
    if at is None:
        return None
    above = rows[at - 1] if at and _is_heading_row(rows[at - 1]) else ()
    below = rows[at + 1] if at + 1 < len(rows) and _is_heading_row(rows[at + 1]) else ()
    width = max(map(len, (above, rows[at], below)))
    padded = ([*row, *[""] * (width - len(row))] for row in (above, rows[at], below))
    header, spanning = [], ""
    for over, cell, under in zip(*padded, strict=True):
        spanning = over or spanning
        if cell and time_in(cell) == cell and not re.search(r"[^\W\d]", cell):
            unit = next(
                (u for word in re.findall(r"\w\w+|h", spanning) if (u := unit_named(word)) in TIME_UNITS), ""
            )
            cell = f"{cell} {unit}".strip()
        header.append(_joined(over, cell, under))
    layout = Layout(tuple(header), tuple(rows[at]), tuple(rows[: at + 1 + bool(below)]), PROGRAM)
    if not any(_is_title(row) and names_a_condition(row[0]) for row in rows[len(layout.titles) : -1]):
        return layout
    return replace(
        layout,
        header=(*header, "Group"),
        rewrite=lambda name, numbered: _with_conditions(name, numbered, layout, (above, rows[at], below)),
    )


def _is_title(row: Row) -> bool:
    return bool(row and row[0]) and not any(row[1:]) and not is_comment(row)


def _with_conditions(name: str, numbered: Numbered, layout: Layout, headers: Sequence[Row]) -> Numbered:
    """Make one table of those that stand one under another, adding to each row the title over its table."""
    width, repeated = len(layout.header), [list(filter(None, row)) for row in headers]
    titles = [row[0] for row in layout.titles if _is_title(row) and names_a_condition(row[0])]
    ended = False
    for number, row in numbered:
        if _is_title(row):
            titles, ended = [*([] if ended else titles), *filter(names_a_condition, row[:1])], False
        elif any(row) and list(filter(None, row)) not in repeated and not is_comment(row):
            if not any(map(is_number, row)) or row[0] == layout.written[0] or any(row[width:]):
                raise DataError(
                    f"{name}, row {number}: this table has other columns than the first; "
                    "save each in a file of its own"
                )
            ended = True
            yield number, [*[*row, *[""] * width][:width], ", ".join(titles) or "first table"]


def _joined(over: str, cell: str, under: str) -> str:
    """Join a column's header rows. A title that spans the times is left out, except over "0 h", which needs it."""
    time = time_in(cell)
    words = [word for word in ("" if time and re.search("[1-9]", time) else over, cell, under) if word]
    if cell and not time and not unit_named(cell):
        words = [word for word in (cell, under) if word]
    return " ".join(f"({w.strip('()[]')})" if unit_named(w) and w != time else w for w in words)


def _is_row_of_times(rows: Sequence[Row], at: int) -> bool:
    row = rows[at]
    if not row or is_number(row[0]) or any(":" in cell for cell in row[:1]):
        return False
    times = [time for cell in row if (time := time_in(cell))]
    values = [int(re.sub(r"\D", "", time)) for time in times]
    if len(times) < 3 or not all(a < b for a, b in pairwise([value for value in values if value][:3])):
        return False
    if not any(sum(map(is_number, below)) >= 3 for below in rows[at + 1 : at + 4]):
        return False
    if all(re.search(r"[^\W\d]", time) for time in times):
        return len(set(values)) >= 3
    # Bare numbers are times only under a header, with nothing to their left, and if round or under one title.
    if row[0] or not at or not _is_heading_row(rows[at - 1]) or not all(time.isdecimal() for time in times):
        return False
    spanned = not any(rows[at - 1][row.index(times[1]) : row.index(times[2]) + 1])
    return len(set(values)) >= 3 and (spanned or all(value % 500 == 0 for value in values))


def _is_heading_row(row: Row) -> bool:
    return any(row[1:]) and not any(map(is_number, row)) and not row[0].endswith(":")
