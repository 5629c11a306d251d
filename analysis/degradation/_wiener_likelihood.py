"""The likelihood of the Wiener model with random drift and measurement error, in linear time.

A reading is y = μΛ + σB(Λ) + ε, with Λ = t^r and μ drawn for each unit. The covariance of one unit's
increments is a tridiagonal matrix T (diffusion and error) plus a rank-one term (the drift's spread). A
banded factorisation leaves a few sums for each unit, and the rest is algebra on those. Units that were read at
the same times, as a string's are, share the factorisation and all else that does not depend on their values.

Times are shares of the longest and values are shares of their range, so that no unit matters. All variances
are multiples of one scale, which has a closed form, as the mean drift has.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.special import expit

from analysis.degradation._estimate import Floats
from analysis.degradation._squares import Squares
from analysis.files import UnitPath

_CANCELLED = 1e-3  # a difference that is this small beside its terms is worked out the long way
_LONG = 3000  # readings; so long a series is a block of its own, which stays in the processor's cache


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


class _Timeline:
    """Several series of times, end to end. With `from_zero` the paths start at 0; else at unknown levels."""

    def __init__(self, times: Sequence[Floats], time_scale: float, steps: float, *, from_zero: bool) -> None:
        self.from_zero, self.time_scale, self.steps = from_zero, time_scale, steps
        lengths = np.array([len(time) for time in times])
        self.last = np.cumsum(lengths) - 1
        self.first = self.last - lengths + 1
        self.time = np.concatenate(times) / time_scale

    @cached_property
    def _log_time(self) -> Floats:
        return np.log(self.time, out=np.full(len(self.time), -np.inf), where=self.time > 0)

    def differences(self, values: Floats) -> Floats:
        """Return the increments. Where the start is unknown, a unit's first says nothing and is set to 0."""
        steps = np.empty_like(values)
        np.subtract(values[..., 1:], values[..., :-1], out=steps[..., 1:])
        steps[..., self.first] = values[..., self.first] if self.from_zero else 0.0
        return steps

    def clock(self, power: float) -> Floats:
        """Λ at each reading."""
        return np.exp(power * self._log_time)

    def variances(self, mix: float) -> tuple[float, float]:
        """Return the variances of diffusion and error. `mix` is the logarithm of their ratio over one step."""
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
        return np.add.reduceat(terms, self.first, axis=-1)


class _Block(_Timeline):
    """Series of times that equally many units share. Each row of `rises` has one unit from every series."""

    rises: Floats

    @cached_property
    def _squares(self) -> Squares:
        return Squares(self.rises)

    def _weighted(self, weights: Floats) -> Floats:
        """Return each unit's weighted sum of its increments, by row and series."""
        if len(self.first) == 1:
            sums: Floats = np.einsum("rn,n->r", self.rises, weights)  # BLAS would wake threads that spin
            return sums[:, None]
        return self.per_unit(self.rises * weights)

    def sums(self, power: float, mix: float, *, with_wear: bool) -> tuple[float, float, Floats]:
        """Return the log-determinant, the residual, and a row for each of the arrays in Sums."""
        diffusion, error = self.variances(mix)
        clock = self.clock(power)
        spans = self.differences(clock)
        factors = self.factorise(spans, mix)
        weights = dpttrs(*factors, spans)[0]
        precision = self.per_unit(weights * spans)
        drift = self._weighted(weights) / precision
        whole = self._squares(*factors)
        residual = whole - float(np.sum(drift**2 * precision))
        if residual < _CANCELLED * whole:
            left = self.rises - np.repeat(drift, self.last - self.first + 1, axis=1) * spans
            residual = Squares(left)(*factors)
        arrays = [drift, precision]
        if with_wear:
            # The increments' covariance with the part of ε that is in a unit's last reading less its start.
            marks = np.zeros(len(spans))
            marks[self.last] = 1.0
            if not self.from_zero:
                marks[self.first + 1] += 1.0
            ends = error * dpttrs(*factors, marks)[0]
            per_drift, variance = self.per_unit(ends * spans), error * (1 - self.per_unit(ends * marks))
            if not self.from_zero:
                per_drift = per_drift + clock[self.first]
                variance = variance + error + diffusion * clock[self.first]
            arrays += [self._weighted(1 - ends), per_drift, variance]
        table = np.empty((len(arrays), *drift.shape))
        for row, array in zip(table, arrays, strict=True):
            row[:] = array
        return len(self.rises) * float(np.log(factors[0]).sum()), residual, table.reshape(len(arrays), -1)

    def ripple_terms(self, power: float, mix: float) -> tuple[Floats, Floats, float]:
        """Return each reading's residual, its weight in the estimate of the power, and that estimate's precision."""
        clock = self.clock(power)
        spans, lengths = self.differences(clock), self.last - self.first + 1
        factors = self.factorise(spans, mix)
        along = dpttrs(*factors, spans)[0]
        precision = self.per_unit(along * spans)
        drift = np.repeat(self._weighted(along) / precision, lengths, axis=1)
        # How the path bends with the power, apart from what another drift would do as well.
        bend = self.differences(clock * np.log(np.maximum(self.time, 1e-300)))
        bend -= np.repeat(self.per_unit(bend * along) / precision, lengths) * spans
        weights = dpttrs(*factors, bend)[0]
        following = np.roll(weights, -1)
        following[self.last] = 0.0
        information = float(np.einsum("rn,rn,n->", drift, drift, weights * bend))
        return self.rises - drift * spans, drift * (weights - following), information


