"""Entries in the books of a run that has no daemon."""

import json
from collections.abc import Mapping
from contextlib import closing

from rig.core.errors import InputError
from rig.core.folder import RunFolder
from rig.daemon.locks import hold
from rig.engine.clock import RealClock
from rig.engine.opening import Stored
from rig.engine.state.entries import VERBS
from rig.engine.state.run_state import RunState
from rig.engine.state.snapshot import snapshot
from rig.store.writer import Writer


def enter(folder: RunFolder, verb: str, arguments: Mapping[str, str | None]) -> str:
    clock = RealClock()
    with (
        closing(clock.loop),
        hold(folder.lock, f"the run in {folder.path}"),
        Writer(folder.database) as writer,
    ):
        stored, status = Stored.read(writer), json.loads(writer.state("status") or "null")
        if stored is None:
            raise InputError(f"the run in {folder.path} was not made by `rigd start`, so it takes no {verb}")
        plan = stored.plan
        run = RunState(plan, stored.books, clock, stored.info.simulated, stored.detectors)
        answer = VERBS[verb](run, **arguments)
        # The rest of the status stays as the daemon left it.
        now = snapshot(run)
        status |= {"failures": now["failures"], "surviving": now["surviving"], "devices": now["devices"]}
        state = {
            "books": run.books.to_json(),
            "status": json.dumps(status),
            "detectors": run.detectors_json(),
        }
        writer.commit(run.journal.pending, state)
    return answer
