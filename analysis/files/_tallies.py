"""Inspection tables, which count the failures at each time and the survivors that were taken out."""

import numpy as np

from analysis._errors import DataError
from analysis.files._cells import is_whole
from analysis.files._counts import OTHER_THINGS, Counts, possible_counts, read_counts
from analysis.files._read_points import is_share
from analysis.files._results import Floats
from analysis.files._sheet import Sheet
from analysis.files._spans import Spans
from analysis.files._status import flagged
from analysis.files._vocabulary import mentions


def find_tallies(sheet: Sheet) -> tuple[int, int | None] | None:
    """Find the columns of a table that counts the failures, and perhaps the survivors, at each time."""
    if sheet.flags.failed is not None:
        named = flagged(sheet)
        if named is None or named[2] or sheet.flags.censored is None or not sheet.is_numeric(named[0]):
            return None
        return named[0], sheet.find("censored", "censored")
    if sheet.flags.censored is not None:
        return None
    failures = sheet.with_role("failures") + _tallies_of(sheet, "failure", counted=True)
    survivors = sheet.with_role("survivors") + sheet.with_role("censored") + _tallies_of(sheet, "survival")
    if not failures and survivors and not sheet.with_role("count"):
        failures = sheet.with_role("failed") + _tallies_of(sheet, "failure")
    if not failures or not sheet.is_numeric(failures[0]):
        return None
    return failures[0], next(iter(survivors), None)


def _tallies_of(sheet: Sheet, concept: str, *, counted: bool = False) -> list[int]:
    return [
        at
        for at, header in enumerate(sheet.header)
        if mentions(header, concept)
        and (concept == "survival" or not mentions(header, "survival"))
        and (not counted or mentions(header, "count", "cumulative") or header.startswith(("#", "No.", "N ")))
        and not mentions(header, *OTHER_THINGS, "place", "status")
        and not sheet.unit(at)
        and not is_share(header)
        and (values := sheet.peek(at)) is not None
        and is_whole(values)
    ]


def read_tallies(
    sheet: Sheet, spans: Spans, count: int | None, failures: int, survivors: int | None
) -> tuple[Floats, Floats, Counts]:
    """Make two rows of each row of an inspection table: its failures, and the units that were taken out."""
    failed = read_counts(sheet, failures, empty=0)
    if survivors is None:
        _refuse_other_counts(sheet, spans, count, failures)
        failed = _new_failures(sheet, failures, failed, None)
        # Nothing but 0 and 1 is a row for each unit, where 0 is a survivor, unless intervals follow each other.
        follow = spans.intervals and len(failed) > 1 and (spans.lower[1:] == spans.upper[:-1]).all()
        by_unit = failed.max() <= 1 and not follow and not mentions(sheet.header[failures], "cumulative")
        removed = 1 - failed if by_unit else np.zeros_like(failed)
        if not by_unit and np.isfinite(spans.upper).all() and sheet.flags.censored is None:
            sheet.doubt(
                "All units were taken to have failed; if some survived, add a column called survivors."
            )
    else:
        removed = read_counts(sheet, survivors, empty=0)
        failed = _new_failures(sheet, failures, failed, removed)
        _check_removals(sheet, failures, survivors, failed, removed)
        if count is not None:
            del sheet.roles[count]
    # Those taken out at an inspection had lasted to the end of its interval.
    last_seen = np.where(np.isfinite(spans.upper), spans.upper, spans.lower)
    return (
        np.column_stack([spans.lower, last_seen]).ravel(),
        np.column_stack([spans.upper, np.full(len(sheet), np.inf)]).ravel(),
        np.column_stack([failed, removed]).ravel(),
    )


def _refuse_other_counts(sheet: Sheet, spans: Spans, count: int | None, failures: int) -> None:
    others = [] if sheet.flags.count else possible_counts(sheet, spans.lower, np.zeros(len(sheet), bool))
    if (other := next(iter(others), None) if count is None else count) is not None:
        name = sheet.header[failures]
        raise DataError(
            f"{sheet.name}: {sheet.header[other]!r} beside {name!r} may count the units inspected, at "
            f"risk or taken out. If taken out, give --failed {name!r} --censored {sheet.header[other]!r}; "
            "else add a column called survivors, with the units that left the test working at each time"
        )


def _new_failures(sheet: Sheet, at: int, failed: Counts, removed: Counts | None) -> Counts:
    """Return the failures of each row alone, where the column may give all failures so far."""
    name, rising = sheet.header[at], len(failed) > 1 and (np.diff(failed) >= 0).all()
    if mentions(name, "cumulative"):
        cause = "is less than the failures so far; take one set of units at a time with --where"
        sheet.require(at, np.diff(failed, prepend=0) >= 0, cause)
        sheet.use("failures so far", at)
        return np.diff(failed, prepend=0)
    add_up = removed is not None and len(failed) > 2 and np.ptp(failed + removed) == 0 < np.ptp(failed)
    if rising and failed.max() > 1 and (add_up or "total" in name.lower()) and sheet.flags.failed is None:
        raise DataError(
            f"{sheet.name}: {name!r} may count all failures so far; call it 'cumulative failures' if it "
            f"does, or give --failed {name!r} --censored COLUMN (or none) if each row has failures of its own"
        )
    return failed


def _check_removals(sheet: Sheet, failures: int, survivors: int, failed: Counts, removed: Counts) -> None:
    """Refuse or doubt a column that may count the units still on test, which as removals would count many times."""
    drops = -np.diff(removed)
    if not failed[1:].any() or not removed[-2] or (drops < failed[1:]).any() or sheet.flags.censored:
        return
    name = sheet.header[survivors]
    if (drops == failed[1:]).all():
        raise DataError(
            f"{sheet.name}: {name!r} seems to count the units still on test; empty all of the column but "
            f"its last row, or give --failed {sheet.header[failures]!r} --censored {name!r} if they were taken out"
        )
    sheet.doubt(f"{name!r} was taken to count the units taken out at each time, not those still on test.")
