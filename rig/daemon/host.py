"""What a run stands on: a clock, the way to its instruments, and its store. A simulation brings its own."""

from collections.abc import Callable, Container, Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from rig.core.folder import RunFolder
from rig.daemon.commissioned import last_commissioning
from rig.daemon.last_commit import last_commit, note_commit
from rig.daemon.last_use import note_run, stay_off_marks
from rig.daemon.locks import hold, instrument_locks
from rig.daemon.off_report import reported_off
from rig.engine.bench.instruments import Route
from rig.engine.clock import Clock, RealClock
from rig.engine.engine import Engine
from rig.engine.recorder import Committed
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
        self.lock(plan, plan.used_instruments, folder, stack)

    @staticmethod
    def lock(
        plan: Plan,
        names: Iterable[str],
        folder: RunFolder | None,
        stack: ExitStack,
        but: Container[Path] = (),
    ) -> None:
        """Take the locks of these instruments, except those that this process holds already."""
        locks = {lock: name for name in names for lock in instrument_locks(plan.connection(name))}
        for lock, name in locks.items():
            if lock not in but:
                stack.enter_context(
                    hold(lock, f"{name} at {plan.instruments[name].address}", daemon_of=folder)
                )

    def commissioning(self, plan: Plan, simulated: bool) -> dict[str, object] | None:
        """Return the last commissioning of the plan's bench, as a new run stores it."""
        note = last_commissioning(plan, simulated)
        return asdict(note) | {"text": note.in_words(plan)} if note else None

    def note_run(self, plan: Plan, folder: RunFolder) -> None:
        """Remember that the instruments belong to this run, now that it is stored."""
        note_run(plan, folder)

    def note_commit(self, run_id: str, committed: Committed) -> None:
        """Remember how far the run has come, in a place that a backup of its folder leaves out."""
        note_commit(run_id, committed)

    def last_commit(self, run_id: str) -> Committed | None:
        """Return what `note_commit` was last given for this run."""
        return last_commit(run_id)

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
