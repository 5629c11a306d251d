"""An infrared camera's frames: Cedip's and FLIR's `.ptw`, and text as Altair and ResearchIR export it."""

import csv
import os
import re
import struct
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from analysis._errors import DataError
from analysis.files import _numbers, _text
from analysis.files._account import Account
from analysis.files._layout import find_delimiter
from analysis.files._lines import File, first_bytes, first_number, read_lines
from analysis.files._results import DEFAULT, Columns, Floats
from analysis.files._sheet import decimal_given
from analysis.thermal import Frames

_PTW_FIELDS_BYTES = 411
_NARROWEST = 3  # columns; a header's lines hold fewer numbers than this
_BETWEEN_FRAMES = re.compile(r"(?i)\W*(frame|time|image data)")

_Rows = list[tuple[int, list[str]]]  # each with its number in the file


def read_frames(path: File, columns: Columns = DEFAULT) -> Frames:
    """Read a film or a single frame. Text without a unit in its header is taken as digital levels."""
    start = first_bytes(path, _PTW_FIELDS_BYTES)
    if start.startswith(b"CED") or Path(path).suffix.lower() == ".ptw":
        return _ptw(path, start)
    return _exported(os.fspath(path), read_lines(path, columns), decimal_given(columns))


def frames_account(path: File, frames: Frames) -> Account:
    """Say how a recording was read. It has no columns, so its form says what the numbers were taken for."""
    count, height, width = frames.values.shape
    size = f"{count:,} frame{'' if count == 1 else 's'} of {width} × {height} pixels"
    form = f"{size} in {'°C' if frames.celsius else 'digital levels'}"
    return Account(file=os.fspath(path), form=form, columns=(), units=1, readings=frames.values.size)


