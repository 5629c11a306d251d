"""The curves, the tests of fit, the constant rate, the critical level and Arrhenius."""

import math

import numpy as np
import pytest
from scipy import stats

from analysis import DataError
from analysis.life import (
    Sample,
    analyze_life,
    arrhenius,
    compare_groups,
    critical_level,
    mean_life,
    survival_curve,
)
from analysis.life._normality import normality


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def test_kaplan_meier_and_nelson_aalen_keep_a_unit_censored_at_a_failure_at_risk():
    curve = survival_curve(Sample.of([1, 2, 2, 3, 4], [1, 1, 0, 1, 0]))
    assert curve.survival == pytest.approx([4 / 5, 3 / 5, 3 / 10])
    assert curve.cumulative_hazard == pytest.approx(np.cumsum([1 / 5, 1 / 4, 1 / 2]))
    assert (curve.lower < curve.survival).all()
    assert (curve.survival < curve.upper).all()


def test_turnbull_pools_inspections_that_contradict_each_other():
    # 2, 6 and 4 of ten have failed at the three looks: the last two pool to a half.
    curve = survival_curve(
        Sample.between([0, 1, 0, 2, 0, 3], [1, np.inf, 2, np.inf, 3, np.inf], [2, 8, 6, 4, 4, 6])
    )
    assert curve.method == "turnbull"
    assert (list(curve.time), curve.survival) == ([1, 2], pytest.approx([0.8, 0.5], abs=1e-5))


def test_p_values_are_uniform_when_a_censored_fit_is_right():
    random, p_values = np.random.default_rng(2), []
    for seed in range(60):
        lives = random.weibull(3, 25)
        sample = Sample.of(np.minimum(lives, 1), lives < 1)
        analysis = analyze_life(sample, distributions=["weibull"], bounds="wald", simulations=29, seed=seed)
        p_values.append(analysis.fits[0].anderson_darling.p_value)
    # Tables for known parameters would put the mean near 0.85.
    assert np.mean(p_values) == pytest.approx(0.52, abs=0.1)


def test_two_kinds_of_failure_reject_every_fit():
    random = np.random.default_rng(1)
    sample = Sample.of([*random.normal(100, 5, 20), *random.normal(1000, 30, 20)])
    assert warns(analyze_life(sample, simulations=39), "rejects every distribution")


def test_censoring_and_extrapolation_are_warned_of_only_where_they_occur():
    times = [410, 530, 620, 700, 745, 800]
    assert analyze_life(Sample.of(times), simulations=0).warnings == ()
    censored = analyze_life(Sample.of([*times, 810], [1] * 6 + [0]), simulations=0, at=[9000])
    assert warns(censored, "KDE is meant for uncensored")
    assert warns(censored, "With censoring, Anderson-Darling")
    assert warns(censored, "11.1 times the longest time observed")


def test_the_weibull_is_preferred_only_while_it_is_about_as_good():
    skewed = stats.lognorm(1).ppf((np.arange(200) + 0.5) / 200)
    few, many = (
        analyze_life(Sample.of(times), simulations=0, bounds="wald") for times in (skewed[10::25], skewed)
    )
    assert (few.preferred, many.preferred) == ("weibull", "lognormal")
    assert few.fits[0].distribution != "weibull"


def test_groups_differ_in_scale_but_not_in_shape():
    lives = np.random.default_rng(1).weibull(5, 15)
    tests = {test.name: test.p_value for test in compare_groups([Sample.of(lives), Sample.of(2 * lives)])}
    assert max(tests["log-rank"], tests["same Weibull"]) < 1e-4
    assert tests["same Weibull shape"] == pytest.approx(1, abs=1e-3)
    assert compare_groups([Sample.of([5], [0]), Sample.of([6], [0])]) == ()


def test_a_test_ended_by_time_has_two_more_degrees_of_freedom_below():
    sample = Sample.of([100, 300, 600, 1000], [1, 1, 1, 0], [1, 1, 1, 7])
    timed, counted = mean_life(sample), mean_life(sample, ended_by="failure")
    # χ² from the tables: 15.507 (0.95, 8), 12.592 (0.95, 6), 1.635 (0.05, 6), 13.362 (0.90, 8).
    assert (timed.ended_by, timed.total_time, timed.mttf) == ("time", 8000, pytest.approx(8000 / 3))
    assert (timed.lower, timed.upper, timed.at_least) == pytest.approx(
        16000 / np.array([15.507, 1.635, 13.362]), rel=3e-4
    )
    assert (counted.lower, counted.upper) == pytest.approx((16000 / 12.592, timed.upper), rel=1e-4)


