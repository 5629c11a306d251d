"""Saving and restoring, the operator's corrections, and bad input."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import DataError
from analysis.detection import Detector
from tests.analysis.detection.traces import SCAN_H, Trace

SAVED = Path(__file__).with_name("state_format_1.json")


def eventful(channels):
    trace = Trace(channels, 200).cool(20).jump(50, 0, 2.4).drop(60).short(90, 0).open(120, 0, bridged=140)
    trace.volts[:, -1] -= np.linspace(0, 0.02, 200)
    trace.celsius = 90 + 0.07 * np.sin(1.4 * np.arange(200))
    return trace.step(50, trace.neighbours(0), -0.3, 90)


def restarted(detector):
    return Detector.restore(json.loads(json.dumps(detector.state(), allow_nan=False)))


def feed(detector, trace, start=0, stop=None):
    rows = list(zip(trace.hours, trace.table(), strict=True))[start:stop]
    return [change for hours, volts in rows for change in detector.feed(hours, volts)]


@pytest.mark.parametrize("channels", [1, 7])
def test_restart_after_every_scan_changes_nothing(channels):
    trace = eventful(channels)
    detector, found = trace.detector(critical_level_v=3e-3), []
    for hours, volts, celsius in zip(trace.hours, trace.table(), trace.celsius, strict=True):
        found += detector.feed(hours, volts, temperature_c=celsius)
        detector = restarted(detector)
    found += detector.finish()
    assert found == trace.changes(critical_level_v=3e-3)
    assert [change.kind for change in found if change.device == "0"] == ["jump", "short", "open"]
    assert channels == 1 or "soft_failure" in [change.kind for change in found]


def test_state_of_format_1_is_still_read():
    """The file was saved after scan 121, two scans into an open. It is never to be written again."""
    detector = Detector.restore(json.loads(SAVED.read_text(encoding="utf-8")))
    assert detector.level_v("5") == pytest.approx(eventful(7).volts[121, 5], abs=2e-3)
    (change,) = feed(detector, eventful(7), 122)
    assert (change.device, change.kind, change.time_h) == ("0", "open", pytest.approx(120 * SCAN_H))


def test_state_of_format_1_keeps_its_starts_wear_and_verdicts():
    detector, trace = Detector.restore(json.loads(SAVED.read_text(encoding="utf-8"))), eventful(7)
    trace.volts[:, 6] += np.maximum(np.linspace(0, 0.02, 200) - 0.012, 0)  # its wear stops at 12 mV
    changes = feed(detector, trace, 122) + detector.finish()
    assert [change.kind for change in changes] == ["open"]  # the soft failure of "6" is not raised again
    assert detector.wear_v()[1:] == pytest.approx([0, 0, 0, 0, 0, 0.012], abs=1.2e-3)


def test_state_of_another_format_or_a_damaged_one_is_refused():
    state = Detector(["a"]).state()
    with pytest.raises(DataError, match="format 3"):
        Detector.restore(state | {"format": 3})
    for damage in ({"format": 1}, {"jumps": 3}, {"leds": state["leds"] | {"start_v": "<f8 1 AAAA"}}):
        with pytest.raises(DataError, match="damaged"):
            Detector.restore(state | damage)


def test_memory_does_not_grow():
    trace = Trace(5, 2000).read(30, slice(None), 9.9e37, 750)
    for scan in range(800, 2000, 50):
        trace.cool(scan).spike(scan + 9, 0, 1.0)
    detector, sizes = trace.detector(critical_level_v=3e-3), []
    for scan in range(0, 2000, 250):
        feed(detector, trace, scan, scan + 250)
        sizes.append(len(json.dumps(detector.state())))
    assert max(sizes) < 9000
    assert sizes[-1] < 1.2 * sizes[4]


def test_retired_led_gets_no_verdict_until_it_is_reinstated():
    trace = Trace(5).step(30, 0, 0.4).jump(100, 0)
    detector = trace.detector()
    feed(detector, trace, 0, 20)
    detector.retire("0")
    assert feed(detector, trace, 20, 60) == []
    assert detector.level_v("0") is None
    detector.reinstate("0")
    assert [(change.kind, change.time_h) for change in feed(detector, trace, 60)] == [
        ("jump", trace.hours[100])
    ]


@pytest.mark.parametrize("channels", [1, 5])
@pytest.mark.parametrize(
    ("kind", "reads_v", "until"), [("open", 50, 50), ("short", 0.04, 50), ("short", 5.8, None)]
)
def test_overruled_verdict_is_not_raised_again_but_a_new_one_is(channels, kind, reads_v, until):
    trace = Trace(channels).read(30, 0, reads_v, until).read(120, 0, 50.0)
    detector = trace.detector()
    assert [change.kind for change in feed(detector, trace, 0, 50)] == [kind]
    detector.reinstate("0")
    detector = restarted(detector)
    assert feed(detector, trace, 50, 120) == []
    assert detector.wear_v()[0] == pytest.approx(0, abs=1e-3)
    assert [change.kind for change in feed(detector, trace, 120)] == ["open"]


def test_each_led_has_its_own_exposure_and_starved_ones_are_blameless():
    trace, found = Trace(2).jump(60, 0).step(90, 1, -1.5, 120), []
    detector = trace.detector()
    for scan, volts in enumerate(trace.table()):
        found += detector.feed([scan + 500, scan], volts.tolist(), starved=[False, 90 <= scan < 120])
    assert [(change.device, change.time_h, change.detected_h) for change in found] == [("0", 560, 564)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Detector([]), "at least one device"),
        (lambda: Detector(["a", "a"]), "a name of its own"),
        (lambda: Detector(["a"], jump_v=0), "jump must be above 0 V"),
        (lambda: Detector(["a"], critical_level_v=np.nan), "critical level must be above 0 V"),
        (lambda: Detector(["a"], temperature_coefficient_v_per_k=np.inf), "must be a number"),
        (lambda: Detector(["a"], drift=-0.1), "drift must be a share above 0"),
        (lambda: Detector(["a"], strings=["x", "y"]), "2 strings for 1 devices"),
        (lambda: Detector(["a"]).feed(0, [1, 2]), "2 voltages for 1 devices"),
        (lambda: Detector(["a"]).feed([0, 0], [1]), "2 times for 1 devices"),
        (lambda: Detector(["a"]).feed(np.nan, [1]), "time must be a number"),
        (lambda: Detector(["a"]).reinstate("b"), "no device 'b'"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(DataError, match=words):
        call()


readings = st.sampled_from([8.7, 8.7, 8.76, 9.1, 11.3, 5.8, 0.04, 0.0, 50.0, -8.7, np.nan, np.inf, -9.9e37])


@given(st.integers(1, 5), st.lists(st.tuples(st.lists(readings, min_size=5, max_size=5), st.integers(1, 7))))
def test_any_readings_give_verdicts_and_a_state_that_json_can_hold(channels, spells):
    detector, found = Detector(list("abcde"[:channels]), critical_level_v=1e-3), []
    rows = [volts[:channels] for volts, scans in spells for _ in range(scans)]
    for scan, volts in enumerate(rows):
        found += detector.feed(scan, volts)
    assert restarted(detector).state() == detector.state()
    for change in found + detector.finish():
        assert 0 <= change.time_h <= change.detected_h < len(rows)
        json.dumps([change.before_v, change.after_v, change.evidence], allow_nan=False)
