import numpy as np
import pytest

from analysis.degradation import draw_remaining


@pytest.mark.parametrize("failures", [3, 12])
@pytest.mark.parametrize("form", ["weibull", "lognormal"])
def test_intervals_cover_the_next_failure_and_the_last(form, failures):
    random, held = np.random.default_rng(0), []
    modes = ["open"] * failures + [None] * (20 - failures)
    for _ in range(120):
        lives = np.sort(random.weibull(9.6, 20) if form == "weibull" else random.lognormal(0, 0.15, 20))
        now = lives[failures - 1]
        draws = draw_remaining(np.minimum(lives, now), modes, [now] * (20 - failures))
        lower, upper = now + np.quantile(np.sort(draws)[:, [0, -1]], [0.05, 0.95], axis=0)
        held.append((lower <= lives[[failures, -1]]) & (lives[[failures, -1]] <= upper))
    assert np.mean(held, axis=0) == pytest.approx([0.9, 0.9], abs=0.08)


def test_draws_do_not_depend_on_the_unit_of_time():
    times, modes = np.array([80.0, 90, 95, 100, 100]), ["open"] * 3 + [None] * 2
    seconds = draw_remaining(times * 3600, modes, [360_000, 360_000])
    assert seconds / 3600 == pytest.approx(draw_remaining(times, modes, [100, 100]), rel=1e-4, abs=1e-6)


def test_one_early_short_leaves_the_wear_out_alone_but_many_compete():
    times, modes = [80, 90, 95, 98, 100, 100, 100], ["open"] * 4 + [None] * 3
    plain = np.median(draw_remaining(times, modes, [100]))
    assert np.median(draw_remaining([30, *times], ["short", *modes], [100])) == pytest.approx(plain, rel=0.02)
    shorts = draw_remaining([97, 98, 99, 99.5, *times], ["short"] * 4 + modes, [100])
    assert np.median(shorts) < plain / 2


def test_two_failures_or_identical_ones_are_no_evidence():
    assert draw_remaining([1, 2, 2.5, 3], ["open", "open", "short", None], [3]) is None
    assert draw_remaining([2, 2, 2, 2], ["open"] * 3 + [None], [2]) is None


def test_the_last_of_weibull_breakages_is_not_foretold_too_late():
    random, ranks = np.random.default_rng(1), []
    modes = ["open"] * 6 + [None] * 14
    for _ in range(60):
        lives = np.sort(random.weibull(9.6, 20))
        draws = draw_remaining(np.minimum(lives, lives[5]), modes, [lives[5]] * 14, breakages=["open"])
        ranks.append(np.mean(lives[5] + draws.max(axis=1) < lives[-1]))
    assert np.mean(ranks) == pytest.approx(0.5, abs=0.1)
