"""Life statistics: fits under any censoring, their confidence bounds, and estimates that assume no form.

Results are in the unit of the times given. Where the data cannot answer, DataError says why.
"""

from analysis.life._bounds import Estimate
from analysis.life._estimate import LifeEstimate, estimate_life
from analysis.life._fit import Fit, Quantile, Reliability, Summary, fit
from analysis.life._mttf import MeanLife, mean_life
from analysis.life._sample import Sample

__all__ = [
    "Estimate",
    "Fit",
    "LifeEstimate",
    "MeanLife",
    "Quantile",
    "Reliability",
    "Sample",
    "Summary",
    "estimate_life",
    "fit",
    "mean_life",
]
