"""The likelihood of the Wiener model with random drift and measurement error, in linear time.

A reading is y = μΛ + σB(Λ) + ε, with Λ = t^r and μ drawn for each unit. The covariance of one unit's
increments is a tridiagonal matrix T (diffusion and error) plus a rank-one term (the drift's spread). All
units share one banded factorisation, which leaves a few sums for each; the rest is algebra on those.

Times are shares of the longest and values are shares of their range, so that no unit matters. All variances
are multiples of one scale, which has a closed form, as the mean drift has.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.special import expit

from analysis.degradation._estimate import Floats
from analysis.files import UnitPath


@dataclass(frozen=True)
class Sums:
    """What the readings say at one power and one mix of diffusion and error, for a scale of 1."""

    count: int  # of increments
    diffusion: float  # σ²
    error: float  # the variance of ε
    log_determinant: float  # of T
    residual: float  # the weighted squares left once each unit has its own drift
    drift: Floats  # each unit's own least-squares drift
    precision: Floats  # of that drift
    # Given its drift μ, a unit's true wear at its last reading is normal: wear + wear_per_drift × μ.
    wear: Floats
    wear_per_drift: Floats
    wear_variance: Floats


class Increments:
    """The paths' increments, end to end. With `from_zero` the paths start at 0; else at unknown levels."""

    def __init__(self, paths: Sequence[UnitPath], *, from_zero: bool) -> None:
        self.from_zero = from_zero
        lengths = np.array([len(path.time) for path in paths])
        self.last = np.cumsum(lengths) - 1
        self.first = self.last - lengths + 1
        self.count = int(lengths.sum()) - (0 if from_zero else len(paths))
        self.steps = float(lengths.max())
        self.time_scale = max(float(path.time[-1]) for path in paths)
        self.time = np.concatenate([path.time for path in paths]) / self.time_scale
        self._times, self._time_index = np.unique(self.time, return_inverse=True)
        rises = self.differences(np.concatenate([path.value for path in paths]))
        self.value_scale = float(np.abs(np.add.reduceat(rises, self.first)).max() + np.abs(rises).max())
        self.rises = rises / (self.value_scale or 1.0)
        # The increments' covariance with the part of ε that is in a unit's last reading less its start.
        self._ends = np.zeros(len(rises))
        self._ends[self.last] = 1.0
        if not from_zero:
            self._ends[self.first + 1] += 1.0

    def differences(self, values: Floats) -> Floats:
        """Where the start is unknown, a unit's first increment says nothing: it is kept as a blank row."""
        steps = np.diff(values, prepend=0.0)
        steps[self.first] = values[self.first] if self.from_zero else 0.0
        return steps

    def clock(self, power: float) -> Floats:
        """Λ at each reading."""
        clock: Floats = (self._times**power)[self._time_index]
        return clock

    def variances(self, mix: float) -> tuple[float, float]:
        """`mix` is the logarithm of a step's diffusion variance over the error's variance."""
        return float(expit(mix)) * self.steps, float(expit(-mix))

    def factorise(self, spans: Floats, mix: float) -> tuple[Floats, Floats]:
        diffusion, error = self.variances(mix)
        diagonal = diffusion * spans + 2 * error
        beside = np.full(len(spans), -error)
        beside[self.last] = 0.0
        if self.from_zero:
            diagonal[self.first] -= error
        else:
            diagonal[self.first] = 1.0
            beside[self.first] = 0.0
        pivots, multipliers, _ = dpttrf(diagonal, beside[:-1], overwrite_d=True, overwrite_e=True)
        return pivots, multipliers

    def per_unit(self, terms: Floats) -> Floats:
        return np.add.reduceat(terms, self.first)

    def sums(self, power: float, mix: float, *, with_wear: bool = False) -> Sums:
        diffusion, error = self.variances(mix)
        clock = self.clock(power)
        spans = self.differences(clock)
        factors = self.factorise(spans, mix)
        weights = dpttrs(*factors, spans)[0]
        precision = self.per_unit(weights * spans)
        drift = self.per_unit(weights * self.rises) / precision
        left = self.rises - np.repeat(drift, self.last - self.first + 1) * spans
        residual = float(np.sum(left * dpttrs(*factors, left)[0]))
        wear = per_drift = variance = np.zeros(0)
        if with_wear:
            ends = error * dpttrs(*factors, self._ends)[0]
            wear = self.per_unit((1 - ends) * self.rises)
            per_drift = self.per_unit(ends * spans)
            variance = error * (1 - self.per_unit(ends * self._ends))
            if not self.from_zero:
                per_drift = per_drift + clock[self.first]
                variance = variance + error + diffusion * clock[self.first]
        log_determinant = float(np.log(factors[0]).sum())
        return Sums(
            self.count,
            diffusion,
            error,
            log_determinant,
            residual,
            drift,
            precision,
            wear,
            per_drift,
            variance,
        )


@dataclass(frozen=True)
class Pooled:
    """The units taken together, for each of several variances of the drift between them."""

    mean_drift: Floats
    mean_precision: Floats
    squares: Floats
    log_determinant: Floats


def pool(sums: Sums, spreads: Floats) -> Pooled:
    inflation = 1 + spreads[:, None] * sums.precision
    weights = sums.precision / inflation
    total = weights.sum(axis=1)
    mean = (weights * sums.drift).sum(axis=1) / total
    between = (weights * (sums.drift - mean[:, None]) ** 2).sum(axis=1)
    squares = np.maximum(sums.residual + between, np.finfo(float).tiny)
    return Pooled(mean, total, squares, sums.log_determinant + np.log(inflation).sum(axis=1))


def log_likelihood(pooled: Pooled, count: int) -> Floats:
    """At the best mean drift and scale."""
    value: Floats = -0.5 * (count * (np.log(2 * np.pi * pooled.squares / count) + 1) + pooled.log_determinant)
    return value
