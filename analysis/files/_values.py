"""Which columns hold the readings, in what unit, and which readings their quality rules out."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._headers import TEMPERATURE_UNITS, TIME_UNITS, UNITS, VOLTS, unit_named
from analysis.files._results import Floats
from analysis.files._sheet import Sheet
from analysis.files._text import warn
from analysis.files._times import kind_of
from analysis.files._vocabulary import mentions, words_of

_USABLE = ("good", "overload", "ok", "")
UNUSABLE = ("dark", "off-current", "out-of-phase", "missing")
_LIGHT_UNITS = ("lm", "lx", "cd")
CONDITIONS = ("A", "mA", *TEMPERATURE_UNITS)


def value_columns(sheet: Sheet, taken: Sequence[int | None]) -> list[int]:
    """The columns of readings: not counters, alarms, remarks or the conditions of the test."""
    if (given := sheet.flags.value) is not None:
        return [sheet.index(name) for name in ([given] if sheet.called(given) else given.split(","))]
    if wanted := _named_for_quantity(sheet, taken):
        return wanted
    roles = ("time", "counter", "aside", "quality", "group", "count", "failures", "failed", "status")
    aside = {*taken, *sheet.roles, *(at for role in roles for at in sheet.with_role(role))}
    aside -= {at for at in sheet.called("measured") if at not in taken and not _holds_unix_times(sheet, at)}
    if sheet.flags.temperature is not None:
        aside.add(sheet.find("temperature", "temperature"))
    found = []
    for at, head in enumerate(sheet.headings):
        if at in aside or re.match(r"alarm\b", head.stem) or kind_of(sheet, at) != "number":
            continue
        if not sheet.grid.layout.header[at] and (not sheet.sample(at) or (at == 0 and any(taken))):
            continue  # a stray separator, or the row numbers of R and pandas
        if sheet.is_numeric(at) or head.unit in VOLTS or not sheet.sample(at):
            found.append(at)
        elif not head.known:
            warn(f"{sheet.name}: the column {sheet.header[at]!r} holds no numbers, and was left out")
    return found if sheet.flags.quantity else _light_or_voltages(sheet, found)


def _named_for_quantity(sheet: Sheet, taken: Sequence[int | None]) -> list[int]:
    """Return the columns whose header is the wanted quantity's name or, failing that, holds it."""
    if not (name := words_of(sheet.flags.quantity or "")):
        return []
    named = [
        at for at in sheet.free() if at not in taken and f" {name} " in f" {words_of(sheet.header[at])} "
    ]
    return [at for at in named if words_of(sheet.headings[at].stem) == name] or named


def _light_or_voltages(sheet: Sheet, found: list[int]) -> list[int]:
    if sheet.flags.light:
        found = _light_among(sheet, found)
    if volts := [at for at in found if sheet.unit(at) in VOLTS]:
        found = [at for at in found if at in volts or sheet.unit(at) is None]
    conditions = sheet.with_role("temperature")
    return [at for at in found if sheet.unit(at) not in CONDITIONS and at not in conditions] or found


def _holds_unix_times(sheet: Sheet, at: int) -> bool:
    values = sheet.peek(at)
    return values is not None and bool((values > 1e8).any())


def _light_among(sheet: Sheet, found: list[int]) -> list[int]:
    """Keep the columns of light. A photodiode's is in volts too, so voltages go only if the headers tell."""
    light = [at for at in found if sheet.unit(at) in _LIGHT_UNITS or mentions(sheet.header[at], "light")]
    others = [at for at in found if at not in light and mentions(sheet.header[at], "colour")]
    if light:
        others += [at for at in found if at not in light and sheet.unit(at) in VOLTS]
    return [at for at in found if at not in others] or found


def one_of(sheet: Sheet, found: list[int]) -> int:
    found = [at for at in found if sheet.sample(at)] or found
    named = [at for at in sheet.with_role("value") if at in found]
    if sheet.flags.quantity:  # a flux or a voltage is then no likelier than any other column
        named = [at for at in named if not mentions(sheet.header[at], "light", "colour")]
    if len(found) == 1 or (len(named) == 1 and sheet.flags.value is None):
        return (named or found)[0]
    if not found:
        raise DataError(f"{sheet.name} has no column of values among {sheet.listed()}; name it with --value")
    raise DataError(f"{sheet.name}: the values may be any of {sheet.listed(found)}; choose one with --value")


def marked(sheet: Sheet, at: int, qualities: tuple[str, ...]) -> NDArray[np.bool_]:
    labels, codes = sheet.labels(sheet.use("quality", at))
    words = [re.sub(r"[ _]", "-", label.lower()) for label in labels]
    known = np.array([word in (*_USABLE, *UNUSABLE) for word in words])
    sheet.require(at, known[codes], f"is none of the qualities {', '.join(_USABLE[:2] + UNUSABLE)}")
    marked: NDArray[np.bool_] = np.array([word in qualities for word in words])[codes]
    return marked


def mean(values: Floats | None) -> float | None:
    if values is None or not np.isfinite(values).any():
        return None
    known = values[np.isfinite(values)]
    return float(known[0] if known.min() == known.max() else known.mean())


def keep_voltages(sheet: Sheet) -> None:
    """Of a logger's scan that mixes voltages with other quantities row by row, keep only the voltages."""
    if not sheet.grid.layout.program or not (columns := sheet.with_role("unit")):
        return
    for at in (at for at in columns if sheet.headings[at].stem == "unit"):
        labels, codes = sheet.labels(at)
        volts = np.array([unit_named(label) in VOLTS for label in labels])
        if volts.any() and not volts.all():
            others = ", ".join(label for label, keep in zip(labels, volts, strict=True) if not keep)
            sheet.doubt(f"The rows in {others} were left out, since they are no voltages.")
            sheet.keep_rows(volts[codes])


def readings(sheet: Sheet, at: int) -> tuple[Floats, str | None]:
    """A column's values and their unit, which may have a column of its own."""
    values = sheet.numbers(at)
    units = None if sheet.unit(at) else sheet.units_column(set(UNITS.values()) - set(TIME_UNITS))
    if not units:
        return values, sheet.unit(at)
    if set(units) <= set(VOLTS):
        return values * [VOLTS[unit] / VOLTS[units[0]] for unit in units], units[0]
    sheet.require(
        at, np.array(units) == units[0], f"is not in {units[0]}, like the first; choose with --where"
    )
    return values, units[0]
