"""Healthy means progress: a slow or troubled bench keeps cycling, or a person is told why not."""

import asyncio
import datetime

import pytest

from benchmarks.virtual_rig import EPOCH
from rig.engine import recorder
from rig.engine.state.progress import Pace
from rig.engine.state.snapshot import snapshot
from tests.rig.engine.conftest import CONTINUOUS, NOBODY, at, fault, obey, simulating
from tests.rig.engine.test_resume import interrupt_at

SHORT = ("duration: 1 h", "duration: 10 min")


def on_one_bus(count):
    """Return the edits that put so many supplies, of one LED each, on one GPIB bus."""
    names = range(1, count + 1)
    return [
        ('  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}\n', ""),
        (
            '  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}\n',
            "".join(f'  psu{n}: {{driver: keysight-e3634a, address: "GPIB0::{n}::INSTR"}}\n' for n in names),
        ),
        ("psu1: 1001-1003, psu2: 1004-1006", ", ".join(f"psu{n}: {1000 + n}" for n in names)),
        ("voltage_limit: 32 V", "voltage_limit: 12 V"),
    ]


@pytest.mark.parametrize(
    "edits", [[simulating("supply_latency: 1.2 s")], on_one_bus(8)], ids=["slow replies", "eight on a bus"]
)
def test_the_lead_comes_from_measured_times_and_a_slow_bench_cycles(lab, edits):
    rig = lab(edits=[SHORT, *edits])
    rig.start()
    assert {string["cycles"] for string in rig.truth()["strings"].values()} == {10}
    assert not rig.events("missed_edge", "behind", "instrument_lost")
    assert {sample.quality for sample in rig.read("samples")} == {"good"}


def test_a_cycle_that_the_bench_cannot_keep_is_alerted_before_the_first_edge(lab):
    rig = lab(edits=[("on: 30 s, off: 30 s", "on: 59 s, off: 1 s"), simulating("supply_latency: 1.2 s")])

    async def script(running):
        await at(2)
        status = snapshot(running.run)
        assert not status["healthy"]
        assert "lengthen OFF" in status["problems"][0]
        await obey(running, "stop")

    rig.start(script)
    assert {(event.source, event.level) for event in rig.events("behind")} == {
        ("psu1", "alert"),
        ("psu2", "alert"),
    }


def test_edges_that_keep_being_skipped_are_entered_once_an_hour_with_their_count(lab):
    rig = lab(edits=[("on: 30 s, off: 30 s", "on: 59 s, off: 1 s"), simulating("supply_latency: 1.2 s")])
    interrupt_at(rig, 100)
    first, second = (each.detail["count"] for each in rig.events("missed_edge") if each.source == "psu1")
    assert (first, second) == (1, 30), "every second edge"


def test_led_scans_that_fail_while_the_probe_answers_are_alerted_with_the_cause(lab):
    rig = lab(fault("led_scans_fail", 40, "daq", 15))

    async def script(running):
        await at(46)
        status = snapshot(running.run)
        assert not status["healthy"]
        assert "its scans fail" in " ".join(status["problems"])
        await at(62)
        assert snapshot(running.run)["healthy"]

    rig.start(script)
    assert 40 < rig.minutes(next(each for each in rig.read("events") if each.level == "alert")) < 45
    assert rig.events("caught_up")


def test_a_meter_that_fails_every_scan_of_the_leds_raises_no_storm_of_alerts(lab):
    rig = lab(
        fault("led_scans_fail", 33, "daq", 15),
        edits=[("every: 1 min, settle: 20 s", "every: 10 s, settle: 5 s")],
    )
    interrupt_at(rig, 50)
    assert 1 <= len(rig.events("instrument_lost", "behind")) <= 3
    assert not rig.read("status")["instruments"]["daq"]["lost"]


