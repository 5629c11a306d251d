"""Chambers that never rest, loggers that skip or count coarsely, and changes that something cuts short."""

import numpy as np
import pytest

from tests.analysis.detection.test_drift import run
from tests.analysis.detection.traces import Trace


def kinds(trace):
    return [(int(change.device), change.kind) for change in trace.changes()]


def spaced(channels, scans, every_h, **options):
    trace = Trace(channels, scans, **options)
    trace.hours = np.arange(scans) * every_h
    return trace


def ramp(trace, from_h, until_h, share):
    trace.volts[:, 0] *= 1 + share * np.clip((trace.hours - from_h) / (until_h - from_h), 0, 1)
    return trace


def swing(trace, share, period_h):
    waves = np.sin(2 * np.pi * trace.hours / period_h)[:, None]
    trace.volts *= 1 + share * waves * trace.rng.uniform(0.85, 1.15, trace.volts.shape[1])
    return trace


@pytest.mark.parametrize(("share", "period_h"), [(0.002, 1.3), (0.003, 24), (0.015, 6)])
def test_ramp_and_creep_in_a_chamber_that_never_rests(share, period_h):
    assert kinds(swing(ramp(spaced(5, 300, 1 / 4), 30, 38, 0.06), share, period_h)) == [(0, "jump")]
    assert kinds(swing(ramp(spaced(5, 500, 1 / 2), 20, 200, 0.18), share, period_h)) == [(0, "drift")]


def test_ramp_that_the_end_or_an_open_cuts_short():
    assert kinds(ramp(Trace(3, 300), 18, 26, 0.08)) == [(0, "jump")]
    assert kinds(ramp(Trace(3, 300), 18, 22, 0.08).open(280, 0)) == [(0, "jump"), (0, "open")]


def test_led_that_sinks_to_nothing_over_hours_has_one_verdict():
    assert kinds(ramp(Trace(3, 500, 36), 10, 22, -0.97)) == [(0, "short")]


@pytest.mark.parametrize("unread_v", [0.0, np.nan])
@pytest.mark.parametrize("every", [2, 4])
def test_drift_of_leds_that_most_scans_miss(every, unread_v):
    trace = ramp(spaced(3, 800, 1 / 4), 20, 180, 0.15)
    trace.volts[np.arange(800) % every > 0] = unread_v
    assert kinds(trace) == [(0, "drift")]


def test_drift_in_weekly_readings():
    assert kinds(ramp(spaced(5, 24, 168), 0, 4000, 0.22)) == [(0, "drift")]


def test_open_that_shows_in_every_other_scan():
    trace = Trace(5, 120).read(20, slice(None), 0.0, 40).open(60, 0)
    for scan in range(41, 120, 2):
        trace.drop(scan, scans=1)
    assert kinds(trace) == [(0, "open")]


@pytest.mark.parametrize("fall", [0.14, 0.24])
def test_large_leds_that_get_their_current_back_have_not_opened(fall):
    trace = Trace(10, 200, 36)
    trace.volts[60:120] *= 1 - fall * np.repeat(np.linspace(0.8, 1.1, 5), 2)
    assert kinds(trace) == []


@pytest.mark.parametrize("count_v", [0.05, 0.1])
def test_one_count_of_a_coarse_meter_is_no_jump(count_v):
    trace = swing(Trace(10, 500, noise_v=3e-3), -0.004, 24).jump(400, 0, 0.4)
    trace.volts = np.round(trace.volts / count_v) * count_v
    assert trace.faults() == []


def test_noise_that_sets_in_is_no_jump():
    trace = Trace(20, 400)
    trace.volts[100:] += trace.rng.normal(0, 0.025, (300, 20))
    assert kinds(trace) == []


def test_contact_that_wanders_among_many_levels_has_jumped_once():
    for seed in range(3):
        trace = Trace(3, 400, seed=seed).step(40, 0, 0.6)
        trace.volts[40:, 0] += np.repeat(trace.rng.uniform(-0.15, 0.15, 36), 10)
        assert kinds(trace) == [(0, "jump")]


