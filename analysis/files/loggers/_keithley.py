"""The reading buffers of Keithley's DMM6500, DAQ6510 and their kin, with a row for each reading."""

import re
from collections.abc import Sequence

from analysis.files._headers import ASIDE, Heading
from analysis.files._layout import Layout, Row

HEADER = re.compile(
    r"(?i)(?=(?:.*[,;\t])?Reading(?:[,;\t]|\s*$))"
    r"(?:Index|Channel|Reading|Unit|Date|(?:Relative )?Time|(?:Fractional )?Seconds)([,;\t])"
)
_USUAL_ORDER = re.compile(r"(?:Index\t)?(?:Channel\t)?Reading\t")
_PREAMBLE = {"Style", "Append Mode", "Fill Mode", "Capacity", "Base Time", "Base Time Seconds"}
_MEANINGS = {
    "Reading": ("reading", None),
    "Unit": ("unit", None),
    "Channel": ("channel", None),
    "Date": ("date", None),
    "Time": ("time", None),
    "Seconds": ("timestamp", "s"),
    "Relative Time": ("relative time", "s"),
}


def layout(rows: Sequence[Row], at: int) -> Layout | None:
    """Describe the table of a reading buffer.

    The time is relative, or a date with the month first or Unix seconds, with its fraction beside it.
    """
    written, header = tuple(rows[at]), tuple(name.title() for name in rows[at])
    # Anybody's table may have a relative time, so that alone proves nothing if the columns were moved.
    own_columns = "Fractional Seconds" in header or (
        "Relative Time" in header and _USUAL_ORDER.match("\t".join(header))
    )
    if not own_columns and not any(row[0].title() in _PREAMBLE for row in rows[:at] if row):
        return None
    meanings = dict.fromkeys(range(len(header)), ASIDE)
    for name, (stem, unit) in _MEANINGS.items():
        if name in header:  # a source meter has a second "Unit", for what it sources
            meanings[header.index(name)] = Heading(stem, unit, name)
    first = dict(zip(header, next(filter(any, rows[at + 1 :]), ()), strict=False))
    if first.get("Channel", "none").lower() in ("none", "", "front", "rear") and "Channel" in header:
        meanings[header.index("Channel")] = ASIDE
    # A spreadsheet that has rewritten the rows' dates leaves the base time, with its nine decimals, alone.
    base = next((row[1] for row in rows[:at] if len(row) > 1 and row[0].title() == "Base Time"), "")
    began = re.match(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d", base)
    return Layout(
        written,
        written,
        tuple(rows[: at + 1]),
        "a Keithley buffer",
        meanings,
        fraction=(header.index("Fractional Seconds"), 1.0) if "Fractional Seconds" in header else None,
        began_mdy=began[0] if began else None,
    )
