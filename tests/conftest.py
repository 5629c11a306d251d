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


def pytest_collection_modifyitems(items):
    """Begin with the longest test, which mostly waits, so that the other workers do not end up waiting for it."""
    items.sort(key=lambda item: item.path.name != "test_tutorial.py")
