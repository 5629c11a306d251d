import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from rig.core.garbage import without_collecting

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run on every core

os.environ["RIGD_STATE_DIR"] = tempfile.mkdtemp(prefix="rigd-tests-")  # never this machine's own runs
atexit.register(shutil.rmtree, os.environ["RIGD_STATE_DIR"], ignore_errors=True)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
RIGD = str(Path(sys.executable).with_name("rigd"))


def need(present, what):
    """Skip where a server is not installed, except in CI, which installs them all."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="session")
def public():
    """Other people's data sets, which may not be shipped."""
    folder = Path(os.environ.get("RIGD_PUBLIC_DATA", ROOT.parent / "shared" / "public"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; RIGD_PUBLIC_DATA names their folder")
    return folder


def rehearsed_once(tmp_path_factory, name, plan_text):
    """Return the folder of a finished rehearsal, which all the workers of one test session share."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            plan = folder.with_suffix(".yaml")
            plan.write_text(plan_text, encoding="utf-8")
            command = [RIGD, "start", "--plan", plan, "--simulate", "--dir", folder]
            subprocess.run(command, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="session")
def short_run(tmp_path_factory):
    """The folder of the paper's test, run to its end with short-lived LEDs. Copy it before you change it."""
    paper = (ROOT / "config" / "onoff_90C.yaml").read_text(encoding="utf-8")
    return rehearsed_once(tmp_path_factory, "short_run", paper + "simulation: {life_scale: 60 h}\n")


@pytest.fixture
def rigd(tmp_path):
    """Run the installed command in the test's folder and insist on its exit status."""

    def run(*arguments, status=0, **options):
        done = subprocess.run(
            [RIGD, *map(str, arguments)], cwd=tmp_path, capture_output=True, encoding="utf-8", **options
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The libraries and the tests live to the end, so no collection of garbage need look through them."""
    with without_collecting(for_good=True):
        return (yield)


def runs_in_real_time(item):
    return "real" in item.fixturenames or item.path.name in ("test_tutorial.py", "test_messages_of_a_run.py")


def pytest_collection_modifyitems(items):
    """Begin all workers but one with the tests in real time, so that their waits overlap with other work.

    Left to the end, they would keep the cores idle. Each worker is first given an equal slice of the list.
    """
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    waiting = [
        item for item in reversed(items) if runs_in_real_time(item)
    ]  # the tutorial is last and longest
    rest, ordered = [item for item in items if not runs_in_real_time(item)], []
    for worker in range(workers - 1):
        head = waiting[worker :: workers - 1]
        filled = max(0, (len(items) - len(ordered)) // (workers - worker) - len(head))
        ordered += head + rest[:filled]
        del rest[:filled]
    if workers > 1:
        items[:] = ordered + rest
