"""Each event is found once, placed within one scan and reported by the fifth."""

import numpy as np
import pytest

from tests.analysis.detection.traces import SCAN_H, Trace

sizes = pytest.mark.parametrize("channels", [1, 2, 3, 5, 20])
levels = pytest.mark.parametrize("level_v", [3, 8.7, 36])


@sizes
@levels
@pytest.mark.parametrize("size_v", [0.05, 0.4, 2.4])
def test_jump(channels, level_v, size_v):
    assert Trace(channels, 80, level_v).jump(60, 0, size_v).faults() == []


@sizes
@pytest.mark.parametrize("apart", [3, 5, 30])
def test_several_jumps_of_one_led(channels, apart):
    trace = Trace(channels).jump(40, 0, 0.06).jump(40 + apart, 0, 0.4).jump(120, 0, 2.1)
    assert trace.faults() == []


@sizes
def test_jump_size_is_settable(channels):
    trace = Trace(channels).step(40, 0, 0.15).jump(80, 0, 0.2)
    assert trace.faults(jump_v=0.2) == []
    assert Trace(channels).jump(80, 0, 0.01).faults(jump_v=0.01) == []


@sizes
@levels
@pytest.mark.parametrize("share", [0.1, 1 / 3, 0.995])
def test_short(channels, level_v, share):
    assert Trace(channels, 80, level_v).short(60, 0, share).faults() == []


@sizes
def test_a_whole_life(channels):
    trace = Trace(channels).jump(30, 0).short(60, 0).short(90, 0, 0.99).open(120, 0)
    assert trace.faults() == []


@pytest.mark.parametrize("channels", [1, 2, 7])
@pytest.mark.parametrize(
    ("level_v", "reads_v"), [(3, 20), (8.7, 20), (8.7, 50), (36, 50), (8.7, 9.9e37), (8.7, -np.inf)]
)
@pytest.mark.parametrize("dark", [None, 0.0, np.nan, 0.25, 0.7])
def test_open_blames_no_dark_neighbour(channels, level_v, reads_v, dark):
    trace = Trace(channels, 70, level_v)
    assert trace.open(30, 0, reads_v=reads_v, dark_v=dark and dark * level_v, bridged=50).faults() == []


@sizes
@pytest.mark.parametrize("reads_v", [50, 15.2, 9.9e37])
def test_open_that_shows_for_one_scan_before_the_supply_is_cut(channels, reads_v):
    trace = Trace(channels, 80).open(60, 0, reads_v=reads_v).read(61, 0, 0.0)
    assert trace.faults() == []


@sizes
def test_jump_just_before_an_open(channels):
    assert Trace(channels, 80).jump(57, 0).open(60, 0).faults() == []


@pytest.mark.parametrize("channels", [2, 3, 5, 20])
def test_two_of_a_string_together(channels):
    assert Trace(channels).open(60, 0, 1, reads_v=25, bridged=90).faults() == []
    assert Trace(channels).open(60, 0, 1, reads_v=9.9e37).faults() == []
    if channels > 2:  # the only two that rise alike may as well have been given more current
        assert Trace(channels).jump(60, 0, 0.4).jump(60, 1, 0.4).faults() == []
        assert Trace(channels).jump(60, 0, 0.45).jump(60, 1, 0.39).faults() == []
    assert Trace(channels).short(60, 0).short(60, 1).faults() == []
    assert Trace(channels).jump(60, 0, 0.06).short(60, 1).faults() == []


@pytest.mark.parametrize("channels", [2, 7])
@pytest.mark.parametrize("scans", [1, 2])
def test_neighbour_that_was_not_read_as_its_string_went_dark(channels, scans):
    assert Trace(channels, 80).open(40, 0).drop(40, 1, scans, np.nan).faults() == []


def test_three_opens_share_the_supplys_voltage():
    assert Trace(level_v=3).open(60, 0, 1, 4, reads_v=5.5).faults() == []


@pytest.mark.parametrize(("level_v", "reads_v"), [(24, 29), (48, 57)])
def test_both_leds_of_a_string_open_and_read_little_more_than_before(level_v, reads_v):
    assert Trace(2, 80, level_v).open(40, 0, 1, reads_v=reads_v, bridged=60).faults() == []
    assert Trace(3, 80, level_v).jump(40, 0, 5).jump(40, 1, 5.5).faults() == []


def test_failures_in_other_strings_in_the_scan_of_an_open():
    assert Trace().open(60, 0).jump(60, 5, 2.4).short(60, 10).faults() == []


@pytest.mark.parametrize("channels", [2, 5, 20])
def test_neighbours_are_watched_again_after_a_bridge(channels):
    assert Trace(channels).open(40, 0, bridged=70).jump(73, 1, 0.05).short(100, 1).faults() == []


