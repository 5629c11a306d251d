"""LEDs in series: dark strings, bridges, bypasses, and the operator's word on an LED."""

import pytest

from rig.core.errors import InputError, RigError
from rig.engine.state.exposure import Exposure, Totals
from rig.engine.state.snapshot import snapshot
from tests.rig.engine.conftest import NOBODY, at, fault, obey


def test_an_open_led_darkens_its_string_and_its_neighbours_do_not_age(lab):
    rig = lab(fault("open", 50, "1002"))
    rig.start()
    assert rig.failed() == {"1002": "open"}
    [opened], [dark], [bridged] = rig.events("open"), rig.events("dark"), rig.events("bridged")
    assert opened.detail["after_v"] == pytest.approx(32, abs=0.1), (
        "its real voltage, beyond the meter's range"
    )
    assert f"`rigd bridge 1002 --dir {rig.folder.path}`" in dark.message
    assert bridged.time - dark.time > 20 * 60
    assert rig.string("psu1")["voltage_limit_v"] == pytest.approx(32 - 8.7)
    assert rig.string("psu1")["dark_edges"] <= 1
    assert rig.lives()["1001"].time_h == pytest.approx(1, abs=1 / 60)
    assert "dark" in {sample.quality for sample in rig.read("samples") if sample.device == "1001"}
    rig.assert_books_are_true(within_cycles=1)


def test_the_time_after_a_string_goes_dark_is_no_off_half():
    exposure = Exposure(Totals(), off_s=30)
    exposure.switched_on(0)
    exposure.went_dark(20)
    exposure.switched_off(21)
    assert exposure.totals(100) == exposure.if_cut_off(21) == Totals(exposure_s=20, on_s=20, cycles=1)


def test_two_leds_that_open_together_are_both_found(lab):
    rig = lab(fault("open", 50, "1001"), fault("open", 50, "1003"))
    rig.start()
    assert rig.failed() == {"1001": "open", "1003": "open"}
    rig.assert_books_are_true(within_cycles=1)


def test_an_open_led_with_the_meter_away_blames_nobody_until_it_is_bridged(lab):
    rig = lab(fault("away", 45, "daq", 15), fault("open", 50, "1002"))
    rig.start()
    assert "No LED is known to be the cause" in rig.events("dark")[0].message
    assert rig.failed() == {"1002": "open"}
    rig.assert_books_are_true(within_cycles=1)


def test_a_string_with_a_bypass_never_goes_dark(lab):
    rig = lab(fault("open", 50, "1002"), edits=[("    strings:", "    bypass: 1.2 V\n    strings:")])
    rig.start()
    assert rig.failed() == {"1002": "open"}
    assert not rig.events("dark")
    assert rig.string("psu1")["cycles"] == 60


def test_a_bridge_that_is_not_there_fails_its_check(lab):
    rig = lab(fault("open", 40, "1002"), edits=[NOBODY])

    async def script(running):
        await at(45)
        assert snapshot(running.run)["actions"] == [
            f"psu1 is dark. Bridge LED 1002, then run `rigd bridge 1002 --dir {rig.folder.path}`."
        ]
        assert "psu1 stays dark" in await obey(running, "resume")
        with pytest.raises(InputError, match="the open LED on psu1 is 1002"):
            await obey(running, "bridge", device="1001")
        with pytest.raises(InputError, match="1004 has not failed"):
            await obey(running, "bridge", device="1004")
        with pytest.raises(InputError, match="no LED '7'; it has 1001-1006"):
            await obey(running, "bridge", device="7")
        with pytest.raises(RigError, match="psu1 did not pass its check"):
            await obey(running, "bridge", device="1002")
        assert not rig.string("psu1")["output_on"]
        rig.host.bench.bridge(1002)
        assert "limited to 23.3 V" in await obey(running, "bridge", device="1002")

    rig.start(script)
    assert [event.kind for event in rig.events("bridge_failed", "bridged")] == ["bridge_failed", "bridged"]
    assert rig.failed() == {"1002": "open"}


def test_a_jump_that_uses_up_the_headroom_blames_no_neighbour(lab):
    rig = lab(fault("jump", 50, "1001", value=1.2), edits=[("32 V", "27 V")])
    rig.start()
    assert [event.source for event in rig.events("headroom")] == ["psu1"]
    assert {name: [e.kind for e in events] for name, events in rig.read("standing_events").items()} == {
        "1001": ["jump"]
    }
    assert rig.read("samples")[-5].quality == "off-current"


def test_a_withdrawn_led_is_censored_and_can_be_bridged(lab):
    rig = lab()

    async def script(running):
        await at(50)
        await obey(running, "withdraw", device="1003", reason="for the microscope")
        await obey(running, "pause")
        assert not any(string["output_on"] for string in rig.truth()["strings"].values())
        rig.host.bench.bridge(1003)
        assert "will be checked" in await obey(running, "bridge", device="1003")
        await at(80)
        await obey(running, "resume")

    rig.start(script)
    life = rig.lives()["1003"]
    assert (life.failed, life.kind) == (False, "withdrawn")
    assert "for the microscope" in rig.events("withdrawn")[0].message
    assert rig.read("status")["devices"]["1003"]["bridged"]
    assert not rig.failed()
    rig.assert_books_are_true(within_cycles=1)


def test_an_overruled_verdict_no_longer_counts_but_stays_in_the_record(lab):
    rig = lab(fault("short", 45, "1001"))

    async def script(running):
        await at(60)
        with pytest.raises(InputError, match="1001 has no jump to overrule; its verdicts: short"):
            await obey(running, "overrule", device="1001", kind="jump")
        await obey(running, "overrule", device="1001", reason="a solder ball on the holder")

    rig.start(script)
    short, overruled = rig.events("short", "overruled")
    assert overruled.detail["event"] == short.number
    assert (rig.lives()["1001"].failed, rig.lives()["1001"].time_h) == (False, 1.0)
    assert rig.read("status")["failures"] == 0


def test_stop_ends_the_test_for_good(lab):
    rig = lab()

    async def script(running):
        await at(50.2)
        assert "confirmed off" in await obey(running, "stop")
        with pytest.raises(RigError, match="the daemon is ending"):
            await obey(running, "resume")

    rig.start(script)
    assert rig.read("status")["state"] == "finished"
    assert "the operator stopped" in rig.events("finished")[0].message
    rig.assert_books_are_true(within_cycles=1)
