"""Planning a test from an assumed Weibull life: how long it will take, and how well it will answer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analysis._errors import DataError
from analysis.life._bounds import Estimate
from analysis.life._fit import fit
from analysis.life._sample import Floats, Sample, check_fractions, check_times

MOST_UNITS = 5000
_LIVES_DRAWN = 2_000_000  # in all, which bounds the memory
_MOST_TESTS = 20_000
_SPREAD = (0.5, 0.05, 0.95)


@dataclass(frozen=True)
class PlannedGroup:
    """Units with a Weibull life, and the rule that ends their test: a `duration`, a count of `failures`, or both.

    `before` lists earlier steps of stress, each as a duration and how fast it ages the units. The last step
    ages them at a rate of 1, and `scale` holds there.
    """

    units: int
    shape: float
    scale: float
    duration: float | None = None
    failures: int | None = None
    before: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        check_times("the shape", self.shape)
        check_times("the scale", self.scale)
        check_times("a duration", *(() if self.duration is None else (self.duration,)))
        check_times("a step's duration and rate", *(value for step in self.before for value in step))
        if not 1 <= self.units <= MOST_UNITS:
            raise DataError(f"a group has from 1 to {MOST_UNITS:,} units, not {self.units:,}")
        if self.failures is not None and self.failures < 1:
            raise DataError(f"a test stops at 1 failure or more, not at {self.failures}")

    def age(self, time: ArrayLike) -> Floats:
        """Return the time at the last step that ages a unit as much as this time on test."""
        return _along(np.asarray(time, float), *self._corners())

    def time(self, age: ArrayLike) -> Floats:
        """Return the time on test at which a unit reaches this age."""
        return _along(np.asarray(age, float), *self._corners()[::-1])

    def failed_by(self, time: ArrayLike) -> Floats:
        """Return the chance that a unit has failed by this time on test."""
        with np.errstate(over="ignore"):
            return -np.expm1(-((self.age(time) / self.scale) ** self.shape))

    def _corners(self) -> tuple[Floats, Floats]:
        durations, rates = np.array([(0.0, 1.0), *self.before]).T
        return durations.cumsum(), (durations * rates).cumsum()


@dataclass(frozen=True)
class Spread:
    """What a test is likely to give: the median, and the range that nine tests in ten fall within."""

    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Precision:
    """The bounds of a typical test, as multiples of its estimate. None: most tests will give no such bound."""

    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Outlook:
    """What to expect of one group. `chance_of_fit` is that of the two failures that a Weibull fit needs."""

    units: int
    duration: Spread
    failures: Spread
    mean_failures: float
    chance_of_no_failure: float
    chance_of_fit: float
    b10: Precision
    mttf: Precision


def plan_test(
    groups: Sequence[PlannedGroup],
    *,
    failures: int | None = None,
    confidence: float = 0.9,
    fits: int = 200,
    seed: int = 0,
) -> tuple[Outlook, ...]:
    """Say what to expect of each group, by simulating the test and fitting `fits` of the copies.

    `failures` counts all the groups together, and ends those that have no count of their own.
    """
    check_fractions("the confidence", confidence)
    random = np.random.default_rng(seed)
    tests = max(fits, min(_MOST_TESTS, _LIVES_DRAWN // sum(group.units for group in groups)))
    lives = [np.sort(g.time(g.scale * random.weibull(g.shape, (tests, g.units)))) for g in groups]
    ends = [
        np.minimum(own[:, _last_failure(group) - 1], group.duration or np.inf)
        for group, own in zip(groups, lives, strict=True)
    ]
    seen = np.hstack(
        [np.where(own <= end[:, None], own, np.inf) for own, end in zip(lives, ends, strict=True)]
    )
    outlooks = []
    for group, own, end in zip(groups, lives, ends, strict=True):
        duration = _exact_duration(group)
        if failures and group.failures is None and failures < seen.shape[1]:
            end = np.minimum(end, np.partition(seen, failures - 1)[:, failures - 1])
            duration = Spread(*np.quantile(end, _SPREAD).tolist())
        failed = own <= end[:, None]
        counts = failed.sum(axis=1)
        ages = group.age(np.minimum(own[:fits], end[:fits, None]))
        outlooks.append(
            Outlook(
                group.units,
                duration,
                Spread(*np.quantile(counts, _SPREAD, method="inverted_cdf").tolist()),
                float(counts.mean()),
                float((counts == 0).mean()),
                float((counts >= 2).mean()),
                *_precision(list(map(Sample.of, ages, failed[:fits])), confidence),
            )
        )
    return tuple(outlooks)


def units_to_show(reliability: float, confidence: float, lifetimes: float = 1.0, shape: float = 1.0) -> int:
    """Return how many units must all survive the test to show a reliability with this one-sided confidence.

    The test lasts `lifetimes` times the life to be shown. Unless that is 1, the answer rests on the shape.
    """
    check_times("the shape and the length of the test", shape, lifetimes)
    log_units = math.log(_units_at_one_life(reliability, confidence)) - shape * math.log(lifetimes)
    if log_units > 30:
        raise DataError("so short a test cannot show that reliability with any number of units")
    return max(1, math.ceil(math.exp(log_units) * (1 - 1e-12)))


def lifetimes_to_show(reliability: float, confidence: float, units: int, shape: float) -> float:
    """Return how many times the life to be shown these units must all survive."""
    check_times("the shape and the number of units", shape, units)
    return math.exp(min(700, math.log(_units_at_one_life(reliability, confidence) / units) / shape))


def _units_at_one_life(reliability: float, confidence: float) -> float:
    check_fractions("the reliability", reliability)
    check_fractions("the confidence", confidence)
    return math.log1p(-confidence) / math.log(reliability)


def _along(values: Floats, corners: Floats, images: Floats) -> Floats:
    """Follow a broken line, which goes on beyond its last corner with a slope of 1."""
    return np.asarray(np.interp(values, corners, images) + np.maximum(values - corners[-1], 0))


def _last_failure(group: PlannedGroup) -> int:
    return min(group.failures or group.units, group.units)


def _exact_duration(group: PlannedGroup) -> Spread:
    """Work out a test's duration. The share that has failed at the rth of n failures has a beta distribution."""
    rank = _last_failure(group)
    share = special.betaincinv(rank, group.units - rank + 1, _SPREAD)
    times = group.time(group.scale * (-np.log1p(-share)) ** (1 / group.shape))
    return Spread(*np.minimum(times, group.duration or np.inf).tolist())


def _precision(samples: Sequence[Sample], confidence: float) -> tuple[Precision, Precision]:
    """Take the median of each bound of B10 and of the MTTF. A test without a fit counts as having no bounds."""
    ratios = np.tile([0.0, np.inf], (len(samples), 2, 1))
    for own, sample in zip(ratios, samples, strict=True):
        try:
            found = fit(sample, confidence=confidence).summary((0.1,))
        except DataError:
            continue
        b10 = found.quantiles[0]
        for row, figure in enumerate((Estimate(b10.value, b10.lower, b10.upper), found.mttf)):
            if 0 < figure.value < np.inf:
                own[row] = (figure.lower or 0) / figure.value, (figure.upper or np.inf) / figure.value
    medians = np.quantile(ratios, 0.5, axis=0, method="inverted_cdf").tolist() if samples else [[0, 0]] * 2
    b10_bounds, mttf_bounds = (Precision(*(v if 0 < v < np.inf else None for v in pair)) for pair in medians)
    return b10_bounds, mttf_bounds
