"""Each mistake of a bench is named, and nothing else is."""

import re

import pytest

from rig.commission.guard_trial import time_guard
from rig.commission.procedure import carry_out, steps_for
from rig.commission.report import compose, render
from rig.core.folder import RunFolder
from simulators import Fault
from tests.rig.commission.conftest import PLANS, Trial, shipped

PAPER, BENCH, LIGHT = shipped("onoff_90C"), shipped("bench"), shipped("light_80C")


def fails_with(trial, *patterns):
    failed = trial.said("FAILED")
    assert len(failed) == len(patterns), failed
    for text, pattern in zip(failed, patterns, strict=True):
        assert re.search(pattern, text), failed


@pytest.mark.parametrize("name", PLANS)
def test_a_sound_bench_passes_at_a_low_current(name):
    trial = Trial(shipped(name)).run()
    assert {check.verdict for check in trial.results.checks} == {"ok"}, trial.results.checks
    assert {call.instrument for call in trial.bench.exchanges.calls} == set(trial.plan.roles)
    for string in trial.strings.values():
        assert string["energisings"] >= 1
        assert string["exposure_h"] == 0  # which counts only time near the planned current
    truth = trial.simulators.truth()
    assert {(each["setpoint_c"], each["condensation_s"]) for each in truth["chambers"].values()} == {(25, 0)}


@pytest.mark.parametrize(
    ("mistake", "patterns"),
    [
        ("swapped_supplies: 2", ["psu2 feeds channels 1011-1015.*swapped", "psu3 feeds channels 1006-1010"]),
        ("reversed_string: 2", ["psu2 .* the string is reversed"]),
        ("swapped_leads: 1003", ["1003 .*swapped with those of 1006", "1006 .*swapped with those of 1003"]),
        ("reversed_lead: 1004", ["1004 .*sense leads are reversed"]),
        ("broken_lead: 1004", ["1004 .*sense lead is broken"]),
        ("wrong_part: 1007", ["1007 .*wrong part"]),
        ("wrong_part: 1007, wrong_part_ratio: 1.15", ["1007 .*its group reads .*wrong part"]),
        (
            "noisy_channel: 1002",
            ["1002 is too noisy for a `jump`", "1002 is too noisy for a `critical_level`"],
        ),
        ("noisy_channel: 1002, noisy_channel_noise: 3.5 mV", ["1002 is too noisy for a `critical_level`"]),
        ("slow_channel: 1002", ["1002 is too slow for a `settle` of 20 s"]),
        ("slow_channel: 1002, slow_channel_lag: 60 s", ["1002 is too slow .*never came to rest"]),
        ("slow_channel: 1002, slow_channel_lag: 1 s", []),
        ("probe_error: 8 K", ["Probe 1031 reads 31.0 °C, and oven 23.0 °C"]),
        ("probe_error: 3 K", []),
        (
            "swapped_supplies: 1, reversed_lead: 1002, broken_lead: 1020",
            ["psu1 feeds", "psu2 feeds", "1002 .*reversed", "1020 .*broken"],
        ),
    ],
)
def test_a_mistake_is_named(mistake, patterns):
    trial = Trial(PAPER, mistake).run()
    fails_with(trial, *patterns)
    assert trial.said("warning") == []


@pytest.mark.parametrize(
    ("fault", "pattern"),
    [
        (Fault("open", 0, "1003"), "psu1 drives no current .* across 1003"),
        (Fault("short", 0, "1003", value=3), "1003 .*shorted, bridged"),
        (Fault("probe_open", 0, "1031"), "Probe 1031 gives no temperature"),
        (Fault("interlock", 0, "daq"), "cut short: daq: .*(?i:interlock)"),
        (Fault("away", 0, "psu3"), "psu3 does not answer"),
        (Fault("chamber_alarm", 0, "oven"), "oven has an alarm"),
    ],
)
def test_a_fault_is_named(fault, pattern):
    trial = Trial(PAPER, faults=[fault]).run()
    assert re.search(pattern, trial.said("FAILED")[0]), trial.said("FAILED")
    if fault.kind in ("interlock", "away", "chamber_alarm"):
        assert not any(string["energisings"] for string in trial.strings.values())


def test_a_supply_that_gives_too_much_current_goes_off_at_once():
    trial = Trial(PAPER, faults=[Fault("current_drift", 0, "psu1", value=0.4)]).run()
    fails_with(trial, "psu1 does not hold its current: it drives 0.50")
    assert trial.strings["psu1"]["last_off_s"] - trial.strings["psu1"]["last_on_s"] < 1.5


def test_an_led_that_the_plan_lacks_shows_in_the_sum():
    trial = Trial(BENCH.replace("1006-1010", "1006-1009"), built=BENCH).run()
    fails_with(trial, "psu2 gives 40.* add up to 32.* an LED that the plan lacks")


def test_a_hot_chamber_is_sent_to_room_temperature_and_nothing_is_lit():
    trial = Trial(BENCH, "ambient: 60 °C").run()
    fails_with(trial, "oven is at 60.0 °C")
    assert trial.simulators.truth()["chambers"]["oven"]["setpoint_c"] == 25
    assert not any(string["energisings"] for string in trial.strings.values())


def test_a_chamber_that_ignores_its_set_point_fails():
    trial = Trial(BENCH.replace("votsch-simserv", "votsch-ascii"), "ascii_ignores_writes: on").run()
    fails_with(trial, "oven does not take a set point")


def test_supplies_too_slow_for_the_cycle_fail():
    trial = Trial(BENCH, "supply_latency: 0.6 s").run()
    fails_with(trial, "psu1 needs .* of the 1 s OFF phase.* cannot keep up", "psu2 needs")


