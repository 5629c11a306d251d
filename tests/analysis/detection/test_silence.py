"""What happens to healthy LEDs gives no verdict."""

import numpy as np
import pytest

from tests.analysis.detection.traces import Trace

sizes = pytest.mark.parametrize("channels", [1, 2, 3, 5, 20])
levels = pytest.mark.parametrize("level_v", [3, 8.7, 36])


def some(trace):
    count = trace.volts.shape[1]
    return trace.rng.choice(count, trace.rng.integers(1, count + 1), replace=False)


@sizes
@pytest.mark.parametrize("reads_v", [0.0, np.nan, 4.0, 9.9e37])
def test_drop_outs_on_any_number_of_channels(channels, reads_v):
    trace = Trace(channels)
    for scan in range(0, 155, 7):
        trace.drop(scan, some(trace), 1 + scan % 2, reads_v)
    assert trace.faults() == []


@sizes
@pytest.mark.parametrize("reads_v", [0.0, np.nan])
def test_drop_out_at_either_end(channels, reads_v):
    assert Trace(channels, 20).drop(0, 0, 2, reads_v).drop(18, 0, 2, reads_v).faults() == []


@sizes
@levels
def test_spikes(channels, level_v):
    trace = Trace(channels, level_v=level_v)
    for scan in range(0, 160, 3):
        trace.spike(scan, some(trace), trace.rng.uniform(-1.5, 1.5))
    assert trace.faults() == []


@sizes
def test_steps_too_small_to_count(channels):
    assert Trace(channels).step(40, 0, 0.035).step(90, 0, -0.75).faults() == []


@sizes
@pytest.mark.parametrize("size_v", [-0.2, 0.2])
def test_slow_drift(channels, size_v):
    trace = Trace(channels, 600)
    trace.volts[:, 0] += np.linspace(0, size_v, 600)
    assert trace.faults() == []


@sizes
@pytest.mark.parametrize("memory", [0, 0.6, 0.95])
def test_heavy_tailed_and_autocorrelated_noise(channels, memory):
    trace = Trace(channels, 400)
    kicks_v = 1.5e-3 * np.sqrt(1 - memory**2) * trace.rng.standard_t(3, trace.volts.shape)
    for scan in range(1, 400):
        kicks_v[scan] += memory * kicks_v[scan - 1]
    trace.volts += kicks_v
    assert trace.jump(380, 0, 0.06).faults() == []


@pytest.mark.parametrize("channels", [1, 5])
def test_real_noise_alone_and_with_steps(public, channels):
    volts = np.loadtxt(public / "changepoint" / "real_5v_noise.csv", delimiter=",", skiprows=1)[:, 1]
    trace = Trace(channels, len(volts))
    trace.volts = np.column_stack([np.roll(volts, 997 * channel) for channel in range(channels)])
    assert trace.faults(critical_level_v=4e-3) == []
    trace.jump(1000, 0, 0.05).jump(3000, 0, 0.3).short(5000, 0).open(7000, 0, reads_v=20)
    assert trace.faults() == []


@sizes
@pytest.mark.parametrize("scan", [0, 2, 60, 156])
@pytest.mark.parametrize(("rise", "hold", "decay"), [(0, 0, 0.5), (0, 0, 15), (0, 2, 2), (3, 1, 6)])
def test_door(channels, scan, rise, hold, decay):
    for size_v in (0.09, -0.09):
        assert Trace(channels).cool(scan, size_v, rise, hold, decay).faults() == []


@pytest.mark.parametrize("channels", [2, 3, 20])
def test_door_that_stays_open_while_most_channels_drop_out(channels):
    trace = Trace(channels).cool(60, hold=30, decay=0.01).drop(60, slice(1, None)).spike(75, 0, 1.0)
    assert trace.faults() == []


@sizes
def test_gap_of_days(channels):
    assert Trace(channels).gap(60, 240, wear_v=3e-3).faults() == []


@sizes
@levels
@pytest.mark.parametrize("decay", [1, 6, 24])
def test_warming_after_a_pause_or_at_the_start(channels, level_v, decay):
    cold_v = 0.038 * level_v
    assert Trace(channels, level_v=level_v).gap(60, 30).cool(60, cold_v, decay=decay).faults() == []
    trace = Trace(channels, level_v=level_v).read(40, slice(None), 0.0, 60)
    assert trace.cool(60, cold_v, decay=decay).faults() == []
    assert Trace(channels, level_v=level_v).cool(0, cold_v, decay=decay).faults() == []