class Increments(_Timeline):
    """The paths' increments, end to end."""

    def __init__(self, paths: Sequence[UnitPath], *, from_zero: bool) -> None:
        times = [path.time for path in paths]
        scales = max(float(time[-1]) for time in times), float(max(map(len, times)))
        super().__init__(times, *scales, from_zero=from_zero)
        self.count = len(self.time) - (0 if from_zero else len(paths))
        rises = self.differences(np.concatenate([path.value for path in paths], dtype=float))
        self.value_scale = float(np.abs(self.per_unit(rises)).max() + np.abs(rises).max())
        self.rises = rises / (self.value_scale or 1.0)
        own, order = np.split(self.rises, self.first[1:]), []
        self.blocks = []
        for units in _sharing_times(times):
            block = _Block([times[unit] for unit in units[0]], *scales, from_zero=from_zero)
            block.rises = np.array([np.concatenate([own[unit] for unit in row]) for row in units])
            self.blocks.append(block)
            order += [unit for row in units for unit in row]
        self._places = np.argsort(order)

    def sums(self, power: float, mix: float, *, with_wear: bool = False) -> Sums:
        """Reduce the readings to what the likelihood needs, and with `with_wear` what a forecast needs."""
        determinants, residuals, tables = zip(
            *(block.sums(power, mix, with_wear=with_wear) for block in self.blocks), strict=True
        )
        drift, precision, *wear = np.concatenate(tables, axis=1)[:, self._places]
        true_wear, per_drift, variance = wear or [np.zeros(0)] * 3
        totals = (self.count, *self.variances(mix), sum(determinants), sum(residuals))
        return Sums(*totals, drift, precision, true_wear, per_drift, variance)


def _sharing_times(times: Sequence[Floats]) -> list[list[tuple[int, ...]]]:
    """Sort the units into blocks. In each, a column holds units that were read at the same times."""
    alike: dict[bytes, list[int]] = {}
    for unit, time in enumerate(times):
        alike.setdefault(time.tobytes(), []).append(unit)
    by_size: dict[tuple[int, int], list[list[int]]] = {}
    for units in alike.values():
        alone = units[0] if len(times[units[0]]) >= _LONG else -1
        by_size.setdefault((len(units), alone), []).append(units)
    return [list(zip(*columns, strict=True)) for columns in by_size.values()]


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
    """Return the log-likelihood at the best mean drift and scale."""
    value: Floats = -0.5 * (count * (np.log(2 * np.pi * pooled.squares / count) + 1) + pooled.log_determinant)
    return value
