"""The SCPI language: headers, chains of commands, parameters and error codes."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar

INTERLOCK_OPEN = 399  # the manuals say that an error is queued, but its number and words are our own
ERRORS = {
    0: "No error",
    -101: "Invalid character",
    -102: "Syntax error",
    -103: "Invalid separator",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -112: "Program mnemonic too long",
    -113: "Undefined header",
    -123: "Numeric overflow",
    -131: "Invalid suffix",
    -138: "Suffix not allowed",
    -151: "Invalid string data",
    -171: "Invalid expression",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -240: "Hardware error",
    -285: "Program syntax",
    -286: "TSP Runtime error",
    -350: "Error queue overflow",
    -410: "Query INTERRUPTED",
    -420: "Query UNTERMINATED",
    111: "Channel list: slot number out of range",
    112: "Channel list: channel number out of range",
    113: "Channel list: empty scan list",
    305: "Not able to perform requested operation",
    INTERLOCK_OPEN: "Safety interlock open; analog bus relays not closed",
    512: "RS-232 overrun error",
    514: "Command allowed only with RS-232",
    521: "Input buffer overflow",
    550: "Command not allowed in local",
    1101: "Parameter too big",
    1102: "Parameter too small",
}

Handler = TypeVar("Handler", bound=Callable[..., Any])

_HEADER = re.compile(r"(\*[A-Z]+|:?[A-Z]\w*(?::[A-Z]\w*)*)\??", re.ASCII | re.IGNORECASE)
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:\s*E\s*[+-]?\d+)?)\s*([A-Z]*)", re.ASCII)
_RADIX = re.compile(r"#(H[0-9A-F]{1,16}|Q[0-7]{1,22}|B[01]{1,64})")
_PREFIXES = {"": 1.0, "K": 1e3, "M": 1e-3, "U": 1e-6}


class ScpiError(Exception):
    """A command is refused with this code, which goes into the instrument's error queue."""

    def __init__(self, code: int) -> None:
        self.code = code


class Step(NamedTuple):
    """One command of a line, ready to run."""

    handler: Callable[..., Any]
    arguments: tuple[str, ...]
    query: bool


def _unparsed(instrument: object, code: str) -> None:
    raise ScpiError(int(code))


def command(*patterns: str) -> Callable[[Handler], Handler]:
    """Mark a method as the handler of headers written as a manual writes them: `OUTPut[:STATe]?`."""

    def mark(handler: Handler) -> Handler:
        vars(handler)["patterns"] = patterns
        return handler

    return mark


def short_form(word: str) -> str:
    return re.sub("[a-z]", "", word)


def header_regex(pattern: str) -> re.Pattern[str]:
    def translate(match: re.Match[str]) -> str:
        token = match[0]
        if token[0].isalpha():
            return f"(?:{short_form(token)}|{token.upper()})"
        return {"[": "(?:", "]": ")?"}.get(token) or re.escape(token)

    return re.compile(re.sub(r"[A-Za-z]\w*|.", translate, pattern))


@cache
def _table(cls: type) -> list[tuple[re.Pattern[str], Callable[..., Any], int, float]]:
    """List each header with its handler, and the fewest and most parameters that the handler takes."""
    table: list[tuple[re.Pattern[str], Callable[..., Any], int, float]] = []
    for _, handler in inspect.getmembers(cls, inspect.isfunction):
        parameters = list(inspect.signature(handler).parameters.values())[1:]
        fewest = sum(p.default is p.empty and p.kind is not p.VAR_POSITIONAL for p in parameters)
        most = math.inf if any(p.kind is p.VAR_POSITIONAL for p in parameters) else len(parameters)
        table += [(header_regex(p), handler, fewest, most) for p in getattr(handler, "patterns", ())]
    return table


def _split(text: str, separator: str) -> list[str]:
    """Split at each separator outside quotes and brackets. What is left open runs to the end."""
    parts = [""]
    for token in re.findall(r""""[^"]*"?|'[^']*'?|\([^);]*\)?|[,;]|[^"'(,;]+""", text):
        if token == separator:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _argument(text: str) -> str:
    if not text:
        raise ScpiError(-102)
    if text[0] in "\"'":
        if not re.fullmatch(r"""(?:"[^"]*")+|(?:'[^']*')+""", text):
            raise ScpiError(-151)
        return text
    if not text.isascii() or not text.replace("\t", " ").isprintable():
        raise ScpiError(-101)
    return text.upper()


