"""What a run stands on: a clock, the way to its instruments, and its store. A simulation brings its own."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rig.core.folder import RunFolder
from rig.daemon.last_use import note_run, stay_off_marks
from rig.daemon.locks import hold, instrument_locks
from rig.daemon.off_report import reported_off
from rig.engine.bench.instruments import Route
from rig.engine.clock import Clock, RealClock
from rig.engine.engine import Engine
from rig.plan.model import Plan
from rig.store.writer import Writer


class Host:
    """Real time and real links."""

    clock: Clock
    route: Route | None = None
    gather_s = 0.2
    guarded = True
    full_speed = False

    def __init__(self) -> None:
        self.clock = RealClock()

    def claim(self, plan: Plan, folder: RunFolder | None, stack: ExitStack) -> None:
        """Keep other rigd processes off the plan's instruments. `folder` is that of the daemon's run."""
        locks = {
            lock: name for name in plan.used_instruments for lock in instrument_locks(plan.connection(name))
        }
        for lock, name in locks.items():
            stack.enter_context(hold(lock, f"{name} at {plan.instruments[name].address}", daemon_of=folder))

    def note_run(self, plan: Plan, folder: RunFolder) -> None:
        """Remember that the instruments belong to this run, now that it is stored."""
        note_run(plan, folder)

    def stay_off_marks(self, plan: Plan) -> list[Path]:
        """Return the marks that `rigd safe` has left on the plan's supplies."""
        return stay_off_marks(plan)

    def writer(self, database: Path) -> Writer:
        return Writer(database)

    def guarded_at(self, folder: RunFolder) -> float | None:
        """Return when the supplies were last confirmed off from outside a daemon."""
        return reported_off(folder)

    def attend(self, engine: Engine) -> Callable[[], None]:
        """Join the engine as it is set going. What this returns is called at the end."""
        return lambda: None
