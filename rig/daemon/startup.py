"""One start of the daemon, from the roll call to the last commit."""

import contextlib
from dataclasses import dataclass

from rig.core.errors import OutputsUnknownError, RigError
from rig.core.folder import RunFolder
from rig.daemon.host import Host
from rig.engine.bench.instruments import Instruments
from rig.engine.engine import Engine
from rig.engine.opening import Stored, begin, take_up
from rig.engine.recorder import Recorder
from rig.plan.changes import Change
from rig.plan.model import Plan


@dataclass
class Startup:
    plan: Plan
    folder: RunFolder
    host: Host
    stored: Stored | None
    changes: list[Change]

    async def open(self, stack: contextlib.AsyncExitStack) -> Engine:
        """Nothing is energised yet, and the run is in the store."""
        plan, clock, stored = self.plan, self.host.clock, self.stored
        instruments = Instruments(plan, clock, self.host.route)
        stack.push_async_callback(instruments.close)
        try:
            await instruments.roll_call(switch_off=True)
        except RigError as error:
            silent = [name for name in plan.supplies if name not in instruments.identities]
            if silent and stored and not (stored.books.left_off or self._guarded_at):
                raise OutputsUnknownError(
                    f"{error}\nThe run may have left on: {', '.join(silent)}."
                ) from None
            raise
        writer = stack.enter_context(self.host.writer(self.folder.database))
        if stored is None:
            run = begin(plan, clock, writer, instruments)
        else:
            run = take_up(stored, plan, clock, instruments, self.changes, self._guarded_at)
        recorder = Recorder(run, writer, self.folder.path, self.host.gather_s)
        stack.callback(recorder.close)
        # Until this is stored, a later start would take the supplies for confirmed off.
        if not await recorder.drain(10.0):
            raise RigError(f"nothing was switched on, since the run cannot be stored: {recorder.failure}")
        return Engine(run, instruments, recorder)

    async def conduct(self, rig: Engine) -> None:
        """A string that was cut off in its ON phase has its OFF half before the next."""
        if self.stored is None:
            rested_s = float("inf")
        else:
            off_at = self._off_at
            rested_s = 0.0 if off_at is None else max(0.0, self.host.clock.wall() - off_at)
        leave = self.host.attend(rig)
        try:
            await rig.conduct(rested_s)
        finally:
            leave()

    def __post_init__(self) -> None:
        books, reported = self.stored and self.stored.books, self.host.guarded_at(self.folder)
        self._guarded_at = reported if books and reported and reported >= books.saved_at else None
        self._off_at = books.saved_at if books and books.left_off else self._guarded_at
