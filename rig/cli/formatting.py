"""A status in a line, and text made fit for a terminal."""

import os
import re
import shutil
import sys

from rig.core.status import Status

_PIECES = re.compile(r"[^\s`]*`[^`]*`\S*|\S+")  # a word, or a whole command with what clings to it
_SHELL_WORDS = re.compile(r"""(?:'[^']*'|"[^"]*"|\S)+""")


def headline(status: Status) -> str:
    state = f"{status['state']}{' (simulated)' * status['simulated']}"
    if status["state"] in ("heating", "soaking"):
        temperatures = [chamber["temperature_c"] for chamber in status["chambers"].values()]
        state += f" at {', '.join(f'{each:.1f}' for each in temperatures if each is not None)} °C"
    return printable(
        f"{state}, day {status['day']}, {status['exposure_h']:,.2f} h, "
        f"{status['failures']} of {len(status['devices'])} failed"
    )


def wrapped(text: str, width: int) -> str:
    """Break a sentence between its words, and keep each command between backticks on one line.

    A command that is longer than a line goes on after a backslash, which a POSIX shell reads as one line.
    """
    lines: list[str] = []
    for piece in _PIECES.findall(text) if len(text) > width else [text]:
        if lines and len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines += _continued(piece, width) if len(piece) > width and os.name == "posix" else [piece]
    return "\n".join(lines)


def _continued(command: str, width: int) -> list[str]:
    first, *words = _SHELL_WORDS.findall(command)
    lines = [first]
    for word in words:
        if len(lines[-1]) + len(f" {word} \\") <= width:
            lines[-1] += f" {word}"
        else:
            lines[-1:] = [f"{lines[-1]} \\", word]
    return lines


def fitted(text: str) -> str:
    """Return a sentence fit to print: wrapped for a terminal, and on one line for a pipe."""
    return (
        wrapped(printable(text), shutil.get_terminal_size().columns)
        if sys.stdout.isatty()
        else printable(text)
    )


def printable(words: str) -> str:
    """Make text safe to print: it cannot steer the terminal, and a letter that the code page lacks is escaped."""
    encoding = sys.stdout.encoding or "utf-8"
    shown = "".join(letter if letter.isprintable() else " " for letter in words)
    return shown.encode(encoding, "backslashreplace").decode(encoding)
