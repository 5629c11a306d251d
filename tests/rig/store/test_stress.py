"""Each hour of a life is credited to the stress under which it was spent."""

from dataclasses import astuple
from pathlib import Path

import pytest

from rig.store.reader import Reader
from rig.store.records import Device, Event, Scan, StartRecord, StringScan
from tests.rig.store.made import START, begun, state, verdict

TINY = Path(__file__).with_name("tiny.yaml").read_text(encoding="utf-8")
LEDS = [Device(n, str(n), "onoff", "psu2" if n == 1003 else "psu1") for n in (1001, 1002, 1003)]


def plan(climate="temperature: 85 °C", current="1 A", more=""):
    text = TINY.replace("temperature: 90 °C", climate).replace(
        "    current: 1.05 A", f"    current: {current}"
    )
    text = text.replace("1003}\n", "1003}\n    serials: [A1, A2, '=A3']\n").replace(
        "device: {", "device: {part: XP, "
    )
    return f"{text}use: {{temperature: 55 °C, activation_energy: 0.7 eV}}\n{more}"


def scan_at(number, time_h, psu1_h, psu2_h):
    strings = [
        StringScan("psu1", psu1_h, 1, 1.0, "cc", [1001, 1002], [8.7, 8.7], ["good"] * 2),
        StringScan("psu2", psu2_h, 1, 1.0, "cc", [1003], [8.7], ["good"]),
    ]
    return Scan(number, START + 3600 * time_h, "onoff", 85.0, strings)


def restart(number, time_h, lead_h, text, **detail):
    """A start as format 1 records it, or with `exposure_h` as later ones do."""
    time = START + 3600 * time_h
    return [
        StartRecord(time, "0.1.0", text, {}),
        Event(number, time, "resumed", "info", f"tiny resumed at {lead_h:.2f} h of exposure."),
        Event(number + 1, time, "plan_changed", "warning", "The plan changed.", detail=detail),
    ]


def history(stresses):
    return [(round(hours, 6), *rest) for hours, *rest in map(astuple, stresses)]


@pytest.mark.parametrize("clock_h", [0, -100], ids=["steady clock", "clock set back"])
@pytest.mark.parametrize("detail", [{}, {"exposure_h": {"psu1": 138.6, "psu2": 128.6}}], ids=["old", "new"])
def test_time_in_use_is_summed_over_a_change_of_stress(target, clock_h, detail):
    with begun(target, devices=LEDS, plan=plan()) as writer:
        writer.commit([scan_at(1, 20, 20, 10), scan_at(2, 100, 100, 90), scan_at(3, 139, 138.5, 128.5)], {})
        writer.commit(restart(1, 140 + clock_h, 138.6, plan("temperature: 110 °C"), **detail), {})
        writer.commit(
            [scan_at(4, 141 + clock_h, 138.7, 128.7), verdict(3, "jump", "1002", 100.0)], state(170.5)
        )
    with Reader(target) as reader:
        survivor, jumped, behind = reader.life("first-jump")
        assert reader.stresses()["1002"] == survivor.stresses
    assert history(survivor.stresses) == [(138.6, 85, None, 1), (31.9, 110, None, 1)]
    assert survivor.use_h == pytest.approx(2217, abs=1)
    assert history(jumped.stresses) == [(100, 85, None, 1)]
    assert history(behind.stresses) == [(128.6, 85, None, 1), (41.9, 110, None, 1)]
    assert (survivor.serial, survivor.part) == ("A1", "XP")


def test_steps_and_changes_of_plan_cut_one_history(tmp_path):
    steps = "humidity: 85 %, steps: [{temperature: 60 °C, hold: 4 h}, {temperature: 80 °C}]"
    with begun(tmp_path, devices=LEDS, plan=plan(steps)) as writer:
        writer.commit([scan_at(1, 3, 3, 3), *restart(1, 4, 3, plan(steps, more="# Reworded."))], {})
        writer.commit([scan_at(2, 7, 6, 6), *restart(3, 8, 6, plan(steps, "0.1 A"))], {})
        writer.commit(restart(5, 9, 6, plan(steps, "0.5 A")), state(10.0, steps=[4.0, 6.0]))
    with Reader(tmp_path) as reader:
        assert history(reader.life()[0].stresses) == [(4, 60, 85, 1), (2, 80, 85, 1), (4, 80, 85, 0.5)]


def test_the_life_table_follows_the_plans_drift_and_every_correction(tmp_path):
    def lives(*events):
        writer.commit(events, {})
        return [(life.kind, life.failed, life.time_h, life.after_h) for life in reader.life("drift")]

    alive, dead = (None, False, 10.0, None), ("jump", True, 2.0, None)
    with (
        begun(tmp_path, devices=LEDS, plan=plan(more="failure: {drift: 5 %}")) as writer,
        Reader(tmp_path) as reader,
    ):
        writer.commit([], state(10.0))
        jumps = verdict(1, "jump", "1001", 2.0, shift=0.06), verdict(2, "jump", "1002", 2.0, shift=0.04)
        assert lives(*jumps) == [dead, alive, alive]
        assert lives(verdict(3, "overruled", "1001", 2.0, event=1))[0] == alive
        assert lives(verdict(4, "undone", "1001", 2.0, event=3))[0] == dead
        assert lives(verdict(5, "undone", "1001", 2.0, event=4))[0] == alive
        assert lives(verdict(6, "withdrawn", "1003", 8.0))[2] == ("withdrawn", False, 8.0, None)
        assert lives(verdict(7, "failed", "1003", 8.0, after_h=4.0))[2] == ("failed", True, 8.0, 4.0)
        assert lives(verdict(8, "undone", "1003", 8.0, event=7, also=[6]))[2] == alive
