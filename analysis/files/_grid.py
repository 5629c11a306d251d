"""Cutting a file's rows into columns of cells. Nothing here knows what a cell means."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._headers import heading
from analysis.files._layout import (
    SAMPLE_ROWS,
    Layout,
    Numbered,
    Row,
    find_delimiter,
    find_layout,
    is_comment,
    sample_rows,
)
from analysis.files._lm80 import report_layout
from analysis.files._numbers import Cells
from analysis.files.loggers import logger_delimiter, logger_layout

_WIDEST = 64  # one long remark must not widen every cell of its block


@dataclass
class Grid:
    """Cells by column and then by block, with the file's own number for each row."""

    name: str
    layout: Layout
    delimiter: str | None  # None in a workbook
    columns: list[list[Cells]] = field(init=False)
    rows: list[NDArray[np.int64]] = field(default_factory=list)
    cut_short: dict[int, int] = field(default_factory=dict)  # column: the first row that ends before it
    comments: list[Row] = field(default_factory=list)  # those among the rows, or below them

    def __post_init__(self) -> None:
        self.columns = [[] for _ in self.layout.header]

    def add_rows(self, numbered: Iterable[tuple[int, Row]]) -> None:
        width = len(self.columns)
        numbers, kept = [], []
        for number, row in numbered:
            if not any(row):
                continue
            if row[0].startswith(("#", "```")) and is_comment(row):
                self.comments.append(row)
                continue
            if len(row) > width and any(row[width:]):
                if width == 1 and not self.layout.written and all(heading(c).known for c in row[:2]):
                    raise DataError(f"{self.name} has no rows of data under its header in row {number}")
                hint = "; a number with a decimal comma needs quotes here" if self.delimiter == "," else ""
                raise DataError(f"{self.name}, row {number}: {len(row)} cells in {width} columns{hint}")
            for missing in range(len(row), width):
                self.cut_short.setdefault(missing, number)
            numbers.append(number)
            kept.append(row if len(row) == width else [*row, *[""] * width][:width])
        if kept:
            self.add(
                [_cells([cell.encode() for cell in column]) for column in zip(*kept, strict=True)], numbers
            )

    def add(self, columns: Sequence[Cells], numbers: Sequence[int] | NDArray[np.int64]) -> None:
        blank = np.ones(len(numbers), bool)
        repeated = np.full(len(numbers), bool(self.layout.written))  # where two logs were joined
        for cells, name in itertools.zip_longest(columns, self.layout.written, fillvalue=""):
            if blank.any():
                blank &= cells == b""
            if repeated.any():
                repeated &= cells == str(name).encode()
        keep = ~(blank | repeated)
        if keep.any():
            self.rows.append(np.asarray(numbers, np.int64)[keep])
            for column, cells in zip(self.columns, columns, strict=True):
                column.append(cells if keep.all() else cells[keep])


def from_text(name: str, blocks: Iterator[bytes], decimal: str | None) -> Grid:
    first = next(blocks, b"")
    lines = [line.decode() for line in first.split(b"\n", SAMPLE_ROWS)[:-1]]
    delimiter = logger_delimiter(lines) or find_delimiter(lines, decimal)
    rows, ends = sample_rows(lines, delimiter)
    grid = Grid(name, _layout(rows), delimiter)
    done = ends[len(grid.layout.titles) - 1] if grid.layout.titles else 0
    blocks = itertools.chain([first.split(b"\n", done)[-1]], blocks)
    if grid.layout.rewrite:
        return _filled(grid, _all_rows(blocks, delimiter, name, done))
    for block in blocks:
        count = block.count(b"\n")
        if count and (columns := _split_evenly(block, delimiter, count, len(grid.columns))):
            grid.add(columns, np.arange(done + 1, done + count + 1))
        else:
            grid.add_rows(_split(block, delimiter, name, done))
        done += count
    return grid


def from_rows(name: str, rows: Iterator[Row]) -> Grid:
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    grid = Grid(name, _layout(sample), None)
    numbered = itertools.islice(enumerate(itertools.chain(sample, rows), 1), len(grid.layout.titles), None)
    return _filled(grid, numbered)


def _layout(rows: Sequence[Row]) -> Layout:
    return logger_layout(rows) or report_layout(rows) or find_layout(rows)


def _all_rows(blocks: Iterator[bytes], delimiter: str, name: str, done: int) -> Numbered:
    for block in blocks:
        yield from _split(block, delimiter, name, done)
        done += block.count(b"\n")


def _filled(grid: Grid, numbered: Numbered) -> Grid:
    numbered = iter(grid.layout.rewrite(grid.name, numbered) if grid.layout.rewrite else numbered)
    while batch := list(itertools.islice(numbered, 10_000)):
        grid.add_rows(batch)
    return grid


def _cells(cells: list[bytes]) -> Cells:
    return np.array(cells, dtype="S" if max(map(len, cells)) <= _WIDEST else object)


def _split(block: bytes, delimiter: str, name: str, done: int) -> Iterator[tuple[int, Row]]:
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(block.decode()))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = done + 1
    try:
        for row in reader:
            yield number, [cell.strip() for cell in row]
            number = done + reader.line_num + 1
    except csv.Error:
        raise DataError(f"{name}, row {number}: a quote is not closed where its cell ends") from None


def _split_evenly(block: bytes, delimiter: str, count: int, width: int) -> list[Cells] | None:
    """Split a block quickly, or return None unless every line has every cell and quotes only wrap whole cells."""
    if delimiter == " " or any(
        start in block and (block.startswith(start) or b"\n" + start in block) for start in (b"#", b"`")
    ):
        return None
    data = np.frombuffer(block + bytes(_WIDEST), np.uint8)
    ends = np.flatnonzero((data == ord(delimiter)) | (data == ord("\n")))
    if len(ends) != count * width or (data[ends[width - 1 :: width]] != ord("\n")).any():
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    if quotes := block.count(b'"'):
        wrapped = (data[starts] == ord('"')) & (data[ends - 1] == ord('"')) & (ends - starts > 1)
        if 2 * wrapped.sum() != quotes:
            return None
        starts, ends = starts + wrapped, ends - wrapped
    lengths = ends - starts
    if lengths.max() > _WIDEST:
        return None
    padded = b" " in block or (delimiter != "\t" and b"\t" in block)
    columns = []
    for at in range(width):
        length = lengths[at::width]
        size = max(int(length.max()), 1)
        picked = sliding_window_view(data, size)[starts[at::width]]
        if length.min() < size:
            picked *= np.arange(size) < length[:, None]
        cells = picked.view(f"S{size}").ravel()
        columns.append(np.strings.strip(cells) if padded else cells)
    return columns
