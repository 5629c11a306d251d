"""Parts, serial numbers, calibration dates, read-outs and the laws of use."""

import datetime

import pytest

from rig.plan.changes import compare
from rig.plan.explanation import explain
from tests.rig.plan.plans import QUALIFICATION, accepted, refused, warned

H = 3600
WHITE = "device: {part: white 3 V, max_current: 1 A, typical_voltage: 3 V}"
OWN_WHITE = [(WHITE, ""), ("  white:\n", f"  white:\n    {WHITE}\n")]
DRY_THEN_HUMID = "steps: [{temperature: 60 C, hold: 1 d}, {temperature: 85 C, humidity: 85 %}]"
RED_SERIALS = "{1013: R01, 1014: R02, 1015: R03, 1016: R04, 1017: R05, 1018: R06}"


def plan(*edits):
    return accepted(*edits, base=QUALIFICATION)


def in_days(days):
    return ("2999-03-01", str(datetime.datetime.now().astimezone().date() + datetime.timedelta(days)))


@pytest.mark.parametrize("edits", [[], OWN_WHITE])
def test_each_group_has_its_part(edits):
    made = plan(*edits)
    assert [made.device_of(name).typical_voltage_v for name in made.groups] == [3, 2.1]
    assert explain(made).groups[1].strings[0].headroom_v == pytest.approx(16 - 6 * 2.1)
    assert warned(*edits, base=QUALIFICATION) == []


def test_an_led_is_found_by_channel_or_serial():
    found = [plan().channel_of(text) for text in ("W12", " r01 ", "1002", 1018, "1031", "W13", "")]
    assert found == [1012, 1013, 1002, 1018, None, None, None]


def test_serials_and_facts_stay_the_text_that_was_typed():
    typed = ["007", "1e3", "2024-01-05", "0x1F", "no", "1.10"]
    made = plan((RED_SERIALS, f"[{', '.join(typed)}]"), ('"2431"', "02431"), ("LAB-0042", "0042"))
    assert [made.serials[channel] for channel in range(1013, 1019)] == typed
    assert (made.about["lot"], made.instruments["daq"].asset) == ("02431", "0042")


@pytest.mark.parametrize("typed", ["2030-03-01", "'2030-3-1'", "1.3.2030", "1. 3. 2030", "1 March 2030"])
def test_dates_that_are_clear(typed):
    assert plan(("2030-03-01", typed)).instruments["daq"].calibration_due == datetime.date(2030, 3, 1)


@pytest.mark.parametrize(
    ("readouts", "after_h", "next_h"),
    [
        ("{every: 168 h}", [0, 167.99, 168 - 1e-9, 168, 400], [168, 168, 336, 336, 504]),
        ("{at: [168 h, 500 h]}", [0, 168, 500], [168, 500, None]),
        ("\n  at: 1,5 h, 1 wk", [0, 2], [1.5, 168]),
    ],
)
def test_the_next_readout(readouts, after_h, next_h):
    schedule = plan(("{every: 168 h}", readouts)).readouts
    assert [schedule.next_s(hours * H) for hours in after_h] == [hours and hours * H for hours in next_h]


def test_the_use_factor_multiplies_arrhenius_peck_and_the_power_law():
    made = plan(("2.7}", "2.7, current: 175 mA, current_exponent: 1.5}"))
    assert made.use.factor(85) == pytest.approx(7.9528, rel=1e-4)
    assert made.use.factor(55, 85) == pytest.approx(4.190, rel=1e-4)
    assert made.use.factor(55, None, 0.7) == pytest.approx(8)
    [step] = explain(made).groups[0].steps
    assert step.acceleration_factor == pytest.approx(7.9528 * 4.190 * 2**1.5, rel=1e-4)


