"""The daemon as a process, in real time, against `rigd sim`."""

import json
import os
import signal
import socket

import pytest

from benchmarks.real_rig import RealRig, wait_for
from rig.daemon.off_report import first_off
from rig.store.reader import Reader
from tests.rig.daemon.conftest import QUICK, STEADY, SUPPLIES, lit


def events(rig, *kinds):
    with Reader(rig.run.database) as reader:
        return reader.events(kinds=kinds or None)


def all_off(rig):
    return not any(map(rig.is_on, SUPPLIES))


def test_the_bench_plan_runs_over_tcp_and_is_never_overwritten(real, rigd):
    rig = real(QUICK.replace("40 s}", "6 s}"))
    identities = json.loads(rigd("check", "--plan", "plan.yaml", "--connect", "--json").stdout)["identities"]
    assert list(identities) == ["oven", "daq", "psu1", "psu2"]
    assert rig.start().wait(120) == 0
    assert "bench (simulated): 0 of 10 LEDs failed" in rig.output("start")
    assert "is finished" in rigd("start", "--plan", "plan.yaml", "--dir", "run", status=2).stderr
    with Reader(rig.run.database) as reader:
        assert reader.info.simulated, "recognised by the instruments' identities"
        assert all(life.time_h * 3600 >= 5.9 for life in reader.life())
    for string in rig.truth()["strings"].values():
        assert (string["output_on"], string["overdriven_s"]) == (False, 0)
        assert string["cycles"] >= 3


def test_instruments_that_do_not_answer_are_listed_in_one_message(tmp_path, rigd):
    with RealRig(STEADY, tmp_path):
        message = rigd("start", "--plan", "plan.yaml", status=1).stderr
        assert "UNKNOWN" in rigd("safe", "--plan", "plan.yaml", status=3).stdout
    assert all(word in message for word in ("oven:", "daq:", "psu1:", "psu2:", "--simulate", "rigd sim"))
    assert not (tmp_path / "runs").exists()


def test_the_operator_controls_a_live_run(real, rigd):
    rig = real()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        address = f"rigd-test-{os.getpid()}"
        systemd.bind("\0" + address)
        systemd.settimeout(60)
        rig.start(env=os.environ | {"NOTIFY_SOCKET": "@" + address})
        while systemd.recv(64) != b"READY=1":
            pass
        assert systemd.recv(64) == b"WATCHDOG=1"
    rig.status_when(lit)
    here = ("--dir", "run")
    assert rig.run.control.stat().st_mode & 0o077 == 0
    assert "in use by the daemon" in rigd("start", "--plan", "plan.yaml", *here, status=2).stderr
    assert "oven at TCPIP" in rigd("start", "--plan", "plan.yaml", "--dir", "other", status=2).stderr
    assert "in use" in rigd("check", "--plan", "plan.yaml", "--connect", status=2).stderr
    assert json.loads(rigd("status", *here, "--json").stdout)["state"] == "running"

    assert "confirmed off" in rigd("pause", *here).stdout
    assert all_off(rig)
    rigd("note", "door", "<b>opened</b>\n=1+1", *here)
    rigd("resume", *here)
    rig.status_when(lit)
    assert "is paused" in rigd("safe", "--plan", "plan.yaml").stdout
    assert all_off(rig)
    rigd("stop", *here, input="", status=2)
    rigd("stop", *here, input="n\n", status=1)
    assert "over" in rigd("stop", *here, input="yes\n").stdout
    assert rig.daemon.wait(120) == 0
    told = events(rig, "paused", "note", "resumed", "finished")
    assert [event.kind for event in told] == ["paused", "note", "resumed", "paused", "finished"]
    assert told[1].message == "door <b>opened</b>\n=1+1"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_supplies_confirmed_off(real, number):
    rig = real()
    rig.start()
    rig.status_when(lit)
    rig.daemon.send_signal(number)
    assert rig.daemon.wait(120) == 0
    assert all_off(rig)
    assert "The supplies are confirmed off" in events(rig, "interrupted")[0].message


def test_sigterm_twice_with_a_mute_supply_switches_the_others_off_and_exits_3(real, tmp_path):
    rig = real()
    (tmp_path / "apart").mkdir()
    with RealRig(STEADY, tmp_path / "apart") as apart:
        apart.serve()
        plan = rig.plan.replace(f"::{rig.port(5031)}::", f"::{apart.port(5031)}::")
        (tmp_path / "plan.yaml").write_text(plan, encoding="utf-8")
        rig.start()
        rig.status_when(lit)
        apart.sim.suspend()
        rig.daemon.terminate()
        wait_for(lambda: not rig.is_on(5032), "the sound supply to go off")
        rig.daemon.terminate()
        assert rig.daemon.wait(120) == 3
        assert "perhaps still on: psu1" in rig.output("start")
        apart.sim.resume()
        wait_for(rig.run.guard_report.exists, "the guard, which keeps trying")
        assert not apart.is_on(5031)


def test_after_kill_9_the_guard_switches_off_and_the_same_command_resumes(real, rigd):
    rig = real(STEADY + "simulation: {single_connection: on}\n")
    rig.start()
    rig.status_when(lit)
    for module in ("rig.daemon.guard", "rig.outlets"):
        first = rig.child(module)
        first.kill()
        wait_for(lambda: rig.child(module) not in (None, first), f"a new {module}")  # noqa: B023
    before = rig.status_when(lambda status: not any("process" in each for each in status["problems"]))
    wait_for(lambda: len(events(rig, "helper_restarted")) == 2, "the record of both")
    rig.daemon.kill()
    wait_for(rig.run.guard_report.exists, "the guard's report")
    assert all_off(rig)
    dead = json.loads(rigd("status", "--dir", "run", "--json").stdout)
    assert (dead["state"], dead["healthy"], dead["strings"]["psu1"]["output"]) == (
        "interrupted",
        False,
        "off",
    )
    assert "no daemon" in rigd("resume", "--dir", "run", status=1).stderr
    assert first_off(rig.run).keys() == {"psu1", "psu2"}

    rig.start()
    rig.status_when(lambda status: lit(status) and status["scans"] > before["scans"] + 1)
    assert events(rig, "gap")[0].detail["supplies"] == "off"


def test_the_guard_kills_a_hung_daemon_that_holds_a_serial_port(real, tmp_path):
    plan = STEADY.replace("TCPIP::127.0.0.1::5031::SOCKET", f"ASRL{tmp_path}/tty::INSTR")
    rig = real(plan + "interlocks: {hang_after: 5 s}\n")
    rig.start()
    rig.status_when(lit)
    rig.daemon.suspend()
    assert rig.daemon.wait(60) == -signal.SIGKILL
    wait_for(rig.run.guard_report.exists, "the guard's report")
    assert [string["output_on"] for string in rig.truth()["strings"].values()] == [False, False]


def test_safe_works_when_the_guard_has_gone_with_the_daemon(real, rigd):
    rig = real()
    rig.start()
    rig.status_when(lit)
    rig.daemon.suspend()
    rig.child("rig.daemon.guard").kill()
    assert rig.is_on(5031)
    said = json.loads(rigd("safe", "--plan", "plan.yaml", "--json").stdout)
    assert said["outputs"] == {"psu1": "off", "psu2": "off"}
    assert "was killed" in said["remarks"][0]
    assert all_off(rig)
