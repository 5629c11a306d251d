"""One maximum-likelihood fit of life to stress: ln(scale) = intercept + the sum of each law's term."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from analysis._errors import DataError
from analysis.life._bounds import Bounds, Region
from analysis.life._exposure import CumulativeExposure
from analysis.life._fit import Fit
from analysis.life._goodness import HypothesisTest, likelihood_ratio
from analysis.life._groups import own_fits, with_common_shape
from analysis.life._location_scale import LocationScale
from analysis.life._model import Quantity, maximise
from analysis.life._sample import Floats, Sample, merged, pooled
from analysis.life._stress import Law, Stress, StressedSample, covariates, independence


class Regression:
    """A Weibull or lognormal with one shape, whose scale follows the laws. It raises DataError if none exists."""

    def __init__(
        self,
        groups: Sequence[StressedSample],
        laws: Sequence[Law],
        distribution: str,
        confidence: float = 0.9,
        bounds: Bounds = "auto",
    ) -> None:
        self.laws, self.distribution = tuple(laws), distribution
        self._sample = pooled(group.sample for group in groups)
        stresses = list(dict.fromkeys(stress for group in groups for stress in group.stresses))
        raw = covariates(laws, stresses)
        self._origin, self._width = raw.mean(axis=1), np.ptp(raw, axis=1)
        levels = (raw - self._origin[:, None]) / self._width[:, None]
        last = [
            stresses.index(group.stresses[at])
            for group in groups
            for at in group.stretch_at(group.sample.lower)
        ]
        if any(group.before for group in groups):
            lower, upper = (np.hstack([_by_level(g, end, stresses) for g in groups]) for end in (0, 1))
            self._model: LocationScale = CumulativeExposure(
                self._sample, distribution, levels, lower, upper, last
            )
        else:
            self._model = LocationScale(self._sample, distribution, levels[:, last])
        self.region = Region(self._model, maximise(self._model), self._sample, confidence, bounds)

    def at(self, stress: Stress) -> Fit:
        """Return the distribution of lives at a constant stress."""
        return Fit(self.distribution, self._sample, self._model.at(self._setting(stress)), self.region)

    def coefficient(self, law: Law) -> Quantity:
        """Return the activation energy or the exponent."""
        index = self.laws.index(law)
        return self._model.coefficient(index, 1 / self._width[index])

    def acceleration(self, stress: Stress, use: Stress) -> Quantity:
        """Return how many times as fast units age at `stress` as at `use`."""
        apart = self._setting(use) - self._setting(stress)
        terms = [self._model.coefficient(index, float(factor)) for index, factor in enumerate(apart)]
        return Quantity(lambda points: np.asarray(sum(term.at(points) for term in terms)), np.exp)

    def in_use(self, group: StressedSample, use: Stress) -> Sample:
        """Return a group's lives as they would have been at `use`, by the fitted laws."""
        return group.converted(
            lambda stress: np.clip(self.region.value(self.acceleration(stress, use)), 1e-99, 1e99)
        )

    def _setting(self, stress: Stress) -> Floats:
        return np.asarray((covariates(self.laws, [stress])[:, 0] - self._origin) / self._width)


def _by_level(group: StressedSample, end: int, stresses: Sequence[Stress]) -> Floats:
    """Share the group's lower (0) or upper (1) times out among all the stresses of the fit."""
    own = group.sample
    times = np.where(own.failed, own.upper, own.lower) if end else own.lower
    member = np.equal.outer(np.arange(len(stresses)), [stresses.index(stress) for stress in group.stresses])
    return np.asarray(member @ group.durations(times))


def assumption_tests(
    groups: Sequence[StressedSample], laws: Sequence[Law], distribution: str, line: str
) -> tuple[HypothesisTest | None, HypothesisTest | None]:
    """Test the common shape, and then the laws, among the constant stresses that can be fitted alone.

    The units of a stepped group stay out, even those that failed in its first step: they are its weakest.
    """
    stepped = {group.name for group in groups if group.before}
    by_stress: dict[Stress, list[Sample]] = {}
    for group in groups:
        if group.name not in stepped:
            by_stress.setdefault(group.stress, []).append(group.sample)
    steady = [StressedSample("", merged(pooled(parts)), stress) for stress, parts in by_stress.items()]
    own = own_fits([group.sample for group in steady], distribution)
    if len(own) < 2:
        return None, None
    apart, shared = sum(fit.log_likelihood for fit in own.values()), with_common_shape(list(own.values()))
    fitted, straight = [steady[index] for index in own], None
    if (freedom := len(own) - 1 - len(laws)) > 0 and independence(laws, (group.stress for group in fitted)):
        with suppress(DataError):
            on_line = Regression(fitted, laws, distribution).region.best.log_likelihood
            straight = likelihood_ratio(line, shared, on_line, freedom)
    return likelihood_ratio("common shape", apart, shared, len(own) - 1), straight
