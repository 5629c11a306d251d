"""From a YAML file's bytes to plain mappings, lists and text, with the line of every key.

Every scalar stays the text that was typed: `007`, `on` and `06:00` are not YAML's to interpret.
"""

import codecs
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import CollectionEndEvent, CollectionStartEvent
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from rig.core.errors import InputError

Key = tuple[str | int, ...]

PASSWORD_REMEDY = (
    "a plan is stored with its run, so remove it, from comments too, and use password_env or password_file"
)
_MOST_BYTES = 1_000_000
_MOST_VALUES = 100_000
_DEEPEST = 20
_TOO_DEEP = (
    f"nested too deeply, by more than {_DEEPEST} levels; check the brackets, the indentation and the aliases "
    "(*name) here"
)
PASSWORD = re.compile(
    r"""://[^\s/:"'\[]*:(?!\d+(?:[/?][^@\s"']*)?(?:["'\s,}]|$)).*@"""  # user:password@, but not host:port
    r"""|(?:password|passwd|passphrase|\bpwd)["']?\s*[:=]\s*\S""",
    re.IGNORECASE,
)
# These have the same byte in the Windows code pages, so they are safe whichever one it was.
_SAME_IN_CODE_PAGES = "°µ±\xa0–—‘’“”„"
_SPACES = str.maketrans(
    dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000\x0c\x85\u2028\u2029", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\xad\x1a", "")
)
_SYNTAX_REMEDIES = {
    "undefined alias": "an alias (*name) has no anchor (&name) above it; add one, or put the value in quotes",
    "single document": "a second document begins here; remove the --- line",
    "quoted scalar": "a quote is not closed, or holds a backslash; close it, or use 'single quotes'",
    "flow mapping": "the { here is not closed, or a comma is missing before its }; add what is missing",
    "flow sequence": "the [ here is not closed, or a comma is missing before its ]; add what is missing",
    "cannot start any token": "a value begins with a sign that YAML reserves; put the value in quotes",
}


def decode(raw: bytes) -> tuple[str, bool]:
    """Return a file's text, and whether its encoding had to be guessed."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32"), False
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16"), False
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be"), False
    try:
        return raw.decode("utf-8-sig"), False
    except UnicodeDecodeError:
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True


def read_text(path: Path, origin: str) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
        if len(raw) > _MOST_BYTES:
            raise InputError(f"{origin}: larger than 1 MB, so not a YAML file for rigd; check the name")
        text, guessed = decode(raw)
    except OSError as error:
        raise InputError(f"{origin}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{origin}: damaged, or not text; save it as plain text in UTF-8") from None
    if "\0" in text:
        raise InputError(f"{origin}: damaged, or not text; save it as plain text in UTF-8")
    text = re.sub(r"\r+\n|\r", "\n", text)
    for number, line in enumerate(text.split("\n") if guessed else [], 1):
        if any(not (c.isascii() or c in _SAME_IN_CODE_PAGES) for c in _without_comment(line)):
            raise InputError(
                f"{origin}:{number}: the file is not UTF-8, and a character on this line depends on its "
                "code page; save it as UTF-8"
            )
    return text


def _without_comment(line: str) -> str:
    return re.sub(r"""("[^"]*"|'[^']*')|(?:^|\s)#.*""", r"\1", line)


