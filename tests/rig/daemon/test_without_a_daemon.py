"""What the commands say and do for a run whose daemon has gone."""

import pytest

from rig.cli.running.start import _Flags, start
from rig.cli.stored_status import judged
from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.daemon import locks, offline
from rig.daemon.choose_folder import SIMULATION_KEY
from rig.daemon.off_report import report_off
from rig.plan.in_force import files_in_force, services_in_force
from rig.store.writer import Writer
from tests.rig.engine.conftest import CONTINUOUS, PLAN, Lab, edited
from tests.rig.engine.test_resume import kill_at


@pytest.fixture
def killed(tmp_path):
    """A run whose daemon was killed with its strings on. It is stored as a real one is."""
    rig = Lab(edited(CONTINUOUS, ("90 °C, soak: 5 min", "25 °C, soak: 0 s")), tmp_path / "run")
    kill_at(rig, 8)
    with Writer(rig.folder.database) as writer:
        writer.commit([], {SIMULATION_KEY: ""})
    return rig


def test_a_run_that_is_stopped_after_a_kill_shows_its_supplies_off_once_they_are_confirmed(killed):
    assert killed.read("status")["strings"]["psu1"]["output"] == "on"
    offline.enter(killed.folder, "stop", {})
    status = judged(killed.read("status"), killed.folder)
    assert (status["strings"]["psu1"]["output"], status["healthy"]) == ("unknown", False)
    assert "psu1 may be on" in status["actions"][0]

    report_off(killed.folder)
    status = judged(killed.read("status"), killed.folder)
    assert {(each["state"], each["output"]) for each in status["strings"].values()} == {("finished", "off")}
    assert (status["actions"], status["healthy"]) == ([], True)
    assert "rigd" not in offline.enter(killed.folder, "withdraw", {"device": "1001"})


def test_a_start_that_only_met_another_command_is_one_that_a_service_tries_again(
    killed, tmp_path, monkeypatch
):
    monkeypatch.setitem(locks.hold.__wrapped__.__kwdefaults__, "wait_s", 0)
    (plan := tmp_path / "plan.yaml").write_text(PLAN, encoding="utf-8")
    report_off(killed.folder)  # so that no guard is started
    with locks.hold(killed.folder.lock, "the run"), pytest.raises(RigError, match="in use") as caught:
        start(str(plan), killed.folder.path, simulate=True)
    assert caught.value.exit_status == 1


@pytest.mark.parametrize(
    ("db", "goes_there"), [("sqlite:///copy.db", True), ("sqlite:////data/copy.db", False)]
)
def test_the_command_that_resumes_finds_files_that_were_named_from_the_first_folder(
    tmp_path, monkeypatch, db, goes_there
):
    monkeypatch.chdir(tmp_path)
    plan = edited()
    files = files_in_force(plan, services_in_force(plan, simulate=False, db=db, mqtt=None, smtp=None))
    flags = _Flags("bench", db, None, None, False, None, None, None, False, False, False)
    command = flags.restart_command(RunFolder(tmp_path), files)
    assert command.startswith(f"cd {tmp_path} && rigd start" if goes_there else "rigd start")
