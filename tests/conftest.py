import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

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
