"""Crashes, restarts and changed plans."""

import datetime
from zoneinfo import ZoneInfo

import pytest

from benchmarks.virtual_rig import VirtualRig
from rig.core.errors import InputError
from rig.engine.state.nights import Nights
from tests.rig.engine.conftest import at, edited, fault, obey


def kill_at(rig, minutes, steps=0):
    rig.gather_s = VirtualRig.gather_s

    async def script(_):
        await at(minutes)
        rig.kill(steps)

    assert not rig.start(script)


def interrupt_at(rig, minutes):
    async def script(running):
        await at(minutes)
        running.interrupt("SIGTERM")

    rig.start(script)


@pytest.mark.parametrize("steps", range(1, 34, 3))
def test_a_kill_at_any_step_of_a_cycle_loses_and_doubles_nothing(lab, steps):
    rig = lab(edits=[("1 h", "8 min")])
    kill_at(rig, 33, steps)
    rig.guard()
    rig.wait(5)
    rig.start()
    assert [sample.scan for sample in rig.read("samples")] == [
        n for n in sorted(rig.committed) for _ in range(6)
    ]
    assert len(rig.events("soaking")) == 1, "the chamber had not cooled"
    assert rig.events("gap")[0].detail["supplies"] == "off"
    rig.assert_books_are_true(within_cycles=1)


def test_the_detector_remembers_the_levels_from_before_the_kill(lab):
    rig = lab(fault("jump", 52, "1004", value=0.08))
    kill_at(rig, 50)
    rig.guard()
    rig.wait(300)
    rig.start()
    assert [event.device for event in rig.events("jump")] == ["1004"]


def test_after_a_power_cut_the_chamber_is_soaked_again_and_the_gap_says_unknown(lab):
    rig = lab()
    kill_at(rig, 50)
    rig.host.bench.power_cut(600)
    rig.wait(610)
    rig.start()
    [gap] = rig.events("gap")
    assert gap.detail["supplies"] == "unknown"
    assert gap.detail["duration_s"] == pytest.approx(610, abs=31)
    assert len(rig.events("soaking")) == 2
    assert rig.string("psu1")["overdriven_s"] == 0
    assert not rig.read("standing_events")
    rig.assert_books_are_true(within_cycles=1)


def test_a_dark_string_a_trip_and_a_pause_outlast_a_restart(lab):
    rig = lab(fault("open", 40, "1001"), fault("ovp", 40, "psu2"), edits=[("20 min", "100 h")])

    async def script(running):
        await at(44)
        await obey(running, "pause")
        rig.kill()

    rig.start(script)
    edges = [string["edges"] for string in rig.truth()["strings"].values()]
    interrupt_at(rig, 60)
    assert [string["edges"] for string in rig.truth()["strings"].values()] == edges
    assert [string["state"] for string in rig.read("status")["strings"].values()] == ["dark", "tripped"]


def test_a_new_stop_rule_or_address_is_accepted_and_recorded(lab):
    rig = lab()
    interrupt_at(rig, 40)
    rig.plan = edited(("1 h", "20 min"), ("5031", "5041"))
    rig.start()
    assert "stop.duration: 1 h -> 20 min" in rig.events("plan_changed")[0].message
    assert rig.lives()["1001"].time_h == pytest.approx(1 / 3, abs=1 / 60)


def test_a_change_of_stress_needs_its_flag_and_blames_no_led(lab):
    rig = lab(edits=[("current: 1.05 A\n", "current: 0.7 A\n")])
    interrupt_at(rig, 50)
    rig.plan = edited()
    with pytest.raises(
        InputError, match=r"(?s)groups.test.current: .* -> 1.05 A  \(stress\).*--change-stress"
    ):
        rig.start()
    rig.start(change_stress=True)
    assert rig.events("plan_changed")[0].detail["stress"]
    assert rig.read("samples")[-1].current_a == pytest.approx(1.05, abs=0.01)
    assert not rig.read("standing_events")


def test_a_change_of_wiring_is_refused(lab):
    rig = lab()
    interrupt_at(rig, 5)
    rig.plan = edited(("1004-1006", "1007-1009"))
    with pytest.raises(InputError, match="keeps its name and its wiring"):
        rig.start(change_stress=True)


def test_each_date_has_one_night_across_restarts(lab):
    rig = lab(edits=[("timezone: UTC", 'timezone: UTC, at: "12:45"')])
    kill_at(rig, 47)
    rig.guard()
    interrupt_at(rig, 50)
    rig.wait(2 * 86400)
    rig.start()
    assert [night.date for night in rig.read("nights")] == ["2026-01-01", "2026-01-02", "2026-01-03"]


@pytest.mark.parametrize("first", [datetime.date(2026, 3, 27), datetime.date(2026, 10, 23)])
def test_a_night_falls_due_once_a_date_through_both_changes_of_the_clocks(first):
    zone = ZoneInfo("Europe/Prague")
    start = datetime.datetime.combine(first, datetime.time(12), zone).timestamp()
    nights, due = Nights(datetime.time(2, 30), zone, start, None), []
    for minute in range(4 * 1440):
        wall = start + 60 * minute
        due += [
            (date, datetime.datetime.fromtimestamp(wall, zone).hour)
            for date in nights.due(wall, 60.0 * minute)
        ]
    assert [date for date, _ in due] == [str(first + datetime.timedelta(days=n)) for n in (1, 2, 3, 4)]
    assert [hour for _, hour in due] == ([2, 3, 2, 2] if first.month == 3 else [2, 2, 2, 2])
