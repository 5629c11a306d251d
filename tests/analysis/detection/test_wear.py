"""The fall from the starting voltage, and the soft failure."""

import numpy as np
import pytest

from tests.analysis.detection.traces import SCAN_H, Trace

CRITICAL_V = 7.4e-3
sizes = pytest.mark.parametrize("channels", [1, 5])


def wearing(channels, scans=1500, fall_v=1.2e-2):
    """Returns the trace, and the scan at which each LED passes the critical level."""
    trace = Trace(channels, scans)
    falls_v = fall_v * np.linspace(1, 0.8, channels)
    trace.volts += 1.5e-5 * trace.hours[:, None] - np.linspace(0, 1, scans)[:, None] * falls_v
    return trace, scans * CRITICAL_V / falls_v


def soft_scans(trace, **options):
    changes = trace.changes(critical_level_v=CRITICAL_V, **options)
    soft = sorted((c for c in changes if c.kind == "soft_failure"), key=lambda change: int(change.device))
    return trace.hours.searchsorted([change.time_h for change in soft])


@sizes
def test_raised_once_when_the_fall_passes_the_level(channels):
    trace, passes = wearing(channels)
    assert soft_scans(trace) == pytest.approx(passes, rel=0.06)
    change = trace.changes(critical_level_v=CRITICAL_V)[0]
    assert change.before_v - change.after_v == pytest.approx(CRITICAL_V, abs=7e-4)
    assert 0 < change.detected_h - change.time_h < 4
    assert trace.changes() == []


@sizes
@pytest.mark.parametrize(("scans", "every_h"), [(600, SCAN_H), (400, 3), (70, 24)])
def test_fast_wear_and_sparse_logs(channels, scans, every_h):
    trace, passes = wearing(channels, scans, 0.1 if every_h < 1 else 1.2e-2)
    trace.hours = np.arange(scans) * every_h
    assert soft_scans(trace) == pytest.approx(passes, rel=0.06, abs=30 if every_h < 1 else 4)


@sizes
def test_doors_spikes_and_a_warm_spell_neither_raise_nor_delay_it(channels):
    trace, passes = wearing(channels)
    trace.cool(0, 0.05).cool(300).spike(500, 0, -1.0).drop(520).cool(600, -0.02, hold=15)
    trace.cool(800, rise=2 * (channels == 1), hold=60)  # a lone LED that rises at once and stays has jumped
    assert soft_scans(trace) == pytest.approx(passes, rel=0.08)


@sizes
@pytest.mark.parametrize("given", [None, -5e-3])
@pytest.mark.parametrize("shape", ["daily", "step", "drift"])
def test_corrected_for_the_chambers_temperature(channels, given, shape):
    trace, passes = wearing(channels)
    scans = np.arange(1500)
    warmer_k = {
        "daily": 1.5 * np.sin(2 * np.pi * scans / 288),
        "step": 2.0 * (scans > 300),
        "drift": np.clip((scans - 200) / 100, 0, 2),
    }[shape]
    trace.volts -= 5e-3 * warmer_k[:, None]
    trace.celsius = 90 + warmer_k + trace.rng.normal(0, 0.03, 1500)
    assert soft_scans(trace, temperature_coefficient_v_per_k=given) == pytest.approx(passes, rel=0.12)


def test_a_step_of_all_leds_is_not_wear_but_a_step_of_one_is():
    assert len(soft_scans(Trace(5, 300).step(100, slice(None), -0.03))) == 0
    assert soft_scans(Trace(5, 300).step(100, 0, -0.03)) == pytest.approx([100], abs=6)
    assert soft_scans(Trace(1, 300).step(100, 0, -0.03)) == pytest.approx([100], abs=25)


@sizes
def test_wear_goes_on_through_a_gap(channels):
    trace, passes = wearing(channels)
    trace.volts, trace.hours = (
        np.delete(each, np.s_[200:700], axis=0) for each in (trace.volts, trace.hours)
    )
    trace.hours[200:] += 72
    assert soft_scans(trace) + 500 == pytest.approx(passes, rel=0.06)


@pytest.mark.parametrize("channels", [5, 20])
@pytest.mark.parametrize("fall_v", [0.01, 0.3])
def test_neighbours_that_lose_current_have_not_worn(channels, fall_v):
    trace = Trace(channels, 300).jump(100, 0).step(100, [1, 2, 3, 4], -fall_v)
    assert trace.faults(critical_level_v=CRITICAL_V) == []


def test_a_short_is_not_a_soft_failure_too():
    assert Trace(5, 300).short(100, 0).faults(critical_level_v=CRITICAL_V) == []


def test_passage_that_a_jump_or_the_end_cuts_short_still_counts():
    trace, passes = wearing(1)
    trace.volts, trace.hours = trace.volts[:990], trace.hours[:990]
    assert soft_scans(trace) == pytest.approx(passes, rel=0.06)
    changes = trace.jump(980, 0).changes(critical_level_v=CRITICAL_V)
    assert [change.kind for change in changes] == ["soft_failure", "jump"]


def test_wear_is_carried_through_a_planned_change_and_a_new_level():
    trace, passes = wearing(5)
    trace.step(400, slice(None), 0.2)
    detector, found = trace.detector(critical_level_v=0.1), []
    for scan, volts in enumerate(trace.table()):
        if scan == 400:
            detector.relearn()
            detector.retune(critical_level_v=CRITICAL_V)
        if scan == 1400:
            detector.retune(critical_level_v=CRITICAL_V / 2)
        found += detector.feed(trace.hours[scan], volts)
    assert [change.time_h for change in found] == pytest.approx(passes * SCAN_H, rel=0.08)
    assert detector.wear_v() == pytest.approx(1.2e-2 * np.linspace(1, 0.8, 5), abs=1e-3)


@pytest.mark.parametrize("phase", range(6))
def test_wear_does_not_step_when_the_coefficient_is_learnt(phase):
    trace = Trace(5, 240, noise_v=1e-5)
    warmer_k = 0.07 * np.sin(1.46 * np.arange(240) + phase)
    trace.volts += (-5e-3 * warmer_k - 3.5e-4 * np.sin(1.4 * np.arange(240)))[:, None]
    detector, wears_v = trace.detector(), []
    for hours, volts, celsius in zip(trace.hours, trace.table(), 90 + warmer_k, strict=True):
        detector.feed(hours, volts, temperature_c=celsius)
        wears_v.append(detector.wear_v())
    errors_v = np.array(wears_v, float).mean(axis=1) - 1.5e-5 * (trace.hours - 0.5)
    assert errors_v[12:].reshape(-1, 12).mean(axis=1) == pytest.approx(0, abs=2e-5)
    assert np.ptp(errors_v[12:]) < 1e-4  # the ripple is corrected from the first reading on