def _step(cls: type, text: str, path: str) -> tuple[Step, str]:
    match = _HEADER.match(text)
    rest = text[match.end() :] if match else text
    if not match or (rest and rest[0] not in " \t"):
        raise ScpiError(-103 if match and rest[0] == "," else -102 if rest[0] in ':?("' else -101)
    header = match[0].upper()
    if any(len(word) > 12 for word in re.findall(r"\w+", header)):
        raise ScpiError(-112)
    if not header.startswith("*"):  # after a semicolon, a header goes on from where the last one branched
        header = header[1:] if header.startswith(":") else path + header
        path = header[: header.rfind(":") + 1]
    for regex, handler, fewest, most in _table(cls):
        if regex.fullmatch(header):
            arguments = tuple(map(_argument, _split(rest, ","))) if rest else ()
            if not fewest <= len(arguments) <= most:
                raise ScpiError(-109 if len(arguments) < fewest else -108)
            return Step(handler, arguments, header.endswith("?")), path
    raise ScpiError(-113)


@lru_cache(maxsize=1024)
def parse(cls: type, line: bytes) -> tuple[Step, ...]:
    """Return a line's commands, up to the first that cannot be parsed."""
    steps, path = [], ""
    for text in filter(None, _split(line.decode("latin-1"), ";")):
        try:
            step, path = _step(cls, text, path)
        except ScpiError as error:
            steps.append(Step(_unparsed, (str(error.code),), False))
            break
        steps.append(step)
    return tuple(steps)


def is_word(text: str, word: str) -> bool:
    return text in (word.upper(), short_form(word))


def choice(text: str, *words: str) -> str:
    """Return the short form of whichever of the words was given."""
    for word in words:
        if is_word(text, word):
            return short_form(word)
    raise ScpiError(-224 if text[0].isalpha() or _NUMBER.fullmatch(text) else -104)


def number(text: str, low: float, high: float, unit: str = "", words: Mapping[str, float] = {}) -> float:
    """Read a number within limits, with or without its unit. MIN, MAX and any of `words` stand for numbers."""
    if text[0].isalpha():
        named = {"MINimum": low, "MAXimum": high, **words}
        for word, value in named.items():
            if is_word(text, word):
                return value
        raise ScpiError(-224)
    value = _written_number(text, unit)
    if not math.isfinite(value):
        raise ScpiError(-123)
    if not low <= value <= high:
        raise ScpiError(-222)
    return value + 0.0


def _written_number(text: str, unit: str) -> float:
    """Read a number in another base, or a decimal one that may end in the unit with a prefix."""
    if _RADIX.fullmatch(text):
        return float(int(text[2:], {"H": 16, "Q": 8, "B": 2}[text[1]]))
    match = _NUMBER.fullmatch(text)
    if not match:
        raise ScpiError(-104 if text[0] in "\"'(" else -102)
    value, suffix = float("".join(match[1].split())), match[2].replace("SEC", "S")
    if not suffix:
        return value
    if not unit:
        raise ScpiError(-138)
    if not suffix.endswith(unit) or suffix.removesuffix(unit) not in _PREFIXES:
        raise ScpiError(-131)
    return value * _PREFIXES[suffix.removesuffix(unit)]


def integer(text: str, low: int, high: int, words: Mapping[str, float] = {}) -> int:
    return round(number(text, low, high, words=words))


def boolean(text: str) -> bool:
    if text in ("ON", "OFF"):
        return text == "ON"
    if text[0].isalpha():
        raise ScpiError(-224)
    return round(number(text, -math.inf, math.inf)) != 0


def string(text: str) -> str:
    if text[0] not in "\"'":
        raise ScpiError(-104)
    return text[1:-1].replace(text[0] * 2, text[0])


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def block(text: str) -> str:
    """Wrap a text as a definite-length block."""
    length = str(len(text))
    return f"#{len(length)}{length}{text}"
