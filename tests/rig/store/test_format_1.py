"""Every later release must open what the first one stored. Neither the dump nor these values may change."""

import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from rig.store import export
from rig.store.database import Database
from rig.store.migrate import migrate
from rig.store.mirror import Mirror
from rig.store.reader import Reader


@pytest.fixture(params=["as stored", "migrated", "copied to a server"])
def reader(request, tmp_path):
    target = tmp_path / "run.sqlite"
    with closing(sqlite3.connect(target)) as connection:
        connection.executescript(Path(__file__).with_name("format_1.sql").read_text(encoding="utf-8"))
    if request.param == "migrated":
        with Database(target, write=True) as database:
            migrate(database)
    if request.param == "copied to a server":
        target = request.getfixturevalue("postgres_url")
        with Mirror(tmp_path, target) as mirror:
            while mirror.step():
                pass
    with Reader(target) as reader:
        yield reader


def test_a_run_in_format_1_opens_whole(reader):
    info, (session,), (night,) = reader.info, reader.sessions(), reader.nights()
    assert (info.name, info.simulated, info.finished, info.rigd_version) == ("tiny", True, True, "0.1.0")
    assert session.identities["daq"].startswith("Agilent Technologies,34980A")
    assert reader.status()["failures"] == 2
    assert [life.failed for life in reader.life("hard", night)] == [True, False, False]
    assert [m.value for m in reader.measurements()] == [100, 97.5, 98, 96]

    arrays = reader.arrays()
    assert arrays.voltage_v.shape == (112, 3)
    assert np.nansum(arrays.voltage_v) == pytest.approx(2822.36949317081, abs=1e-9)
    assert Counter(s.quality for s in reader.samples()) == {
        "good": 315,
        "dark": 1,
        "off-current": 2,
        "out-of-phase": 2,
    }
    assert (
        reader.overview(points=3)["1003"].min_v.min()
        == arrays.voltage_v[arrays.quality[:, 2] == "good", 2].min()
    )
    assert reader.climate(points=2)["oven", "chamber"].min_c[0] < 25

    lives = export.life(reader, None, reader.info.plan)
    assert [list(row[:11]) for row in lives.rows] == [
        ["1001", 17.166666666666668, True, 103, 8.583333333333334, "open", "hard", "onoff", 90, 1.05, True],
        ["1002", 17.333333333333332, True, 104, 8.666666666666666, "open", "hard", "onoff", 90, 1.05, True],
        ["1003", 18.0, False, 108, 9.0, None, "hard", "onoff", 90, 1.05, True],
    ]
    for sheet, count, last in (
        (export.samples(reader, None), 320, "2026-12-22T08:05:18.043Z,1002,17.333333333333332,16.3000222,"),
        (export.events(reader), 12, "2026-12-22T08:05:18.143Z,finished,"),
        (export.climate(reader), 125, "2026-12-22T08:35:15.793Z,oven,chamber,24.992,"),
        (export.wear(reader), 35, "1003,11.33888888888889,0.007644427999999692,"),
    ):
        _, *lines = export.csv_lines(sheet)
        assert len(lines) == count
        assert lines[-1].startswith(last)
