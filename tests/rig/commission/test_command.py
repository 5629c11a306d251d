"""`rigd commission` as a real process against `rigd sim`. These tests take real time, so the bench is small."""

import os
import pty
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.real_rig import RealRig, wait_for
from rig.core.folder import RunFolder
from rig.daemon.commissioned import last_commissioning, note_commissioning
from rig.daemon.last_use import note_run
from rig.plan.load import parse_plan
from rig.report.conditions import instruments
from rig.report.tested import groups_of
from rig.store.reader import Reader
from rig.store.writer import Writer
from tests.rig.commission.conftest import shipped

BENCH = shipped("bench")
SMALL = (
    BENCH.replace("      psu2: 1006-1010\n", "")
    .replace("  psu2: {", "  # psu2: {")
    .replace("1001-1005", "1001-1002")
    .replace("settle: 1 s", "settle: 0.2 s")
    .replace("40 s}", "1 h}")
    + "web: {port: 0}\nsimulation: {slowness: 0}\n"
)
COMMAND = ("commission", "--plan", "plan.yaml", "--out", "report.txt")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setenv("RIGD_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with RealRig(SMALL, tmp_path) as rig:
        yield rig


def lit(bench):
    bench.serve()
    process = bench.spawn(*COMMAND, "--yes")
    wait_for(lambda: bench.is_on(5031), "the string to come on", 30)
    return process


def test_a_bench_passes_and_the_report_of_its_next_run_says_so(bench, rigd):
    bench.serve()
    said = rigd(*COMMAND, "--yes").stdout
    assert "Its guard had every supply confirmed off after" in said
    assert "The bench passed, with 1 step skipped. It is SIMULATED" in said
    assert not bench.is_on(5031)
    assert "'OUTP ON'" in (bench.folder / "report.txt").read_text(encoding="utf-8")
    assert not list(bench.folder.glob("rigd-commission-*"))

    bench.start()
    assert bench.status_when(lambda status: True)["simulated"]
    assert "is in use by the daemon of" in rigd(*COMMAND, "--yes", status=2).stderr
    with Reader(bench.run.database) as reader:
        groups = groups_of([reader])
        [sentence] = instruments(groups[0].run, groups).findings.summary
    assert sentence.startswith("The simulated bench was last commissioned on 20")
    assert "and passed" in sentence


def test_a_kill_leaves_the_string_to_the_guard(bench):
    lit(bench).kill()
    wait_for(lambda: not bench.is_on(5031), "the guard", 30)


def test_a_signal_switches_off_and_still_writes_the_report(bench):
    process = lit(bench)
    for _ in range(3):
        process.send_signal(signal.SIGINT)
    assert process.wait(30) == 1
    assert not bench.is_on(5031)
    report = (bench.folder / "report.txt").read_text(encoding="utf-8")
    assert "interrupted by Ctrl-C" in report
    assert "Confirmed off: psu1" in report
    assert last_commissioning(parse_plan(bench.plan, "plan"), simulated=True).failed


def test_nothing_comes_on_again_after_rigd_safe(bench, rigd):
    process = lit(bench)
    assert "confirmed off" in rigd("safe", "--plan", "plan.yaml").stdout
    assert process.wait(30) == 1
    assert "somebody ran `rigd safe`" in bench.output("commission")
    assert bench.truth()["strings"]["psu1"]["energisings"] == 1


def test_it_asks_first_and_refuses_what_it_must(bench, rigd):
    """No simulator runs, so any attempt to reach an instrument would end otherwise."""
    assert "add --yes" in rigd(*COMMAND, status=2, stdin=subprocess.DEVNULL).stderr
    ours, theirs = pty.openpty()
    os.write(ours, b"\n")
    assert "nothing was switched on" in rigd(*COMMAND, status=1, stdin=theirs).stderr
    os.close(ours)
    os.close(theirs)
    assert "would overwrite" in rigd(*COMMAND[:-1], "plan.yaml", "--yes", status=2).stderr

    folder = RunFolder(bench.folder)
    with Writer(folder.database) as writer:
        writer.begin("id", "paused", False, 0.0, [])
    note_run(parse_plan(bench.plan, "plan"), folder)
    assert "belong to the unfinished run" in rigd(*COMMAND, "--yes", status=2).stderr
    assert not (bench.folder / "report.txt").exists()


def test_a_simulated_commissioning_never_stands_for_a_real_one(tmp_path, monkeypatch):
    monkeypatch.setenv("RIGD_STATE_DIR", str(tmp_path))
    plan = parse_plan(BENCH, "plan")
    note_commissioning(plan, 0.0, True, 0, 0, Path("simulated.html"))
    assert last_commissioning(plan, simulated=False) is None
    note_commissioning(plan, 60.0, False, 2, 0, Path("real.html"))
    note_commissioning(plan, 120.0, True, 0, 0, Path("simulated.html"))
    real = last_commissioning(plan, simulated=False)
    assert "on 1970-01-01 at 00:01 UTC, with the plan bench, and FAILED 2" in real.in_words(plan)
    assert "passed" in replace(real, failed=0).in_words(plan)

    assert "other channels" in real.in_words(parse_plan(BENCH.replace("1006-1010", "1016-1020"), "plan"))
    assert last_commissioning(parse_plan(BENCH.replace("5032", "5033"), "plan"), simulated=False) is None
    for note in tmp_path.iterdir():
        note.write_text('{"time": 3}')
    assert last_commissioning(plan, simulated=False) is None
