"""Time in which nothing could see a string is counted if it proves to have been lit, and kept apart if not."""

import pytest

from rig.engine.state.halts import pause
from tests.rig.engine.conftest import CONTINUOUS, NOBODY, at, fault, obey
from tests.rig.engine.test_resume import interrupt_at, kill_at

YEAR_S = 365 * 86400
KEITHLEY = ("psu1: {driver: keysight-e3634a", "psu1: {driver: keithley-2600")
ONE_AMP = ("current: 1.05 A\n    voltage_limit: 32 V", "current: 0.9 A\n    voltage_limit: 32 V")


def minutes(rig, key):
    return 60 * rig.read("status")["strings"]["psu1"][key]


@pytest.mark.parametrize(
    ("supply_min", "meter_min", "edits"),
    [(12, 20, []), (12, 20, [KEITHLEY, ONE_AMP]), (20, 10, [])],
    ids=["supply first", "a Keithley first", "meter first"],
)
def test_a_continuous_string_that_stayed_lit_unseen_is_counted(lab, supply_min, meter_min, edits):
    away = fault("away", 33, "psu1", supply_min), fault("away", 33, "daq", meter_min)
    rig = lab(*away, edits=[CONTINUOUS, *edits])
    interrupt_at(rig, 56)
    most = minutes(rig, "exposure_h") + minutes(rig, "unseen_h")
    assert most == pytest.approx(60 * rig.string("psu1")["exposure_h"], abs=0.05)
    assert minutes(rig, "unseen_h") < 40 / 60, "the time between two looks"
    assert not rig.events("unseen")


def test_unseen_time_in_a_pause_is_stuck_on_even_if_the_run_was_resumed_since(lab):
    rig = lab(fault("away", 33, "psu1", 20), fault("away", 33, "daq", 15), edits=[CONTINUOUS])

    async def script(running):
        await at(36)
        pause(running.run, None)
        await at(44)
        await obey(running, "resume")
        await at(56)
        await obey(running, "stop")

    rig.start(script)
    assert minutes(rig, "stuck_on_h") == pytest.approx(8, abs=1)


@pytest.mark.parametrize(
    ("edits", "faults"),
    [
        ([CONTINUOUS], [fault("away", 33, "psu1", 12), fault("ocp", 40, "psu1")]),
        ([], [fault("mute_on", 33, "psu1", 12)]),
    ],
    ids=["it tripped meanwhile", "cycled"],
)
def test_time_that_nothing_vouches_for_is_kept_apart_and_alerted(lab, edits, faults):
    rig = lab(*faults, fault("away", 35, "daq", 12), edits=edits)
    interrupt_at(rig, 47)
    [event] = rig.events("unseen")
    assert (event.source, event.level) == ("psu1", "alert")
    assert event.detail["duration_s"] / 60 == pytest.approx(10, abs=1.5)
    assert minutes(rig, "unseen_h") == pytest.approx(event.detail["duration_s"] / 60)
    assert minutes(rig, "exposure_h") < 35 - rig.minutes(rig.events("ready")[0])


@pytest.mark.parametrize("put_right", ["while it runs", "while it is down", "never wrong"])
def test_an_outage_with_a_supply_left_on_is_unseen_by_the_right_clock(lab, put_right):
    rig = lab(edits=[CONTINUOUS])

    async def kill(_):
        await at(35)
        rig.kill()

    async def carry_on(running):
        if put_right == "never wrong":
            rig.host.clock.epoch += 600
        await at(57)
        rig.host.clock.epoch -= {"while it runs": YEAR_S, "never wrong": 600}.get(put_right, 0)
        await at(59)
        running.interrupt("SIGTERM")

    rig.gather_s = 0.0
    rig.start(kill)
    rig.wait(20 * 60)
    rig.host.clock.epoch += YEAR_S * (put_right != "never wrong")
    rig.start(carry_on)
    if put_right == "while it is down":
        rig.host.clock.epoch -= YEAR_S
        interrupt_at(rig, 61)
    assert minutes(rig, "unseen_h") == pytest.approx(20, abs=1)
    assert minutes(rig, "stuck_on_h") == 0


def test_each_string_is_unseen_until_the_guard_first_confirms_its_supply_off(lab):
    rig = lab(fault("away", 34, "psu1", 20), edits=[CONTINUOUS])
    kill_at(rig, 35)
    for wait_min in (20, 30, 5):
        rig.guard()
        rig.wait(60 * wait_min)
    kill_at(rig, 99)
    rig.wait(180)
    rig.guard()
    interrupt_at(rig, 104)
    for name, outages_min in (("psu1", 20 + 3), ("psu2", 3)):
        ours = rig.read("status")["strings"][name]
        assert 0 <= 60 * ours["unseen_h"] - outages_min <= 2, "each kill also loses the time since a commit"
        true_h = rig.string(name)["exposure_h"]
        assert ours["exposure_h"] + ours["unseen_h"] == pytest.approx(true_h, abs=5 / 3600)


def test_a_supply_that_loses_its_power_long_after_the_pc_leaves_the_outage_unseen(lab):
    rig = lab(fault("power_cycle", 45, "psu1", 1), edits=[CONTINUOUS])
    kill_at(rig, 35)
    rig.wait(15 * 60)
    interrupt_at(rig, 55)
    ours, true_h = rig.read("status")["strings"]["psu1"], rig.string("psu1")["exposure_h"]
    assert 60 * ours["unseen_h"] == pytest.approx(15.5, abs=1)
    assert ours["exposure_h"] + 9 / 60 < true_h < ours["exposure_h"] + ours["unseen_h"]


def test_a_string_that_was_stopped_before_the_outage_is_not_unseen(lab):
    rig = lab(fault("open", 33, "1002"), edits=[NOBODY])
    kill_at(rig, 36)
    rig.wait(600)
    rig.guard()
    interrupt_at(rig, 47)
    assert minutes(rig, "unseen_h") == 0
    assert 60 * rig.read("status")["strings"]["psu2"]["unseen_h"] == pytest.approx(10, abs=1)


def test_a_dark_string_whose_check_is_cut_short_gains_no_exposure(lab):
    rig = lab(fault("mute", 33, "daq", 20), fault("open", 34, "1002"), edits=[NOBODY])

    async def script(running):
        await at(37)
        before = running.run.strings["psu1"].exposure.totals(rig.now())
        rig.on_written = lambda name, data: (
            (name, data) == ("psu1", b"OUTP ON\n") and pause(running.run, None)
        )
        await obey(running, "resume", string="psu1")
        await at(40)
        assert running.run.strings["psu1"].exposure.totals(rig.now()) == before
        await obey(running, "stop")

    rig.start(script)
    assert rig.string("psu1")["dark_energisings"] == 1


def test_an_open_is_dated_to_the_dark_even_if_the_wrong_led_was_named_first(lab):
    rig = lab(fault("mute", 33, "daq", 12), fault("open", 34, "1002"), edits=[NOBODY])

    async def script(running):
        await at(37)
        rig.host.bench.bridge(1002)
        await obey(running, "bridge", device="1003")
        await at(49)
        await obey(running, "bridge", device="1002")
        await obey(running, "stop")

    rig.start(script)
    [opened] = rig.truth()["devices"]["1002"]["events"]
    assert rig.failed() == {"1002": "open"}
    assert rig.lives()["1002"].time_h == pytest.approx(opened["exposure_h"], abs=1 / 60)
