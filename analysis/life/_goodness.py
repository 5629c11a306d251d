"""Tests of fit whose p-values allow for the parameters having been estimated from the same data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._empirical import risk_table
from analysis.life._fit import Fit, fit
from analysis.life._sample import Floats, Sample

_ENOUGH = 50  # once so many simulated statistics have passed the real one, p is known to about a seventh
_MOST_FAILURES = 500  # in a simulated sample: the statistic's distribution has long settled by then


@dataclass(frozen=True)
class HypothesisTest:
    """A small `p_value` speaks against the hypothesis. It is None where it was not worked out."""

    name: str
    statistic: float
    p_value: float | None
    degrees_of_freedom: int | None = None


def likelihood_ratio(name: str, free: float, bound: float, freedom: int) -> HypothesisTest:
    statistic = max(0.0, 2 * (free - bound))
    return HypothesisTest(name, statistic, float(special.chdtrc(freedom, statistic)), freedom)


def anderson_darling(fitted: Fit, *, simulations: int = 999, seed: int = 0) -> HypothesisTest | None:
    """A², and its p-value from refitting simulated copies. None for intervals or under 3 failures.

    Simulation stops early once p is plainly large (Besag and Clifford 1991).
    """
    sample = fitted.sample
    if sample.has_intervals or sample.failures < 3:
        return None
    statistic = _distance(fitted)
    simulate = _simulator(fitted, np.random.default_rng(seed))
    tried = passed = 0
    for _ in range(simulations):
        try:
            copy = fit(simulate(), fitted.distribution, bounds="wald")
        except DataError:
            continue  # the real sample gave an estimate, so only copies that give one are its like
        tried += 1
        passed += _distance(copy) >= statistic
        if passed == _ENOUGH:
            return HypothesisTest("Anderson-Darling", statistic, passed / tried)
    return HypothesisTest("Anderson-Darling", statistic, (passed + 1) / (tried + 1) if tried else None)


def _distance(fitted: Fit) -> float:
    """n ∫ (Fₙ − F)² / (F (1 − F)) dF, Fₙ being Kaplan-Meier, to its end (Pettitt and Stephens 1976)."""
    time, failures, at_risk = risk_table(fitted.sample)
    survival = np.cumprod(1 - failures / at_risk)
    hazard = fitted.cumulative_hazard([*time, fitted.sample.longest]).clip(1e-300, 1e300)
    failed = -np.expm1(-hazard)
    log_failed = np.log(failed)
    if survival[-1] == 0:
        failed[-1], log_failed[-1] = 1, 0
    steps = (1 - survival) ** 2 @ np.diff(log_failed) + survival**2 @ np.diff(hazard)
    return float(fitted.sample.units * (hazard[0] + steps - failed[-1]))


def _simulator(fitted: Fit, random: np.random.Generator) -> Callable[[], Sample]:
    """Copies of the test: lives from the fit, cut off at times drawn as the real survivors' times were."""
    sample = fitted.sample
    roles_swapped = Sample(sample.lower, np.where(sample.failed, np.inf, sample.lower), sample.count)
    ends, leaving, at_risk = risk_table(roles_swapped)
    # Units that failed just as the test ended could not have been censored later.
    at_risk = np.where(ends == sample.longest, leaving, at_risk)
    chances = -np.diff([1, *np.cumprod(1 - leaving / at_risk), 0])
    ends = np.append(ends, np.inf)
    reached = np.append(-np.expm1(-fitted.cumulative_hazard(ends[:-1])), 1)
    units = round(sample.units * min(1, _MOST_FAILURES / sample.failures))

    def simulate() -> Sample:
        watched = random.multinomial(units, chances)
        failing = random.binomial(watched, reached)
        lives = fitted.quantile(np.repeat(reached, failing) * random.random(failing.sum()))
        if fitted.distribution != "normal":
            lives = lives.clip(1e-300, 1e300)
        alive = watched > failing
        return Sample(
            np.concatenate([lives, ends[alive]]),
            np.concatenate([lives, ends[alive] * np.inf]),
            np.concatenate([np.ones(len(lives)), (watched - failing)[alive]]),
        )

    return simulate


def normality(values: Floats, seed: int) -> tuple[HypothesisTest, ...]:
    """Anderson-Darling, Lilliefors and Shapiro-Wilk on a complete sample."""
    from scipy import stats  # a second to import, and needed only here

    size = min(len(values), _MOST_FAILURES)
    copies = _normal_distances(
        np.random.default_rng(seed).standard_normal((min(9999, 500_000 // size), size))
    )
    real = _normal_distances(values)
    scales = (1.0, np.sqrt(len(values) / size))
    tests = [
        HypothesisTest(name, float(own), float((1 + (others >= own * scale).sum()) / (1 + len(others))))
        for name, own, others, scale in zip(
            ("Anderson-Darling", "Lilliefors"), real, copies, scales, strict=True
        )
    ]
    if len(values) <= 5000:  # the limit of Royston's approximation to its p-value
        shapiro = stats.shapiro((values - values.mean()) / values.std())
        tests.append(HypothesisTest("Shapiro-Wilk", float(shapiro.statistic), float(shapiro.pvalue)))
    return tuple(tests)


def _normal_distances(values: Floats) -> tuple[Floats, Floats]:
    n = values.shape[-1]
    z = np.sort(values - values.mean(axis=-1, keepdims=True)) / values.std(axis=-1, ddof=1, keepdims=True)
    positions = (np.arange(n) + 0.5) / n
    squared = -n - 2 * (special.log_ndtr(z) + special.log_ndtr(-z[..., ::-1])) @ positions
    return squared, np.abs(special.ndtr(z) - positions).max(axis=-1) + 0.5 / n
