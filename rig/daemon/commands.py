"""Giving a run a verb, through its daemon if it has one."""

from typing import Any

from rig.core.folder import RunFolder
from rig.daemon.control import ask, await_ready
from rig.daemon.locks import holder_of

_STARTING_S = 30.0


def has_daemon(folder: RunFolder, patience_s: float = _STARTING_S) -> bool:
    """Say whether a daemon has the run. One that is starting is given time to take commands."""
    await_ready(folder, patience_s)
    return holder_of(folder.lock) is not None


def give(folder: RunFolder, verb: str, **arguments: Any) -> Any:
    """Carry out a verb and return its answer. Without a daemon it goes straight into the run's folder."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if has_daemon(folder):
        return ask(folder, verb, given)
    from rig.daemon.offline import enter

    return enter(folder, verb, given)
