"""Files whose table stands among lines of another kind, as instruments write them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from analysis._errors import DataError
from analysis.files import _grid, _text, _workbook
from analysis.files._results import Columns
from analysis.files._sheet import Sheet, decimal_given

File = str | os.PathLike[str]

_MOST_BYTES = 300_000_000


def first_bytes(path: File, count: int) -> bytes:
    """Return the start of a file, by which its kind is known."""
    try:
        with Path(path).open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise DataError(f"{os.fspath(path)} cannot be read: {error.strerror or error}") from None


def is_workbook(path: File) -> bool:
    """Say whether a file is a spreadsheet's own, and not text."""
    return _workbook.is_workbook(first_bytes(path, 4))


def read_lines(path: File, columns: Columns) -> list[str]:
    """Return a text file's lines, whatever its encoding and line ends."""
    name = os.fspath(path)
    if not first_bytes(path, 1):
        raise DataError(f"{name} is empty")
    if Path(path).stat().st_size > _MOST_BYTES:
        raise DataError(f"{name} is over {_MOST_BYTES // 10**6} MB; export fewer spectra or frames")
    with Path(path).open("rb") as file:
        return b"".join(_text.blocks(file, name, columns.encoding)).decode().split("\n")[:-1]


def sheet_of(name: str, lines: Sequence[str], columns: Columns, *, skipped: int = 0) -> Sheet:
    """Read lines as a table. `skipped` lines stood above them, and count in the rows that errors name."""
    text = "\n" * skipped + "".join(f"{line}\n" for line in lines)
    grid = _grid.from_text(name, iter([text.encode()]), decimal_given(columns))
    if len(grid.columns) == 1 and any(" " in line.strip() for line in lines[-3:]):
        # "400.125 1" could be one number with its digits grouped, but no instrument writes it so.
        return sheet_of(name, ["\t".join(line.split()) for line in lines], columns, skipped=skipped)
    if not grid.rows:
        raise DataError(f"{name} has no rows of data")
    return Sheet(grid, columns)


def first_number(text: str) -> float | None:
    """Return the first number in a line of an instrument's header, where thousands are never marked."""
    found = re.search(r"\d+([.,]\d+)?([eE][+-]?\d+)?", text)
    return float(found[0].replace(",", ".")) if found else None
