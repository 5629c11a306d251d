"""Gradual changes, the wiring and the current, planned changes, and whole logs of other labs."""

from pathlib import Path

import numpy as np
import pytest

from analysis.detection import Detector
from benchmarks.detection_labs import SITUATIONS, Lab
from benchmarks.detection_situations import outcomes
from tests.analysis.detection.traces import Trace

CASES = Path(__file__).parents[4] / "shared" / "cases" / "detector"


def creeping(channels, share, which=0):
    """Return 300 h of hourly scans, over which some LEDs move by a share of their start."""
    trace = Trace(channels, 300)
    trace.hours = np.arange(300.0)
    trace.volts[:, np.atleast_1d(np.arange(channels)[which])] *= 1 + np.linspace(0, share, 300)[:, None]
    return trace


def run(trace, act=lambda detector, scan: None, currents=lambda scan: None, **options):
    detector, found = trace.detector(**options), []
    for scan, volts in enumerate(trace.table()):
        act(detector, scan)
        found += detector.feed(trace.hours[scan], volts, currents_a=currents(scan))
    return detector, found + detector.finish()


@pytest.mark.parametrize("channels", [1, 5])
@pytest.mark.parametrize("share", [0.15, -0.15])
def test_drift_is_raised_once_when_it_passes_its_share(channels, share):
    (change,) = creeping(channels, share).changes()
    assert (change.device, change.kind) == ("0", "drift")
    assert change.time_h == pytest.approx(200, abs=20)
    assert change.shift == pytest.approx(np.sign(share) * 0.1, abs=0.02)
    assert creeping(channels, share).changes(drift=0.2) == []


def test_a_lot_that_ages_alike_drifts_too():
    assert [change.kind for change in creeping(5, 0.15, slice(None)).changes()] == ["drift"] * 5


def test_steps_are_no_drift_but_a_jump_tells_its_whole_shift():
    (change,) = creeping(5, 0.08).jump(150, 0, 0.7).changes()
    assert (change.kind, change.shift) == ("jump", pytest.approx(0.04 + 0.7 / 8.7, abs=0.01))


def test_creep_through_a_gap_is_no_jump():
    trace = creeping(5, 0.08)
    trace.volts, trace.hours = (
        np.delete(each, np.s_[150:230], axis=0) for each in (trace.volts, trace.hours)
    )
    assert trace.changes() == []


@pytest.mark.parametrize(("action", "offsets_v"), [("relearn", [0.6] * 3), ("remount", [0.09, -0.06, 0.0])])
def test_drift_carries_on_through_a_planned_change(action, offsets_v):
    trace = creeping(3, 0.15).step(100, slice(None), np.array(offsets_v))
    _, found = run(trace, lambda detector, scan: scan == 100 and getattr(detector, action)())
    assert [(change.kind, change.time_h) for change in found] == [("drift", pytest.approx(215, abs=35))]


def test_remounting_hides_a_small_offset_but_no_failure():
    trace = (
        Trace(5, 200)
        .step(100, 0, 0.09)
        .step(100, 1, -0.03)
        .jump(100, 2, 0.5)
        .short(100, 3)
        .jump(160, 0, 0.06)
    )
    detector, found = run(
        trace, lambda detector, scan: scan == 100 and detector.remount(), critical_level_v=5e-3
    )
    assert [(int(change.device), change.kind) for change in found] == [event[:2] for event in trace.events]
    assert detector.wear_v()[1] == pytest.approx(0, abs=1e-3)


def test_measured_current_explains_the_rise_of_a_lone_led():
    trace = Trace(1).step(60, 0, 0.2)
    assert len(run(trace, currents=lambda scan: {"a": 0.7}, strings=["a"])[1]) == 1
    assert run(trace, currents=lambda scan: {"a": 0.7 if scan < 60 else 0.9}, strings=["a"])[1] == []


def test_wiring_tells_three_jumps_from_a_string_with_more_current():
    trace = Trace(10).step(60, [0, 1, 5], 0.4)
    assert trace.changes() == []
    assert len(trace.changes(strings=list("aaaaabbbbb"))) == 3
    assert Trace(10).step(60, slice(5), 0.4).changes(strings=list("aaaaabbbbb")) == []


@pytest.mark.parametrize("situation", SITUATIONS)
def test_other_labs_logs(situation):
    found = outcomes(Lab(situation, 2, scans=500).run())
    # In that log one LED ramps while its chamber cools, which the manual lists among the limits.
    known = [("missed", "ramp", 10, 112)] if situation == "two chambers" else []
    assert [each for each in found if each[0] != "found"] == known


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rise_over_hours", [("4", "jump", 25)]),
        ("rise_over_weeks", [("7", "drift", 263)]),
        ("leak_over_days", [("3", "drift", 152)]),
        ("flicker_after_jump", [("5", "jump", 25)]),
        ("free_running_logger", []),
        ("cold_weekend", []),
        ("two_chambers", []),
    ],
)
def test_known_cases(name, expected):
    if not CASES.is_dir():
        pytest.skip("the shared cases are absent")
    rows = np.loadtxt(CASES / f"{name}.csv", delimiter=",", skiprows=1)
    detector = Detector([str(column) for column in range(1, rows.shape[1])])
    found = [change for row in rows for change in detector.feed(row[0] / 60, row[1:])] + detector.finish()
    assert [(c.device, c.kind, pytest.approx(c.time_h, abs=1.5)) for c in found] == expected


@pytest.mark.parametrize(
    "situation", ["coarse meter", "current changed"], ids=["a creep by counts", "a low first reading"]
)
def test_counts_of_a_meter_and_a_level_of_few_readings_make_no_jump(situation):
    assert {outcome[0] for outcome in outcomes(Lab(situation, 54006).run())} == {"found"}


@pytest.mark.parametrize(
    ("situation", "seed"),
    [("power cuts", 70014), ("chamber stops", 70010), ("one to three LEDs", 84006), ("doors", 92005)],
)
def test_led_that_lags_behind_a_quick_change_of_temperature_has_not_jumped(situation, seed):
    assert {outcome[0] for outcome in outcomes(Lab(situation, seed).run())} <= {"found"}


def test_drift_is_found_while_the_led_with_the_most_exposure_stands_dark():
    trace, found = creeping(3, 0.15).read(5, 2, np.nan), []
    detector = trace.detector()
    for hours, volts in zip(trace.hours, trace.table(), strict=True):
        found += detector.feed([hours, hours, 1000 + min(hours, 5)], volts)
    assert [(change.kind, change.time_h) for change in found] == [("drift", pytest.approx(200, abs=20))]
