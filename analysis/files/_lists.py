"""Life tables that list the times of failures and the times of survivors side by side."""

import numpy as np

from analysis.files._counts import Counts, is_called_count, read_counts
from analysis.files._headers import TIME_UNITS
from analysis.files._results import HOURS, Floats, LifeTable
from analysis.files._sheet import Sheet
from analysis.files._spans import times_of
from analysis.files._status import flagged
from analysis.files._vocabulary import mentions


def find_lists(sheet: Sheet) -> tuple[int, int] | None:
    """Find the list of failures and that of survivors. Beside a third column of times they are counts."""
    lists = [at for at in range(len(sheet.header)) if _may_list_times(sheet, at)]
    if sheet.flags.censored is None:
        survivors = [at for at in lists if mentions(sheet.header[at], "survival")]
    else:
        survivors = [named[0]] if (named := flagged(sheet)) and named[0] in lists and not named[2] else []
    if len(survivors) != 1 or sheet.flags.failed is not None:
        return None
    if sheet.flags.time is not None:
        others = [sheet.index(sheet.flags.time)]
    else:
        others = [at for at in lists if at not in survivors]
        worded = ("time", "failure", "lower", "upper")
        others = [at for at in others if sheet.unit(at) or mentions(sheet.header[at], *worded)] or others
    tallied = any(
        mentions(header, "failure") and not mentions(header, "place") and sheet.sample(at)
        for at, header in enumerate(sheet.header)
        if at not in (*others, *survivors)
    )
    if len(others) != 1 or others == survivors or tallied:
        return None
    name = sheet.header[survivors[0]]
    of_times = sheet.flags.censored or sheet.unit(survivors[0]) or mentions(name, "time")
    if of_times or mentions(sheet.header[others[0]], "failure") or _are_alike(sheet, others[0], survivors[0]):
        return others[0], survivors[0]
    return None


def _are_alike(sheet: Sheet, failures: int, survivors: int) -> bool:
    first, second = sheet.peek(failures), sheet.peek(survivors)
    return first is not None and second is not None and bool(np.nanmax(second) >= np.nanmedian(first))


def _may_list_times(sheet: Sheet, at: int) -> bool:
    if sheet.unit(at) not in (None, *TIME_UNITS) or mentions(sheet.header[at], "count"):
        return False
    values = sheet.peek(at)
    return values is not None and not np.isin(values[~np.isnan(values)], (-1, 0, 1, 2, 3)).all()


def read_lists(sheet: Sheet, failures: int, survivors: int) -> LifeTable:
    """Read both lists, each with the count that stands beside it, if there is one."""
    sheet.form = "lists of failures and survivors"
    sheet.grid.cut_short.clear()  # the shorter list need not be filled up with separators
    failed, unit = times_of(sheet, sheet.use("failure times", failures))
    lasted, own_unit = times_of(sheet, sheet.use("survivors' times", survivors))
    if unit and own_unit:
        lasted = lasted * (HOURS[own_unit] / HOURS[unit])
    sheet.require(failures, ~np.isinf(failed) & (failed != 0), "is no time of failure")
    sheet.require(survivors, ~np.isinf(lasted), "is no time")
    side = -1 if _counts_at(sheet, min(failures, survivors) - 1) else 1
    counts = np.r_[_counts(sheet, failures + side, failed), _counts(sheet, survivors + side, lasted)]
    lower, upper = np.r_[failed, lasted], np.r_[failed, np.full(len(lasted), np.inf)]
    keep = ~np.isnan(lower) & (counts > 0)
    names = tuple(str(number + 1) for number in range(keep.sum()))
    return LifeTable(lower[keep], upper[keep], counts[keep], unit or own_unit, names)


def _counts_at(sheet: Sheet, at: int) -> bool:
    if at not in sheet.free() or sheet.flags.count == "none":
        return False
    if sheet.flags.count is not None and at == sheet.index(sheet.flags.count):
        return True
    header = sheet.header[at]
    worded = mentions(header, "count") and mentions(header, "failure", "survival")
    return worded or is_called_count(sheet, at) or at in sheet.with_role("count")


def _counts(sheet: Sheet, at: int, times: Floats) -> Counts:
    if not _counts_at(sheet, at):
        return np.ones(len(times), np.int64)
    sheet.require(
        at, np.isnan(times) == np.isnan(sheet.numbers(at)), "must go with a time in the list beside it"
    )
    return read_counts(sheet, sheet.use("count", at), empty=0)
