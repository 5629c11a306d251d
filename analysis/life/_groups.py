"""Do groups of units differ in their lives?"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._fit import Fit, fit
from analysis.life._goodness import HypothesisTest, likelihood_ratio
from analysis.life._location_scale import LocationScale
from analysis.life._model import maximise
from analysis.life._sample import Floats, Sample, merged, pooled

_FEW_EXPECTED = 5  # failures in a group; with fewer, χ² finds differences that are not there
_SHUFFLED_UP_TO = 2000  # units
_SHUFFLES = 1999


def compare_groups(samples: Sequence[Sample]) -> tuple[HypothesisTest, ...]:
    """Test whether groups differ, as far as the data allow: by log-rank, for one Weibull, and for one shape."""
    tests = [_log_rank(samples)]
    fits = own_fits(samples, "weibull")
    if len(fits) == len(samples) > 1:
        together = fit(pooled(samples)).log_likelihood
        apart = sum(own.log_likelihood for own in fits.values())
        tests.append(likelihood_ratio("same Weibull", apart, together, 2 * len(fits) - 2))
        shared = with_common_shape(list(fits.values()))
        tests.append(likelihood_ratio("same Weibull shape", apart, shared, len(fits) - 1))
    return tuple(test for test in tests if test)


def own_fits(samples: Sequence[Sample], distribution: str, confidence: float = 0.9) -> dict[int, Fit]:
    """Fit each sample on its own, and return the fits that exist by the sample's position."""
    fits = {}
    for index, sample in enumerate(samples):
        with suppress(DataError):
            fits[index] = fit(sample, distribution, confidence=confidence)
    return fits


def with_common_shape(fits: Sequence[Fit]) -> float:
    """The greatest log-likelihood when each group keeps its own scale but all share one shape."""
    member = np.repeat(np.eye(len(fits)), [len(own.sample.count) for own in fits], axis=1)
    model = LocationScale(pooled(own.sample for own in fits), fits[0].distribution, member[1:])
    return float(maximise(model).log_likelihood)


def _log_rank(samples: Sequence[Sample]) -> HypothesisTest | None:
    if len(samples) < 2 or any(sample.has_intervals for sample in samples):
        return None
    everyone = pooled(samples)
    times = np.unique(everyone.lower[everyone.failed])
    at_risk, failures = np.zeros((2, len(samples), len(times)))
    for row, sample in enumerate(samples):
        passed = np.searchsorted(times, sample.lower, side="right")
        at_risk[row] = np.bincount(passed, sample.count, len(times) + 1)[:0:-1].cumsum()[::-1]
        failures[row] = np.bincount(passed, sample.count * sample.failed, len(times) + 1)[1:]
    total, dying = at_risk.sum(axis=0), failures.sum(axis=0)
    share = at_risk / total
    excess = (failures - share * dying).sum(axis=1)
    weighted = share * dying * (total - dying) / np.maximum(total - 1, 1)
    variances, directions = np.linalg.eigh(np.diag(weighted.sum(axis=1)) - weighted @ share.T)
    telling = variances > 1e-10 * max(variances.max(), 1)
    if not telling.any():
        return None
    statistic = float(((excess @ directions)[telling] ** 2 / variances[telling]).sum())
    freedom = int(telling.sum())
    p_value = float(special.chdtrc(freedom, statistic))
    if (share @ dying).min() < _FEW_EXPECTED and everyone.units <= _SHUFFLED_UP_TO:
        # Shuffling is exact only if the groups are censored alike, so neither p is trusted to be the smaller.
        p_value = max(p_value, _shuffled_p(samples, times, np.cumsum(dying / total)))
    return HypothesisTest("log-rank", statistic, p_value, freedom)


def _shuffled_p(samples: Sequence[Sample], times: Floats, hazard: Floats) -> float:
    """How often the units, dealt into the groups at random, give log-rank scores as far apart as these."""
    everyone = pooled(map(merged, samples))
    borne = np.append(0, hazard)[np.searchsorted(times, everyone.lower, side="right")]
    scores = np.repeat(everyone.failed - borne, everyone.count.astype(int))
    sizes = np.array([sample.units for sample in samples if sample.units])
    dealt = np.random.default_rng(0).permuted(np.tile(scores, (_SHUFFLES, 1)), axis=1)
    sums = np.add.reduceat(np.vstack([scores, dealt]), sizes.cumsum() - sizes, axis=1)
    apart = (sums**2 / sizes).sum(axis=1)
    return float(np.mean(apart >= apart[0] * (1 - 1e-9)))
