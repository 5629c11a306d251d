"""From a file's bytes, however it was saved, to blocks of whole lines in UTF-8."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import BinaryIO

from analysis._errors import DataError

Progress = Callable[[float], None]

MAX_BYTES = 4_000_000_000
BLOCK_BYTES = 1 << 21

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp936", "cp949", "cp950"]
_SAME_IN_CODE_PAGES = bytes(range(128)) + "\xa0°±µ–—‘’“”".encode("cp1252")
_TYPESET = {"\xa0": " ", "\u2007": " ", "\u2009": " ", "\u202f": " ", "\u3000": " ", "−": "-"}
# As an East Asian keyboard types them. Its comma, semicolon and quote stay: they would cut the cell.
_FULL_WIDTH = re.compile("[０-９Ａ-Ｚａ-ｚ＋－．：／％＿（）［］＜＞]+")
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"


def warn(words: object, *, accounted: bool = False) -> None:
    """Warn of what was assumed or left aside. Unless logging is set up, this goes to standard error.

    The record is marked `accounted` if the file's account has the warning too, so that it is shown once.
    """
    logging.getLogger("analysis.files").warning("Warning: %s", words, extra={"accounted": accounted})


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{name} holds {size / 1e9:.1f} GB, and the limit is {MAX_BYTES / 1e9:g} GB "
            "(35 million readings or more); split it by LED"
        )


def plain(text: str) -> str:
    """Text with typeset spaces and minus signs as their plain kin, accents joined, no invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
        text = _FULL_WIDTH.sub(lambda found: unicodedata.normalize("NFKC", found[0]), text)
        for typeset, ordinary in (*_TYPESET.items(), *((mark, "") for mark in _INVISIBLE)):
            text = text.replace(typeset, ordinary)
    return text


def blocks(file: BinaryIO, name: str, encoding: str | None) -> Iterator[bytes]:
    """Yield a file as blocks of UTF-8, each of which ends with a line feed that is outside quotes."""
    rest, lines = b"", 0
    try:
        for piece in _decoded(file, name, encoding):
            rest += piece
            held = b"\r" if rest.endswith(b"\r") else b""  # its line feed may be in the next piece
            if b"\r" in rest:
                rest = rest.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held
            if (at := rest.find(b"\0")) >= 0:
                row = lines + rest.count(b"\n", 0, at) + 1
                raise DataError(
                    f"{name}, row {row}: zero bytes; the file is not a table, or was damaged in the writing"
                )
            end = rest.rfind(b"\n") + 1
            if len(rest) > 4 * BLOCK_BYTES and not end:
                raise DataError(f"{name}, row {lines + 1}: the line does not end; the file is not a table")
            if len(rest) < BLOCK_BYTES // 8 or not end:
                continue
            if rest.count(b'"', 0, end) % 2 == 0 or end > 2 * BLOCK_BYTES:
                yield rest[:end]
                lines += rest.count(b"\n", 0, end)
                rest = rest[end:]
    except UnicodeError as error:
        before = ""
        if isinstance(error, UnicodeDecodeError):
            before = error.object[: error.start].decode(error.encoding, "replace")
        row = lines + rest.count(b"\n") + before.count("\n") + 1
        raise DataError(
            f"{name}, row {row}: the bytes do not fit the text's encoding; "
            "the file is damaged, or needs its encoding named with --encoding (such as cp1250)"
        ) from None
    if rest := rest.rstrip(b"\x1a\r"):  # DOS programs end a file with Ctrl-Z
        yield rest.removesuffix(b"\n") + b"\n"


def _decoded(file: BinaryIO, name: str, encoding: str | None) -> Iterator[bytes]:
    piece = file.read(BLOCK_BYTES)
    marked = next((codec for mark, codec in _MARKS if piece.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(piece) or encoding
    decoder = _decoder(encoding) if encoding else None
    size = 0
    while piece:
        size += len(piece)
        check_size(name, size)  # a pipe does not tell its size beforehand
        if decoder is None and not piece.isascii():
            decoder = _decoder(_encoding_of(piece, name))
        yield plain(decoder.decode(piece)).encode() if decoder else piece
        piece = file.read(BLOCK_BYTES)
    if decoder:
        yield plain(decoder.decode(b"", final=True)).encode()


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "0".encode(encoding)  # refuses codecs that are not for text, such as hex
    except (LookupError, UnicodeError):
        raise DataError(f"--encoding {encoding} is not known; try utf-8, utf-16-le or cp1252") from None
    return codecs.getincrementaldecoder(encoding)()


def _unmarked_utf16(piece: bytes) -> str | None:
    start = piece[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _encoding_of(piece: bytes, name: str) -> str:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(piece, final=len(piece) < BLOCK_BYTES)
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    lenient = piece.decode("utf-8", "replace")
    strays = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) - strays > 3 * strays:
        return "utf-8"  # with damage, which is then refused by its row
    if not piece.translate(None, _SAME_IN_CODE_PAGES):
        return "cp1252"

    from charset_normalizer import from_bytes

    telling = [line for line in piece.splitlines() if not line.isascii()][:200]
    matches = list(from_bytes(b"\n".join(telling), cp_isolation=_CODE_PAGES))
    # A few letters fit many code pages equally well; then the commonest is the best bet.
    best = [page for m in matches if m.chaos <= matches[0].chaos for page in m.could_be_from_charset]
    page = next((page for page in _CODE_PAGES[:2] if page in best), best[0] if best else "cp1252")
    if b"\0" not in piece:
        warn(
            f"{name} is not UTF-8 and was read as {page}. Its numbers do not depend on that; "
            "if its names look wrong, give --encoding"
        )
    return page
