"""LabVIEW measurement files (.lvm), with no, one or many X columns, in one segment or many."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from analysis._errors import DataError
from analysis.files._headers import ASIDE, Heading, heading, unit_named
from analysis.files._layout import Layout, Row
from analysis.files._text import warn

HEADER = re.compile(r"X_Value([,;\t])")

Fields = dict[str, Row]


def layout(rows: Sequence[Row], at: int) -> Layout | None:
    """Describe a LabVIEW table. X is in seconds, and each channel's unit stands in the segment's header."""
    fields = {row[0]: row for row in rows[:at] if row}
    if not any(name.startswith(("LabVIEW Measurement", "***End_of_Header")) for name in fields):
        return None
    header = tuple(rows[at])
    units = [*fields.get("Y_Unit_Label", ()), *[""] * len(header)]
    first = next((row[0] for row in rows[at + 1 :] if any(row)), "")
    absolute = re.fullmatch(r"3\d{9}([.,]\d*)?|3[.,]\d+E\+0*9", first)  # seconds from 1904
    meanings = {}
    for column, name in enumerate(header):
        own = heading(name)
        if name == "X_Value":
            meanings[column] = Heading("timestamp" if absolute else "elapsed", "s", name)
        elif name == "Comment":
            meanings[column] = ASIDE
        else:
            meanings[column] = Heading(own.stem, unit_named(units[column]) or own.unit, own.label)
    return Layout(
        header,
        header,
        tuple(rows[: at + 1]),
        "a LabVIEW measurement",
        meanings,
        rewrite=lambda name, numbered: _timed(name, numbered, header, fields),
    )


def _timed(
    name: str, numbered: Iterable[tuple[int, Row]], header: Row, first: Fields
) -> Iterator[tuple[int, Row]]:
    """Yield the rows of data, each with its seconds since the first segment, and drop later headers."""
    mark = _field(first, "Decimal_Separator") or "."
    xs = [column for column, title in enumerate(header) if title == "X_Value"]
    fields, done, shift_s = dict(first), 0, 0.0
    for number, row in numbered:
        if not any(row):
            continue
        try:
            if re.match(r"[A-Z*]", row[0]):
                fields[row[0]], done = row, 0
                shift_s = _shift_s(first, fields) if row[0].startswith("***") else shift_s
                continue
            cells = [*row, *[""] * (len(header) - len(row))]
            if not row[0] and len(xs) == 1:
                cells[0] = _written(shift_s + _x_s(name, fields, done), mark)
            elif shift_s:
                for column in (column for column in xs if cells[column]):
                    cells[column] = _written(shift_s + _number(cells[column]), mark)
        except ValueError:
            raise DataError(
                f"{name}, row {number}: its time cannot be worked out from the Date, Time, X0 and one common "
                "Delta_X above it; mend them, or save the file with X columns"
            ) from None
        done += 1
        yield number, cells


def _x_s(name: str, fields: Fields, done: int) -> float:
    (step_s,) = {_number(cell) for cell in fields.get("Delta_X", ())[1:] if cell}
    if done == 1 and _field(fields, "Samples") == "1":
        warn(
            f"{name} has no times, and its rows were written one by one; they are taken as {step_s:g} s apart"
        )
    return _number(_field(fields, "X0") or "0") + done * step_s


def _shift_s(first: Fields, fields: Fields) -> float:
    """Return what to add to a segment's X, which either runs on from the last or starts afresh at its own time."""
    if _field(fields, "X0") != _field(first, "X0"):
        return 0.0
    start, own = (
        datetime.fromisoformat(f"{_field(each, 'Date').replace('/', '-')} {_field(each, 'Time')}")
        for each in (first, fields)
    )
    return (own - start).total_seconds()


def _field(fields: Fields, key: str) -> str:
    return next(filter(None, fields.get(key, ())[1:]), "")


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _written(seconds: float, mark: str) -> str:
    return f"{seconds:.6f}".replace(".", mark)
