from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from analysis import DataError
from analysis.degradation import fit_self_heating
from analysis.files import UnitPath, read_paths
from tests.analysis.degradation.made import TRUONG, heated_paths, holds


@pytest.mark.parametrize(
    ("kelvin", "expected"), [(358, (2.2418, 1.1326e-4, 1108.9)), (373, (2.4283, 1.5338e-4, 759.5))]
)
def test_truong_parameters_give_the_known_figures(kelvin, expected):
    celsius = kelvin - 273.15
    found = (TRUONG.kappa(celsius), TRUONG.growth(celsius), TRUONG.median(celsius, 0.3))
    assert found == pytest.approx(expected, rel=6e-5)
    assert TRUONG.cdf(1000, celsius, 0.3) == pytest.approx({358: 0.321, 373: 0.933}[kelvin], abs=5e-4)
    assert TRUONG.junction_c(expected[2], celsius) == pytest.approx(celsius + 10 + 0.3 * 16.78, abs=1e-3)


def test_estimates_maximise_equation_21():
    paths = heated_paths(np.random.default_rng(0))

    def log_likelihood(model):
        total = 0.0
        for path in paths:
            loss, kappa = 1 - path.value / path.value[0], model.kappa(path.temperature_c)
            growth = model.growth(path.temperature_c)
            gain = np.exp(growth * 48)
            sd = model.sigma * np.sqrt((gain**2 - 1) / (2 * growth))
            total += norm.logpdf(loss[1:], kappa * (gain - 1) + gain * loss[:-1], sd).sum()
        return total

    fit = fit_self_heating(paths, 10)
    top = log_likelihood(fit.model)
    assert fit.self_heating.log_likelihood == pytest.approx(top)
    for name in ("alpha", "beta_k", "b_k", "sigma"):
        for factor in (0.999, 1.001):
            assert log_likelihood(replace(fit.model, **{name: getattr(fit.model, name) * factor})) < top


def test_copies_of_the_experiment_scatter_as_known_and_the_bounds_cover():
    random = np.random.default_rng(1)
    fits = [fit_self_heating(heated_paths(random), 10, use_c=40) for _ in range(40)]
    estimates = {
        name: [getattr(fit.self_heating, name) for fit in fits]
        for name in ("alpha", "beta_k", "b_k", "sigma", "activation_energy_ev")
    }
    estimates["life"] = [fit.temperatures[-1].median for fit in fits]
    truths = {**vars(TRUONG), "activation_energy_ev": 0.310, "life": TRUONG.median(40, 0.3)}
    held = [np.mean([holds(one, truths[name]) for one in found]) for name, found in estimates.items()]
    # `benchmarks.wiener --recovery` has enough copies to judge each parameter closely.
    assert min(held) >= 0.75
    assert 0.85 <= np.mean(held) <= 0.95
    for name, sd in (("b_k", 13), ("beta_k", 750)):
        values = [one.value for one in estimates[name]]
        assert np.std(values) == pytest.approx(sd, rel=0.25)
        assert np.median(values) == pytest.approx(truths[name], abs=sd / 2)


def test_conventional_model_wins_on_its_own_paths_and_is_recovered():
    random, time, paths = np.random.default_rng(2), np.arange(0, 1500, 48.0), []
    for n, celsius in enumerate([85, 100] * 10):
        walk = np.r_[0, np.cumsum(random.normal(0, 2e-4 * 48**0.5, len(time) - 1))]
        rate = 60 * np.exp(-4300 / (celsius + 273.15))
        paths.append(UnitPath(str(n), time, np.exp(-rate * time) + walk, celsius))
    fit = fit_self_heating(paths, 10, confidence=0.99)
    assert all(
        holds(getattr(fit.conventional, k), v)
        for k, v in {"alpha": 60, "beta_k": 4300, "sigma": 2e-4}.items()
    )
    assert fit.conventional.aic < fit.self_heating.aic
    assert not fit.plausible
    assert fit.temperatures[0].moments[0].junction_c is None


def test_results_do_not_depend_on_the_unit_of_time():
    paths = heated_paths(np.random.default_rng(3))
    hours = fit_self_heating(paths, 10)
    seconds = fit_self_heating([replace(path, time=path.time * 3600) for path in paths], 10)
    assert vars(seconds.self_heating.b_k) == pytest.approx(vars(hours.self_heating.b_k), rel=1e-4)
    assert seconds.temperatures[0].median.upper / 3600 == pytest.approx(hours.temperatures[0].median.upper)


def test_unlike_units_widen_the_bounds_enough():
    random = np.random.default_rng(4)
    fits = [fit_self_heating(heated_paths(random, spread=0.4), 10) for _ in range(30)]
    assert np.mean([holds(fit.self_heating.beta_k, 3600) for fit in fits]) >= 0.75
    assert np.mean([any("units differ" in text for text in fit.warnings) for fit in fits]) > 0.8


def test_measurement_error_and_long_extrapolation_are_warned_of():
    warnings = " ".join(
        fit_self_heating(heated_paths(np.random.default_rng(5), error=0.01), 10, use_c=-20).warnings
    )
    assert "measurement error" in warnings
    assert "The median at -20 °C is" in warnings


def test_luminosity_slows_down_which_is_not_self_heating(public):
    fit = fit_self_heating(read_paths(public / "degradation/luminosity.csv").paths, 10)
    assert not fit.plausible
    assert "b is below 0" in fit.warnings[0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda path: replace(path, temperature_c=85.0), "two or more temperatures"),
        (lambda path: replace(path, temperature_c=None), "has none for"),
        (lambda path: replace(path, value=path.value[::-1]), "does not fall"),
        (
            lambda path: replace(path, value=800 + path.time / 100) if path.temperature_c == 85 else path,
            "no finite",
        ),
    ],
)
def test_paths_that_cannot_answer_are_refused(change, reason):
    with pytest.raises(DataError, match=reason):
        fit_self_heating([change(path) for path in heated_paths(np.random.default_rng(6))], 10)
