"""The wait for the shelf that comes before a person is told that the LEDs may be touched."""

from rig.engine.clock import until
from rig.engine.state.run_state import RunState

_PATIENCE_S = 10.0


async def shelf_at_rest(run: RunState) -> str:
    """Wait for the shelf, which its own task is stopping. Return a caution if it is not confirmed at rest."""
    await until(lambda: not run.shelf_moving, _PATIENCE_S, 0.1)
    return run.shelf_caution()
