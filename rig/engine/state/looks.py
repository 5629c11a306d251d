"""What a look at a lit string means for its exposure, its state and the record."""

import math
from typing import Literal

from drivers import SupplyReading
from rig.engine.state.condition import Condition, trip_cause
from rig.engine.state.diagnosis import claims
from rig.engine.state.review import review
from rig.engine.state.run_state import LiveString, RunState
from rig.engine.state.string_states import StringEvent, StringState
from rig.plan.quantities import show_time

# What the supply's task is to do next. To examine a string is to scan it while it is still on.
Next = Literal["nothing", "examine", "configure again"]

_REFUSALS_TO_TRIP = 3
_ENTER_EVERY_S = 3600.0  # the skipped edges of a string that is behind, which has an alert of its own
_SHORT_TO_COUNT_S = 1.0
_STUCK_TO_ALERT_S = 60.0
_UNSEEN_TO_TELL_S = 300.0
_UNSEEN_TO_ASK_S = 40.0  # two looks of a continuous string


class Looks:
    """Keeps one string's count of exposure and of edges true to what its supply and its meter show."""

    def __init__(self, run: RunState, string: LiveString) -> None:
        self._run, self._string, self._cycled = run, string, string.plan.cycle is not None
        self.conducted_at: float | None = None  # the last good look of this ON phase
        # While its supply is lost and it may be on: how far that time is accounted for.
        self.lit_until: float | None = None
        self._missed = self._refusals = 0
        self._next_entry_at = -math.inf
        self._on_late_s = self._short_s = 0.0
        # Of the present loss of its supply: the time stuck on, the time unseen, and how much of that was planned.
        self._stuck_s = self._unseen_s = self._planned_s = 0.0
        self._seen_off = False  # by the meter, since its supply was lost

    def judge(self, reading: SupplyReading, found: Condition, changed: str | None, now: float) -> Next:
        """Take a look by the supply. `changed` says how its settings differ from those it was given."""
        run, string = self._run, self._string
        if found == "good" or (found == "starved" and not changed):
            self.conducted_at, self._refusals = now, 0
            if found == "starved":
                self._tell_headroom(reading)
            if string.saved.state is not StringState.CHECKING:
                return "nothing"
            if claims(string):
                return "examine"
            run.apply(string, StringEvent.PASSED)
            return "nothing"
        too_little = reading.current_a < (1 - run.plan.interlocks.headroom_loss) * string.plan.current_a
        if too_little or found in ("dark", "off", "tripped"):
            self._stop_count(now)
        if changed and found != "tripped":
            self.tell_reconfigured(changed)
            return "configure again"
        return self._judge_fault(reading, found)

    def _judge_fault(self, reading: SupplyReading, found: Condition) -> Next:
        string = self._string
        if found == "off":
            self.missed("its output does not stay on")
            self._refusals += 1
            if self._refusals >= _REFUSALS_TO_TRIP:
                self._refusals = 0
                self.trip("its output does not stay on")
            return "configure again"  # after its Local key a supply shows the right settings, and ignores ON
        if found == "dark":
            self.went_dark()
            return "examine"
        if reading.mode == "cv" and claims(string):  # a bridge that is not there leaves it short of voltage
            return "examine"
        self.trip(trip_cause(reading, string.plan.current_a))
        return "configure again"

    def went_dark(self) -> None:
        run, string = self._run, self._string
        string.saved.dark_with = string.exposure.totals(run.clock.now())
        run.apply(string, StringEvent.WENT_DARK, "it does not conduct")

    def cut_short(self, now: float) -> None:
        """Keep an ON phase out of the count if it ends before any look, and the string was last found dark."""
        saved, exposure = self._string.saved, self._string.exposure
        if saved.dark_with and self.conducted_at is None and exposure.on_since is not None:
            most_s = exposure.if_cut_off(now).exposure_s
            exposure.never_lit()
            saved.unseen_s += most_s - exposure.seconds(now)

    def trip(self, reason: str) -> None:
        run, string = self._run, self._string
        before = string.saved.state
        run.apply(string, StringEvent.TRIPPED, reason)
        if string.saved.state is not before:
            message = f"{string.name} tripped: {reason}. The string is off until {run.command('resume')}."
            run.event("trip", "alert", message, source=string.name)
            review(run)

    def missed(self, cause: str) -> None:
        """Count an ON edge that was due and was skipped."""
        self._missed += 1
        self._string.edges.missed(cause)

    def switched(self, late_s: float) -> None:
        """Note how late an edge was, and enter those that were skipped before it.

        ON phases are counted as planned, so what they lose by late ON edges is taken off as it adds up.
        """
        run, string = self._run, self._string
        if not self._cycled:
            return
        if run.worst_edge_error_s is None or late_s > run.worst_edge_error_s:
            run.worst_edge_error_s = late_s
        if string.exposure.on_since is None:
            self._short_s += self._on_late_s - late_s
            if abs(self._short_s) > _SHORT_TO_COUNT_S:
                string.exposure.add_lit(min(0.0, -self._short_s))  # a longer ON only shortens the OFF half
                self._short_s = 0.0
            return
        self._on_late_s = late_s
        if self._missed and not (string.edges.behind and run.clock.now() < self._next_entry_at):
            count, self._missed, self._next_entry_at = self._missed, 0, run.clock.now() + _ENTER_EVERY_S
            message = f"{string.name} skipped {count} ON edge{'s' * (count > 1)}: {string.edges.cause}."
            run.event("missed_edge", "warning", message, source=string.name, detail={"count": count})

    def switched_off_late(self, late_s: float) -> None:
        string = self._string
        string.edges.missed(f"its OFF edges come {late_s:.1f} s late")
        if not string.edges.behind:  # which has its own alert, and would have this entered for ever
            message = f"{string.name} was switched off {late_s:.1f} s late."
            self._run.event("missed_edge", "warning", message, source=string.name, detail={"late_s": late_s})

    def may_stay_lit(self, now: float) -> bool:
        """Say whether a lost supply is meant to be on, and only it can tell if it has been."""
        if self.lit_until is None or self._seen_off or not self._meant_to_stay_on():
            return False
        return now - self.lit_until + self._unseen_s > _UNSEEN_TO_ASK_S

    def seen_while_lost(self, lit: bool | None, now: float) -> None:
        """Count the time since the last look at a string whose supply is lost. None says that nothing answered.

        A supply never switches itself on, so one that is lit now has been lit since it was last seen.
        """
        saved = self._string.saved
        if self.lit_until is None:
            return
        span_s, self.lit_until = max(0.0, now - self.lit_until), now
        if self._seen_off and not lit:
            return
        saved.unseen_s += span_s
        self._unseen_s += span_s
        self._planned_s += span_s * self._meant_to_stay_on()
        if lit is None:
            return
        unseen_s, planned_s, self._seen_off = self._unseen_s, self._planned_s, not lit
        self._unseen_s = self._planned_s = 0.0
        if lit:
            saved.unseen_s = max(0.0, saved.unseen_s - unseen_s)
            self._string.exposure.add_lit(planned_s)
            self._count_stuck(unseen_s - planned_s)
        elif unseen_s > _UNSEEN_TO_TELL_S:
            self._tell_unseen(unseen_s)

    def supply_back(self, now: float) -> None:
        """End the counting without the supply, because it is confirmed off."""
        self.seen_while_lost(False, now)
        name = self._string.name
        stuck_s, self._stuck_s, self.lit_until, self._seen_off = self._stuck_s, 0.0, None, False
        if stuck_s >= _STUCK_TO_ALERT_S:
            message = (
                f"{name} was stuck on for {show_time(round(stuck_s), 1)}, which is not counted as exposure."
            )
            self._run.event("stuck_on", "warning", message, source=name, detail={"duration_s": stuck_s})

    def _meant_to_stay_on(self) -> bool:
        return self._string.plan.cycle is None and self._string.may_switch_on

    def _count_stuck(self, lit_s: float) -> None:
        string = self._string
        string.saved.stuck_on_s += lit_s
        before_s, self._stuck_s = self._stuck_s, self._stuck_s + lit_s
        if before_s < _STUCK_TO_ALERT_S <= self._stuck_s:
            message = (
                f"{string.name} is stuck on: the meter shows its LEDs lit, and it does not answer. "
                "Switch it off at its panel. This time is kept apart from the exposure."
            )
            self._run.event("stuck_on", "alert", message, source=string.name)

    def _tell_unseen(self, unseen_s: float) -> None:
        name = self._string.name
        message = (
            f"{name} may have been lit for up to {show_time(round(unseen_s), 1)} in which neither it nor the "
            "meter answered. That time is kept apart, so its LEDs' exposure may be too low by as much."
        )
        self._run.event("unseen", "alert", message, source=name, detail={"duration_s": unseen_s})

    def tell_reconfigured(self, changed: str) -> None:
        name = self._string.name
        message = f"{name} had lost its settings ({changed}). It is set again before it is switched on."
        self._run.event("reconfigured", "warning", message, source=name)

    def _stop_count(self, now: float) -> None:
        """The current stopped at some moment since the last good look, so the middle is the best estimate."""
        if self.conducted_at is None:
            self._string.exposure.never_lit()
        else:
            self._string.exposure.went_dark((self.conducted_at + now) / 2)

    def _tell_headroom(self, reading: SupplyReading) -> None:
        """Alert once for each spell, which ends when a scan finds the string in constant current."""
        run, string = self._run, self._string
        key = f"{string.name} headroom"
        if key not in run.problems:
            run.problems[key] = message = (
                f"{string.name} is at its voltage limit and drives {reading.current_a:.3f} A, "
                f"not {string.plan.current_a:g} A. Raise the limit, or withdraw and bridge an LED."
            )
            run.event("headroom", "alert", message, source=string.name)
