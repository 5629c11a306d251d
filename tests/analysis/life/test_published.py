"""Other people's data, with the answers that they published or that scipy gives."""

import math

import numpy as np
import pytest
from scipy import constants

from analysis import DataError
from analysis.files import Columns, read_life
from analysis.life import Sample, analyze_life, arrhenius, compare_groups, fit, survival_curve


@pytest.fixture
def sample(public):
    def read(name, *where):
        table = read_life(public / name, Columns(where=where))
        return Sample.between(table.lower, table.upper, table.count)

    return read


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("life/shock_absorber.csv", 3.16047, 27718.7),
        ("life/diesel_fans.csv", 1.0584, 26296.8),
        ("hard-fits/lifelines_827.csv", 0.653056, 73.3931),
        ("hard-fits/reliability_12.csv", 1.34032, 841.950),
        ("hard-fits/scipy_20659.csv", 1.18482, 1.64303),
        ("hard-fits/surpyval_50.csv", 0.200166, 9.4757e13),
    ],
)
def test_weibull_estimates(sample, name, shape, scale):
    assert fit(sample(name)).parameters == pytest.approx({"shape": shape, "scale": scale}, rel=5e-5)


def test_shock_absorbers_likelihood_wald_interval_and_lognormal(sample):
    shocks = sample("life/shock_absorber.csv")
    weibull = fit(shocks, bounds="wald")
    scale = weibull.summary().parameters["scale"]
    assert weibull.log_likelihood == pytest.approx(-123.9954, abs=1e-4)
    assert np.log([scale.lower, scale.upper]) == pytest.approx([10.04911, 10.41062], abs=1e-5)
    assert fit(shocks, "lognormal").parameters == pytest.approx(
        {"mu": 10.144771, "sigma": 0.530068}, abs=2e-6
    )


def test_censored_gamma(sample):
    found = fit(sample("life/gamma_small.csv"), "gamma").parameters
    assert found == pytest.approx({"shape": 1.447623, "scale": 8.360197}, rel=2e-6)


def test_interval_censored_weibull_and_its_standard_error(sample):
    found = fit(sample("life/turbine_cracks_interval.csv"))
    shape, scale = found.parameters.values()
    figures = math.log(scale), found.standard_errors["scale"] / scale, -math.log(shape)
    assert figures == pytest.approx((7.6880, 0.0744, -0.3953), abs=1e-4)


def test_current_status_lognormal(sample):
    mu, sigma = fit(sample("life/turbine_wheels_current_status.csv"), "lognormal").parameters.values()
    assert (mu, math.log(sigma)) == pytest.approx((3.6999, -0.3287), abs=1e-4)


def test_arrhenius_uses_a_temperature_without_failures(sample):
    samples = {c: sample("life/class_b_motorettes.csv", f"celsius={c}") for c in (150, 170, 190, 220)}
    analysis = arrhenius(samples, 130)
    joint = analysis.joint[0]
    # The reference rounds 1/k to 11,605 K/eV, as Meeker and Escobar do. The slope in kelvin is the same.
    slope_k = joint.activation_energy_ev.value * constants.e / constants.k
    assert slope_k / 11_605 == pytest.approx(0.837904, abs=5e-7)
    assert joint.use.parameters["shape"].value == pytest.approx(3.07272, abs=1e-5)
    assert joint.log_likelihood == pytest.approx(-146.254, abs=1e-3)
    assert any("no fit for 150 °C alone" in warning for warning in analysis.warnings)


def test_kaplan_meier_with_greenwood_errors(sample):
    curve = survival_curve(sample("life/aml.csv", "group=Maintained"))
    at = np.searchsorted(curve.time, [9, 23, 48])
    assert curve.survival[at] == pytest.approx([0.909, 0.614, 0.184], abs=5e-4)
    assert curve.standard_error[at] == pytest.approx([0.0867, 0.1526, 0.1535], abs=5e-5)


def test_log_rank_agrees_with_lifelines(sample):
    test = compare_groups([sample("life/aml.csv", f"group={g}") for g in ("Maintained", "Nonmaintained")])[0]
    assert (test.name, test.statistic, test.p_value) == (
        "log-rank",
        pytest.approx(3.3964, abs=1e-4),
        pytest.approx(0.06534, abs=1e-5),
    )


def test_a_scale_far_beyond_the_data_is_warned_of(sample):
    analysis = analyze_life(sample("hard-fits/surpyval_50.csv"), distributions=["weibull"], simulations=0)
    assert any("times the longest time observed" in warning for warning in analysis.warnings)


def test_identical_times_have_no_finite_estimate(sample):
    with pytest.raises(DataError, match="no finite estimate"):
        fit(sample("hard-fits/surpyval_321.csv"))
