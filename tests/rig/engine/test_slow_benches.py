"""The shipped plans on instruments as slow as their manuals allow, and `rigd check`'s sums against the engine."""

import asyncio
import collections
import re

import pytest

from rig.engine.state.snapshot import snapshot
from rig.plan.buses import buses
from rig.plan.load import parse_plan
from rig.simulation import clock
from rig.store.reader import Reader
from tests.rig.commission.conftest import PLANS, shipped
from tests.rig.engine.conftest import Lab, fault, simulating

QUICK_CHAMBER = "\nsimulation: {chamber_ramp: 100 K, chamber_lag: 1 s, humidity_lag: 5 s}\n"


def rewired(name, address):
    return re.sub(r"TCPIP::127.0.0.1::503(\d)::SOCKET", address, shipped(name))


ON_GPIB = rewired("four_groups_90C", r"GPIB0::\1::INSTR")
ALL_ON_GPIB = ON_GPIB.replace("TCPIP::127.0.0.1::5025::SOCKET", "GPIB0::9::INSTR")


def cycled(text, on_s, settle_s):
    """Return the plan with a cycle of 20 s, and a scan in each."""
    text = text.replace("on: 30 s, off: 30 s", f"on: {on_s} s, off: {20 - on_s} s")
    return text.replace("settle: 20 s", f"settle: {settle_s} s").replace("10 min", "20 s")


def watched(text, folder, monkeypatch):
    """Run a plan for some scans once every string runs. Return the lab, and the share of time that each bus took."""
    text = re.sub(r"soak: \d+ \w+", "soak: 0 s", text.split("\nsimulation:")[0]).replace("40 s}", "9 h}")
    rig = Lab(parse_plan(text + QUICK_CHAMBER, "plan"), folder)
    busy_s, shares, sleep = collections.Counter(), {}, clock.InlineWorker.sleep

    def counted(worker, seconds):
        busy_s[worker] += seconds
        sleep(worker, seconds)

    async def script(running):
        while snapshot(running.run)["scans"] < len(rig.plan.groups) or any(
            string.saved.state != "running" for string in running.run.strings.values()
        ):
            await asyncio.sleep(7)
        busy_s.clear()
        await asyncio.sleep(span_s := max(2 * rig.plan.scan.every_s, 120))
        for name, connection in running.bench.connections.items():
            shares[name] = busy_s[connection.bus._worker] / span_s
        running.interrupt("test")

    monkeypatch.setattr(clock.InlineWorker, "sleep", counted)
    rig.start(script)
    return rig, shares


@pytest.mark.parametrize(
    "text",
    [
        *(pytest.param(shipped(name), id=name) for name in PLANS),
        pytest.param(rewired("bench", r"ASRL\1::INSTR"), id="bench over RS-232"),
        pytest.param(ON_GPIB, id="eight supplies on GPIB"),
        pytest.param(cycled(ON_GPIB, 5, 1), id="and a short cycle"),
        pytest.param(cycled(ALL_ON_GPIB, 7, 1), id="and the meter too"),
        pytest.param(cycled(ALL_ON_GPIB, 17, 5), id="and a short OFF"),
    ],
)
def test_a_plan_that_check_accepts_is_kept_and_takes_the_time_that_it_said(text, tmp_path, monkeypatch):
    rig, shares = watched(text, tmp_path, monkeypatch)
    assert not [warning for warning in rig.plan.warnings if "late" in warning]
    assert [event.kind for event in rig.read("events") if event.level != "info"] in ([], ["interrupted"])
    assert {sample.quality for sample in rig.read("samples")} == {"good"}
    for bus in buses(rig.plan):
        if bus.load:  # an edge's time passes unseen when no query follows it at once
            assert bus.load == pytest.approx(shares[bus.instruments[0]], rel=0.11), bus.name


@pytest.mark.parametrize(
    "text", [cycled(ON_GPIB, 4, 1), cycled(ALL_ON_GPIB, 6, 1)], ids=["supplies", "meter"]
)
def test_check_warns_of_readings_that_run_into_the_off_edge(text, tmp_path, monkeypatch):
    rig, _ = watched(text, tmp_path, monkeypatch)
    assert rig.events("missed_edge")
    [warning] = rig.plan.warnings
    assert "so OFF edges may be late" in warning


@pytest.mark.parametrize("output", ["on", "off"], ids=["named output", "unknown output"])
def test_a_dry_plan_runs_dry_after_a_humid_program_has_finished(lab, output):
    left = f"humidity_left_on: 80, program_status: 8, simserv_humidity_named: {output}"
    rig = lab(edits=[simulating(left), ("duration: 1 h", "duration: 20 min")])
    rig.start()
    assert rig.read("status")["state"] == "finished"
    with Reader(rig.folder.database) as reader:
        air = [each for each in reader.climate_readings() if each.sensor == "chamber"]
    assert max(each.humidity_pct for each in air if each.temperature_c > 85) < 10


def test_a_sense_lead_that_was_broken_from_the_start_is_alerted_and_no_led_is_blamed(lab):
    rig = lab(edits=[simulating("broken_lead: 1002"), ("duration: 1 h", "duration: 20 min")])
    rig.start()
    assert [(event.device, event.level) for event in rig.events("sense_fault")] == [("1002", "alert")]
    assert rig.failed() == {}
    assert "good" not in {sample.quality for sample in rig.read("samples") if sample.device == "1002"}


@pytest.mark.parametrize("answers", ["on", "off"])
def test_an_interlock_that_opens_during_a_run_is_named(lab, answers):
    rig = lab(fault("interlock", 40, "daq", 15), edits=[simulating(f"meter_interlock_answers: {answers}")])
    rig.start()
    assert any("interlock" in event.message.lower() for event in rig.read("events") if event.level == "alert")
    assert rig.failed() == {}
