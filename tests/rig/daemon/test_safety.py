"""Processes that die, hang and start again, in real time: what is off stays off, and what is on is seen to."""

import json
import os
import re
import shlex
import subprocess

import pytest

from benchmarks.real_rig import RealRig, wait_for
from rig.core.errors import InputError
from rig.daemon.control import ask
from rig.plan.load import parse_plan
from tests.conftest import RIGD
from tests.rig.daemon.conftest import STEADY, lit
from tests.rig.daemon.test_service import all_off


def run_as_printed(text, verb):
    """Run the command that a message gives, from a folder that has nothing to do with the run."""
    command = re.search(rf"rigd ({verb} [^`\n]*)", text)[1]
    done = subprocess.run([RIGD, *shlex.split(command)], cwd="/", capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr


def test_a_run_stays_off_after_rigd_safe_but_not_after_the_services_own_call(real, rigd):
    rig = real()
    rig.start()
    rig.status_when(lit)
    with pytest.raises(InputError, match="colour"):
        ask(rig.run, "pause", {"colour": "red"})
    rig.daemon.kill()
    wait_for(rig.run.guard_report.exists, "the guard's report")
    rigd("safe", "--plan", "plan.yaml", env=os.environ | {"SERVICE_RESULT": "signal"})
    rig.start()
    rig.status_when(lit)

    rig.daemon.suspend()
    said = rigd("safe", "--plan", "plan.yaml").stdout
    assert "was killed" in said
    rigd("safe", "--plan", "plan.yaml", env=os.environ | {"SERVICE_RESULT": "signal"})
    rig.start()
    rig.status_when(lambda status: status["state"] == "paused" and status["chambers"]["oven"]["read_at"])
    assert all_off(rig)
    run_as_printed(said, "resume")
    rig.status_when(lit)


def test_the_instruments_of_an_unfinished_run_are_not_taken_from_another_folder(real, rigd, tmp_path):
    rig = real()
    rig.start()
    rig.status_when(lit)
    rig.daemon.terminate()
    assert rig.daemon.wait(120) == 0
    refusal = rigd("start", "--plan", "plan.yaml", status=2).stderr
    assert f"belong to the unfinished run in {rig.run.path}" in refusal
    assert all_off(rig)
    assert not (tmp_path / "runs").exists()
    other = rig.spawn("start", "--plan", "plan.yaml", "--dir", "other")
    wait_for(lambda: "Warning: these instruments belong" in rig.output("start"), "the warning")
    other.terminate()


def test_a_refusal_does_not_call_the_run_in_this_folder_a_new_one(real, rigd, tmp_path):
    rig = real()
    for folder in (f"runs/{parse_plan(rig.plan, 'plan').name}", "other"):
        daemon = rig.spawn("start", "--plan", "plan.yaml", "--dir", folder)
        wait_for((tmp_path / folder / "control.json").exists, "the daemon")
        daemon.terminate()
        assert daemon.wait(120) == 0
    assert "To resume the run in this folder" in rigd("start", "--plan", "plan.yaml", status=2).stderr


def test_a_supply_that_was_mute_at_a_death_goes_off_although_the_next_start_fails(real, rigd, tmp_path):
    rig = real()
    (tmp_path / "apart").mkdir()
    with RealRig(STEADY, tmp_path / "apart") as apart:
        apart.serve()
        plan = rig.plan.replace(f"::{rig.port(5031)}::", f"::{apart.port(5031)}::")
        (tmp_path / "plan.yaml").write_text(plan, encoding="utf-8")
        rig.start()
        rig.status_when(lit)
        apart.sim.suspend()
        rig.daemon.kill()
        wait_for(lambda: not rig.is_on(5032), "the sound supply to go off")
        rigd("start", "--plan", "plan.yaml", "--dir", "other", status=1)
        assert (
            json.loads(rigd("status", "--dir", "run", "--json").stdout)["strings"]["psu1"]["output"] != "off"
        )
        apart.sim.resume()
        wait_for(rig.run.guard_report.exists, "the guard, which keeps trying")
        assert not apart.is_on(5031)
