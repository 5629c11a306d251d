import contextlib
import datetime
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.core.errors import InputError
from rig.plan.explanation import explain
from rig.plan.load import load_plan, parse_plan
from tests.rig.plan.plans import CONFIG, PAPER, SECOND_GROUP, accepted, meaning, refused


def test_the_papers_plan():
    plan = load_plan("onoff_90C.yaml")
    group, [step] = plan.groups["onoff"], plan.chambers["oven"].steps
    assert (step.temperature_c, step.humidity_pct, step.hold_s) == (90, None, None)
    assert (group.current_a, group.cycle.period_s, group.channels) == (1.05, 60, tuple(range(1001, 1021)))
    assert (plan.scan.every_s, plan.failure.critical_level_v, plan.stop.failures) == (300, 0.0074, "all")
    assert plan.use.factor(90) == pytest.approx(2**6.6)
    assert (plan.text, plan.warnings, plan.email.at) == (PAPER, [], datetime.time(6))


def test_arrhenius_factor():
    plan = accepted(("doubling: 10 K", "activation_energy: 0.55 eV"))
    assert plan.use.factor(90) == pytest.approx(49.59, abs=0.01)


def test_groups_take_turns_at_the_meter():
    plan = accepted(("      psu4: 1016-1020\n", SECOND_GROUP))
    assert plan.groups["steady"].cycle is None
    assert [plan.scan_offset_s(name) for name in plan.groups] == pytest.approx([20, 20 + 15 * 0.05])


def test_steps_inherit_the_chambers_humidity():
    steps = "steps: [{temperature: 60 C, hold: 2 d}, {temperature: 85 C, humidity: 85 %}]"
    chamber = accepted(("temperature: 90 °C", f"humidity: 50 %\n    {steps}")).chambers["oven"]
    assert [(s.temperature_c, s.humidity_pct, s.hold_s) for s in chamber.steps] == [
        (60, 50, 172_800),
        (85, 85, None),
    ]


def test_connection_carries_the_link_and_typed_options():
    link = "timeout: 5 s, gateway: prologix, gpib_address: 7, pacing: 50 ms, visa_library: '@py'"
    plan = accepted(
        ('5031::SOCKET"', f'5031::SOCKET", {link}'),
        ("votsch-simserv,", "votsch-ascii, options: {station: 01},"),
        ("every: 5 min", "every: 5 min\n  nplc: 0,2"),
    )
    supply = plan.connection("psu1")
    assert (supply.timeout_s, supply.gateway, supply.gpib_address, supply.pacing_s) == (
        5,
        "prologix",
        7,
        0.05,
    )
    assert plan.connection("oven").options == {"station": 1}
    assert plan.connection("daq").options == {"nplc": 0.2}


def test_simulation_settings_read_alike_checked_and_unchecked():
    plan = accepted("simulation: {life_scale: 40 h, ambient: 21 C, life_shape: 3, single_connection: on}")
    assert plan.simulation == {"life_scale": 144_000, "ambient": 21, "life_shape": 3, "single_connection": 1}
    assert parse_plan(plan.text, "stored", checked=False).simulation == plan.simulation


def test_text_is_not_reinterpreted_by_yaml():
    plan = accepted(
        ("name: onoff_90C", "name: 007"),
        ("GT-P10WW339910700", "1e5"),
        "email: {at: 22:00, timezone: europe/prague, to: 'a@example.org; Lab <b@example.org>'}",
    )
    assert (plan.name, plan.device.part, plan.email.at) == ("007", "1e5", datetime.time(22))
    assert plan.email.to == ("a@example.org", "Lab <b@example.org>")
    assert plan.email.zone().key == "Europe/Prague"


