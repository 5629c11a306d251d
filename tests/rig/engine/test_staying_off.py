"""Once a person has been told that a string is off, only a person's command switches it on."""

import pytest

from rig.core.errors import InputError, RigError
from rig.daemon import offline
from rig.engine.state.snapshot import snapshot
from tests.rig.engine.conftest import CONTINUOUS, NOBODY, at, edited, fault, obey
from tests.rig.engine.test_resume import interrupt_at, kill_at

TWO_CHAMBERS = [
    ("  daq:", '  cool: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2050::SOCKET"}\n  daq:'),
    ("device:", "  cool: {temperature: 60 °C, soak: 5 min, trip_above: 100 °C}\ndevice:"),
    (
        ", psu2: 1004-1006}",
        "}\n    stop: {failures: 1}\n  other:\n    chamber: cool\n    current: 1.05 A\n    voltage_limit: 32 V\n"
        "    cycle: {on: 30 s, off: 30 s}\n    strings: {psu2: 1004-1006}",
    ),
]


def stays_off_then_resumes(rig, until_min):
    """Start again, and see that no string is energised before `rigd resume`, and each is after it."""
    before = [string["energisings"] for string in rig.truth()["strings"].values()]

    async def script(running):
        await at(until_min)
        assert [string["energisings"] for string in rig.truth()["strings"].values()] == before
        assert snapshot(running.run)["state"] == "paused"
        await obey(running, "resume")
        await at(until_min + 3)
        assert snapshot(running.run)["state"] == "running"
        await obey(running, "stop")

    rig.start(script)


def test_a_pause_given_without_a_daemon_holds_when_it_starts(lab):
    rig = lab()
    interrupt_at(rig, 35)
    assert "stays off until" in offline.enter(rig.folder, "pause", {})
    stays_off_then_resumes(rig, 50)


def test_the_mark_of_rigd_safe_holds_a_restart_once(lab):
    rig = lab()
    kill_at(rig, 35)
    rig.guard()
    rig.folder.stay_off.touch()
    stays_off_then_resumes(rig, 45)
    assert not rig.folder.stay_off.exists()


def test_a_pause_that_the_store_could_not_take_holds_after_a_kill(lab):
    rig = lab(fault("store_outage", 34, lasts_min=4))

    async def script(running):
        await at(35)
        assert "not stored yet" in await obey(running, "pause")
        rig.kill()

    rig.start(script)
    rig.wait(300)
    stays_off_then_resumes(rig, 50)


def test_an_overrule_does_not_heat_or_light_a_group_that_has_finished(lab):
    rig = lab(fault("short", 35, "1002"), edits=TWO_CHAMBERS)

    async def script(running):
        await at(45)
        assert snapshot(running.run)["strings"]["psu1"]["state"] == "finished"
        edges = rig.string("psu1")["energisings"]
        await obey(running, "overrule", device="1002")
        await at(55)
        assert rig.string("psu1")["energisings"] == edges
        assert rig.truth()["chambers"]["oven"]["setpoint_c"] < 30
        assert "psu1 stays off" in snapshot(running.run)["actions"][0]
        await obey(running, "resume")
        await at(56)
        assert rig.truth()["chambers"]["oven"]["setpoint_c"] == 90
        await obey(running, "stop")

    rig.start(script)


@pytest.mark.parametrize("trouble", ["away", "mute"])
def test_a_string_known_to_be_dark_gets_no_edge_while_the_meter_is_mute(lab, trouble):
    rig = lab(fault(trouble, 39.9, "daq", 10), fault("open", 40, "1002"), edits=[NOBODY])
    interrupt_at(rig, 55)
    assert rig.string("psu1")["dark_energisings"] == 0
    assert rig.string("psu1")["dark_edges"] <= 1


