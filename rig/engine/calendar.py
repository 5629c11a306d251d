"""The two things for which the wall clock is watched: its steps, and the nightly report."""

import asyncio

from rig.engine.state.nights import Nights
from rig.engine.state.run_state import RunState
from rig.engine.state.snapshot import snapshot
from rig.store.records import Night

_STEP_S = 2.0  # more than a time server ever slews the clock between two looks


class Calendar:
    def __init__(self, run: RunState) -> None:
        self._run = run
        self._nights = Nights(
            run.plan.email.at, run.plan.email.zone(), run.books.started, run.books.last_night
        )
        self._offset_s = run.clock.wall() - run.clock.now()
        self._every_s = min(60.0, run.plan.scan.every_s)
        self._timer: asyncio.TimerHandle | None = None

    def start(self) -> None:
        self._timer = self._run.clock.loop.call_later(self._every_s, self.start)
        run, books, wall = self._run, self._run.books, self._run.clock.wall()
        before_s, self._offset_s = self._offset_s, wall - run.clock.now()
        if abs(step_s := self._offset_s - before_s) > _STEP_S:
            message = f"The wall clock was stepped by {step_s:+.0f} s. Edges and exposure do not follow it."
            run.event("clock_step", "warning", message, detail={"step_s": step_s})
        for date in self._nights.due(wall):
            books.last_night = date
            run.journal.add(Night(date, wall, books.events, books.scans, snapshot(run)))

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