class Document:
    """A file's data, and the faults found in it so far."""

    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        self._lines: dict[Key, int] = {}
        self._faults: list[tuple[int, str]] = []
        self._values = 0
        rows = re.split(r"\r\n?|\n", text.translate(_SPACES))
        self._secret_lines = {number for number, row in enumerate(rows, 1) if PASSWORD.search(row)}
        for number, row in enumerate(rows, 1):
            if re.match(r" *\t\s*[^\s#]", row):
                self._faults.append(
                    (number, "indented with a tab, whose width is unknown; indent with spaces")
                )
        if self._faults:
            raise self.error()
        root = self._compose("\n".join(rows).replace("\t", " "))
        self.data: Any = None if root is None else self._plain(root, ())

    def line(self, key: Key) -> int:
        """Return the line of a key or, if it was not written, of the nearest section around it."""
        return next((self._lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._lines), 1)

    def refuse(self, key: Key, message: str) -> None:
        self._faults.append((self.line(key), _named(key, message)))

    def placed(self, key: Key, message: str) -> str:
        return f"{self.origin}:{self.line(key)}: {_named(key, message)}"

    @property
    def faulty(self) -> bool:
        return bool(self._faults or self._secret_lines)

    def error(self) -> InputError:
        # Any other message about a line with a password might quote a piece of it.
        faults = [fault for fault in dict.fromkeys(self._faults) if fault[0] not in self._secret_lines]
        faults += [(line, f"this line holds a password; {PASSWORD_REMEDY}") for line in self._secret_lines]
        lines = [f"{self.origin}:{line}: {text}" for line, text in sorted(faults, key=lambda f: f[0])]
        heading = [f"{self.origin} has {len(lines)} faults:"] if lines[1:] else []
        return InputError("\n".join(heading + lines))

    def _fatal(self, line: int, message: str) -> InputError:
        self._faults.append((line, message))
        return self.error()

    def _compose(self, text: str) -> Node | None:
        """The parser's own messages are not passed on: they quote the file, passwords and all."""
        yaml = YAML(typ="safe", pure=True)
        yaml.composer.warn_double_anchors = False
        try:
            root: Node | None = yaml.compose(text)
        except MarkedYAMLError as error:
            said = f"{error.context} {error.problem}"
            remedy = next((remedy for sign, remedy in _SYNTAX_REMEDIES.items() if sign in said), None)
            opened = any(sign in said for sign in ("quoted scalar", "flow ", "simple key"))
            mark = (opened and error.context_mark) or error.problem_mark
            remedy = remedy or (
                "check the indentation here and just above, and that each key ends in a colon and a space"
            )
            raise self._fatal(mark.line + 1 if mark else 1, f"not valid YAML: {remedy}") from None
        except YAMLError as error:
            line = text.count("\n", 0, getattr(error, "position", 0)) + 1
            raise self._fatal(line, "holds a control character; type the line afresh") from None
        except RecursionError:
            raise self._fatal(_too_deep_at(text), _TOO_DEEP) from None
        except (AssertionError, ValueError, OverflowError):
            raise self._fatal(1, "not valid YAML: check a %YAML line or a \\ escape") from None
        return root

    def _plain(self, node: Node, key: Key) -> Any:
        self._count(node, len(key))
        if isinstance(node, MappingNode):
            mapping = {}
            for name, (line, value) in self._entries(node, key, len(key)).items():
                self._lines[(*key, name)] = line
                mapping[name] = self._plain(value, (*key, name))
            return mapping
        if isinstance(node, SequenceNode):
            self._lines |= {(*key, n): item.start_mark.line + 1 for n, item in enumerate(node.value)}
            return [self._plain(item, (*key, n)) for n, item in enumerate(node.value)]
        if not str(node.tag).startswith("tag:yaml.org,2002:"):
            self.refuse(key, "begins with !, which YAML takes for a tag; put the value in quotes")
        if str(node.tag).endswith(":null"):
            return None
        # A word processor's quotes are not YAML's, but they mean the same.
        return re.sub(r"^[“„‘](.*)[”“’]$", r"\1", node.value)

    def _count(self, node: Node, depth: int) -> None:
        self._values += 1
        line = node.start_mark.line + 1
        if depth > _DEEPEST:
            raise self._fatal(line, _TOO_DEEP)
        if self._values > _MOST_VALUES:
            raise self._fatal(
                line, f"holds more than {_MOST_VALUES:,} values; check the aliases (*name) here"
            )

    def _entries(self, node: MappingNode, key: Key, depth: int) -> dict[str, tuple[int, Node]]:
        """A mapping's own keys, over those that it merges in with `<<`."""
        self._count(node, depth)
        own: dict[str, tuple[int, Node]] = {}
        merged: dict[str, tuple[int, Node]] = {}
        for name, value in _rejoin_decimal_commas(node.value):
            line = name.start_mark.line + 1
            if not isinstance(name, ScalarNode):
                self._faults.append((line, "a key must be a plain word; check the brackets on this line"))
            elif name.value == "<<":
                for source in value.value if isinstance(value, SequenceNode) else [value]:
                    if isinstance(source, MappingNode):
                        merged = self._entries(source, key, depth + 1) | merged
                    else:
                        self._faults.append((line, "<< merges only mappings; write it like <<: *name"))
            elif name.value in own:
                message = f"is given twice, first on line {own[name.value][0]}; keep one of them"
                self._faults.append((line, _named((*key, name.value), message)))
            else:
                own[name.value] = (line, value)
        return merged | own


def _too_deep_at(text: str) -> int:
    """Return the line on which the nesting passes the limit. The parser's events need no recursion."""
    depth = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        depth += isinstance(event, CollectionStartEvent) - isinstance(event, CollectionEndEvent)
        if depth > _DEEPEST:
            return int(event.start_mark.line) + 1
    return 1


def _rejoin_decimal_commas(pairs: list[tuple[Node, Node]]) -> list[tuple[Node, Node]]:
    """Between braces YAML reads `{current: 1,05 A}` as `current: 1` and a key `05 A` without a value."""
    joined: list[tuple[Node, Node]] = []
    for name, value in pairs:
        before = joined[-1][1] if joined else None
        if (
            isinstance(before, ScalarNode)
            and isinstance(name, ScalarNode)
            and value.value == ""
            and before.value[-1:].isdigit()
            and name.value[:1].isdigit()
            and name.start_mark.index == before.end_mark.index + 1
        ):
            # In place, so that an alias of this value sees all of it too.
            before.value, before.end_mark = f"{before.value},{name.value}", name.end_mark
        else:
            joined.append((name, value))
    pairs[:] = joined
    return joined


def _named(key: Key, message: str) -> str:
    path = ""
    for part in key:
        if isinstance(part, int):
            path += f"[{part + 1}]"
        else:
            # In `{key:value}` the value is a part of the key, and no value is quoted unseen.
            word = part.partition(":")[0]
            path += "." + (word if word.isprintable() else repr(word))
    return f"{path.removeprefix('.')}: {message}" if key else message
