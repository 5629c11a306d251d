import pytest

from rig.plan.changes import compare
from tests.rig.plan.plans import SECOND_GROUP, accepted


def changes(*edits):
    return [f"{change.kind} {change}" for change in compare(accepted(), accepted(*edits))]


def test_another_spelling_is_no_change():
    assert changes(("1.05 A", "1050 mA"), ("5 min", "300s"), "web: {port: 8090}  # as before") == []


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (
            ("failures: all", "duration: 48 d"),
            ["free stop.failures: all -> (none)", "free stop.duration: (none) -> 1152 h"],
        ),
        ("email: {at: 7:30}", ["free email.at: 06:00 -> 07:30"]),
        (("[1031]", "1031-1032"), ["free chambers.oven.probes: 1031 -> 1031-1032"]),
        (("    current: 1.05 A", "    current: 1 A"), ["stress groups.onoff.current: 1.05 A -> 1 A"]),
        (("temperature: 90 °C", "temperature: 0 °C"), ["stress chambers.oven.temperature: 90 °C -> 0 °C"]),
        (("soak:", "humidity: 80 %\n    soak:"), ["stress chambers.oven.humidity: (none) -> 80 %"]),
        (("off: 30 s", "off: 2 min"), ["stress groups.onoff.cycle.off: 30 s -> 2 min"]),
        (("7.4 mV", "7.8 mV"), ["stress failure.critical_level: 7.4 mV -> 7.8 mV"]),
        (("name: onoff_90C", "name: other"), ["never name: onoff_90C -> other"]),
        (("1016-1020", "1021-1025"), ["never groups.onoff.strings.psu4: 1016-1020 -> 1021-1025"]),
        (("  onoff:", "  renamed:"), ["never groups: onoff -> renamed"]),
    ],
)
def test_each_change_is_shown_with_its_kind(edit, expected):
    assert changes(edit) == expected


@pytest.mark.parametrize(
    ("edit", "kinds"),
    [
        (("5031", "6031"), {"free"}),
        (("{on: 30 s, off: 30 s}", "continuous"), {"stress"}),
        (("temperature: 90 °C", "steps: [{temperature: 60 C, hold: 1 d}, {temperature: 90 C}]"), {"stress"}),
        (("      psu4: 1016-1020\n", SECOND_GROUP), {"never"}),
    ],
)
def test_larger_changes(edit, kinds):
    assert {change.split()[0] for change in changes(edit)} == kinds
