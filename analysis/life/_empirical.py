"""Survival, cumulative hazard and quantiles that assume no distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from analysis.life._fit import Quantile
from analysis.life._sample import Floats, Sample, check_fractions, merged
from analysis.life._turnbull import Turnbull

_RESAMPLES = 200
_PLOTTED_SINGLY = 100  # failures


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """The share of units that survive, as a falling curve of steps.

    Each array has one entry for each step. The curve falls somewhere from `since` to `time`; for exact times
    the two are equal. `at_risk` and `failures` are expected numbers in a Turnbull curve, and its cumulative
    hazard is infinite once nothing survives.
    """

    method: Literal["kaplan-meier", "turnbull"]
    confidence: float
    since: Floats
    time: Floats
    at_risk: Floats
    failures: Floats
    survival: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats
    cumulative_hazard: Floats
    hazard_lower: Floats
    hazard_upper: Floats

    @property
    def drops(self) -> Floats:
        return -np.diff(self.survival, prepend=1.0)

    def positions(self) -> tuple[Floats, Floats]:
        """Times and fractions failed to plot, at Hazen's (i − ½)/n. In a large sample, ties share a point."""
        failed = 1 - self.survival
        if self.method == "kaplan-meier" and self.failures.sum() <= _PLOTTED_SINGLY:
            tied = self.failures.astype(int)
            shares = np.repeat(self.drops / tied, tied)
            return np.repeat(self.time, tied), shares.cumsum() - shares / 2
        return self.time, np.where(self.since == self.time, failed - self.drops / 2, failed)

    def quantiles(self, fractions: Sequence[float]) -> tuple[Quantile, ...]:
        """Hazen's quantiles. A fraction that the curve does not reach is left out."""
        check_fractions("a quantile's fraction", *fractions)
        if not len(self.time):
            return ()
        failed = 1 - self.survival
        half_unit = np.where(self.since == self.time, self.drops / np.maximum(self.failures, 1) / 2, 0)
        knots = np.column_stack([failed - self.drops + half_unit, failed - half_unit]).ravel()
        times = np.column_stack([self.since, self.time]).ravel()
        return tuple(
            Quantile(float(fraction), float(np.interp(fraction, np.maximum.accumulate(knots), times)))
            for fraction in fractions
            if fraction <= failed[-1] + 1e-12
        )


def survival_curve(sample: Sample, *, confidence: float = 0.9, seed: int = 0) -> SurvivalCurve:
    """Kaplan-Meier and Nelson-Aalen, or Turnbull where failures are intervals, with pointwise bounds."""
    check_fractions("the confidence", confidence)
    if sample.has_intervals:
        return _turnbull(merged(sample), confidence, np.random.default_rng(seed))
    time, failures, at_risk = risk_table(sample)
    survival = np.cumprod(1 - failures / at_risk, dtype=np.float64)
    greenwood = np.cumsum(failures / (at_risk * np.maximum(at_risk - failures, 1)))
    hazard = np.cumsum(failures / at_risk)
    hazard_error = np.sqrt(np.cumsum(failures / at_risk**2))
    stretch = np.exp(special.ndtri((1 + confidence) / 2) * hazard_error / hazard)
    error = survival * np.sqrt(greenwood)
    lower, upper = _log_log_bounds(survival, error, at_risk, confidence)
    return SurvivalCurve(
        "kaplan-meier",
        confidence,
        *(time, time, at_risk, failures),
        *(survival, error, lower, upper),
        *(hazard, hazard / stretch, hazard * stretch),
    )


def risk_table(sample: Sample) -> tuple[Floats, Floats, Floats]:
    """Each time of failure, the failures then, and the units at risk, with any censored just then."""
    times, index = np.unique(sample.lower, return_inverse=True)
    leaving = np.bincount(index, sample.count, len(times)).astype(float)
    failures = np.bincount(index, sample.count * sample.failed, len(times)).astype(float)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    return times[failures > 0], failures[failures > 0], at_risk[failures > 0]


def _log_log_bounds(
    survival: Floats, error: Floats, at_risk: Floats, confidence: float
) -> tuple[Floats, Floats]:
    safe = np.where(survival > 0, survival, 0.5)
    power = np.exp(np.minimum(special.ndtri((1 + confidence) / 2) * error / (safe * -np.log(safe)), 500))
    lower, upper = survival**power, survival ** (1 / power)
    if len(survival) and survival[-1] == 0:
        # The variance is 0 where nothing survives, yet the truth is not known to be 0: take the binomial
        # bound for none of those at risk surviving.
        before = upper[-2] if len(survival) > 1 else 1.0
        upper[-1] = before * (1 - ((1 - confidence) / 2) ** (1 / at_risk[-1]))
    return lower, upper


def _turnbull(sample: Sample, confidence: float, random: np.random.Generator) -> SurvivalCurve:
    problem = Turnbull(sample)
    left = 1 - problem.solve(sample.count)
    drops = -np.diff(left, prepend=1.0)
    keep = (drops > 1e-4 / sample.units) & (problem.until < np.inf)
    resamples = random.multinomial(sample.units, sample.count / sample.units, _RESAMPLES).astype(float)
    error = np.std([problem.solve(count)[keep] for count in resamples], axis=0, ddof=1)
    survival = np.where(left[keep] > 1e-4 / sample.units, left[keep], 0)
    at_risk = sample.units * (survival + drops[keep])
    lower, upper = _log_log_bounds(survival, error, at_risk, confidence)
    with np.errstate(divide="ignore"):
        hazards = [-np.log(values) for values in (survival, upper, lower)]
    return SurvivalCurve(
        "turnbull",
        confidence,
        *(problem.since[keep], problem.until[keep], at_risk, sample.units * drops[keep]),
        *(survival, error, lower, upper),
        *(hazards[0], hazards[1], hazards[2]),
    )
