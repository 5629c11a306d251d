"""Gamma lives under any censoring.

A point is (ln shape, the probit of the fraction failed by a typical failure's time). Shape and scale
themselves lie along a thin curved ridge; these two are nearly independent, however heavy the censoring.
"""

import math

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._model import Quantity, Slopes, log_between
from analysis.life._sample import Floats, Sample

_STEP = 3e-4
_STENCIL = _STEP * np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)], dtype=float)


class Gamma:
    """The gamma distribution as a `Model` of one sample."""

    def __init__(self, sample: Sample) -> None:
        failed, exact = sample.failed, sample.exact
        logs = np.log(sample.midpoints())
        centre = float(np.average(logs[failed], weights=sample.count[failed]))
        variance = float(logs.var())
        if variance < 1e-5:  # a shape beyond 100,000, where rounding swamps the differences in `slopes`
            raise DataError("the times lie so close together that the gamma is the same as the normal")
        self._typical = math.exp(centre)
        self._start = np.array(
            [math.log(0.5 + 1 / variance), special.ndtri(sample.failures / sample.units / 2)]
        )
        self._lower, self._upper = sample.lower / self._typical, sample.upper / self._typical
        self._count, self._alive, self._within = sample.count, ~failed, failed & ~exact
        # Exact failures enter only through three sums.
        self._exact_units = float(sample.count[exact].sum())
        self._sum = float(sample.count[exact] @ self._lower[exact])
        self._log_sum = float(sample.count[exact] @ (logs[exact] - centre))

    def start(self) -> Floats:
        return self._start

    def slopes(self, point: Floats) -> Slopes:
        """Find the derivatives by differences, since the incomplete gamma function has no handy one in its shape."""
        grid = self.log_likelihood(point + _STENCIL).reshape(3, 3)
        gradient = np.array([grid[2, 1] - grid[0, 1], grid[1, 2] - grid[1, 0]]) / (2 * _STEP)
        mixed = (grid[2, 2] - grid[2, 0] - grid[0, 2] + grid[0, 0]) / 4
        first, second = grid[2, 1] + grid[0, 1] - 2 * grid[1, 1], grid[1, 2] + grid[1, 0] - 2 * grid[1, 1]
        return float(grid[1, 1]), gradient, np.array([[first, mixed], [mixed, second]]) / _STEP**2

    def log_likelihood(self, points: Floats) -> Floats:
        shape, rate = self._shape_and_rate(points)
        value: Floats = (
            self._exact_units * (shape * np.log(rate) - special.gammaln(shape) - math.log(self._typical))
            + (shape - 1) * self._log_sum
            - rate * self._sum
        )
        shape, rate = shape[..., None], rate[..., None]
        if self._alive.any():
            value += _log_survival(shape, rate * self._lower[self._alive]) @ self._count[self._alive]
        if self._within.any():
            ends = (_log_survival(shape, rate * end[self._within]) for end in (self._lower, self._upper))
            value += log_between(*ends) @ self._count[self._within]
        return value

    def parameters(self) -> dict[str, Quantity]:
        return {"shape": Quantity(lambda p: p[..., 0], np.exp), "scale": Quantity(self._log_scale, np.exp)}

    def mean(self) -> Quantity:
        return Quantity(lambda points: points[..., 0] + self._log_scale(points), np.exp)

    def quantile(self, fraction: float | Floats) -> Quantity:
        def log_quantile(points: Floats) -> Floats:
            standard: Floats = special.gammaincinv(np.exp(points[..., 0]), fraction)
            return np.log(standard) + self._log_scale(points)

        return Quantity(log_quantile, np.exp)

    def log_survival(self, points: Floats, times: float | Floats) -> Floats:
        shape, rate = self._shape_and_rate(points)
        return _log_survival(shape, rate * (times / self._typical))

    def density(self, point: Floats, times: Floats) -> Floats:
        shape, rate = self._shape_and_rate(point)
        x = rate * (times / self._typical)
        return np.asarray(np.exp(shape * np.log(x) - x - special.gammaln(shape)) / times)

    def _shape_and_rate(self, points: Floats) -> tuple[Floats, Floats]:
        shape = np.exp(points[..., 0])
        return shape, special.gammaincinv(shape, special.ndtr(points[..., 1]))

    def _log_scale(self, points: Floats) -> Floats:
        return math.log(self._typical) - np.log(self._shape_and_rate(points)[1])


def _log_survival(shape: Floats, x: Floats) -> Floats:
    shape, x = np.broadcast_arrays(shape, x)
    failed = special.gammainc(shape, x)
    result = np.asarray(np.log1p(-failed))
    late = failed > 0.99
    if late.any():
        shape, x = shape[late], x[late]
        left = special.gammaincc(shape, x)
        asymptote = shape * np.log(x) - x - special.gammaln(shape) - np.log(x - shape + 1)
        result[late] = np.where(left > 1e-290, np.log(left), asymptote)
    return result
