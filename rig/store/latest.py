"""The latest stored status, and what it means when nobody has renewed it. This module is light to import."""

import json
import sqlite3
import time
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from rig.core.status import DeviceStatus, Status
from rig.store import sqlite
from rig.store.formats import FORMAT, VERSION_TABLE

STALE_S = 900.0  # a rig that is alive renews the status in its copy well within this
FINAL = ("finished", "interrupted")
DIVERGED = (
    "This copy no longer matches the run's folder, which was restored from a backup or runs twice. "
    "It holds the run as it went before that."
)


def quick_status(database: Path) -> Status | None:
    """Read the status of a file's only run without SQLAlchemy, which takes longer to load than all the rest.

    Return None if anything is out of the ordinary, so that a `Reader` may find out what.
    """
    query = f"SELECT version_num, value FROM {VERSION_TABLE}, runs LEFT JOIN state ON key = 'status'"
    with (
        suppress(sqlite3.Error, OSError, TypeError, ValueError),
        closing(sqlite.connect(database.resolve(), write=False)) as connection,
    ):
        ((version, text),) = connection.execute(query).fetchall()
        status: Status = json.loads(text)
        return status if 1 <= int(version) <= FORMAT else None
    return None


def is_steady(led: DeviceStatus) -> bool:
    """Say whether an LED has been on for all of its exposure, so that a count of cycles means nothing."""
    return led["on_h"] >= led["exposure_h"] - 1e-6


def interrupted(stored: Status, reason: str) -> Status:
    """Return the status of a run whose daemon has gone without storing that it had."""
    if stored["state"] in FINAL:
        return stored
    status = stored.copy()
    status["state"], status["reason"], status["healthy"] = "interrupted", reason, False
    status["strings"] = {name: string.copy() for name, string in stored.get("strings", {}).items()}
    for string in status["strings"].values():
        string["output"] = "unknown"
        if string["state"] in ("running", "checking"):
            string["state"], string["reason"] = "waiting", reason
    return status


def all_off(stored: Status) -> Status:
    """Return the status of a run without a daemon, whose supplies have been confirmed off since it was stored."""
    doubts = tuple(
        f"{name} {words}"
        for name in stored["strings"]
        for words in ("may be on", "is not confirmed off", "is lost")
    )
    status = stored.copy()
    status["strings"] = {name: string.copy() for name, string in stored["strings"].items()}
    for string in status["strings"].values():
        string["output"] = "off"
        if status["state"] == "finished":
            string["state"] = "finished"
    status["actions"] = [each for each in stored["actions"] if not each.startswith(doubts)]
    status["problems"] = [each for each in stored["problems"] if not each.startswith(doubts)]
    trouble = status["actions"] or status["problems"] or status["store_error"]
    status["healthy"] = status["state"] == "finished" and not trouble
    return status


def troubled(stored: Status, problem: str) -> Status:
    """Return the status with one more problem, which comes first."""
    status = stored.copy()
    status["healthy"] = False
    status["problems"] = [problem, *(other for other in stored.get("problems", ()) if other != problem)]
    return status


def aged(stored: Status) -> Status:
    """Judge the status in a copy by its age, which is all that shows of a rig that has lost its power."""
    age_s = time.time() - datetime.fromisoformat(stored["time"]).timestamp() if "time" in stored else 0.0
    if age_s < STALE_S or stored["state"] in FINAL:
        return stored
    stale = troubled(stored, f"This is {age_s / 3600:.1f} h old: the rig has not reported since.")
    return interrupted(stale, "the rig has lost its power, its daemon or its link to this database")
