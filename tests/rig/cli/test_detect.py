"""`rigd detect` on tables as people keep them, and on a stored run."""

import json
from pathlib import Path

import numpy as np
import pytest

from rig.store.reader import open_run
from tests.analysis.detection.traces import Trace
from tests.rig.datasets.conftest import LOG, Commands


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Commands(monkeypatch, capsys)


def saved(trace, unit="V", per_volt=1):
    header = ",".join(["Time [min]", *(f"U{n} [{unit}]" for n in range(trace.volts.shape[1]))])
    rows = np.column_stack([60 * trace.hours, per_volt * trace.table()])
    np.savetxt("log.csv", rows, "%.8g", ",", header=header, comments="")
    return "log.csv"


def scans(result):
    return [(event["device"], event["kind"], round(12 * event["time_h"])) for event in result["events"]]


@pytest.mark.parametrize(("channels", "level_v"), [(1, 3), (2, 48), (20, 8.7)])
def test_a_whole_life_among_disturbances(call, channels, level_v):
    trace = Trace(channels, level_v=level_v).cool(15).drop(40).spike(50, 0, 1.5)
    trace.jump(70, 0, 0.05).short(100, 0).open(130, 0, reads_v=9.9e37, bridged=145)
    result = call.json("detect", saved(trace))
    assert scans(result) == [("U0", "jump", 70), ("U0", "short", 100), ("U0", "open", 130)]
    assert [round(12 * event["detected_h"]) for event in result["events"]] == [74, 104, 134]
    assert result["warnings"] == []


def test_table_in_millivolts(call):
    (event,) = call.json("detect", saved(Trace(3).jump(60, 1, 0.4), "mV", 1000))["events"]
    assert event["after_v"] - event["before_v"] == pytest.approx(0.4, abs=2e-3)


def test_drift_is_sought_and_an_import_keeps_its_limit(call):
    trace = Trace(3, 200).jump(50, 1, 0.6)
    trace.hours = np.arange(200.0)
    trace.volts[:, 0] *= np.linspace(1, 1.08, 200)
    log = saved(trace)
    assert [event["kind"] for event in call.json("detect", log)["events"]] == ["jump"]
    jump, drift = call.json("detect", log, "--drift", "5 %")["events"]
    assert (drift["kind"], jump["shift"]) == ("drift", pytest.approx(0.069, abs=1e-3))
    call.json("import", log, "--dir", "run", "--drift", "5%", "--criterion", "drift")
    with open_run(Path("run")) as reader:
        assert [life.failed for life in reader.life()] == [True, True, False]


def test_the_flags_set_what_is_sought(call):
    assert "Found: 4 jumps, 2 opens." in call("detect", LOG)
    printed = call("detect", LOG, "--jump", "0,8 V", "--critical-level", "1 V")
    assert "jumps of 800 mV or more" in printed
    assert "Found: 1 jump, 2 opens." in printed
    assert "5 soft failures" in call("detect", LOG, "--critical-level", "7.4mV")


def test_what_the_table_leaves_open_is_said(call):
    trace = Trace(5, 60).read(0, 0, 0.0).step(58, 1, 0.4).read(30, 2, np.nan)
    result = call.json("detect", saved(trace))
    assert result["events"] == []
    never, late, unread = result["warnings"]
    assert never.startswith("U0: never lit")
    assert late.startswith("U1: a change in the last two readings")
    assert unread.startswith("U2: dark or unread from 2.50 h")


def test_a_rise_that_may_yet_be_a_door_is_said(call):
    result = call.json("detect", saved(Trace(2, 100).jump(85, 0, 0.07).jump(85, 1, 0.07)))
    assert result["events"] == []
    assert [warning[:27] for warning in result["warnings"]] == ["U0, U1: a rise near the end"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--jump", "50"], "--jump"),
        (["--critical-level", "-7 mV"], "without a sign"),
        (["--temperature-coefficient", "5 mV"], "--temperature-coefficient"),
        (["--criterion", "hard"], "--criterion"),
    ],
)
def test_bad_flags(call, flags, words):
    assert words in call("detect", LOG, *flags, status=2)


def test_table_of_something_else_or_without_a_unit_of_time(call):
    Path("log.csv").write_text("time_h,A [lm],B [lm]\n0,900,910\n1,899,909\n", encoding="utf-8")
    assert "not voltages" in call("detect", "log.csv", status=2)
    Path("log.csv").write_text("time,A,B\n0,8.7,8.7\n1,8.7,8.7\n", encoding="utf-8")
    assert "--time-unit" in call("detect", "log.csv", status=2)


def test_stored_run_gives_the_simulators_hard_failures(call, short_run):
    result = call.json("detect", "--dir", short_run)
    books = json.loads((short_run / "truth.json").read_text(encoding="utf-8"))["devices"]
    hard = ("open", "short")
    true = {(d, e["kind"]): e["exposure_h"] for d in books for e in books[d]["events"] if e["kind"] in hard}
    found = {(e["device"], e["kind"]): e["time_h"] for e in result["events"] if e["kind"] in hard}
    assert found == pytest.approx(true, abs=0.2)
    assert result["simulated"]
