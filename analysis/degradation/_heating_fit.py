"""Maximum likelihood for models whose steps are independent and normal, with the one scale σ profiled out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc

from analysis import DataError
from analysis.degradation._estimate import DRAWS, Floats, kelvin
from analysis.files import UnitPath

_LEAST_UNITS = 6  # for their scatter to say anything of the estimates' uncertainty

# From the parameters: each step's departure from its mean, and its variance over σ².
Departures = Callable[[Floats], tuple[Floats, Floats]]


class Steps:
    """Every step from one reading of light to the next, with times as shares of the longest."""

    def __init__(self, shares: Sequence[UnitPath]) -> None:
        self.time_scale = max(float(path.time[-1]) for path in shares)
        self.unit = np.repeat(np.arange(len(shares)), [len(path.time) - 1 for path in shares])
        self.time = np.concatenate([path.time[:-1] for path in shares]) / self.time_scale
        self.span = np.concatenate([np.diff(path.time) for path in shares]) / self.time_scale
        self.loss = 1 - np.concatenate([path.value[:-1] for path in shares])
        self.lost = -np.concatenate([np.diff(path.value) for path in shares])
        self.chamber_k = np.array([kelvin(path.temperature_c or 0.0) for path in shares])[self.unit]


@dataclass(frozen=True)
class Solution:
    """The parameters of greatest likelihood, with draws that show how uncertain they are."""

    point: Floats
    sigma: float
    log_likelihood: float
    draws: Floats  # a row for each, from the estimates' sampling distribution
    sigma_draws: Floats
    units_differ: bool
    correlation: float  # between one step's departure and the next's


def solve(steps: Steps, departures: Departures, start: Sequence[float], model: str) -> Solution:
    count, size = len(steps.span), len(start)

    def residuals(point: Floats) -> Floats:
        # Scaled by the variances' geometric mean, their least squares are the likelihood's maximum.
        departure, variance = departures(point)
        scaled: Floats = departure / np.sqrt(variance / np.exp(np.mean(np.log(variance))))
        return scaled

    with np.errstate(all="ignore"):
        found = least_squares(residuals, start, jac="3-point", xtol=1e-13, ftol=1e-13, gtol=1e-14)
    information = found.jac.T @ found.jac
    if not found.success or not np.isfinite(information).all() or np.linalg.cond(information) > 1e12:
        raise DataError(
            f"the {model} model has no finite estimate: the light must fall measurably at each temperature"
        )
    departure, variance = departures(found.x)
    scores = departure / np.sqrt(variance)
    sigma = float(np.sqrt(np.mean(scores**2)))
    if sigma < 1e-9:
        raise DataError("the readings lie exactly on smooth curves, so there is no scatter to estimate")
    inverse = np.linalg.inv(information)
    covariance, freedom = inverse * (found.fun @ found.fun) / (count - size), count - size

    sizes = np.bincount(steps.unit)
    between = float(np.sum(np.bincount(steps.unit, scores / sigma) ** 2 / sizes))
    differ = len(sizes) >= _LEAST_UNITS and chdtrc(len(sizes) - 2, between) < 0.01
    if differ:  # the jackknife over units, to first order
        moves = np.array(
            [_without(found.jac, found.fun, information, steps.unit == u) for u in range(len(sizes))]
        )
        covariance, freedom = moves.T @ moves * (len(sizes) - 1) / len(sizes), len(sizes) - 2

    random = np.random.default_rng(0)
    normal = random.multivariate_normal(np.zeros(size), covariance, DRAWS, method="eigh")
    same_unit = np.diff(steps.unit) == 0
    return Solution(
        point=found.x,
        sigma=sigma,
        log_likelihood=-float(count * (np.log(2 * np.pi * sigma**2) + 1) + np.log(variance).sum()) / 2,
        draws=found.x + normal * np.sqrt(freedom / random.chisquare(freedom, (DRAWS, 1))),
        sigma_draws=sigma * np.sqrt(count / random.chisquare(count - size, DRAWS)),
        units_differ=bool(differ),
        correlation=float((scores[1:] * scores[:-1]) @ same_unit / (scores @ scores)),
    )


def _without(jacobian: Floats, residuals: Floats, information: Floats, rows: np.ndarray) -> Floats:
    """How the estimates would move without these rows."""
    own = jacobian[rows]
    move: Floats = np.linalg.lstsq(information - own.T @ own, own.T @ residuals[rows])[0]
    return move
