"""A copy never passes for the run when it is not: after a restored backup, a kill or a power cut."""

import asyncio
import json
import shutil
import time
from pathlib import Path

import pytest

from rig.core.folder import RunFolder
from rig.core.status import iso_time
from rig.outlets import mirror as outlet
from rig.store.copy_address import update_copy
from rig.store.latest import DIVERGED
from rig.store.reader import Reader
from rig.store.records import Measurement
from rig.store.writer import Writer
from tests.rig.store.made import begun, content, lit, minutes, note, scan, state, verdict
from tests.rig.store.test_commands import FOLDER, call
from tests.rig.store.test_mirror import Served, until

__all__ = ["call"]

# What the run and its restored backup each go on to store. Their times and numbers agree.
FORKS = {
    "events": lambda writer, n: writer.commit([verdict(1, "open", f"100{n}", 1.0), note(2)], {}),
    "scans": lambda writer, n: writer.commit([scan(6, odd={1001: (n, "good")})], {}),
    "light readings": lambda writer, n: writer.commit([lit(1, "1001", 1 / n)], {}),
    "measurements": lambda writer, n: writer.add_measurements([Measurement("1001", "light", 0, n)]),
}


def running(age_s=0.0):
    known = {"healthy": True, "exposure_h": 1.0, "failures": 0, "surviving": 2, "strings": {}, "actions": []}
    return state(time=iso_time(time.time() - age_s), problems=[], **known)


@pytest.fixture
def run(call):
    with begun(FOLDER) as writer:
        writer.commit(minutes(1, 5), running())
    return RunFolder(FOLDER)


@pytest.mark.parametrize("kind", FORKS)
def test_a_restored_backup_that_goes_on_is_told(call, run, kind, request):
    target = request.getfixturevalue("postgres_url") if kind == "events" else "copy.db"
    backup = shutil.copytree(FOLDER, Path("backup"))
    with Writer(FOLDER) as writer:
        FORKS[kind](writer, 1)
    call("export", "database", target)
    before = content(target)
    assert f"has {kind} of run" in call("export", "database", target, "--dir", backup, status=1)
    assert content(target) == before
    with Writer(backup) as writer:
        FORKS[kind](writer, 2)
    assert f"has {kind} of run" in call("export", "database", target, "--dir", backup, status=1)
    with Reader(target) as reader:
        assert (DIVERGED in reader.status()["problems"]) == (kind == "events")
    call("export", "database", target, "--dir", backup, "--replace")
    assert content(target, leave_out=["state"]) == content(backup, leave_out=["state"])


def test_a_running_test_whose_copy_has_diverged_has_that_mailed(call, run, tmp_path):
    backup = RunFolder(shutil.copytree(FOLDER, Path("backup")))
    with Writer(FOLDER) as writer:
        FORKS["scans"](writer, 1)
    call("export", "database", "copy.db")
    served = Served(backup, url=f"sqlite:///{tmp_path}/copy.db")

    async def scenario():
        async with served.running():
            await until(lambda: served.problem)

    asyncio.run(scenario())
    assert "--replace" in served.context.divergence


def listed(call, *flags):
    (run,) = json.loads(call("runs", "--json", *flags))
    assert json.loads(call("status", "--json", *flags))["state"] == run["state"]
    return run["state"]


def serve(run, url, *, died):
    served = Served(run, url=url)
    served.context.daemon_died = died
    served.context.closing.set()
    asyncio.run(outlet.serve(served.context))


def test_a_killed_daemon_shows_in_every_copy(call, run, postgres_url):
    serve(run, postgres_url, died=False)
    assert listed(call, "--db", postgres_url) == "running"
    serve(run, postgres_url, died=True)
    assert listed(call, "--db", postgres_url) == "interrupted"
    call("export", "database", "copy.db")
    assert listed(call, "--db", "copy.db") == listed(call, "--db", run.database) == "interrupted"


def test_a_rig_that_has_gone_silent_counts_as_interrupted(call):
    with begun("copy.db") as writer:
        writer.commit([], running(800))
        assert listed(call, "--db", "copy.db") == "running"
        writer.commit([], running(1000))
        assert listed(call, "--db", "copy.db") == "interrupted"


def test_a_correction_without_a_daemon_reaches_the_copy(call, run):
    assert update_copy(run) is None
    assert "give the database's URL" in call("export", "database", status=2)
    serve(run, "sqlite:///copy.db", died=True)
    assert update_copy(RunFolder(shutil.copytree(FOLDER, Path("trial")))) is None
    for number, update in enumerate((lambda: update_copy(run), lambda: call("export", "database")), 1):
        with Writer(FOLDER) as writer:
            writer.commit([note(number)], {})
        update()
        with Reader("copy.db") as reader:
            assert (len(reader.events()), reader.status()["state"]) == (number, "interrupted")


def test_runs_counts_a_withdrawn_led_as_status_does(call, run):
    assert "0 of 3" in call("runs")
