import json
import shlex
import sys
from pathlib import Path

import pytest

from rig.cli.main import main
from tests.conftest import ROOT, rehearsed_once

PLAN = Path(__file__).with_name("five_groups.yaml")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A command line, run in this process and in the test's folder. The papers' tables are known by name."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more, status=0):
        tables = ROOT / "examples" / "tables"
        words = [str(tables / word) if (tables / word).is_file() else word for word in shlex.split(line)]
        monkeypatch.setattr(sys, "argv", ["rigd", *words, *map(str, more)])
        with pytest.raises(SystemExit) as ended:
            main()
        sys.stdout.flush()  # as the end of a process does: `export` turns buffering on
        out, err = capsys.readouterr()
        assert ended.value.code == status, out + err
        return err if status else json.loads(out) if "--json" in words else out

    return command


@pytest.fixture(scope="session")
def five_groups(tmp_path_factory):
    """A finished simulated run. Tests only read it."""
    return rehearsed_once(tmp_path_factory, "five_groups", PLAN.read_text(encoding="utf-8"))
