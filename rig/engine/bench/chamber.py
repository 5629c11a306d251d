"""A chamber's task: keep it at its set point and under watch."""

import itertools
import math
from collections.abc import Awaitable
from functools import partial

from drivers import Chamber, ChamberReading
from rig.engine.bench.bench import Bench
from rig.engine.bench.connection import DownError, InstrumentConnection
from rig.engine.clock import Alarm, moment, until
from rig.engine.state.chamber_states import ChamberEvent, ChamberState
from rig.engine.state.review import notify, review
from rig.engine.state.setpoints import Setpoint
from rig.store.records import Climate

_REFUSALS_TO_TRIP = 3


class ChamberTask:
    """Polls one chamber and its probes. A chamber that has stopped by itself is never started unasked."""

    def __init__(self, bench: Bench, name: str) -> None:
        run = bench.run
        self.name, self.watch = name, run.chambers[name]
        self._bench, self._run, self._probes = bench, run, run.plan.chambers[name].probes
        self._connection: InstrumentConnection[Chamber] = bench.connections[name]
        self._poll_s = run.plan.poll_s
        self._store_every_s = run.plan.scan.every_s - self._poll_s / 2
        self._probe_names = [str(probe) for probe in self._probes]
        self._alarm = Alarm(run.clock.loop)
        self._to_start = True
        self._refusals = 0
        self._stored_at = -math.inf
        self._seen = (self.watch.state, self.watch.target)
        self.given: Setpoint | None = None  # what it is known to be set to
        self.on_course = False  # and that is the right set point on the way to its present target
        self._connection.on_up = self._reopened
        self._connection.consequence = "Its strings do not run without its temperature."
        run.on_review.append(self._follow_review)
        bench.chambers[name] = self

    async def work(self) -> None:
        now = self._run.clock.now
        start = now()
        if self._probes:
            self._bench.start(self._poll_probes(start), self.name)
        while True:
            try:  # noqa: SIM105 (quicker)
                await self._poll()
            except DownError:
                pass
            await self._alarm.sleep_until(start + self._poll_s * ((now() - start + 1e-6) // self._poll_s + 1))

    async def reset(self, patience_s: float) -> str | None:
        """Clear a trip and have the chamber started again, or say what still forbids that."""
        connections = (self._connection, self._bench.meter) if self._probes else (self._connection,)
        for connection in connections:
            connection.hurry()
        await until(lambda: all(connection.up for connection in connections), patience_s)
        try:
            reading = await self._read()
        except DownError:
            return "it does not answer"
        self.watch.observe(reading, self._run.clock.now())
        await self._read_probes()
        danger = self.watch.danger(reading, stopped_is_safe=True)
        if danger is None:
            self._to_start = True
            self.watch.apply(ChamberEvent.RESET, self._run.clock.now())
        return danger

    async def _poll(self) -> None:
        watch, reading = self.watch, await self._read()
        if self._to_start and watch.state is not ChamberState.TRIPPED:
            await self._configure(reading)
            self._to_start = False
            reading = await self._read()
        if self._to_start and watch.state is not ChamberState.TRIPPED:
            return  # it was woken while it was being read, and that reading is not yet its own
        now = self._run.clock.now()
        self._observe(reading, now)
        if reading.running and watch.saved.state is not ChamberState.TRIPPED:
            if watch.setpoint(reading, now) == self.given:
                self.on_course = True
            else:
                await self._configure(reading)

    def _read(self) -> Awaitable[ChamberReading]:
        return self._connection.call_twice(self._connection.driver.read, "read")

    async def _configure(self, reading: ChamberReading) -> None:
        now, target = self._run.clock.now, self.watch.target
        setpoint = self.watch.setpoint(reading, now())
        try:
            await self._connection.call(partial(self._connection.driver.configure, *setpoint))
        except DownError as error:
            self._refusals += 1
            if self._refusals >= _REFUSALS_TO_TRIP and self._connection.up:
                self._refusals = 0
                notify(
                    self._run, self.name, self.watch.trip(f"it does not take its set point ({error})", now())
                )
            raise
        self.given, self.on_course, self._refusals = setpoint, target == self.watch.target, 0

    def _observe(self, reading: ChamberReading, now: float) -> None:
        run, watch = self._run, self.watch
        before, first = watch.saved.state, watch.reading is None
        if notices := watch.observe(reading, now):
            notify(run, self.name, notices)
        if first or watch.saved.state is not before:
            review(run)
        if watch.eventful or now - self._stored_at >= self._store_every_s:
            self._stored_at = now
            self._store("chamber", reading.temperature_c, reading.humidity_pct)
            for probe, temperature_c in watch.probes_c.items():
                self._store(probe, temperature_c, None)

    async def _poll_probes(self, start: float) -> None:
        """Read the probes at every second poll, apart from the chamber, so that they work when it does not."""
        loop, now = self._run.clock.loop, self._run.clock.now
        for number in itertools.count():
            if (due := start + 2 * self._poll_s * number) > now() - self._poll_s:
                await moment(loop, due)
                await self._read_probes()

    async def _read_probes(self) -> None:
        meter = self._bench.meter
        if not self._probes:
            return
        try:
            values = await meter.call_twice(lambda: meter.driver.scan(self._probes), "read")
        except DownError:
            self.watch.probes_c = {}
            return
        probes_c = dict(zip(self._probe_names, values, strict=True))
        if notices := self.watch.observe_probes(probes_c, self._run.clock.now()):
            notify(self._run, self.name, notices)

    def _store(self, sensor: str, temperature_c: float, humidity_pct: float | None) -> None:
        run = self._run
        run.saved.climates += 1
        run.journal.add(
            Climate(run.saved.climates, run.clock.wall(), self.name, sensor, temperature_c, humidity_pct)
        )

    def _reopened(self, _: None) -> None:
        self.given, self.on_course = None, False

    def _follow_review(self) -> None:
        (state, target), self._seen = self._seen, (self.watch.state, self.watch.target)
        if state is ChamberState.RESTING and self.watch.state is not state:
            self._to_start = True
        if target != self.watch.target or (self._to_start and state is not self.watch.state):
            self.on_course = False
            self._alarm.wake()
