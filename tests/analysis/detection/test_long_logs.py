"""Sparse logs, and chambers that stop or are opened while the LEDs wear."""

import numpy as np
import pytest
from scipy.signal import lfilter

from analysis import DataError
from analysis.detection import Detector
from benchmarks.detection_labs import Lab
from benchmarks.detection_situations import outcomes

READ_OUTS_H = np.array([0, 24, 48, 96, 168, 250, 336, 500, 668, 750, 1000, 1250, 1500, 1750, 2000.0])


def steady(hours, level_v=8.7, count=6, noise=5e-5, seed=0):
    rng = np.random.default_rng(seed)
    return level_v * rng.normal(1, 0.01, count) * rng.normal(1, noise, (len(hours), count))


def play(hours, volts, celsius=None, **options):
    detector, found = Detector([str(n) for n in range(volts.shape[1])], **options), []
    for row, time_h in enumerate(hours):
        found += detector.feed(time_h, volts[row], temperature_c=None if celsius is None else celsius[row])
    return detector, found + detector.finish()


def lagged(kelvin, kept):
    return lfilter([1 - kept], [1, -kept], kelvin)


@pytest.mark.parametrize("hours", [np.arange(0, 1001, 48.0), np.arange(0, 6001, 168.0), READ_OUTS_H])
@pytest.mark.parametrize("level_v", [3, 36])
@pytest.mark.parametrize("share", [0.15, -0.2])
def test_a_creep_in_a_sparse_log_is_a_drift_and_no_step(hours, level_v, share):
    volts = steady(hours, level_v)
    volts[:, 0] *= 1 + share * hours / hours[-1]
    (change,) = play(hours, volts)[1]
    assert (change.device, change.kind) == ("0", "drift")
    assert 0.1 <= abs(share) * change.time_h / hours[-1] <= 0.13


@pytest.mark.parametrize(("factor", "kind"), [(1.05, "jump"), (2 / 3, "short")])
def test_a_step_in_a_sparse_creep_is_still_a_step(factor, kind):
    hours = np.arange(0, 2000, 48.0)
    volts = steady(hours)
    volts[:, 0] *= 1 + 0.08 * hours / 2000
    volts[20:, 0] *= factor
    assert [(each.kind, each.time_h) for each in play(hours, volts)[1]] == [(kind, hours[20])]


@pytest.mark.parametrize("stopped_h", [4, 16, 48])
@pytest.mark.parametrize("v_per_k", [None, -5e-3])
def test_a_stop_of_the_chamber_leaves_the_wear_as_it_was(stopped_h, v_per_k):
    hours = np.arange(0, 130, 0.25)
    warmer_k = lagged(-60.0 * ((hours > 40) & (hours < 40 + stopped_h)), 0.78)
    volts = steady(hours, count=12, noise=2e-5) - 0.002 * hours[:, None] / 130
    volts -= 5e-3 * np.random.default_rng(1).normal(1, 0.05, 12) * warmer_k[:, None]
    detector, found = play(
        hours, volts, 85 + warmer_k, critical_level_v=7.4e-3, temperature_coefficient_v_per_k=v_per_k
    )
    assert found == []
    assert detector.wear_v() == pytest.approx([0.002] * 12, abs=8e-4)


def test_wear_goes_on_after_a_new_set_point_that_nobody_announced():
    hours = np.arange(0, 500, 0.5)
    warmer_k = lagged(20.0 * (hours > 50), 0.3)
    volts = steady(hours, noise=2e-5) - 5e-3 * np.linspace(0.9, 1.1, 6) * warmer_k[:, None]
    volts[:, 0] -= 1e-4 * np.maximum(hours - 250, 0)
    (change,) = play(hours, volts, 85 + warmer_k, critical_level_v=7.4e-3)[1]
    assert (change.device, change.kind) == ("0", "soft_failure")
    assert change.time_h == pytest.approx(324, abs=5)


def test_a_daily_door_does_not_put_a_soft_failure_off():
    hours = np.arange(0, 500, 0.25)
    volts = steady(hours, noise=2e-5) + 0.075 * lagged(hours % 24 > 23.4, 0.19)[:, None]
    volts[:, 0] -= 3e-5 * hours
    (change,) = play(hours, volts, critical_level_v=7.4e-3)[1]
    assert change.time_h == pytest.approx(7.4e-3 / 3e-5, abs=15)


@pytest.mark.parametrize(
    ("situation", "seed"),
    [
        pytest.param("sparse read-outs", 93006, id="a spike in the second reading"),
        pytest.param("doors", 96012, id="noise that is not yet learnt"),
        pytest.param("two chambers", 93012, id="its only company shorts"),
        pytest.param("mixed parts", 97001, id="it warms up before its peers"),
    ],
)
def test_no_healthy_led_is_blamed(situation, seed):
    assert "healthy blamed" not in {outcome[0] for outcome in outcomes(Lab(situation, seed).run())}


def test_text_is_no_voltage():
    with pytest.raises(DataError, match="voltages must be numbers"):
        Detector(["a", "b"]).feed(0, ["x", 1])


def test_with_the_wiring_two_leds_that_ramp_alike_are_told_from_a_chamber():
    hours = np.arange(0, 60, 1 / 6)
    volts = steady(hours)
    volts[:, :2] += 0.4 * np.clip((hours - 20) / 5, 0, 1)[:, None]
    found = play(hours, volts, strings=list("aaabbb"))[1]
    assert [(each.device, each.kind) for each in found] == [("0", "jump"), ("1", "jump")]
    assert play(hours, volts, strings=list("aabbbb"))[1] == []


def test_a_mate_that_jumped_before_its_level_was_learnt_hides_no_later_jump():
    hours = np.arange(20) / 60
    volts = steady(hours)
    volts[1:, 4] += 0.46
    volts[4:, 5] += 0.27
    assert [(each.device, each.kind) for each in play(hours, volts, strings=list("aaabbb"))[1]] == [
        ("5", "jump")
    ]
