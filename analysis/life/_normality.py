"""Three tests of whether a complete sample is normal, which allow for its mean and spread being estimated."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from analysis.life._goodness import HypothesisTest
from analysis.life._sample import Floats

_MOST_VALUES = 500  # in a simulated sample: the statistics' distributions have long settled by then
_LAST_WEIGHTS = (
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)


def normality(values: Floats, seed: int) -> tuple[HypothesisTest, ...]:
    """Anderson-Darling, Lilliefors and Shapiro-Wilk on a complete sample."""
    size = min(len(values), _MOST_VALUES)
    copies = _normal_distances(
        np.random.default_rng(seed).standard_normal((min(9999, 500_000 // size), size))
    )
    real = _normal_distances(values)
    scales = (1.0, np.sqrt(len(values) / size))
    tests = [
        HypothesisTest(name, float(own), float((1 + (others >= own * scale).sum()) / (1 + len(others))))
        for name, own, others, scale in zip(
            ("Anderson-Darling", "Lilliefors"), real, copies, scales, strict=True
        )
    ]
    if len(values) <= 5000:  # the limit of Royston's approximation to its p-value
        tests.append(_shapiro_wilk(values))
    return tuple(tests)


def _normal_distances(values: Floats) -> tuple[Floats, Floats]:
    n = values.shape[-1]
    z = np.sort(values - values.mean(axis=-1, keepdims=True)) / values.std(axis=-1, ddof=1, keepdims=True)
    positions = (np.arange(n) + 0.5) / n
    squared = -n - 2 * (special.log_ndtr(z) + special.log_ndtr(-z[..., ::-1])) @ positions
    return squared, np.abs(special.ndtr(z) - positions).max(axis=-1) + 0.5 / n


def _shapiro_wilk(values: Floats) -> HypothesisTest:
    """Work out W and its p by Royston's approximations. scipy.stats has them too, but is slow to import."""
    n = len(values)
    scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    weights = scores / np.linalg.norm(scores)
    if n > 3:
        ends = 2 if n > 5 else 1
        last = weights[::-1][:ends] + [polyval(n**-0.5, terms) for terms in _LAST_WEIGHTS[:ends]]
        inner = scores[ends:-ends] * np.sqrt(1 - 2 * last @ last) / np.linalg.norm(scores[ends:-ends])
        weights = np.concatenate([-last, inner, last[::-1]])
    w = min(float((weights @ np.sort(values - values.mean()) / values.std()) ** 2 / n), 1 - 1e-16)
    if n == 3:
        return HypothesisTest("Shapiro-Wilk", w, max(0.0, float(6 / np.pi * np.arcsin(w**0.5) - 2)))
    if n <= 11:
        score = -np.log(max(0.459 * n - 2.273 - np.log1p(-w), 1e-300))
        mean = polyval(n, (0.5440, -0.39978, 0.025054, -0.0006714))
        log_spread = polyval(n, (1.3822, -0.77857, 0.062767, -0.0020322))
    else:
        score, mean = np.log1p(-w), polyval(np.log(n), (-1.5861, -0.31082, -0.083751, 0.0038915))
        log_spread = polyval(np.log(n), (-0.4803, -0.082676, 0.0030302))
    return HypothesisTest("Shapiro-Wilk", w, float(special.ndtr((mean - score) / np.exp(log_spread))))
