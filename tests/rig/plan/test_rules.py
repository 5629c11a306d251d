import re

import pytest

from tests.rig.plan.plans import SECOND_GROUP, accepted, refused

CURRENT, OVEN = "    current: 1.05 A", "temperature: 90 °C"
PSU2 = "TCPIP::127.0.0.1::5032::SOCKET"
STEPS = "steps:\n      - {temperature: 60 C, hold: 2 d}\n      - {temperature: 90 C, hold: 2 d}"

# The line of the one fault, what it says, and the edits that cause it.
FAULTS = [
    (18, "unknown key; did you mean soak?", ("soak", "soke")),
    (19, "unknown key; did you mean trip_above?", ("trip_above", "trip-above")),
    (48, "unknown key; did you mean stop?", ("stop:", "Stop:")),
    (64, "unknown key; choose from name, about, instruments", "colour: red"),
    (32, "space after the colon", ("off: 30 s", "off: 30 s, off:30")),
    (19, "given twice, first on line 18", ("soak: 30 min", "soak: 30 min\n    soak: 1 h")),
    (15, "trip_above: is missing; add it, with a value like 90 °C", ("    trip_above: 100 °C\n", "")),
    (18, "30 has no unit", ("soak: 30 min", "soak: 30")),
    (33, "needs keys with values", ("strings:  #", "strings: [psu1]\nx-was:  #")),
    (18, "has no value", ("soak: 30 min", "soak:")),
    (18, "at least 0 s", ("soak: 30 min", "soak: -1 s")),
    (18, "indented with a tab", ("    soak", "\tsoak")),
    (18, "check the indentation", ("    soak", "     soak")),
    (32, "the { here is not closed", ("off: 30 s}", "off: 30 s")),
    (32, "has no anchor", ("{on: 30 s, off: 30 s}", "*usual")),
    (32, "the word continuous", ("{on: 30 s, off: 30 s}", "always")),
    (32, "ambiguous", ("on: 30 s", "on: 1,500 s")),
    (30, "ambiguous", (CURRENT, "    current: 1,050 mA")),
    (4, "as in a_b", ("name: onoff_90C", "name: a/b")),
    (4, "would not stay plain text", ("name: onoff_90C", "name: ..")),
    (4, "control character", ("name: onoff_90C", r'name: "a\nBcc: b"')),
    (4, "folder on Windows", ("name: onoff_90C", "name: aux")),
    (4, "shorten it to 64", ("name: onoff_90C", "name: " + "a" * 65)),
    *((28, "plain text", ("  onoff:", f"  '{name}':")) for name in ("a+", "a#", "=1+1", "<script>", "a b")),
    (12, "plain text", ("psu4: {", "p#4: {"), ("psu4: 1", "p#4: 1")),
    (8, "did you mean keysight-34980a?", ("keysight-34980a", "keysight-34980")),
    (10, "psu1 is at this address too", (PSU2, "TCPIP0::localhost::5031::SOCKET")),
    (10, "not a VISA resource name", (PSU2, "127.0.0.1:5032")),
    (10, "not a VISA resource name", (PSU2, "TCPIP::127.0.0.1::SOCKET")),
    (10, "no port 70000", ("5032", "70000")),
    (10, "gpib_address", ("psu2: {", "psu2: {gateway: prologix, ")),
    (10, "did you mean parity?", ("psu2: {", "psu2: {options: {parety: odd}, ")),
    (7, "write a whole number", ("votsch-simserv,", "votsch-ascii, options: {station: x},")),
    (8, "move it to scan.nplc", ("daq: {", "daq: {options: {nplc: 10}, ")),
    (41, "nplc must be one of", ("  every", "  nplc: 3\n  every")),
    (40, "psu1 is a supply (keysight-e3634a), not a meter", ("meter: daq", "meter: psu1")),
    (34, "daq is a meter (keysight-34980a), not a supply", ("psu1: 1", "daq: 1")),
    (15, "oven is a supply (keysight-e3634a), not a chamber", ("votsch-simserv", "keysight-e3634a")),
    (34, "not among the instruments", ("psu1: 1", "psu9: 1")),
    (29, "did you mean oven?", ("chamber: oven", "chamber: ovem")),
    (38, "already feeds a string of group onoff", ("1016-1020\n", "1021\n" + SECOND_GROUP)),
    (35, "channel 1004-1005 is already used by the string of psu1", ("1006-1010", "1004-1008")),
    (34, "channel 1001 is already used", ("1001-1005", "[1001, 1001]")),
    (37, "probe on 1031, which takes 1031 and 1066", ("1016-1020", "1062-1066")),
    (20, "first bank", ("[1031]", "[1040]")),
    (37, "no channel 1071", ("1016-1020", "1069-1072")),
    (37, "runs backwards", ("1016-1020", "1016-20")),
    (37, "more channels than any meter", ("1016-1020", "1016-102000000")),
    (37, "has no LEDs", ("1016-1020", "[]")),
    (30, "current 1.5 A is above the device's max_current, 1.05 A", (CURRENT, "    current: 1.5 A")),
    (30, "limit, 4.12 A at 50 V", (CURRENT, "    current: 5 A"), ("max_current: 1.05", "max_current: 9")),
    (31, "limit, 51.5 V", ("50 V", "52 V")),
    (31, "43.5 V cannot drive 5 × 8.7 V", ("50 V", "43.5 V")),
    (31, "cannot be told from a healthy", (CURRENT, CURRENT + "\n    bypass: 8.5 V")),
    (31, "through a bypass of 16 V", (CURRENT, CURRENT + "\n    bypass: 16 V")),
    (42, "cannot finish within ON", ("settle: 20 s", "settle: 29.5 s")),
    (42, "takes 16.2 s, so it cannot finish", ("settle: 20 s", "settle: 20 s\n  nplc: 20")),
    (42, "at least 0.1 s", ("settle: 20 s", "settle: 0 s")),
    (32, "at least 0.2 s", ("on: 30 s, off: 30 s", "on: 59.9 s, off: 0.1 s")),
    (41, "whole number of cycles, such as 120 s", ("every: 5 min", "every: 100 s")),
    (41, "the meter needs 1 s", ("every: 5 min", "every: 0.5 s")),
    (19, "not above the set point, 90 °C", ("100 °C", "85 °C")),
    (19, "would trip within the tolerance", ("100 °C", "91 °C")),
    (21, "not above the set point, 90 °C", (OVEN, STEPS), ("100 °C", "70 °C")),
    (16, "choose from -72 to 180 °C", (OVEN, "temperature: 190 °C"), ("100 °C", "200 °C")),
    (16, "-183.15 °C is outside the range", (OVEN, "temperature: 90 K")),
    (17, "outside the range", (OVEN, OVEN + "\n    rest: -100 °C")),
    (17, "no humidity control", ("votsch-simserv", "votsch-ascii"), (OVEN, OVEN + "\n    humidity: 80 %")),
    (17, "at most 100 %", (OVEN, OVEN + "\n    humidity: 180 %")),
    (15, "has no set point", (f"    {OVEN}\n", "")),
    (16, "remove this, or the steps", (OVEN, f"{OVEN}\n    {STEPS}")),
    (17, "steps[1]: would never end", (OVEN, STEPS), (", hold: 2 d", "")),
    (17, "steps[1].hodl: unknown key; did you mean hold?", (OVEN, STEPS), ("hold", "hodl")),
    (45, "soft needs a level", ("criterion: hard", "criterion: soft"), ("  critical_level: 7.4 mV\n", "")),
    (45, "did you mean first-jump?", ("criterion: hard", "criterion: firstjump")),
    (46, "is a short, not wear", ("7.4 mV", "7.4 V")),
    (48, "nothing would ever stop group onoff", ("  failures: all\n", "")),
    (49, "21 failures cannot happen among 20", ("failures: all", "failures: 21")),
    (49, "a whole number from 1", ("failures: all", "failures: 0")),
    (31, "is empty", (CURRENT, CURRENT + "\n    stop: {}")),
    (51, "needs one law", ("doubling: 10 K", "doubling: 10 K\n  activation_energy: 1 eV")),
    (52, "colder than any use", ("24 °C", "24 K")),
    (24, "check the unit", ("  max_current", "  temperature_coefficient: -5 V/K\n  max_current")),
    (64, "longer than poll", "interlocks: {poll: 5 min}"),
    (64, "control character", r'email: {from: "a@example.org\nBcc: b@example.org"}'),
    (64, "control character", r'email: {to: ["a@example.org\r\n"]}'),
    (64, "not one mail address", "email: {to: [lab]}"),
    (64, "no recipient", "email: {url: 'smtp://127.0.0.1'}"),
    (64, "no time of day", "email: {at: 25:00}"),
    (64, "did you mean Europe/Prague?", "email: {timezone: Prague}"),
    (64, "must begin with mqtt:// or mqtts://", "mqtt: {url: '127.0.0.1'}"),
    (64, "not encrypted", "mqtt: {url: 'mqtt://127.0.0.1', ca_file: ca.pem}"),
    (64, "two sources", "mqtt: {url: 'mqtt://127.0.0.1', password_env: A, password_file: b}"),
    (64, "at most 65535", "web: {port: 70000}"),
    (64, "did you mean life_scale?", "simulation: {life_scal: 4 h}"),
    (64, "has no unit", "simulation: {life_scale: 4}"),
    (64, "make it from 0 to 1", "simulation: {short_share: 2}"),
]


