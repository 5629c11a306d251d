"""Medians that are quick on the small arrays of one scan, and that pass over nan."""

import numpy as np

from analysis.detection._change import Floats


def middle(values: Floats) -> float:
    """Return the median or, of two middle values, the one nearer to zero. It is 0 if there are none."""
    if not len(values):
        return 0.0
    ordered = np.sort(values)
    return float(min(ordered.item((len(values) - 1) // 2), ordered.item(len(values) // 2), key=abs))


def column_medians(rows: Floats, least: int = 1) -> Floats:
    """Return each column's median, or nan where it has fewer than `least` numbers."""
    ordered = rows.copy()
    ordered.sort(axis=0)
    if len(rows) >= least and not np.count_nonzero(np.isnan(ordered[-1])):
        whole: Floats = (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2
        return whole
    counts, columns = (rows == rows).sum(axis=0), np.arange(rows.shape[1])
    medians = (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2
    return np.where(counts >= least, medians, np.nan)
