import numpy as np
import pytest

from analysis import DataError
from analysis.degradation import find_changepoint, smooth
from analysis.files import read_series


@pytest.mark.parametrize(
    ("name", "index"), [("nile", 28), ("well_log", 174), ("quality_control_5", None), ("real_5v_noise", None)]
)
def test_public_series_give_the_known_answers(public, name, index):
    assert find_changepoint(read_series(public / f"changepoint/{name}.csv").value).index == index


@pytest.mark.parametrize("count", [5, 8, 20, 200])
def test_white_noise_seldom_alarms_at_any_length(count):
    random = np.random.default_rng(count)
    assert sum(find_changepoint(random.normal(size=count)).index is not None for _ in range(200)) <= 6


def test_short_series_shows_a_plain_step():
    assert find_changepoint([8.701, 8.699, 8.7, 9.201, 9.199, 9.2]).index == 3


def test_change_of_variance_alone_is_found():
    noise = np.random.default_rng(0).normal(size=400)
    assert find_changepoint(noise * np.repeat([1, 5], 200)).index == pytest.approx(200, abs=3)


def test_constant_and_last_digit_flicker_are_no_change():
    assert find_changepoint(np.full(50, 8.7)).index is None
    assert find_changepoint([8.7] * 49 + [8.7001]).index is None


@pytest.mark.parametrize("window", [1, 15])
def test_step_is_placed_exactly_through_drop_outs_and_gaps(window):
    volts = 8.7 + np.random.default_rng(1).normal(0, 3e-4, 500) + 0.4 * (np.arange(500) >= 300)
    volts[[20, 21, 450]], volts[100:110] = 0.0, np.nan
    found = find_changepoint(volts, np.arange(500) / 12, remove_outliers=True, window=window, fill=True)
    assert (found.index, found.time, found.outliers) == (300, 25.0, 3)
    assert (found.before.mean, found.after.mean) == pytest.approx((8.7, 9.1), abs=1e-3)


def test_lasting_overload_is_the_change():
    found = find_changepoint(np.r_[np.random.default_rng(2).normal(8.7, 1e-3, 100), [9.9e37] * 5])
    assert (found.index, found.after) == (100, None)


def test_filling_keeps_a_plateau_flat_beside_a_step():
    assert smooth([1, 1, 1, np.nan, 1, 1, 5, 5, 5], remove_outliers=False)[3] == 1
    assert smooth([0, 3, 6, 9], remove_outliers=False, window=3) == pytest.approx([1.5, 3, 6, 7.5])


def test_too_few_readings_and_backward_times_are_refused():
    with pytest.raises(DataError, match="too few"):
        find_changepoint([1, 2, np.nan, 3, 4])
    with pytest.raises(DataError, match="never go back"):
        find_changepoint(np.ones(6), [0, 1, 2, 1, 4, 5])
