"""A test that an earlier release left under way resumes. The stored run may never change."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from rig.core.events import VERDICTS
from rig.store.reader import Reader


def test_a_run_that_format_1_left_unfinished_resumes_with_its_verdicts_and_its_dark_string(tmp_path, rigd):
    database = tmp_path / "run" / "run.sqlite"
    database.parent.mkdir()
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(Path(__file__).with_name("unfinished_format_1.sql").read_text("utf-8"))
    with Reader(database) as reader:
        (tmp_path / "plan.yaml").write_text(reader.info.plan.text, encoding="utf-8")
        before = reader.events(kinds=VERDICTS)
    rigd("start", "--plan", "plan.yaml", "--dir", "run", "--simulate")
    truth = json.loads((tmp_path / "run" / "truth.json").read_text())
    with Reader(database) as reader:
        verdicts, lives = reader.events(kinds=VERDICTS), reader.life()
    assert verdicts[:2] == before
    assert [(each.device, each.kind) for each in verdicts] == [
        ("1005", "jump"),
        ("1002", "open"),
        ("1006", "short"),
    ]
    for life in lives:
        led = truth["devices"][life.device]
        true_h = led["events"][-1]["exposure_h"] if life.failed else led["exposure_h"]
        assert life.time_h == pytest.approx(true_h, abs=2.1 / 60), "one scan"
    assert truth["strings"]["psu1"]["dark_energisings"] == 0
