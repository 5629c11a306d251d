"""A file's columns, found by name and read as numbers or labels, with errors that name the row."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files import _grid, _numbers, _text
from analysis.files._account import UNUSED, Account, ColumnRole
from analysis.files._headers import ROLES, SUMMARIES, TEMPERATURE_UNITS, headings, unit_named
from analysis.files._numbers import BadCell, Cells, Marks
from analysis.files._results import Columns, Floats
from analysis.files._vocabulary import mentions

At = TypeVar("At", bound=int | None)

_KELVIN_OR_CELSIUS = (273, 500)
_DECIMALS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


_SUMMARY_ROW = "starts a row of summary, not of data; delete the row"


def decimal_given(columns: Columns) -> str | None:
    """Return the decimal mark that --decimal names, if it was given."""
    if columns.decimal is not None and columns.decimal not in _DECIMALS:
        raise DataError(f"--decimal is point or comma, not {columns.decimal!r}")
    return _DECIMALS.get(columns.decimal or "")


def _is_summary(text: str) -> bool:
    return text.lower().strip(":.") in SUMMARIES


def same_text(cell: str, typed: str) -> bool:
    """Say whether a cell is what the user typed, in any case, or the same number written another way."""
    texts = [text.strip().casefold() for text in (cell, typed)]
    # A leading zero makes a name, which is compared as written.
    if all(re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?(e[+-]?\d+)?", text) for text in texts):
        return float(texts[0].replace(",", ".")) == float(texts[1].replace(",", "."))
    return texts[0] == texts[1]


class Sheet:
    """The rows under a file's header. `at` is a column's index, and `index` a row's among the data."""

    def __init__(self, grid: _grid.Grid, columns: Columns, progress: _text.Progress | None = None) -> None:
        self.grid = grid
        self._progress = progress
        self._visited: dict[int, int] = {}  # how many of each column's blocks have been parsed
        self.flags = columns
        self._cell_units: dict[int, str] = {}
        self._labelled: dict[int, tuple[list[str], NDArray[np.int32]]] = {}
        self.headings = [
            grid.layout.meanings.get(at, own) for at, own in enumerate(headings(grid.layout.header))
        ]
        self.name = grid.name
        self.header = tuple(name or f"column {at + 1}" for at, name in enumerate(grid.layout.header))
        self.form = "a table"
        self.roles: dict[int, str] = {}
        self.doubts: list[str] = []
        self._peeked: dict[int, Floats | None] = {}

    def use(self, role: str, at: At) -> At:
        """Give the column its role, if there is a column, and return it."""
        if at is not None:
            self.roles[at] = role
        return at

    def free(self) -> list[int]:
        """List the columns that have no role yet."""
        return [at for at in range(len(self.header)) if at not in self.roles]

    def doubt(self, sentence: str) -> None:
        """Note something that was assumed, or left aside though it might change the answer."""
        if sentence not in self.doubts:
            self.doubts.append(sentence)

    def account(self, units: int, *, failures: int | None = None, readings: int | None = None) -> Account:
        """Say how the file was read, and log the doubts. A stray separator makes no column."""
        for sentence in self.doubts:
            _text.warn(sentence, accounted=True)
        for condition in self.flags.where:
            self.roles.setdefault(self.index(condition.partition("=")[0]), "choice of rows")
        columns = tuple(
            ColumnRole(at + 1, header, self.roles.get(at, UNUSED))
            for at, header in enumerate(self.header)
            if self.grid.layout.header[at] or at in self.roles or self.sample(at)
        )
        return Account(
            file=self.name,
            form=self.grid.layout.program or self.form,
            columns=columns,
            units=units,
            failures=failures,
            readings=readings,
            warnings=tuple(self.doubts),
        )

    def part(self, columns: Sequence[int]) -> "Sheet":
        """Return some of the columns as a sheet of their own."""
        layout = self.grid.layout
        own = replace(layout, header=tuple(layout.header[at] for at in columns), titles=(), meanings={})
        grid = _grid.Grid(self.name, own, self.grid.delimiter, rows=list(self.grid.rows))
        grid.columns = [list(self.grid.columns[at]) for at in columns]
        part = Sheet(grid, replace(self.flags, value=None))
        part.headings, part.doubts = [self.headings[at] for at in columns], self.doubts
        return part

    def peek(self, at: int) -> Floats | None:
        """Return the column's numbers, or None if it holds none, or anything else. Nothing is refused."""
        if at not in self._peeked:
            cut_short = self.grid.cut_short.pop(at, None)
            try:
                self._peeked[at] = self.numbers(at) if self.sample(at) else None
            except DataError:
                self._peeked[at] = None
            if cut_short is not None:
                self.grid.cut_short[at] = cut_short
        return self._peeked[at]

    def __len__(self) -> int:
        return sum(map(len, self.grid.rows))

    def numbers(self, at: int) -> Floats:
        mark, parts, done = self._decimal_mark(at), [], 0
        for cells in self.blocks(at):
            suffixes: dict[str, int] = {}
            try:
                parts.append(_numbers.parse(cells, mark, suffixes, point_too=self.grid.delimiter is None))
            except BadCell as bad:
                raise self.fault(at, done + bad.index, bad.cause) from None
            for unit, index in suffixes.items():
                if unit != (self.unit(at) or self._cell_units.setdefault(at, unit)):
                    raise self.fault(at, done + index, f"is in {unit}, but its column is in {self.unit(at)}")
            done += len(cells)
        values = np.concatenate(parts)
        if at in self._cell_units:
            bare = np.array([text[-1:].isdigit() for text in self.texts(at)])
            cause = f"has no unit, and others are in {self.unit(at)}; write the unit in the header"
            self.require(at, ~bare | ~np.isfinite(values) | (values == 0), cause)
        return values

    def texts(self, at: int) -> tuple[str, ...]:
        labels, codes = self.labels(at)
        return tuple(labels[code] for code in codes.tolist())

    def unit(self, at: int) -> str | None:
        return self.headings[at].unit or self._cell_units.get(at)

    def index(self, column: str) -> int:
        found = self.called(column)
        if len(found) > 1:
            places = " and ".join(str(at + 1) for at in found)
            raise DataError(f"{self.name}: columns {places} are all called {column!r}; give its position")
        if found:
            return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(self.header):
            return int(column) - 1
        raise DataError(f"{self.name} has no column {column!r}; its columns are {self.listed()}")

    def called(self, name: str) -> list[int]:
        wanted = _text.plain(name).strip().casefold()
        for names in (
            [header.casefold() for header in self.header],
            [found.label.casefold() for found in self.headings],
            [found.stem for found in self.headings],
        ):
            if wanted and wanted in names:
                return [at for at, name in enumerate(names) if name == wanted]
        return []

    def listed(self, among: Sequence[int] | None = None) -> str:
        names = [self.header[at][:40] for at in among or range(len(self.header))]
        return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

    def with_role(self, role: str) -> list[int]:
        """Columns with one of the role's usual names, the most telling first."""
        return [at for name in ROLES[role] for at, found in enumerate(self.headings) if found.stem == name]

    def find(self, role: str, flag: str, taken: Sequence[int | None] = ()) -> int | None:
        """The column that the flag names ("none" for no column), else the one with the role's name."""
        given = getattr(self.flags, flag)
        if given is not None:
            return None if given.lower() == "none" and not self.called(given) else self.index(given)
        return self.usual(role, flag, taken)

    def usual(self, role: str, flag: str, taken: Sequence[int | None] = ()) -> int | None:
        """Find the column with one of the role's usual names. `flag` is the remedy if there are two."""
        found = [at for at in self.with_role(role) if at not in taken]
        if role == "temperature" and not found:
            found = [at for at, h in enumerate(self.headings) if h.unit in TEMPERATURE_UNITS]
            found = [at for at in found if not mentions(self.header[at], "colour")]
            return found[0] if len(found) == 1 and found[0] not in taken else None
        if len(found) > 1 and self.headings[found[0]] == self.headings[found[1]]:
            raise DataError(
                f"{self.name} has two columns called {self.header[found[0]]!r}; "
                f"choose with --{flag} {found[0] + 1} or --{flag} {found[1] + 1}"
            )
        return found[0] if found else None

    def unit_column(self) -> int | None:
        """The column that names the LEDs. A header alone can mislead: "unit" may hold "V", "LED" 8.65."""
        if self.flags.unit is not None:
            at = self.find("unit", "unit")
        else:
            at = next((at for at in self.with_role("unit") if self._holds_names(at)), None)
        if at is not None:
            labels, codes = self.labels(at)
            summary = np.array([_is_summary(label) for label in labels])
            self.require(at, ~summary[codes], _SUMMARY_ROW)
        return at

    def refuse_totals(self) -> None:
        """Refuse a row such as "Mean" under the table, even if its first column is never read."""
        last = [cell.decode() for cell in self.grid.columns[0][-1][-200:].tolist()]
        for back, text in enumerate(reversed(last[-8:]), 1):
            if _is_summary(text) and last.count(text) == 1 and len(self) > 1:
                raise self.fault(0, len(self) - back, _SUMMARY_ROW)

    @property
    def simulated(self) -> bool:
        marks = {text.lower() for at in self.called("simulated") for text in self.sample(at)}
        return bool(marks & {"1", "true", "yes"})

    def units_column(self, known: Collection[str]) -> list[str] | None:
        """Each row's unit of measure, where a column such as "unit" holds only these."""
        for at in self.called("unit") + self.called("units") + self.called("time unit"):
            if self.sample(at) and all(unit_named(text) in known for text in self.sample(at)):
                labels, codes = self.labels(at)
                units = [unit_named(label) or "" for label in labels]
                self.require(at, np.isin(units, list(known))[codes], "is not a unit like those above it")
                self.use("unit of measure", at)
                return [units[code] for code in codes.tolist()]
        return None

    def _holds_names(self, at: int) -> bool:
        sample = self.sample(at)
        if not sample or self.unit(at) or all(len(text) > 1 and unit_named(text) for text in sample):
            return False
        of_a_logger = at in self.grid.layout.meanings and self.headings[at].stem == "unit"
        if of_a_logger or set(sample) <= {"V", "h", "s", "d", "%"}:
            return False
        if self.headings[at].stem in ROLES["counter"] and all(text.isdecimal() for text in sample):
            return len(self.labels(at)[0]) < len(self)
        if self.with_role("value"):
            return True  # even "1,001", which a spreadsheet has made of 1001
        decimals = 3 if len(self.header) > 2 else 1  # "1.2" may be a name
        return not all(re.fullmatch(rf"[+-]?\d+[.,]\d{{{decimals},}}([eE].*)?", text) for text in sample)

    def blocks(self, at: int) -> Iterator[Cells]:
        if at in self.grid.cut_short:
            raise DataError(
                f"{self.name}, row {self.grid.cut_short[at]}: the row ends before its column "
                f"{self.header[at]!r}; complete the row or delete it"
            )
        for done, cells in enumerate(self.grid.columns[at], 1):
            yield cells
            if self._progress and done > self._visited.get(at, 0):
                self._visited[at] = done
                self._progress(sum(self._visited.values()) / len(self.header) / len(self.grid.rows))

    def sample(self, at: int) -> list[str]:
        """Some of the column's cells that are not empty."""
        for cells in self.grid.columns[at]:
            texts = [cell.decode() for cell in cells[cells != b""][:200].tolist()]
            if texts := [text for text in texts if text.lower() not in _numbers.EMPTY]:
                return texts
        return []

    def is_numeric(self, at: int) -> bool:
        """Say whether a column has numbers at its start or its end, for a channel may begin with errors."""
        last = [cell.decode() for cell in self.grid.columns[at][-1][-50:].tolist()]
        return any(map(_numbers.is_number, self.sample(at) + last))

    def distinct(self, at: int) -> set[str]:
        """Return a column's distinct texts. Unlike `labels` it allows short rows, which may leave remarks out."""
        return {cell.decode() for cells in self.grid.columns[at] for cell in set(cells.tolist())} - {""}

    def labels(self, at: int) -> tuple[list[str], NDArray[np.int32]]:
        """The column's distinct texts in order of appearance, and which of them each row has."""
        if at not in self._labelled:
            known: dict[bytes, int] = {}
            parts = []
            for block in self.blocks(at):
                cells = block[:1].tolist() if (block == block[0]).all() else block.tolist()
                for cell in dict.fromkeys(cells):
                    known.setdefault(cell, len(known))
                codes = np.fromiter(map(known.__getitem__, cells), np.int32, len(cells))
                parts.append(np.broadcast_to(codes, len(block)))
            self._labelled[at] = [cell.decode() for cell in known], np.concatenate(parts)
        return self._labelled[at]

    def warn_of_twins(self, *columns: int | None) -> None:
        """Warn of names that differ only by a slip, such as in their case, and so would split a unit or a group."""
        for at in (at for at in columns if at is not None):
            (labels, codes), first = self.labels(at), dict[str, str]()
            for code, label in enumerate(labels):
                other = first.setdefault(re.sub(r"\.0?$", "", label.casefold()), label)
                if other != label:
                    cause = f"is taken as another name than {other!r}; if they are one, write them alike"
                    _text.warn(self.fault(at, int((codes == code).argmax()), cause))
                    break

    def keep_rows(self, wanted: NDArray[np.bool_]) -> None:
        """Drop all other rows."""
        keeps = np.split(wanted, np.cumsum([len(rows) for rows in self.grid.rows])[:-1])
        for blocks in (self.grid.rows, *self.grid.columns):
            blocks[:] = [block[keep] for block, keep in zip(blocks, keeps, strict=True) if keep.any()]
        self._labelled.clear()
        self._peeked.clear()

    def edit(self, at: int, change: Callable[[Cells], Cells]) -> None:
        """Replace each block of the column's cells by what `change` makes of it."""
        self.grid.columns[at] = [change(cells.astype("S")) for cells in self.blocks(at)]
        self._labelled.pop(at, None)
        self._peeked.pop(at, None)

    def row(self, index: int) -> int:
        return int(np.concatenate(self.grid.rows)[index])

    def fault(self, at: int, index: int, cause: str) -> DataError:
        row = self.row(index)
        for cells in self.grid.columns[at]:
            if index < len(cells):
                break
            index -= len(cells)
        text = cells[index].decode()
        shown = repr(text[:40]) if text else "the cell"
        return DataError(f"{self.name}, row {row}, column {self.header[at]!r}: {shown} {cause}")

    def require(self, at: int, sound: NDArray[np.bool_], cause: str) -> None:
        if not sound.all():
            raise self.fault(at, int(sound.argmin()), cause)

    def celsius(self, at: int) -> Floats:
        values = self.numbers(at)
        unit = self.unit(at)
        known = values[np.isfinite(values)]
        if (
            unit is None
            and len(known)
            and _KELVIN_OR_CELSIUS[0] < known.min() <= known.max() < _KELVIN_OR_CELSIUS[1]
        ):
            cause = "may be in kelvin or in °C; add [K] or [°C] to the header"
            raise self.fault(at, int(np.isfinite(values).argmax()), cause)
        return values - 273.15 if unit == "K" else (values - 32) / 1.8 if unit == "°F" else values

    def _decimal_mark(self, at: int) -> str:
        if given := decimal_given(self.flags):
            return given
        marks = self._marks(at)
        if marks.proven or not marks.doubtful:
            return marks.proven or "."
        mark = "," if b"," in marks.doubtful else "."
        if self.grid.layout.meanings and self.grid.delimiter is not None:  # no logger marks thousands
            return mark
        if mark == "." and self.grid.delimiter == "," and "," not in self._proven_marks:
            return mark
        if len(self._proven_marks) == 1:
            return next(iter(self._proven_marks))
        # Semicolons are what the lands of the decimal comma separate with.
        if not marks.beside_whole and (mark == ",") == (self.grid.delimiter == ";"):
            return mark
        index = int((np.concatenate(self.grid.columns[at]) == marks.doubtful).argmax())
        raise self.fault(
            at,
            index,
            "is ambiguous: the file does not show whether that is a decimal mark or marks thousands; "
            "give --decimal point or --decimal comma",
        )

    def _marks(self, at: int) -> Marks:
        # A workbook's own numbers come with a point whatever its text cells use.
        return Marks(self.grid.columns[at], ignore="." if self.grid.delimiter is None else "")

    @cached_property
    def _proven_marks(self) -> set[str]:
        labels = {*self.with_role("unit"), *self.with_role("group")}  # LED "1.2" proves nothing
        numeric = [at for at in range(len(self.header)) if at not in labels and self.is_numeric(at)]
        return {mark for at in numeric if (mark := self._marks(at).proven)}
