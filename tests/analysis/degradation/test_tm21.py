from dataclasses import replace

import numpy as np
import pytest

from analysis import DataError
from analysis.degradation import project_tm21
from analysis.files import UnitPath, read_paths
from tests.analysis.degradation.made import rows


def mean_path(rate, hours=6000, count=20, celsius=None, every=1000.0):
    time = np.arange(0, hours + 1, every)
    return UnitPath(f"at {celsius}", time, np.exp(-rate * time), celsius, count=count)


def test_every_answer_of_the_pnnl_calculator(public):
    found = project_tm21(read_paths(public / "degradation/lm80_curves.csv").paths)
    conditions = {one.name: one for one in found.conditions}
    answers = {
        f"{row['dataset']}/{row['condition']}": row
        for row in rows(public / "degradation/lm80_tm21_answers.csv")
    }
    assert conditions.keys() == answers.keys()
    assert "10 or more units" in found.refused["FAB/1"]
    for name, row in answers.items():
        one, its = conditions[name], conditions[name].projection
        ours = [
            one.fit_from,
            one.duration,
            one.points,
            one.fitted_rate,
            one.fitted_start,
            its.rate,
            its.start,
        ]
        expected = [float(cell) for cell in list(row.values())[2:-1]]
        assert [*ours, one.floored, its.life, its.limit] == pytest.approx(expected, rel=1e-7), name
        assert its.reported == row["L70_reported"].removeprefix("=")


@pytest.mark.parametrize(
    ("hours", "count", "every", "fit_from", "reported"),
    [
        (6000, 20, 500, 1000, ">36000"),
        (6000, 19, 1000, 1000, ">33000"),
        (6000, 20, 600, 1200, ">36000"),  # 600 h is too early
        (10_000, 10, 1000, 5000, ">55000"),
        (15_000, 20, 1000, 7000, "71300"),
    ],
)
def test_fitted_stretch_and_limit(hours, count, every, fit_from, reported):
    (one,) = project_tm21([mean_path(5e-6, hours, count, every=every)]).conditions
    assert (one.fit_from, one.projection.reported) == (fit_from, reported)
    assert one.projection.life == pytest.approx(-np.log(0.7) / 5e-6)


def test_rate_is_floored_from_the_last_reading_on():
    (one,) = project_tm21([mean_path(-1e-6)]).conditions
    assert one.floored
    assert one.projection.life == pytest.approx(6000 + (6e-3 - np.log(0.7)) / 2e-6)


def test_days_give_the_same_claim():
    path = mean_path(1.5e-5)
    (one,) = project_tm21([replace(path, time=path.time / 24)], unit="d").conditions
    assert (one.projection.reported, one.projection.life * 24) == ("23800", pytest.approx(23778.3, abs=0.1))


def test_units_are_averaged_without_those_that_died():
    units = [replace(mean_path(1.5e-5, count=1), name=str(n)) for n in range(20)]
    units = [replace(path, value=path.value * (800 + n)) for n, path in enumerate(units)]
    units[0].value[4:], units[1].value[2] = 0.0, np.nan
    found = project_tm21(units)
    assert (found.conditions[0].units, found.conditions[0].projection.limit) == (19, 33_000)
    assert found.conditions[0].fitted_rate == pytest.approx(1.5e-5)
    assert "left out: 1" in found.warnings[0]


def test_interpolation_follows_arrhenius_and_never_leaves_the_tested_range():
    def rate(celsius):
        return 1e-5 * np.exp(0.4 / 8.617333262e-5 * (1 / 358.15 - 1 / (celsius + 273.15)))

    paths = [mean_path(rate(celsius), celsius=celsius) for celsius in (55, 85, 105)]
    found = project_tm21(paths, use_c=95)
    assert (found.in_use.rate, found.activation_energy_ev) == pytest.approx((rate(95), 0.4))
    assert project_tm21(paths, use_c=30).in_use.rate == pytest.approx(rate(55))
    assert project_tm21(paths, use_c=85).in_use.rate == pytest.approx(rate(85))
    with pytest.raises(DataError, match="never projects above"):
        project_tm21(paths, use_c=106)
    with pytest.raises(DataError, match="at one current"):
        project_tm21([*paths, replace(paths[1], name="other")], use_c=95)


def test_level_passed_before_the_fitted_stretch_is_the_observed_life():
    path = replace(mean_path(0), value=np.array([1, 0.6, 0.59, 0.58, 0.57, 0.56, 0.55]))
    assert project_tm21([path]).conditions[0].projection.life == pytest.approx(750)


@pytest.mark.parametrize(
    ("path", "reason"), [(mean_path(1e-5, count=9), "10 or more units"), (mean_path(1e-5, 5000), "6,000 h")]
)
def test_small_or_short_test_is_refused(path, reason):
    with pytest.raises(DataError, match=reason):
        project_tm21([path])