@sizes
def test_chamber_that_stops_and_starts_again(channels):
    assert Trace(channels).cool(40, 0.33, rise=12, hold=30, decay=3).faults() == []


def test_thermometer_explains_the_rise_of_a_lone_led():
    trace = Trace(1).step(60, 0, 0.09)
    assert [change.kind for change in trace.changes()] == ["jump"]
    trace.celsius = np.where(np.arange(160) < 60, 90.0, 72.0)
    assert trace.faults() == []


@pytest.mark.parametrize("channels", [3, 5, 20])
@pytest.mark.parametrize("share", [0.01, 0.12, 1])
@pytest.mark.parametrize("until", [100, None])
def test_string_that_loses_current_or_is_switched_off(channels, share, until):
    assert Trace(channels).step(60, slice(5), -8.65 * share, until).faults() == []


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("fall_v", [0.08, 0.5])
def test_few_leds_that_get_their_current_back_after_hours(channels, fall_v):
    assert Trace(channels).step(40, slice(None), -fall_v, 100).faults() == []


@pytest.mark.parametrize("channels", [2, 3])
def test_log_that_begins_in_an_excursion(channels):
    assert Trace(channels, 80).step(2, slice(None), -0.07, 11).faults() == []
    assert Trace(channels, 80).step(0, slice(None), -0.07, 11).faults() == []


def test_excursion_that_ends_as_the_only_neighbour_opens():
    assert Trace(2, 80).step(45, slice(None), -0.07, 52).open(52, 0, dark_v=None).faults() == []


@sizes
def test_everything_switched_off(channels):
    assert Trace(channels).read(60, slice(None), 0.0).faults() == []


@pytest.mark.parametrize("channels", [5, 20])
def test_more_current_for_a_whole_string(channels):
    assert Trace(channels).step(60, slice(5), 0.3).faults() == []


@pytest.mark.parametrize("channels", [2, 3, 5, 20])
@pytest.mark.parametrize("fall_v", [0.04, 0.5, 1.3])
def test_neighbours_that_lose_current_to_a_jump_and_get_it_back(channels, fall_v):
    trace = Trace(channels).jump(60, 0, 2.4).open(92, 0, bridged=100)
    assert trace.step(60, trace.neighbours(0), -fall_v, 100).faults() == []


def test_one_string_that_comes_back_cold():
    trace = Trace().open(40, 0, bridged=70)
    trace.volts[70:, 1:5] += 0.3 * np.exp(-np.arange(90) / 3)[:, None]
    assert trace.faults() == []


@sizes
def test_jump_that_heals_is_no_short(channels):
    assert Trace(channels).jump(40, 0, 2.4).step(80, 0, -2.4).faults() == []


@sizes
def test_first_scan_taken_while_the_supply_rises(channels):
    assert Trace(channels, 40).read(0, slice(5), 1.2, 1).faults() == []


def test_log_that_begins_with_a_dark_string():
    trace = Trace().read(0, [1, 2, 3, 4], 0.0, 30).read(0, 0, 50.0, 30).read(30, 0, 0.003)
    assert trace.faults() == []
    assert Trace().read(0, slice(5), 2.0, 30).faults() == []


def test_meter_that_overloads_on_every_channel():
    assert Trace().read(60, slice(None), 9.9e37, 80).faults() == []


def test_spikes_on_a_bridged_led_do_not_add_up():
    trace = Trace(5, level_v=3).read(20, slice(3), 0.0, 100)
    trace.read(30, 0, 1.1, 31).read(50, 0, 1.1, 51).read(70, 0, 1.1, 71)
    assert trace.short(100, 0, 0.6).faults() == []


@pytest.mark.parametrize("dark_v", [[0.002, 0.01, 0.035, 0.4, 1.3], [0.0, 0.0, 0.001, 0.002, 0.03]])
def test_dark_string_in_the_light_of_another(dark_v):
    assert Trace(10, level_v=2.9).read(60, slice(5), np.array(dark_v), 120).faults() == []


def test_known_string_of_two_that_gets_a_little_more_current():
    assert Trace(6).step(60, slice(2), 0.1).changes(strings=list("aabbcc")) == []


def test_led_that_follows_a_new_current_further_than_a_few_peers_that_happen_to_agree():
    rises_v = 11.8 * np.array([0.059, 0.0527, 0.057, 0.0531, 0.0705, 0.0524])
    assert Trace(6, level_v=11.8).step(60, slice(None), rises_v).faults() == []
