"""One supply and its LEDs in series: configure, read back, energise, inspect, and confirm off."""

from collections.abc import Callable
from functools import partial

from drivers import InstrumentError, Supply, SupplyReading
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.state.interlocks import Condition, condition
from rig.engine.state.run_state import RunState
from rig.engine.state.schedule import Schedule

Inspected = Callable[[Condition | None], None]  # None: the supply gave no reading of this ON phase

_REFUSALS_TO_TRIP = 3


class String:
    """Methods named `_job_…` run on the supply's worker, and only read the string's state."""

    def __init__(
        self,
        line: InstrumentConnection[Supply],
        run: RunState,
        schedule: Schedule,
        diagnose: Callable[["String"], None],
    ) -> None:
        self.name = line.name
        self.live, self.book = run.strings[self.name], run.books.strings[self.name]
        self.lit_at: float | None = None  # the due time of the ON edge in force
        self.diagnosing = False
        self.condition: Condition | None = None
        self._line, self._supply, self._run, self.schedule = line, line.driver, run, schedule
        self._diagnose = diagnose
        self._now = run.clock.now
        self._verified = False
        self._conducted = False  # in this ON phase
        self._missed = self._refusals = 0
        line.set_up, line.on_up, line.on_down = self._job_set_up, self._checked, self._down
        line.consequence = "Its output is in an unknown state, and its LEDs may be on."

    def prepare(self) -> None:
        self._verified = False
        if self._line.pending or (self.live.done and self.live.output == "off"):
            return
        if self.live.wanted:
            afresh, self.live.settings_due = self.live.settings_due, False
            self._line.send(self._job_configure if afresh else self._job_verify, self._checked)
        elif self.lit_at is None:
            self._line.send(self._supply.is_on, self._found)

    def switch_on(self, due: float) -> None:
        verified, self._verified = self._verified, False
        if not self.live.wanted or self.lit_at is not None:
            return
        if self._line.pending or self._now() - due > self.schedule.late_s:
            self._missed += 1
        elif verified and self._line.up and not self.live.settings_due:
            self.lit_at, self._conducted, self.live.output = due, False, "unknown"
            self.live.exposure.switched_on(due)
            self._line.send(partial(self._job_on, due), self._switched_on, edge=True)
        elif not self._line.up:
            self._missed += 1

    def switch_off(self) -> None:
        """At once, and whatever the output is thought to be."""
        self._unlit(self._now())
        if self._line.up:
            self._line.send(self._job_off_and_confirm, self._confirmed_off)
        else:
            self._line.hurry()

    def off_edge(self, due: float) -> None:
        """`confirm_off` must follow."""
        self._unlit(due)
        self._line.send(partial(self._job_off, due), self._switched_off, edge=True)

    def confirm_off(self) -> None:
        self._line.send(self._job_confirm, self._confirmed_off)

    def inspect(self, then: Inspected | None = None) -> None:
        lit_at = self.lit_at

        def inspected(outcome: tuple[SupplyReading, Condition, str | None] | None = None) -> None:
            if outcome is None or self.lit_at != lit_at:
                found = None
            else:
                self.live.reading, found, changed = outcome
                self._judge(found, changed)
            if then is not None:
                then(found)

        self._line.send(self._job_inspect, inspected, inspected)

    def keep_alive(self, until: float) -> None:
        """Reopening a link cuts its ON phase short, so one that is dropped when idle is kept busy."""
        every_s = self._line.keep_alive_s
        if every_s is not None and self._now() + every_s < until - 0.5:
            self._run.clock.loop.call_later(every_s, self._nudge, until)

    def _nudge(self, until: float) -> None:
        if not self._line.pending:
            self._line.send(self._supply.is_on)
        self.keep_alive(until)

    def follow_review(self) -> None:
        if self.lit_at is not None and not self.live.wanted:
            self.switch_off()

    def release(self) -> None:
        """Let go of the supply for good. Whoever calls this must switch it off."""
        self._line.close()
        self.live.wanted = False
        self._down()

    def trip(self, reason: str) -> None:
        self.book.hold, self.book.reason = "tripped", reason
        message = f"{self.name} tripped: {reason}. The string is off until `rigd resume`."
        self._run.event("trip", "alert", message, source=self.name)
        self._run.review()

    def _job_set_up(self) -> tuple[SupplyReading, None]:
        self._supply.switch(False)
        before = self._supply.read()  # configuring clears a trip, so look first
        self._job_configure()
        return before, None

    def _job_configure(self) -> None:
        self._supply.configure(self.live.plan.current_a, self._run.voltage_limit_v(self.name))

    def _job_verify(self) -> tuple[SupplyReading, str | None] | None:
        changed = self._supply.verify()
        return None if changed is None else (self._job_set_up()[0], changed)

    def _job_on(self, due: float) -> float | None:
        if self._now() - due > self.schedule.late_s or not self.live.wanted:
            return None
        self._supply.switch(True)
        return self._now() - due

    def _job_off(self, due: float) -> float:
        self._supply.switch(False)
        return self._now() - due

    def _job_confirm(self) -> None:
        if self._supply.is_on():
            raise InstrumentError("its output stays on")

    def _job_off_and_confirm(self) -> None:
        self._supply.switch(False)
        self._job_confirm()

    def _job_inspect(self) -> tuple[SupplyReading, Condition, str | None]:
        current_a, limits = self.live.plan.current_a, self._run.plan.interlocks
        reading = self._supply.read()
        found = condition(reading, current_a, limits)
        if found == "good":
            return reading, found, None
        reading = self._supply.read()  # one odd answer stops no string
        return reading, condition(reading, current_a, limits), self._supply.verify()

    def _unlit(self, at: float) -> None:
        self.live.exposure.switched_off(at)
        self.lit_at, self.live.output = None, "unknown"

    def _down(self) -> None:
        self._unlit(self._now())
        self._verified = False

    def _checked(self, reset: tuple[SupplyReading, str | None] | None) -> None:
        self._verified = True
        if reset is None:
            return
        before, changed = reset
        self.live.exposure.switched_off(self._now())
        self.lit_at, self.live.output = None, "off"
        if before.tripped and self.book.hold is None and self.condition is not None:
            self.trip(_protection(before))
        elif changed:
            self._tell_reconfigured(changed)

    def _found(self, is_on: bool) -> None:
        if is_on and self.lit_at is None:
            message = f"{self.name} was found on while its string is stopped, and is switched off."
            self._run.event("reconfigured", "alert", message, source=self.name)
            self.switch_off()

    def _switched_on(self, late_s: float | None) -> None:
        if late_s is None:
            self.live.exposure.never_lit()
            self._missed += self.live.wanted
            self.switch_off()
            return
        if self.lit_at is not None:
            self.live.output = "on"
        self._note_lateness(late_s)
        if self._missed:
            count, self._missed = self._missed, 0
            message = f"{self.name} skipped {count} ON edge{'s' * (count > 1)}."
            self._run.event("missed_edge", "warning", message, source=self.name, detail={"count": count})

    def _confirmed_off(self, _: None) -> None:
        if self.lit_at is None:
            self.live.output = "off"

    def _switched_off(self, late_s: float) -> None:
        self._note_lateness(late_s)
        if late_s > self.schedule.late_s:
            message = f"{self.name} was switched off {late_s:.1f} s late."
            self._run.event("missed_edge", "warning", message, source=self.name, detail={"late_s": late_s})

    def _note_lateness(self, late_s: float) -> None:
        worst_s = self._run.worst_edge_error_s
        if worst_s is None or late_s > worst_s:
            self._run.worst_edge_error_s = late_s

    def _judge(self, found: Condition, changed: str | None) -> None:
        if found != self.condition:
            self._tell_headroom(found, changed)
            self.condition = found
        if found == "good" or (found == "starved" and not changed):
            self._conducted, self._refusals = True, 0
            if self.book.hold == "checking":
                self._diagnose(self)
            return
        if not self._conducted and found in ("dark", "off", "tripped"):
            self.live.exposure.never_lit()
        reading = self.live.reading
        assert reading is not None
        if found == "tripped":
            self.trip(_protection(reading))
        elif changed:
            self._tell_reconfigured(changed)
            self.live.settings_due = True
            self.switch_off()
        elif found == "off":
            self._refuses()
        elif found == "dark" or self.book.hold == "checking":
            self.live.exposure.went_dark(self._now())
            self._diagnose(self)
        else:
            starved = " at its voltage limit" if reading.mode == "cv" else ""
            self.trip(f"it drives {reading.current_a:.3f} A{starved}, not {self.live.plan.current_a:g} A")

    def _refuses(self) -> None:
        self._missed += 1
        self._refusals += 1
        self.switch_off()
        if self._refusals >= _REFUSALS_TO_TRIP:
            self._refusals = 0
            self.trip("its output does not stay on")

    def _tell_reconfigured(self, changed: str) -> None:
        message = f"{self.name} had lost its settings ({changed}). It is set again before it is switched on."
        self._run.event("reconfigured", "warning", message, source=self.name)

    def _tell_headroom(self, found: Condition, changed: str | None) -> None:
        """Once for each spell, which ends when a scan finds the string in constant current."""
        key = f"{self.name} headroom"
        if found == "starved" and not changed and key not in self._run.problems and self.live.reading:
            self._run.problems[key] = message = (
                f"{self.name} is at its voltage limit and drives {self.live.reading.current_a:.3f} A, "
                f"not {self.live.plan.current_a:g} A. Raise the limit, or withdraw and bridge an LED."
            )
            self._run.event("headroom", "alert", message, source=self.name)


def _protection(reading: SupplyReading) -> str:
    if reading.tripped is None:
        return "the supply reports a failure"
    return f"its over-{'voltage' if reading.tripped == 'ovp' else 'current'} protection has acted"
