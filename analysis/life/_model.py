"""What a parametric model offers, and the search for its maximum likelihood.

A model works in its own well-scaled coordinates. A *point* is an array whose last axis holds them, and every
method takes any number of points at once, because confidence bounds need hundreds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from analysis._errors import DataError
from analysis.life._sample import Floats

Slopes = tuple[float, Floats, Floats]  # the log-likelihood, its gradient and its Hessian


def same(values: Floats) -> Floats:
    return values


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters, on a scale where its estimate is nearly normal, and the way back."""

    at: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats] = same


class Model(Protocol):
    """A family of distributions, with its likelihood for one sample. A point holds the parameters of one member."""

    def start(self) -> Floats: ...
    def slopes(self, point: Floats) -> Slopes: ...
    def log_likelihood(self, points: Floats) -> Floats: ...
    def parameters(self) -> dict[str, Quantity]: ...
    def mean(self) -> Quantity: ...
    def quantile(self, fraction: float | Floats) -> Quantity: ...
    def log_survival(self, points: Floats, times: float | Floats) -> Floats: ...
    def density(self, point: Floats, times: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Maximum:
    """The point at which a model's likelihood is greatest, and how sharply it falls from there."""

    point: Floats
    log_likelihood: float
    axes: Floats  # columns: the principal axes of the covariance, each one standard error long


def maximise(model: Model) -> Maximum:
    """Newton's method with a line search. It returns a true interior maximum or raises DataError."""
    with np.errstate(all="ignore"):
        point = model.start()
        value, gradient, hessian = model.slopes(point)
        for _ in range(200):
            if not np.isfinite(value + hessian.sum()):
                break
            curvatures, directions = np.linalg.eigh(-hessian)
            step = directions @ (gradient @ directions / np.abs(curvatures))
            # The step must be small, not only the gain: a likelihood that creeps up to an asymptote has no
            # maximum, though its gradient vanishes.
            if (np.abs(step) < 1e-6 * (1 + np.abs(point))).all() and step @ gradient < 1e-6:
                if curvatures[0] < 1e-13 * curvatures[-1] or curvatures[0] < 1e-11:
                    break
                return Maximum(point + step, value + step @ gradient / 2, directions / np.sqrt(curvatures))
            step *= min(1, 10 * (1 + np.abs(point).max()) / np.abs(step).max())
            for _ in range(50):
                trial = model.slopes(point + step)
                if trial[0] >= value - 1e-11 * (1 + abs(value)):
                    break
                step /= 2
            else:
                break
            point = point + step
            value, gradient, hessian = trial
    raise DataError("the likelihood has no maximum, so no finite estimate exists")


def log_between(log_survival_lower: Floats, log_survival_upper: Floats) -> Floats:
    """The log of an interval's probability, exact in both tails."""
    return log_survival_lower + np.log(-np.expm1(log_survival_upper - log_survival_lower))
