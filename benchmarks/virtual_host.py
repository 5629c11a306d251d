"""The computer of a `VirtualRig`: its clock, ports and disk, each of which stops dead when the daemon is killed."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drivers import Connection
from rig.core.folder import RunFolder
from rig.daemon.off_report import reported_off
from rig.engine.clock import STORE_WORKER, Finished, Outcome, Worker
from rig.engine.engine import Engine
from rig.simulation.clock import VirtualClock
from rig.simulation.host import SimulatedHost
from rig.store.records import Record, Scan
from rig.store.writer import StoreError, Writer

if TYPE_CHECKING:
    from benchmarks.virtual_rig import VirtualRig


class VirtualHost(SimulatedHost):
    """A simulated host whose bench and time outlast its daemons."""

    def __init__(self, rig: "VirtualRig", **options: Any) -> None:
        super().__init__(rig.plan, rig.folder, every_wait=True, **options)
        self.plan, self._rig = rig.plan, rig
        self.route = self._watched_route
        self.store_blocked_until = 0.0
        self.ports: set[_Port] = set()
        self.clock.loop.set_speed = lambda speed: None  # a pause waits for a script, not for a person

    def boot(self) -> None:
        """Give the next daemon a clock of its own, so that the last one's stays halted."""
        self.clock, self.gather_s = _Clock(self), self._rig.gather_s

    def halt(self) -> None:
        """Let nothing more of the present daemon reach an instrument or the disk."""
        self.clock.halted = True
        for port in list(self.ports):
            port.close()

    def writer(self, database: Path) -> Writer:
        return _Writer(database, self._rig)

    def guarded_at(self, folder: RunFolder) -> float | None:
        return reported_off(folder)

    def attend(self, engine: Engine) -> Callable[[], None]:
        return super().attend(engine) if self._rig.attended else lambda: None

    def connection(self, name: str, sleep: Callable[[float], None]) -> Connection:
        """Return the way to an instrument for a process other than the daemon."""
        return dataclasses.replace(
            self.plan.connection(name), open_transport=lambda: self.bench.connect(name, sleep), sleep=sleep
        )

    def _watched_route(self, name: str, worker: Worker) -> Connection:
        clock = self.clock

        def open_port() -> Any:
            if clock.halted:
                raise OSError("the daemon is dead")
            return _Port(self.bench.connect(name, worker.sleep, one_thread=True), name, self._rig)

        return dataclasses.replace(self._route(name, worker), open_transport=open_port)


class _Clock(VirtualClock):
    """One daemon's clock, on the loop that all of them share."""

    def __init__(self, host: VirtualHost) -> None:
        self.loop, self.now, self.epoch, self.halted = (
            host.clock.loop,
            host.clock.now,
            host.clock.epoch,
            False,
        )
        self._host, self._has_store = host, False

    def worker(self, name: str, watched: bool = True) -> Any:
        worker = super().worker(name, watched=watched)
        if name != STORE_WORKER or self._has_store:  # the first of that name is the one that commits
            return worker
        self._has_store = True
        return _BlockingWorker(worker, self._host)


class _BlockingWorker:
    """Holds each job back, without an error, for as long as the host's store is blocked."""

    def __init__(self, worker: Worker, host: VirtualHost) -> None:
        self._worker, self._host = worker, host
        self.sleep, self.close = worker.sleep, worker.close

    def submit(self, job: Callable[[], object], finished: Finished) -> Outcome | None:
        if (left_s := self._host.store_blocked_until - self._host.clock.now()) > 0:
            self._worker.submit(lambda: self.sleep(left_s), lambda *_: None)
        return self._worker.submit(job, finished)


class _Port:
    """A daemon's link to an instrument. The daemon may be killed before any write."""

    def __init__(self, port: Any, name: str, rig: "VirtualRig") -> None:
        self._port, self._name, self._rig, self._host, self._clock = port, name, rig, rig.host, rig.host.clock
        self.read, self.sleep = port.read, port.sleep
        self._host.ports.add(self)
        rig.on_open(name)

    def write(self, data: bytes) -> None:
        self._before(data)
        self._port.write(data)
        self._rig.on_written(self._name, data)

    def exchange(self, data: bytes, timeout_s: float) -> bytes:
        self._before(data)
        reply: bytes = self._port.exchange(data, timeout_s)
        self._rig.on_written(self._name, data)
        return reply

    def _before(self, data: bytes) -> None:
        if not self._clock.halted:
            self._rig.step()
        if self._clock.halted:
            raise OSError("the daemon is dead")
        self._rig.on_write(self._name, data)

    def close(self) -> None:
        self._host.ports.discard(self)
        self._port.close()


class _Writer(Writer):
    """A daemon's store. The daemon may be killed just before a commit, or just after."""

    def __init__(self, database: Path, rig: "VirtualRig") -> None:
        super().__init__(database, durable=False)
        self._rig, self._clock = rig, rig.host.clock

    def commit(self, records: Sequence[Record], state: Mapping[str, str]) -> None:
        rig = self._rig
        rig.step()
        if self._clock.halted or rig.now() < rig.host.store_out_until:
            raise StoreError("a simulated outage of the store")
        super().commit(records, state)
        rig.stored_state |= state
        for scan in records:
            if isinstance(scan, Scan) and rig.committed.setdefault(scan.number, scan) != scan:
                raise AssertionError(f"scan {scan.number} was committed twice, with different readings")
        rig.on_commit(records, state)
        rig.step()
