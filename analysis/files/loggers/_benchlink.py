"""Keysight BenchLink Data Logger, for the 34970A and 34972A.

The preamble has a row for each channel, and may be far longer than the table.
"""

import re
from collections.abc import Sequence

from analysis.files._layout import Layout, Row

HEADER = re.compile(r"Scan([,;\t])(Time\b|\d+ ?(<.*>)? ?\(Time)")


def layout(rows: Sequence[Row], at: int) -> Layout | None:
    """Describe a BenchLink table.

    The rows have the PC's order of day and month, but the log's name has its start with the month first.
    """
    preamble = {row[0]: row[1] for row in rows[:at] if len(row) > 1}
    if not {"Acquisition Date:", "Total Channels:"} & preamble.keys():
        return None
    named = re.match(r"Data .* (\d\d?/\d\d?/\d{4} \d\d?:\d\d:\d\d)", preamble.get("Name:", ""))
    header = tuple(rows[at])
    return Layout(
        header, header, tuple(rows[: at + 1]), "a BenchLink log", began_mdy=named[1] if named else None
    )
