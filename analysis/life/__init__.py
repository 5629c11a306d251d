"""Life statistics: fits under any censoring, their confidence bounds, and estimates that assume no form.

Results are in the unit of the times given. Where the data cannot answer, DataError or a warning says why.
"""

from analysis.life._accelerated import AcceleratedAnalysis, AcceleratedFit, AtStress, accelerated
from analysis.life._analysis import FRACTIONS, LifeAnalysis, RankedFit, analyze_life
from analysis.life._arrhenius import ArrheniusAnalysis, JointFit, arrhenius
from analysis.life._bounds import Estimate
from analysis.life._critical import CriticalAnalysis, critical_level
from analysis.life._design import (
    Outlook,
    PlannedGroup,
    Precision,
    Spread,
    lifetimes_to_show,
    plan_test,
    units_to_show,
)
from analysis.life._empirical import SurvivalCurve, survival_curve
from analysis.life._estimate import LifeEstimate, estimate_life
from analysis.life._fit import DISTRIBUTIONS, Fit, Quantile, Reliability, fit
from analysis.life._goodness import HypothesisTest
from analysis.life._groups import compare_groups
from analysis.life._mttf import MeanLife, mean_life
from analysis.life._sample import Sample
from analysis.life._stress import LAWS, Law, Stress, StressedSample

__all__ = [
    "DISTRIBUTIONS",
    "FRACTIONS",
    "LAWS",
    "AcceleratedAnalysis",
    "AcceleratedFit",
    "ArrheniusAnalysis",
    "AtStress",
    "CriticalAnalysis",
    "Estimate",
    "Fit",
    "HypothesisTest",
    "JointFit",
    "Law",
    "LifeAnalysis",
    "LifeEstimate",
    "MeanLife",
    "Outlook",
    "PlannedGroup",
    "Precision",
    "Quantile",
    "RankedFit",
    "Reliability",
    "Sample",
    "Spread",
    "Stress",
    "StressedSample",
    "SurvivalCurve",
    "accelerated",
    "analyze_life",
    "arrhenius",
    "compare_groups",
    "critical_level",
    "estimate_life",
    "fit",
    "lifetimes_to_show",
    "mean_life",
    "plan_test",
    "survival_curve",
    "units_to_show",
]
