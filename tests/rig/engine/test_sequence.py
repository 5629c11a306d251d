"""Whole runs on the virtual clock, judged by the simulator's own books."""

import json

import pytest

from benchmarks.virtual_rig import EPOCH
from rig.core.shipped import shipped_folder
from rig.plan.load import parse_plan
from rig.store.reader import Reader
from rig.store.writer import Writer
from tests.rig.datasets.simulated import simulate
from tests.rig.engine.conftest import CONTINUOUS, PLAN, Lab, at, edited, fault


def test_a_run_soaks_cycles_stops_and_cools(lab):
    rig = lab()
    rig.start()
    kinds = [event.kind for event in rig.read("events")]
    assert kinds == ["started", "soaking", "ready", "finished"]
    soaking, ready = rig.events("soaking", "ready")
    assert ready.time - soaking.time == pytest.approx(300, abs=30)
    assert {(life.time_h, life.cycles, life.failed) for life in rig.lives().values()} == {(1.0, 60, False)}
    rig.assert_books_are_true()
    assert rig.string("psu1")["overdriven_s"] == rig.string("psu1")["left_on_s"] == 0
    assert rig.truth()["chambers"]["oven"]["temperature_c"] < 31
    assert rig.read("status")["state"] == "finished"


def test_edges_are_absolute_and_scans_keep_their_phase(lab):
    rig, edges = lab(fault("late_reply", 40, "psu2"), fault("mute", 50, "daq", 5)), []
    rig.on_write = lambda name, data: (name, data) == ("psu1", b"OUTP ON\n") and edges.append(rig.now())
    rig.start()
    assert [edge - edges[0] for edge in edges] == pytest.approx([60 * n for n in range(60)], abs=1e-6)
    good = [sample for sample in rig.read("samples") if sample.quality == "good"]
    assert {round(sample.time - EPOCH - edges[0], 2) % 60 for sample in good} == {20}
    assert all(8.6 < sample.voltage_v < 8.75 and abs(sample.temperature_c - 90) < 1 for sample in good)
    assert all(abs(sample.current_a - 1.05) < 0.01 and sample.mode == "cc" for sample in good)


def test_the_store_keeps_the_plan_the_version_and_the_identities(lab):
    rig = lab(edits=[("1 h", "2 min")])
    rig.start()
    [session] = rig.read("sessions")
    assert session.plan_text == rig.plan.text
    assert session.rigd_version[0].isdigit()
    assert "E3634A" in session.identities["psu1"]
    assert rig.read("status")["simulated"]


def test_a_number_of_failures_stops_the_run_and_censors_the_rest(lab):
    rig = lab(fault("open", 45, "1001"), fault("short", 50, "1005"), edits=[("duration: 1 h", "failures: 2")])
    rig.start()
    assert {name: life.kind for name, life in rig.lives().items() if life.failed} == {
        "1001": "open",
        "1005": "short",
    }
    assert rig.read("status")["reason"] == "2 of 6 LEDs have failed"
    rig.assert_books_are_true(within_cycles=1)


def test_each_criterion_gives_its_own_life(lab):
    rig = lab(fault("jump", 50, "1002", value=0.3), fault("open", 70, "1002"))
    rig.start()
    jump, opened = (event["exposure_h"] for event in rig.truth()["devices"]["1002"]["events"])
    assert rig.lives("first-jump")["1002"].time_h == pytest.approx(jump, abs=1 / 60)
    assert rig.lives("hard")["1002"].time_h == pytest.approx(opened, abs=1 / 60)


def test_a_continuous_group_has_one_edge(lab):
    rig = lab(edits=[CONTINUOUS])
    rig.start()
    assert rig.string("psu1")["edges"] == 2
    assert rig.lives()["1001"].time_h == pytest.approx(1, abs=1 / 60)
    rig.assert_books_are_true()


def test_exposure_is_kept_for_each_step(lab):
    steps = "steps: [{temperature: 60 °C, hold: 20 min}, {temperature: 90 °C, hold: 30 min}]"
    rig = lab(edits=[("temperature: 90 °C", steps), ("stop: {duration: 1 h}", "")])
    rig.start()
    assert rig.lives()["1001"].step_exposure_h == pytest.approx((20 / 60, 30 / 60))
    assert not rig.read("standing_events"), "a step moves every voltage by 150 mV, and is no failure"
    rig.assert_books_are_true()


@pytest.mark.parametrize("name", ["four_groups_90C", "humidity_3_temperatures", "step_stress_60_90C"])
def test_the_papers_other_tests_run(tmp_path, name):
    text = (shipped_folder("config") / f"{name}.yaml").read_text(encoding="utf-8")
    rig = Lab(parse_plan(text + "interlocks: {min_free_disk: 0 B}\n", name), tmp_path)

    async def script(running):
        await at(150)
        running.interrupt("enough")

    rig.start(script)
    samples = rig.read("samples")
    assert {sample.quality for sample in samples} == {"good"}
    for group_name, group in rig.plan.groups.items():
        own = [sample for sample in samples if sample.group == group_name]
        assert {int(sample.device) for sample in own} == set(group.channels)
        assert own[-1].current_a == pytest.approx(group.current_a, abs=0.01)
        planned = rig.plan.chambers[group.chamber].steps[0]
        assert own[-1].temperature_c == pytest.approx(planned.temperature_c, abs=0.5)
        if planned.humidity_pct:
            assert rig.read("status")["chambers"][group.chamber]["humidity_pct"] == pytest.approx(80, abs=2)
    rig.assert_books_are_true(within_cycles=1)


def test_a_seed_repeats_a_run(tmp_path):
    voltages = []
    for folder, seed in (("a", 5), ("b", 5), ("c", 6)):
        rig = Lab(edited(("1 h", "5 min")), tmp_path / folder, seed)
        rig.start()
        voltages.append([sample.voltage_v for sample in rig.read("samples")])
    assert voltages[0] == voltages[1] != voltages[2]


def test_the_cut_off_advice_stops_a_plan_that_asks_for_it(lab):
    rig = lab(edits=[("duration: 1 h", "duration: 1 h, cutoff: 1 %")])

    async def script(_):
        for minutes, limit in ((35, 0.02), (60, 0.01)):
            await at(minutes)
            with Writer(rig.folder.database) as writer:
                writer.commit([], {"cutoff": json.dumps({"test": {"may_stop": True, "limit": limit}})})

    rig.start(script)
    assert rig.read("status")["reason"] == "the cut-off rule was met"
    assert 0.5 < rig.lives()["1001"].time_h < 0.7


def test_hearing_brief_replies_early_changes_no_leds_cycles_readings_or_verdicts(tmp_path):
    faults = [fault("open", 45, "1002"), fault("jump", 55, "1005", value=0.4)]
    runs = []
    for every_wait in (True, False):
        path = simulate(PLAN, tmp_path / str(every_wait), faults=faults, every_wait=every_wait)
        with Reader(path / "run.sqlite") as reader:
            samples = sorted(reader.samples(), key=lambda each: (each.device, each.scan))
            lives = [(life.kind, life.cycles) for life in reader.life("first-jump")]
        runs.append(
            (
                [(each.device, each.quality) for each in samples],
                lives,
                [each.voltage_v for each in samples if each.quality == "good"],
            )
        )
    (*waited, waited_v), (*early, early_v) = runs
    assert early == waited
    assert early_v == pytest.approx(waited_v, abs=5e-4), (
        "the air's ripple differs, since the first edge is sooner"
    )
