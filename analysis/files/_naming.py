"""Finding the column that names the LEDs from its cells, where its header is not a usual one."""

import re
from itertools import combinations
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._numbers import is_number
from analysis.files._results import Floats
from analysis.files._sheet import Sheet
from analysis.files._times import Times, kind_of
from analysis.files._vocabulary import mentions, state_named, truth_named

Labels = tuple[list[str], NDArray[np.int32]]

_RARE = 0.05  # a logger's clock may give two scans one time, but not often
_ROUNDS_APART = 10  # the time between rounds of measurement, in times between two LEDs of a round
_REPEATS_AGREE = 0.02  # as a share of the light, where one LED is read several times


def find_names(sheet: Sheet, times: Times, group: int | None) -> tuple[int, ...]:
    """Find the column, or else the pair of columns, under each of whose labels every time comes once."""
    if sheet.flags.unit is not None:
        return ()
    steps = np.diff(times.values)
    in_order = bool((steps > 0).all() or (steps < 0).all())
    free = [at for at in sheet.free() if _may_name(sheet, at, in_order=in_order)][:12]
    free.sort(key=lambda at: not mentions(sheet.header[at], "name"))
    free = [at for at in free if at != group]
    if group is not None and _tells_apart(sheet.labels(group), times.values):
        return ()
    outer = () if group is None else (group,)  # units are often numbered afresh in each group
    for size in (1, 2):
        found = [
            columns
            for columns in combinations(free, size)
            if _leaves_readings(sheet, columns)
            and _tells_apart(labels_of(sheet, (*outer, *columns)), times.values)
        ]
        if not found:
            continue
        sets = {np.unique(labels_of(sheet, columns)[1], return_index=True)[1].tobytes() for columns in found}
        if len(sets) > 1 and not mentions(sheet.header[found[0][0]], "name"):
            among = sheet.listed(sorted({at for columns in found for at in columns}))
            raise DataError(f"{sheet.name}: the LEDs may be named by any of {among}; choose with --unit")
        return found[0]
    return ()


def labels_of(sheet: Sheet, columns: tuple[int, ...]) -> Labels:
    """Return the names that one column gives the rows, or several together."""
    labels = sheet.labels(columns[-1])
    for outer in reversed(columns[:-1]):
        labels = within(sheet.labels(outer), *labels)
    return labels


def within(outer: Labels, names: list[str], units: NDArray[np.int32]) -> Labels:
    """Name the units as "outer/unit", if one name is used under several outer labels."""
    if len(outer[0]) == 1:
        return names, units
    pairs, codes = np.unique(outer[1].astype(np.int64) * len(names) + units, return_inverse=True)
    if len(pairs) == len(names):
        return names, units
    joined = [f"{outer[0][pair // len(names)]}/{names[pair % len(names)]}" for pair in pairs.tolist()]
    return joined, codes.astype(np.int32)


