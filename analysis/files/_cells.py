"""What a column's cells show about it, whatever its header says."""

import numpy as np

from analysis.files._results import Floats
from analysis.files._sheet import Sheet


def is_whole(values: Floats) -> bool:
    """Say whether there are values, and all are whole and not negative. Empty cells do not count."""
    known = values[~np.isnan(values)]
    return bool(len(known) and np.isfinite(known).all() and ((known >= 0) & (known == np.round(known))).all())


def is_index(values: Floats) -> bool:
    """Say whether the values number the rows: in any order, or in runs that start afresh."""
    if len(values) < 2 or not is_whole(values) or np.isnan(values).any():
        return False
    if (np.diff(np.sort(values)) == 1).all():
        return True
    runs = np.split(values, np.flatnonzero(np.diff(values) != 1) + 1)
    return all(len(run) > 2 and run[0] == values[0] for run in runs)


def free_numbers(sheet: Sheet) -> dict[int, Floats]:
    """Return the values of each column of numbers that has no role yet."""
    return {at: values for at in sheet.free() if (values := sheet.peek(at)) is not None}


def levels_of(values: Floats, *, within: float) -> Floats:
    """Replace measured values by the median of those that lie close, such as 349.8 and 350.3 mA."""
    distinct, which = np.unique(values, return_inverse=True)
    bunch = np.r_[0, np.cumsum(np.diff(distinct) > within * np.abs(distinct[1:]))][which]
    medians = np.array([np.median(values[bunch == each]) for each in range(bunch.max() + 1)])
    levels: Floats = medians[bunch]
    return levels


def has_levels(sheet: Sheet, at: int) -> bool:
    """Say whether the column sorts the rows into a few sets, as a stress or a group does."""
    return 1 < len(sheet.distinct(at)) <= len(sheet) / 2


def some_of(sheet: Sheet, at: int) -> str:
    """List the column's first few distinct cells, for a message."""
    texts = list(dict.fromkeys(sheet.sample(at)))
    return ", ".join(text[:20] for text in texts[:4]) + (", ..." if len(texts) > 4 else "")
