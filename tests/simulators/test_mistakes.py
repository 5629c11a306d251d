"""Miswired benches, drifting and remounted LEDs, and condensation."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from simulators import Bench, InstrumentSpec, StringSpec
from tests.simulators.lab import HOUR, QUIET, Lab, spec

WEARLESS = {"wear_rate": 0, "wear_diffusion": 0}


def two_strings(**settings):
    """With only the first supply on: the volts at two LEDs of its string and at one, a 3 V part, of the next."""
    lab = Lab()
    one = spec(QUIET | settings, channels=(1001, 1002))
    wired = replace(
        one,
        instruments=[*one.instruments, InstrumentSpec("next", "keysight-e3634a")],
        strings=[*one.strings, StringSpec("next", "oven", (1003,), 1.05, 30, 30, typical_voltage_v=3.0)],
    )
    lab.bench = Bench(wired, lambda: lab.t, 1)
    lab.reconnect()
    return lab.prepare().light().daq.numbers("READ? (@1001:1003)")


@pytest.mark.parametrize(
    ("mistake", "volts"),
    [
        ({}, [8.7, 8.7, 0]),
        ({"swapped_supplies": 1}, [0, 0, 3]),
        ({"swapped_leads": 1002}, [8.7, 0, 8.7]),
        ({"reversed_lead": 1002}, [8.7, -8.7, 0]),
        ({"reversed_string": 1}, [-25, -25, 0]),
        ({"broken_lead": 1002}, [8.7, 0, 0]),
        ({"wrong_part": 1001}, [5.8, 8.7, 0]),
        ({"slow_channel": 1001, "slow_channel_lag": 60}, [5.5, 8.7, 0]),
    ],
)
def test_each_mistake_in_the_wiring_shows_at_its_channels(mistake, volts):
    assert two_strings(**mistake) == pytest.approx(volts, abs=0.07)


def test_a_noisy_channel_and_a_probe_that_is_off():
    lab = Lab({"noisy_channel": 1002, "probe_error": -3}).prepare().light()
    scans = []
    lab.cycle(20, lambda: scans.append(lab.volts()))
    assert [max(volts) - min(volts) > 0.02 for volts in zip(*scans, strict=True)] == [0, 1, 0, 0, 0]
    assert lab.daq.numbers("MEAS:TEMP? FRTD,85,(@1031)") == [87]


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [({"broken_lead": 1031}, "no LED on channel 1031"), ({"swapped_supplies": 1}, "with 1 string")],
)
def test_a_mistake_that_cannot_be_made_is_refused(mistake, complaint):
    with pytest.raises(ValueError, match=complaint):
        Lab(mistake)


@pytest.mark.parametrize("size_v", [1.3, -1.74])
def test_a_drift_fault_moves_the_led_and_its_supply_evenly_and_is_booked_at_a_tenth(size_v):
    lab = Lab(WEARLESS).prepare().light()
    began, before, supply_v = lab.t, lab.volts(), lab.psu.numbers("MEAS:VOLT?")[0]
    lab.fault("drift", "1002", value=size_v, duration_s=10 * HOUR)
    for hours, share in ((2.5, 0.25), (12, 1)):
        lab.t = began + hours * HOUR
        moved = [now - then for now, then in zip(lab.volts(), before, strict=True)]
        assert moved == pytest.approx([0, share * size_v, 0, 0, 0], abs=1e-3)
        assert lab.psu.numbers("MEAS:VOLT?")[0] - supply_v == pytest.approx(share * size_v, abs=0.01)
    [event] = lab.device(1002)["events"]
    assert event["kind"] == "drift"
    assert (event["time_s"] - began) / HOUR == pytest.approx(10 * 0.8675 / abs(size_v), abs=0.05)


def test_leds_drift_both_ways_with_age():
    lab = Lab(WEARLESS | {"drift_share": 1, "short_share": 0}, seed=2).prepare().light()
    before = lab.volts()
    lab.t += 1000 * HOUR
    moved = [now - then for now, then in zip(lab.volts(), before, strict=True)]
    assert moved == pytest.approx([lab.device(1001 + n)["drift_v"] for n in range(5)], abs=1e-3)
    assert min(moved) < -0.2 < 0.2 < max(moved)


def test_the_books_measure_a_drift_against_the_voltage_under_test():
    drifting = {"drift_share": 1, "drift_size": 0.5, "drift_up_share": 0, "short_share": 0}
    lab = Lab(WEARLESS | drifting, seed=2, current_a=0.35).prepare(current_a=0.35).light()
    before = lab.volts()
    lab.t += 100_000 * HOUR
    for channel, start_v in enumerate(before, 1001):
        [drift] = [event for event in lab.device(channel)["events"] if event["kind"] == "drift"]
        assert abs(drift["size"]) == pytest.approx(0.1 * start_v, rel=0.035)


def test_remounted_leds_come_back_with_a_small_offset_and_age_no_more_while_out():
    lab = Lab().prepare().light()
    before = lab.volts()
    lab.psu.send("OUTP OFF")
    lab.bench.take_out()
    age_d = lab.device(1001)["age_d"]
    assert (lab.light().volts(), lab.psu.numbers("MEAS:CURR?")) == ([0] * 5, [0])
    lab.psu.send("OUTP OFF")
    assert (lab.string()["energised_while_out"], lab.device(1001)["age_d"]) == (1, age_d)
    lab.bench.remount(["psu"])
    moved = [now - then for now, then in zip(lab.light().volts(), before, strict=True)]
    assert moved == pytest.approx([lab.device(1001 + n)["offset_v"] for n in range(5)], abs=1e-4)
    assert 1e-3 < max(map(abs, moved)) < 0.015


WARM, COOL, WET, DRY = "11001¶1¶1¶85", "11001¶1¶1¶25", "14001¶1¶2¶1", "14001¶1¶2¶0"


@pytest.mark.parametrize(
    ("steps", "condenses"),
    [
        ([[WARM], [WET], [DRY], [COOL]], False),
        ([[WARM], [COOL]], False),
        ([[WARM, WET]], True),
        ([[WARM], [WET], [COOL]], True),
    ],
)
def test_water_condenses_unless_the_air_is_warmed_first_and_dried_first(steps, condenses):
    lab = Lab()
    for lines in [["11001¶1¶2¶85", "14001¶1¶1¶1"], *steps]:
        assert {lab.oven.ask(line) for line in lines} == {"1"}
        lab.t += 1800
    assert (lab.bench.truth()["chambers"]["oven"]["condensation_s"] > 0) == condenses


def test_a_simserv_request_may_begin_with_the_separator():
    oven = Lab().oven
    assert (oven.ask("¶11001¶1¶1¶40"), oven.ask("¶11002¶1¶1")) == ("1", "1¶40")
    assert oven.ask("¶").startswith("READ failed")


@pytest.mark.parametrize("chamber", ["votsch-ascii", "votsch-simserv"])
@pytest.mark.parametrize("more_values", [0, 2, 9])
def test_an_ascii_write_with_another_number_of_values_is_wholly_obeyed(chamber, more_values):
    lab = Lab(chamber=chamber)
    assert lab.oven.ask(f"$00E 0035.0 {'0000.0 ' * more_values}0101000000000000") == "0"
    state = lab.bench.truth()["chambers"]["oven"]
    assert (state["setpoint_c"], state["running"]) == (35, True)


def test_a_bench_that_the_first_release_saved_carries_on():
    saved = json.loads((Path(__file__).parent / "state_format_1.json").read_text(encoding="utf-8"))
    lab = Lab(t=saved["bench"]["t"], state=saved["bench"])
    lab.cycle(10)
    assert lab.light().volts() == pytest.approx(saved["volts_after_ten_cycles"], abs=1e-9)
    assert lab.bench.truth()["chambers"]["oven"]["condensation_s"] == 0
