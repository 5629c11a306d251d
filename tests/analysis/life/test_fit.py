import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from analysis import DataError
from analysis.life import DISTRIBUTIONS, Sample, analyze_life, estimate_life, fit
from analysis.life._goodness import _simulator
from analysis.life._refit import refitted_hazard

# Exact failures, survivors, a unit found failed at the first look, and intervals, some of them counted.
MIXED = Sample.between(
    [410, 530, 620, 700, 800, 650, 0, 450, 720],
    [410, 530, 620, 700, np.inf, np.inf, 380, 600, 790],
    [1, 2, 1, 1, 3, 1, 1, 2, 1],
)
LAWS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "normal": stats.norm,
    "exponential": lambda scale: stats.expon(scale=scale),
}


def log_likelihood(law, sample=MIXED):
    """Written out plainly, on scipy's distributions."""
    exact = sample.exact
    reached = np.where(sample.lower > 0, law.sf(sample.lower), 1)  # 1 − cdf would round to 0 in the far tail
    return sample.count @ np.log(np.where(exact, law.pdf(sample.lower), reached - law.sf(sample.upper)))


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_every_fit_maximises_the_likelihood_under_every_censoring(distribution):
    fitted = fit(MIXED, distribution)
    best = np.array(list(fitted.parameters.values()))
    law = LAWS[distribution](*best)
    assert fitted.log_likelihood == pytest.approx(log_likelihood(law), abs=1e-8)
    for nudge in 1e-4 * np.concatenate([np.eye(len(best)), -np.eye(len(best))]):
        assert log_likelihood(LAWS[distribution](*best * (1 + nudge))) < fitted.log_likelihood
    assert fitted.summary().mttf.value == pytest.approx(law.mean())
    assert fitted.quantile([0.1, 0.9]) == pytest.approx(law.ppf([0.1, 0.9]))
    assert fitted.survival([300, 900]) == pytest.approx(law.sf([300, 900]))
    assert fitted.density([300, 900]) == pytest.approx(law.pdf([300, 900]))


def test_likelihood_ratio_bounds_lie_where_the_profile_falls_by_the_cut_off():
    fitted = fit(MIXED, bounds="likelihood")
    summary = fitted.summary([0.1], at=[500])
    b10, reliability = summary.quantiles[0], summary.reliability[0]
    scales = [
        *(lambda k, t=t: t / (-math.log(0.9)) ** (1 / k) for t in (b10.lower, b10.upper)),
        *(lambda k, r=r: 500 / (-math.log(r)) ** (1 / k) for r in (reliability.lower, reliability.upper)),
        *(lambda k, m=m: m / math.gamma(1 + 1 / k) for m in (summary.mttf.lower, summary.mttf.upper)),
    ]
    for scale in scales:
        profile = optimize.minimize_scalar(
            lambda k, scale=scale: -log_likelihood(LAWS["weibull"](k, scale(k))),
            bounds=(1, 8),
            options={"xatol": 1e-3},
        )
        assert 2 * (fitted.log_likelihood + profile.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)


def test_the_default_bounds_of_a_normal_mean_are_students():
    values = [9.1, 10.4, 8.7, 11.2, 10.0]
    mean = fit(Sample.of(values), "normal").summary().mttf
    assert (mean.lower, mean.upper) == pytest.approx(
        stats.t.interval(0.9, 4, np.mean(values), stats.sem(values))
    )


def test_bounds_cover_in_a_test_stopped_at_the_fifth_of_twenty_failures():
    random, law, covered = np.random.default_rng(1), LAWS["weibull"](9.6, 2834), []
    for _ in range(250):
        lives = np.sort(2834 * random.weibull(9.6, 20))
        found = estimate_life(Sample.of(np.minimum(lives, lives[4]), np.arange(20) < 5))
        pairs = ((found.shape, 9.6), (found.b10, law.ppf(0.1)), (found.mttf, law.mean()))
        covered.append([bounds.lower <= truth <= bounds.upper for bounds, truth in pairs])
    assert np.mean(covered, axis=0) == pytest.approx([0.9] * 3, abs=0.06)


@pytest.mark.parametrize("factor", [1e-9, 3600, 1e12])
def test_results_do_not_depend_on_the_unit_of_time(factor):
    def figures(scale):
        times = np.array([410, 530, 620, 700, 745, 800, 800]) * scale
        analysis = analyze_life(Sample.of(times, [1, 1, 1, 1, 1, 0, 0]), simulations=19)
        lives = [value for one in analysis.fits for value in vars(one.mttf).values()]
        lives += [analysis.kde.bandwidth, *(quantile.value for quantile in analysis.empirical_quantiles)]
        return [life / scale for life in lives] + [one.anderson_darling.p_value for one in analysis.fits]

    assert figures(factor) == pytest.approx(figures(1), rel=1e-4)


