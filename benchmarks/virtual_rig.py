"""The real daemon and the real guard's duty on the virtual clock, with a hand on the power switch.

The tests use it too.
"""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

from benchmarks.virtual_host import VirtualHost
from drivers import Connection, bus_of
from rig.core.folder import RunFolder
from rig.daemon.host import Host
from rig.daemon.locks import Holder
from rig.daemon.off_report import note_first_off, report_off
from rig.daemon.safe import Duty
from rig.daemon.startup import Startup
from rig.engine.engine import Engine
from rig.engine.opening import Stored, allowed_changes
from rig.plan.changes import Change
from rig.plan.model import Plan
from rig.store.records import Record, Scan
from rig.store.writer import Writer
from simulators import Fault

EPOCH = 1_767_268_800.0  # noon on 1 January 2026, UTC
T = TypeVar("T")
Script = Callable[[Engine], Awaitable[None]]


def _ignore(*_: object) -> None:
    """Do nothing, as the default of a hook."""


class VirtualRig:
    """One bench and one run folder, through any number of starts. `engine` is that of a daemon that is ready."""

    gather_s = Host.gather_s  # commits as on a real bench
    attended = True  # by the simulated operator of `--simulate`

    def __init__(
        self,
        plan: Plan,
        folder: Path,
        seed: int = 1,
        faults: Sequence[Fault] = (),
        epoch: float = EPOCH,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.plan, self.folder = plan, RunFolder(folder)
        self.committed: dict[int, Scan] = {}
        self.stored_state: dict[str, str] = {}
        self.engine: Engine | None = None
        self.alive = False  # there is a daemon, though it may still be starting
        self.on_open: Callable[[str], None] = _ignore
        self.on_write: Callable[[str, bytes], None] = _ignore
        self.on_written: Callable[[str, bytes], None] = _ignore
        self.on_commit: Callable[[Sequence[Record], Mapping[str, str]], None] = _ignore
        self._fuse: int | None = None
        self._outsiders: set[asyncio.Task[Any]] = set()
        self._waited_s: dict[str, float] = defaultdict(float)  # by the guard, on each bus
        self.host = VirtualHost(self, seed=seed, faults=faults, epoch=epoch)

    def now(self) -> float:
        return self.host.clock.now()

    def truth(self) -> dict[str, Any]:
        return self.host.bench.truth()

    def outside(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Begin some work that is no part of the daemon. Every other task dies with it."""
        task = self.host.clock.loop.create_task(work)
        self._outsiders.add(task)
        return task

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        """Let time pass until this work is done."""
        return self.host.clock.loop.run_until_complete(self.outside(work))

    def wait(self, seconds: float) -> None:
        """Let time pass with no daemon."""
        self.run(asyncio.sleep(seconds))

    def start(self, script: Script | None = None, change_stress: bool = False) -> bool:
        """Run a daemon with `script` beside it, until the daemon ends. Return False if it was killed."""
        if self.plan is not self.host.plan:
            self._take_up(change_stress)  # a plan that is refused must not rewire the bench
            self.host = VirtualHost(self, saved=self.host.state())
        return self.run(self.serve(script, change_stress))

    async def serve(self, script: Script | None = None, change_stress: bool = False) -> bool:
        """Do what `start` does, from work that runs outside."""
        self.host.boot()
        self.alive = True
        daemon = self.host.clock.loop.create_task(self._daemon(script, change_stress))
        await asyncio.wait([daemon])
        killed = not self.alive
        self.kill()
        while tasks := self._daemons_tasks():
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        error = None if killed and daemon.cancelled() else daemon.exception()
        if error and not killed:
            raise error
        return not killed

    def kill(self, after_steps: int = 0) -> None:
        """Kill the daemon now, or so many steps on: writes to an instrument, and starts and ends of commits."""
        self._fuse = after_steps or None
        if after_steps or not self.alive:
            return
        self.alive, self.engine = False, None
        self.host.halt()
        self.host.clock.loop.set_exception_handler(_ignore)
        self.folder.control.unlink(missing_ok=True)
        for task in self._daemons_tasks():
            task.cancel()

    def step(self) -> None:
        if self._fuse is not None:
            self._fuse -= 1
            if self._fuse < 0:
                self.kill()

    def duty(self) -> Duty:
        """Return the duty of a guard whose daemon has just gone."""
        supplies = {}
        for name in self.plan.supplies:
            sleep = partial(self._guard_waits, bus_of(self.plan.connection(name)))
            supplies[name] = (self.plan.instruments[name].driver, self.host.connection(name, sleep))
        return Duty(supplies, self._claim)

    def try_once(self, duty: Duty) -> float:
        """Do one round of a guard's duty, and return how long that would have taken."""
        self._waited_s.clear()
        duty.try_once()
        with mock.patch("time.time", self.host.clock.wall):
            note_first_off(self.folder, duty.confirmed)
            if not duty.supplies and duty.confirmed_all:
                report_off(self.folder)
        return max(self._waited_s.values(), default=0.0)

    def guard(self) -> bool:
        """Let a new guard try once, and say whether it confirmed every supply off."""
        duty = self.duty()
        self.try_once(duty)
        return not duty.supplies

    def _take_up(self, change_stress: bool) -> tuple[Stored | None, list[Change]]:
        if not self.folder.database.exists():
            return None, []
        with Writer(self.folder.database, durable=False) as writer:
            stored = Stored.read(writer, self.folder)
        return stored, allowed_changes(stored, self.plan, change_stress) if stored else []

    async def _daemon(self, script: Script | None, change_stress: bool) -> None:
        startup = Startup(self.plan, self.folder, self.host, *self._take_up(change_stress))
        async with contextlib.AsyncExitStack() as stack:
            engine = await startup.open(stack)
            await asyncio.sleep(0)  # one that was killed in its last step gets no further
            self.engine = engine
            self.folder.control.touch()
            beside = asyncio.ensure_future(script(engine) if script else asyncio.sleep(0))
            beside.add_done_callback(
                lambda _: beside.cancelled() or (beside.exception() and engine.interrupt("test"))
            )
            try:
                await startup.conduct(engine)
            finally:
                self.engine = None
                if beside.done() and self.alive:
                    beside.result()

    def _daemons_tasks(self) -> set[asyncio.Task[Any]]:
        return asyncio.all_tasks(self.host.clock.loop) - self._outsiders

    def _claim(self, connection: Connection) -> contextlib.AbstractContextManager[Holder | None]:
        return contextlib.nullcontext(Holder(0, self.folder) if self.alive else None)

    def _guard_waits(self, bus: str, seconds: float) -> None:
        self._waited_s[bus] += seconds
