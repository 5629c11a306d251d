"""How many units each row of a life table stands for."""

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._cells import free_numbers, is_index, is_whole, some_of
from analysis.files._headers import TIME_UNITS
from analysis.files._results import Bools, Floats
from analysis.files._sheet import Sheet
from analysis.files._vocabulary import mentions

Counts = NDArray[np.int64]

_FEW = 20  # a table of counts has some row with no more units than this
OTHER_THINGS = ("time", "cycles", "current", "humidity", "temperature", "stress", "colour", "light")


def read_counts(sheet: Sheet, at: int, *, empty: float = np.nan) -> Counts:
    """Read whole numbers of units, with `empty` for an empty cell."""
    counts = sheet.numbers(at)
    counts[np.isnan(counts)] = empty
    whole = (counts >= 0) & (counts < 1e15) & (counts == np.round(counts))
    sheet.require(
        at, whole, "is not a whole number of units; mend it, or give --count none if it is no count"
    )
    return counts.astype(np.int64)


def find_count(sheet: Sheet) -> int | None:
    """Find the column that the flag or its own header calls a count."""
    at = sheet.find("count", "count", [at for at in range(len(sheet.header)) if sheet.unit(at)])
    if sheet.flags.count is not None or (at is not None and at not in sheet.roles):
        return at
    found = [
        at
        for at, values in free_numbers(sheet).items()
        if is_whole(values) and is_called_count(sheet, at) and not _numbers_the_rows(sheet, at, values)
    ]
    if len(found) > 1:
        raise DataError(f"{sheet.name}: the count may be any of {sheet.listed(found)}; choose with --count")
    return found[0] if found else None


def _numbers_the_rows(sheet: Sheet, at: int, values: Floats) -> bool:
    """Say whether a column under a lone word such as "LEDs" holds names, as 1, 2, 3 and 4 are there."""
    header = sheet.header[at].lower()
    return header.isalpha() and mentions(header.removesuffix("s"), "name") and is_index(values)


def is_called_count(sheet: Sheet, at: int) -> bool:
    """Say whether the header speaks of a number of units, and of nothing else."""
    header = sheet.header[at]
    other = mentions(header, *OTHER_THINGS, "place", "failure", "survival", "remaining")
    return mentions(header, "count") and not other and " per " not in header.lower() and not sheet.unit(at)


def unnamed_count(sheet: Sheet, times: Floats, survived: Bools) -> int | None:
    """Find a count by its cells alone. One that is plain is returned, and one that is possible is refused."""
    if sheet.flags.count is not None:
        return None
    for at in [at for at, role in sheet.roles.items() if role == "LED" and sheet.flags.unit is None]:
        if (values := sheet.peek(at)) is not None and _is_plainly_count(values, survived):
            sheet.doubt(
                f"{sheet.header[at]!r} was taken to count each row's units; if it names them, give --count none."
            )
            return at
    found = possible_counts(sheet, times, survived)
    if not found:
        return None
    at, name = found[0], sheet.header[found[0]]
    if mentions(name, "remaining", "survival") and (np.diff(sheet.numbers(at)) <= 0).all():
        raise DataError(
            f"{sheet.name}: {name!r} seems to count the units still on test; write instead a column called "
            "failures, with each inspection's new failures, and one called survivors, with the units taken out"
        )
    if (
        len(found) == 1
        and not _is_called_otherwise(sheet, at)
        and _is_plainly_count(sheet.numbers(at), survived)
    ):
        sheet.doubt(f"{name!r} was taken to count each row's units; if it does not, give --count none.")
        return at
    remedy = f"give --count {name!r} if it does, or --count none if each row is one unit"
    if "status" not in sheet.roles.values() and len(sheet.distinct(at)) == 2:
        remedy += f"; if it is a status, give --censored {name + '=CODE'!r} with the code of a survivor"
    raise DataError(f"{sheet.name}: {name!r} holds {some_of(sheet, at)} and may count units; {remedy}")


