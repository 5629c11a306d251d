"""Columns of a wide table that are no LEDs, since they follow from the time or from their neighbours."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from analysis.files._cells import is_whole
from analysis.files._headers import ROLES, TIME_UNITS
from analysis.files._results import Floats
from analysis.files._sheet import Sheet
from analysis.files._stresses import is_stress
from analysis.files._vocabulary import mentions, words_of

_SECONDS = np.array([1e-3, 1, 60, 3600, 86400, 604800, 3.6e6])  # in each unit of time
_UNIT_RATIOS = np.divide.outer(_SECONDS, _SECONDS).ravel()
_ROWS = 500  # are enough to tell
_STATISTICS: tuple[Callable[[Floats], Floats], ...] = (
    lambda values: values.mean(axis=0),
    lambda values: np.median(values, axis=0),
    lambda values: values.min(axis=0),
    lambda values: values.max(axis=0),
    lambda values: values.sum(axis=0),
    lambda values: np.ptp(values, axis=0),
    lambda values: values.std(axis=0),
    lambda values: values.std(axis=0, ddof=1),
)


def without_derived(sheet: Sheet, found: list[int], times: Floats) -> list[int]:
    """Leave out second time axes, indexes, stresses and summaries, unless nothing else would remain."""
    if sheet.flags.value is not None or len(found) < 2:
        return found
    kinds = Counter(_kind(sheet.header[at]) for at in found)
    kind, size = kinds.most_common(1)[0]
    # Columns that are named alike, as S1 to S10 are, are LEDs even if one happens to be the mean of the rest.
    alike = [at for at in found if size > 1 and _kind(sheet.header[at]) == kind]
    roles = {at: role for at in found if (role := _role_by_header(sheet, at, alike=at in alike))}
    for at in found:
        if at not in roles and at not in alike and (role := _role_by_time(sheet, at, times)):
            roles[at] = role
    if sheet.flags.light:
        roles |= dict.fromkeys(_beside_the_light(sheet, [at for at in found if at not in roles]), "other")
    rest = [at for at in found if at not in roles]
    roles |= dict.fromkeys(_summaries(sheet, rest, [at for at in alike if at in rest]), "summary")
    if len(roles) == len(found):
        means = [at for at in found if roles[at] == "summary" and mentions(sheet.header[at], "mean")]
        if not means:
            return found
        roles = {at: role for at, role in roles.items() if at not in means}
    odd = [at for at in found if at not in roles and at not in alike]
    if sheet.flags.light and 0 < len(odd) < len(alike):
        sheet.doubt(
            f"Unlike the others in name, but taken as LEDs: {sheet.listed(odd)}. --value A,B takes only some."
        )
    sheet.roles |= {at: role for at, role in roles.items() if role != "other"}
    return [at for at in found if at not in roles]


def _kind(header: str) -> str:
    return re.sub(r"\d+|(?<![^\W\d])[A-Z](?![^\W\d])", "#", header)


def _beside_the_light(sheet: Sheet, found: list[int]) -> list[int]:
    """Find the columns that give an LED's light again as a share, or that stand beside one LED's only light."""
    shares = [at for at in found if mentions(sheet.header[at], "share") or sheet.unit(at) == "%"]
    measured = {words_of(sheet.headings[at].label) for at in found if at not in shares}
    again = [at for at in shares if any(f" {own} " in f" {words_of(sheet.header[at])} " for own in measured)]
    # A header that says only what was measured names no LED, so its neighbours are other quantities.
    light = [at for at in found if at not in again and sheet.headings[at].stem in ROLES["light"]]
    others = [at for at in found if at not in (*light[:1], *again)]
    if not light or not others:
        return again
    own = sheet.headings[light[0]].stem
    if any(sheet.headings[at].stem.startswith(own) or mentions(sheet.header[at], "name") for at in others):
        return again
    sheet.doubt(
        f"{sheet.header[light[0]]!r} was taken as one LED's light; if {sheet.listed(others)} "
        "are LEDs too, name them all with --value A,B."
    )
    return again + others


def _role_by_header(sheet: Sheet, at: int, *, alike: bool) -> str | None:
    header = sheet.header[at]
    if re.match(r"\d+\b", header):  # a logger's channel, with whatever name its user gave it
        return None
    if sheet.unit(at) in TIME_UNITS or (
        not sheet.unit(at) and not alike and mentions(header, "time", "cycles")
    ):
        return "second time axis"
    if mentions(header, "summary") and not alike:
        return "summary"
    if not alike and any(is_stress(sheet, at, stress) for stress in ("temperature", "current", "humidity")):
        return "other"
    return "other" if re.match(r"(?i)(cct|cri|duv)\b", header) else None


def _role_by_time(sheet: Sheet, at: int, times: Floats) -> str | None:
    values = None if sheet.unit(at) or sheet.headings[at].known else sheet.peek(at)
    if values is None or len(values) < 3 or not np.isfinite(values).all() or not np.ptp(times):
        return None
    if is_whole(values) and (np.diff(values) == 1).all():
        return "index"
    slope = (values[-1] - values[0]) / (times[-1] - times[0] or np.inf)
    ratio = _UNIT_RATIOS[np.abs(_UNIT_RATIOS - slope).argmin()]
    error = np.ptp(values - ratio * times)
    from_zero = (
        abs(values[0] - ratio * times[0]) <= 0.02 * np.ptp(values) or values[0] == 0 or ratio >= 1 / 24
    )
    return "second time axis" if error < 0.02 * np.ptp(values) and from_zero else None


def _summaries(sheet: Sheet, found: list[int], alike: list[int]) -> list[int]:
    """Test the columns that stand out against the rest: those named otherwise, or else those at either end."""
    if len(found) == len(alike) or len(found) < 3 or len(sheet) < 3:
        return []
    if len(alike) > 1:
        return _statistics_of(sheet, alike, [at for at in found if at not in alike])
    for size in range(max(2, len(found) - len(_STATISTICS)), len(found)):
        for core, others in ((found[:size], found[size:]), (found[-size:], found[:-size])):
            if _statistics_of(sheet, core, others) == others:
                return others
    return []


def _statistics_of(sheet: Sheet, core: list[int], others: list[int]) -> list[int]:
    columns = {at: values[:_ROWS] for at in (*core, *others) if (values := sheet.peek(at)) is not None}
    if len(columns) < len(core) + len(others):
        return []
    rows = np.isfinite(list(columns.values())).all(axis=0)
    values = np.array([columns[at][rows] for at in core])
    if rows.sum() < 3:
        return []
    found = []
    for at in others:
        slack = 0.51 * (_last_digit(sheet, at) + _last_digit(sheet, core[0]))
        if np.ptp(values, axis=0).max() > 4 * slack and any(
            np.abs(statistic(values) - columns[at][rows]).max() <= slack for statistic in _STATISTICS
        ):
            found.append(at)
    return found


def _last_digit(sheet: Sheet, at: int) -> float:
    decimals = (len(found[1]) for text in sheet.sample(at) if (found := re.search(r"[.,](\d+)", text)))
    return 10.0 ** -min(max(decimals, default=0), 9)
