"""Tests of fit whose p-values allow for the parameters having been estimated from the same data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.life._empirical import risk_table
from analysis.life._fit import Fit
from analysis.life._refit import Copies, refitted_hazard
from analysis.life._sample import Floats, Mask, Sample

_ENOUGH = 50  # once so many simulated statistics have passed the real one, p is known to about a seventh
_MOST_CELLS = 30_000  # of the copies that are fitted at once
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
    real = _in_order(sample.lower[None], sample.count[None], sample.failed[None])
    statistic = float(_distances(real, fitted.cumulative_hazard(real.time))[0])
    simulate = _simulator(fitted, np.random.default_rng(seed))
    batch = max(
        1, min(125, _MOST_CELLS // (min(sample.failures, _MOST_FAILURES) + int((~sample.failed).sum())))
    )
    passed = np.zeros(0, bool)
    for begun in range(0, simulations, batch):
        copies = simulate(min(batch, simulations - begun))
        distances = _distances(copies, refitted_hazard(copies, fitted)) if len(copies.time) else np.zeros(0)
        # The real sample gave an estimate, so only copies that give one are its like.
        passed = np.append(passed, distances[~np.isnan(distances)] >= statistic)
        if passed.sum() >= _ENOUGH:
            tried = int(np.flatnonzero(passed)[_ENOUGH - 1]) + 1
            return HypothesisTest("Anderson-Darling", statistic, _ENOUGH / tried)
    p_value = (int(passed.sum()) + 1) / (len(passed) + 1) if len(passed) else None
    return HypothesisTest("Anderson-Darling", statistic, p_value)


def _in_order(time: Floats, count: Floats, failed: Mask) -> Copies:
    """Sort each row by time, with a failure before a survivor of the same time."""
    order = np.lexsort((~failed, time))
    row = np.arange(len(time))[:, None]
    return Copies(time[row, order], count[row, order], failed[row, order])


def _distances(copies: Copies, hazard: Floats) -> Floats:
    """n ∫ (Fₙ − F)² / (F (1 − F)) dF, Fₙ being Kaplan-Meier, to its end (Pettitt and Stephens 1976)."""
    at_risk = copies.count[:, ::-1].cumsum(axis=1)[:, ::-1]
    survival = np.cumprod(1 - copies.count * copies.failed / np.maximum(at_risk, 1), axis=1)
    hazard = np.hstack([hazard, hazard[:, -1:]]).clip(1e-300, 1e300)
    failed = -np.expm1(-hazard)
    failed[survival[:, -1] == 0, -1] = 1
    steps = ((1 - survival) ** 2 * np.diff(np.log(failed)) + survival**2 * np.diff(hazard)).sum(axis=1)
    return np.asarray(at_risk[:, 0] * (hazard[:, 0] + steps - failed[:, -1]))


def _simulator(fitted: Fit, random: np.random.Generator) -> Callable[[int], Copies]:
    """Copies of the test: lives from the fit, cut off at times drawn as the real survivors' times were."""
    sample = fitted.sample
    roles_swapped = Sample(sample.lower, np.where(sample.failed, np.inf, sample.lower), sample.count)
    ends, leaving, at_risk = risk_table(roles_swapped)
    # Units that failed just as the test ended could not have been censored later.
    at_risk = np.where(ends == sample.longest, leaving, at_risk)
    chances = -np.diff([1, *np.cumprod(1 - leaving / at_risk), 0])
    reached = np.append(-np.expm1(-fitted.cumulative_hazard(ends)), 1)
    units = round(sample.units * min(1, _MOST_FAILURES / sample.failures))

    def simulate(copies: int) -> Copies:
        watched = random.multinomial(units, chances, copies)
        failing = random.binomial(watched, reached)
        fitting = failing.sum(axis=1) >= len(fitted.parameters)
        watched, failing = watched[fitting], failing[fitting]
        failed = np.arange(failing.sum(axis=1).max(initial=1)) < failing.sum(axis=1)[:, None]
        reach = np.repeat(np.tile(reached, len(failing)), failing.ravel())
        lives = np.zeros(failed.shape)
        lives[failed] = fitted.quantile(reach * random.random(len(reach)))
        if fitted.distribution != "normal":
            lives = lives.clip(1e-300, 1e300)
        count = np.hstack([failed, (watched - failing)[:, :-1]]).astype(float)
        time = np.where(count > 0, np.hstack([lives, np.tile(ends, (len(lives), 1))]), lives[:, :1])
        return _in_order(time, count, np.hstack([failed, np.zeros((len(lives), len(ends)), bool)]))

    return simulate