@pytest.mark.parametrize("channels", [2, 3, 5, 20])
def test_failures_in_a_string_that_is_short_of_current(channels):
    def starved():
        trace = Trace(channels).jump(40, 0, 2.4)
        return trace.step(40, trace.neighbours(0), -0.3)

    trace = starved()
    assert trace.jump(80, 1, 0.12).step(80, trace.neighbours(1), -0.2).faults() == []
    trace = starved()
    assert trace.short(80, 1).step(80, trace.neighbours(1), 0.3).faults() == []


def test_smallest_jump_in_a_string_that_is_short_of_current_shows_only_in_part():
    trace = Trace().jump(40, 0, 2.4).step(40, [1, 2, 3, 4], -0.3)
    assert trace.jump(80, 1, 0.033).step(80, [0, 2, 3, 4], -0.008).faults() == []


def test_door_over_a_string_at_a_fixed_voltage():
    trace = Trace().jump(40, 0, 2.4).step(40, [1, 2, 3, 4], -0.3)
    assert (
        trace.step(80, slice(5, None), 0.05, 84).step(79, 0, -0.06, 80).step(80, 0, -0.012, 84).faults() == []
    )


@pytest.mark.parametrize("channels", [3, 20])
def test_short_in_a_pause_leaves_an_led_that_follows_the_warming_less(channels):
    trace = Trace(channels, 200).gap(60, 48).short(60, 0, 2 / 3)
    cold_v = np.maximum(0.33 - 0.075 * np.arange(140), 0)
    trace.volts[60:] += cold_v[:, None] * np.r_[1 / 3, np.ones(channels - 1)]
    assert trace.faults() == []
    trace.volts[110:] += cold_v[:90, None] * np.r_[1 / 3, np.ones(channels - 1)]
    assert [change.kind for change in trace.gap(110, 24).jump(110, 0, 0.055).changes()] == ["short", "jump"]


@sizes
@pytest.mark.parametrize("scan", [-3, -2, 1, 2, 3, 4])
def test_jump_beside_a_spike_or_a_drop_out(channels, scan):
    for size_v in (-1.5, -0.3, 1.5):
        assert Trace(channels, 80).jump(60, 0, 0.1).spike(60 + scan, 0, size_v).faults(late=6) == []
    for reads_v in (0.0, np.nan):
        assert Trace(channels, 80).jump(60, 0, 0.1).drop(60 + scan, reads_v=reads_v).faults(late=5) == []


@pytest.mark.parametrize("channels", [2, 5, 20])
@pytest.mark.parametrize("scan", [58, 60, 61, 64, 66])
def test_smallest_jump_while_the_door_is_open(channels, scan):
    """Few peers leave doubt of how far the door moves this LED, so the verdict may wait until all are at rest."""
    trace = Trace(channels).cool(60, hold=5, decay=1).jump(scan, 0, 0.06)
    if channels > 2:
        assert trace.faults(late=48 if scan == 66 else 4) == []  # at 66 the door shuts in the same scan
    else:
        (change,) = trace.changes()
        assert (change.device, change.kind) == ("0", "jump")
        assert trace.hours[58] <= change.time_h <= trace.hours[67]


@sizes
def test_jump_while_the_chamber_warms_again(channels):
    trace = Trace(channels).gap(60, 48).cool(60, 0.3, decay=6).jump(66, 0, 0.1)
    if channels > 2:
        assert trace.faults() == []
    else:  # it shows only at rest, and is dated within the warming
        (change,) = trace.changes()
        assert (change.device, change.kind) == ("0", "jump")
        assert trace.hours[60] <= change.time_h <= trace.hours[67]


@sizes
def test_jump_in_a_gap_is_placed_at_its_end(channels):
    assert Trace(channels).gap(60, 72, wear_v=1e-3).jump(60, 0, 0.06).faults() == []


def test_jump_in_a_pause_stands_out_among_leds_that_cool_alike():
    trace = Trace().gap(60, 48).jump(60, 0, 0.05)
    trace.volts[60:] += 0.3 * np.exp(-np.arange(100) / 12)[:, None]
    assert trace.faults() == []


@sizes
def test_event_in_the_first_scans(channels):
    assert Trace(channels, 20).jump(2, 0).faults() == []
    assert Trace(channels, 20).short(2, 0).faults() == []
    assert Trace(channels, 20).open(2, 0).faults() == []
    assert Trace(channels, 20).open(1, 0, reads_v=9.9e37).faults() == []


@sizes
def test_event_in_the_last_scans(channels):
    assert Trace(channels, 40).jump(37, 0, 0.05).faults() == []
    assert Trace(channels, 40).short(37, 0).faults() == []
    assert Trace(channels, 40).open(39, 0).faults() == []
    assert Trace(channels, 5).jump(2, 0).faults() == []