def test_a_claimed_bridge_stays_open_through_a_trip_until_it_has_been_checked(lab):
    rig = lab(fault("away", 38, "daq", 17), fault("open", 40, "1002"), edits=[NOBODY])

    async def script(running):
        await at(45)
        rig.host.bench.bridge(1002)
        rig.host.bench.inject(fault("ovp", 45.1, "psu1"))
        rig.host.bench.inject(fault("ovp", 47.2, "psu1"))
        with pytest.raises(RigError, match="tripped in its check"):
            await obey(running, "bridge", device="1002")
        await at(50)
        assert snapshot(running.run)["strings"]["psu1"]["state"] == "tripped"
        await obey(running, "resume")

    rig.start(script)
    assert rig.failed() == {"1002": "open"}
    [opened] = rig.truth()["devices"]["1002"]["events"]
    assert rig.lives()["1002"].time_h == pytest.approx(opened["exposure_h"], abs=1 / 60)


def test_a_bridge_claimed_over_a_sound_led_with_the_meter_away_does_not_pass(lab):
    rig = lab(fault("away", 38, "daq", 12), edits=[("voltage_limit: 32 V", "voltage_limit: 45 V")])

    async def script(running):
        await at(42)
        await obey(running, "withdraw", device="1002")
        assert "once the meter answers" in await obey(running, "bridge", device="1002")
        await at(56)
        assert snapshot(running.run)["strings"]["psu1"]["state"] == "dark"
        await obey(running, "stop")

    rig.start(script)
    assert [event.kind for event in rig.events("bridged", "bridge_failed")] == ["bridge_failed"]


def test_a_resumed_run_starts_without_its_meter_and_alerts(lab):
    rig = lab(fault("away", 36, "daq", 20))
    kill_at(rig, 35)
    rig.guard()
    rig.wait(120)
    rig.start()
    [lost] = rig.events("instrument_lost")
    assert (lost.source, lost.level) == ("daq", "alert")
    assert rig.minutes(lost) < 38
    rig.assert_books_are_true(within_cycles=1)


def test_a_resumed_run_switches_off_what_it_reaches_and_keeps_trying_the_rest(lab):
    rig = lab(fault("away", 41, "psu2", 5), edits=[CONTINUOUS])
    kill_at(rig, 40)
    rig.folder.stay_off.touch()
    rig.wait(120)

    async def script(running):
        await at(44)
        assert [string["output_on"] for string in rig.truth()["strings"].values()] == [False, True]
        assert "psu2 may be on" in snapshot(running.run)["actions"][0]
        await at(46.5)
        assert not rig.string("psu2")["output_on"]
        await obey(running, "stop")

    rig.start(script)


def test_a_new_run_energises_nothing_while_the_meters_interlock_is_open(lab):
    rig = lab(fault("interlock", 0, "daq", 60))
    with pytest.raises(RigError, match=r"(?i)interlock"):
        rig.start()
    assert {string["energisings"] for string in rig.truth()["strings"].values()} == {0}


def test_an_extension_asks_again_for_the_bridge_that_is_still_missing(lab):
    rig = lab(fault("open", 33, "1002"), edits=[("duration: 1 h", "failures: 1")])
    rig.start()
    rig.plan = edited(("1 h", "5 min"))
    rig.start()
    *_, extended, alert = rig.events("dark", "extended")
    assert (extended.kind, alert.level) == ("extended", "alert")
    assert alert.message.startswith("psu1 is dark and switched off. Bridge LED 1002")


def test_a_finished_run_is_extended_only_under_a_later_stop_rule(lab):
    rig = lab(edits=[("1 h", "5 min")])
    rig.start()
    with pytest.raises(InputError, match="give it a later stop rule"):
        rig.start()
    rig.plan = edited(("1 h", "12 min"))
    rig.start()
    assert [event.kind for event in rig.events("finished", "extended")] == [
        "finished",
        "extended",
        "finished",
    ]
    assert rig.string("psu1")["cycles"] == 12
    rig.assert_books_are_true()
