"""Numbers as people and instruments write them, a block of cells at a time."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.files._headers import unit_named
from analysis.files._results import Floats

Cells = NDArray[Any]  # UTF-8 bytes: of fixed width, or objects where some cell is long

EMPTY = frozenset(
    {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "---", "–", "—", "*", "burnout"}
)
_OVERLOAD = re.compile(r"(?i)([+-]?)(inf|infinity|∞|ovld|ol|overload|overflow|over|\+{4,}|(?<=-)-{5,})")
_NUMBER = re.compile(r"([+-]?) *([0-9][0-9 '’.,]*?|[.,][0-9]+)([eE][+-]?[0-9]+)? ?([^\d\s.,'’].*)?")
THOUSANDS_OR_DECIMAL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_DOUBTFUL_POINT = re.compile(rb"\.[0-9]{3}(?![0-9])")
_SCPI_OVERLOAD = 9.9e37
_SCPI_NOT_A_NUMBER = 9.91e37


class BadCell(Exception):
    """The cell at this index of a block cannot be read, for this reason."""

    def __init__(self, index: int, cause: str) -> None:
        self.index, self.cause = index, cause


def is_number(text: str) -> bool:
    found = _NUMBER.fullmatch(text)
    if not found:
        return bool(_OVERLOAD.fullmatch(text))
    return (not found[4] or bool(unit_named(found[4]))) and any(_digits(found[2], mark) for mark in ".,")


def matrix(cells: Cells) -> NDArray[np.uint8]:
    """Cells of fixed width as rows of bytes, padded with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.itemsize)


class Marks:
    """What some cells show about their decimal mark."""

    def __init__(self, blocks: Iterable[Cells], ignore: str = "") -> None:
        self.proven: str | None = None
        self.doubtful: bytes | None = None  # such as 1,234
        self.beside_whole = False  # 867 beside 1,030 smells of thousands
        for cells in blocks:
            raw = cells.tobytes() if cells.dtype.kind == "S" else b"".join(cells)
            if b"." not in raw and b"," not in raw:
                continue
            if ignore == "." and b"," not in raw and not _DOUBTFUL_POINT.search(b" ".join(cells.tolist())):
                continue
            # The first few cells nearly always settle it.
            for some in (cells[:20], cells):
                if any(self._settles(cell, ignore) for cell in dict.fromkeys(some.tolist())):
                    return

    def _settles(self, cell: bytes, ignore: str) -> bool:
        found = _NUMBER.fullmatch(cell.decode())
        if not found or (found[4] and not unit_named(found[4])):
            return False
        digits = found[2]
        marks = {mark for mark in ".," if mark in digits}
        if not marks:
            self.beside_whole |= 0 < len(digits.lstrip("0")) < 4
        elif THOUSANDS_OR_DECIMAL.fullmatch(digits) and not found[3]:
            self.doubtful = self.doubtful or cell
        elif marks != {ignore}:
            self.proven = next((mark for mark in ".," if _digits(digits, mark)), None)
        return self.proven is not None


def parse(cells: Cells, mark: str, suffixes: dict[str, int], *, point_too: bool = False) -> Floats:
    """The cells' values. Units written in cells are put in `suffixes`, each with its first index."""
    values = np.full(len(cells), np.nan)
    slow = np.ones(len(cells), bool)
    if cells.dtype.kind == "S":
        # A table lookup both swaps the decimal mark and turns each unexpected byte into 1.
        swap = np.ones(256, np.uint8)
        expected = list(b"\x000123456789+-eE")
        swap[expected] = expected
        swap[ord(mark)] = ord(".")
        swapped = cells.tobytes().translate(swap.tobytes())
        text = np.frombuffer(swapped, cells.dtype)
        odd = (matrix(text) == 1).any(axis=1) if b"\x01" in swapped else np.zeros(len(cells), bool)
        quick = ~odd & (text != b"")
        try:
            with np.errstate(over="ignore"):
                values[quick] = text[quick].astype(np.float64)
            slow = odd
        except ValueError:
            pass
    seen: dict[bytes, float] = {}
    for index in np.flatnonzero(slow).tolist():
        cell = cells[index]
        if cell not in seen:
            seen[cell] = _one(cell.decode(), index, mark, suffixes, point_too)
        values[index] = seen[cell]
    values[values == _SCPI_NOT_A_NUMBER] = np.nan
    overloaded = np.abs(values) >= _SCPI_OVERLOAD
    values[overloaded] = np.copysign(np.inf, values[overloaded])
    return values


def _one(text: str, index: int, mark: str, suffixes: dict[str, int], point_too: bool) -> float:
    if text.lower() in EMPTY:
        return math.nan
    if overload := _OVERLOAD.fullmatch(text):
        return -math.inf if overload[1] == "-" else math.inf
    found = _NUMBER.fullmatch(text)
    if not found or (found[4] and not unit_named(found[4])):
        raise BadCell(index, "is not a number; mend the cell, or empty it if there was no reading")
    digits = _digits(found[2], mark)
    if (digits is None or found[3]) and point_too and "," not in text:
        digits = _digits(found[2], ".")
    if digits is None:
        name = "point" if mark == "." else "comma"
        raise BadCell(index, f"is not a number with a decimal {name}; mend the cell, or give --decimal")
    if found[4]:
        suffixes.setdefault(unit_named(found[4]) or "", index)
    return float(found[1] + digits + (found[3] or ""))


def _digits(text: str, mark: str) -> str | None:
    """Digits with a point and no grouping, if `text` is well formed under this decimal mark."""
    whole, _, fraction = text.partition(mark)
    group = "," if mark == "." else r"\."
    if not re.fullmatch(rf"[0-9]*|[1-9][0-9]{{0,2}}([ '’{group}])[0-9]{{3}}(\1[0-9]{{3}})*", whole):
        return None
    if not re.fullmatch(r"[0-9]*|([0-9]{3} )+[0-9]{1,3}", fraction):
        return None
    return re.sub(r"\D", "", whole) + "." + fraction.replace(" ", "")
