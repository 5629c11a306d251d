"""The engine at work: it sets every task going, waits for the end, and leaves the supplies confirmed off."""

import asyncio
import logging
import math
from typing import Any

from rig.core.errors import OutputsUnknownError, RigError
from rig.engine.bench.bench import Bench
from rig.engine.bench.chamber import ChamberTask
from rig.engine.bench.instruments import Instruments
from rig.engine.bench.roles import tasks_of
from rig.engine.clock import until
from rig.engine.recorder import Recorder
from rig.engine.state.chamber_states import ChamberState
from rig.engine.state.review import review
from rig.engine.state.run_state import RunState
from rig.engine.state.verdicts import conclude
from rig.engine.watch import Watch

log = logging.getLogger(__name__)

_OPENING_S = 60.0
_COOLING_S = 5 * 3600.0
_DRAIN_S = 30.0
_CLEAR_OF_EDGES_S = 0.06
_OWN = "the engine"  # owns the tasks that are no instrument's; no instrument can have this name


class Engine:
    """Conducts a run on its instruments, from one start of the daemon to its end."""

    def __init__(self, run: RunState, instruments: Instruments, recorder: Recorder) -> None:
        self.run, self.recorder, self._instruments = run, recorder, instruments
        self.bench = Bench(run, instruments, self.fail)
        self._tasks = tasks_of(self.bench)
        self._watch = Watch(run, recorder)
        # How long to wait for an instrument that may have to be reopened, behind the others on its bus.
        slowest_s = max(run.plan.instruments[name].timeout_s for name in instruments.essential)
        sharing = max(len(each.bus.supplies) for each in self.bench.connections.values())
        self.patience_s = 4 + 3 * slowest_s + (sharing - 1) * slowest_s / 2
        self.fault: str | None = None  # of rigd's own
        self._over = asyncio.Event()
        run.on_review.append(self._follow_review)

    def interrupt(self, reason: str) -> None:
        """End this start of the daemon, and leave the run to be resumed."""
        self.run.interrupted = self.run.interrupted or reason
        review(self.run)
        self._over.set()

    def fail(self, error: BaseException) -> None:
        """End the daemon, because a part that has raised cannot be trusted with the LEDs."""
        log.debug("a part of the daemon raised", exc_info=error)
        self.fault = self.fault or f"a fault in rigd ({error!r})"
        self.run.interrupted = self.run.interrupted or self.fault
        self._over.set()

    def lull_s(self) -> float:
        """Return how long to put off other work, which would hold the interpreter that an edge needs."""
        if not self.bench.first_edge.done() or self.bench.first_edge.cancelled():
            return 0.0
        since_s = self.run.clock.now() - self.bench.first_edge.result() + _CLEAR_OF_EDGES_S
        near = any(
            (since_s - offset_s) % schedule.period_s < 2 * _CLEAR_OF_EDGES_S
            for schedule in self.run.schedules.values()
            for offset_s in (0.0, schedule.on_s or 0.0)
        )
        return 2 * _CLEAR_OF_EDGES_S if near else 0.0

    async def conduct(self, rested_s: float) -> None:
        """Run until the test is over or interrupted. The LEDs have already been off for `rested_s`."""
        run, bench = self.run, self.bench
        run.clock.loop.set_exception_handler(self._on_exception)
        bench.start(self.recorder.keep(self.lull_s), _OWN)
        bench.start(self._set_going(rested_s), "the start")
        await self._over.wait()
        unknown = await self._switch_off()
        await self._wind_up(unknown)
        await bench.stop()
        drained = await self.recorder.drain(_DRAIN_S)
        if unknown:
            raise OutputsUnknownError(f"not confirmed off, and perhaps still on: {', '.join(unknown)}")
        if not drained:
            raise RigError(f"{len(run.journal.pending)} records were not stored: {self.recorder.failure}")
        if self.fault:
            raise RigError(f"{self.fault}. The supplies are off; see rigd.log, and start again to resume.")

    async def _set_going(self, rested_s: float) -> None:
        run, bench = self.run, self.bench
        for name, connection in bench.connections.items():
            bench.start(connection.keep_open(self._instruments.absent.get(name)), name)
        for name in bench.chambers:
            bench.start(self._once_tried(name, bench.chambers[name]), name)
        review(run)
        await self.recorder.mind_disk()
        essential = [bench.connections[name] for name in self._instruments.essential]
        await until(lambda: all(each.tried.is_set() for each in essential), _OPENING_S)
        await asyncio.gather(*(supply.time_exchanges() for supply in bench.supplies.values()))
        for supply in bench.supplies.values():
            supply.check_pace()
        for name, task in self._tasks:
            if name not in bench.chambers:
                bench.start(task.work(), "the scans" if name == bench.meter.name else name)
        bench.start(self._watch.work(), _OWN)
        off_s = max(group.cycle.off_s if group.cycle else 0.0 for group in run.plan.groups.values())
        lead_s = max(bench.connections[name].bus.lead_s(configuring=False) for name in bench.supplies)
        first_edge = run.clock.now() + max(lead_s + 0.25, off_s - rested_s)
        # A float holds eighths exactly, so the hours add up without rounding.
        bench.first_edge.set_result(math.ceil(first_edge * 8) / 8)

    async def _once_tried(self, name: str, chamber: ChamberTask) -> None:
        """Start a chamber as soon as it is open, since even a run that is already over must cool it."""
        await self.bench.connections[name].tried.wait()
        await chamber.work()

    async def _switch_off(self) -> dict[str, str]:
        """Switch every supply off without its task, which may be what has failed."""
        run, bench = self.run, self.bench
        answering_first = sorted(run.strings, key=lambda name: not bench.connections[name].up)
        await bench.stop(keep=lambda owner: owner in (_OWN, bench.meter.name, *bench.chambers))
        unknown = await self._instruments.switch_off(answering_first, self.patience_s)
        for name, string in run.strings.items():
            string.output = "unknown" if name in unknown else "off"
            run.problems.pop(name, None)
            run.lost.discard(name)
        run.problems.pop(bench.meter.name, None)  # no more readings are due
        for name, cause in unknown.items():
            run.lost.add(name)
            run.problems[name] = f"{name} is not confirmed off ({cause}). Its LEDs may be on."
            run.event("output_unknown", "alert", run.problems[name], source=name)
        run.saved.left_off = not unknown
        return unknown

    async def _wind_up(self, unknown: dict[str, str]) -> None:
        run, chambers = self.run, list(self.bench.chambers.values())
        supplies = "Not every supply is confirmed off" if unknown else "The supplies are confirmed off"
        if run.saved.end is None or self.fault:
            message = f"Interrupted: {run.interrupted}. {supplies}; the chambers keep their set points."
            run.event("interrupted", "alert", message)
            return
        await until(
            lambda: all(each.on_course or each.watch.state is ChamberState.TRIPPED for each in chambers),
            4 * self.patience_s,
        )
        cooling = [each for each in chambers if each.on_course and each.watch.state is ChamberState.RESTING]
        hot = ", ".join(each.name for each in chambers if each not in cooling)
        rest = f"set {hot} to room temperature by hand" if hot else "the chambers go to room temperature"
        conclude(run)
        run.saved.finished = True
        run.event("finished", "alert" if hot else "info", f"Finished: {run.saved.end}. {supplies}; {rest}.")
        run.journal.hurry()
        if not unknown:  # else the guard must take over
            await until(lambda: bool(run.interrupted) or all(map(self._has_cooled, cooling)), _COOLING_S, 2.0)
        for each in cooling:
            if each.given not in (None, each.watch.target):
                message = f"{each.name} was left hot while it dries. Set it to room temperature by hand."
                run.event("excursion", "alert", message, source=each.name)

    def _has_cooled(self, chamber: ChamberTask) -> bool:
        reading = chamber.watch.reading
        stopped = reading is None or not reading.running or chamber.name in self.run.lost
        return stopped or chamber.watch.at_rest(self.run.clock.now())

    def _follow_review(self) -> None:
        if self.run.saved.end:
            self._over.set()

    def _on_exception(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        self.fail(context.get("exception") or RuntimeError(context["message"]))
