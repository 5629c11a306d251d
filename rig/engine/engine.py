"""The rig at work: sets every part going, waits for the end, and leaves the supplies confirmed off."""

import asyncio
import logging
from collections import Counter
from typing import Any

from rig.core.errors import OutputsUnknownError, RigError
from rig.engine.bench.climate import ClimateControl
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.bench.instruments import Instruments
from rig.engine.bench.sequencer import Sequencer
from rig.engine.calendar import Calendar
from rig.engine.clock import until
from rig.engine.recorder import Recorder
from rig.engine.state.run_state import RunState
from rig.engine.state.schedule import Schedule

log = logging.getLogger(__name__)

_COOLING_S = 3 * 3600.0
_DRAIN_S = 30.0
_CLEAR_OF_EDGES_S = 0.06


class Engine:
    def __init__(self, run: RunState, instruments: Instruments, recorder: Recorder) -> None:
        self.run, self.recorder, self._instruments = run, recorder, instruments
        plan = run.plan
        self.lines: dict[str, InstrumentConnection[Any]] = {
            name: InstrumentConnection(name, driver, instruments.workers[name], run)
            for name, driver in instruments.drivers.items()
        }
        meter = self.lines[plan.scan.meter]
        probes = [probe for chamber in plan.chambers.values() for probe in chamber.probes]
        leds = [int(name) for name in run.books.devices]
        meter.set_up = lambda: meter.driver.configure(leds, probes, plan.device.typical_voltage_v)
        meter.consequence = "The strings keep cycling, without readings."
        sharing = max(Counter(instruments.workers[name] for name in plan.supplies).values())
        self._sequencers = [
            Sequencer(
                name, run, Schedule.of(plan, name, sharing), [self.lines[s] for s in group.strings], meter
            )
            for name, group in plan.groups.items()
        ]
        self.strings = {string.name: string for each in self._sequencers for string in each.strings}
        self.climates = {name: ClimateControl(self.lines[name], meter, run) for name in plan.chambers}
        self._calendar = Calendar(run)
        self.patience_s = 4 + 3 * max(plan.instruments[name].timeout_s for name in self.lines)
        self.fault: str | None = None  # of rigd's own
        self._over = asyncio.Event()
        run.on_review.append(self._follow_review)

    def interrupt(self, reason: str) -> None:
        self.run.interrupted = self.run.interrupted or reason
        self._over.set()

    def lull_s(self) -> float:
        """How long to put off other work. It would hold the interpreter, which the edges' threads need."""
        now = self.run.clock.now()
        near = any(each.near_an_edge(now, _CLEAR_OF_EDGES_S) for each in self._sequencers)
        return 2 * _CLEAR_OF_EDGES_S if near else 0.0

    async def conduct(self, rested_s: float) -> None:
        """Until the test is over or interrupted. The LEDs have already been off for `rested_s`."""
        self.run.clock.loop.set_exception_handler(self._on_exception)
        keeping = asyncio.create_task(self.recorder.keep(self.lull_s), name="recorder")
        keeping.add_done_callback(self.mind_task)
        try:
            await self._set_going(rested_s)
            await self._over.wait()
        except Exception as error:
            self.fail(error)
        unknown = await self._switch_off()
        await self._wind_up(unknown)
        self._calendar.stop()
        for climate in self.climates.values():
            climate.stop()
        for line in self.lines.values():
            line.close()
        keeping.cancel()
        drained = await self.recorder.drain(_DRAIN_S)
        if unknown:
            raise OutputsUnknownError(f"not confirmed off, and perhaps still on: {', '.join(unknown)}")
        if not drained:
            raise RigError(
                f"{len(self.run.journal.pending)} records were not stored: {self.run.journal.error}"
            )
        if self.fault:
            raise RigError(f"{self.fault}. The supplies are off; see rigd.log, and start again to resume.")

    def mind_task(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self.fail(error)

    async def _set_going(self, rested_s: float) -> None:
        run = self.run
        run.review()
        await self.recorder.mind_disk()
        for line in self.lines.values():
            line.open()
        await until(
            lambda: self._over.is_set() or not any(line.pending for line in self.lines.values()), 30.0
        )
        self._calendar.start()
        for climate in self.climates.values():
            climate.start()
        off_s = max(group.cycle.off_s if group.cycle else 0.0 for group in run.plan.groups.values())
        lead_s = max(each.schedule.lead_s for each in self._sequencers) + 0.25
        first_edge = run.clock.now() + max(lead_s, off_s - rested_s)
        for sequencer in self._sequencers:
            sequencer.start(first_edge)

    async def _switch_off(self) -> dict[str, str]:
        """Goes round the strings' own logic, which may be what has failed."""
        run = self.run
        for sequencer in self._sequencers:
            sequencer.stop()
        answering_first = sorted(self.strings, key=lambda name: not self.lines[name].up)
        for string in self.strings.values():
            string.release()
        unknown = await self._instruments.switch_off(answering_first, self.patience_s)
        for name, live in run.strings.items():
            live.output = "unknown" if name in unknown else "off"
            run.problems.pop(name, None)
        for name, cause in unknown.items():
            run.problems[name] = f"{name} is not confirmed off ({cause}). Its LEDs may be on."
            run.event("output_unknown", "alert", run.problems[name], source=name)
        run.books.left_off = not unknown
        return unknown

    async def _wind_up(self, unknown: dict[str, str]) -> None:
        run, climates = self.run, self.climates.values()
        supplies = "Not every supply is confirmed off" if unknown else "The supplies are confirmed off"
        if run.books.end is None or self.fault:
            message = f"Interrupted: {run.interrupted}. {supplies}; the chambers keep their set points."
            run.event("interrupted", "alert", message)
            return
        await until(lambda: all(each.settled for each in climates), 4 * self.patience_s)
        hot = [each.name for each in climates if not each.resting]
        rest = (
            f"set {', '.join(hot)} to room temperature by hand"
            if hot
            else "the chambers go to room temperature"
        )
        run.books.finished = True
        run.event("finished", "alert" if hot else "info", f"Finished: {run.books.end}. {supplies}; {rest}.")
        run.journal.urgent.set()
        if not unknown:
            await until(
                lambda: bool(run.interrupted) or all(each.at_rest for each in climates), _COOLING_S, 2.0
            )

    def _follow_review(self) -> None:
        if self.run.books.end:
            self._over.set()

    def _on_exception(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        self.fail(context.get("exception") or RuntimeError(context["message"]))

    def fail(self, error: BaseException) -> None:
        """A part that has raised cannot be trusted with the LEDs, and a restart resumes from sound books."""
        log.debug("a part of the daemon raised", exc_info=error)
        self.fault = self.fault or f"a fault in rigd ({error!r})"
        self.interrupt(self.fault)
