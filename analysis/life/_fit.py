"""One distribution fitted to one sample by maximum likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis._errors import DataError
from analysis.life._bounds import Bounds, Estimate, Region
from analysis.life._gamma import Gamma
from analysis.life._location_scale import LocationScale
from analysis.life._model import Model, Quantity, maximise
from analysis.life._sample import Floats, Sample, check_fractions, check_times

DISTRIBUTIONS = ("weibull", "lognormal", "gamma", "normal", "exponential")


@dataclass(frozen=True)
class Quantile:
    """The value by which `fraction` of the units have failed. A bound is None where there is none."""

    fraction: float
    value: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Reliability:
    """The fraction of units that survive `time`."""

    time: float
    value: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Summary:
    """A fit's figures, each with its bounds."""

    parameters: dict[str, Estimate]
    mttf: Estimate
    quantiles: tuple[Quantile, ...]
    reliability: tuple[Reliability, ...]


class Fit:
    """A fitted distribution, as `fit` returns it. Bounds are worked out when they are asked for."""

    def __init__(self, distribution: str, sample: Sample, model: Model, region: Region) -> None:
        self.distribution, self.sample = distribution, sample
        self.log_likelihood = float(region.best.log_likelihood)
        self.confidence, self.bounds = region.confidence, region.method
        self._model, self._region, self._point = model, region, region.best.point

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"Fit({self.distribution}, {values})"

    @property
    def parameters(self) -> dict[str, float]:
        """`shape` and `scale`; `mu` and `sigma` for the lognormal and normal; the exponential's `scale`."""
        return {name: self._region.value(q) for name, q in self._model.parameters().items()}

    @property
    def standard_errors(self) -> dict[str, float]:
        return {name: self._region.standard_error(q) for name, q in self._model.parameters().items()}

    @property
    def aic(self) -> float:
        return 2 * len(self._point) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.sample.units) * len(self._point) - 2 * self.log_likelihood

    def summary(self, fractions: Sequence[float] = (0.1, 0.5), at: Sequence[float] = ()) -> Summary:
        """Parameters, MTTF, the quantiles at `fractions` and the reliability `at` given times."""
        check_fractions("a quantile's fraction", *fractions)
        check_times("a time", *at)
        named = self._model.parameters()
        wanted = [*named.values(), self._model.mean(), *map(self._model.quantile, fractions)]
        found = iter(self._region.estimates([*wanted, *map(self._survival, at)]))
        return Summary(
            {name: next(found) for name in named},
            next(found),
            tuple(Quantile(float(fraction), **vars(next(found))) for fraction in fractions),
            tuple(Reliability(float(time), **vars(next(found))) for time in at),
        )

    def quantiles(self, fractions: Sequence[float]) -> tuple[Quantile, ...]:
        """Return the quantiles with their bounds, which is quicker than a whole summary."""
        check_fractions("a quantile's fraction", *fractions)
        found = self._region.estimates([self._model.quantile(fraction) for fraction in fractions])
        return tuple(Quantile(float(at), **vars(one)) for at, one in zip(fractions, found, strict=True))

    def survival(self, times: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(times))

    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return -self._model.log_survival(self._point, np.asarray(times, dtype=float))

    def density(self, times: ArrayLike) -> Floats:
        """Return the probability density at each time, which must be above 0."""
        with np.errstate(all="ignore"):
            return self._model.density(self._point, np.asarray(times, dtype=float))

    def quantile(self, fractions: ArrayLike) -> Floats:
        quantity = self._model.quantile(np.asarray(fractions, dtype=float))
        with np.errstate(all="ignore"):
            return quantity.back(quantity.at(self._point))

    def _survival(self, time: float) -> Quantity:
        def log_hazard(points: Floats) -> Floats:
            return np.log(np.clip(-self._model.log_survival(points, time), 1e-300, 1e300))

        return Quantity(log_hazard, lambda values: np.exp(-np.exp(values)))


def fit(
    sample: Sample, distribution: str = "weibull", *, confidence: float = 0.9, bounds: Bounds = "auto"
) -> Fit:
    """Fit a weibull, lognormal, gamma, normal or exponential. DataError says why, if no estimate exists.

    `bounds` is "likelihood" (ratio, with the χ² cut-off), "adjusted" (the same with a cut-off for few
    failures) or "wald". "auto" is "adjusted", and "wald" for large samples.
    """
    if distribution not in DISTRIBUTIONS:
        raise DataError(f"the distribution must be one of {', '.join(DISTRIBUTIONS)}, not {distribution!r}")
    if reason := obstacle(sample, spread=distribution != "exponential"):
        raise DataError(reason)
    model: Model = Gamma(sample) if distribution == "gamma" else LocationScale(sample, distribution)
    return Fit(distribution, sample, model, Region(model, maximise(model), sample, confidence, bounds))


def obstacle(sample: Sample, *, spread: bool = True) -> str | None:
    """Say why the sample cannot give a typical life or, with `spread`, the scatter about it, if it cannot."""
    failures, latest_alive = sample.failures, sample.lower.max(initial=0)
    if failures == 0:
        return "no unit has failed, so any longer life would fit better and no finite estimate exists"
    if latest_alive == 0:
        return "every unit had failed by its first inspection, so no finite estimate exists"
    if not spread:
        return None
    if failures == 1:
        return "one failure cannot show how lives scatter; a shape needs at least two"
    if latest_alive <= sample.upper.min() * (1 + 1e-12):
        return (
            f"all failures {'may be' if sample.has_intervals else 'are'} at the same time and no unit is "
            "known to have outlived it, so no finite estimate of the shape exists"
        )
    return None
