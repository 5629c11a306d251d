import numpy as np
import pytest

from analysis import DataError
from analysis.degradation import draw_remaining
from analysis.life import Sample


@pytest.mark.parametrize("failures", [3, 12])
@pytest.mark.parametrize("form", ["weibull", "lognormal"])
def test_intervals_cover_the_next_failure_and_the_last(form, failures):
    random, held = np.random.default_rng(failures), []
    for _ in range(250):
        lives = np.sort(random.weibull(9.6, 20) if form == "weibull" else random.lognormal(0, 0.15, 20))
        now = lives[failures - 1]
        draws = draw_remaining(Sample.of(np.minimum(lives, now), lives <= now), [now] * (20 - failures))
        lower, upper = now + np.quantile(np.sort(draws)[:, [0, -1]], [0.05, 0.95], axis=0)
        held.append((lower <= lives[[failures, -1]]) & (lives[[failures, -1]] <= upper))
    assert np.mean(held, axis=0) == pytest.approx([0.9, 0.9], abs=0.07)


def test_draws_do_not_depend_on_the_unit_of_time():
    times, failed = np.array([80.0, 90, 95, 100, 100]), [1, 1, 1, 0, 0]
    hours = draw_remaining(Sample.of(times, failed), [100, 100])
    seconds = draw_remaining(Sample.of(times * 3600, failed), [360_000, 360_000])
    assert seconds / 3600 == pytest.approx(hours, rel=1e-4, abs=1e-6)


def test_two_failures_or_identical_ones_are_no_evidence():
    assert draw_remaining(Sample.of([1, 2, 3], [1, 1, 0]), [3]) is None
    assert draw_remaining(Sample.of([2, 2, 2, 2], [1, 1, 1, 0]), [2]) is None
    with pytest.raises(DataError, match="not intervals"):
        draw_remaining(Sample.between([1, 2, 3], [2, 3, 4]), [3])
