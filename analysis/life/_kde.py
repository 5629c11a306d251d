"""A Gaussian kernel density, with the bandwidth of Sheather and Jones (1991)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy  # which loads its large `optimize` only when that is used
from numpy.typing import ArrayLike
from scipy import special

from analysis.life._empirical import SurvivalCurve
from analysis.life._fit import Quantile
from analysis.life._sample import Floats

_EXACT_UP_TO = 300  # distinct values; pairs of more are counted on a grid


@dataclass(frozen=True, eq=False)
class KernelDensity:
    """Kernels on the steps of a survival curve. With survivors, its area is only the fraction failed."""

    bandwidth: float
    quantiles: tuple[Quantile, ...]
    centres: Floats = field(repr=False)
    weights: Floats = field(repr=False)

    def density(self, values: ArrayLike) -> Floats:
        scale = self.bandwidth * math.sqrt(2 * math.pi)
        standard = ((value - self.centres) / self.bandwidth for value in np.asarray(values, dtype=float))
        return np.array([self.weights @ np.exp(-z * z / 2) / scale for z in standard])

    def cdf(self, values: ArrayLike) -> Floats:
        standard = ((value - self.centres) / self.bandwidth for value in np.asarray(values, dtype=float))
        return np.array([self.weights @ special.ndtr(z) for z in standard])


def kernel_density(curve: SurvivalCurve, failures: int, fractions: Sequence[float]) -> KernelDensity | None:
    """None with fewer than three distinct values. A quantile out of reach, or not above 0, is left out."""
    if len(curve.time) < 3:
        return None
    centres, weights = (curve.since + curve.time) / 2, curve.drops
    origin, width = centres[0], centres[-1] - centres[0]
    x = (centres - origin) / width
    bandwidth = _sheather_jones(x, weights * failures / weights.sum())

    def shortfall(value: float, fraction: float) -> float:
        return float(weights @ special.ndtr((value - x) / bandwidth)) - fraction

    ends = (-40 * bandwidth, 1 + 40 * bandwidth)
    values = {
        float(fraction): float(origin + width * scipy.optimize.brentq(shortfall, *ends, args=(fraction,)))
        for fraction in fractions
        if fraction < weights.sum() - 1e-9
    }
    quantiles = tuple(Quantile(fraction, value) for fraction, value in values.items() if value > 0)
    return KernelDensity(float(width * bandwidth), quantiles, centres, weights)


def _sheather_jones(x: Floats, count: Floats) -> float:
    """The solve-the-equation bandwidth for `count` values at each sorted x in [0, 1]."""
    n = float(count.sum())
    deviation = math.sqrt(count @ (x - count @ x / n) ** 2 / (n - 1))
    ranks = (n - 1) * np.array([0.25, 0.75])
    below, above = (x[np.searchsorted(count.cumsum(), end(ranks) + 0.5)] for end in (np.floor, np.ceil))
    first, third = below + ranks % 1 * (above - below)
    scale = min(deviation, (third - first) / 1.349) or deviation
    gaps, pairs = _pairs(x, count, scale)

    def roughness(pilot: float, derivative: int) -> float:
        """The integral of the square of the density's second or third derivative."""
        z = np.minimum(gaps / pilot, 40)
        kernel = special.eval_hermitenorm(2 * derivative, z) * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return abs(float(pairs @ kernel)) / (n * (n - 1) * pilot ** (2 * derivative + 1))

    ratio = roughness(1.24 * scale * n ** (-1 / 7), 2) / roughness(1.23 * scale * n ** (-1 / 9), 3)

    def excess(bandwidth: float) -> float:
        pilot = 1.357 * ratio ** (1 / 7) * bandwidth ** (5 / 7)
        return float((2 * math.sqrt(math.pi) * n * roughness(pilot, 2)) ** -0.2 - bandwidth)

    # Rounded values make the rule collapse to a comb of spikes; no detail finer than the rounding is real.
    finest = float(np.diff(x).min()) / 2
    high = 1.144 * scale * n**-0.2
    while excess(high) > 0:
        high *= 1.2
    low = high
    while excess(low) < 0 and low > finest:
        low /= 1.2
    if excess(low) < 0:
        return finest
    return max(finest, float(scipy.optimize.brentq(excess, low, high, xtol=1e-12 * scale)))


def _pairs(x: Floats, count: Floats, scale: float) -> tuple[Floats, Floats]:
    """The distances between values, and the number of ordered pairs at each."""
    if len(x) <= _EXACT_UP_TO:
        return np.abs(x[:, None] - x).ravel(), np.outer(count, count).ravel()
    # Gaps too wide for any kernel to span are narrowed, so that an outlier does not coarsen the grid.
    x = np.concatenate([[0], np.minimum(np.diff(x), 10 * scale).cumsum()])
    step = max(scale / 500, x[-1] / 100_000)
    binned = np.bincount(np.rint(x / step).astype(int), count)
    pairs = 2 * np.fft.irfft(np.abs(np.fft.rfft(binned, 2 * len(binned))) ** 2)[: len(binned)]
    pairs[0] /= 2
    return step * np.arange(len(binned), dtype=float), pairs
