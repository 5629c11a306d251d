"""Turnbull's estimate: the distribution that best fits interval-censored lives, assuming no form."""

import numpy as np
import scipy  # which loads its large `optimize` only when that is used

from analysis.life._sample import Floats, Sample


class Turnbull:
    """Finds the distribution that best fits a sample of intervals.

    All probability lies in the stretches (`since`, `until`] from a lower end to the next upper one.
    """

    def __init__(self, sample: Sample) -> None:
        ends = np.unique(np.concatenate([sample.lower, sample.upper]))
        # On this ladder rung 2k is the kth end itself and 2k + 1 the gap after it: an interval holds its
        # upper end but not its lower, and an exact time holds itself.
        first = 2 * np.searchsorted(ends, sample.lower) + ~sample.exact
        last = 2 * np.searchsorted(ends, sample.upper)
        openings, closings = np.unique(first), np.unique(last)
        opening = openings[np.searchsorted(openings, closings, side="right") - 1]
        innermost = opening > np.concatenate([[-1], closings[:-1]])
        opening, closing = opening[innermost], closings[innermost]
        self.since, self.until = ends[opening // 2], ends[closing // 2]
        # A row's probability is cumulative[self._to] - cumulative[self._from].
        self._from, self._to = np.searchsorted(opening, first), np.searchsorted(closing, last, side="right")

    def solve(self, count: Floats) -> Floats:
        """The fraction failed by the end of each stretch.

        EM alone can take many thousands of steps; with a convex-minorant step after each it takes tens
        (Wellner and Zhan 1997). It stops when the conditions for a maximum hold.
        """
        size = len(self.until) + 1
        used = count > 0
        start, stop, share = self._from[used], self._to[used], count[used] / count.sum()

        def tally(values: Floats, sign: int) -> Floats:
            return np.asarray(np.bincount(stop, values, size) + sign * np.bincount(start, values, size))

        def log_likelihood(cumulative: Floats) -> float:
            chances = cumulative[stop] - cumulative[start]
            return float(share @ np.log(chances)) if chances.min() > 0 else -np.inf

        cumulative = np.linspace(0, 1, size)
        for _ in range(5000):
            gain = -np.cumsum(tally(share / (cumulative[stop] - cumulative[start]), -1))[:-1]
            cumulative = np.concatenate([[0], np.cumsum(np.diff(cumulative) * np.maximum(gain, 0))])
            cumulative /= cumulative[-1]
            if gain.max() < 1 + 1e-7 or size == 2:
                break
            chances = cumulative[stop] - cumulative[start]
            gradient, curvature = tally(share / chances, -1), tally(share / chances**2, 1) + 1e-9
            target = (cumulative + gradient / curvature)[1:-1]
            inner = scipy.optimize.isotonic_regression(target, weights=curvature[1:-1]).x
            step, value = (
                np.concatenate([[0], inner.clip(0, 1), [1]]) - cumulative,
                log_likelihood(cumulative),
            )
            for fraction in (1, 0.5, 0.1):
                if log_likelihood(cumulative + fraction * step) > value:
                    cumulative = cumulative + fraction * step
                    break
        return np.asarray(cumulative[1:])
