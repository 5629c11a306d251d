"""The host of `--simulate`: a virtual clock, and a bench in the same process that is stored with the run."""

import dataclasses
import json
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from drivers import Connection, bus_of
from rig.core.errors import InputError
from rig.core.folder import RunFolder, write_whole
from rig.daemon.choose_folder import SIMULATION_KEY
from rig.daemon.host import Host
from rig.engine.clock import Worker
from rig.engine.engine import Engine
from rig.plan.faults import HOST_FAULTS
from rig.plan.model import Plan
from rig.simulation.attendant import Attendant
from rig.simulation.bench import DEFAULT_SEED, build_bench
from rig.simulation.clock import InlineWorker, VirtualClock
from rig.store.records import Record
from rig.store.writer import StoreError, Writer
from simulators import Fault

_COMMITS_APART_S = 0.25  # of real time, where the speed is given
_FULL_SPEED_GATHER_S = 24 * 3600.0
_FAST = 1000.0
_AHEAD_S = 0.4  # less than the margin that the engine leaves between any exchange and the next edge
_ROOMY_PHASE_S = 10.0


class SimulatedHost(Host):
    """The host of a rehearsal, whose instruments are simulated in the process and whose time is virtual.

    `saved` is the state that an earlier start stored. Its seed and its faults go on.

    At full speed the engine hears a brief reply without sleeping through it, wherever that cannot make an
    edge late or spoil a reading. `every_wait` turns that off, for tests of what happens in the middle of an exchange.
    """

    clock: VirtualClock
    guarded = False  # the bench dies with the process

    def __init__(
        self,
        plan: Plan,
        folder: RunFolder,
        *,
        speed: float | None = None,
        seed: int | None = None,
        faults: Sequence[Fault] = (),
        saved: str | None = None,
        epoch: float | None = None,
        every_wait: bool = False,
    ) -> None:
        self._plan, self._folder, self._speed = plan, folder, speed
        self.full_speed = speed is None or speed > _FAST
        self.gather_s = min(_FULL_SPEED_GATHER_S, max(Host.gather_s, (speed or 1e9) * _COMMITS_APART_S))
        self.route = self._route
        self._heard_early = _with_time_to_spare(plan) if self.full_speed and not every_wait else set()
        self.store_out_until = 0.0
        before = json.loads(saved) if saved else None
        if before is None:
            self.clock = VirtualClock(time.time() if epoch is None else epoch, speed=speed)
            self._faults = list(faults)
            self.bench = build_bench(plan, self.clock.now, DEFAULT_SEED if seed is None else seed, faults)
            return
        self._faults = [Fault(**fault) for fault in before["faults"]]
        if seed not in (None, before["seed"]) or (faults and list(faults) != self._faults):
            raise InputError(
                f"the run in {folder.path} keeps the seed ({before['seed']}) and its faults; "
                "leave those flags out, or choose another --dir"
            )
        self.clock = VirtualClock(before["epoch"], before["time_s"], speed)
        self.bench = build_bench(plan, self.clock.now, before["seed"], ())
        try:
            self.bench.restore(before["bench"])
        except ValueError as error:
            raise InputError(f"the simulation cannot be resumed: {error}") from None

    def claim(self, plan: Plan, folder: RunFolder | None, stack: ExitStack) -> None:
        """Lock nothing, since no address of the plan is used."""

    def commissioning(self, plan: Plan, simulated: bool) -> None:
        """Check nothing, since a rehearsal's bench exists only in this process."""

    def note_run(self, plan: Plan, folder: RunFolder) -> None:
        """Note nothing, since no real instrument belongs to a rehearsal."""

    def note_commit(self, run_id: str, committed: object) -> None:
        """Note nothing, since a rehearsal's bench is kept in its folder and a backup puts both back."""

    def stay_off_marks(self, plan: Plan) -> list[Path]:
        return []

    def writer(self, database: Path) -> Writer:
        return _BenchWriter(database, self)

    def guarded_at(self, folder: RunFolder) -> float | None:
        return None

    def attend(self, engine: Engine) -> Callable[[], None]:
        loop = self.clock.loop
        attendant = engine.bench.start(
            Attendant(engine, self.bench, loop, self._speed).work(), "the attendant"
        )
        timers = [
            loop.call_at(fault.at_s, self._suffer, fault, engine)
            for fault in self._faults
            if fault.kind in HOST_FAULTS and fault.at_s >= loop.time()
        ]

        def leave() -> None:
            attendant.cancel()
            for timer in timers:
                timer.cancel()
            write_whole(self._folder.truth, json.dumps(self.bench.truth(), indent=1))

        return leave

    def state(self) -> str:
        return json.dumps(
            {
                "seed": self.bench.seed,
                "epoch": self.clock.epoch,
                "time_s": self.clock.now(),
                "faults": [dataclasses.asdict(fault) for fault in self._faults],
                "bench": self.bench.state(),
            }
        )

    def _route(self, name: str, worker: Worker) -> Connection:
        if name in self._heard_early and isinstance(worker, InlineWorker):
            worker.ahead_s = _AHEAD_S
        return dataclasses.replace(
            self._plan.connection(name),
            open_transport=lambda: self.bench.connect(name, worker.sleep, one_thread=True),
            sleep=worker.sleep,
        )

    def _suffer(self, fault: Fault, engine: Engine) -> None:
        if fault.kind == "clock_step":
            self.clock.epoch += fault.value or 0.0
        else:
            self.store_out_until = max(self.store_out_until, self.clock.now() + (fault.duration_s or 0.0))
            engine.run.journal.hurry()  # at full speed no commit might fall within it


def _with_time_to_spare(plan: Plan) -> set[str]:
    """Return the instruments that have a bus to themselves, if no phase of the plan is short."""
    cycles = [group.cycle for group in plan.groups.values() if group.cycle]
    if min([plan.scan.every_s, *(min(cycle.on_s, cycle.off_s) for cycle in cycles)]) < _ROOMY_PHASE_S:
        return set()
    buses = {name: bus_of(plan.connection(name)) for name in plan.roles}
    sharing = Counter(buses.values())
    return {
        name
        for name, role in plan.roles.items()
        if role in ("supply", "meter", "chamber") and sharing[buses[name]] == 1
    }


class _BenchWriter(Writer):
    """Stores the bench in the same transaction as the run, so that the two resume from the same instant."""

    def __init__(self, database: Path, host: SimulatedHost) -> None:
        super().__init__(database)
        self._host = host

    def commit(self, records: Sequence[Record], state: Mapping[str, str]) -> None:
        if self._host.clock.now() < self._host.store_out_until:
            raise StoreError("a simulated outage of the store")
        super().commit(records, {**state, SIMULATION_KEY: self._host.state()})
