import traceback
from pathlib import Path

import pytest

from rig.core.errors import InputError, RigError
from rig.store.address import locate
from rig.store.errors import StoreError
from rig.store.reader import Reader, list_runs
from tests.rig.store.made import begun


@pytest.mark.parametrize("name", ["a b?c#d%20.sqlite", "měření 90 °C.db"])
def test_a_file_is_found_by_path_or_url_whatever_its_name(tmp_path, name):
    begun(f"sqlite:///{tmp_path / name}").close()
    assert [path.name for path in tmp_path.iterdir()] == [name]
    with Reader(f" {tmp_path / name} ") as reader:
        assert reader.path == tmp_path / name


def test_a_folder_stands_for_its_run(tmp_path):
    assert locate(str(tmp_path)) == tmp_path / "run.sqlite"
    assert locate("sqlite:///~/a.db") == Path.home() / "a.db"


@pytest.mark.parametrize("scheme", ["postgres", "postgresql+psycopg2", "PostgreSQL"])
def test_other_programs_spellings_reach_the_same_server(scheme):
    assert str(locate(f"{scheme}://rigd@127.0.0.1:5433/lab")) == "postgresql://rigd@127.0.0.1:5433/lab"


@pytest.mark.parametrize("text", ["", ":memory:", "sqlite://", "mysql://127.0.0.1/lab"])
def test_what_is_no_database_is_refused(text):
    with pytest.raises(InputError, match="must be given as"):
        locate(text)


def test_the_password_comes_from_the_caller_the_url_or_the_environment(postgres, postgres_url, monkeypatch):
    monkeypatch.delenv("RIGD_DB_PASSWORD", raising=False)
    url = postgres_url.replace("rigd@", "guarded@")
    with pytest.raises(StoreError, match="RIGD_DB_PASSWORD"):
        list_runs(url)
    assert list_runs(url, postgres.PASSWORD) == []
    assert list_runs(url.replace("@", f":{postgres.PASSWORD}@")) == []
    monkeypatch.setenv("RIGD_DB_PASSWORD", postgres.PASSWORD)
    assert list_runs(url) == []


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://guarded:{0}@{1}/postgres",
        "postgresql://guarded:{0}/{0}#{0}@{1}/postgres",
        "postgresql://guarded:{0}@{0}@{1}/postgres",
        "postgresql://guarded:{0}@{1}x/postgres",
        "postgresql://guarded@{1}/postgres?password={0}",
        "postgresql://guarded:{0}@{1}/postgres?no_such_option=1",
        "postgresql://guarded:{0}@{1}/postgres?connect_timeout=soon",
        "postgresql:/guarded:{0}@{1}/postgres",
        "postgressql://guarded:{0}@{1}/postgres",
        "guarded:{0}@{1}/postgres",
        "host=127.0.0.1 password={0}",
    ],
)
def test_no_error_repeats_a_password(postgres, form):
    postgres.start()
    url = form.format("s3cret", f"127.0.0.1:{postgres.port}")
    with pytest.raises(RigError) as caught:
        Reader(url)
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))
