"""The right LED is blamed, and whatever a person enters can be taken back."""

import pytest

from rig.core.errors import InputError
from rig.daemon import offline
from rig.engine.state.snapshot import snapshot
from tests.rig.engine.conftest import CONTINUOUS, at, fault, obey, simulating

READOUTS = ("stop: {duration: 1 h}", "stop: {duration: 50 min}\nreadouts: {at: [20 min, 40 min]}")


def test_a_loose_lead_is_not_blamed_for_its_neighbours_whole_short(lab):
    rig = lab(fault("dropout", 40, "1003", 60), fault("short", 55, "1001", value=3))
    rig.start()
    assert rig.failed() == {"1001": "short"}
    assert [event.device for event in rig.events("sense_fault")] == ["1003"]


def test_where_a_loose_lead_and_a_short_cannot_be_told_apart_nobody_is_blamed(lab):
    rig = lab(fault("dropout", 50, "1003", 60), fault("short", 50, "1001", value=3))
    rig.start()
    assert rig.failed() == {}
    assert {(event.device, event.level) for event in rig.events("sense_fault")} == {
        ("1001", "alert"),
        ("1003", "alert"),
    }
    assert {rig.read("status")["devices"][name]["state"] for name in ("1001", "1003")} == {"suspect"}


def test_an_led_whose_short_is_overruled_is_not_shown_as_ok_while_it_reads_nothing(lab):
    rig = lab(fault("short", 40, "1001", value=3))

    async def script(running):
        await at(50)
        await obey(running, "overrule", device="1001")
        await at(55)
        assert snapshot(running.run)["devices"]["1001"]["state"] in ("suspect", "short")
        await obey(running, "stop")

    rig.start(script)


def test_an_overrule_shows_its_effect_and_is_taken_back_by_undo(lab):
    rig = lab(fault("open", 35, "1002"), edits=[("1 h", "15 min")])
    rig.start()
    failed_at_h = rig.lives()["1002"].time_h
    effect = offline.enter(rig.folder, "overrule_effect", {"device": "1002"})["effect"]
    assert "It counts as failed" in effect
    assert "would count as censored" in effect
    assert rig.failed() == {"1002": "open"}
    offline.enter(rig.folder, "overrule", {"device": "1002", "by": "ab"})
    assert rig.failed() == {}
    offline.enter(rig.folder, "undo", {"by": "cd"})
    assert (rig.failed(), rig.lives()["1002"].time_h) == ({"1002": "open"}, failed_at_h)
    assert [event.detail["by"] for event in rig.events("overruled", "undone")] == ["ab", "cd"]
    with pytest.raises(InputError, match="no correction to take back"):
        offline.enter(rig.folder, "undo", {})


def test_a_failure_that_a_person_found_is_dated_and_can_be_taken_back(lab):
    rig = lab(edits=[("1 h", "12 min")])
    rig.start()
    with pytest.raises(InputError, match=r"has had 0\.20 h"):
        offline.enter(rig.folder, "fail", {"device": "1001", "reason": "cracked", "at_h": 5.0})
    offline.enter(rig.folder, "fail", {"device": "1001", "reason": "cracked", "at_h": 0.1})
    assert (rig.failed(), rig.lives()["1001"].time_h) == ({"1001": "failed"}, pytest.approx(0.1))
    assert rig.read("status")["failures"] == 1
    offline.enter(rig.folder, "undo", {})
    assert (rig.failed(), rig.lives()["1001"].time_h) == ({}, pytest.approx(0.2, abs=1e-3))


@pytest.mark.parametrize("arguments", [{"colour": "red"}, {"device": 7}, {"device": ["1001"]}, {}])
def test_wrong_arguments_are_an_error_to_the_caller_and_the_run_goes_on(lab, arguments):
    rig = lab(edits=[("1 h", "2 min")])

    async def script(running):
        await at(1)
        with pytest.raises(InputError):
            await obey(running, "withdraw", **arguments)

    rig.start(script)
    assert rig.read("status")["state"] == "finished"


def test_a_name_that_cannot_be_stored_neither_half_pauses_a_run_nor_ends_its_daemon(lab):
    rig = lab()

    async def script(running):
        await at(1)
        with pytest.raises(InputError, match="5,000 characters"):
            await obey(running, "pause", by="x" * 5000)
        assert not running.run.saved.paused
        await obey(running, "stop", by="Vali\udcb9")  # as typed at a Latin-2 terminal
        assert "The test is over" in await obey(running, "pause")

    rig.start(script)
    assert rig.read("status")["reason"] == "Vali? stopped the test"


def test_an_open_in_a_continuous_group_is_dated_within_a_minute(lab):
    rig = lab(
        fault("open", 41.3, "1002"), edits=[CONTINUOUS, ("every: 1 min, settle: 20 s", "every: 15 min")]
    )
    rig.start()
    [opened] = rig.truth()["devices"]["1002"]["events"]
    assert rig.lives()["1002"].time_h == pytest.approx(opened["exposure_h"], abs=1 / 60)
    assert not rig.events("missed_edge")


def test_a_read_out_does_not_call_a_finished_string_off_that_is_stuck_on(lab):
    rig = lab(fault("away", 33, "psu1", 600), edits=[CONTINUOUS, READOUTS])

    async def script(running):
        await at(35)
        for device in ("1001", "1002", "1003"):
            await obey(running, "withdraw", device=device)
        while running.run.saved.readouts.phase != "open":
            await at(rig.now() / 60 + 5)
        assert rig.string("psu1")["output_on"]
        await running.recorder.stored(5.0)
        rig.kill()

    rig.start(script)
    assert "NOT confirmed off: psu1." in rig.events("readout_ready")[0].message


def test_read_outs_of_a_humid_test_wet_no_led_and_make_no_jump(lab):
    humid = ("temperature: 90 °C,", "temperature: 85 °C, humidity: 85 %,")
    rig = lab(edits=[CONTINUOUS, READOUTS, humid, simulating("life_scale: 100000 h")])

    async def script(running):
        while running.run.saved.readouts.begun < 2 or running.run.saved.readouts.phase != "open":
            await at(rig.now() / 60 + 5)
        assert "may be taken out" in snapshot(running.run)["actions"][0]
        assert rig.truth()["chambers"]["oven"]["temperature_c"] < 30
        assert "between 0.33 h and 0.67 h" in await obey(running, "fail", device="1004", reason="no light")

    rig.start(script)
    assert [event.exposure_h for event in rig.events("readout")] == pytest.approx([1 / 3, 2 / 3], abs=0.01)
    assert len(rig.events("readout_notice")) == 2
    assert len(rig.events("ready")) == 3, "it soaks again after each"
    assert not rig.events("jump", "short", "sense_fault")
    assert rig.truth()["chambers"]["oven"]["condensation_s"] == 0
    assert {string["energised_while_out"] for string in rig.truth()["strings"].values()} == {0}
