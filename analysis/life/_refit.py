"""The fit of many simulated copies of one sample at once, which is what a simulated p-value spends its time on.

Every array has a row for each copy. The copies were drawn from a fitted distribution, so its parameters lie
close to each copy's maximum, and Newton's method from there needs only a few steps.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._fit import Fit, fit
from analysis.life._sample import Floats, Mask, Sample

_NUDGE = 1e-4
_STENCIL = _NUDGE * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])


@dataclass(frozen=True)
class Copies:
    """Right-censored samples in order of time. A column with a count of 0 only fills its row up."""

    time: Floats
    count: Floats
    failed: Mask


def refitted_hazard(copies: Copies, fitted: Fit) -> Floats:
    """Return each copy's cumulative hazard at its times, by its own fit; nan for a copy that has none."""
    time, count, failed = copies.time, copies.count, copies.failed
    if fitted.distribution == "exponential":
        return np.asarray(time * ((count * failed).sum(axis=1) / (count * time).sum(axis=1))[:, None])
    density, survival = _law(fitted)

    def log_likelihood(points: Floats) -> Floats:
        first, second = (np.broadcast_to(column[:, None], time.shape) for column in points.T)
        terms, alive = np.where(failed, density(first, second, time), 0), ~failed & (count > 0)
        terms[alive] = survival(first[alive], second[alive], time[alive])
        return np.asarray((terms * count).sum(axis=1))

    with np.errstate(all="ignore"):
        points, found = _maximise(log_likelihood, len(time))
        hazard = -survival(points[:, :1], points[:, 1:], time)
    for row in np.flatnonzero(~found):
        hazard[row], kept = np.nan, count[row] > 0
        sample = Sample(time[row, kept], np.where(failed[row], time[row], np.inf)[kept], count[row, kept])
        with suppress(DataError):
            hazard[row] = fit(sample, fitted.distribution, bounds="wald").cumulative_hazard(time[row])
    return hazard


_Term = Callable[[Floats, Floats, Floats], Floats]


def _law(fitted: Fit) -> tuple[_Term, _Term]:
    """Return the log density, less a constant, and the log survival, in two coordinates that are 0 at the fit."""
    name, (one, other) = fitted.distribution, fitted.parameters.values()
    if name == "gamma":

        def gamma(first: Floats, second: Floats, time: Floats) -> tuple[Floats, Floats]:
            return one * np.exp(first), time / other * np.exp(first - second / np.sqrt(max(one, 1)))

        def gamma_density(first: Floats, second: Floats, time: Floats) -> Floats:
            shape, x = gamma(first, second, time)
            return np.asarray(shape * np.log(x) - x - special.gammaln(shape[:, :1]))

        return gamma_density, lambda *at: np.log(special.gammaincc(*gamma(*at)))

    centre, spread = (np.log(other), 1 / one) if name == "weibull" else (one, other)

    def z(first: Floats, second: Floats, time: Floats) -> Floats:
        return np.asarray(
            (1 + second) * ((time if name == "normal" else np.log(time)) - centre) / spread - first
        )

    def density(first: Floats, second: Floats, time: Floats) -> Floats:
        at = z(first, second, time)
        return np.log1p(second[:, :1]) + (at - np.exp(at) if name == "weibull" else -at * at / 2)

    return density, lambda *at: -np.exp(z(*at)) if name == "weibull" else special.log_ndtr(-z(*at))


def _maximise(log_likelihood: Callable[[Floats], Floats], copies: int) -> tuple[Floats, Mask]:
    """Climb from 0 by Newton's method on finite differences. Return the points, and which are maxima."""
    points, found = np.zeros((copies, 2)), np.zeros(copies, bool)
    for _ in range(25):
        here, east, west, north, south, ahead, behind = (log_likelihood(points + nudge) for nudge in _STENCIL)
        slope = np.array([east - west, north - south]) / (2 * _NUDGE)
        across, along = (2 * here - east - west) / _NUDGE**2, (2 * here - north - south) / _NUDGE**2
        mixed = ((2 * here - ahead - behind) / _NUDGE**2 - across - along) / 2
        determinant = across * along - mixed**2
        step = (
            np.array([along * slope[0] - mixed * slope[1], across * slope[1] - mixed * slope[0]])
            / determinant
        )
        curved = (across > 0) & (determinant > 0)
        step = np.nan_to_num(np.where(curved, step, slope / np.hypot(*slope)), posinf=0, neginf=0)
        found = curved & (np.abs((step * slope).sum(axis=0)) < 1e-7)
        for _ in range(12):
            if not (worse := ~found & ~(log_likelihood(points + step.T) >= here)).any():
                break
            step[:, worse] /= 2
        points += np.where(worse, 0, step).T
        if (found | worse).all():
            break
    return points, found
