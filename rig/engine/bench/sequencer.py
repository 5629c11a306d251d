"""Takes one group through its schedule. It only hands work to the instruments, so none delays another."""

import asyncio
from collections.abc import Callable, Iterator

from drivers import Meter, Supply
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.bench.diagnosis import Diagnosis
from rig.engine.bench.scanner import Scanner
from rig.engine.bench.string import String
from rig.engine.state.run_state import RunState
from rig.engine.state.schedule import Action, Schedule


class Sequencer:
    def __init__(
        self,
        group: str,
        run: RunState,
        schedule: Schedule,
        supplies: list[InstrumentConnection[Supply]],
        meter: InstrumentConnection[Meter],
    ) -> None:
        self._run, self.schedule = run, schedule
        diagnosis = Diagnosis(run, meter)
        self.strings = [String(line, run, schedule, diagnosis.begin) for line in supplies]
        self._scanner = Scanner(group, run, schedule, meter)
        self._actions: dict[Action, Callable[[float], None]] = {
            "prepare": self._prepare,
            "on": self._on,
            "inspect": self._inspect,
            "scan": self._scan,
            "off": self._off,
        }
        self._timer: asyncio.TimerHandle | None = None
        self._first_edge: float | None = None
        run.on_review += [string.follow_review for string in self.strings]

    def start(self, first_edge: float) -> None:
        self._first_edge = first_edge
        self._wait(self.schedule.steps(first_edge))

    def near_an_edge(self, now: float, within_s: float) -> bool:
        if self._first_edge is None:
            return False
        edges = (self._first_edge, self._first_edge + (self.schedule.on_s or 0.0))
        return any((now - edge + within_s) % self.schedule.period_s < 2 * within_s for edge in edges)

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _wait(self, steps: Iterator[tuple[float, Action]]) -> None:
        due, action = next(steps)
        self._timer = self._run.clock.loop.call_at(due, self._step, steps, due, action)
        for string in self.strings:
            string.keep_alive(until=due)

    def _step(self, steps: Iterator[tuple[float, Action]], due: float, action: Action) -> None:
        self._wait(steps)
        self._actions[action](due)

    def _prepare(self, due: float) -> None:
        if self._run.clock.now() - due < self.schedule.lead_s:
            for string in self.strings:
                string.prepare()

    def _on(self, due: float) -> None:
        self._review_if_due(due)
        for string in self.strings:
            string.switch_on(due)

    def _inspect(self, due: float) -> None:
        if self._run.clock.now() - due < self.schedule.period_s:
            for string in self.strings:
                if string.lit_at is not None:
                    string.inspect()
        self._review_if_due(due)

    def _scan(self, due: float) -> None:
        if self._run.clock.now() - due < self.schedule.period_s:
            self._scanner.scan(self.strings, due)

    def _off(self, due: float) -> None:
        lit = [string for string in self.strings if string.lit_at is not None]
        for string in lit:
            string.off_edge(due)
        self._run.clock.loop.call_soon(self._confirm_off, lit)  # once every edge that is due has left

    def _confirm_off(self, strings: list[String]) -> None:
        for string in strings:
            string.confirm_off()
        self._run.journal.changed.set()

    def _review_if_due(self, due: float) -> None:
        self._run.journal.changed.set()  # exposure has moved on
        for string in self.strings:
            live = string.live
            if live.wanted and live.exposure.seconds(due) >= live.review_at_s:
                self._run.review()
                return
