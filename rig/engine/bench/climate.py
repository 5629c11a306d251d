"""Keeps one chamber at its set point and under watch."""

import asyncio
import math

from drivers import Chamber, ChamberReading, Meter
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.state.run_state import RunState
from rig.store.records import Climate

Target = tuple[float, float | None]


class ClimateControl:
    def __init__(
        self, line: InstrumentConnection[Chamber], meter: InstrumentConnection[Meter], run: RunState
    ) -> None:
        self.name = line.name
        self._line, self._meter, self._run = line, meter, run
        self._plan, self._watch = run.plan.chambers[self.name], run.watches[self.name]
        self._poll_s = min(run.plan.interlocks.poll_s, run.plan.scan.every_s)
        self._inside = [live for live in run.strings.values() if live.plan.chamber == self.name]
        self._polls = 0
        self._stored_at = -math.inf
        self._asked: Target | None = None
        self._set: Target | None = None  # None: the chamber is to be started
        self._timer: asyncio.TimerHandle | None = None
        line.set_up, line.on_up = self._job_set_up, self._configured
        line.consequence = "Its strings trip once its temperature is stale."
        run.on_review.append(self._follow_review)

    @property
    def settled(self) -> bool:
        """It has the set point that it should have, or is not to be touched."""
        return self._set == self._target or self._watch.book.state == "tripped"

    @property
    def resting(self) -> bool:
        return self._watch.book.state == "resting" and self._set == self._target

    @property
    def at_rest(self) -> bool:
        reading = self._watch.reading
        if self._watch.book.state != "resting" or reading is None or not reading.running or not self._line.up:
            return True  # nothing to wait for
        return abs(reading.temperature_c - self._plan.rest_c) <= max(5.0, self._plan.tolerance_k)

    @property
    def _target(self) -> Target:
        if self._watch.book.state == "resting":
            return self._plan.rest_c, None
        return self._watch.step.temperature_c, self._watch.step.humidity_pct

    def start(self) -> None:
        self._poll(self._run.clock.now())

    def stop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def reset(self) -> str | None:
        """Clear a trip and start the chamber again, or say what still forbids that."""
        watch, now = self._watch, self._run.clock.now()
        if watch.reading is None or now - watch.read_at > 2 * self._poll_s:
            return "it does not answer"
        if danger := watch.danger(watch.reading, stopped_is_safe=True):
            return danger
        self._asked = self._set = None
        watch.enter("heating", now)
        return None

    def read_now(self) -> None:
        self._line.send(self._line.driver.read, self._observe, twice=True)
        self._read_probes()

    def _job_set_up(self) -> Target | None:
        """A chamber that stopped by itself stays so until rigd is started or the operator resumes."""
        if self._watch.book.state == "tripped" or (
            self._set is not None and not self._line.driver.read().running
        ):
            return self._set
        return self._job_configure()

    def _job_configure(self) -> Target:
        target = self._target
        self._line.driver.configure(*target)
        return target

    def _configured(self, target: Target | None) -> None:
        self._asked = self._set = target

    def _follow_review(self) -> None:
        watch = self._watch
        if watch.book.state == "tripped":
            return
        over = all(live.done for live in self._inside)
        if over != (watch.book.state == "resting"):
            watch.enter("resting" if over else "heating", self._run.clock.now())
        if self._asked != self._target and self._line.up:
            self._asked = self._target
            self._line.send(self._job_configure, self._configured)

    def _poll(self, due: float) -> None:
        now = self._run.clock.now()
        next_due = due + self._poll_s * (1 + (now - due) // self._poll_s if now > due else 1)
        self._timer = self._run.clock.loop.call_at(next_due, self._poll, next_due)
        if not self._line.pending:
            self._line.send(self._line.driver.read, self._observe, twice=True)
        if self._polls % 2 == 0:
            self._read_probes()
        self._polls += 1
        self._run.notify(self.name, self._watch.check_age(now))

    def _read_probes(self) -> None:
        if self._plan.probes:
            self._meter.send(
                lambda: self._meter.driver.scan(self._plan.probes),
                self._observe_probes,
                self._no_probes,
                twice=True,
            )

    def _observe(self, reading: ChamberReading) -> None:
        if self._set is None and self._watch.book.state != "tripped":
            return  # read before the chamber was started
        now = self._run.clock.now()
        was_ready = self._watch.ready
        self._run.notify(self.name, self._watch.observe(reading, now))
        if self._watch.ready != was_ready:
            self._run.review()
        eventful = self._watch.straying or self._watch.book.state in ("heating", "excursion")
        if eventful or now - self._stored_at >= self._run.plan.scan.every_s - self._poll_s / 2:
            self._stored_at = now
            self._store("chamber", reading.temperature_c, reading.humidity_pct)
            for probe, temperature_c in self._watch.probes_c.items():
                self._store(probe, temperature_c, None)

    def _observe_probes(self, values: list[float]) -> None:
        probes_c = dict(zip(map(str, self._plan.probes), values, strict=True))
        self._run.notify(self.name, self._watch.observe_probes(probes_c, self._run.clock.now()))

    def _no_probes(self) -> None:
        self._watch.probes_c = {}

    def _store(self, sensor: str, temperature_c: float, humidity_pct: float | None) -> None:
        run = self._run
        run.books.climates += 1
        run.journal.add(
            Climate(run.books.climates, run.clock.wall(), self.name, sensor, temperature_c, humidity_pct)
        )
