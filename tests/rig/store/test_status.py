"""`rigd status` of a stored run."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from rig.store.writer import Writer
from tests.rig.store.made import sql
from tests.rig.store.test_commands import FOLDER, call

__all__ = ["call"]


@pytest.fixture(autouse=True)
def run(call):
    with closing(sqlite3.connect(FOLDER / "run.sqlite")) as connection:
        connection.executescript(Path(__file__).with_name("format_1.sql").read_text(encoding="utf-8"))


def test_status_shows_what_the_run_has_and_keeps_commands_whole(call, monkeypatch):
    before = call("status")
    assert ("108 cycles" in before, "Serial" in before) == (True, False)
    command = f"rigd resume --dir /{'long/' * 20}run"
    with Writer(FOLDER) as writer:
        status = json.loads(writer.state("status")) | {"actions": [f"Run `{command}`."]}
        for name, led in status["devices"].items():
            led |= {"on_h": led["exposure_h"], "serial": f"S{name}", "state": "dim", "maintenance": 0.684}
        writer.commit([], {"status": json.dumps(status)})
    monkeypatch.setenv("FORCE_COLOR", "1")  # as at a terminal
    monkeypatch.setenv("COLUMNS", "90")
    after = call("status")
    assert [words for words in (command, "S1003", "dim", "68.4", "cycles") if words not in after] == [
        "cycles"
    ]


def test_the_quick_way_loads_little_and_refuses_what_the_reader_would(call):
    code = "import sys, rig.cli.running.status as s; s.status(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"sqlalchemy", "numpy"} & set(loaded.split())
    sql(FOLDER, "UPDATE rigd_format SET version_num = '99'")
    assert "newer rigd" in call("status", status=2)