def _ptw(path: File, start: bytes) -> Frames:
    name = os.fspath(path)
    if len(start) < _PTW_FIELDS_BYTES or not start.startswith(b"CED"):
        raise DataError(f"{name} does not begin with the header of a .ptw file")
    header_bytes, frame_header_bytes, _, _, count = struct.unpack_from("<5I", start, 11)
    width, height, bits = struct.unpack_from("<3H", start, 377)
    if struct.unpack_from("<H", start, 277)[0]:
        raise DataError(f"{name} holds scaled values; save the film in digital levels, or export it as text")
    if not (count and width and height and 8 <= bits <= 16) or header_bytes < _PTW_FIELDS_BYTES:
        raise DataError(f"{name} has a damaged header: {count} frames of {width} × {height} at {bits} bits")
    frame_bytes = frame_header_bytes + 2 * width * height
    if (whole := max(Path(path).stat().st_size - header_bytes, 0) // frame_bytes) < count:
        raise DataError(f"{name} was cut short: it holds {whole} whole frames of {count}")
    film = np.memmap(path, np.uint8, "r", header_bytes, (count, frame_bytes))  # a film may be gigabytes
    return Frames(
        film[:, frame_header_bytes:].view("<u2").reshape(count, height, width),
        camera=start[44:64].partition(b"\0")[0].decode("latin-1").strip() or None,
        time=_ptw_time(start, film[0, :frame_header_bytes].tobytes()),
        integration_s=float(f"{struct.unpack_from('<f', start, 407)[0]:.6g}") or None,
        full_scale=2**bits - 1,
    )


def _ptw_time(start: bytes, frame_header: bytes) -> datetime | None:
    try:
        year, day, month = struct.unpack_from("<HBB", start, 35)
        minute, hour, hundredths, second = frame_header[80:84]
        return datetime(year, month, day, hour, minute, second, 10_000 * hundredths)  # noqa: DTZ001
    except ValueError:
        return None


def _exported(name: str, lines: list[str], decimal: str | None) -> Frames:
    delimiter = find_delimiter(lines[-10:], decimal)
    rows = [(number, cells) for number, line in enumerate(lines, 1) if (cells := _cells(line, delimiter))]
    first = next((at for at, (_, cells) in enumerate(rows) if _is_pixels(cells)), None)
    if first is None:
        raise DataError(f"{name} has no rows of pixels; give a .ptw file, or a frame exported as text")
    header = "\n".join(lines[: rows[first][0] - 1])
    frames = [_pixels(name, frame, decimal, delimiter) for frame in _parted(rows[first:])]
    if len({frame.shape for frame in frames}) > 1:
        raise DataError(f"{name} holds frames of different sizes, so it was cut short or joined")
    size = re.search(r"(?m)^\W*Format\W+(\d+)\W+(\d+)", header)
    if size and frames[0].shape != (int(size[2]), int(size[1])):
        height, width = frames[0].shape
        _text.warn(f"{name} has {width} × {height} pixels, where its header says {size[1]} × {size[2]}")
    values, celsius = _in_unit(name, np.array(frames), header)
    integration = re.search(r"(?m)^\W*IntegrationTime *=(.*)", header)  # ResearchIR's, in µs
    micros = first_number(integration[1]) if integration else None
    return Frames(values, celsius, integration_s=micros / 1e6 if micros else None)


def _cells(line: str, delimiter: str) -> list[str]:
    cells = line.split(delimiter) if delimiter != " " else line.split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_pixels(cells: Sequence[str]) -> bool:
    """Say whether a row holds pixels. A few damaged cells are allowed, so that it is refused and not skipped."""
    numbers = sum(map(_numbers.is_number, cells))
    return numbers >= _NARROWEST and numbers >= 0.7 * len(cells)


def _parted(rows: _Rows) -> Iterator[_Rows]:
    frame: _Rows = []
    for row in rows:
        if not _BETWEEN_FRAMES.match(row[1][0]):
            frame.append(row)
        elif frame:
            yield frame
            frame = []
    if frame:
        yield frame


def _pixels(name: str, rows: _Rows, decimal: str | None, delimiter: str) -> Floats:
    width = len(rows[0][1])
    for number, cells in rows:
        if len(cells) != width:
            raise DataError(f"{name}, row {number}: {len(cells)} pixels, where row {rows[0][0]} has {width}")
    texts = np.array([cell[:40].encode() for _, cells in rows for cell in cells])
    marks = _numbers.Marks([texts])
    mark = decimal or marks.proven or ("," if marks.doubtful and b"," in marks.doubtful else ".")
    if marks.doubtful and not (decimal or marks.proven) and (mark == ",") != (delimiter == ";"):
        raise DataError(
            f"{name}: {marks.doubtful.decode()!r} may have a decimal mark or mark thousands; "
            "give --decimal point or --decimal comma"
        )
    try:
        return _numbers.parse(texts, mark, {}).reshape(len(rows), width)
    except _numbers.BadCell as bad:
        (number, cells), column = rows[bad.index // width], bad.index % width
        raise DataError(
            f"{name}, row {number}, column {column + 1}: {cells[column][:40]!r} {bad.cause}"
        ) from None


def _in_unit(name: str, values: Floats, header: str) -> tuple[Floats, bool]:
    """Return the values, and whether they are temperatures, which are then in °C."""
    found = re.search(r"(?im)^\W*units?\b[ \t=:,;\"]*(.*)", header)
    unit = found[1].strip(' \t,;"') if found else ""
    if re.fullmatch(r"(?i)|dl|counts?|digital levels?", unit):
        return values, False
    scale = re.fullmatch(
        r"(?i)(?:temperature)?\W*(?:deg\w*\W*|º)?(c|k|f)(?:elsius|elvin|ahrenheit)?\W*", unit
    )
    if scale is None:
        raise DataError(
            f"{name} is in {unit[:40]!r}; export it in digital levels (counts) or as temperatures"
        )
    return {"c": values, "k": values - 273.15, "f": (values - 32) / 1.8}[scale[1].lower()], True