def test_a_count_is_that_many_rows():
    rows = np.repeat(np.arange(len(MIXED.count)), MIXED.count.astype(int))
    spelt_out = fit(Sample.between(MIXED.lower[rows], MIXED.upper[rows]))
    assert spelt_out.parameters == pytest.approx(fit(MIXED).parameters)
    assert spelt_out.bic == pytest.approx(fit(MIXED).bic)


def test_a_large_sample_recovers_its_parameters_and_takes_wald_bounds():
    lives = 2834 * np.random.default_rng(1).weibull(9.6, 10_000)
    fitted = fit(Sample.of(np.minimum(lives, 2900), lives < 2900))
    assert fitted.bounds == "wald"
    for name, truth in (("shape", 9.6), ("scale", 2834)):
        assert abs(fitted.parameters[name] - truth) < 3 * fitted.standard_errors[name] < truth / 20


@pytest.mark.parametrize(
    ("sample", "why"),
    [
        (Sample.of([100, 100], [0, 0]), "no unit has failed"),
        (Sample.of([50, 100, 100], [1, 0, 0]), "one failure"),
        (Sample.of([7, 7, 7]), "at the same time"),
        (Sample.between([5, 6], [9, 8]), "may be at the same time"),
        (Sample.between([0, 0], [9, 8]), "first inspection"),
        (Sample.between([0, 10, 0, 20], [10, np.inf, 20, np.inf], [8, 2, 2, 8]), "no maximum"),
    ],
)
def test_data_without_an_estimate_says_why(sample, why):
    with pytest.raises(DataError, match=why):
        fit(sample)
    assert why in estimate_life(sample).note
    analysis = analyze_life(sample, distributions=["weibull"])
    assert not analysis.fits
    assert why in analysis.warnings[0]


def test_no_failures_still_show_a_reliability():
    shown = estimate_life(Sample.of([1000], [0], [22])).shown
    assert (shown.time, shown.value, shown.lower) == (1000, 1, pytest.approx(0.1 ** (1 / 22)))


def test_a_unit_dead_from_the_start_is_counted_but_not_fitted():
    estimate = estimate_life(Sample.of([0, 410, 530, 620]))
    assert (estimate.units, estimate.failures) == (4, 4)
    assert estimate.scale.value == pytest.approx(fit(Sample.of([410, 530, 620])).parameters["scale"])
    assert "failed at time 0" in estimate.note


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Sample.of([1, -2]), "row 2"),
        (lambda: Sample.of([1, math.nan]), "row 2"),
        (lambda: Sample.of([1, 2], [1]), "1 values for 2 rows"),
        (lambda: Sample.of([1, 2], [1, 2]), "1 or 0"),
        (lambda: Sample.of([1, 2], count=[1, 0.5]), "a count"),
        (lambda: Sample.of(["soon"]), "numbers"),
        (lambda: Sample.between([3], [2]), "not below"),
        (lambda: fit(MIXED, "cauchy"), "one of weibull"),
        (lambda: fit(MIXED, confidence=90), "between 0 and 1"),
        (lambda: fit(MIXED).summary([10]), "between 0 and 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(DataError, match=words):
        call()


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 1.000001, 2, 3, 50, 1e6]),
            st.sampled_from([0, 0, 1, math.inf]),
            st.sampled_from([1, 2, 500]),
        ),
        max_size=6,
    )
)
def test_no_sample_gives_nan_or_bounds_that_miss_their_estimate(rows):
    lower, widths, count = np.array(rows, float).reshape(-1, 3).T
    analysis = analyze_life(Sample.between(lower, lower + widths, count), simulations=0)
    assert analysis.fits or analysis.warnings
    for ranked in analysis.fits:
        assert math.isfinite(ranked.aic)
        for figure in (*ranked.parameters.values(), *ranked.quantiles):
            assert figure.lower is None or figure.lower <= figure.value
            assert figure.upper is None or figure.value <= figure.upper
            assert not math.isnan(figure.value)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_copies_fitted_all_at_once_get_the_fits_that_each_gets_alone(distribution):
    fitted = fit(
        Sample.of([210, 340, 390, 460, 480, 500], [1, 1, 0, 1, 1, 0], [1, 1, 2, 1, 1, 6]), distribution
    )
    copies = _simulator(fitted, np.random.default_rng(1))(15)
    assert len(copies.time) > 10
    for time, count, failed, hazard in zip(
        *vars(copies).values(), refitted_hazard(copies, fitted), strict=True
    ):
        alone = fit(Sample(time, np.where(failed, time, np.inf), count), distribution)
        assert hazard == pytest.approx(alone.cumulative_hazard(time), rel=1e-3)
