"""A plan's drivers with their workers: the roll call at a start, and the switching off at an end."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from drivers import Connection, Meter, bus_of, create
from rig.core.errors import RigError
from rig.engine.bench.off import confirm_off
from rig.engine.clock import Clock, Worker, call
from rig.plan.model import Plan

Route = Callable[[str, Worker], Connection]  # how an instrument is reached from its worker

_OPTICAL_ROLES = ("spectrometer", "positioner")
_OPTICS_ROLL_CALL_S = 30.0


def is_simulator(identity: str) -> bool:
    return "RIGDSIM" in identity


def set_up_meter(meter: Meter, plan: Plan) -> None:
    """Configure the meter for every LED and probe, on the range that the largest part needs."""
    probes = [probe for chamber in plan.chambers.values() for probe in chamber.probes]
    typical_v = max(plan.device_of(group).typical_voltage_v for group in plan.groups)
    meter.configure(plan.channels, probes, typical_v)


class Instruments:
    """The drivers of a plan. Those on one bus share a worker. Nothing is contacted before the roll call."""

    def __init__(self, plan: Plan, clock: Clock, route: Route | None = None) -> None:
        self._plan = plan
        self.drivers: dict[str, Any] = {}
        self.workers: dict[str, Worker] = {}
        self.identities: dict[str, str] = {}
        self.absent: dict[str, str] = {}
        self.found_on: list[str] = []
        self._connections: dict[str, Connection] = {}
        # The stress goes on without the others, so nothing waits for those, even if their drivers hang.
        self.essential = [name for name, role in plan.roles.items() if role not in _OPTICAL_ROLES]
        essential_buses = {bus_of(plan.connection(name)) for name in self.essential}
        buses: dict[str, Worker] = {}
        for name in plan.used_instruments:
            connection = plan.connection(name)
            bus = bus_of(connection)
            worker = buses.get(bus) or clock.worker(name, watched=bus in essential_buses)
            self.workers[name] = buses[bus] = worker
            self._connections[name] = route(name, worker) if route else connection
            self.drivers[name] = create(plan.instruments[name].driver, self._connections[name])

    @property
    def simulated(self) -> bool:
        """Whether any is a simulator. One among real instruments is enough: such data must not pass for real."""
        return any(map(is_simulator, self.identities.values()))

    async def roll_call(self, *, prepare: bool) -> None:
        """Identify all at once, and keep in `absent` why any failed.

        With `prepare`, each supply is also switched off, and the meter takes a trial scan.
        """

        def answer(name: str) -> None:
            driver = self.drivers[name]
            try:
                identity = driver.connect()
            except Exception:
                identity = driver.connect()  # one garbled reply must not count as an absence
            if prepare and name in self._plan.supplies:
                try:
                    if driver.is_on():
                        self.found_on.append(name)
                finally:
                    confirm_off(driver, connected=True)
            if prepare and name == self._plan.scan.meter:
                set_up_meter(driver, self._plan)
                driver.scan(self._plan.channels)
            self.identities[name] = identity

        optics = [name for name in self.drivers if name not in self.essential]
        causes = await asyncio.gather(
            self._each(self.essential, answer, None), self._each(optics, answer, _OPTICS_ROLL_CALL_S)
        )
        self.absent = causes[0] | causes[1]
        self.identities = {name: self.identities[name] for name in self.drivers if name in self.identities}
        for name in self.absent.keys() & self._plan.supplies if prepare else ():
            # It may be on, and may obey though it cannot answer. So each reopening is to begin with OFF.
            self.drivers[name].close()
            connection = replace(self._connections[name], left_on=True)
            self.drivers[name] = create(self._plan.instruments[name].driver, connection)

    def insist_on_all(self) -> None:
        """List in one error every instrument that failed the roll call."""
        if self.absent:
            lines = "".join(f"\n  {name}: {fault}" for name, fault in self.absent.items())
            raise RigError(
                f"{len(self.absent)} of {len(self.drivers)} instruments did not answer; nothing was switched on:"
                f"{lines}\nCheck their power, cables and addresses. To try the plan without hardware, "
                "add --simulate to `rigd start`, or serve the plan with `rigd sim` in another terminal."
            )

    async def switch_off(self, supplies: Iterable[str], timeout_s: float) -> dict[str, str]:
        """Switch supplies off, and return those not confirmed off, with the cause."""
        return await self._each(
            supplies, lambda name: confirm_off(self.drivers[name], connected=True), timeout_s
        )

    async def close(self) -> None:
        await self._each(self.drivers, lambda name: self.drivers[name].close(), 1.0)
        for worker in set(self.workers.values()):
            worker.close()

    async def _each(
        self, names: Iterable[str], job: Callable[[str], object], timeout_s: float | None
    ) -> dict[str, str]:
        tasks: Mapping[str, asyncio.Task[object]] = {
            name: asyncio.create_task(call(self.workers[name], partial(job, name)), name=name)
            for name in names
        }
        if not tasks:
            return {}
        try:
            await asyncio.wait(tasks.values(), timeout=timeout_s)
        finally:
            late = [name for name, task in tasks.items() if task.cancel()]
        causes = {name: "no answer" if name in late else task.exception() for name, task in tasks.items()}
        return {name: str(cause) or repr(cause) for name, cause in causes.items() if cause}
