"""`rigd start --simulate`, as its user runs it."""

import json
import socket
import subprocess
import sys

import pytest

from benchmarks.real_rig import RealRig
from rig.core.errors import InputError
from rig.plan.in_force import services_in_force
from rig.store.reader import Reader
from tests.rig.plan.plans import accepted, edited

SHORT = "simulation: {life_scale: 12 h, bridge_delay: 10 min}"


def test_the_papers_plan_runs_to_the_last_failure_and_survives_kill_9(tmp_path, rigd):
    with RealRig(edited(SHORT), tmp_path) as rig:
        rig.start("--simulate", "--speed", "3000", "--seed", "4")
        rig.status_when(lambda status: status["exposure_h"] > 1)
        rig.daemon.kill()
    again = ("start", "--plan", "plan.yaml", "--dir", "run")
    assert "with --simulate" in rigd(*again, status=2).stderr
    assert "keeps the seed (4)" in rigd(*again, "--simulate", "--seed", "5", status=2).stderr
    assert "20 of 20 LEDs failed" in rigd(*again, "--simulate").stdout
    truth = json.loads(rig.run.truth.read_text())["devices"]
    with Reader(rig.run.database) as reader:
        for life in reader.life():
            first = next(each for each in truth[life.device]["events"] if each["kind"] in ("open", "short"))
            assert life.time_h == pytest.approx(first["exposure_h"], abs=0.2)

    assert "is overruled" in rigd("overrule", "1001", "--kind", "open", "--dir", "run").stdout
    rigd("note", "checked under the microscope", "--dir", "run")
    assert "19 of 20 failed" in rigd("status", "--dir", "run").stdout
    with Reader(rig.run.database) as reader:
        assert [life.device for life in reader.life() if not life.failed] == ["1001"]


def test_a_second_rehearsal_gets_its_own_folder_and_contacts_no_address_of_the_plan(tmp_path, rigd):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        port = server.getsockname()[1]
        services = (
            f"storage: {{url: 'postgresql://rigd@127.0.0.1:{port}/rigd', password_env: UNSET_PASSWORD}}",
            f"mqtt: {{url: 'mqtt://127.0.0.1:{port}'}}",
            f"email: {{url: 'smtp://127.0.0.1:{port}', to: lab@example.org}}",
        )
        plan = edited(("failures: all", "duration: 10 min"), ("::5025::", f"::{port}::"), *services)
        (tmp_path / "plan.yaml").write_text(plan, encoding="utf-8")
        first = json.loads(rigd("start", "--plan", "plan.yaml", "--simulate", "--json").stdout)
        stored = (tmp_path / "runs/onoff_90C/run.sqlite").read_bytes()
        assert "onoff_90C-2" in rigd("start", "--plan", "plan.yaml", "--simulate").stdout
        with pytest.raises(BlockingIOError):
            server.accept()
    assert (first["state"], first["simulated"]) == ("finished", True)
    assert (tmp_path / "runs/onoff_90C/run.sqlite").read_bytes() == stored


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--speed", "10"], "add --simulate"),
        (["--simulate", "--speed", "0"], "above 0"),
        (["--simulate", "--db", "postgresql://rigd:hunter2@127.0.0.1/rigd"], "--db holds a password"),
        (["--simulate", "--db", "postgresql://rigd:1/hunter2@127.0.0.1/rigd"], "put it in RIGD_DB_PASSWORD"),
        (["--simulate", "--dir", "a_file"], "cannot make the folder"),
    ],
)
def test_bad_flags_are_refused_with_the_cause(tmp_path, rigd, flags, cause):
    (tmp_path / "a_file").touch()
    message = rigd("start", "--plan", "bench", *flags, status=2).stderr
    assert cause in message
    assert "hunter2" not in message


def test_a_flag_does_not_take_the_plans_password_to_another_server():
    plan = accepted("mqtt: {url: 'mqtt://rigd@localhost', password_env: UNSET_PASSWORD}")
    flags = {"simulate": True, "db": None, "smtp": None}
    assert services_in_force(plan, mqtt="mqtt://127.0.0.2", **flags)["mqtt"] == {"url": "mqtt://127.0.0.2"}
    with pytest.raises(InputError, match="UNSET_PASSWORD is not set"):
        services_in_force(plan, mqtt="mqtt://rigd@localhost", **flags)


@pytest.mark.parametrize("command", ["--help", "status"])
def test_quick_commands_load_nothing_heavy(short_run, command):
    program = "import sys; from rig.cli import main\ntry: main.main()\nfinally: print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", program, command], cwd=short_run, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "typer" in done.stderr.split()
    assert not {"scipy", "matplotlib", "pandas", "numpy"} & set(done.stderr.split())