@pytest.mark.parametrize(
    "edits",
    [
        [("{on: 30 s, off: 30 s}", "{on: 0,5 min, off: 0,5 min}")],
        [("{on: 30 s, off: 30 s}", "{on: &half 0,5 min, off: *half}")],
        [("name:", "x-a: &a {on: 30 s, off: 9 s}\nname:"), ("{on: 30 s, off: 30 s}", "{<<: *a, off: 30 s}")],
        [("{on: 30 s, off: 30 s}", "{<<: [{on: 30 s}, {on: 1 s, off: 30 s}]}")],
        [("1001-1005", "[1001, 1002, 1003 – 1005]"), ("1006-1010", "1006:1008, 1009, 1010")],
        [('"TCPIP::127.0.0.1::5025::SOCKET"', "“TCPIP::127.0.0.1::5025::SOCKET”")],
        [("soak: 30 min", "soak:\t30 min\t# a tab\n\t")],
        [("    soak: 30 min", "\xa0\xa0\xa0\xa0soak:\xa030\u202fmin\u200b")],
        ["email:\n  # at: 07:00\nmqtt:\ninterlocks:"],
        [("criterion: hard", "criterion: Hard"), ("failures: all", "failures: ALL")],
    ],
)
def test_other_ways_to_write_the_same_plan(edits):
    assert meaning(accepted(*edits)) == meaning(accepted())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_windows_saves_them(tmp_path, encoding, newline):
    (tmp_path / "p.yaml").write_bytes((PAPER + "# Vališ\n").replace("\n", newline).encode(encoding))
    plan = load_plan(tmp_path / "p.yaml")
    assert (meaning(plan), plan.text) == (meaning(accepted()), PAPER + "# Vališ\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PAPER.replace("GT-P10", "Čidlo").encode("cp1250"), "p.yaml:23: .*code page; save it as UTF-8"),
        (PAPER.encode("cp850"), "p.yaml:16: .*save it as UTF-8"),
        (PAPER.encode("utf-16")[:-1], "damaged"),
        (b"PK\3\4\0\0", "not text"),
        (b"#" * 1_000_001, "larger than 1 MB"),
        (b"", "not a plan"),
        (b"time,voltage\n1,2\n", "not a plan"),
        (b"a: &a [*a]", "nested too deeply"),
        (b"a: &a {<<: *a}", "nested too deeply"),
        (b"a: 1\nb: " + b"[" * 600, "p.yaml:2: nested too deeply"),
        (b"a: 1\n\nb: " + b"[" * 30 + b"]" * 30, "p.yaml:3: nested too deeply"),
        (b"".join(b" " * n + b"a:\n" for n in range(600)), "p.yaml:21: nested too deeply"),
    ],
    ids=range(12),
)
def test_files_that_are_no_plan(tmp_path, content, cause):
    (tmp_path / "p.yaml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_plan(tmp_path / "p.yaml")


def test_the_current_folder_comes_before_the_shipped_plans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bench").mkdir()
    assert load_plan("bench").name == load_plan("config/bench.yaml").name == "bench"
    (tmp_path / "bench.yaml").write_text(PAPER, encoding="utf-8")
    assert load_plan("bench.yaml").name == "onoff_90C"
    with pytest.raises(InputError, match=r"no plan absent\.yaml.*onoff_90C\.yaml"):
        load_plan("absent.yaml")


def test_a_stored_plan_needs_no_drivers_or_numpy():
    script = (
        "import sys; from rig.plan.load import parse_plan;"
        "parse_plan(sys.stdin.buffer.read().decode(), 'stored', checked=False);"
        "print(sorted({'numpy', 'pymeasure', 'drivers', 'simulators'} & set(sys.modules)))"
    )
    text = PAPER.replace("keysight-e3634a", "since-uninstalled") + "simulation: {life_scale: 40 h}\n"
    done = subprocess.run([sys.executable, "-P", "-c", script], input=text.encode(), capture_output=True)
    assert done.stdout.strip() == b"[]", done.stderr


def test_all_faults_are_listed_at_once_in_order_of_line():
    faults = refused(
        ("keysight-34980a", "keysight-34980"),
        ("soak: 30 min", "soak: 30"),
        ("trip_above: 100 °C", "trip_above: 80 °C"),
        ("    current: 1.05 A", "    current: 1.5 A"),
        ("voltage_limit", "voltage_limt"),
        ("1006-1010", "1005-1009"),
        "name: again",
    )
    assert [int(fault.split(":")[1]) for fault in faults] == [8, 18, 19, 30, 31, 35, 64]


JUNK = ["", "[]", "{}", "[[1]]", "{a: b}", "0", "-1 s", "x", "1e9 V", "oven", "daq", "*hot", "'", "0 °C", "~"]


@pytest.mark.parametrize("name", ["four_groups_90C", "qualification_85_85", "light_80C"])
@settings(max_examples=30)
@given(data=st.data())
def test_a_damaged_plan_is_refused_or_read_but_never_crashes(name, data):
    lines = (CONFIG / f"{name}.yaml").read_text(encoding="utf-8").splitlines()
    keyed = [number for number, line in enumerate(lines) if ":" in line]
    for number in data.draw(st.lists(st.sampled_from(keyed), max_size=3)):
        junk = data.draw(st.sampled_from([None, *JUNK]))
        lines[number] = "" if junk is None else f"{lines[number].partition(':')[0]}: {junk}"
    with contextlib.suppress(InputError):
        plan = parse_plan("\n".join(lines), "p.yaml")
        assert all(group.scan_offset_s > 0 and group.leds for group in explain(plan).groups)
