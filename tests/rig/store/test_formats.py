"""Migrations, and databases that are not ours to use."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from rig.core.shipped import shipped_folder
from rig.store import schema
from rig.store.database import Database
from rig.store.errors import UnusableStoreError
from rig.store.formats import FORMAT, VERSION_TABLE
from rig.store.reader import Reader, list_runs
from rig.store.writer import Writer
from tests.rig.store.made import begun, minutes, sql, state


def test_the_migrations_make_the_schema(target):
    Writer(target).close()
    with closing(Database(target, write=False)) as database, database.transaction() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, schema.metadata) == []
        found = inspect(connection)
        for name, table in schema.metadata.tables.items():  # rows go in by position, so the order matters
            assert [column["name"] for column in found.get_columns(name)] == table.columns.keys()
            assert found.get_pk_constraint(name)["constrained_columns"] == table.primary_key.columns.keys()
    assert sql(target, "SELECT * FROM qualities ORDER BY 1") == list(enumerate(schema.QUALITIES))
    assert ScriptDirectory(str(shipped_folder("migrations"))).get_heads() == [str(FORMAT)]


def test_several_may_set_up_one_database_at_once(postgres_url):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda id: begun(postgres_url, id).close(), "abcd"))
    assert sorted(info.id for info, _ in list_runs(postgres_url)) == list("abcd")


def refused(target, words):
    for use in (Reader, Writer, list_runs):
        with pytest.raises(UnusableStoreError, match=words) as caught:
            use(target)
        assert caught.value.exit_status == 2


def test_a_newer_format_is_refused(target):
    begun(target).close()
    sql(target, f"UPDATE rigd_format SET version_num = '{FORMAT + 1}'")
    refused(target, "written by a newer rigd.*Upgrade rigd")
    sql(target, "DELETE FROM rigd_format")
    refused(target, "is damaged")


def test_another_programs_tables_are_left_alone(target):
    sql(target, "CREATE TABLE runs (run_id INTEGER)")
    refused(target, r"another program's database \(it has runs\)")
    assert sql(target, "SELECT run_id FROM runs") == []


def test_a_server_may_be_shared_with_another_program(postgres_url):
    sql(postgres_url, "CREATE TABLE alembic_version (version_num TEXT)")
    assert list_runs(postgres_url) == []
    begun(postgres_url).close()
    assert len(list_runs(postgres_url)) == 1


def test_a_foreign_file_is_not_changed_by_a_byte(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE photos (id)")
    (tmp_path / "log.csv").write_text("time,1001\n" * 100)
    for name, words in (("other.db", "another program's"), ("log.csv", "not a rigd database")):
        before = (tmp_path / name).read_bytes()
        refused(tmp_path / name, words)
        assert (tmp_path / name).read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 2


def test_reading_makes_no_file(tmp_path):
    with pytest.raises(UnusableStoreError, match="there is no database at"):
        Reader(tmp_path / "typo.sqlite")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def stored(tmp_path):
    with begun(tmp_path / "run.sqlite") as writer:
        writer.commit(minutes(1, 130), state())
    return tmp_path / "run.sqlite"


def read_all(path):
    with Reader(path) as reader:
        head = reader.info, reader.life(), reader.events(), reader.nights(), list(reader.climate_readings())
        curves = reader.overview(points=2), reader.climate(points=4), reader.wear()
        return repr((head, curves, reader.arrays(), list(reader.samples())))


def test_a_file_cut_short_is_called_damaged(stored):
    stored.write_bytes(stored.read_bytes()[:50_000])
    refused(stored, r"is damaged .*\.recover")


def test_a_lost_page_is_an_error_or_harmless(stored):
    whole, expected = stored.read_bytes(), read_all(stored)
    errors = 0
    for start in range(0, len(whole), 4096):
        stored.write_bytes(whole[:start] + bytes(4096) + whole[start + 4096 :])
        try:
            assert read_all(stored) == expected
        except UnusableStoreError:
            errors += 1
    assert errors > 20


@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM scans WHERE scan = 5",
        "DELETE FROM climate WHERE number = 64",
        "DELETE FROM devices WHERE device = 1002",
        "DELETE FROM string_scans WHERE scan = 5",
        "UPDATE samples SET quality = 9",
        "UPDATE scans SET time = 'noon' WHERE scan = 5",
        "UPDATE state SET value = '{'",
        "DROP TABLE events",
    ],
)
def test_rows_that_make_no_sense_are_called_damage(stored, harm):
    sql(stored, harm)
    with pytest.raises(UnusableStoreError, match="is damaged"):
        read_all(stored)
