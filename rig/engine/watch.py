"""The one watch on time: whether edges, readings and commits keep pace, and what the wall clock brings."""

import math

from rig.engine.clock import moment
from rig.engine.recorder import Recorder
from rig.engine.state import to_do
from rig.engine.state.nights import Nights
from rig.engine.state.progress import Pace
from rig.engine.state.review import notify, review
from rig.engine.state.run_state import RunState
from rig.engine.state.snapshot import snapshot
from rig.store.records import Night

_STEP_S = 2.0  # more than a time server ever slews the clock between two looks
_LONG_PAUSE_S = 3600.0
_LONGEST_TRUST_S = 180.0  # progress is looked at this often even if nothing seems to be due


class Watch:
    """Looks at the run by the clock alone, so it notices a task that is stuck as well as one that fails."""

    def __init__(self, run: RunState, recorder: Recorder) -> None:
        self._run, self._recorder = run, recorder
        email = run.plan.email
        self._nights = Nights(email.at, email.zone(), run.saved.started, run.saved.last_night)
        self._offset_s = self._lowest_offset_s = run.clock.wall() - run.clock.now()
        self._paused_at: float | None = None
        self._behind: set[str] = set()
        self._lost: set[str] = set()  # as at the last look at progress
        self._progress_due = -math.inf  # before this, nothing can fall behind or catch up
        run.on_review.append(self._follow_review)

    async def work(self) -> None:
        run = self._run
        every_s = min(30.0, run.plan.scan.every_s, run.plan.interlocks.poll_s)
        self.mind_progress(run.clock.now())  # a pace that cannot be kept is known by now
        while True:
            now = run.clock.now()
            for name, chamber in run.chambers.items():
                if notices := chamber.check_age(now):
                    notify(run, name, notices)
            if run.saved.readouts.phase == "cooling":
                review(run)
            if now >= self._progress_due or run.lost != self._lost:
                self.mind_progress(now)
            self._recorder.mind_delay(now)
            self._mind_pause(now)
            self._mind_wall_clock(now)
            await moment(run.clock.loop, now + every_s)

    def mind_progress(self, now: float) -> None:
        """Tell of each string whose edges or good readings have fallen behind, or have caught up.

        A lost instrument has an alert of its own, so nothing is due that depends on it.
        """
        run = self._run
        meter_answers = run.plan.scan.meter not in run.lost
        for name, string in run.strings.items():
            due = string.may_switch_on and name not in run.lost
            string.edges.expect(now, due)
            string.readings.expect(now, due and meter_answers and not string.edges.behind)
            if self._behind or string.edges.behind or string.readings.behind:
                self._tell(
                    name,
                    "edges",
                    string.edges,
                    "does not keep its cycle" if string.plan.cycle else "does not stay on",
                )
                self._tell(name, "readings", string.readings, "gets too few good readings")
        paces = [pace for string in run.strings.values() for pace in (string.edges, string.readings)]
        late_at = min(now + _LONGEST_TRUST_S, *[pace.late_at for pace in paces])
        self._lost, self._progress_due = set(run.lost), now if self._behind else late_at

    def _tell(self, name: str, what: str, pace: Pace, words: str) -> None:
        run, key = self._run, f"{name} {what}"
        if pace.behind and key not in self._behind:
            self._behind.add(key)
            run.problems[key] = f"{name} {words}: {pace.cause or 'a call to an instrument has not returned'}."
            run.event("behind", "alert", run.problems[key], source=name, detail={"what": what})
        elif key in self._behind and not pace.behind:
            self._behind.remove(key)
            del run.problems[key]
            if pace.cause is None:
                run.event(
                    "caught_up",
                    "info",
                    f"{name}'s {what} keep pace again.",
                    source=name,
                    detail={"what": what},
                )

    def _follow_review(self) -> None:
        now = self._run.clock.now()
        self.mind_progress(now)
        self._mind_pause(now)

    def _mind_pause(self, now: float) -> None:
        run = self._run
        if not run.saved.paused or run.saved.readouts.phase:
            self._paused_at, run.long_pause = None, False
        elif self._paused_at is None:
            self._paused_at = now - max(0.0, run.clock.wall() - (run.saved.paused_at or run.clock.wall()))
        elif now - self._paused_at > _LONG_PAUSE_S and not run.long_pause:
            run.long_pause = True
            run.event("long_pause", "alert", to_do.long_pause(run))

    def _mind_wall_clock(self, now: float) -> None:
        run, saved, wall = self._run, self._run.saved, self._run.clock.wall()
        before_s, self._offset_s = self._offset_s, wall - run.clock.now()
        if abs(step_s := self._offset_s - before_s) > _STEP_S:
            message = f"The wall clock was stepped by {step_s:+.0f} s. Edges and exposure do not follow it."
            run.event("clock_step", "warning", message, detail={"step_s": step_s})
            if self._offset_s < self._lowest_offset_s - _STEP_S:  # so it was ahead at this start
                saved.clock_went_back(self._lowest_offset_s - self._offset_s)
                self._lowest_offset_s = self._offset_s
        for date in self._nights.due(wall, now):
            saved.last_night = date
            run.journal.add(Night(date, wall, saved.events, saved.scans, snapshot(run)))
