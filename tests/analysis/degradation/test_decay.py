import numpy as np
import pytest

from analysis import DataError
from analysis.degradation import conditions, fit_decay
from analysis.files import UnitPath, read_paths
from tests.analysis.degradation.made import decaying_paths

HOURS = np.arange(0, 2001, 100.0)


def test_exact_decay_gives_its_half_life_in_any_unit():
    for scale in (1, 3600):
        (unit,) = fit_decay([UnitPath("a", HOURS * scale, 850 * np.exp(-2e-4 * HOURS))], 0.5).units
        assert (unit.rate * scale, unit.time / scale) == pytest.approx((2e-4, np.log(2) / 2e-4))


def test_free_start_fits_the_intercept():
    path = UnitPath("a", HOURS[1:], 95 * np.exp(-1e-4 * HOURS[1:]))
    (unit,) = fit_decay([path], 0.7, free_start=True).units
    slope, intercept = np.polyfit(HOURS, np.log(np.r_[1, path.value / 100]), 1)
    assert unit.time == pytest.approx((np.log(0.7) - intercept) / slope)


def test_brightening_unit_survives_and_a_dark_one_ends_when_it_went_dark():
    dark = np.where(HOURS < 700, np.exp(-1e-5 * HOURS), 0.0)
    fit = fit_decay([UnitPath("bright", HOURS, 1 + HOURS * 1e-5), UnitPath("dark", HOURS, dark)])
    assert [(unit.time, unit.failed) for unit in fit.units] == [(2000, False), (700, True)]
    assert (fit.sample().units, fit.sample().failures) == (2, 1)
    assert "survivors: bright" in fit.warnings[0]


def test_long_extrapolation_is_warned_of():
    fit = fit_decay(decaying_paths(np.random.default_rng(0), HOURS, rate=1e-5, noise=1e-4))
    assert "times as long as the test" in fit.warnings[-1]


def test_lumens_without_a_start_and_a_level_in_per_cent_are_refused():
    with pytest.raises(DataError, match="no reading at time 0"):
        fit_decay([UnitPath("a", HOURS[1:], 850 - HOURS[1:] / 10)])
    with pytest.raises(DataError, match=r"such as 0\.7, not 70"):
        fit_decay([], 70)


def test_luminosity_decays_faster_when_hotter(public):
    groups = conditions(read_paths(public / "degradation/luminosity.csv").paths)
    assert {name: len(paths) for name, paths in groups.items()} == {"25 °C": 25, "65 °C": 25, "105 °C": 25}
    medians = [np.median(fit_decay(paths, 0.5).sample().lower) for paths in groups.values()]
    assert medians == sorted(medians, reverse=True)
