"""Graphtec's GL loggers, which write a row of units under the header and the milliseconds in a column."""

import re
from collections.abc import Sequence

from analysis.files._headers import ASIDE, Heading, heading, unit_named
from analysis.files._layout import Layout, Row

HEADER = re.compile(
    r"(?i)(?:Number|No\.?|番号)([,;\t])(?:Date ?[&/] ?Time|(?:Date\1)?Time|日付.?時間)\1(?:[mu]s\1|CH ?\d)"
)
_FRACTIONS_S = {"ms": 1e-3, "us": 1e-6}


def layout(rows: Sequence[Row], at: int) -> Layout | None:
    """Describe a Graphtec table.

    Only the analogue channels are readings: alarms, logic inputs and pulse counts are not.
    """
    names = rows[at]
    below = rows[at + 1] if at + 1 < len(rows) else []
    has_units = bool(below) and not below[0].isdecimal()
    dated = 3 if names[1].lower() == "date" else 2  # the GL980 has the date and the time apart
    fraction = _FRACTIONS_S.get(names[dated])
    if not fraction and not any("GRAPHTEC" in cell.upper() for row in rows[:at] for cell in row):
        return None
    units = [*(below if has_units else ()), *[""] * len(names)]
    stems = ("index", "timestamp") if dated == 2 else ("index", "date", "time")
    meanings = {column: Heading(stem, None, names[column]) for column, stem in enumerate(stems)}
    for column, name in enumerate(names[dated:], dated):
        own, unit = heading(name), units[column]
        if name in _FRACTIONS_S or re.match(r"(?i)alarm|logic|pulse", name):
            meanings[column] = ASIDE
        elif unit and not unit_named(unit):
            meanings[column] = ASIDE  # scaled to something that is neither a voltage nor light
        else:
            meanings[column] = Heading(own.stem, unit_named(unit) or own.unit, own.label)
    return Layout(
        tuple(names),
        tuple(names),
        tuple(rows[: at + 1 + has_units]),
        "a Graphtec log",
        meanings,
        fraction=(dated, fraction) if fraction else None,
    )