@pytest.mark.parametrize("case", FAULTS, ids=lambda case: re.sub(r"\W+", "_", case[1]))
def test_one_mistake_gives_one_fault_with_its_line(case):
    line, words, *edits = case
    [fault] = refused(*edits)
    assert fault.startswith(f"p.yaml:{line}: ")
    assert words in fault


def humid(temperature, humidity):
    return [(OVEN, f"temperature: {temperature} C\n    humidity: {humidity} %"), ("100 °C", "110 °C")]


@pytest.mark.parametrize(
    ("words", "edits"),
    [
        ("p.yaml:17: chambers.oven.humidity: 100 °C at 80 %RH is doubtful", humid(100, 80)),
        ("its dew point, 0 °C", humid(30, 14)),
        ("only 0.5 V above", [("50 V", "44 V")]),
        ("instruments.psu4: no group", [("      psu4: 1016-1020\n", "")]),
        ("before the last step", [(OVEN, STEPS), ("failures: all", "duration: 1 d")]),
        ("edges may be late", [("on: 30 s, off: 30 s", "on: 29.8 s, off: 0.2 s")]),
        ("hotter than the test", [("24 °C", "95 °C")]),
        ("others on the network", ["web: {host: 0.0.0.0}"]),
        ("only saved in the run folder", ["email: {to: a@example.org}"]),
    ],
)
def test_doubtful_plans_are_accepted_with_a_warning(words, edits):
    [warning] = accepted(*edits).warnings
    assert words in warning


@pytest.mark.parametrize(
    "edits",
    [
        humid(85, 85),
        [("every: 5 min", "every: 2 s")],
        [("on: 30 s, off: 30 s", "on: 29.5 s, off: 0.5 s")],
        [(OVEN, STEPS), ("  failures: all\n", "")],
        [(CURRENT, CURRENT + "\n    stop: {cutoff: 1 %}\n    bypass: 1.2 V"), ("  failures: all\n", "")],
        [("5032", "5031")]
        + [(f"psu{n}: {{", f"psu{n}: {{gateway: prologix, gpib_address: {n}, ") for n in (1, 2)],
        *(
            [(PSU2, address)]
            for address in (
                "GPIB0::5::INSTR",
                "ASRL/dev/ttyUSB0::INSTR",
                "COM3",
                "TCPIP::127.0.0.1::gpib0,5::INSTR",
            )
        ),
    ],
)
def test_sound_plans_give_no_warning(edits):
    assert accepted(*edits).warnings == []
