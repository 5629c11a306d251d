"""Interlocks and faults, with the simulator as the witness."""

import shutil
import sqlite3
from itertools import pairwise

import pytest

from rig.core.errors import OutputsUnknownError, RigError
from rig.engine.state.snapshot import snapshot
from rig.store import database
from tests.rig.engine.conftest import at, fault, obey


@pytest.mark.parametrize(
    ("trouble", "cause", "stopped"),
    [
        (fault("overheat", 45, "oven", 10), "oven", ["psu1", "psu2"]),
        (fault("probe_offset", 45, "1031", 10, 15.0), "probe 1031 reads 105", ["psu1", "psu2"]),
        (fault("chamber_alarm", 45, "oven", 10), "it has an alarm", ["psu1", "psu2"]),
        (fault("chamber_stop", 45, "oven"), "it has stopped", ["psu1", "psu2"]),
        (fault("mute", 45, "oven", 10), "has not been read", ["psu1", "psu2"]),
        (fault("ovp", 45, "psu1"), "over-voltage", ["psu1"]),
        (fault("ocp", 45.6, "psu2"), "over-current", ["psu2"]),
        (fault("current_drift", 45, "psu1", 10), "not 1.05 A", ["psu1"]),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_a_trip_switches_its_strings_off_until_the_operator_resumes(lab, trouble, cause, stopped):
    rig = lab(trouble)

    async def script(running):
        await at(53)
        before = rig.truth()["strings"]
        await at(75)
        after, status = rig.truth()["strings"], snapshot(running.run)
        assert [name for name in after if after[name]["edges"] == before[name]["edges"]] == stopped
        assert not any(after[name]["output_on"] for name in stopped)
        assert not status["healthy"]
        assert f"`rigd resume --dir {rig.folder.path}`" in status["actions"][0]
        assert "is cleared" in await obey(running, "resume")

    rig.start(script)
    [trip] = rig.events("trip")
    assert trip.level == "alert"
    assert cause in trip.message
    assert not rig.read("standing_events")
    rig.assert_books_are_true(within_cycles=1)


def test_resume_is_refused_while_the_cause_lasts(lab):
    rig = lab(fault("overheat", 40, "oven"))

    async def script(running):
        await at(60)
        with pytest.raises(RigError, match=r"oven stays tripped: it reads 1\d\d"):
            await obey(running, "resume")
        await obey(running, "stop")

    rig.start(script)
    assert "set oven to room temperature by hand" in rig.events("finished")[0].message


def test_an_excursion_passes_by_itself_with_a_new_soak(lab):
    rig = lab(fault("door", 45, "oven", 6))
    rig.start()
    kinds = [event.kind for event in rig.read("events")]
    assert kinds == ["started", "soaking", "ready", "excursion", "soaking", "ready", "finished"]
    rig.assert_books_are_true(within_cycles=1)


@pytest.mark.parametrize(
    "trouble", [fault("probe_offset", 45, "1031", value=-7.0), fault("probe_open", 45, "1031")]
)
def test_a_probe_that_disagrees_warns_once_and_stops_nothing(lab, trouble):
    rig = lab(trouble)
    rig.start()
    assert [event.level for event in rig.events("probe_disagrees", "trip")] == ["warning"]


def test_a_disk_about_to_fill_is_a_trip(lab, monkeypatch):
    rig, usage = lab(edits=[("0 B", "200 MB")]), shutil.disk_usage("/")
    rig.gather_s = 30
    monkeypatch.setattr(
        shutil, "disk_usage", lambda _: usage._replace(free=1e8 if 2700 < rig.now() < 3600 else 1e9)
    )

    async def script(running):
        await at(55)
        assert {string["state"] for string in snapshot(running.run)["strings"].values()} == {"tripped"}
        with pytest.raises(RigError, match="the disk has 100 MB free"):
            await obey(running, "resume")
        await at(65)
        await obey(running, "resume")

    rig.start(script)
    assert len(rig.events("trip")) == 1
    rig.assert_books_are_true(within_cycles=1)


@pytest.mark.parametrize("target", ["daq", "psu1", "oven"])
@pytest.mark.parametrize("kind", ["late_reply", "half_reply", "garbage", "empty_line", "overload", "close"])
def test_a_bad_reply_puts_no_value_under_the_wrong_led(lab, kind, target):
    rig = lab(*(fault(kind, 33 + 1.13 * n, target) for n in range(6)), edits=[("1 h", "12 min")])
    rig.start()
    voltages = {}
    for sample in rig.read("samples"):
        if sample.quality == "good":
            voltages.setdefault(sample.device, []).append(sample.voltage_v)
    means = sorted(each[-1] for each in voltages.values())
    apart_v = min(b - a for a, b in pairwise(means))
    assert all(max(each[2:]) - min(each[2:]) < min(apart_v, 0.002) for each in voltages.values())
    assert rig.events("instrument_error") or kind == "overload"
    assert not rig.events("trip", "jump", "short", "open")
    assert rig.string("psu2")["cycles"] == 12, "the other instruments keep time"
    assert rig.string("psu1")["left_on_s"] < 3


def test_idle_connections_that_are_dropped_are_kept_alive(lab):
    rig = lab(*(fault("drop_idle", 35, name, value=8.0) for name in ("oven", "daq", "psu1")))
    rig.start()
    assert not rig.events("trip", "instrument_lost", "short", "open")
    assert rig.string("psu1")["left_on_s"] == 0
    assert rig.string("psu1")["on_h"] == pytest.approx(0.5, abs=1 / 120)
    assert sum(sample.quality == "good" for sample in rig.read("samples") if sample.device == "1001") > 55


@pytest.mark.parametrize("kind", ["power_cycle", "front_panel"])
@pytest.mark.parametrize("second", range(0, 60, 10))
def test_a_supply_that_lost_its_settings_is_set_again_before_it_is_energised(lab, kind, second):
    rig = lab(fault(kind, 35 + second / 60, "psu1"), edits=[("1 h", "10 min")])
    currents = []

    def watch(name, data):
        if (name, data) == ("psu1", b"OUTP ON\n"):
            currents.append(rig.string("psu1")["voltage_limit_v"])

    rig.on_write = watch
    rig.start()
    assert set(currents) == {32}
    assert rig.string("psu1")["overdriven_s"] <= (30 if kind == "front_panel" else 0)
    assert rig.events("reconfigured", "instrument_error")
    assert not rig.read("standing_events")
    rig.assert_books_are_true(within_cycles=1)


def test_a_meter_that_was_power_cycled_is_set_up_again(lab):
    rig = lab(fault("power_cycle", 45, "daq"))
    rig.start()
    assert [sample.quality for sample in rig.read("samples")].count("good") >= 6 * 59
    assert not rig.read("standing_events")


@pytest.mark.parametrize("kind", ["away", "mute"])
def test_the_meter_away_for_an_hour_is_one_alert_and_one_gap(lab, kind):
    rig = lab(fault(kind, 45, "daq", 60), edits=[("1 h", "90 min")])
    rig.start()
    assert [event.kind for event in rig.read("events") if event.level == "alert"] == ["instrument_lost"]
    [gap] = rig.events("gap")
    assert gap.detail["duration_s"] == pytest.approx(3600, abs=61)
    assert not rig.read("standing_events")
    rig.assert_books_are_true()


def test_a_mute_supply_is_reported_unknown_and_the_others_go_off(lab):
    rig = lab(fault("mute", 45, "psu1"))

    async def script(running):
        await at(47)
        assert "psu1 may be on" in snapshot(running.run)["actions"][0]
        with pytest.raises(OutputsUnknownError, match="psu1"):
            await obey(running, "pause")
        running.interrupt("SIGTERM")

    with pytest.raises(OutputsUnknownError, match=r"perhaps still on: psu1$"):
        rig.start(script)
    assert {name: each["output"] for name, each in rig.read("status")["strings"].items()} == {
        "psu1": "unknown",
        "psu2": "off",
    }
    assert not rig.string("psu2")["output_on"]


def test_sqlite_locked_from_outside_for_two_minutes_loses_nothing(lab, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.001)  # which is real time
    rig = lab()
    rig.gather_s = 30

    async def script(running):
        await at(45)
        other = sqlite3.connect(rig.folder.database, isolation_level=None)
        other.execute("BEGIN EXCLUSIVE")
        await at(47)
        status = snapshot(running.run)
        other.close()
        assert "locked by another program" in status["store_error"]
        assert not status["healthy"]

    rig.start(script)
    assert len(rig.read("samples")) == 6 * 60
    assert len(rig.events("store_error")) == 1
    rig.assert_books_are_true()


@pytest.mark.parametrize("step_s", [3600.0, -3600.0])
def test_a_step_of_the_wall_clock_moves_no_edge(lab, step_s):
    rig = lab(fault("clock_step", 50, value=step_s))
    rig.start()
    assert [event.detail["step_s"] for event in rig.events("clock_step")] == [pytest.approx(step_s)]
    assert len(rig.read("samples")) == 6 * 60
    rig.assert_books_are_true()


@pytest.mark.parametrize(
    "part",
    [
        "rig.engine.recorder.Recorder.mind_disk",
        "rig.engine.state.verdicts.Verdicts.weigh",
        "rig.engine.state.nights.Nights.due",
        "rig.engine.state.chamber_watch.ChamberWatch.observe",
        "rig.engine.state.looks.Looks.judge",
    ],
)
def test_a_part_that_raises_ends_the_daemon_with_the_supplies_off(lab, monkeypatch, part):
    rig = lab(edits=[("1 h", "15 min")])
    rig.gather_s = 30

    async def script(_):
        await at(40)
        monkeypatch.setattr(part, lambda *_: 1 / 0)

    with pytest.raises(RigError, match="ZeroDivisionError"):
        rig.start(script)
    status = rig.read("status")
    assert (status["state"], status["healthy"]) == ("interrupted", False)
    assert rig.now() < 42 * 60
    monkeypatch.undo()
    rig.start()
    rig.assert_books_are_true(within_cycles=1)