FAULTS = [
    ("groups.white.device: is missing", (WHITE, "")),
    ("groups.red.current: current 0.35 A is above", ("700 mA", "300 mA")),
    ("groups.red.voltage_limit: 12 V cannot drive 6 × 2.1 V", ("16 V", "12 V")),
    ("red.device.temperature_coefficient: -2 V/K", ("2.1 V}", "2.1 V, temperature_coefficient: -2 V/K}")),
    ("red.device.prat: unknown key; did you mean part?", ("part: red", "prat: red")),
    ("0.25 V from 2.1 V is a short", ("drift: 10 %", "critical_level: 250 mV")),
    ("serials: lists 11 for 12 LEDs", (", W12", "")),
    ("serials: lists 13 for 12 LEDs", ("W12", "W12, W13")),
    ("serials[2]: W01 is also the serial of 1001", ("W02", "W01")),
    ("serials.1014: w03 is also the serial of 1003", ("R02", "w03")),
    ("1013 is the serial of 1002 but the channel of another LED", ("W02", "1013")),
    ("serials.1012: is no LED of this group", ("1013: R01", "1012: R01")),
    ("put the channel first", ("1013: R01", "R01: 1013")),
    ("item 2 of the list is empty", ("W02", "null")),
    ("must be one plain line", ("W02", '"W\\n02"')),
    ("'03/01/2030' is not clearly a date", ("2030-03-01", "03/01/2030")),
    ("'2030-02-30' is not clearly a date", ("2030-03-01", "2030-02-30")),
    ("about.lot: needs one value", ('"2431"', "[1, 2]")),
    ("readouts: needs one schedule", ("every: 168 h", "every: 168 h, at: [1 h]")),
    ("readouts: needs one schedule", ("every: 168 h", "")),
    ("at[2]: 168 h is not after 168 h", ("every: 168 h", "at: [168 h, 168 h]")),
    ("at[1]: 168 has no unit", ("every: 168 h", "at: [168, 500 h]")),
    ("scan.settle: is missing, and group white is cycled", ("continuous", "{on: 3 s, off: 2 s}")),
    ("the test has no humidity", ("humidity: 85 %, ", "")),
    ("add humidity_exponent", (", humidity_exponent: 2.7", "")),
    ("needs the humidity in use", ("humidity: 50 %, ", "")),
    ("add current_exponent", ("2.7}", "2.7, current: 100 mA}")),
    ("drift: 10 has no unit", ("10 %", "10")),
    ("dim from its first reading", ("70 %", "100 %")),
]


@pytest.mark.parametrize(("words", "edit"), FAULTS, ids=range(len(FAULTS)))
def test_one_mistake_gives_one_fault(words, edit):
    [fault] = refused(edit, base=QUALIFICATION)
    assert words in fault


@pytest.mark.parametrize(
    ("words", "edits"),
    [
        ("the whole test takes up to 42 days", [in_days(40)]),
        ("ran out on", [in_days(-1)]),
        ("has no time limit", [in_days(100), ("duration: 1000 h", "failures: all")]),
        ("has none for 1018", [(", 1018: R06", "")]),
        ("before the read-out at 2000 h", [("every: 168 h", "at: [168 h, 2000 h]")]),
        ("only when it has lost 70 %", [("70 %", "30 %")]),
        ("nothing measures the light of 1001-1018", [("readouts: {every: 168 h}", "")]),
        ("above the max_current of group red", [("2.7}", "2.7, current: 1 A, current_exponent: 1}")]),
        (
            "hours without a set humidity in oven",
            [("temperature: 85 °C, humidity: 85 %", DRY_THEN_HUMID)],
        ),
    ],
)
def test_doubts_are_warnings(words, edits):
    [warning] = warned(*edits, base=QUALIFICATION)
    assert words in warning


def test_a_calibration_that_outlasts_the_test_is_not_mentioned():
    assert warned(in_days(44), base=QUALIFICATION) == []


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        (OWN_WHITE, []),
        ([(RED_SERIALS, "[R01, R02, R03, R04, R05, R06]")], []),
        ([("W02", "W20")], ["free groups.white.serials.1002: W02 -> W20"]),
        ([("2431", "2432")], ["free about.lot: 2431 -> 2432"]),
        ([("2030-03", "2031-03")], ["free instruments.daq.calibration_due: 2030-03-01 -> 2031-03-01"]),
        (
            [("every: 168 h", "at: [1 wk, 500 h]")],
            ["free readouts.every: 168 h -> (none)", "free readouts.at: (none) -> 168 h, 500 h"],
        ),
        ([("5 min", "5 min, settle: 1 s")], ["free scan.settle: 10 s -> 1 s"]),
        ([("2.1 V}", "2.2 V}")], ["stress groups.red.device.typical_voltage: 2.1 V -> 2.2 V"]),
        ([("3 V}", "3.1 V}")], ["stress groups.white.device.typical_voltage: 3 V -> 3.1 V"]),
        ([("10 %", "5 %")], ["stress failure.drift: 10 % -> 5 %"]),
    ],
)
def test_what_may_change_on_resuming(edits, expected):
    assert [f"{change.kind} {change}" for change in compare(plan(), plan(*edits))] == expected
