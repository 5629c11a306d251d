"""Light readings: stored once, read back whole, copied, and added to runs of format 1."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rig.store.errors import UnusableStoreError
from rig.store.reader import Reader
from rig.store.records import StartRecord
from rig.store.writer import Writer
from tests.rig.store.made import START, begun, content, copy, lit, sql, state


def summary(target):
    with Reader(target, "run-a") as reader:
        return [(r.round, r.device, r.quality, r.maintenance, r.imported) for r in reader.light()]


def test_a_reading_comes_back_with_its_spectrum(target):
    written = [
        lit(1, "1001"),
        replace(lit(1, "lamp"), reference=True),
        replace(lit(2, "1001"), spectrum=None),
    ]
    with begun(target) as writer:
        writer.commit(written, {})
    with Reader(target) as reader:
        read = reader.light()
        assert read == [replace(each, spectrum=None) for each in written]
        assert reader.light(["lamp"]) == read[1:2]
        assert reader.light(upto_time=read[0].time) == read[:2]
        assert reader.spectrum(read[2]) is None
        found, expected = reader.spectrum(read[0]), written[0].spectrum
    assert np.array_equal(found.wavelengths_nm, expected.wavelengths_nm)
    assert np.allclose(found.values, expected.values, rtol=1e-7, atol=0)
    assert np.array_equal(found.dark, expected.dark)
    assert sql(target, "SELECT count(*) FROM wavelengths") == [(1,)]
    assert sql(target, "SELECT max(length(spectrum) + length(dark)) FROM light")[0][0] < 5 * 2048


def test_a_repeated_round_doubles_nothing_here_or_in_the_copy(tmp_path, postgres_url):
    with begun(tmp_path) as writer:
        first = [lit(1, "1001"), lit(1, "1002", None, "saturated")]
        writer.commit(first, {})
        copy(tmp_path, postgres_url)
        writer.commit([lit(1, "1001", 0.5), lit(1, "1002", 0.9), lit(1, "1003", 0.8)], {})
        writer.commit(first, {})
        writer.add_light([lit(1, "1001", 0.7), lit(2, "1001", 0.6)])
        copy(tmp_path, postgres_url)
        writer.add_light([lit(1, "1001", 0.75)])
    copy(tmp_path, postgres_url)
    assert summary(postgres_url) == [
        *((1, device, "good", share, False) for device, share in (("1001", 1), ("1002", 0.9), ("1003", 0.8))),
        (1, "1001", "good", 0.75, True),
        (2, "1001", "good", 0.6, True),
    ]
    assert content(postgres_url) == content(tmp_path)


@pytest.fixture
def old(tmp_path):
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as connection:
        connection.executescript(Path(__file__).with_name("format_1.sql").read_text(encoding="utf-8"))
    return tmp_path / "run.sqlite"


def format_of(target):
    return sql(target, "SELECT version_num FROM rigd_format")[0][0]


def test_a_run_that_an_older_daemon_is_writing_keeps_its_format(old):
    with Writer(old) as writer, Reader(old) as reader:
        writer.commit([], state())
        with pytest.raises(UnusableStoreError, match="in use by an older rigd"):
            writer.add_light([lit(1, "1001")])
        assert (format_of(old), reader.light()) == ("1", [])
        writer.commit([StartRecord(START, "0.2.0", reader.info.plan_text, {})], {})
        writer.commit([lit(1, "1001")], {})
        assert (format_of(old), len(reader.light())) == ("2", 1)


def test_a_server_is_migrated_only_for_a_run_that_has_light(old, postgres_url):
    with Reader(old) as reader:
        run_id = reader.info.id
    copy(old.parent, postgres_url)
    sql(postgres_url, "DROP TABLE light, wavelengths; UPDATE rigd_format SET version_num = '1'")
    before = content(postgres_url, run_id)
    copy(old.parent, postgres_url)
    assert format_of(postgres_url) == "1"
    with Writer(old) as writer:
        writer.add_light([lit(1, "1001")])
    copy(old.parent, postgres_url)
    after = content(postgres_url, run_id)
    assert (format_of(postgres_url), len(after.pop("light")), len(after.pop("wavelengths"))) == ("2", 1, 1)
    assert after == before
