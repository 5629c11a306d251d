"""The stresses of a life table: temperature, current and humidity."""

import numpy as np

from analysis.files._cells import levels_of
from analysis.files._results import Bools, Floats
from analysis.files._sheet import Sheet
from analysis.files._text import warn
from analysis.files._vocabulary import mentions

_UNITS = {"temperature": ("°C", "°F", "K"), "current": ("A", "mA"), "humidity": ("%",)}
_SAME_LEVEL = 0.03  # measured stresses that differ by a smaller share are one level
_MOST_AMPERES = 20  # a current without a unit that is above this is in mA


def find_stress(sheet: Sheet, stress: str) -> int | None:
    """Find the column of "temperature", "current" or "humidity", if there is just one."""
    if getattr(sheet.flags, stress) is not None:
        return sheet.find(stress, stress)
    if stress == "temperature" and (at := sheet.find(stress, stress, tuple(sheet.roles))) is not None:
        return at
    found = [at for at in sheet.free() if is_stress(sheet, at, stress) and sheet.peek(at) is not None]
    return found[0] if len(found) == 1 else None


def is_stress(sheet: Sheet, at: int, stress: str) -> bool:
    """Say whether the header names this stress, in a unit that suits it."""
    header, unit = sheet.header[at], sheet.unit(at)
    if unit not in (None, *_UNITS[stress]) or mentions(header, "time", "colour", "light", "status"):
        return False
    return mentions(header, stress) or (stress == "current" and (unit is not None or header == "I"))


def read_temperatures(sheet: Sheet, at: int, group: int | None) -> Floats | None:
    """Return None unless every row has one: a group that went through several steps has not."""
    celsius = sheet.celsius(at) if sheet.sample(at) else None
    if celsius is None:
        return None
    sheet.require(at, ~np.isinf(celsius), "is no temperature; mend it or give --temperature none")
    if (empty := np.isnan(celsius) & ~_has_history(sheet)).any():
        groups = np.zeros(len(sheet), np.int32) if group is None else sheet.labels(group)[1]
        for code in np.unique(groups):
            if len(np.unique(celsius[~empty & (groups == code)])) > 1:
                sheet.require(at, ~empty, "is no temperature, and the others differ; fill it in")
        warn(sheet.fault(at, int(empty.argmax()), "is no temperature, so all were left aside"))
        del sheet.roles[at]
        return None
    return celsius


def read_levels(sheet: Sheet, at: int | None, stress: str) -> Floats | None:
    """Read currents in A or humidities in per cent. A column that gives no levels loses its role."""
    if at is None:
        return None
    values = sheet.numbers(at)
    known = np.isfinite(values)
    whole = known | (np.isnan(values) & _has_history(sheet))
    if getattr(sheet.flags, stress) is not None:
        sheet.require(at, whole, f"is no {stress}; fill it in")
    if not whole.all() or not known.any():
        del sheet.roles[at]
        return None
    values[known] = levels_of(values[known], within=_SAME_LEVEL)
    if getattr(sheet.flags, stress) is None and len(set(values[known].tolist())) > max(1, len(values) / 2):
        del sheet.roles[at]
        return None
    highest = values[known].max()
    if stress == "humidity":
        return values * 100 if highest <= 1 and not sheet.unit(at) else values
    milli = sheet.unit(at) == "mA" or (sheet.unit(at) is None and highest > _MOST_AMPERES)
    if sheet.unit(at) is None:
        sheet.use(f"current in {'mA' if milli else 'A'}", at)
    return values / 1000 if milli else values


def _has_history(sheet: Sheet) -> Bools:
    """Mark the rows whose stresses are told step by step, so that no one level stands for them."""
    found = sheet.called("history")
    return np.array(sheet.texts(found[0])) != "" if found else np.zeros(len(sheet), bool)