def test_the_noise_is_measured():
    found_mv = []
    for seed in range(8):
        trial = Trial(BENCH, "noisy_channel: 1002, noisy_channel_noise: 2 mV", seed=seed).run()
        [table] = [table for _, table in trial.results.tables if table.title == "Channels"]
        found_mv.append(float(table.rows[1][4]))
    assert found_mv == pytest.approx([2] * 8, rel=0.4)
    assert sum(found_mv) / 8 == pytest.approx(2, rel=0.12)


def test_an_led_in_the_wrong_place_on_the_shelf_is_named():
    built = LIGHT.replace("positions: 1001-1010", "positions: [1001-1004, 1006, 1005, 1007-1010]")
    trial = Trial(LIGHT, built=built).run()
    fails_with(trial, "no more light from 1005 at position 5", "no more light from 1006 at position 6")


def test_an_open_door_stops_the_shelf_and_the_strings():
    whole = Trial(LIGHT).run()
    moving_s = [call.began_s for call in whole.bench.exchanges.calls if call.kind == "move_to"][2]
    trial = Trial(LIGHT, faults=[Fault("door", moving_s - 0.2, "oven")]).run()
    fails_with(trial, "the door of oven is open")
    assert trial.simulators.truth()["shelves"]["shelf"]["moves_with_hands_inside"] == 0


def test_a_supply_that_falls_mute_while_on_is_not_called_off():
    trial = Trial(BENCH, faults=[Fault("mute_on", 0, "psu2")]).run()
    assert list(trial.unknown) == ["psu2"]
    fails_with(trial, "cut short: psu2", "psu2 is NOT confirmed off")


@pytest.mark.parametrize("kind", ["garbage", "late_reply", "close", "power_cycle"])
def test_all_is_off_after_a_fault_at_any_time(kind):
    for at_s in range(2, 34, 8):
        for target in ("psu1", "daq"):
            trial = Trial(BENCH, "boot_time: 0.01 s", faults=[Fault(kind, at_s, target)]).run()
            assert not any(string["output_on"] for string in trial.strings.values()), (at_s, target)
            assert not any(string["overdriven_s"] for string in trial.strings.values())


class Hands:
    """An operator at the simulated bench, who does as they are told, or only says so."""

    def __init__(self, trial, honest):
        self.trial, self.honest, self.asked = trial, honest, []

    def __call__(self, instruction):
        simulators = self.trial.simulators
        assert not any(string["output_on"] for string in simulators.truth()["strings"].values())
        self.asked.append(instruction)
        acts = {
            "Disconnect one power": simulators.take_out,
            "Connect that power": simulators.remount,
            "Switch psu1 off": lambda: simulators.inject(Fault("power_cycle", 0, "psu1", duration_s=20)),
            "Disconnect one sense": lambda: simulators.inject(Fault("lead_open", 0, "1005", duration_s=15)),
            "Turn the specimen": lambda: simulators.inject(Fault("chamber_stop", 0, "oven")),
        }
        for words, act in acts.items():
            if self.honest and instruction.startswith(words):
                act()
        self.trial.sleep(10)
        return True


def test_the_faults_that_an_operator_causes_are_noticed():
    trial = Trial(BENCH)
    hands = Hands(trial, honest=True)
    fails_with(trial.run(hands))
    assert len(hands.asked) == 7
    assert sum(check.step == "Hands" for check in trial.results.checks) == 4


def test_a_fault_that_does_not_show_fails():
    trial = Trial(BENCH)
    trial.run(Hands(trial, honest=False))
    fails_with(
        trial,
        "did not show an open string",
        "did not notice",
        "could pass for a sound LED",
        "neither an alarm",
    )


def test_the_guard_is_not_tried_under_hands_that_were_told_that_all_is_off(tmp_path):
    trial, asked = Trial(shipped("bench")).run(), []
    time_guard(trial.bench, RunFolder(tmp_path), pytest.fail, lambda words: asked.append(words))
    assert "psu1 is switched on" in asked[0]
    assert trial.said("skipped")[-1] == "Trying the guard."


def test_steps_by_hand_may_be_skipped():
    trial = Trial(BENCH).run(lambda instruction: False)
    fails_with(trial)
    assert len(trial.said("skipped")) == 4


def test_the_report_has_the_findings_and_every_exchange_as_text():
    trial = Trial(
        BENCH.replace("name: bench", "name: bench\nabout: {lot: <script>}"), "broken_lead: 1004"
    ).run()
    document = compose(trial.bench, 0.0)
    page, plain = render(document, html=True), render(document, html=False)
    assert "<script>" not in page
    for report in (page, plain):
        assert report.index("SIMULATED") < report.index("sense lead is broken") < report.index("*IDN?")
    assert len(re.findall(r"\d\.\d{3} +> 'OUTP ON'", plain)) == 2
    assert re.search(r"psu1: verify, 300\.0 ms\n.* > 'VOLT:RANG\?.*\n.* < 'P50V;", plain)


def test_a_role_with_no_step_of_its_own_is_identified_and_timed():
    trial = Trial(LIGHT)
    carry_out(trial.bench, [step for step in steps_for(trial.bench) if step.title != "Light"])
    assert {"shelf", "sphere"} <= trial.bench.identities.keys()
    [table] = [table for step, table in trial.results.tables if step == "Timing"]
    assert {("shelf", "connect"), ("shelf", "read"), ("sphere", "connect")} <= {row[:2] for row in table.rows}