def possible_counts(sheet: Sheet, times: Floats, survived: Bools) -> list[int]:
    """List the columns without a role whose cells could be numbers of units."""
    if names_each_unit(sheet) or _repeats_rows(sheet, times):
        return []
    found = []
    for at, values in free_numbers(sheet).items():
        if _is_called_otherwise(sheet, at):
            if not sheet.unit(at) and is_whole(values) and 1 in values and _most_survive(values, survived, 4):
                found.append(at)
        elif _could_count(values, times, survived) and not _is_an_index(sheet, at, values):
            found.append(at)
        elif is_whole(values) and 1 < values.min() == values.max() <= _FEW:
            name = sheet.header[at]
            sheet.doubt(
                f"Each row was taken as one unit; if {name!r} counts the units, give --count {name!r}."
            )
    return found


def names_each_unit(sheet: Sheet) -> bool:
    """Say whether each row has the name of an LED, and not just a number that any row might have."""
    return any(
        role == "LED" and sheet.headings[at].stem not in ("id", "item", "name", "condition")
        for at, role in sheet.roles.items()
        if len(sheet.distinct(at)) > len(sheet) / 2
    )


def _repeats_rows(sheet: Sheet, times: Floats) -> bool:
    """Say whether rows repeat each other, which they need not in a table that counts its units."""
    if len(times) - len(np.unique(times)) < 2:
        return False
    known = [sheet.texts(at) for at, role in sheet.roles.items() if role != "LED"]
    numbers = free_numbers(sheet)
    others = [at for at in sheet.free() if at not in numbers or _is_called_otherwise(sheet, at)]
    known += [sheet.texts(at) for at in others if at not in sheet.grid.cut_short]
    return len(times) - len(set(zip(*known, strict=True))) >= 2


def _is_called_otherwise(sheet: Sheet, at: int) -> bool:
    header = sheet.header[at]
    if at in sheet.called("simulated") or sheet.unit(at) not in (None, *TIME_UNITS):
        return True
    if mentions(header, "count") and not sheet.unit(at) and not mentions(header, "cycles"):
        return False
    return bool(sheet.unit(at)) or mentions(header, *OTHER_THINGS, "name", "place")


def _is_an_index(sheet: Sheet, at: int, values: Floats) -> bool:
    """Say whether a column numbers the rows, allowing that a few counts may look so by chance."""
    by_chance = len(values) <= 6 and values.min() == 1 and len(set(np.diff(values).tolist())) > 1
    return is_index(values) and (not by_chance or sheet.headings[at].stem in ("no", "nr", "#", ""))


def _could_count(values: Floats, times: Floats, survived: Bools) -> bool:
    known = values[~np.isnan(values)]
    if not is_whole(values) or (known == 1).all():
        return False
    if len(known) == len(values) and (np.ptp(known) == 0 or _are_levels(values, times)):
        return False
    if np.ptp(ratio := values / np.where(times > 0, times, np.nan)) < 0.02 * ratio.mean():
        return False  # the time again, in another unit
    return bool(known.min() <= _FEW) or _most_survive(values, survived, 3)


def _are_levels(values: Floats, times: Floats) -> bool:
    """Say whether the values are levels of a stress: they come in blocks, and the times start afresh in one."""
    blocks = np.split(values, np.flatnonzero(np.diff(values)) + 1)
    in_blocks = len(blocks) == len(set(values.tolist())) and min(map(len, blocks)) > 2
    return in_blocks and bool((np.diff(times) < 0).any())


def _most_survive(values: Floats, survived: Bools, factor: float) -> bool:
    return bool(
        0 < survived.sum() < len(values) and values[survived].max() >= factor * values[~survived].max()
    )


def _is_plainly_count(values: Floats, survived: Bools) -> bool:
    """Say whether the values look like counts: failures come singly or few, and survivors leave together."""
    singly = (values[~survived] == 1).sum() > 1
    return singly and not np.isnan(values).any() and _most_survive(values, survived, 3)
