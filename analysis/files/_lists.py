"""Life tables that list the times of failures and the times of survivors side by side."""

import numpy as np

from analysis._errors import DataError
from analysis.files._counts import Counts, is_called_count, read_counts
from analysis.files._headers import TIME_UNITS
from analysis.files._results import HOURS, Floats, LifeTable
from analysis.files._sheet import Sheet
from analysis.files._spans import times_of
from analysis.files._status import flagged
from analysis.files._vocabulary import LEFT, mentions, state_named


def find_lists(sheet: Sheet) -> tuple[int, int] | None:
    """Find the list of failures and that of survivors. Beside a third column of times they are counts."""
    _join_titles(sheet)
    lists = [at for at in range(len(sheet.header)) if _may_list_times(sheet, at)]
    if left := [at for at in lists if state_named(sheet.header[at]) == LEFT and " " in sheet.header[at]]:
        raise DataError(
            f"{sheet.name}: a list such as {sheet.header[left[0]]!r} cannot be read; write a row for each "
            "unit, with its time and a status of failed, left or right"
        )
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
    if len(others) != 1 or others == survivors:
        return None
    name = sheet.header[survivors[0]]
    of_times = sheet.unit(survivors[0]) or mentions(name, "time")
    if tallied and not of_times:
        return None
    if (
        of_times
        or sheet.flags.censored
        or mentions(sheet.header[others[0]], "failure")
        or _are_alike(sheet, others[0], survivors[0])
    ):
        return others[0], survivors[0]
    return None


def _join_titles(sheet: Sheet) -> None:
    """Where "Failures" and "Suspensions" stand over like headers, make them a part of the headers."""
    if len(sheet.grid.layout.titles) < 2 or len(set(sheet.header)) == len(sheet.header):
        return
    row = sheet.grid.layout.titles[-2]
    if any(mentions(cell, "survival") for cell in row) and any(mentions(cell, "failure") for cell in row):
        titles = [next(filter(None, row[at::-1]), "") for at in range(len(sheet.header))]
        sheet.header = tuple(f"{a} {b}".strip() for a, b in zip(titles, sheet.header, strict=True))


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
    if _has_a_row_for_each_unit(sheet, failed, lasted):
        sheet.form = "a life table"
        lasted[~np.isnan(failed)] = np.nan
    side = -1 if _counts_at(sheet, min(failures, survivors) - 1) else 1
    counts = np.r_[_counts(sheet, failures + side, failed), _counts(sheet, survivors + side, lasted)]
    lower, upper = np.r_[failed, lasted], np.r_[failed, np.full(len(lasted), np.inf)]
    keep = ~np.isnan(lower) & (counts > 0)
    names = tuple(str(number + 1) for number in range(keep.sum()))
    return LifeTable(lower[keep], upper[keep], counts[keep], unit or own_unit, names)


def _has_a_row_for_each_unit(sheet: Sheet, failed: Floats, lasted: Floats) -> bool:
    """Say whether each row is one unit, whose time on test counts only if the row has no failure."""
    if np.isnan(lasted).any() or not np.isnan(failed).any() or (failed > lasted).any():
        return False
    named = sheet.use("LED", sheet.unit_column())
    if named is not None or (np.diff(np.isnan(failed).astype(int)) < 0).any():
        return True
    if sheet.flags.censored is not None:
        sheet.doubt(
            "Each time in the two lists was taken as a unit; if each row is one, add a column called LED."
        )
    return False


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
