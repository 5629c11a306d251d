"""The daemon's own session on the virtual clock, with a hand on the power switch. The tests use it too."""

import asyncio
import contextlib
import dataclasses
from collections.abc import Awaitable, Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from drivers import Connection, InstrumentError, create
from rig.core.folder import RunFolder
from rig.daemon.host import Host
from rig.daemon.startup import Startup
from rig.engine.bench.off import confirm_off
from rig.engine.clock import Worker
from rig.engine.engine import Engine
from rig.engine.opening import Stored, allowed_changes
from rig.plan.model import Plan
from rig.simulation.host import SimulatedHost
from rig.store.records import Record, Scan
from rig.store.writer import StoreError, Writer
from simulators import Fault

EPOCH = 1_767_268_800.0  # noon on 1 January 2026, UTC


class Killed(SystemExit):
    """Like `kill -9`: nothing in the daemon may catch it."""


class VirtualRig:
    """One bench and one run folder, through any number of starts."""

    gather_s = Host.gather_s  # commits as on a real bench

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
        self.guarded_at: float | None = None
        self.on_write: Callable[[str, bytes], None] = lambda name, data: None
        self._fuse: int | None = None
        self.host = _Host(self, seed=seed, faults=faults, epoch=epoch)

    def now(self) -> float:
        return self.host.clock.now()

    def truth(self) -> dict[str, Any]:
        return self.host.bench.truth()

    def kill(self, after_steps: int = 0) -> None:
        """Now, or so many steps on. A step is a write to an instrument, or the start or the end of a commit."""
        self._fuse = after_steps
        if not after_steps:
            self.step()

    def step(self) -> None:
        if self._fuse is not None:
            self._fuse -= 1
            if self._fuse < 0:
                self._fuse, self.host.clock.halted = None, True
                raise Killed

    def start(
        self, script: Callable[[Engine], Awaitable[None]] | None = None, change_stress: bool = False
    ) -> bool:
        """Run a session with `script` beside it, until the session ends. False if it was killed."""
        with Writer(self.folder.database, durable=False) as writer:
            stored = Stored.read(writer, self.folder)
        changes = allowed_changes(stored, self.plan, change_stress) if stored else []
        self.host = host = _Host(self, saved=self.host.state())
        session, loop = Startup(self.plan, self.folder, host, stored, changes), host.clock.loop

        async def serve() -> None:
            async with contextlib.AsyncExitStack() as stack:
                rig = await session.open(stack)
                beside = asyncio.ensure_future(script(rig) if script else asyncio.sleep(0))
                beside.add_done_callback(
                    lambda _: beside.cancelled() or (beside.exception() and rig.interrupt("test"))
                )
                try:
                    await session.conduct(rig)
                finally:
                    if beside.done() and not host.clock.halted:
                        beside.result()

        try:
            loop.run_until_complete(serve())
        except Killed:
            return False
        finally:
            self._fuse, host.clock.halted = None, True
            loop.set_exception_handler(lambda *_: None)
            while tasks := asyncio.all_tasks(loop):
                for task in tasks:
                    task.cancel()
                with contextlib.suppress(Killed):
                    loop.run_until_complete(asyncio.wait(tasks))
            loop.close()
            self.host = _Host(self, saved=host.state())
        return True

    def wait(self, seconds: float) -> None:
        """Let time pass with no daemon."""
        self.host = _Host(self, saved=self.host.state(), later_s=seconds)

    def guard(self) -> bool:
        """One round of what the guard does."""
        for name in self.plan.supplies:
            supply: Any = create(self.plan.instruments[name].driver, self.host.plain_route(name))
            with contextlib.closing(supply), contextlib.suppress(InstrumentError):
                confirm_off(supply, connected=False)
        off = not any(string["output_on"] for string in self.truth()["strings"].values())
        self.guarded_at = self.host.clock.wall() if off else None
        return off


class _Host(SimulatedHost):
    def __init__(self, owner: VirtualRig, later_s: float = 0.0, **options: Any) -> None:
        super().__init__(owner.plan, owner.folder, **options)
        self.owner = owner
        self.gather_s = owner.gather_s
        self.route = self._watched_route
        self.clock.loop.select(later_s)
        self.clock.loop.set_speed = lambda speed: None  # a pause waits for a script, not for a person

    def writer(self, database: Path) -> Writer:
        return _Writer(database, self)

    def guarded_at(self, folder: RunFolder) -> float | None:
        return self.owner.guarded_at

    def plain_route(self, name: str) -> Connection:
        return self._route(name, self.clock.worker(name))

    def _watched_route(self, name: str, worker: Worker) -> Connection:
        def open_port() -> Any:
            return _Port(self.bench.connect(name, worker.sleep), name, self.owner)

        return dataclasses.replace(self._route(name, worker), open_transport=open_port)


class _Port:
    def __init__(self, port: Any, name: str, owner: VirtualRig) -> None:
        self._port, self._name, self._owner = port, name, owner
        self.read, self.close = port.read, port.close

    def write(self, data: bytes) -> None:
        self._owner.step()
        self._owner.on_write(self._name, data)
        self._port.write(data)


class _Writer(Writer):
    def __init__(self, database: Path, host: _Host) -> None:
        super().__init__(database, durable=False)
        self._host = host

    def commit(self, records: Sequence[Record], state: Mapping[str, str]) -> None:
        host, owner = self._host, self._host.owner
        owner.step()
        if host.clock.now() < host.store_out_until:
            raise StoreError("a simulated outage of the store")
        super().commit(records, state)
        owner.stored_state |= state
        for scan in records:
            if isinstance(scan, Scan) and owner.committed.setdefault(scan.number, scan) != scan:
                raise AssertionError(f"scan {scan.number} was committed twice, with different readings")
        owner.step()
