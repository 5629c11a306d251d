"""Finding the table in a file: what separates its cells, and which row is its header."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from analysis.files._dates import is_moment
from analysis.files._headers import ROLES, Heading, heading, unit_named
from analysis.files._numbers import EMPTY, is_number

SAMPLE_ROWS = 1500  # BenchLink puts a row for each of up to 560 channels above the header

Row = Sequence[str]
Numbered = Iterable[tuple[int, Row]]

_NO_UNIT = ("", "-", "–", "a.u.", "#", "cycles")


@dataclass(frozen=True)
class Layout:
    """Where the table starts and, if a known program saved it, what that program means by its columns."""

    header: tuple[str, ...]
    written: tuple[str, ...]  # the header as it stands in the file, to know it when it is repeated
    titles: tuple[Row, ...]  # the rows above the data, header and all
    program: str = ""  # such as "a Keithley buffer"
    meanings: Mapping[int, Heading] = field(default_factory=dict)  # by column, in place of its header's
    fraction: tuple[int, float] | None = None  # a column to add to the time, and its unit in seconds
    began_mdy: str | None = None  # the start with the month first, which settles the order of the rows' dates
    rewrite: Callable[[str, Numbered], Numbered] | None = None  # given the file's name and the rows


def find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Find what separates the cells. A file of one column is given a tab, which it does not hold."""
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?', lines[0] if lines else ""):
        return declared[1] if declared[1].isascii() and declared[1] != '"' else "\t"
    filled = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip() and not line.startswith("# ")]
    tail = filled[len(filled) // 2 :][-40:]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line.strip(" ") for line in tail) > len(tail):
            return delimiter
    words = [line for line in filled if re.search(r"[^\W\d_eE]", line) and not is_number(line.strip())]
    bare = [line for line in tail if line not in words]
    if bare and all(is_number(line.strip()) for line in bare):
        # "8,65" is one number if the header above it is one name.
        named_once = bool(words) and not any("," in line for line in words[-1:] + words[:1])
        if _is_numbered_list(bare, words):
            return " "
        if named_once or (not words and (decimal == "," or not any("," in line for line in tail))):
            return "\t"
    if any("," in line for line in tail):
        return ","
    if tail and all(sum(map(is_number, line.split())) > 1 for line in tail):
        return " "
    widths = {len(line.split()) for line in filled[:1] + tail}
    if len(widths) == 1 and widths != {1} and all(any(map(is_number, line.split())) for line in tail):
        return " "  # names beside the numbers, and as many words in the header
    return "\t"


def _is_numbered_list(lines: Sequence[str], words: Sequence[str]) -> bool:
    """Whether "1 850" and "2 910" are the first and second unit's, and not numbers with thousands."""
    pairs = [line.split() for line in lines]
    if len(pairs) < 2 or not all(len(pair) == 2 and pair[0].isdecimal() for pair in pairs):
        return False
    counted = all(int(b[0]) == int(a[0]) + 1 for a, b in pairwise(pairs))
    return counted and (
        len(words[-1].split()) == 2 and not heading(words[-1]).known if words else len(pairs) > 2
    )


def sample_rows(lines: Sequence[str], delimiter: str) -> tuple[list[Row], list[int]]:
    """The first rows, and how many lines have gone by at the end of each."""
    reader = csv.reader(
        (line.strip(" ") + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[Row] = []
    ends = []
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
            ends.append(reader.line_num)
    except csv.Error:
        pass  # the reading proper meets the same fault, and names its row
    return rows, ends


def find_layout(rows: Sequence[Row]) -> Layout:
    at = _header_row(rows)
    if at is None:
        first = next((i for i, row in enumerate(rows) if any(row) and not is_comment(row)), len(rows))
        width = len(rows[first]) if first < len(rows) else 0
        return Layout(("",) * width, (), tuple(rows[:first]))
    header = [re.sub(r"\s+", " ", cell) for cell in rows[at]]
    header[0] = re.sub(r"^#\s*(?=[^\W\d])", "", header[0])  # as numpy's savetxt writes it
    below = rows[at + 1] if at + 1 < len(rows) else ()
    if _is_units(below):
        units = [cell.strip("[]()") if unit_named(cell) else "" for cell in below] + [""] * len(header)
        header = [f"{name} [{unit}]" if unit else name for name, unit in zip(header, units, strict=False)]
    return Layout(tuple(header), tuple(rows[at]), tuple(rows[: at + 1 + _is_units(below)]))


def is_comment(row: Row) -> bool:
    """Starts with "#", and is neither a spreadsheet's error nor the row of an LED called "#1"."""
    if not row or not re.match(r"```|#($|\s|#+ |[A-Za-z][a-z])", row[0]):
        return False
    return not any(map(_is_datum, row[1:]))


def _is_units(row: Row) -> bool:
    bare = [cell.strip("[]()").lower() for cell in row]
    if len(row) > 1 and any(row) and all(re.fullmatch(r"(:?---+:?|===+)?", cell) for cell in row):
        return True  # a rule under the header
    units = [
        bool(unit_named(cell)) or cell in _NO_UNIT or cell.startswith(("yyyy", "dd", "hh:")) for cell in bare
    ]
    # In a file of one column a lone dash is a missing value.
    return any(bare) and all(units) and bare != ["-"]


def _is_datum(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)


def _is_word(cell: str) -> bool:
    return cell.lower() not in EMPTY and not _is_datum(cell)


def _is_data(row: Row, numeric: Sequence[int]) -> bool:
    return not any(_is_word(row[at]) for at in numeric if at < len(row))


def _header_row(rows: Sequence[Row]) -> int | None:
    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        return None
    tail = [rows[i] for i in filled[len(filled) // 2 :][-12:]]
    data = Counter(at for row in tail for at, cell in enumerate(row) if _is_datum(cell))
    numeric = sorted(at for at, count in data.items() if 2 * count >= max(data.values()))
    if not numeric:
        return max(filled, key=lambda i: sum(heading(cell).known for cell in rows[i]))

    best: tuple[tuple[bool, bool, int, int], int] | None = None
    data_above = run = 0
    # A comment may be the header, as numpy writes it, but only if it is as wide as the table.
    for i in (i for i in filled if len(rows[i]) > numeric[-1] or not is_comment(rows[i])):
        row = rows[i]
        over = [row[at] if at < len(row) else "" for at in numeric]
        known = sum(heading(cell).known for cell in row if _is_word(cell))
        # Under "time" or "device" the other columns may well be called 1001, 1002.
        leads = bool(row[0]) and heading(row[0]).known and not row[0].endswith(":")
        numbered = any(map(_is_datum, over))
        if numbered:
            by_name = any(heading(cell).known for cell in over if _is_word(cell))
            transposed = leads and heading(row[0]).stem in ROLES["unit"] and len(over) > 1 and not run
            is_header = (by_name or transposed) and all(over[1:])
            is_header |= (
                i == filled[0] and _is_word(over[0]) and len(over) > 1 and not re.search(r"\d", over[0])
            )
        else:
            is_header = any(map(_is_word, over)) and not (_is_units(row) and best and best[1] == i - 1)
            if len(row) == 1 and not known and re.search(r"^\d[\d\W]*[^\s\d]?[\d\W]*$|\d[.,]\d+$", row[0]):
                is_header = False  # a mistyped number at the top of a bare list
        if not is_header:
            run = run + 1 if numbered and all(over) else 0
            data_above += not any(map(_is_word, row))
            if run > 50 and best and best[0][0] and best[0][1] and len(numeric) > 1:
                break
            continue
        run = 0
        if known or not data_above:  # else it is a damaged row of a file with no header
            covers = all(over[1:]) and (len(over) > 1 or bool(over[0]))
            covers &= any(_is_data(below, numeric) for below in filter(any, rows[i + 1 : i + 5]))
            # Of equals the first is the header and the rest repeat it; of strangers the last is nearest.
            rank = (covers, known > 0, known if known else sum(map(bool, row)), -i if known else i)
            if best is None or rank > best[0]:
                best = (rank, i)
    return best[1] if best else None
