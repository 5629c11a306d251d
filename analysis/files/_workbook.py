"""A spreadsheet's rows as text, so that it is read by the same rules as a CSV file."""

import datetime
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from analysis._errors import DataError
from analysis.files._layout import Row
from analysis.files._numbers import THOUSANDS_OR_DECIMAL, is_number
from analysis.files._text import BLOCK_BYTES, Progress, check_size, plain

_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>.{0,2000}?<v>([^<]*)</v>', re.DOTALL)


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # xlsx or ods; xls


def sheet_rows(path: Path, sheet: str | None, progress: Progress) -> Iterator[Row]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                check_size(f"{path}, unpacked,", sum(member.file_size for member in archive.infolist()))
        # From an open file the kind is told by the content, whatever the name ends in.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = [s.name for s in book.sheets_metadata if sheet or s.visible == SheetVisibleEnum.Visible]
            sheets = [book.get_sheet_by_name(name) for name in _named(path, names, sheet)]
        filled = [found for found in sheets if found.height]
        filled = [found for found in filled if _has_numbers(found.iter_rows())] or filled  # not a cover sheet
        if len(filled) > 1:
            listed = ", ".join(found.name for found in filled)
            raise DataError(f"{path} has several sheets ({listed}); choose one with --sheet")
        errors = _error_cells(path, filled[0].name) if filled else {}
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise DataError(
            f"{path} cannot be read as a workbook ({error}); save it again as xlsx or CSV"
        ) from None
    for found in filled:
        last_row, last_column = found.end or (0, 0)
        for number, row in enumerate(found.iter_rows()):
            cells = [""] * (last_column + 1 - len(row)) + [_text(cell) for cell in row]
            for column, error_text in errors.get(number, {}).items():
                cells[column] = error_text
            if number % 1000 == 0:
                progress(number / (last_row + 1))
            yield cells


def _has_numbers(rows: Iterable[Sequence[object]]) -> bool:
    return any(is_number(_text(cell)) for row in rows for cell in row)


def _named(path: Path, names: list[str], sheet: str | None) -> list[str]:
    if sheet is None:
        return names
    for key in ([name.casefold() for name in names], [str(at + 1) for at in range(len(names))]):
        if sheet.casefold() in key:
            return [names[key.index(sheet.casefold())]]
    raise DataError(f"{path} has no sheet {sheet!r}; its sheets are {', '.join(names)}")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return (
            text + "0" if THOUSANDS_OR_DECIMAL.fullmatch(text.lstrip("-")) else text
        )  # only typed text is in doubt
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return plain(str(cell)).strip()


def _error_cells(path: Path, sheet: str) -> dict[int, dict[int, str]]:
    """Cells such as #DIV/0!, by row and column. Calamine gives them as empty, which would hide the damage."""
    errors: dict[int, dict[int, str]] = {}
    if not zipfile.is_zipfile(path):
        return errors
    with zipfile.ZipFile(path) as archive:
        member = _member(archive, sheet)
        if member is None:
            return errors
        with archive.open(member) as file:
            text = b""
            while piece := file.read(BLOCK_BYTES):
                text = text[-4000:] + piece
                for letters, row, error in _ERROR_CELL.findall(text) if b't="e"' in text else ():
                    column = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
                    errors.setdefault(int(row) - 1, {})[column - 1] = error.decode()
    return errors


def _member(archive: zipfile.ZipFile, sheet: str) -> str | None:
    members = archive.namelist()
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(members):
        return None
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    ids = {
        value for s in book.iterfind(".//{*}sheet") if s.get("name") == sheet for value in s.attrib.values()
    }
    for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels")):
        member = str(PurePosixPath("/xl", link.get("Target", ""))).lstrip("/")
        if link.get("Id") in ids and member in members:
            return member
    return None
