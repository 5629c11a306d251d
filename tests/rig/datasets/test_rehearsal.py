"""A qualification's rehearsal, from the plan to the report, judged by the simulator's books."""

import json
import subprocess

import pytest

from rig.store.maintenance import light_curves
from rig.store.reader import Reader
from tests.conftest import RIGD
from tests.rig.plan.plans import QUALIFICATION, edited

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
