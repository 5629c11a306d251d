"""Planning a test, against `reliability` 0.9.0's answers and against tests simulated in the plainest way."""

import numpy as np
import pytest
from scipy import stats

from analysis import DataError
from analysis.life import PlannedGroup, Sample, fit, lifetimes_to_show, plan_test, units_to_show


@pytest.mark.parametrize(
    ("goal", "units"),
    [
        ((0.9, 0.9, 1, 1), 22),
        ((0.99, 0.95, 1, 1), 299),
        ((0.9, 0.9, 2, 2), 6),
        ((0.95, 0.9, 1.5, 3), 14),
        ((0.999, 0.6, 0.5, 1.2), 2105),
        ((0.5, 0.75, 1, 1), 2),  # exactly, so that rounding must not add one
    ],
)
def test_a_demonstration_needs_as_many_units_as_reliability_says(goal, units):
    assert units_to_show(*goal) == units
    reliability, confidence, lifetimes, shape = goal
    assert lifetimes_to_show(reliability, confidence, units, shape) <= lifetimes * (1 + 1e-12)
    assert lifetimes_to_show(reliability, confidence, units - 1, shape) > lifetimes


def test_at_a_constant_rate_the_total_time_is_that_of_reliabilitys_planner():
    assert 5 * 10_000 * lifetimes_to_show(np.exp(-1), 0.9, 5, 1) == pytest.approx(23_025.85)


def test_the_time_until_all_have_failed():
    (outlook,) = plan_test([PlannedGroup(20, 9.6, 2834)], fits=0)
    assert list(vars(outlook.duration).values()) == pytest.approx([3217, 3042, 3414], abs=0.5)
    assert outlook.mean_failures == 20


def test_the_failures_of_a_timed_step_test_are_binomial():
    (outlook,) = plan_test([PlannedGroup(30, 2, 1000, duration=700, before=((400, 0.25),))], fits=0)
    law = stats.binom(30, 1 - np.exp(-(0.4**2)))  # the 700 h age a unit as 400 h of the last step do
    assert outlook.duration.median == 700
    assert outlook.mean_failures == pytest.approx(law.mean(), rel=0.01)
    assert (outlook.failures.low, outlook.failures.high) == tuple(law.ppf([0.05, 0.95]))
    assert outlook.chance_of_fit == pytest.approx(law.sf(1), abs=0.005)


def test_a_count_of_failures_over_two_groups_ends_both():
    weak, strong = plan_test([PlannedGroup(10, 3, 500), PlannedGroup(10, 3, 1000)], failures=6, fits=0)
    lives = np.repeat([500, 1000], 10) * np.random.default_rng(7).weibull(3, (5000, 20))
    assert weak.duration == strong.duration
    assert weak.duration.median == pytest.approx(np.median(np.sort(lives)[:, 5]), rel=0.01)
    assert weak.mean_failures + strong.mean_failures == pytest.approx(6)


def test_the_bounds_foretold_are_those_that_tests_then_get():
    (outlook,) = plan_test([PlannedGroup(24, 3, 1000, failures=12)], fits=40)
    ratios = []
    for lives in np.sort(1000 * np.random.default_rng(9).weibull(3, (40, 24))):
        (b10,) = fit(Sample.of(np.minimum(lives, lives[11]), lives <= lives[11])).quantiles([0.1])
        ratios.append((b10.lower / b10.value, b10.upper / b10.value))
    assert np.log([outlook.b10.lower, outlook.b10.upper]) == pytest.approx(
        np.log(np.median(ratios, 0)), rel=0.15
    )


def test_a_test_that_will_mostly_see_no_failure_is_promised_no_bounds():
    (outlook,) = plan_test([PlannedGroup(12, 2, 10_000, duration=1000)], fits=40)
    assert (outlook.b10.lower, outlook.mttf.upper) == (None, None)
    assert outlook.chance_of_no_failure == pytest.approx(np.exp(-0.12), abs=0.01)
    with pytest.raises(DataError, match="from 1 to"):
        PlannedGroup(0, 2, 100)
