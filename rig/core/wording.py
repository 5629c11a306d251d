"""Lists and columns in plain text, as the terminal, the mail and the reports all write them."""

from collections.abc import Sequence


def first_few(names: Sequence[str], most: int) -> str:
    """List so many names, and count the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return a line for each row, with the cells padded into columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
