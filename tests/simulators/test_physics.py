"""The LEDs against the figures of La et al. (2026) and Hoang et al. (2022), and the chamber around them."""

import numpy as np
import pytest
from scipy import stats

from simulators._led import Led, LedType
from simulators._settings import resolve
from tests.simulators.lab import HOUR, Lab

SHORT = {"life_scale": 20 * HOUR, "short_share": 0}


@pytest.fixture(scope="module")
def runs():
    """The fates of 100 runs of twenty LEDs."""
    kind = LedType(8.7, 1.05, resolve({}))
    return [[Led(kind, seed, channel) for channel in range(1001, 1021)] for seed in range(100)]


def days(led, kind):
    return [day for day, event, _ in led.fate if event == kind]


def test_leds_open_at_the_papers_weibull_times_and_a_run_takes_some_130_days(runs):
    lives_d = np.array([[days(led, "open")[0] for led in run] for run in runs])
    assert stats.kstest(24 * lives_d.ravel(), stats.weibull_min(9.6, scale=2834).cdf).pvalue > 0.01
    assert 128 < np.median(lives_d.max(axis=1)) < 136


def test_the_first_jump_comes_around_day_70_at_a_fall_of_9_5_mv(runs):
    jumped = [(led, days(led, "jump")[0]) for run in runs for led in run if days(led, "jump")]
    falls_mv = [1000 * led.wear_v(day) for led, day in jumped]
    assert len(jumped) > 0.95 * 2000
    assert np.median([day for _, day in jumped]) == pytest.approx(70, abs=4)
    assert (np.mean(falls_mv), np.std(falls_mv)) == pytest.approx((9.5, 0.97), abs=0.07)


def test_the_voltage_falls_on_the_papers_time_scale(runs):
    early, late = (np.mean([run[0].wear_v(day) for run in runs]) for day in (5, 50))
    assert np.log10(late / early) == pytest.approx(0.7972, abs=0.03)


def test_a_life_on_the_wire_starts_below_8_7_v_jumps_above_9_v_and_ends_open():
    lab, scans = Lab(SHORT | {"second_jump_share": 1}, channels=(1001,)).prepare(), []
    while not lab.string()["dark"]:
        lab.cycle(during=lambda: scans.extend(lab.daq.numbers("READ? (@1001)")))
    lab.cycle(during=lambda: scans.extend(lab.daq.numbers("READ? (@1001)")))
    first, second, opened = lab.device(1001)["events"]
    assert [event["kind"] for event in (first, second, opened)] == ["jump", "jump", "open"]
    jump = int(np.argmax(np.array(scans) > 9))
    assert 8.65 <= scans[0] <= 8.70
    assert scans[0] - scans[jump - 1] == pytest.approx(first["wear_v"], abs=2e-4)
    assert jump / 60 == pytest.approx(first["exposure_h"], abs=1 / 60)
    assert (11 < max(volts for volts in scans if volts < 20) < 11.6, scans[-1]) == (True, 50)
    # At the reference stress, exposure is age, shrunk as the life scale is.
    assert opened["exposure_h"] == pytest.approx(opened["age_d"] * 24 * 20 / 2834, rel=0.005)


def age_after_an_hour(temperature_c=90, current_a=1.05, cycled=True):
    lab = Lab().prepare(temperature_c, current_a)
    if cycled:
        lab.cycle(60)
    else:
        lab.light().t += HOUR - 60
    return lab.string()["age_d"] * 24


def test_heat_current_and_cycling_each_age_an_led_faster():
    assert age_after_an_hour() == pytest.approx(1, rel=0.005)
    arrhenius = np.exp(0.55 / 8.617333e-5 * (1 / 363.15 - 1 / 333.15))
    assert age_after_an_hour(60) == pytest.approx(arrhenius, rel=0.01)
    assert age_after_an_hour(current_a=0.7) == pytest.approx((0.7 / 1.05) ** 0.5, rel=0.005)
    assert age_after_an_hour(cycled=False) < 0.95


def test_the_junction_warms_up_after_an_edge_and_follows_the_air_at_5_mv_a_kelvin():
    lab = Lab().prepare()
    lab.psu.send("OUTP ON")
    cold = lab.volts()[0]
    lab.t += 30
    warm = lab.volts()[0]
    assert cold - warm == pytest.approx(15 * 0.005, abs=0.002)
    assert lab.prepare(80).volts()[0] - warm == pytest.approx(0.050, abs=0.0005)


def test_all_channels_share_a_ripple_of_0_35_mv_over_their_own_noise():
    lab, scans = Lab({"chamber_ripple": 0.07, "noise": 6e-5, "wear_rate": 0}).prepare().light(), []
    for _ in range(400):
        lab.t += 37
        scans.append(lab.volts())
    scans_mv = 1000 * (scans - np.mean(scans, axis=0))
    shared_mv = scans_mv.mean(axis=1)
    assert np.ptp(shared_mv) / 2 == pytest.approx(0.35, abs=0.08)
    assert np.std(scans_mv - shared_mv[:, None]) == pytest.approx(0.06, abs=0.02)


def test_the_chamber_ramps_then_lags_and_cools_when_stopped():
    lab = Lab()
    lab.oven.ask("11001¶1¶1¶90"), lab.oven.ask("14001¶1¶1¶1")
    assert [lab.air() for lab.t in (600, 1220 + 120, 2 * HOUR)] == pytest.approx(
        [53, 90 - 6 / np.e, 90], abs=0.01
    )
    lab.fault("chamber_stop", "oven")
    lab.t += HOUR
    assert lab.air() == pytest.approx(23 + 67 / np.e, abs=0.01)


def test_a_short_lowers_one_voltage_and_leaves_the_current():
    lab = Lab().prepare().light()
    before = lab.volts()
    lab.fault("short", "1001"), lab.fault("short", "1002", value=3)
    assert np.divide(lab.volts(), before) == pytest.approx([2 / 3, 0, 1, 1, 1], abs=0.01)
    assert lab.psu.numbers("MEAS:CURR?;:STAT:QUES:COND?") == [1.05, 1]


def test_an_open_led_darkens_its_string_which_ages_no_more_until_it_is_bridged():
    lab = Lab({"bridge_delay": HOUR}).prepare()
    lab.cycle(10)
    lab.fault("open", "1002")
    before = lab.device(1001)
    assert lab.light().volts() == [0, 50, 0, 0, 0]
    lab.t += 2 * HOUR  # nobody reaches into a live chamber
    lab.psu.send("OUTP OFF")
    lab.t += HOUR - 1
    assert (lab.bench.bridged(), lab.device(1001)) == ([], before)
    lab.t += 2
    assert lab.bench.bridged() == [1002]
    assert [round(volts) for volts in lab.light().volts()] == [9, 0, 9, 9, 9]
    assert lab.device(1002)["exposure_h"] == before["exposure_h"] < lab.device(1001)["exposure_h"]