def test_no_failures_give_only_a_lower_bound():
    sample = Sample.of([1000], [0], [10])
    result = mean_life(sample)
    assert (result.mttf, result.upper, result.at_least) == (None, None, pytest.approx(10_000 / math.log(10)))
    with pytest.raises(DataError, match="not ended by a failure"):
        mean_life(sample, ended_by="failure")


def test_the_mttf_of_intervals_is_by_likelihood():
    result = mean_life(Sample.between([0, 100], [100, np.inf], [5, 5]))
    assert (result.method, result.mttf) == ("likelihood", pytest.approx(100 / math.log(2)))


def test_the_critical_level_allows_for_units_that_have_not_jumped():
    levels = stats.norm(9.5, 1).ppf((np.arange(40) + 0.5) / 40)
    analysis = critical_level(Sample.of(np.minimum(levels, 9.5), levels < 9.5), alphas=[0.05])
    level = analysis.levels[0].normal
    assert level.lower < level.value == pytest.approx(9.5 - 1.645, abs=0.05)
    assert warns(analysis, "With censoring")


@pytest.mark.parametrize(
    ("sample", "why"), [(Sample.of([3, 4], [0, 0]), "No unit"), (Sample.of([5, 5]), "at least two")]
)
def test_a_critical_level_without_scatter_says_why(sample, why):
    analysis = critical_level(sample)
    assert analysis.levels[0].normal is None
    assert warns(analysis, why)


def lives_at(celsius, random, shape=5):
    scale = 1000 * math.exp(0.6 / 8.617333262e-5 * (1 / (celsius + 273.15) - 1 / 373.15))
    lives = scale * random.weibull(shape, 10)
    return Sample.of(np.minimum(lives, 5000), lives < 5000)


def test_arrhenius_bounds_cover_the_activation_energy():
    random = np.random.default_rng(3)
    found = [
        arrhenius({c: lives_at(c, random) for c in (70, 100)}, 35, fractions=()).joint[0].activation_energy_ev
        for _ in range(25)
    ]
    assert np.mean([one.value for one in found]) == pytest.approx(0.6, abs=0.02)
    assert sum(one.lower < 0.6 < one.upper for one in found) >= 19
    assert np.mean([one.upper - one.lower for one in found]) < 0.2


def test_a_shape_that_changes_with_temperature_is_warned_of():
    random = np.random.default_rng(1)
    analysis = arrhenius({80: lives_at(80, random, 12), 100: lives_at(100, random, 1)}, 79)
    assert warns(analysis, "shape differs")
    assert not warns(analysis, "extrapolation")


def test_arrhenius_needs_failures_at_two_temperatures():
    hot = Sample.of([10, 12, 15])
    with pytest.raises(DataError, match="two temperatures"):
        arrhenius({90: hot}, 25)
    analysis = arrhenius({90: hot, 70: Sample.of([20], [0], [5])}, 25)
    assert (analysis.joint, analysis.two_step) == ((), None)
    assert warns(analysis, "No Arrhenius fit")


@pytest.mark.parametrize(
    ("groups", "exact"),
    [
        ([Sample.of([1, 2, 3]), Sample.of([4, 5, 6])], 2 / 20),  # χ² alone gives 0.025
        ([Sample.of([50]), Sample.of([400], [0], [13])], 1 / 14),  # and 0.0003
    ],
)
def test_the_log_rank_p_of_tiny_groups_is_the_share_of_deals_as_extreme(groups, exact):
    assert compare_groups(groups)[0].p_value == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize("size", [3, 4, 5, 6, 11, 12, 300])
def test_shapiro_wilk_agrees_with_scipy(size):
    values = np.random.default_rng(size).gamma(9, size=size)
    found = normality(values, 0)[-1]
    assert (found.statistic, found.p_value) == pytest.approx(tuple(stats.shapiro(values)), rel=1e-4)


def test_tied_failures_are_each_plotted_at_their_own_rank():
    times, failed = survival_curve(Sample.of([5, 7, 9], [1, 1, 0], [1, 3, 1])).positions()
    assert times.tolist() == [5, 7, 7, 7]
    assert failed == pytest.approx([0.1, 0.3, 0.5, 0.7])


def test_an_arrhenius_fit_of_a_handful_of_failures_is_warned_of():
    analysis = arrhenius(
        {70: Sample.of([500]), 80: Sample.of([300]), 90: Sample.of([200])}, 25, bounds="wald"
    )
    assert warns(analysis, "only 3 failed")
