"""A folder's status as it truly is. A daemon that was killed leaves a stored one that says `running`."""

from typing import cast

from rig.core.folder import RunFolder
from rig.core.status import Status, iso_time
from rig.daemon.control import NoAnswerError, ask
from rig.daemon.locks import holder_of
from rig.daemon.off_report import reported_off
from rig.store.latest import FINAL, all_off, interrupted


def live_status(folder: RunFolder) -> Status | None:
    """Ask the daemon itself, if there is one that answers."""
    try:
        return cast(Status, ask(folder, "status", {}, 5.0)) if holder_of(folder.lock) else None
    except NoAnswerError:
        return None


def corrected(stored: Status, folder: RunFolder) -> Status:
    """Put a stored status right, for when `live_status` gave none."""
    off_at = reported_off(folder)
    off = off_at is not None and iso_time(off_at) >= stored["time"]
    if stored["state"] in FINAL:
        return all_off(stored) if off else stored
    status = stored.copy()
    if holder := holder_of(folder.lock):
        status["healthy"] = False
        status["problems"] = [
            f"The daemon (process {holder.pid}) gave no answer; this is what it last stored.",
            *stored["problems"],
        ]
        return status
    status = interrupted(stored, "the daemon has died")
    status = all_off(status) if off else status
    restart = stored.get("restart_command")
    remedy = f"Run `{restart}` to resume" if restart else "Run the same `rigd start` to resume"
    remedy += "." if off else f", or `{folder.command('safe')}`: the supplies are not confirmed off."
    status["actions"] = [remedy, *status["actions"]]
    return status
