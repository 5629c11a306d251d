"""Migrations, and databases that are not ours to use."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from sqlalchemy import inspect, text

from rig.store import schema
from rig.store.database import Database
from rig.store.errors import UnusableStoreError
from rig.store.formats import FORMAT, VERSION_TABLE
from rig.store.migrate import migrate, upgrade
from rig.store.reader import Reader, list_runs
from rig.store.writer import Writer
from tests.rig.store.made import begun, minutes, sql, state


def described(connection):
    """Return all that the database says of its tables and views, with the columns in their order."""
    found = inspect(connection)
    asked = [found.get_columns, found.get_pk_constraint, found.get_indexes, found.get_unique_constraints]
    asked += [found.get_table_options] * (connection.dialect.name == "sqlite")
    tables = {name: repr([ask(name) for ask in asked]) for name in found.get_table_names()}
    views = {name: found.get_view_definition(name) for name in found.get_view_names()}
    rows = [connection.execute(text(f"SELECT * FROM {name}")).all() for name in ("qualities", VERSION_TABLE)]
    return tables, views, rows


def test_a_new_database_is_what_the_migrations_make(target):
    with Database(target, write=True) as database:
        with suppress(KeyboardInterrupt), database.transaction() as connection:
            upgrade(connection)
            migrated = described(connection)
            raise KeyboardInterrupt  # which takes it all back
        migrate(database)
        with database.transaction() as connection:
            assert described(connection) == migrated
    assert set(migrated[0]) == {*schema.metadata.tables, VERSION_TABLE}
    assert migrated[2] == [list(enumerate(schema.QUALITIES)), [(str(FORMAT),)]]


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
