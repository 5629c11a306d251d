"""Weibull, lognormal, normal and exponential lives, alone or as a regression, under any censoring.

All are y = μ + σz, with y the time or its logarithm. In the coordinates (μ/σ, 1/σ) their log-likelihood is
concave (Burridge 1981), so Newton's method finds the one maximum from any start, and the likelihood-ratio
region is convex. y is centred and scaled first, which takes the unit of time out of the arithmetic.
"""

import copy
import math

import numpy as np
from scipy import special

from analysis.life._model import Quantity, Slopes, log_between, same
from analysis.life._sample import Floats, Mask, Sample

OPEN_END = -1000.0  # a z at which both laws have exactly no probability left


class _Extreme:
    """The smallest extreme value: the law of the logarithm of a Weibull life."""

    @staticmethod
    def log_density(z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log density, its first derivative and minus its second. `log_survival` does likewise."""
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, hazard

    @staticmethod
    def log_survival(z: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = np.exp(z)
        value = -hazard
        return value, value, hazard

    @staticmethod
    def log_survival_alone(z: Floats) -> Floats:
        return -np.exp(z)

    @staticmethod
    def quantile(fraction: float | Floats) -> Floats:
        return np.asarray(np.log(-np.log1p(-fraction)))

    @staticmethod
    def log_mean(sigma: Floats) -> Floats:
        return np.asarray(special.gammaln(1 + sigma))


class _Normal:
    """The standard normal: the law of a normal life, or of the logarithm of a lognormal one."""

    @staticmethod
    def log_density(z: Floats) -> tuple[Floats, Floats, Floats]:
        return -(z * z + math.log(2 * math.pi)) / 2, -z, np.ones_like(z)

    @staticmethod
    def log_survival(z: Floats) -> tuple[Floats, Floats, Floats]:
        hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
        return special.log_ndtr(-z), -hazard, hazard * (hazard - z)

    @staticmethod
    def log_survival_alone(z: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-z))

    @staticmethod
    def quantile(fraction: float | Floats) -> Floats:
        return np.asarray(special.ndtri(fraction))

    @staticmethod
    def log_mean(sigma: Floats) -> Floats:
        return sigma**2 / 2


class LocationScale:
    """The `Model` of lives that, or whose logarithms, have a location μ and a scale σ.

    μ is a constant plus a multiple of each row of `covariates`, which should be of the order of 1.
    A point is (the coefficients of μ, 1) / σ. The exponential has σ = 1, and its points lack the last entry.
    """

    def __init__(self, sample: Sample, distribution: str, covariates: Floats | None = None) -> None:
        self._distribution = distribution
        self._law = _Extreme() if distribution in ("weibull", "exponential") else _Normal()
        self._logged = distribution != "normal"
        self._fixed = distribution == "exponential"
        self._covariates = np.empty((0, len(sample.count))) if covariates is None else covariates
        self._setting = np.zeros(len(self._covariates))

        exact, failed = sample.exact, sample.failed
        within = failed & ~exact
        middle = self._y(sample.midpoints() if within.any() else sample.lower)
        weight = sample.count * failed
        self._centre = float(weight @ middle / weight.sum())
        self._spread = 1.0 if self._fixed else float(np.ptp(middle)) or abs(self._centre) or 1.0
        self._middle = (middle - self._centre) / self._spread
        self._count, self._failures = sample.count, float(weight.sum())

        self._exact, self._exact_count = self._design(self._middle, exact)
        self._alive, self._alive_count = self._design(self._middle, ~failed)
        self._exact_units = float(self._exact_count.sum())
        self._jacobian = -self._exact_units * math.log(self._spread)
        if self._logged:
            self._jacobian -= float((sample.count * exact) @ middle)
        self._within_count = sample.count[within]
        if len(self._within_count):
            opened = sample.lower == 0
            self._lower, _ = self._design(self._scaled(np.where(opened, sample.upper, sample.lower)), within)
            self._upper, _ = self._design(self._scaled(sample.upper), within)
            self._open = opened[within]

    def at(self, setting: Floats) -> "LocationScale":
        """The same model, speaking of lives at these values of the covariates."""
        moved = copy.copy(self)
        moved._setting = setting
        return moved

    def start(self) -> Floats:
        steepness = 1.0 if self._fixed else 1 / max(float(self._middle.std()), 0.05)
        z = steepness * self._middle
        if isinstance(self._law, _Extreme):
            offset = z.max() + math.log(self._count @ np.exp(z - z.max()) / self._failures)
        else:
            offset = self._count @ z / self._count.sum()
        point = np.array([offset, *self._setting, steepness])
        return point[:-1] if self._fixed else point

    def slopes(self, point: Floats) -> Slopes:
        full = self._full(point)
        gradient, hessian = np.zeros(len(full)), np.zeros((len(full), len(full)))
        if not full[-1] > 0:
            return -math.inf, gradient, hessian
        value = self._jacobian + self._exact_units * math.log(full[-1])
        gradient[-1] = self._exact_units / full[-1]
        hessian[-1, -1] = -gradient[-1] / full[-1]
        for terms, design, count in (
            (self._law.log_density, self._exact, self._exact_count),
            (self._law.log_survival, self._alive, self._alive_count),
        ):
            if len(count):
                term, slope, curvature = terms(full @ design)
                value += float(term @ count)
                gradient += design @ (slope * count)
                hessian -= (design * (curvature * count)) @ design.T
        if len(count := self._within_count):
            low, high, term = self._intervals(full)
            value += float(term @ count)
            rows = np.zeros_like(self._lower)
            for sign, z, design in ((-1, low, self._lower), (1, np.minimum(high, 500), self._upper)):
                log_density, slope, _ = self._law.log_density(z)
                ratio = sign * np.exp(log_density - term)
                rows += design * ratio
                hessian += (design * (ratio * slope * count)) @ design.T
            gradient += rows @ count
            hessian -= (rows * count) @ rows.T
        free = len(point)
        return float(value), gradient[:free], hessian[:free, :free]

    def log_likelihood(self, points: Floats) -> Floats:
        full = self._full(points)
        value: Floats = self._jacobian + self._exact_units * np.log(full[..., -1])
        value += self._law.log_density(full @ self._exact)[0] @ self._exact_count
        value += self._law.log_survival_alone(full @ self._alive) @ self._alive_count
        if len(self._within_count):
            value += self._intervals(full)[2] @ self._within_count
        return value

    def parameters(self) -> dict[str, Quantity]:
        if self._fixed:
            return {"scale": Quantity(self._mu, np.exp)}
        if self._distribution == "weibull":
            shape = Quantity(lambda points: -np.log(self._sigma(points)), np.exp)
            return {"shape": shape, "scale": Quantity(self._mu, np.exp)}
        return {"mu": Quantity(self._mu), "sigma": Quantity(lambda p: np.log(self._sigma(p)), np.exp)}

    def coefficient(self, covariate: int, factor: float) -> Quantity:
        """How much μ grows with a covariate, times `factor`."""
        return Quantity(lambda points: factor * points[..., 1 + covariate] * self._sigma(points))

    def mean(self) -> Quantity:
        if not self._logged:
            return Quantity(self._mu)
        return Quantity(lambda points: self._mu(points) + self._law.log_mean(self._sigma(points)), np.exp)

    def quantile(self, fraction: float | Floats) -> Quantity:
        z = self._law.quantile(fraction)
        return Quantity(lambda p: self._mu(p) + z * self._sigma(p), np.exp if self._logged else same)

    def log_survival(self, points: Floats, times: float | Floats) -> Floats:
        return self._law.log_survival_alone((self._y(times) - self._mu(points)) / self._sigma(points))

    def density(self, point: Floats, times: Floats) -> Floats:
        sigma = self._sigma(point)
        per_y: Floats = np.exp(self._law.log_density((self._y(times) - self._mu(point)) / sigma)[0]) / sigma
        return per_y / times if self._logged else per_y

    def _y(self, times: float | Floats) -> Floats:
        return np.asarray(np.log(times) if self._logged else times)

    def _scaled(self, times: Floats) -> Floats:
        return (self._y(times) - self._centre) / self._spread

    def _design(self, y: Floats, rows: Mask) -> tuple[Floats, Floats]:
        """The matrix that turns a point into these rows' z, and their counts."""
        index = np.flatnonzero(rows)
        design = np.empty((len(self._covariates) + 2, len(index)))
        design[0], design[-1] = -1, y[index]
        if len(self._covariates):
            design[1:-1] = -self._covariates[:, index]
        return design, self._count[index]

    def _intervals(self, full: Floats) -> tuple[Floats, Floats, Floats]:
        low, high = np.where(self._open, OPEN_END, full @ self._lower), full @ self._upper
        return low, high, log_between(self._law.log_survival_alone(low), self._law.log_survival_alone(high))

    def _full(self, points: Floats) -> Floats:
        return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1) if self._fixed else points

    def _sigma(self, points: Floats) -> Floats:
        return self._spread / self._full(points)[..., -1]

    def _mu(self, points: Floats) -> Floats:
        offset = points[..., 0] + self._full(points)[..., 1:-1] @ self._setting
        return np.asarray(self._centre + offset * self._sigma(points))
