"""Opening a file of any kind as a table."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis._errors import DataError
from analysis.files import _grid, _text, _workbook
from analysis.files._lines import File
from analysis.files._results import DEFAULT, Columns, Floats
from analysis.files._sheet import Sheet, decimal_given, same_text
from analysis.files._text import Progress
from analysis.files._transposed import drop_summary_rows


class Table:
    """The rows under a file's header. A column is given by its header, in any case, or its index from 0."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.header = sheet.header

    def __len__(self) -> int:
        return len(self._sheet)

    def numbers(self, column: str | int) -> Floats:
        """nan for an empty cell and ±inf for an overload. Any other cell that is no number is refused."""
        return self._sheet.numbers(self._at(column))

    def texts(self, column: str | int) -> tuple[str, ...]:
        return self._sheet.texts(self._at(column))

    def unit(self, column: str | int) -> str | None:
        """The unit that the column's header names, in its usual spelling."""
        return self._sheet.unit(self._at(column))

    def _at(self, column: str | int) -> int:
        return column if isinstance(column, int) else self._sheet.index(column)


def read_table(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Table:
    """Read CSV, TSV or a workbook. `progress` is called now and then with the fraction read."""
    return Table(read_sheet(path, columns, progress=progress))


def read_sheet(path: File, columns: Columns, *, progress: Progress | None) -> Sheet:
    path, name = Path(path), os.fspath(path)
    whole = progress or (lambda fraction: None)

    def report(fraction: float) -> None:
        whole(fraction / 2)  # parsing the cells is the other half

    decimal = decimal_given(columns)
    try:
        size = path.stat().st_size
        _text.check_size(name, size)
        with path.open("rb") as file:
            if _workbook.is_workbook(file.peek(4)):
                grid = _grid.from_rows(name, _workbook.sheet_rows(path, columns.sheet, report))
            else:

                def blocks() -> Iterator[bytes]:
                    for block in _text.blocks(file, name, columns.encoding):
                        yield block
                        report(file.tell() / size if size and file.seekable() else 0.0)

                grid = _grid.from_text(name, blocks(), decimal)
    except OSError as error:
        raise DataError(f"{name} cannot be read: {error.strerror or error}") from None
    if not grid.rows:
        raise DataError(f"{name} has no rows of data" if grid.columns else f"{name} is empty")
    sheet = Sheet(grid, columns, lambda fraction: whole(min(1.0, 0.5 + fraction / 2)))
    drop_summary_rows(sheet)
    sheet.refuse_totals()
    return _narrowed(sheet, columns)


def _narrowed(sheet: Sheet, columns: Columns) -> Sheet:
    """Apply `where`, and `group` if it names one of the groups instead of their column."""
    for condition in columns.where:
        column, equals, text = condition.partition("=")
        if not equals:
            raise DataError(f"--where takes COLUMN=TEXT, such as device=1001, not {condition!r}")
        _keep(sheet, sheet.index(column), text)
    group, candidates = columns.group, sheet.with_role("group")
    if group is not None and group.lower() != "none" and candidates and not sheet.called(group):
        _keep(sheet, candidates[0], group)
        sheet.flags = replace(columns, group=None)
    return sheet


def _keep(sheet: Sheet, at: int, text: str) -> None:
    labels, codes = sheet.labels(at)
    wanted = [code for code, label in enumerate(labels) if label.casefold() == text.strip().casefold()]
    if not wanted or at not in sheet.with_role("unit"):  # the LEDs 1.1 and 1.10 are two
        wanted = [code for code, label in enumerate(labels) if same_text(label, text)]
    if not wanted:
        some = ", ".join(labels[:12]) + (" and more" if len(labels) > 12 else "")
        raise DataError(f"{sheet.name}: no row has {text!r} under {sheet.header[at]!r}, only {some}")
    sheet.keep_rows(np.isin(codes, wanted))