@pytest.mark.parametrize("channels", [1, 20])
def test_change_has_its_times_levels_and_evidence(channels):
    trace = Trace(channels).jump(60, 0, 0.4)
    trace.volts *= -1  # wired the other way round
    (change,) = trace.changes()
    assert (change.time_h, change.detected_h) == pytest.approx((60 * SCAN_H, 64 * SCAN_H))
    assert (change.before_v, change.after_v) == pytest.approx(trace.volts[59:61, 0], abs=1.5e-3)
    assert change.evidence["readings"] == 5
    assert 1e-4 < change.evidence["noise_v"] < 1e-3


@pytest.mark.parametrize("level_v", [12, 14])
def test_open_that_reads_a_limit_of_20_v(level_v):
    assert Trace(1, 70, level_v).open(30, 0, reads_v=19.98, bridged=50).faults() == []


@pytest.mark.parametrize("channels", [2, 20])
@pytest.mark.parametrize("scan", [2, 4, 7])
def test_early_jump_is_not_learnt_as_noise(channels, scan):
    assert Trace(channels, 20, noise_v=1.5e-3).jump(scan, 0, 0.055).faults() == []


def test_early_jump_of_a_lone_led_whose_second_reading_was_a_little_off():
    assert Trace(1, 30).step(1, 0, 0.015).jump(2, 0, 1.3).faults(late=15) == []


@sizes
def test_moves_of_one_led_with_no_rest_between_them_are_one_jump(channels):
    trace = Trace(channels, 400).jump(40, 0, 0.6)
    for scan in range(55, 400, 60):
        trace.step(scan, 0, 0.12, scan + 35)
    assert trace.faults() == []


def test_smaller_jump_soon_after_another_is_reported_once_it_has_held():
    assert Trace(5, 300).jump(40, 0, 0.6).jump(60, 0, 0.1).faults(late=150) == []


def test_small_jump_of_an_led_that_had_sagged_a_little():
    assert Trace(5, 100).step(30, 0, -0.025).jump(70, 0, 0.05).faults() == []


@pytest.mark.parametrize("size_v", [0.08, 1.0])
def test_spike_just_before_the_short_of_a_lone_led_is_no_jump(size_v):
    assert Trace(1, 100).spike(59, 0, size_v).short(60, 0).jump(85, 0, 0.06).faults() == []


def test_door_just_after_the_only_neighbour_has_opened():
    assert Trace(2, 80).open(38, 0, dark_v=None).cool(40, 0.06, rise=1, decay=6).faults() == []


def test_small_jump_of_a_lone_led_in_the_scan_after_a_cold_start():
    assert Trace(1).gap(34, 72).cool(34, 0.15, decay=6).jump(35, 0, 0.075).faults(late=48) == []


@pytest.mark.parametrize("apart", [1, 2])
def test_jump_just_after_another_leds_is_not_taken_for_a_string_that_regains_current(apart):
    assert Trace().jump(60, 3, 0.6).jump(60 + apart, 19, 0.55).faults() == []


def test_two_jumps_in_a_starved_string_whose_other_leds_give_way():
    trace = Trace().jump(40, 0, 0.4).step(40, [1, 2, 3, 4], -0.1)
    assert trace.jump(100, 3, 0.18).jump(100, 4, 0.26).step(100, [0, 1, 2], -0.147).faults() == []


def test_smallest_jump_of_a_damaged_led_in_a_starved_string():
    trace = Trace().jump(20, 0, 0.7).step(20, [1, 2, 3, 4], -0.17)
    assert trace.jump(100, 0, 0.03).step(100, [1, 2, 3, 4], -0.006).faults() == []


@pytest.mark.parametrize("later", [0, 2])
def test_whole_short_as_another_string_opens(later):
    assert Trace().short(60, 7, 0.995).open(60 + later, 18).faults() == []


@pytest.mark.parametrize("jumps", [[(2, 0.05)], [(1, 0.5), (3, 0.4)]])
def test_jumps_in_a_pause_in_which_the_thermometer_runs_on(jumps):
    trace = Trace(scans=420).jump(30, jumps[0][0], 0.4).drop(200, scans=100)
    trace.celsius = 90 + 0.3 * np.sin(np.arange(420) / 5)
    trace.celsius[210:] -= np.clip(65 - 15 * (np.arange(210) - 90), 0, 65)
    trace.volts -= 5e-3 * (trace.celsius - 90)[:, None]
    for channel, size_v in jumps:
        trace.jump(300, channel, size_v)
    assert trace.faults(late=48) == []


def test_damaged_leds_that_get_their_current_back_from_two_shorts_in_a_gap():
    trace = Trace(scans=300).jump(20, 0, 0.3).jump(30, 1, 0.3).jump(40, 4, 0.3).jump(100, 2, 0.9)
    trace.step(100, [0, 1, 3, 4], -0.3, 200).gap(200, 30).short(200, 2, 0.24).short(200, 3, 0.24)
    assert trace.faults() == []
