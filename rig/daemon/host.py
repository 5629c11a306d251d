"""What a run stands on: a clock, the way to its instruments, and its store. A simulation brings its own."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from rig.core.folder import RunFolder
from rig.daemon.locks import hold, instrument_lock
from rig.daemon.safe import reported_off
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
        for name in plan.used_instruments:
            what = f"{name} at {plan.instruments[name].address}"
            stack.enter_context(hold(instrument_lock(plan.connection(name)), what, daemon_of=folder))

    def writer(self, database: Path) -> Writer:
        return Writer(database)

    def guarded_at(self, folder: RunFolder) -> float | None:
        return reported_off(folder)

    def attend(self, rig: Engine) -> Callable[[], None]:
        """Called on the loop as the rig is set going. What it returns is called at the end."""
        return lambda: None
