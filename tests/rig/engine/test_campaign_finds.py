"""Faults that the campaign found in the engine, each with the right outcome."""

import re

import pytest

from rig.engine.state.halts import pause
from tests.rig.engine.conftest import at, fault, obey, simulating

SHORT_TEST = ("1 h", "15 min")


@pytest.mark.parametrize(
    ("scans_before", "verdicts", "alerts"), [(0, 0, 1), (7, 1, 0), (12, 1, 0), (14, 0, 1)]
)
def test_a_short_at_either_end_of_a_test_is_never_taken_for_a_sound_led(lab, scans_before, verdicts, alerts):
    rig = lab(edits=[SHORT_TEST])

    async def script(_):
        while rig.engine.run.saved.scans < scans_before:
            await at(rig.now() / 60 + 0.25)
        rig.host.bench.inject(fault("short", 0, "1002"))

    rig.start(script)
    assert (len(rig.events("short")), len(rig.events("suspect"))) == (verdicts, alerts)
    for alert in rig.events("suspect"):
        assert float(re.search("--at '(.*) h'", alert.message)[1]) == pytest.approx(
            scans_before / 60, abs=1 / 60
        )
    states = {
        name: led["state"] for name, led in rig.read("status")["devices"].items() if led["state"] != "ok"
    }
    assert states == {"1002": "short" if verdicts else "suspect"}


@pytest.mark.parametrize("scan", [0, 1, 5])
def test_a_spike_in_any_scan_does_not_put_the_sound_readings_after_it_in_doubt(lab, scan):
    rig = lab(edits=[SHORT_TEST])

    async def script(_):
        while rig.engine.run.saved.scans < scan:
            await at(rig.now() / 60 + 0.25)
        rig.host.bench.inject(fault("spike", 0, "1002", value=1.4))

    rig.start(script)
    assert not rig.events("sense_fault", "jump", "short")
    assert sum(sample.quality != "good" for sample in rig.read("samples")) <= 1


def test_a_typical_voltage_that_is_far_too_high_makes_no_led_suspect(lab):
    rig = lab(*(fault("short", 0, str(led)) for led in range(1001, 1007)), edits=[SHORT_TEST])
    rig.start()
    assert not rig.events("suspect")


def test_a_supply_whose_local_key_was_pressed_is_taken_over_again(lab):
    serial = ('5031::SOCKET"', '5031::SOCKET", gateway: serial')
    rig = lab(edits=[SHORT_TEST, serial])

    async def script(_):
        await at(35)
        while rig.string("psu1")["output_on"]:
            await at(rig.now() / 60 + 0.05)
        rig.host.bench.inject(fault("front_panel", 0, "psu1", value=1.05))
        await at(60)
        await obey(rig.engine, "stop")

    rig.start(script)
    assert not rig.events("trip")
    assert [event.detail["count"] for event in rig.events("missed_edge")] == [1]
    rig.assert_books_are_true()


def test_an_on_phase_that_is_far_short_of_current_is_no_exposure(lab):
    rig = lab(fault("current_drift", 0, "psu1", value=-0.5), edits=[SHORT_TEST])

    async def script(running):
        await at(40)
        await obey(running, "stop")

    rig.start(script)
    assert [event.source for event in rig.events("trip")] == ["psu1"]
    assert rig.read("status")["strings"]["psu1"]["exposure_h"] == rig.string("psu1")["exposure_h"] == 0


def test_an_edge_that_a_pause_overtakes_is_counted(lab):
    rig = lab(edits=[SHORT_TEST])

    async def script(running):
        await at(35)
        rig.on_written = lambda name, data: data == b"OUTP ON\n" and pause(running.run, None)
        await at(38)
        await obey(running, "stop")

    rig.start(script)
    rig.assert_books_are_true()


def test_a_string_that_went_dark_while_the_store_was_out_stays_dark_through_a_restart_and_resume(lab):
    rig = lab(fault("store_outage", 35, lasts_min=4), fault("open", 36, "1002"), edits=[SHORT_TEST])

    async def kill(_):
        await at(38)
        rig.kill()

    async def resume(running):
        await at(41)
        assert "psu1 stays dark" in await obey(running, "resume")
        await at(44)
        await obey(running, "stop")

    rig.start(kill)
    rig.wait(90)
    rig.start(resume)
    assert rig.string("psu1")["dark_energisings"] == 0
    assert rig.string("psu2")["last_on_s"] > 41 * 60
    assert not list(rig.folder.path.glob("unstored*"))


def test_a_bridge_that_the_test_ends_before_checking_is_told(lab):
    rig = lab(fault("mute", 35, "daq", 200), fault("open", 36, "1002"), edits=[SHORT_TEST])
    rig.start()
    [told] = rig.events("suspect")
    assert (told.device, told.level) == ("1002", "alert")
    assert rig.read("status")["devices"]["1002"]["state"] == "suspect"


