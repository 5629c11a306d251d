import pytest

from rig.plan.changes import compare
from rig.plan.explanation import explain
from rig.plan.load import load_plan
from tests.rig.plan.plans import LIGHT, accepted, refused, warned

POSITIONS, LAPS = "positions: 1001-1010", "laps: 8"
SECTION = LIGHT[LIGHT.index("\nlight:") : LIGHT.index("\nfailure:")]


def test_every_instrument_has_its_role():
    plan = accepted(base=LIGHT)
    assert list(plan.roles.values()) == ["chamber", "meter", "supply", "supply", "positioner", "spectrometer"]
    assert (plan.used_instruments, plan.warnings) == (list(plan.instruments), [])


def test_the_leds_skip_the_reference_lamp():
    plan = accepted((POSITIONS, "positions: [1003, 1001, 1002]"), (LAPS, "reference: 2"), base=LIGHT)
    assert plan.light.shelf_positions == {1003: 1, 1001: 3, 1002: 4}


def test_one_led_needs_no_shelf_and_no_positions():
    assert load_plan("one_led_85C").light.positions == (1001,)


def test_the_disk_estimate_counts_the_spectra():
    with_light = explain(accepted((LAPS, "reference: 11"), base=LIGHT)).per_day
    without = explain(accepted((SECTION, ""), base=LIGHT)).per_day
    assert (with_light.spectra, with_light.disk_bytes - without.disk_bytes) == (11, 11 * 16_500)


FAULTS = [
    ("light.spectrometer: daq is a meter", ("spectrometer: sphere", "spectrometer: daq")),
    ("light.shelf: sphere is a spectrometer", ("shelf: shelf", "shelf: sphere")),
    ("did you mean sphere?", ("spectrometer: sphere", "spectrometer: spere")),
    ("cannot tell 10 LEDs apart", ("  shelf: shelf\n", "")),
    ("is a position on a shelf", ("shelf: shelf", "reference: 2"), (POSITIONS, "positions: 1001")),
    ("light.positions: is missing", (POSITIONS, "")),
    ("no LED is on 1011", (POSITIONS, "positions: 1001-1011")),
    ("1002 cannot be in two positions", (POSITIONS, "positions: [1001-1010, 1002]")),
    ("not a channel", (LAPS, "reference: 1011")),
    ("make it at least 1", (LAPS, "laps: 0")),
    ("never settle for 10 s", ("continuous", "{on: 5 s, off: 5 s}"), ("10 min", "10 min, settle: 1 s")),
]


@pytest.mark.parametrize("case", FAULTS, ids=range(len(FAULTS)))
def test_one_mistake_gives_one_fault(case):
    words, *edits = case
    [fault] = refused(*edits, base=LIGHT)
    assert words in fault


@pytest.mark.parametrize(
    ("words", "edit"),
    [
        ("nothing measures the light of 1010", (POSITIONS, "positions: 1001-1009")),
        ("cannot read absent.IrradCal: No such file", (LAPS, "calibration: absent.IrradCal")),
        ("a round takes about 3.33 min", ("every: 24 h", "every: 3 min")),
        (
            "a step will look like fading",
            (
                "temperature: 80 °C",
                "steps: [{temperature: 60 °C, hold: 99 h}, {temperature: 80 °C, hold: 9999 h}]",
            ),
        ),
    ],
)
def test_doubts_are_warnings(words, edit):
    [warning] = warned(edit, base=LIGHT)
    assert words in warning


@pytest.mark.parametrize(
    ("edit", "kinds"),
    [
        ((POSITIONS, "positions: [1002-1010, 1001]"), {"stress"}),
        ((LAPS, "laps: 8\n  calibration: a.IrradCal"), {"stress"}),
        ((LAPS, "laps: 2"), {"free"}),
        ((SECTION, ""), {"free"}),
    ],
)
def test_what_may_change_on_resuming(edit, kinds):
    assert {change.kind for change in compare(accepted(base=LIGHT), accepted(edit, base=LIGHT))} == kinds
