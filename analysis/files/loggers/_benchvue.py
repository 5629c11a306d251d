"""Keysight BenchVue, for the DAQ970A, DAQ973A and 34980A."""

import re
from collections.abc import Sequence

from analysis.files._headers import ASIDE, Heading
from analysis.files._layout import Layout, Row

HEADER = re.compile(r"(?i)(?:Scan Number[,;\t])?Scan Sweep Time(?: \(Sec\))?([,;\t])")
_CHANNEL_TIME = re.compile(r"(?i)\d+ ?(<.*>)? ?Time\b")


def layout(rows: Sequence[Row], at: int) -> Layout:
    """Describe a BenchVue table.

    The sweep's time is a date, whatever "(Sec)" says, and a spreadsheet may have made it a count of days.

    The channels' own times lie within the sweep, so they are left unused.
    """
    header = tuple(rows[at])
    meanings = {column: ASIDE for column, name in enumerate(header) if _CHANNEL_TIME.match(name)}
    sweep = int(header[0].lower() == "scan number")
    first = next((row[sweep] for row in rows[at + 1 :] if any(row[sweep:])), "")
    in_days = bool(re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", first))
    in_seconds = bool(re.fullmatch(r"0([.,]\d+)?", first))
    meanings[sweep] = Heading("timestamp", "d" if in_days else "s" if in_seconds else None, header[sweep])
    return Layout(header, header, tuple(rows[: at + 1]), "a BenchVue log", meanings)
