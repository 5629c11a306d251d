"""The likelihood of lives under a changing stress, by Nelson's (1980) cumulative exposure model.

A unit's age is the sum of its stretches, each weighted by how fast that stress ages it. With γ the
coefficients of μ, the age is E = Σ duration × exp(−γ·x), and it takes the place of the time in a
location-scale model. Under a constant stress this is the ordinary regression, in the same coordinates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.life._location_scale import OPEN_END, LocationScale
from analysis.life._model import Slopes, log_between
from analysis.life._sample import Floats, Sample


@dataclass(frozen=True)
class _Age:
    """Some rows' z, with the derivatives of z and of the log age in a point's coordinates."""

    z: Floats
    z_slope: Floats
    z_curve: Floats
    log: Floats
    log_slope: Floats
    log_curve: Floats


class CumulativeExposure(LocationScale):
    """A Weibull or lognormal regression in which each row has spent time at several levels of stress.

    `levels` has a row for each covariate and a column for each level. `lower` and `upper` share each row's
    two times out among the levels, with a row for each level. `last` is the level at each row's failure.
    """

    def __init__(
        self,
        sample: Sample,
        distribution: str,
        levels: Floats,
        lower: Floats,
        upper: Floats,
        last: Sequence[int],
    ) -> None:
        super().__init__(sample, distribution, levels[:, last])
        exact, alive, within = sample.exact, ~sample.failed, sample.failed & ~sample.exact
        self._levels = levels
        self._at_failure, self._at_survival = lower[:, exact], lower[:, alive]
        self._at_upper = upper[:, within]
        self._at_lower = np.where(sample.lower[within] == 0, self._at_upper, lower[:, within])
        self._fatal = levels[:, last][:, exact] @ self._exact_count

    def log_likelihood(self, points: Floats) -> Floats:
        steepness = points[..., -1:] / self._spread
        gamma = points[..., 1:-1] / steepness

        def z(log_age: Floats) -> Floats:
            return steepness * (log_age - self._centre) - points[..., :1]

        rates = np.exp(-gamma @ self._levels)
        log_age = np.log(rates @ self._at_failure)
        value: Floats = self._exact_units * np.log(steepness[..., 0]) - gamma @ self._fatal
        value += (self._law.log_density(z(log_age))[0] - log_age) @ self._exact_count
        value += self._law.log_survival_alone(z(np.log(rates @ self._at_survival))) @ self._alive_count
        if len(self._within_count):
            low = np.where(self._open, OPEN_END, z(np.log(rates @ self._at_lower)))
            ends = map(self._law.log_survival_alone, (low, z(np.log(rates @ self._at_upper))))
            value += log_between(*ends) @ self._within_count
        return value

    def slopes(self, point: Floats) -> Slopes:
        size = len(point)
        if not point[-1] > 0:
            return -math.inf, np.zeros(size), np.zeros((size, size))
        failed, count = self._age(point, self._at_failure), self._exact_count
        fatal_slope, fatal_curve = self._through_gamma(point, self._fatal[:, None], np.zeros((1, 1, 1)))
        gradient = -failed.log_slope @ count - fatal_slope[:, 0]
        hessian = -failed.log_curve @ count - fatal_curve[..., 0]
        gradient[-1] += self._exact_units / point[-1]
        hessian[-1, -1] -= self._exact_units / point[-1] ** 2

        def add(age: _Age, first: Floats, second: Floats) -> None:
            """Add terms whose first and second derivatives in z are given."""
            gradient[:] += age.z_slope @ first
            hessian[:] += (age.z_slope * second) @ age.z_slope.T + age.z_curve @ first

        alive = self._age(point, self._at_survival)
        for terms, age, units in (
            (self._law.log_density, failed, count),
            (self._law.log_survival, alive, self._alive_count),
        ):
            _, slope, curvature = terms(age.z)
            add(age, slope * units, -curvature * units)
        if len(units := self._within_count):
            low, high = self._age(point, self._at_lower), self._age(point, self._at_upper)
            ends = np.where(self._open, OPEN_END, low.z), np.minimum(high.z, 500)
            term, rows = log_between(*map(self._law.log_survival_alone, ends)), np.zeros_like(low.z_slope)
            for sign, z, age in zip((-1, 1), ends, (low, high), strict=True):
                log_density, slope, _ = self._law.log_density(z)
                ratio = sign * np.exp(log_density - term)
                rows += age.z_slope * ratio
                add(age, ratio * units, ratio * slope * units)
            hessian -= (rows * units) @ rows.T
        return float(self.log_likelihood(point)), gradient, hessian

    def _age(self, point: Floats, durations: Floats) -> _Age:
        steepness = point[-1] / self._spread
        parts = durations * np.exp(-point[1:-1] / steepness @ self._levels)[:, None]
        total = parts.sum(axis=0)
        shares, log = parts / total, np.log(total)
        mean = self._levels @ shares
        covariance = (self._levels[:, None] * self._levels) @ shares - mean[:, None] * mean
        log_slope, log_curve = self._through_gamma(point, -mean, covariance)
        z_slope, z_curve = steepness * log_slope, steepness * log_curve
        z_slope[0] -= 1
        z_slope[-1] += (log - self._centre) / self._spread
        z_curve[-1] += log_slope / self._spread
        z_curve[:, -1] += log_slope / self._spread
        return _Age(steepness * (log - self._centre) - point[0], z_slope, z_curve, log, log_slope, log_curve)

    def _through_gamma(self, point: Floats, slope: Floats, curve: Floats) -> tuple[Floats, Floats]:
        """Turn each row's derivatives in γ into derivatives in the point, by the chain rule."""
        sigma, laws = self._spread / point[-1], len(point) - 2
        jacobian = np.vstack([np.zeros(laws), sigma * np.eye(laws), -sigma * point[1:-1] / point[-1]])
        first = jacobian @ slope
        second = np.einsum("ai,ijr,bj->abr", jacobian, np.broadcast_to(curve, (laws, *slope.shape)), jacobian)
        second[-1] -= first / point[-1]
        second[:, -1] -= first / point[-1]
        return first, second
