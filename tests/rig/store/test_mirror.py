"""The copy on the server ends up equal to the run's folder, whatever happens on the way."""

import asyncio
import shutil
import threading
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from rig.core.folder import RunFolder
from rig.outlets import mirror as outlet
from rig.outlets.context import Context
from rig.plan.services import Storage
from rig.store import bulk, mirror_batch, samples
from rig.store.errors import StoreError
from rig.store.mirror import Mirror
from rig.store.reader import Reader
from rig.store.records import Measurement
from tests.rig.store.made import START, begun, content, copy, minutes, note, scan, sql, state


@pytest.fixture(autouse=True)
def small_and_quick(monkeypatch):
    monkeypatch.setattr(samples, "BATCH_SAMPLES", 300)
    monkeypatch.setattr(mirror_batch, "BATCH_ROWS", 70)
    monkeypatch.setattr(outlet, "EVERY_S", 0.1)
    monkeypatch.setattr(outlet, "RETRY_S", (0.05, 0.2))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "run").mkdir()
    return RunFolder(tmp_path / "run")


@pytest.fixture
def writer(folder):
    with begun(folder.database) as writer:
        writer.commit(minutes(1, 250), state())
        yield writer


def test_the_copy_equals_the_folder(folder, writer, target):
    begun(target, "another").close()  # so that the run has another key there
    writer.add_measurements(
        [Measurement("1001", "light", 0, 1.0, START), Measurement("1002", "light", 0, 1.0)]
    )
    copy(folder, target)
    assert content(target) == content(folder.database)
    set_back = scan(251, time=START, odd={1001: (None, "missing"), 1002: (-9.9e37, "overload")})
    writer.commit([set_back, note(26, "\\N\t\\.\r\n\0💡")], state(state="finished"))
    writer.add_measurements([Measurement("1001", "light", 0, 2.0)])
    copy(folder, target)
    assert content(target) == content(folder.database)
    assert content(target, "another")["samples"] == []


def test_the_copy_says_finished_only_once_it_is_whole(folder, writer, target):
    writer.commit([], state(state="finished"))
    with Mirror(folder, str(target)) as its:
        assert its.step()
        with Reader(target) as reader:
            assert (reader.last_scan(), reader.info.finished) == (100, False)
            copy(folder, target)
            assert (reader.last_scan(), reader.info.finished) == (250, True)


def test_a_server_restarted_in_mid_batch_loses_and_doubles_nothing(
    folder, writer, postgres, postgres_url, monkeypatch
):
    append = bulk.append

    def append_then_crash(connection, table, rows):
        append(connection, table, rows)
        if table.name == "samples":
            postgres.stop()

    with Mirror(folder, postgres_url) as its:
        its.step()
        with monkeypatch.context() as patch:
            patch.setattr(bulk, "append", append_then_crash)
            with pytest.raises(StoreError):
                its.step()
        postgres.start()
        assert sql(postgres_url, "SELECT count(*) FROM samples") == [(300,)]
        while its.step():
            pass
    assert content(postgres_url) == content(folder.database)


def test_an_emptied_server_fills_again(folder, writer, postgres_url):
    with Mirror(folder, postgres_url) as its:
        its.step()
        sql(postgres_url, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        with pytest.raises(StoreError):
            its.step()
        while its.step():
            pass
    assert content(postgres_url) == content(folder.database)


def test_a_folder_restored_from_a_backup_does_not_mix_into_the_copy(folder, tmp_path):
    with begun(folder.database) as writer:
        writer.commit(minutes(1, 5), {})
    backup = RunFolder(shutil.copytree(folder.path, tmp_path / "backup"))
    for its, late_s in ((folder, 0), (backup, 999)):
        with begun(its.database) as writer:
            writer.commit([scan(n, time=START + 60 * n + late_s) for n in range(6, 9)], {})
    copy(folder, tmp_path / "copy.db")
    with pytest.raises(StoreError, match="restored from a backup"):
        copy(backup, tmp_path / "copy.db")
    with pytest.raises(StoreError, match="the run's own database"):
        copy(folder, folder.database)


class Served:
    def __init__(self, folder, **storage):
        self.heard = []
        plan = SimpleNamespace(storage=Storage.model_validate(storage) if storage else None)
        self.context = Context(folder, plan, None, {}, self.heard.append)

    @property
    def problem(self):
        return next((said["text"] for said in reversed(self.heard) if "problem" in said), None)

    @property
    def told(self):
        return [said["tell"] for said in self.heard if "tell" in said]

    @asynccontextmanager
    async def running(self):
        async with asyncio.timeout(120), asyncio.TaskGroup() as tasks:
            tasks.create_task(outlet.serve(self.context))
            yield
            self.context.closing.set()


async def until(condition):
    while not condition():
        await asyncio.sleep(0.05)


def test_an_outage_of_a_day_is_reported_and_made_up(folder, writer, postgres, postgres_url):
    served = Served(folder, url=postgres_url)

    async def scenario():
        postgres.stop()
        async with served.running():
            await until(lambda: served.problem)
            assert postgres_url in served.problem
            writer.commit(minutes(251, 251 + 1440), state())
            postgres.start()
            await until(lambda: not served.problem)
            writer.commit(minutes(1692, 1700), state(state="finished"))

    asyncio.run(scenario())
    assert content(postgres_url) == content(folder.database)
    assert served.told == []


def test_a_corrected_password_file_is_read_and_never_shown(folder, writer, postgres, postgres_url, tmp_path):
    secret = tmp_path / "password"
    secret.write_text("s3cret\n")
    served = Served(folder, url=postgres_url.replace("rigd@", "guarded@"), password_file=str(secret))

    async def scenario():
        async with served.running():
            await until(lambda: served.problem)
            assert "authentication failed" in served.problem
            secret.write_text(postgres.PASSWORD)
            await until(lambda: not served.problem)

    asyncio.run(scenario())
    assert content(postgres_url) == content(folder.database)
    assert "s3cret" not in str(served.heard)


def test_closing_with_the_server_down_says_how_to_complete_the_copy(folder, writer, postgres, postgres_url):
    served = Served(folder, url=postgres_url)
    served.context.closing.set()
    postgres.stop()
    asyncio.run(outlet.serve(served.context))
    assert f"rigd export database {postgres_url} --dir {folder.path}" in served.told[0]


def test_closing_does_not_wait_for_a_frozen_server(folder, writer, postgres, postgres_url, monkeypatch):
    monkeypatch.setattr(outlet, "CLOSING_PATIENCE_S", 0.2)
    served = Served(folder, url=f"{postgres_url}?connect_timeout=600")
    served.context.closing.set()
    with postgres.frozen():
        asyncio.run(outlet.serve(served.context))
        (left,) = [thread for thread in threading.enumerate() if thread.name == "storage"]
    assert left.daemon
    left.join()
    assert "the server does not answer" in served.told[0]


def test_a_plan_without_storage_needs_no_copy(folder):
    served = Served(folder)
    asyncio.run(outlet.serve(served.context))
    assert served.heard == []
