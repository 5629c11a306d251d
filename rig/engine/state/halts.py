"""Pausing a run, with or without its daemon."""

from rig.engine.state.corrections import signed
from rig.engine.state.review import review
from rig.engine.state.run_state import RunState
from rig.store.records import Level


def pause(run: RunState, by: str | None, level: Level = "warning") -> bool:
    """Keep every string off until `rigd resume`. Return whether the run was not paused or over already."""
    saved = run.saved
    run.pauses += 1
    if saved.paused or saved.end:
        return False
    saved.paused, saved.paused_at = True, run.clock.wall()
    run.holds += 1
    run.event("paused", level, f"Paused by {by or 'the operator'}.", detail=signed(by))
    run.journal.hurry()
    review(run)
    return True
