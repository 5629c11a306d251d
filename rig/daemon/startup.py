"""One start of the daemon, from the roll call to the last commit."""

import contextlib
import math
from dataclasses import dataclass
from functools import partial

from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.daemon.host import Host
from rig.daemon.last_commit import is_stored
from rig.daemon.last_use import remove_marks
from rig.daemon.off_report import first_off
from rig.engine.bench.instruments import Instruments
from rig.engine.engine import Engine
from rig.engine.opening import Stored, begin, take_up
from rig.engine.outage import Outage
from rig.engine.recorder import Committed, Recorder
from rig.engine.state.halts import pause
from rig.engine.state.run_state import RunState
from rig.engine.state.string_states import StringEvent
from rig.plan.changes import Change
from rig.plan.model import Plan

_FIRST_COMMIT_S = 30.0


@dataclass
class Startup:
    """Opens the instruments and the run, and then conducts it. `stored` is None for a new run."""

    plan: Plan
    folder: RunFolder
    host: Host
    stored: Stored | None
    changes: list[Change]
    restart_command: str | None = None

    def __post_init__(self) -> None:
        saved = self.stored and self.stored.saved
        self._last = self.host.last_commit(saved.id) if saved else None
        self._outage = self._read_outage(self.stored) if self.stored else Outage()
        self._off_at = saved.saved_at if saved and saved.left_off else self._outage.all_off_at

    def _read_outage(self, stored: Stored) -> Outage:
        """Gather the notes that were left outside the store. Those from before its last commit are void."""
        if self._last and not is_stored(self._last, self.folder):
            return Outage(restored=True)
        since, all_off_at = stored.saved.saved_at, self.host.guarded_at(self.folder)
        first_off_at = {name: at for name, at in first_off(self.folder).items() if at >= since}
        return Outage(
            all_off_at if all_off_at is not None and all_off_at >= since else None,
            first_off_at | dict.fromkeys(stored.stopped, since),
        )

    async def open(self, stack: contextlib.AsyncExitStack) -> Engine:
        """Return an engine that has energised nothing yet, with its run in the store.

        A new run needs every instrument. A resumed one starts without those that are absent, and alerts.
        """
        plan, clock, stored = self.plan, self.host.clock, self.stored
        instruments = Instruments(plan, clock, self.host.route)
        stack.push_async_callback(instruments.close)
        await instruments.roll_call(prepare=True)
        if stored is None:
            instruments.insist_on_all()
        writer = stack.enter_context(self.host.writer(self.folder.database))
        if stored is None:
            commissioning = self.host.commissioning(plan, instruments.simulated)
            run = begin(plan, self.folder, clock, writer, instruments, commissioning)
        else:
            run = take_up(stored, plan, clock, instruments, self.changes, self._outage)
            if self._last and self._outage.restored:
                _hold_backup(run, self._last)
        run.restart_command = self.restart_command
        recorder = Recorder(run, writer, self.host.gather_s, partial(self.host.note_commit, run.saved.id))
        stack.callback(recorder.close)
        # Until this is stored, a later start would take the supplies for confirmed off.
        if not await recorder.drain(_FIRST_COMMIT_S):
            raise RigError(f"nothing was switched on, since the run cannot be stored: {recorder.failure}")
        remove_marks([self.folder.first_off])
        self.host.note_run(plan, self.folder)
        return Engine(run, instruments, recorder)

    async def conduct(self, engine: Engine) -> None:
        """Run the engine. A string that was cut off in its ON phase has its OFF half before the next."""
        await self._honour_marks(engine)
        if self.stored is None:
            rested_s = math.inf
        else:
            rested_s = 0.0 if self._off_at is None else max(0.0, self.host.clock.wall() - self._off_at)
        leave = self.host.attend(engine)
        try:
            await engine.conduct(rested_s)
        finally:
            leave()

    async def _honour_marks(self, engine: Engine) -> None:
        """Begin paused if a person has been told that the strings are off, and the store does not know it.

        This comes after the daemon has begun to take commands, so a later `rigd safe` reaches it directly.
        """
        folder, on_supplies = self.folder, self.host.stay_off_marks(self.plan)
        marks = [mark for mark in (folder.stay_off, folder.unstored_hold) if mark.exists()]
        for string in engine.run.strings.values():
            if (mark := folder.unstored_dark(min(string.devices))).exists():
                engine.run.apply(string, StringEvent.WENT_DARK, "it was dark when rigd died")
                marks.append(mark)
        if folder.stay_off in marks or (on_supplies and self.stored):
            pause(engine.run, "`rigd safe` or `rigd pause`, before this start", "alert")
        elif marks:
            pause(engine.run, "rigd, which had stopped a string and died before it could store that", "alert")
        if not engine.run.journal.pending or await engine.recorder.drain(_FIRST_COMMIT_S):
            remove_marks([*marks, *on_supplies])


def _hold_backup(run: RunState, last: Committed) -> None:
    """Keep a restored backup off, since a person may since have been told that any of its strings is off."""
    for name in run.strings.keys() & last.dark:
        run.apply(run.strings[name], StringEvent.WENT_DARK, "it went dark after this backup was made")
    pause(run, "rigd, since this folder is an older copy of the run and lacks its latest events", "alert")
