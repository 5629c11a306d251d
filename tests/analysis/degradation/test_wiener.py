from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.stats import multivariate_normal

from analysis import DataError
from analysis.degradation import WienerModel, fit_wiener, forecast
from analysis.degradation._squares import Squares
from analysis.degradation._wiener_likelihood import Increments
from analysis.files import UnitPath, read_paths
from tests.analysis.degradation.made import LED, holds, wiener_paths

DAYS = np.arange(1, 61) / 2


def dense_log_likelihood(model, paths, from_zero):
    """The paper's formula, on the readings themselves or, for a free start, on their rises from the first."""
    total = 0.0
    for path in paths:
        clock = path.time**model.power
        covariance = (
            model.drift_sd**2 * np.outer(clock, clock)
            + model.sigma**2 * np.minimum.outer(clock, clock)
            + model.error_sd**2 * np.eye(len(clock))
        )
        take = np.eye(len(clock))
        take = take if from_zero else take[1:] - take[0]
        law = multivariate_normal(take @ clock * model.drift, take @ covariance @ take.T)
        total += law.logpdf(take @ path.value)
    return total


def test_gaas_lasers_give_the_known_estimates(public):
    fit = fit_wiener(read_paths(public / "degradation/gaas_laser_idemo.csv").paths, 10, power=1)
    found = (fit.drift.value, fit.drift_sd.value, fit.sigma.value, fit.error_sd.value)
    assert found == pytest.approx((0.00203687, 0.00042011, 0.010424, 0.030907), rel=3e-5)
    assert fit.log_likelihood == pytest.approx(69.2801, abs=1e-4)
    assert [unit.name for unit in fit.forecast.units if unit.passed] == ["UN1", "UN6", "UN10"]


def test_mttf_gives_table_7_of_hoang():
    days = [LED.mttf(level_mv / 1000) for level_mv in (8.1, 7.8, 7.6, 7.4, 6.9)]
    assert days == pytest.approx([51.14, 48.77, 47.21, 45.66, 41.82], abs=0.015)


@pytest.mark.parametrize("start", [0.0, "free"])
def test_estimates_maximise_the_dense_likelihood_of_ragged_paths(start):
    random = np.random.default_rng(1)
    paths = [
        replace(wiener_paths(random, np.sort(random.uniform(0.1, 40, size)), 1)[0][0], name=str(size))
        for size in range(12, 20)
    ]
    fit = fit_wiener(paths, 7.4e-3, start=start)
    top = dense_log_likelihood(fit.model, paths, start == 0)
    assert fit.log_likelihood == pytest.approx(top, abs=1e-7)
    for name, value in vars(fit.model).items():
        for factor in (0.98, 1.02):
            assert dense_log_likelihood(replace(fit.model, **{name: value * factor}), paths, start == 0) < top


def test_parameters_are_recovered_and_their_bounds_cover():
    random = np.random.default_rng(2)
    fits = [fit_wiener(wiener_paths(random, DAYS)[0], 7.4e-3, start=0) for _ in range(30)]
    held = []
    for name, truth in {**vars(LED), "mttf": LED.mttf(7.4e-3)}.items():
        estimates = [getattr(fit, name) for fit in fits]
        assert np.mean([one.value for one in estimates]) == pytest.approx(truth, rel=0.06), name
        held.append(np.mean([holds(one, truth) for one in estimates]))
    # `benchmarks.wiener --recovery` has enough copies to judge each parameter closely.
    assert min(held) >= 0.75
    assert 0.85 <= np.mean(held) <= 0.95


