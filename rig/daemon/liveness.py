"""A folder's status as it truly is. A daemon that was killed leaves a stored one that says `running`."""

from typing import cast

from rig.core.folder import RunFolder
from rig.core.status import Status, iso_time
from rig.daemon.control import NoAnswerError, ask
from rig.daemon.locks import holder_of
from rig.daemon.off_report import reported_off
from rig.store.latest import interrupted


def live_status(folder: RunFolder) -> Status | None:
    """Ask the daemon itself, if there is one that answers."""
    try:
        return cast(Status, ask(folder, "status", {}, 5.0)) if holder_of(folder.lock) else None
    except NoAnswerError:
        return None


def corrected(stored: Status, folder: RunFolder) -> Status:
    """Put a stored status right, for when `live_status` gave none."""
    if stored["state"] in ("finished", "interrupted"):
        return stored
    status = stored.copy()
    if holder := holder_of(folder.lock):
        status["healthy"] = False
        status["problems"] = [
            f"The daemon (process {holder.pid}) gave no answer; this is what it last stored.",
            *stored["problems"],
        ]
        return status
    off_at = reported_off(folder)
    off = off_at is not None and iso_time(off_at) >= stored["time"]
    status = interrupted(stored, "the daemon has died")
    for string in status["strings"].values():
        string["output"] = "off" if off else "unknown"
    restart = stored.get("restart_command")
    remedy = f"Run `{restart}` to resume" if restart else "Run the same `rigd start` to resume"
    remedy += "." if off else f", or `{folder.command('safe')}`: the supplies are not confirmed off."
    status["actions"] = [remedy, *stored["actions"]]
    return status