@pytest.mark.parametrize("every_h", [1 / 12, 6])
@pytest.mark.parametrize("channels", [1, 5])
@pytest.mark.parametrize(("action", "offset_v"), [("relearn", 0.9), ("relearn", -0.9), ("remount", 0.1)])
def test_planned_change_gives_no_verdict_and_hides_no_short(every_h, channels, action, offset_v):
    def found(trace):
        _, changes = run(trace, lambda detector, scan: scan == 50 and getattr(detector, action)())
        return [change.kind for change in changes]

    moved = slice(None) if action == "relearn" else 0
    assert found(spaced(channels, 120, every_h).step(50, moved, offset_v)) == []
    assert found(spaced(channels, 120, every_h).step(50, moved, offset_v).short(50, 0, 0.4)) == ["short"]


def test_lone_led_that_comes_alight_cold_has_jumped_only_if_it_stays_up():
    assert kinds(Trace(1, 250).read(40, 0, 0.0, 80).cool(80, 0.15, decay=40)) == []
    assert kinds(Trace(1, 250).read(40, 0, 0.0, 80).step(80, 0, 0.15)) == [(0, "jump")]


def test_a_read_out_loses_none_of_a_quick_drift():
    trace = ramp(spaced(5, 600, 1 / 6), 5, 95, 0.09)
    _, (change,) = run(trace, lambda detector, scan: scan == 180 and detector.remount(), drift=0.05)
    assert (change.kind, change.time_h) == ("drift", pytest.approx(55, abs=4))


def test_jump_of_a_shorted_led_to_near_its_former_level_is_no_healing():
    assert Trace(5).short(40, 0, 0.28).jump(100, 0, 2.3).faults() == []


@pytest.mark.parametrize(("current_a", "expected"), [(1.05, ["jump", "short"]), (0.0, ["open"])])
def test_the_measured_current_tells_a_short_beside_a_jump_from_an_open(current_a, expected):
    trace = Trace(2, 60).step(30, 0, 1.3).read(30, 1, 0.045 if current_a else 0.0)
    _, found = run(trace, currents=lambda scan: {"a": 1.05 if scan < 30 else current_a}, strings=["a", "a"])
    assert [change.kind for change in found] == expected


def test_two_leds_whose_own_chamber_cools_within_a_scan_or_two():
    trace = Trace(6).step(60, [4, 5], 0.35).step(60, 4, -0.063, 61).step(61, 4, -0.011, 62)
    assert trace.faults() == []


@pytest.mark.parametrize(
    ("kind", "unread", "current_a"), [("jump", [29], 0.65), ("short", [33, 34, 35], 0.0)]
)
def test_current_of_a_scan_without_readings_hides_no_failure(kind, unread, current_a):
    trace = Trace(3, 60).step(30, 0, 0.5) if kind == "jump" else Trace(3, 60).short(30, 0, 0.995)
    trace.drop(unread[0], scans=len(unread), reads_v=np.nan)
    _, found = run(
        trace, currents=lambda scan: {"a": current_a if scan in unread else 1.05}, strings=["a"] * 3
    )
    assert [change.kind for change in found] == [kind]


def test_at_a_steady_current_and_temperature_a_failing_led_is_no_peer():
    trace, found = Trace(3, 60).jump(30, 0, 0.53).short(30, 1, 0.995).jump(30, 2, 1.2), []
    detector = trace.detector(strings=["a"] * 3)
    for hours, volts in zip(trace.hours, trace.table(), strict=True):
        found += detector.feed(hours, volts, temperature_c=40, currents_a={"a": 1.05})
    assert [change.kind for change in found] == ["jump", "short", "jump"]


@pytest.mark.parametrize("action", ["relearn", "remount"])
@pytest.mark.parametrize("scan", [36, 37, 39])
def test_planned_change_excuses_no_jump_that_came_before_it(action, scan):
    trace = Trace(5, 80).jump(scan, 0, 0.1).step(40, slice(None), 0.05)
    _, found = run(trace, lambda detector, each: each == 40 and getattr(detector, action)())
    assert [(change.device, change.kind, change.time_h) for change in found] == [
        ("0", "jump", trace.hours[scan])
    ]


def test_two_jumps_in_a_gap_that_leave_doubt_are_both_named_at_rest():
    trace = Trace(scans=200).gap(60, 47).jump(60, 15, 0.58).jump(60, 16, 0.56)
    trace.step(60, [15, 16], -0.2, 61).step(61, [15, 16], -0.1, 62)
    assert trace.faults(late=60) == []