def test_a_commit_that_blocks_is_told_and_the_alerts_behind_it_reach_the_status(lab, monkeypatch):
    rig, call = lab(fault("open", 42, "1002"), edits=[NOBODY]), recorder.call

    async def blocking(worker, job):
        if 40 * 60 <= rig.now() < 50 * 60:
            await at(50)
        return await call(worker, job)

    monkeypatch.setattr(recorder, "call", blocking)

    async def script(running):
        await at(46)
        status = snapshot(running.run)
        assert not status["healthy"]
        assert "has not returned" in status["store_error"]
        assert [alert["kind"] for alert in status["unstored_alerts"]] == ["open", "dark"]
        await at(52)
        await obey(running, "stop")

    rig.start(script)
    assert "Nothing was lost" in rig.events("store_error")[0].message
    assert rig.failed() == {"1002": "open"}


def test_a_pause_of_over_an_hour_becomes_a_to_do_also_across_a_restart(lab):
    rig = lab()

    async def first(running):
        await at(35)
        await obey(running, "pause")
        await at(80)
        assert not snapshot(running.run)["actions"]
        running.interrupt("SIGTERM")

    async def second(running):
        await at(97)
        [action] = snapshot(running.run)["actions"]
        assert f"`rigd resume --dir {rig.folder.path}`" in action
        await obey(running, "resume")
        assert snapshot(running.run)["healthy"]
        await obey(running, "stop")

    rig.start(first)
    rig.start(second)
    assert [event.level for event in rig.events("long_pause")] == ["alert"]


def test_a_continuous_string_whose_link_is_out_is_still_scanned_and_counted(lab):
    rig = lab(fault("away", 40, "psu1", 40), fault("short", 60, "1002"), edits=[CONTINUOUS])
    rig.start()
    [short] = rig.truth()["devices"]["1002"]["events"]
    assert rig.failed() == {"1002": "short"}
    assert rig.lives()["1002"].time_h == pytest.approx(short["exposure_h"], abs=1 / 60)
    assert rig.lives()["1001"].time_h == pytest.approx(rig.string("psu1")["exposure_h"], abs=1 / 60)


def test_hours_stuck_on_in_a_cycled_group_are_kept_apart_and_flagged(lab):
    rig = lab(fault("mute_on", 40, "psu1", 20))
    rig.start()
    string = rig.read("status")["strings"]["psu1"]
    assert string["stuck_on_h"] == pytest.approx(rig.string("psu1")["left_on_s"] / 3600, abs=1.5 / 60)
    assert string["stuck_on_h"] > 15 / 60
    assert string["exposure_h"] == pytest.approx(1, abs=1 / 60)
    assert [event.level for event in rig.events("stuck_on")] == ["alert", "warning"]


def test_a_clock_a_year_ahead_for_ten_minutes_costs_no_night_and_invents_none(lab):
    year_s = 365 * 86400
    steps = fault("clock_step", 40, value=year_s), fault("clock_step", 50, value=-year_s)
    rig = lab(*steps, edits=[("timezone: UTC", 'timezone: UTC, at: "13:15"')])
    rig.start()
    today = datetime.datetime.fromtimestamp(EPOCH, datetime.UTC).date().isoformat()
    assert [night.date for night in rig.read("nights")] == [today]


def test_a_task_that_is_stuck_is_noticed_by_the_clock_alone(lab):
    rig = lab()

    async def script(running):
        await at(40)
        running.bench.supplies["psu1"]._prepare = asyncio.Event().wait
        await at(46)
        assert "psu1 does not keep its cycle" in snapshot(running.run)["problems"][0]
        await obey(running, "stop")

    rig.start(script)


@pytest.mark.parametrize(("every", "behind"), [(20, False), (3, True)])
def test_a_rare_loss_is_made_good_and_a_frequent_one_adds_up(every, behind):
    pace, seen = Pace(60), False
    for number in range(200):
        pace.expect(60.0 * number, True)
        seen |= pace.behind
        if number % every:
            pace.done(60.0 * number)
        else:
            pace.missed("lost")
    assert seen is behind


def test_a_lost_meter_is_no_problem_once_the_run_is_over(lab):
    rig = lab(fault("away", 35, "daq", 600), edits=[SHORT])
    rig.start()
    status = rig.read("status")
    assert rig.events("instrument_lost")
    assert (status["state"], status["problems"]) == ("finished", [])
