"""What a stored status means now: a daemon that was killed leaves one that says `running`."""

from pathlib import Path

from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.store.latest import FINAL, aged, interrupted


def folder_of(database: Path | None) -> RunFolder | None:
    """Return the run's folder, if this is a run's own file and not a copy in a server or another file."""
    return (
        RunFolder(database.parent) if database and RunFolder(database.parent).database == database else None
    )


def judged(stored: Status, folder: RunFolder | None, *, ask: bool = True) -> Status:
    """Return the folder's daemon's own status, or else the stored one corrected. A copy is judged by its age.

    Without `ask`, the daemon is already known to give no answer.
    """
    if folder is None:
        return aged(stored)
    outputs = {string["output"] for string in stored.get("strings", {}).values()}
    if stored["state"] in FINAL and outputs <= {"off"} and not folder.control.exists():
        return stored
    from rig.daemon.liveness import corrected, live_status

    return (live_status(folder) if ask else None) or corrected(stored, folder)


def for_copy(stored: Status, folder: RunFolder) -> Status:
    """Return the status to go with a copy of the folder's rows, which a live one could be ahead of."""
    died = stored["state"] not in FINAL and (now := judged(stored, folder))["state"] == "interrupted"
    return interrupted(stored, now["reason"] or "the daemon has died") if died else stored
