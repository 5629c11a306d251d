"""A commit that meets a fault raises StoreError, and the same commit succeeds once the fault has gone."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import psutil
import psycopg
import pytest

from rig.store import bulk, database
from rig.store import postgres as server_link
from rig.store.errors import StoreError, UnusableStoreError
from rig.store.reader import Reader
from rig.store.sqlite import WAL_LIMIT_BYTES
from rig.store.writer import Writer
from tests.conftest import ROOT
from tests.rig.store.made import begun, content, minutes, state

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's limits and signals")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.05)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.sqlite"


@pytest.fixture
def survives(tmp_path):
    def check(target, fault, words):
        with begun(tmp_path / "calm.sqlite") as writer:
            writer.commit(minutes(1, 400), state())
        with begun(target) as writer:
            writer.commit(minutes(1, 50), state(1))
            with fault(writer):
                for last in (300, 350):
                    with pytest.raises(StoreError, match=words) as caught:
                        writer.commit(minutes(51, last), state(2))
                    assert not isinstance(caught.value, UnusableStoreError)
            writer.commit(minutes(51, 400), state())
        assert content(target) == content(tmp_path / "calm.sqlite")

    return check


def test_a_lock_from_outside(path, survives):
    @contextmanager
    def locked(_):
        with closing(sqlite3.connect(path)) as other:
            other.execute("BEGIN EXCLUSIVE")
            yield
            with Reader(path) as reader:
                assert reader.last_scan() == 50

    survives(path, locked, "locked by another program")


def test_a_lock_on_the_server(postgres_url, survives):
    @contextmanager
    def locked(_):
        with psycopg.connect(postgres_url) as other:
            other.execute("LOCK TABLE samples")
            yield

    survives(postgres_url, locked, "lock timeout")


def test_a_database_that_cannot_grow(path, survives):
    @contextmanager
    def full(writer):
        with writer._database.transaction() as connection:
            driver = database.driver_of(connection)
        driver.execute("PRAGMA max_page_count = 1")
        yield
        driver.execute("PRAGMA max_page_count = 1000000")

    survives(path, full, "the disk is full")


@posix
def test_a_write_that_breaks_off_half_way(path, survives):
    import resource

    @contextmanager
    def limited(_):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        room = path.with_name("run.sqlite-wal").stat().st_size + 10_000
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    survives(path, limited, "cannot write")


@posix
def test_a_file_moved_away_is_noticed(path, survives):
    @contextmanager
    def moved(_):
        away = path.rename(path.with_name("away"))
        yield
        away.rename(path)

    survives(path, moved, "moved, replaced or deleted")


def test_a_server_that_crashes_in_mid_commit(postgres, postgres_url, survives, monkeypatch):
    insert = bulk.insert_all

    def insert_then_crash(*arguments, **options):
        insert(*arguments, **options)
        postgres.stop()

    @contextmanager
    def crash(_):
        with monkeypatch.context() as patch:
            patch.setattr(bulk, "insert_all", insert_then_crash)
            yield
        postgres.start()

    survives(postgres_url, crash, "cannot use the database postgresql://rigd@127.0.0.1")


def test_a_server_that_freezes_in_mid_commit_is_given_up_on(postgres, postgres_url, monkeypatch):
    insert = bulk.insert_all
    with begun(postgres_url) as writer:
        with monkeypatch.context() as patch, ExitStack() as frozen:

            def freeze_then_insert(*arguments, **options):
                frozen.enter_context(postgres.frozen())
                patch.setattr(server_link, "SILENCE_S", 0.2)
                insert(*arguments, **options)

            patch.setattr(bulk, "insert_all", freeze_then_insert)
            with pytest.raises(StoreError, match="has not answered"):
                writer.commit(minutes(1, 9), {})
        writer.commit(minutes(1, 9), {})
    assert len(content(postgres_url)["samples"]) == 27


def test_a_reader_that_holds_the_log_for_two_days_stops_nothing(path):
    log = path.with_name("run.sqlite-wal")
    with begun(path) as writer, closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN")
        assert other.execute("SELECT count(*) FROM samples").fetchone() == (0,)
        for n in range(1, 2881):
            writer.commit(minutes(n, n), {})
        assert log.stat().st_size > 2 * WAL_LIMIT_BYTES
        with Reader(path) as reader:
            assert reader.arrays().voltage_v.shape == (2880, 3)
        other.rollback()
        for n in range(2881, 2884):
            writer.commit(minutes(n, n), {})
        assert log.stat().st_size <= WAL_LIMIT_BYTES
    assert not log.exists()


def test_an_export_left_half_read_does_not_hold_the_log(path):
    with begun(path) as writer, Reader(path) as reader, closing(sqlite3.connect(path, timeout=0)) as other:
        writer.commit(minutes(1, 50), {})
        samples = reader.samples()
        next(samples)
        writer.commit(minutes(51, 60), {})
        assert other.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)
        assert len(list(samples)) == 149


def test_a_reader_on_a_full_disk_makes_no_file(path, monkeypatch):
    with begun(path) as writer:
        writer.commit(minutes(1, 5), {})
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with Reader(path) as reader:
        assert reader.last_scan() == 5
        assert list(path.parent.iterdir()) == [path]
        with begun(path) as writer:
            writer.commit(minutes(6, 6), {})
            assert reader.last_scan() == 6


def test_commits_are_synced_to_the_disk(path):
    with Writer(path) as writer, writer._database.transaction() as connection:
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


WRITE_FOR_EVER = """
import sys
from tests.rig.store.made import begun, minutes
with begun(sys.argv[1]) as writer:
    for n in range(1, 100_000):
        writer.commit(minutes(n, n), {"last": str(n)})
        print(n, flush=True)
"""


def test_a_killed_writer_leaves_whole_commits(path, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", WRITE_FOR_EVER, path], stdout=subprocess.PIPE, cwd=ROOT
    ) as child:
        for _ in range(200):
            child.stdout.readline()
        child.kill()
        confirmed = 200 + child.stdout.read().count(b"\n")
    with Writer(path) as writer:
        last = int(writer.state("last"))
    assert last in (confirmed, confirmed + 1)
    with begun(tmp_path / "calm.sqlite") as writer:
        writer.commit(minutes(1, last), {"last": str(last)})
    assert content(path) == content(tmp_path / "calm.sqlite")


@posix
def test_failed_commits_leak_no_descriptor(path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0)
    with begun(path) as writer, closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        before = psutil.Process().num_fds()
        for _ in range(200):
            with pytest.raises(StoreError):
                writer.commit(minutes(1, 1), {})
        assert psutil.Process().num_fds() <= before
