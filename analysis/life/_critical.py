"""The critical level: the wear by which a small fraction of units has failed (Hoang et al. 2022)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._analysis import kde_doubts
from analysis.life._bounds import Estimate
from analysis.life._empirical import SurvivalCurve, survival_curve
from analysis.life._fit import fit, obstacle
from analysis.life._goodness import HypothesisTest, anderson_darling
from analysis.life._kde import KernelDensity, kernel_density
from analysis.life._normality import normality
from analysis.life._sample import Floats, Sample, check_fractions, merged

_LISTED_UP_TO = 1_000_000  # units; a counted sample of more is not spelt out value by value


@dataclass(frozen=True)
class CriticalLevel:
    """The level that a fraction `alpha` of units fails before reaching. None where a method cannot say."""

    alpha: float
    empirical: float | None
    kde: float | None
    normal: Estimate | None


@dataclass(frozen=True)
class CriticalAnalysis:
    """The wear at which units fail: its distribution, and the levels that few fail before reaching."""

    units: int
    failures: int
    confidence: float
    levels: tuple[CriticalLevel, ...]
    mean: float | None
    standard_deviation: float | None
    normality: tuple[HypothesisTest, ...]
    kde: KernelDensity | None
    warnings: tuple[str, ...]
    curve: SurvivalCurve = field(repr=False)


def critical_level(
    wear: Sample, *, alphas: Sequence[float] = (0.05, 0.01), confidence: float = 0.9, seed: int = 0
) -> CriticalAnalysis:
    """From each unit's wear when it failed. One that has not failed is censored at its present wear."""
    check_fractions("alpha", *alphas)
    wear = merged(wear)
    curve = survival_curve(wear, confidence=confidence, seed=seed)
    kde = kernel_density(curve, wear.failures, alphas)
    warnings = kde_doubts(wear, kde)
    if wear.dead_at_start:
        warnings.append(f"Left out: {wear.dead_at_start:,} that failed with no wear. No level warns of such.")

    mean = deviation = None
    normal: dict[float, Estimate] = {}
    tests: tuple[HypothesisTest, ...] = ()
    if obstacle(wear):
        warnings.append(
            "No unit has failed, so no level can be estimated."
            if wear.failures == 0
            else "The scatter of the level needs at least two failures at different wear, so there is no fit."
        )
    elif wear.complete and wear.units <= _LISTED_UP_TO:
        values = np.repeat(wear.lower, wear.count.astype(int))
        mean, deviation = float(values.mean()), float(values.std(ddof=1))
        normal = {alpha: _normal_level(values, alpha, confidence) for alpha in alphas}
        tests = normality(values, seed) if len(values) > 2 else ()
    else:
        try:
            fitted = fit(wear, "normal", confidence=confidence)
        except DataError as error:
            warnings.append(f"No normal fit: {error}.")
        else:
            mean, deviation = fitted.parameters.values()
            normal = {
                q.fraction: Estimate(q.value, q.lower, q.upper) for q in fitted.summary(alphas).quantiles
            }
            if test := anderson_darling(fitted, seed=seed):
                tests = (test,)
                warnings.append(
                    "With censoring, only Anderson-Darling judges normality, up to the greatest wear seen."
                )

    if any(test.p_value is not None and test.p_value < 0.05 for test in tests):
        warnings.append("The levels do not look normal: prefer the KDE's figure or the empirical one.")
    if any(level.value <= 0 for level in normal.values()):
        warnings.append("The normal puts a level at or below 0: wear does not foretell these failures.")
    if wear.failures and (beyond := [f"{alpha:g}" for alpha in alphas if alpha < 0.5 / wear.units]):
        warnings.append(
            f"A sample of {wear.units:,} is too small to show α = {' or '.join(beyond)}: the "
            "empirical level is just the lowest seen, and the others are extrapolations."
        )
    empirical = {q.fraction: q.value for q in curve.quantiles(alphas)}
    smoothed = {q.fraction: q.value for q in kde.quantiles} if kde else {}
    return CriticalAnalysis(
        units=wear.units,
        failures=wear.failures,
        confidence=confidence,
        levels=tuple(CriticalLevel(a, empirical.get(a), smoothed.get(a), normal.get(a)) for a in alphas),
        mean=mean,
        standard_deviation=deviation,
        normality=tests,
        kde=kde,
        warnings=tuple(warnings),
        curve=curve,
    )


def _normal_level(values: Floats, alpha: float, confidence: float) -> Estimate:
    """A normal quantile from the mean and standard deviation, with its exact bounds by the non-central t."""
    n, z = len(values), special.ndtri(alpha)
    factors = special.nctdtrit(n - 1, z * math.sqrt(n), [(1 - confidence) / 2, (1 + confidence) / 2])
    value, *ends = values.mean() + values.std(ddof=1) * np.array([z, *factors / math.sqrt(n)])
    lower, upper = (float(end) if np.isfinite(end) else None for end in ends)
    return Estimate(float(value), lower, upper)
