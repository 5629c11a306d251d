"""A restored backup switches on nothing that was stopped after it was made."""

import shutil

import pytest

from rig.daemon import offline
from rig.daemon.host import Host
from rig.simulation.host import SimulatedHost
from tests.rig.engine.conftest import NOBODY, at, fault, obey
from tests.rig.engine.test_resume import interrupt_at


@pytest.fixture(autouse=True)
def notes(tmp_path_factory, monkeypatch):
    """Have the simulated host keep its notes as a real one does."""
    folder = tmp_path_factory.mktemp("notes")
    monkeypatch.setenv("RIGD_STATE_DIR", str(folder))
    monkeypatch.setattr(SimulatedHost, "note_commit", Host.note_commit)
    return folder


def test_an_older_copy_starts_paused_and_a_string_that_went_dark_since_stays_dark(lab, tmp_path_factory):
    rig = lab(fault("open", 38, "1002"), edits=[NOBODY])
    interrupt_at(rig, 35)
    backup = shutil.copy(rig.folder.database, tmp_path_factory.mktemp("backup"))
    interrupt_at(rig, 41)
    assert not rig.events("paused")
    shutil.copy(backup, rig.folder.database)
    rig.committed.clear()

    async def script(running):
        await at(45)
        assert rig.string("psu2")["last_on_s"] < 41 * 60
        assert "psu1 stays dark" in await obey(running, "resume")
        await at(48)
        assert rig.string("psu1")["dark_energisings"] == 0
        rig.host.bench.bridge(1002)
        assert "passed its check" in await obey(running, "bridge", device="1002")
        running.interrupt("SIGTERM")

    rig.start(script)
    interrupt_at(rig, 55)
    [paused] = rig.events("paused")
    assert paused.level == "alert"
    assert "an older copy" in paused.message
    assert rig.failed() == {"1002": "open"}
    assert rig.string("psu2")["last_on_s"] > 53 * 60


def test_a_backup_is_still_known_once_notes_have_been_added_to_it(lab, tmp_path_factory):
    rig = lab()
    interrupt_at(rig, 1)
    backup = shutil.copy(rig.folder.database, tmp_path_factory.mktemp("backup"))
    interrupt_at(rig, 2)
    events = len(rig.read("events"))
    shutil.copy(backup, rig.folder.database)
    while len(rig.read("events")) < events:
        offline.enter(rig.folder, "note", {"text": "restored"})
    interrupt_at(rig, 3)
    assert rig.events("paused")


def test_a_newer_backup_that_is_tried_after_an_older_one_starts_paused_too(lab, tmp_path_factory):
    rig, backups = lab(), []
    for minute in range(1, 6):
        interrupt_at(rig, minute)
        backups.append(shutil.copy(rig.folder.database, tmp_path_factory.mktemp("backup")))
    for minute, backup in ((6, backups[0]), (7, backups[3])):
        shutil.copy(backup, rig.folder.database)
        interrupt_at(rig, minute)
        assert rig.events("paused")


def test_the_time_since_a_backup_is_unseen_though_it_was_made_with_the_supplies_off(lab, tmp_path_factory):
    rig = lab()
    interrupt_at(rig, 35)
    backup = shutil.copy(rig.folder.database, tmp_path_factory.mktemp("backup"))
    interrupt_at(rig, 45)
    shutil.copy(backup, rig.folder.database)
    interrupt_at(rig, 46)
    assert rig.events("gap")[-1].detail["supplies"] == "unknown"
    assert 60 * rig.read("status")["strings"]["psu1"]["unseen_h"] == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("text", ["", "[]", "7", '["many", 0, []]'])
def test_a_note_that_cannot_be_read_does_not_hold_a_run_up(lab, notes, text):
    rig = lab()
    interrupt_at(rig, 1)
    [note] = notes.iterdir()
    note.write_text(text)
    interrupt_at(rig, 2)
    assert not rig.events("paused")