@pytest.mark.parametrize("ripple", [0.0, 1e-4])
def test_remaining_lives_and_the_last_passage_cover(ripple):
    random, time = np.random.default_rng(3), np.arange(1, 2401) / 16
    held, held_last = [], []
    for _ in range(30):
        paths, wear = wiener_paths(random, time, ripple=ripple)
        left = time[np.argmax(wear >= 7.4e-3, axis=1)] - time[319]
        found = forecast([UnitPath(p.name, p.time[3:320:4], p.value[3:320:4]) for p in paths], 7.4e-3)
        held += [holds(unit.remaining, truth) for unit, truth in zip(found.units, left, strict=True)]
        held_last.append(holds(found.last, left.max()))
    assert 0.85 <= np.mean(held) <= 0.95
    assert np.mean(held_last) >= 0.8


def test_first_passage_distribution_matches_simulated_paths():
    model = WienerModel(drift=1, drift_sd=0.2, sigma=0.6, power=0.8)
    time = np.arange(1, 2001) / 250
    wear = wiener_paths(np.random.default_rng(4), time, 2000, model)[1]
    passed = (np.maximum.accumulate(wear, axis=1) >= 2).mean(axis=0)
    assert model.cdf(time, 2) == pytest.approx(passed, abs=0.04)
    assert model.cdf(model.quantile(0.1, 2), 2) == pytest.approx(0.1)


def test_results_depend_on_neither_unit():
    paths = wiener_paths(np.random.default_rng(5), DAYS)[0]
    days = fit_wiener(paths, 7.4e-3)
    seconds = fit_wiener([UnitPath(p.name, p.time * 86400, p.value * 1000) for p in paths], 7.4)
    assert seconds.power.value == pytest.approx(days.power.value, rel=1e-5)
    for one, other in [
        (seconds.mttf, days.mttf),
        *(
            (a.remaining, b.remaining)
            for a, b in zip(seconds.forecast.units, days.forecast.units, strict=True)
        ),
    ]:
        assert np.array(list(vars(one).values())) / 86400 == pytest.approx(
            list(vars(other).values()), rel=1e-3
        )


def test_raw_voltages_are_fitted_up_to_their_jumps_and_without_spikes():
    paths = wiener_paths(np.random.default_rng(6), np.arange(1, 601) / 20)[0]
    volts = [replace(path, value=8.65 + n / 400 - path.value) for n, path in enumerate(paths)]
    volts[0].value[400:] += 0.5
    volts[1].value[[50, 51, 300]] = 0.0, np.nan, np.inf
    fit = fit_wiener(volts, 7.4e-3, ended=["u2"])
    assert (fit.direction, fit.start) == ("falling", None)
    assert fit.mttf.value == pytest.approx(fit_wiener(paths, 7.4e-3).mttf.value, rel=0.01)
    assert [unit.name for unit in fit.forecast.units if unit.remaining is None] == ["u0", "u2"]
    assert "first jump: u0" in fit.warnings[0]


def test_long_extrapolation_and_a_single_unit_are_warned_of():
    fit = fit_wiener(wiener_paths(np.random.default_rng(7), DAYS, 1)[0], 0.1)
    assert fit.drift_sd is None
    assert "times as long as the test" in fit.warnings[0]
    assert "One unit" in fit.warnings[1]


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.ones((5, 60)), "every reading is the same"),
        (np.outer([1, 2, 3], DAYS) / 100, "exactly on smooth curves"),
        (np.random.default_rng(8).normal(size=(5, 60)) / 100, "no wear yet|no common rise"),
        (np.full((5, 60), np.nan), "no unit has two usable readings"),
        (np.array([[1.0, 2.1, 2.9]]) / 10, "too few"),
    ],
)
def test_paths_that_cannot_answer_are_refused_and_forecast_nothing(values, reason):
    paths = [UnitPath(str(n), DAYS[: len(row)], row) for n, row in enumerate(values)]
    with pytest.raises(DataError, match=reason):
        fit_wiener(paths, 5, power=1 if "smooth" in reason else None)
    assert "smooth" in reason or forecast(paths, 5) is None


def test_earlier_wear_shortens_the_forecast():
    paths = wiener_paths(np.random.default_rng(9), DAYS)[0]
    worn = forecast(paths, 9e-3, worn={path.name: 1e-3 for path in paths})
    assert worn.last.value == pytest.approx(forecast(paths, 8e-3).last.value)