def test_a_withdrawn_led_that_opens_later_stays_censored(lab):
    rig = lab(fault("open", 40, "1002"), edits=[SHORT_TEST])

    async def script(running):
        await at(35)
        await obey(running, "withdraw", device="1002")

    rig.start(script)
    [withdrawn], [opened] = rig.events("withdrawn"), rig.events("open")
    assert 60 * (opened.exposure_h - withdrawn.exposure_h) == pytest.approx(5, abs=1)
    assert not rig.lives()["1002"].failed


def test_a_pause_waits_for_no_more_than_one_reading_of_a_slow_supply(lab):
    slow = ("spike_rate: 0", "spike_rate: 0, supply_latency: 1.5 s")
    rig = lab(fault("open", 28, "1002"), edits=[SHORT_TEST, slow])

    async def script(running):
        while not rig.string("psu1")["output_on"]:
            await at(max(29, rig.now() / 60 + 0.005))
        await at((rig.string("psu1")["last_on_s"] + 1.1) / 60)
        await obey(running, "pause")
        await obey(running, "stop")

    rig.start(script)
    assert rig.string("psu1")["last_off_s"] - rig.string("psu1")["last_on_s"] < 1 + 3 * 1.5, (
        "a reading is two queries"
    )


def test_a_sound_led_whose_withdrawal_is_undone_before_its_bridge_is_checked_is_censored(lab):
    rig = lab(edits=[SHORT_TEST])

    async def script(running):
        await at(35)
        await obey(running, "pause")
        await obey(running, "withdraw", device="1002")
        rig.host.bench.bridge(1002)
        await obey(running, "bridge", device="1002")
        await obey(running, "undo")
        await obey(running, "resume")

    rig.start(script)
    assert [event.device for event in rig.events("bridged")] == ["1002"]
    assert (rig.lives()["1002"].failed, rig.lives()["1002"].kind) == (False, "withdrawn")


def test_a_restart_switches_off_a_supply_that_obeys_but_cannot_answer(lab):
    continuous = ("{on: 30 s, off: 30 s}", "continuous")
    rig = lab(fault("garbage", 36, "psu1", 10), edits=[SHORT_TEST, continuous])

    async def kill(_):
        await at(35)
        rig.kill()

    rig.start(kill)
    rig.wait(120)

    async def look(running):
        await at(37.5)
        assert not rig.string("psu1")["output_on"]
        await at(47)
        await obey(running, "stop")

    assert rig.string("psu1")["output_on"]
    rig.start(look)


def test_on_edges_that_are_always_a_little_late_add_no_exposure(lab):
    rig = lab(
        edits=[
            ("on: 30 s, off: 30 s", "on: 58 s, off: 2 s"),
            simulating("slowness: 0, supply_latency: 1.2 s"),
            SHORT_TEST,
        ]
    )
    rig.start()
    true = rig.string("psu1")
    assert 3600 * true["exposure_h"] < 60 * true["cycles"] - 3
    error_s = 3600 * (rig.read("status")["strings"]["psu1"]["exposure_h"] - true["exposure_h"])
    assert abs(error_s) < 1.5, "a second is taken off at a time, and the last edge is late too"


def test_a_string_that_lags_gets_no_edge_as_a_read_out_begins(lab):
    readout = ("stop:", "readouts: {at: [10 min]}\nstop:")
    rig = lab(fault("away", 33, "psu1", 2), edits=[SHORT_TEST, readout])

    async def script(running):
        await at(45)
        await obey(running, "stop")

    rig.start(script)
    assert rig.events("readout")
    assert rig.string("psu1")["last_on_s"] == pytest.approx(rig.string("psu2")["last_on_s"], abs=1)


READOUT = [("stop:", "readouts: {at: [10 min]}\nstop:"), ("1 h", "20 min")]
STEP = [
    (
        "temperature: 90 °C,",
        "steps: [{temperature: 80 °C, hold: 10 min}, {temperature: 90 °C, hold: 10 min}],",
    ),
    ("1 h", "20 min"),
]


@pytest.mark.parametrize("scans_left", [1, 2, 4])
@pytest.mark.parametrize("edits", [READOUT, STEP], ids=["read-out", "step"])
def test_a_jump_just_before_a_planned_change_is_not_put_down_to_it(lab, edits, scans_left):
    rig = lab(edits=edits)

    async def script(running):
        while running.run.saved.scans < 10 - scans_left:
            await at(rig.now() / 60 + 0.25)
        rig.host.bench.inject(fault("jump", 0, "1002", value=0.15))

    rig.start(script)
    [jump] = rig.events("jump")
    assert jump.device == "1002"
    assert 60 * jump.exposure_h == pytest.approx(10 - scans_left, abs=1)
