"""A qualification's rehearsal, from the plan to the report, judged by the simulator's books."""

import json
import shutil
import subprocess

import pytest

from analysis.files import read_life
from rig.report.compose import Choices, compose
from rig.report.tested import groups_of
from rig.store.latest import DIVERGED
from rig.store.maintenance import light_curves
from rig.store.reader import Reader
from rig.store.writer import Writer
from tests.conftest import RIGD
from tests.rig.plan.plans import QUALIFICATION, edited
from tests.rig.store.made import sql

# The shipped plan with 20 h for its 1,000 h, and with light that fades so fast that the red LEDs go dim.
PLAN = edited(
    ("every: 168 h", "every: 8 h"),
    ("duration: 1000 h", "duration: 20 h"),
    "simulation: {light_life: 18.2 h, light_life_spread: 0.005, light_early_change: 0}",
    base=QUALIFICATION,
)
FAULTS = "- {at: 6 h, kind: open, target: 1002}\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qualification")
    (folder / "plan.yaml").write_text(PLAN, encoding="utf-8")
    (folder / "faults.yaml").write_text(FAULTS, encoding="utf-8")
    command = [RIGD, "start", "--plan", "plan.yaml", "--simulate", "--faults", "faults.yaml", "--dir", "run"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "run"


@pytest.fixture(scope="module")
def truth(run):
    return json.loads((run / "truth.json").read_text(encoding="utf-8"))


def test_the_light_is_measured_at_the_start_at_each_read_out_and_at_the_end(run, truth):
    with Reader(run) as reader:
        curves = light_curves(reader)
    assert list(curves.pop("1002")) == [0]  # it opened before the first read-out
    for device, curve in curves.items():
        hours, lumens = list(curve), list(curve.values())
        assert len(hours) == 4
        if device > "1012":  # the other string lost some hours while it was dark
            assert hours == [0, 8, 16, 20]
        # Two readings, each with a scatter of 0.3 %.
        assert lumens[-1] / lumens[0] == pytest.approx(truth["devices"][device]["maintenance"], rel=0.015)
    assert "\nW01," in next((run / "measured").iterdir()).read_text(encoding="utf-8")


def test_the_verdicts_are_those_of_the_simulator_and_nothing_got_wet(run, truth):
    with Reader(run) as reader:
        ends = {life.device: life for life in reader.life() if life.failed}
        assert not reader.events(kinds=("jump",))
    opened = ends.pop("1002")
    assert opened.kind == "open"
    assert opened.time_h == pytest.approx(truth["devices"]["1002"]["exposure_h"], abs=1 / 60)
    dim = {name for name, led in truth["devices"].items() if 0 < led["maintenance"] < 0.7}
    assert len(dim) == 6
    assert {name: life.kind for name, life in ends.items()} == dict.fromkeys(dim, "dim")
    assert truth["chambers"]["oven"]["condensation_s"] == 0


def summary_of(folder):
    with Reader(folder) as reader:
        document = compose(groups_of([reader]), Choices(), lambda fraction: None)
    titles = [section.findings.title for chapter in document.chapters for section in chapter.sections]
    return " ".join([*document.summary.summary, *document.summary.warnings]), titles


@pytest.mark.parametrize("command", [["detect"], ["analyze", "decay"]])
def test_an_analysis_takes_a_serial_in_any_case_and_shows_it(run, call, command):
    printed = call(*command, "--dir", run, "--value", "w02,W03,w04")
    assert ("1002 (W02)" if command == ["detect"] else "1004 (W04)") in printed


def test_the_report_leads_with_what_was_shown_and_leaves_out_what_the_plan_did_not_ask(run):
    words, titles = summary_of(run)
    # One failure among twelve: the 10 % point of Beta(11, 2).
    assert words.startswith("Group white: at least 71.2 % reach 20")
    assert "1 of its 12 LEDs failed (1 open)" in words
    assert "6 of its 6 LEDs failed (6 dim)" in words
    assert "has not been measured" not in words
    assert [title for title in titles if "cut-off" in title or "ritical level" in title] == []


def test_two_failures_give_no_mean_life_and_the_summary_warns_of_what_is_not_known(run, tmp_path, rigd):
    folder = shutil.copytree(run, tmp_path / "run")
    rigd("fail", "w05", "--after", "8 h", "--at", "16 h", "--reason", "cracked lens", "--dir", folder)
    with Writer(folder) as writer:
        status = json.loads(writer.state("status"))
        status["devices"]["1001"]["stuck_on_h"] = 9.5
        status["strings"][status["devices"]["1001"]["string"]]["unseen_h"] = 3.5
        status["problems"] = [DIVERGED]
        writer.commit([], {"status": json.dumps(status)})
    sql(folder, "DELETE FROM measurements WHERE device = '1003' AND exposure_h > 10")
    words, _ = summary_of(folder)
    assert words.startswith("Group white: at least 61.4 % reach 20")  # Beta(10, 3)
    assert DIVERGED in words
    assert "too few to tell the mean life" in words
    assert "1 LED stayed lit against the plan for up to 9.5 h" in words
    assert "may have been lit for up to 3.5 h" in words
    assert "the light of 1 LED has not been measured since" in words
    with Reader(folder) as reader:
        sample = groups_of([reader], "white")[0].cohort().sample
    rigd("export", "life", "--dir", folder, "--out", "life.csv")
    for lives in (sample, read_life(tmp_path / "life.csv")):
        assert (8, 16) in zip(lives.lower, lives.upper, strict=True)
