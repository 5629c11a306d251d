"""The habits of LM-80 reports: times across the header, two header rows, and per cent after a starting value."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from analysis.files._headers import ROLES, TIME_UNITS, heading, unit_named
from analysis.files._layout import Layout, Row
from analysis.files._numbers import is_number
from analysis.files._results import Floats

_TIME = re.compile(r"(?<![\w.,'])(\d[\d.,']*(?: \d{3})?) ?([^\W\d]+)")
_TOP_ROWS = 40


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
    return Layout(tuple(header), tuple(rows[at]), tuple(rows[: at + 1 + bool(below)]), "an LM-80 table")


def _joined(over: str, cell: str, under: str) -> str:
    """A title that spans the times belongs to none of them, but "0 h" needs the quantity above it."""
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
    # Bare numbers are times only if they are round, under a header and with nothing to their left.
    round_ = all(time.isdecimal() for time in times) and all(value % 500 == 0 for value in values)
    return round_ and len(set(values)) >= 3 and not row[0] and at > 0 and _is_heading_row(rows[at - 1])


def _is_heading_row(row: Row) -> bool:
    return any(row[1:]) and not any(map(is_number, row)) and not row[0].endswith(":")


def on_one_scale(values: Floats, *, doubt: float) -> Floats | None:
    """Where the first column is measured and the rest are shares of it, return all in the first's unit.

    Measured values keep the differences between the units, and shares do not. The shares must agree `doubt`
    times better than the ratios to the first column do. Return None for a table that has one scale already.
    """
    both = np.isfinite(values[:, :2]).all(axis=1) & (values[:, 0] > 0) if values.shape[1] > 1 else None
    if both is None or not both.any():
        return None
    start, second = values[both, 0], values[both, 1]
    whole = 100.0 if np.median(second) > 10 else 1.0
    if not 0.8 <= np.median(second) / whole <= 1.15 or np.allclose(start, whole):
        return None
    ratios = second / start
    if np.std(second) * np.mean(ratios) > 2 * np.std(ratios) * np.mean(second):
        return None  # the later values follow the first, so they are measured too, however far they fell
    apart = not 0.75 <= np.median(ratios) <= 1.2
    if not apart and not (len(start) > 2 and doubt * np.std(second / whole) < np.std(ratios)):
        return None
    return np.column_stack([values[:, 0], values[:, 1:] * values[:, :1] / whole])
