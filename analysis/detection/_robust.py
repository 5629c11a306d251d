"""Medians that are quick on the small arrays of one scan, and that pass over nan."""

from statistics import median

import numpy as np

from analysis.detection._change import Floats


def middle(values: Floats) -> float:
    """Return the median or, of two middle values, the one nearer to zero. It is 0 if there are none."""
    if not len(values):
        return 0.0
    ordered = np.sort(values)
    return float(min(ordered.item((len(values) - 1) // 2), ordered.item(len(values) // 2), key=abs))


def column_medians(rows: Floats) -> Floats:
    """Return each column's median, which is nan if the column has no number."""
    ordered = rows.copy()
    ordered.sort(axis=0)
    medians: Floats = (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2
    for column in (np.isnan(ordered[-1]) > np.isnan(ordered[0])).nonzero()[0].tolist():
        medians[column] = median(each for each in ordered[:, column].tolist() if each == each)
    return medians
