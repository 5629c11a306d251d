"""Tables that have a row for each inspection and not for each life, so that one unit stands in many rows."""

import re

import numpy as np

from analysis._errors import DataError
from analysis.files._cells import free_numbers, is_index, is_whole, some_of
from analysis.files._counts import OTHER_THINGS
from analysis.files._results import Bools, Floats
from analysis.files._sheet import Sheet
from analysis.files._vocabulary import mentions

_FEWEST_IN_A_SAMPLE = 5
_REMEDY = (
    "Write instead a column called failures, with each row's new failures, and one called survivors, "
    "with the units that left the test working at that time"
)


def refuse_shares(sheet: Sheet) -> None:
    """Refuse a table whose only word on failures is the share of the units that failed or survived."""
    if sheet.flags.failed or sheet.flags.censored or {"status", "failures"} & set(sheet.roles.values()):
        return
    for at in free_numbers(sheet):
        name = sheet.header[at]
        if is_share(name) and mentions(name, "failure", "survival", "remaining") and _is_of_units(name):
            raise DataError(
                f"{sheet.name}: {name!r} is a share, and a fit needs numbers of units. {_REMEDY}; "
                "or give --failed none if each row is one unit that failed"
            )


def is_share(header: str) -> bool:
    """Say whether a header speaks of a percentage or a fraction."""
    return bool(re.search(r"(?i)%|per ?cent|pct|fraction|proportion|share|\brate\b", header))


def refuse_sample_sizes(sheet: Sheet, count: int | None, status: int | None) -> None:
    """Refuse rows such as "77 tested, 1 failed", which would be read as one failure or as 77."""
    if sheet.flags.count is not None:
        return
    if status is None:
        _refuse_unused_failures(sheet, count)
        return
    if sheet.peek(status) is None or not mentions(sheet.header[status], "failure"):
        return
    for at in [count] if count is not None else free_numbers(sheet):
        name, sizes = sheet.header[at], sheet.peek(at)
        if sizes is None or not is_whole(sizes) or np.nanmin(sizes) < _FEWEST_IN_A_SAMPLE:
            continue
        if mentions(name, "tested") or (at == count and np.nanmin(sizes) >= 0.75 * np.nanmax(sizes)):
            raise DataError(
                f"{sheet.name}: {name!r} may count the units tested, and {sheet.header[status]!r} those of them "
                f"that failed. {_REMEDY}; or give --count {name!r} if all units of a row share one fate"
            )


def _refuse_unused_failures(sheet: Sheet, count: int | None) -> None:
    for at, values in free_numbers(sheet).items():
        name = sheet.header[at]
        counts_failures = mentions(name, "failure") and _is_of_units(name) and not sheet.unit(at)
        numbers_them = count is None and is_index(values) and values[0] == 1
        if counts_failures and is_whole(values) and not numbers_them and not sheet.flags.failed:
            raise DataError(
                f"{sheet.name}: {name!r} holds {some_of(sheet, at)} and may count failures. {_REMEDY}; "
                "or give --failed none if every unit failed"
            )


def _is_of_units(header: str) -> bool:
    return not mentions(header, *OTHER_THINGS, "place", "cause", "change")


def refuse_histories(sheet: Sheet, identity: list[int], times: Floats, survived: Bools) -> None:
    """Refuse a log in which all LEDs are found working at first, and each is then inspected again."""
    histories: dict[tuple[str, ...], list[tuple[float, bool]]] = {}
    keys = zip(*map(sheet.texts, identity), strict=True)
    for key, time, working in zip(keys, times.tolist(), survived.tolist(), strict=True):
        histories.setdefault(key, []).append((time, working))
    ordered = [sorted(rows) for rows in histories.values()]
    if len(ordered) < 2 or len({rows[0][0] for rows in ordered}) > 1:
        return
    states = [[working for _, working in rows] for rows in ordered]
    once_each = all(len(dict(rows)) == len(rows) for rows in ordered)
    never_recover = all(each == sorted(each, reverse=True) for each in states)
    if once_each and never_recover and any(each[0] and each[1:] for each in states):
        raise DataError(
            f"{sheet.name} has a row for each inspection of each {sheet.header[identity[0]]!r}, and each row "
            "would count as a unit; keep only the row of each one's first failure, or its last row if it "
            "survived. If each row is a unit of its own, give --unit none"
        )
