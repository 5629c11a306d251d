"""Every later release must open what format 2 stored. Neither the dump nor these values may change."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from rig.store.database import Database
from rig.store.migrate import migrate
from rig.store.reader import Reader
from tests.rig.store.made import copy


@pytest.mark.parametrize("how", ["as stored", "migrated", "copied to a server"])
def test_a_run_in_format_2_opens_whole(how, tmp_path, request):
    target = tmp_path / "run.sqlite"
    with closing(sqlite3.connect(target)) as connection:
        connection.executescript(Path(__file__).with_name("format_2.sql").read_text(encoding="utf-8"))
    if how == "migrated":
        with Database(target, write=True) as database:
            migrate(database)
    if how == "copied to a server":
        copy(tmp_path, target := request.getfixturevalue("postgres_url"))
    with Reader(target) as reader:
        lives, light = reader.life(), reader.light()
        spectrum = reader.spectrum(light[2])
    assert [(life.serial, round(life.use_h, 2)) for life in lives] == [(f"A{n}", 10.87) for n in (1, 2, 3)]
    assert [(r.round, r.device, r.quality, r.maintenance, r.reference, r.imported) for r in light] == [
        (1, "1001", "good", 1.0, False, False),
        (1, "reference", "good", 1.0, True, False),
        (2, "1001", "good", 0.875, False, False),
        (2, "1002", "saturated", None, False, False),
        (1, "1003", "good", 1.0, False, True),
    ]
    assert light[2].figures == {"cct_k": 4002, "u_prime": 0.225, "v_prime": 0.5}
    assert spectrum.wavelengths_nm.tolist() == [400, 450, 500, 550, 600]
    assert spectrum.values.tolist() == [7, 896, 224, 448, 336]
    assert spectrum.dark.tolist() == [1500, 1501, 1499, 1500, 1502]
