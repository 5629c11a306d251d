"""What every task at the bench is given: the run, the connections, and a way to start work of its own."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from rig.engine.bench.bus import Bus
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.bench.instruments import Instruments
from rig.engine.clock import Timetable, Worker
from rig.engine.state.run_state import RunState

if TYPE_CHECKING:
    from rig.engine.bench.chamber import ChamberTask
    from rig.engine.bench.supply import SupplyTask

T = TypeVar("T")


class BenchTask(Protocol):
    """The work of one instrument, or of several that act together. Making it sets its connections' hooks."""

    async def work(self) -> None:
        """Run until cancelled. An exception ends the daemon, with the supplies off."""


class Bench:
    """The instruments of a run, each behind its connection. `failed` hears of any task that raises."""

    def __init__(
        self, run: RunState, instruments: Instruments, failed: Callable[[BaseException], None]
    ) -> None:
        self.run, self._failed = run, failed
        self.timetable = Timetable(run.clock.loop)
        self.first_edge: asyncio.Future[float] = run.clock.loop.create_future()
        self.supplies: dict[str, SupplyTask] = {}
        self.chambers: dict[str, ChamberTask] = {}
        self.connections: dict[str, InstrumentConnection[Any]] = {}
        buses: dict[Worker, Bus] = {}
        for name, worker in instruments.workers.items():
            if worker in buses:
                buses[worker].shared = True
            else:
                buses[worker] = Bus(worker, run.clock)
            self.connections[name] = InstrumentConnection(name, instruments.drivers[name], buses[worker], run)
        self.meter = self.connections[run.plan.scan.meter]
        self._tasks: dict[asyncio.Task[Any], str] = {}

    def start(self, work: Coroutine[Any, Any, T], owner: str) -> asyncio.Task[T]:
        """Run some work beside the caller. `owner` names the task, and lets `stop` find it."""
        task = self.run.clock.loop.create_task(work, name=owner)
        self._tasks[task] = owner
        task.add_done_callback(self._ended)
        return task

    async def stop(self, keep: Callable[[str], bool] = lambda owner: False) -> None:
        """End every task but those whose owners are to be kept, and wait until they have ended."""
        while tasks := [task for task, owner in self._tasks.items() if not keep(owner)]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    def _ended(self, task: asyncio.Task[Any]) -> None:
        del self._tasks[task]
        if not task.cancelled() and (error := task.exception()):
            self._failed(error)
