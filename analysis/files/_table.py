"""A file's columns, found by name and read as numbers or labels, with errors that name the row."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files import _grid, _numbers, _text, _workbook
from analysis.files._headers import ROLES, TEMPERATURE_UNITS, heading, unit_named
from analysis.files._numbers import BadCell, Cells, Marks
from analysis.files._results import DEFAULT, Columns, Floats
from analysis.files._text import Progress

File = str | os.PathLike[str]
_SUMMARIES = ("mean", "average", "avg", "median", "total", "sum", "std", "stdev", "sd", "min", "max")
_DECIMALS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


class Table:
    """The rows under a file's header. A column is given by its header, in any case, or its index."""

    def __init__(self, grid: _grid.Grid, columns: Columns) -> None:
        self._grid = grid
        self._columns = columns
        self._cell_units: dict[int, str] = {}
        self._headings = [heading(name) for name in grid.layout.header]
        self.name = grid.name
        self.header = tuple(name or f"column {at + 1}" for at, name in enumerate(grid.layout.header))

    def __len__(self) -> int:
        return sum(map(len, self._grid.rows))

    def numbers(self, column: str | int) -> Floats:
        """nan for an empty cell and ±inf for an overload. Any other cell that is no number is refused."""
        at = self._index(column)
        mark, parts, done = self._decimal_mark(at), [], 0
        for cells in self._blocks(at):
            suffixes: dict[str, int] = {}
            try:
                parts.append(_numbers.parse(cells, mark, suffixes, point_too=self._grid.delimiter is None))
            except BadCell as bad:
                self._refuse(at, done + bad.index, bad.cause)
            for unit, index in suffixes.items():
                if unit != (self.unit(at) or self._cell_units.setdefault(at, unit)):
                    self._refuse(at, done + index, f"is in {unit}, but its column is in {self.unit(at)}")
            done += len(cells)
        return np.concatenate(parts)

    def texts(self, column: str | int) -> tuple[str, ...]:
        labels, codes = self._labels(self._index(column))
        return tuple(labels[code] for code in codes.tolist())

    def unit(self, column: str | int) -> str | None:
        """The unit that the column's header names, in its usual spelling."""
        at = self._index(column)
        return self._headings[at].unit or self._cell_units.get(at)

    def _index(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        found = self._called(column)
        if len(found) > 1:
            places = " and ".join(str(at + 1) for at in found)
            raise DataError(f"{self.name}: columns {places} are all called {column!r}; give its position")
        if found:
            return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(self.header):
            return int(column) - 1
        raise DataError(f"{self.name} has no column {column!r}; its columns are {self._listed()}")

    def _called(self, name: str) -> list[int]:
        wanted = _text.plain(name).strip().casefold()
        for names in (
            [header.casefold() for header in self.header],
            [found.label.casefold() for found in self._headings],
            [found.stem for found in self._headings],
        ):
            if wanted and wanted in names:
                return [at for at, name in enumerate(names) if name == wanted]
        return []

    def _listed(self, among: Sequence[int] | None = None) -> str:
        names = [self.header[at][:40] for at in among or range(len(self.header))]
        return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

    def _with_role(self, role: str) -> list[int]:
        """Columns with one of the role's usual names, the most telling first."""
        return [at for name in ROLES[role] for at, found in enumerate(self._headings) if found.stem == name]

    def _find(self, role: str, flag: str, taken: Sequence[int | None] = ()) -> int | None:
        """The column that the flag names ("none" for no column), else the one with the role's name."""
        given = getattr(self._columns, flag)
        if given is not None:
            return None if given.lower() == "none" and not self._called(given) else self._index(given)
        found = [at for at in self._with_role(role) if at not in taken]
        if role == "temperature" and not found:
            found = [at for at, h in enumerate(self._headings) if h.unit in TEMPERATURE_UNITS]
            return found[0] if len(found) == 1 and found[0] not in taken else None
        if len(found) > 1 and self._headings[found[0]] == self._headings[found[1]]:
            raise DataError(
                f"{self.name} has two columns called {self.header[found[0]]!r}; "
                f"choose with --{flag} {found[0] + 1} or --{flag} {found[1] + 1}"
            )
        return found[0] if found else None

    def _unit_column(self) -> int | None:
        """The column that names the LEDs. A header alone can mislead: "unit" may hold "V", "LED" 8.65."""
        if self._columns.unit is not None:
            at = self._find("unit", "unit")
        else:
            at = next((at for at in self._with_role("unit") if self._holds_names(at)), None)
        if at is not None:
            labels, codes = self._labels(at)
            summary = np.array([label.lower().strip(":.") in _SUMMARIES for label in labels])
            self._require(at, ~summary[codes], "starts a row of summary, not a unit; delete the row")
        return at

    def _holds_names(self, at: int) -> bool:
        sample = self._sample(at)
        if not sample or self.unit(at) or all(len(text) > 1 and unit_named(text) for text in sample):
            return False
        if set(sample) <= {"V", "h", "s", "d", "%"}:
            return False
        if self._headings[at].stem in ROLES["counter"] and all(text.isdecimal() for text in sample):
            return len(self._labels(at)[0]) < len(self)
        return not all(re.fullmatch(r"[+-]?\d+[.,]\d{3,}([eE].*)?", text) for text in sample)

    def _blocks(self, at: int) -> Iterator[Cells]:
        if at in self._grid.cut_short:
            raise DataError(
                f"{self.name}, row {self._grid.cut_short[at]}: the row ends before its column "
                f"{self.header[at]!r}; complete the row or delete it"
            )
        return iter(self._grid.columns[at])

    def _sample(self, at: int) -> list[str]:
        """Some of the column's cells that are not empty."""
        for cells in self._grid.columns[at]:
            texts = [cell.decode() for cell in cells[cells != b""][:200].tolist()]
            if texts := [text for text in texts if text.lower() not in _numbers.EMPTY]:
                return texts
        return []

    def _is_numeric(self, at: int) -> bool:
        return any(map(_numbers.is_number, self._sample(at)))

    def _labels(self, at: int) -> tuple[list[str], NDArray[np.int32]]:
        """The column's distinct texts in order of appearance, and which of them each row has."""
        known: dict[bytes, int] = {}
        parts = []
        for block in self._blocks(at):
            cells = block.tolist()
            for cell in dict.fromkeys(cells):
                known.setdefault(cell, len(known))
            parts.append(np.fromiter(map(known.__getitem__, cells), np.int32, len(cells)))
        return [cell.decode() for cell in known], np.concatenate(parts)

    def _keep(self, at: int, text: str) -> None:
        labels, codes = self._labels(at)
        wanted = [code for code, label in enumerate(labels) if label.casefold() == text.strip().casefold()]
        if not wanted:
            some = ", ".join(labels[:12]) + (" and more" if len(labels) > 12 else "")
            raise DataError(f"{self.name}: no row has {text!r} under {self.header[at]!r}, only {some}")
        keeps = np.split(np.isin(codes, wanted), np.cumsum([len(rows) for rows in self._grid.rows])[:-1])
        for blocks in (self._grid.rows, *self._grid.columns):
            blocks[:] = [block[keep] for block, keep in zip(blocks, keeps, strict=True) if keep.any()]

    def _row(self, index: int) -> int:
        return int(np.concatenate(self._grid.rows)[index])

    def _refuse(self, at: int, index: int, cause: str) -> NoReturn:
        row = self._row(index)
        for cells in self._grid.columns[at]:
            if index < len(cells):
                break
            index -= len(cells)
        text = cells[index].decode()
        shown = repr(text[:40]) if text else "the cell"
        raise DataError(f"{self.name}, row {row}, column {self.header[at]!r}: {shown} {cause}")

    def _require(self, at: int, sound: NDArray[np.bool_], cause: str) -> None:
        if not sound.all():
            self._refuse(at, int(sound.argmin()), cause)

    def _celsius(self, at: int) -> Floats:
        values = self.numbers(at)
        unit = self.unit(at)
        return values - 273.15 if unit == "K" else (values - 32) / 1.8 if unit == "°F" else values

    def _decimal_mark(self, at: int) -> str:
        if self._columns.decimal:
            return _DECIMALS[self._columns.decimal]
        marks = self._marks(at)
        if marks.proven or not marks.doubtful:
            return marks.proven or "."
        mark = "," if b"," in marks.doubtful else "."
        if mark == "." and self._grid.delimiter == "," and "," not in self._proven_marks:
            return mark
        if len(self._proven_marks) == 1:
            return next(iter(self._proven_marks))
        # Semicolons are what the lands of the decimal comma separate with.
        if not marks.beside_whole and (mark == ",") == (self._grid.delimiter == ";"):
            return mark
        index = int((np.concatenate(self._grid.columns[at]) == marks.doubtful).argmax())
        self._refuse(
            at,
            index,
            "is ambiguous: the file does not show whether that is a decimal mark or marks thousands; "
            "give --decimal point or --decimal comma",
        )

    def _marks(self, at: int) -> Marks:
        # A workbook's own numbers come with a point whatever its text cells use.
        return Marks(self._grid.columns[at], ignore="." if self._grid.delimiter is None else "")

    @cached_property
    def _proven_marks(self) -> set[str]:
        labels = {*self._with_role("unit"), *self._with_role("group")}  # LED "1.2" proves nothing
        numeric = [at for at in range(len(self.header)) if at not in labels and self._is_numeric(at)]
        return {mark for at in numeric if (mark := self._marks(at).proven)}


def read_table(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> Table:
    """Read CSV, TSV or a workbook. `progress` is called now and then with the fraction read."""
    path, name = Path(path), os.fspath(path)
    report = progress or (lambda fraction: None)
    if columns.decimal is not None and columns.decimal not in _DECIMALS:
        raise DataError(f"--decimal is point or comma, not {columns.decimal!r}")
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

                grid = _grid.from_text(name, blocks(), _DECIMALS.get(columns.decimal or ""))
    except OSError as error:
        raise DataError(f"{name} cannot be read: {error.strerror or error}") from None
    if not grid.rows:
        raise DataError(f"{name} has no rows of data" if grid.columns else f"{name} is empty")
    return _narrowed(Table(grid, columns), columns)


def _narrowed(table: Table, columns: Columns) -> Table:
    """Apply `where`, and `group` if it names one of the groups instead of their column."""
    for condition in columns.where:
        column, equals, text = condition.partition("=")
        if not equals:
            raise DataError(f"--where takes COLUMN=TEXT, such as device=1001, not {condition!r}")
        table._keep(table._index(column), text)
    group, candidates = columns.group, table._with_role("group")
    if group is not None and group.lower() != "none" and candidates and not table._called(group):
        table._keep(candidates[0], group)
        table._columns = replace(columns, group=None)
    return table
