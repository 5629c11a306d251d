"""A person's commands for a run that has no daemon."""

import json
from collections.abc import Callable
from contextlib import closing
from typing import Any

from rig.core.errors import InputError
from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.daemon.guard_orders import unconfirmed
from rig.daemon.locks import hold
from rig.engine.clock import RealClock
from rig.engine.opening import Stored
from rig.engine.requests import checked
from rig.engine.state import corrections, halts
from rig.engine.state.review import review
from rig.engine.state.run_state import RunState
from rig.engine.state.snapshot import snapshot
from rig.engine.state.verdicts import conclude
from rig.store.copy_address import update_copy
from rig.store.writer import Writer


def _pause(run: RunState, by: str | None = None) -> str:
    if run.saved.end:
        return "The test is over."
    state = "Paused" if halts.pause(run, by) else "Already paused"
    return f"{state}. When the run is started again, it stays off until {run.command('resume')}."


def _stop(run: RunState, by: str | None = None) -> str:
    if run.saved.finished:
        raise InputError(f"the test in {run.folder.path} is over already")
    conclude(run)
    run.saved.end, run.saved.finished = run.saved.end or f"{by or 'the operator'} stopped the test", True
    review(run)
    message = (
        f"Finished: {run.saved.end}. There was no daemon, so set the chambers to room temperature by hand."
    )
    run.event("finished", "warning", message, detail=corrections.signed(by))
    return message


def _note_outputs(run: RunState, status: Status) -> None:
    """Have the run's last status show each supply as off only if it has been confirmed off."""
    doubt = unconfirmed(run.folder) is not None
    for name, string in run.strings.items():
        left_off = status["state"] == "interrupted" and status["strings"][name]["output"] == "off"
        string.output = "unknown" if doubt and not left_off else "off"
        if string.output == "unknown":
            run.lost.add(name)


_VERBS: dict[str, Callable[..., Any]] = {**corrections.VERBS, "pause": _pause, "stop": _stop}


def enter(folder: RunFolder, verb: str, arguments: dict[str, Any]) -> Any:
    """Carry out a verb on the stored run, bring its PostgreSQL copy up to date, and return the answer."""
    clock = RealClock()
    with (
        closing(clock.loop),
        hold(folder.lock, f"the run in {folder.path}"),
        Writer(folder.database) as writer,
    ):
        stored, status = Stored.read(writer, folder), json.loads(writer.state("status") or "null")
        if stored is None:
            raise InputError(f"the run in {folder.path} was not made by `rigd start`, so it takes no {verb}")
        run = RunState(stored.plan, stored.saved, clock, stored.origin)
        review(run)  # a string that has finished must be known as such before a correction reopens it
        answer = checked(_VERBS, verb, arguments)(run)
        review(run)
        if not run.journal.pending:
            return answer
        # The rest of the status stays as the daemon left it.
        if verb == "stop":
            _note_outputs(run, status)
        now: Any = snapshot(run)
        changed = ["failures", "surviving", "devices"]
        if verb == "stop":
            changed += ["state", "reason", "progress", "actions", "problems", "healthy"]
            for name, string in status["strings"].items():
                string |= {key: now["strings"][name][key] for key in ("state", "reason", "output")}
        state = {
            "books": run.saved.to_json(),
            "status": json.dumps(status | {key: now[key] for key in changed}),
            "detectors": run.detectors_json(),
        }
        writer.commit(run.journal.pending, state)
    return " ".join(filter(None, [answer, update_copy(folder)]))
