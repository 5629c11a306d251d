"""A supply's task: verify, switch on, look, switch off and confirm, period after period."""

import math

from drivers import Supply, SupplyReading
from rig.engine.bench.bench import Bench
from rig.engine.bench.bus import Expected
from rig.engine.bench.connection import UNLESS_DOWN, DownError, InstrumentConnection
from rig.engine.bench.examine import examine, look_by_meter
from rig.engine.bench.shelf_rest import shelf_at_rest
from rig.engine.bench.supply_jobs import Settings, SetUp, SupplyJobs
from rig.engine.clock import Alarm
from rig.engine.state.condition import Condition, trip_cause
from rig.engine.state.diagnosis import tell_dark
from rig.engine.state.looks import Looks
from rig.engine.state.review import review
from rig.engine.state.string_states import StringState

_LONGEST_EXAMINATION_S = 10.0
_SAME_MOMENT_S = 1e-3
_MANY_SUPPLIES = 16  # the threads that confirm so many would take the processor from the last edges
_CLEAR_OF_EDGES_S = 0.03


class SupplyTask:
    """Takes one string through its group's schedule. `lit_at` is when its present ON phase began."""

    def __init__(self, bench: Bench, name: str) -> None:
        run = bench.run
        self.name, self.string = name, run.strings[name]
        self.lit_at: float | None = None
        self._bench, self._run, self._now, self._at = bench, run, run.clock.now, bench.timetable.at
        self._group = self.string.saved.group
        self._schedule = run.schedules[self._group]
        self._connection: InstrumentConnection[Supply] = bench.connections[name]
        self._bus = self._connection.bus
        self._looks, self._current_a = Looks(run, self.string), self.string.plan.current_a
        self._jobs = SupplyJobs(
            self._connection.driver, self.string, self._looks, run.plan.interlocks, self._now
        )
        self._configured: Settings | None = None
        self._examining, self._among_many = False, len(run.strings) >= _MANY_SUPPLIES
        self._looked_until = -math.inf
        self._scan_waits: Alarm | None = None
        self._found: tuple[float, Condition | None] = (-math.inf, None)
        self._bus.supplies[name] = self._group
        self._connection.connect = self._jobs.connect
        self._connection.set_up, self._connection.on_up = self._jobs.set_up, self._was_set_up
        self._connection.on_down, self._connection.keep_alive = self._went_down, self._connection.driver.is_on
        self._connection.consequence = "Its output is in an unknown state, and its LEDs may be on."
        self._went_down()
        run.on_review.append(self._follow_review)
        bench.supplies[name] = self

    async def work(self) -> None:
        first_edge, period_s, period = await self._bench.first_edge, self._schedule.period_s, 0
        try:
            while True:
                await self._one_period(period, first_edge + period * period_s)
                period += 1
                while self._now() > first_edge + (period + 0.5) * period_s:  # the machine stood still
                    self._missed("rigd was held up")
                    period += 1
        finally:
            self.string.exposure.switched_off(self._now())

    async def time_exchanges(self) -> None:
        """Go through an OFF phase once, so that the lead before the first edge comes from measured times."""
        with UNLESS_DOWN:
            await self.switch_off()
            await self._connection.call(self._connection.driver.verify, "verify", self._group)

    def check_pace(self) -> None:
        """Have it reported at once if the measured exchanges do not fit into the OFF phase."""
        cycle = self.string.plan.cycle
        if cycle and self._needed_s() > cycle.off_s + self._schedule.late_s:
            self.string.edges.cannot(self._too_slow())

    async def switch_off(self) -> None:
        """Switch the supply off now and confirm it, even if it is believed to be off already."""
        self._cut_short()
        self._connection.hurry()  # reopening switches it off
        with UNLESS_DOWN:
            await self._connection.call(self._jobs.switch_off, "edge")
            await self._confirm_off()

    def switch_off_soon(self) -> None:
        """Stop counting the ON phase, and switch off without making the caller wait."""
        self._cut_short()
        self._bench.start(self.switch_off(), self.name)

    def may_be_scanned(self, due: float) -> bool:
        """Say whether the string has been on for long enough, or was still lit when its supply was lost."""
        if self.lit_at is None:
            return self._looks.lit_until is not None and self._found[1] != "off"
        return due - self.lit_at >= self._schedule.scan_offset_s - _SAME_MOMENT_S and not self._examining

    def still_in_phase(self, lit_at: float | None) -> bool:
        """Say whether the ON phase that began then is still going on, as planned."""
        if self._looks.lit_until is not None:
            return self._schedule.on_s is None and self.string.may_switch_on
        return lit_at is not None and self.lit_at == lit_at

    async def found_at(self, due: float) -> Condition | None:
        """Wait for the look that goes with a scan, and return what it found."""
        while self._looked_until < due - _SAME_MOMENT_S:
            self._scan_waits = Alarm(self._run.clock.loop)
            await self._scan_waits.sleep_until()
        self._scan_waits = None
        return self._found[1] if self._found[0] >= due - _SAME_MOMENT_S else None

    async def _one_period(self, period: int, edge: float) -> None:
        schedule, string, looks = self._schedule, self.string, self._looks
        off_edge = edge + (schedule.on_s or schedule.period_s)
        verified = None
        if self.lit_at is None or not period % schedule.periods_to_a_scan:
            await self._at(self._plan_edge(edge))
            verified = await self._prepare()
        if string.review_at_s < math.inf and schedule.on_s and string.is_due_for_review(edge):
            await self._at(edge - _SAME_MOMENT_S)  # a read-out or a step stops others too, before their edges
            self._review_if_due(self._now())
        await self._at(edge)
        self._review_if_due(edge)
        if verified is not None and self.lit_at is None and string.may_switch_on:
            await self._switch_on(edge, verified)
        if self._bus.shared:
            self._expect(off_edge, off_edge)
        for offset_s in schedule.looks_s(period):
            if (self.lit_at is not None or looks.lit_until is not None) and self._now() < off_edge:
                await self._at(edge + offset_s)
                await self._look(edge + offset_s, off_edge)
        self._settle_looks(edge + schedule.period_s - 2 * _SAME_MOMENT_S)
        if schedule.on_s is None:
            if looks.conducted_at is not None and looks.conducted_at > edge:
                string.edges.done(self._now())
        elif self.lit_at is not None:
            await self._at(off_edge)
            await self._off_edge(off_edge)

    def _plan_edge(self, edge: float) -> float:
        """Return when to prepare for an ON edge."""
        configuring = self._configured is None or self.string.saved.state is not StringState.RUNNING
        prepare_at = edge - self._bus.lead_s(configuring)
        if self._bus.shared:
            self._expect(prepare_at, edge)
        return prepare_at

    async def _prepare(self) -> bool | None:
        """Return whether the supply has just shown the right settings, or None if it is to stay off."""
        string, call = self.string, self._connection.call
        try:
            if not string.may_switch_on:
                await self._see_that_it_is_off()
                return None
            if self._configured == (self._current_a, string.voltage_limit_v):
                changed = await call(self._connection.driver.verify, "verify", self._group)
                if changed is None:
                    return True
                self._looks.tell_reconfigured(changed)
            self._was_set_up(await call(self._jobs.set_up, "configure", self._group))
        except DownError:
            return self._connection.up  # reopening has configured it and read that back
        return True

    async def _see_that_it_is_off(self) -> None:
        if self.lit_at is not None or self.string.saved.state is StringState.FINISHED:
            return
        if await self._connection.call(self._connection.driver.is_on, "confirm", self._group):
            message = f"{self.name} was found on while its string is stopped, and is switched off."
            self._run.event("reconfigured", "alert", message, source=self.name)
            await self.switch_off()

    async def _switch_on(self, edge: float, verified: bool) -> None:
        string, cycled = self.string, self._schedule.on_s is not None
        if not (verified and self._connection.up):
            self._missed("it does not answer")
            return
        if self._configured != (self._current_a, string.voltage_limit_v):
            return  # a bridge was claimed after it was verified
        on_time = edge + self._schedule.late_s + self._bus.spread_s
        self.lit_at = edge if self._now() <= on_time else self._now()
        latest = on_time if cycled else math.inf
        output, string.output, self._looks.conducted_at = string.output, "unknown", None
        try:
            sent_at = await self._connection.call(lambda: self._jobs.switch_on(latest), "edge")
        except DownError:
            self._missed("it does not answer")
            return
        if sent_at is None:
            self.lit_at, string.output = None, output
            self._missed(self._too_slow())
        elif self.lit_at is None:  # it was stopped while the edge was on its way, and is going off again
            string.exposure.switched_on(sent_at)
            self._looks.cut_short(sent_at)
            string.exposure.switched_off(sent_at)
        else:
            string.output = "on"
            string.exposure.switched_on(self.lit_at)
            self._looks.switched(sent_at - edge)

    async def _look(self, due: float, off_edge: float) -> None:
        string, lit_at, found, changed = self.string, self.lit_at, None, None
        reading: SupplyReading | None = None
        if lit_at is not None:
            try:
                reading, found = await self._connection.call(self._jobs.look, "look", self._group)
                if found != "good":
                    reading, found, changed = await self._look_again()
            except DownError:
                reading = None
        if reading is None or self.lit_at != lit_at:
            string.reading = reading = None
            found = (
                None
                if self._looks.lit_until is None
                else await look_by_meter(self._bench, string, self._looks)
            )
        string.reading, self._found = reading, (due, found)
        self._settle_looks(due)
        if reading is not None and found is not None:
            action = self._looks.judge(reading, found, changed, self._now())
            if action == "examine":
                await self._examine(reading, found, off_edge)
            elif action == "configure again":
                self._configured = None
                await self.switch_off()
        self._review_if_due(self._now())

    async def _look_again(self) -> tuple[SupplyReading, Condition, str | None]:
        """Read the output and verify the settings, in a turn each, so that an OFF edge need not wait for both."""
        call = self._connection.call
        reading, found = await call(self._jobs.look, "look", self._group)
        return reading, found, await call(self._connection.driver.verify, "verify", self._group)

    async def _examine(self, reading: SupplyReading, found: Condition, off_edge: float) -> None:
        """Scan the string while it is still on, since only then does an open LED or a missing bridge show."""
        string, lit_at = self.string, self.lit_at
        deadline = self._now() + _LONGEST_EXAMINATION_S
        worth_waiting = found == "dark" and self._bench.meter.name not in self._run.lost
        if self._schedule.on_s is not None and not worth_waiting:
            deadline = min(deadline, off_edge)
        self._examining = True
        await examine(self._bench, string, found, deadline, lambda: self.lit_at == lit_at)
        self._examining = False
        if string.saved.state is StringState.DARK:
            await self.switch_off()
            await shelf_at_rest(self._run)
            tell_dark(self._run, string)
        elif found == "off-current":
            self._looks.trip(trip_cause(reading, string.plan.current_a))
        review(self._run)

    async def _off_edge(self, due: float) -> None:
        if self.lit_at is None:
            return
        self._unlit(due)
        try:
            late_s = await self._connection.call(self._jobs.switch_off, "edge") - due
            self._looks.switched(late_s)
            if self._bus.shared or self._among_many:  # every edge that is due leaves before any confirmation
                await self._at(due + _CLEAR_OF_EDGES_S * self._among_many)
            await self._confirm_off()
        except DownError:
            return
        finally:
            self._run.journal.touch()
        if late_s > self._schedule.late_s + self._bus.spread_s:
            self._looks.switched_off_late(late_s)
        elif self._looks.conducted_at is not None:
            self.string.edges.done(due)

    async def _confirm_off(self) -> None:
        await self._connection.call(self._jobs.confirm_off, "confirm", self._group)
        if self.lit_at is None:
            self.string.output = "off"

    def _expect(self, prepare_at: float, due: float) -> None:
        """Have other work on a shared bus keep clear of this string's next edge."""
        if self._connection.up and self._schedule.on_s and self.string.may_switch_on:
            self._bus.expected[self.name] = Expected(self._group, prepare_at, due)

    def _settle_looks(self, until: float) -> None:
        self._looked_until = until
        if self._scan_waits:
            self._scan_waits.wake()

    def _missed(self, cause: str) -> None:
        if self.string.may_switch_on:
            self._looks.missed(cause)

    def _needed_s(self) -> float:
        """Return how long the exchanges between an OFF edge and the next ON edge take."""
        return sum(self._bus.time_s(work, self._group) for work in ("edge", "confirm", "verify"))

    def _too_slow(self) -> str:
        cycle, needed_s = self.string.plan.cycle, self._needed_s()
        if cycle is None or needed_s < cycle.off_s:
            return "its edge would have been late, as its bus or this machine was busy"
        return (
            f"its bus needs {needed_s:.1f} s between an OFF edge and the next ON edge, and OFF lasts "
            f"{cycle.off_s:g} s; lengthen OFF, or put fewer supplies on the bus"
        )

    def _review_if_due(self, now: float) -> None:
        if not self._run.journal.changed:
            self._run.journal.touch()  # exposure has moved on
        if self.string.review_at_s < math.inf and self.string.is_due_for_review(now):
            review(self._run)

    def _unlit(self, at: float) -> None:
        self.string.exposure.switched_off(at)
        self.lit_at, self.string.output = None, "unknown"

    def _cut_short(self) -> None:
        self._looks.cut_short(self._now())
        self._unlit(self._now())

    def _went_down(self) -> None:
        if self.string.output != "off" and self._looks.lit_until is None:
            self._looks.lit_until = self._now()
        self.string.edges.missed("its link keeps failing")
        self._cut_short()

    def _was_set_up(self, outcome: SetUp) -> None:
        settings, before, lit_at = outcome
        if lit_at is not None:
            self._looks.seen_while_lost(True, lit_at)
        expected_no_trip, self._configured = self._configured is not None, settings
        self._unlit(self._now())
        self.string.output = "off"
        self._looks.supply_back(self._now())
        if before.tripped and expected_no_trip:
            self._looks.trip(trip_cause(before, self.string.plan.current_a))

    def _follow_review(self) -> None:
        examined_dark = self._examining and self.string.saved.state is StringState.DARK
        if self.lit_at is not None and not (self.string.may_switch_on or examined_dark):
            self.switch_off_soon()