def by_unit(units: NDArray[np.int32], times: Floats) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return the rows by unit and time, and which of them has the same unit and time as the next."""
    order = np.lexsort((times, units))
    return order, (np.diff(units[order]) == 0) & (np.diff(times[order]) == 0)


def _may_name(sheet: Sheet, at: int, *, in_order: bool) -> bool:
    sample, header = sheet.sample(at), sheet.header[at]
    if not sample or at in sheet.grid.cut_short or at in sheet.grid.layout.meanings:
        return False
    if mentions(header, "repeat", "time", "light", "status") or kind_of(sheet, at) != "number":
        return False
    if sheet.unit(at) not in (None, "°C", "mA", "A") or at in sheet.with_role("value"):
        return False
    if any(is_number(text) and not re.fullmatch(r"\d+([.,]\d)?", text) for text in sample):
        return False
    if not in_order:
        return True
    # Each reading has a time of its own, so only a column that goes round and round is taken for names.
    period = len(set(sample))
    if period == len(sample) or sheet.headings[at].known or sheet.unit(at) or period == 1:
        return False
    if all(
        truth_named(text) is not None or state_named(text) or text.lower() in ("on", "off") for text in sample
    ):
        return False
    worded = mentions(header, "name") and not re.search(r"\d", header)
    return worded or (len(sample) >= 3 * period and sample[period:] == sample[:-period])


def _leaves_readings(sheet: Sheet, columns: tuple[int, ...]) -> bool:
    return any(at not in columns and sheet.is_numeric(at) for at in sheet.free())


def _tells_apart(labels: Labels, times: Floats) -> bool:
    names, units = labels
    if not 1 < len(names) <= len(times) / 2 or "" in names:
        return False
    at_once = int(np.unique(times, return_counts=True)[1].max())
    in_blocks = np.count_nonzero(np.diff(units)) < len(names)
    if at_once > 1 and len(names) > 1.25 * at_once and not in_blocks:
        return False  # too many labels for the LEDs of one round, so they differ at each time by chance
    return not by_unit(units, times)[1].any()


def refuse_shared_times(sheet: Sheet, times: Times, readings: list[int]) -> None:
    """Refuse rows that share a time where nothing says whose they are, since a fit would average them."""
    steps = np.diff(times.values)
    order = np.arange(len(sheet)) if (steps >= 0).all() else np.argsort(times.values, kind="stable")
    shared = np.diff(times.values[order]) == 0
    if times.calendar_h is not None:
        shared &= np.diff(times.calendar_h[order]) == 0  # exposure stands still in a pause
    channels = len(readings) > 1 and not any(sheet.headings[at].known for at in readings)
    if not shared.any() or sheet.grid.layout.program or (times.clock and (channels or _was_set_back(steps))):
        return
    earlier, later = order[int(shared.argmax()) :][:2].tolist()
    if shared.mean() < _RARE or sheet.flags.unit is not None:
        sheet.doubt(
            f"Rows {sheet.row(earlier)} and {sheet.row(later)} share a time, and were taken as of the same LEDs."
        )
        return
    remedy = _how_to_name(sheet, readings)
    if times.clock:
        remedy += ". If one LED was read faster than the clock counts, give --unit none"
    cause = (
        f"is also in row {sheet.row(earlier)}: several readings share a time, and no column names the LEDs"
    )
    raise sheet.fault(times.columns[-1], later, f"{cause}; {remedy}")


def refuse_rounds(sheet: Sheet, times: Times, at: int) -> None:
    """Refuse one column of light whose readings come in rounds and differ within each, as several LEDs' do."""
    steps, values = np.abs(np.diff(times.values)), sheet.peek(at)
    if not sheet.flags.light or sheet.flags.unit is not None or values is None or len(steps) < 3:
        return
    brief = steps < np.percentile(steps, 90) / _ROUNDS_APART
    rounds = np.split(values, np.flatnonzero(~brief) + 1)
    spreads = [np.ptp(each) / each.mean() if (each > 0).all() else 0.0 for each in rounds]
    if len(rounds) < 2 or median_low(spreads) <= _REPEATS_AGREE:
        return
    remedy = _how_to_name(sheet, [at])
    raise DataError(
        f"{sheet.name}: the readings come in rounds and differ within each, as those of several LEDs do, "
        f"and no column names the LEDs; {remedy}. If they are all of one LED, give --unit none"
    )


def _how_to_name(sheet: Sheet, readings: list[int]) -> str:
    """Advise on naming the LEDs, by any column that is not the only one of readings."""
    remedy = "add a column called LED with their names"
    if others := [at for at in sheet.free() if sheet.sample(at) and [at] != readings]:
        return f"if one of {sheet.listed(others)} does, name it with --unit; else {remedy}"
    return remedy


def _was_set_back(steps_h: Floats) -> bool:
    """Say whether the clock went back by up to an hour, as in autumn, which has a remedy of its own."""
    return bool(-1 <= steps_h.min() < 0 and (steps_h == 0).mean() < _RARE)
