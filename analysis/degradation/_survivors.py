"""How much longer a test's survivors will live, judged by the failures so far.

The draws come from the posterior of ln life = μ + σz under the prior 1/σ, whose prediction intervals are
exact for a test that is looked at after a set number of failures. The first failures cannot tell a Weibull
from a lognormal, though the two differ much on the last, so each is drawn as often as the lives favour it.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from analysis import DataError
from analysis.degradation._estimate import DRAWS, Floats
from analysis.life import Sample, fit

_LEAST_FORERUNNERS = 5
_LEAST_FAILURES_FORERUN = 2
# In ln σ: nine times in ten, a mode's spread is within five times its forerunner's. The two stages have
# different causes, and the forerunner's own spread may be known from only five units.
_SPREAD_DOUBT = 1.0
# For a Weibull against a lognormal. The 20 opens of La, Vališ and Kohl 2026 give 5.6 to 1.
_BREAKAGE_ODDS = 6.0
_LEAST_FAILURES = 3
_CELLS = np.linspace(-1, 1, 64)


def draw_remaining(
    times: ArrayLike,
    modes: Sequence[str | None],
    ages: ArrayLike,
    *,
    seed: int = 0,
    forerunners: Mapping[str, Sample] | None = None,
    breakages: Collection[str] = (),
) -> Floats | None:
    """Random further lives of units of these ages, a column for each.

    `times` are all the test's lives so far, and `modes` says how each ended: None if not by a failure. Modes
    compete, each with its own distribution, so that an early short does not pass for scatter in wear-out.
    A mode counts from its third failure on; until one does, the result is None.

    A few failures say little of how widely lives scatter. So `forerunners` may give, by mode, the times at
    which the same units reached an earlier stage of it. Their scatter is then the prior for the mode's own,
    and the mode counts from its second failure on.

    `breakages` are the modes in which a unit's weakest part gives way. Such lives are more often Weibull
    than lognormal, so the Weibull starts as the favourite. For other modes the two start level.
    """
    random, now = np.random.default_rng(seed), np.atleast_1d(np.asarray(ages, float))
    draws = []
    for mode in sorted(set(filter(None, modes))):
        sample, earlier = Sample.of(times, [one == mode for one in modes]), (forerunners or {}).get(mode)
        if earlier is not None and earlier.failures < _LEAST_FORERUNNERS:
            earlier = None
        odds = _BREAKAGE_ODDS if mode in breakages else 1.0
        if (found := _draw(sample, earlier, odds, now, random)) is not None:
            draws.append(found)
    return np.min(draws, axis=0) if draws else None


def _draw(
    sample: Sample, earlier: Sample | None, weibull_odds: float, now: Floats, random: np.random.Generator
) -> Floats | None:
    if sample.failures < (_LEAST_FAILURES if earlier is None else _LEAST_FAILURES_FORERUN):
        return None
    try:
        grids = [_Grid(sample, name, earlier) for name in ("weibull", "lognormal")]
    except DataError:
        return None if earlier is None else _draw(sample, None, weibull_odds, now, random)
    heights = np.concatenate([grids[0].log_mass + np.log(weibull_odds), grids[1].log_mass])
    chances = np.exp(heights - heights.max())
    form, cell = np.divmod(random.choice(len(chances), DRAWS, p=chances / chances.sum()), len(_CELLS) ** 2)
    # Each draw keeps its random numbers whichever form it gets, so that a forecast moves only with the evidence.
    within, further = random.random((2, DRAWS, 1)) - 0.5, random.standard_exponential((DRAWS, len(now)))
    remaining = np.empty((DRAWS, len(now)))
    for index, grid in enumerate(grids):
        its = form == index
        remaining[its] = grid.remaining(cell[its], within[:, its], further[its], now)
    return remaining


def _location_and_spread(sample: Sample, distribution: str) -> tuple[float, float]:
    best = fit(sample, distribution).parameters
    if distribution == "weibull":
        return float(np.log(best["scale"])), 1 / best["shape"]
    return best["mu"], best["sigma"]


class _Grid:
    """One form's posterior over ln σ, and over the z of the failures' mean, on which σ has little bearing."""

    def __init__(self, sample: Sample, distribution: str, earlier: Sample | None) -> None:
        self._weibull = distribution == "weibull"
        mu, sigma = _location_and_spread(sample, distribution)
        # The prior on ln σ is normal. Without a forerunner it has no weight, and so is flat.
        weight = 0.0 if earlier is None else _SPREAD_DOUBT**-2
        expected = 0.0 if earlier is None else np.log(_location_and_spread(earlier, distribution)[1])
        middle = (sample.failures * np.log(sigma) + weight * expected) / (sample.failures + weight)
        logs, failures = np.log(sample.lower), sample.count * sample.failed
        self._centre = float(failures @ logs / sample.failures)
        reach = 7 / np.sqrt(sample.failures)
        self._step = reach * (_CELLS[1] - _CELLS[0])
        axes = np.meshgrid(middle + reach * _CELLS, (self._centre - mu) / sigma + reach * _CELLS)
        self._log_sigma, self._z = (axis.ravel() for axis in axes)
        z = self._z[:, None] + (logs - self._centre) / np.exp(self._log_sigma)[:, None]
        log_density = z - self._hazard(z) if self._weibull else -(z**2 + np.log(2 * np.pi)) / 2
        likelihood = log_density @ failures - self._hazard(z) @ (sample.count - failures)
        # In these coordinates the prior is σ.
        self.log_mass = likelihood + (1 - sample.failures) * self._log_sigma
        self.log_mass -= weight * (self._log_sigma - expected) ** 2 / 2

    def _hazard(self, z: Floats) -> Floats:
        """Return the cumulative hazard at each z."""
        hazard: Floats = np.exp(np.minimum(z, 500)) if self._weibull else -log_ndtr(-z)
        return hazard

    def remaining(self, cells: np.ndarray, within: Floats, further: Floats, ages: Floats) -> Floats:
        """Return the further life of units of these ages, for each draw.

        `within` is each draw's place in its cell, and `further` the hazard that each unit has yet to meet.
        """
        within = self._step * within
        sigma, z = np.exp(self._log_sigma[cells, None] + within[0]), self._z[cells, None] + within[1]
        had = self._hazard(z + (np.log(np.maximum(ages, 1e-300)) - self._centre) / sigma)
        hazard = had + further
        at_death = np.log(hazard) if self._weibull else -ndtri_exp(-hazard)
        remaining: Floats = np.exp(np.minimum(self._centre + sigma * (at_death - z), 500)) - ages
        return np.maximum(remaining, 0.0)
