"""A plan's drivers with their workers: the roll call at a start, and the switching off at an end."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from drivers import Connection, bus_of, create
from rig.core.errors import RigError
from rig.engine.bench.off import confirm_off
from rig.engine.clock import Clock, Worker, call
from rig.plan.model import Plan

Route = Callable[[str, Worker], Connection]  # how an instrument is reached from its worker


class Instruments:
    """Those on one bus share a worker. Nothing is contacted before the roll call."""

    def __init__(self, plan: Plan, clock: Clock, route: Route | None = None) -> None:
        self._plan = plan
        self.drivers: dict[str, Any] = {}
        self.workers: dict[str, Worker] = {}
        self.identities: dict[str, str] = {}
        self.found_on: list[str] = []
        buses: dict[str, Worker] = {}
        for name in plan.used_instruments:
            connection = plan.connection(name)
            bus = bus_of(connection)
            worker = self.workers[name] = buses[bus] = buses.get(bus) or clock.worker(name)
            self.drivers[name] = create(
                plan.instruments[name].driver, route(name, worker) if route else connection
            )

    @property
    def simulated(self) -> bool:
        """One simulator among real instruments is enough: such data must not pass for real."""
        return any("RIGDSIM" in identity for identity in self.identities.values())

    async def roll_call(self, *, switch_off: bool) -> None:
        """Identify all at once, and list in one error every one that fails."""

        def answer(name: str) -> None:
            driver = self.drivers[name]
            try:
                identity = driver.connect()
            except Exception:
                identity = driver.connect()  # one garbled reply must not keep a test from resuming
            if switch_off and name in self._plan.supplies:
                try:
                    if driver.is_on():
                        self.found_on.append(name)
                finally:
                    confirm_off(driver, connected=True)
            self.identities[name] = identity

        if faults := await self._each(self.drivers, answer, None):
            lines = "".join(f"\n  {name}: {fault}" for name, fault in faults.items())
            raise RigError(
                f"{len(faults)} of {len(self.drivers)} instruments did not answer; nothing was switched on:"
                f"{lines}\nCheck their power, cables and addresses. To try the plan without hardware, "
                "use `rigd start --simulate`, or serve it with `rigd sim` in another terminal."
            )
        self.identities = {name: self.identities[name] for name in self.drivers}

    async def switch_off(self, supplies: Iterable[str], timeout_s: float) -> dict[str, str]:
        """Returns those not confirmed off, with the cause."""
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
        try:
            await asyncio.wait(tasks.values(), timeout=timeout_s)
        finally:
            late = [name for name, task in tasks.items() if task.cancel()]
        causes = {name: "no answer" if name in late else task.exception() for name, task in tasks.items()}
        return {name: str(cause) or repr(cause) for name, cause in causes.items() if cause}