@pytest.mark.parametrize("share", [0.0, 0.05, -0.3])
def test_an_led_that_hardly_wears_gets_no_life_and_leaves_the_others_theirs(share):
    random = np.random.default_rng(10)
    paths = wiener_paths(random, DAYS)[0]
    idle = UnitPath("idle", DAYS, share * LED.mean(DAYS) + random.normal(0, LED.error_sd, len(DAYS)))
    alone, beside = forecast(paths, 7.4e-3), forecast([*paths, idle], 7.4e-3)
    assert (beside.units[-1].remaining, beside.last) == (None, None)
    for one, other in zip(alone.units, beside.units, strict=False):
        assert holds(one.remaining, other.remaining.value)
    assert "no remaining life: idle" in fit_wiener([*paths, idle], 7.4e-3).warnings[-1]


@pytest.mark.parametrize(
    ("readings", "at", "step_v"), [(60, 40, -0.5), (60, 40, 5e-3), (60, 59, -0.5), (4, 3, -0.5)]
)
def test_a_jump_left_in_a_path_spoils_no_other_forecast(readings, at, step_v):
    first, *others = wiener_paths(np.random.default_rng(11), DAYS)[0]
    jumped = UnitPath("jumped", DAYS[:readings], (first.value + step_v * (np.arange(60) >= at))[:readings])
    cut = UnitPath("jumped", DAYS[:at], first.value[:at])
    found, expected = (forecast([path, *others], 7.4e-3) for path in (jumped, cut))
    assert [unit.remaining for unit in found.units[1:]] == [unit.remaining for unit in expected.units[1:]]
    # One odd reading at the end of a long path may be a spike.
    assert (found.units[0].ended, found.units[0].remaining is None) == (at != 59, at != 59)


def test_wear_across_a_gap_in_the_readings_is_no_jump():
    time = np.r_[DAYS[:10], DAYS[-10:] + 10]
    found = forecast(wiener_paths(np.random.default_rng(12), time)[0], 7.4e-3)
    assert not any(unit.ended for unit in found.units)


def test_wear_counts_from_the_estimated_start_and_not_from_one_noisy_reading():
    model, time = replace(LED, sigma=1e-5, error_sd=3e-4), np.arange(1, 301) / 10
    paths, wear = wiener_paths(np.random.default_rng(13), time, model=model)
    fit = fit_wiener(paths, 7.4e-3, start="free")
    offsets = np.mean([path.value for path in fit.wear] - wear, axis=1)
    assert np.sqrt(np.mean(offsets**2)) < model.error_sd / 3


def test_long_rows_in_pieces_give_the_plain_sum_of_squares():
    random = np.random.default_rng(0)
    rows = random.normal(size=(4, 20_001))
    factors = dpttrf(2 + 1e-3 * random.random(20_001), np.full(20_000, -1.0))[:2]
    assert Squares(rows)(*factors) == pytest.approx(np.sum(rows.T * dpttrs(*factors, rows.T)[0]), rel=1e-11)


@pytest.mark.parametrize("from_zero", [True, False])
def test_units_that_share_their_times_get_what_they_would_alone(from_zero):
    paths = wiener_paths(np.random.default_rng(0), np.arange(1, 41) / 2)[0][:8]
    lengths = [40, 30, 40, 25, 30, 40, 20, 20]
    paths = [replace(p, time=p.time[:n], value=p.value[:n]) for p, n in zip(paths, lengths, strict=True)]
    apart = [replace(path, time=path.time * (1 + 1e-14 * n)) for n, path in enumerate(paths)]
    shared, alone = (
        Increments(its, from_zero=from_zero).sums(0.8, -1, with_wear=True) for its in (paths, apart)
    )
    for name, value in vars(alone).items():
        assert getattr(shared, name) == pytest.approx(value, rel=1e-9), name
