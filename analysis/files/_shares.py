"""Tables that give each unit's light at the start as measured, and its later readings as shares of that."""

import re
from dataclasses import replace

import numpy as np

from analysis.files._headers import VOLTS
from analysis.files._results import Floats, Paths, UnitPath
from analysis.files._sheet import Sheet

_MOST_ROUNDS = 200  # of light measurements; more readings than this are a logger's
_SHARES = re.compile(r"(?i)%(?! ?rh)|per ?cent|maint|normali[sz]|relativ")
_MEASURED = re.compile(r"(?i)\b(lm|lx|cd|mW)\b")
_NEAR = 0.05  # shares that are traced back to time 0 come this near to the whole


def on_one_scale(sheet: Sheet, table: Paths) -> Paths:
    """Convert later readings that are shares into the unit of the first, and say so."""
    paths = table.paths
    if table.value_unit in VOLTS or table.start:
        return table
    if not all(1 < len(path.time) <= _MOST_ROUNDS and path.time[0] == 0 for path in paths):
        return table
    known = [path for path in paths if (path.value[:2] > 0).all() and np.isfinite(path.value[:2]).all()]
    if not known:
        return table
    whole = 100.0 if np.median([path.value[1] for path in known]) > 10 else 1.0
    said = _said_of_later_readings(sheet, table)
    margin = 1 if said == "shares" or "starting value" in sheet.roles.values() else 4
    verdict = _judged(known, whole, said, margin)
    if verdict == "doubtful":
        sheet.doubt(
            "The readings after time 0 were taken as measured; if they are per cent of the starting "
            "values, write (%) as the unit in their headers."
        )
    if verdict != "shares":
        return table
    sheet.doubt(
        "The readings after time 0 were taken as shares of each unit's starting value"
        + ("." if said else "; if they are measured, write their unit in their headers, as in (lm).")
    )
    scaled = (replace(p, value=np.r_[p.value[0], p.value[1:] * p.value[0] / whole]) for p in paths)
    return replace(table, paths=tuple(scaled))


def _said_of_later_readings(sheet: Sheet, table: Paths) -> str | None:
    """Return "shares" or "measured" if the headers of the readings, or the title over them, say which."""
    columns = [at for at, role in sheet.roles.items() if role == "readings"]
    over = [cell for row in sheet.grid.layout.titles[-2:-1] for cell in row[max(1, min(columns)) :]]
    for text in (" ".join([table.value_unit or "", *(sheet.header[at] for at in columns)]), " ".join(over)):
        if _SHARES.search(text):
            return "shares"
        if _MEASURED.search(text.replace("_", " ").replace("LM", "")):  # "LM" is lumen maintenance
            return "measured"
    return "shares" if any(sheet.unit(at) == "%" for at in columns) else None


def _judged(paths: list[UnitPath], whole: float, said: str | None, margin: float) -> str:
    """Return "measured", "shares" or "doubtful".

    Measured values keep the differences between the units, and run smoothly into their starting values.
    Shares do neither. Where the starting values are near the whole, shares must agree `margin` times better
    than the ratios to the start do.
    """
    start, second = np.array([path.value[:2] for path in paths]).T
    shares, ratios = second / whole, second / start
    if not (0.3 if said == "shares" else 0.8) <= np.median(shares) <= 1.15 or np.allclose(start, whole):
        return "measured"
    last = np.median([path.value[np.isfinite(path.value)][-1] for path in paths])
    if last > 1.15 * whole or (whole == 1 and np.median(start) < 1):
        return "measured"  # wear, which grows
    if np.std(shares) * np.mean(ratios) > 2 * np.std(ratios) * np.mean(shares):
        return "measured"
    near, few = 0.75 <= np.median(ratios) <= 1.2, len(paths) <= 2
    if near and not few and margin * np.std(shares) >= np.std(ratios):
        return "measured"
    if said == "shares" and not (near and few):
        return "shares"
    traced = np.array([_traced_back(path.time, path.value) for path in paths])
    from_whole = np.median(np.abs(np.log(traced / whole)))
    if np.median(np.abs(np.log(traced / start))) <= from_whole:
        return "measured"
    unclear = (near and few) or (from_whole > _NEAR and 1 / 2 < np.median(start) / whole < 2)
    return "doubtful" if said == "measured" or (unclear and not said) else "shares"


def _traced_back(time: Floats, value: Floats) -> float:
    """Return where the first few readings after the start point to at time 0."""
    later = np.flatnonzero(np.isfinite(value) & (value > 0) & (time > 0))[:3]
    if len(set(time[later].tolist())) < 2:
        return float(value[1])
    return float(np.exp(np.polyfit(time[later], np.log(value[later]), 1)[1]))
