"""The world around the daemon: the service that restarts it, its guards, its faults, and the command line."""

import asyncio
import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.campaign.history import Command, Ended, History, Start
from benchmarks.campaign.scenario import BLOCKED_STORE, Death, Failure, Scenario
from benchmarks.virtual_rig import VirtualRig
from rig.core.errors import OutputsUnknownError, RigError
from rig.daemon import offline
from rig.daemon.guard import RETRY_S
from rig.daemon.guard_orders import unconfirmed
from rig.engine.operator import Operator
from rig.simulation.clock import VirtualClock
from simulators import Fault

GUARD_WAKES_S = 1.0  # it loads the drivers only once it must act
RESTART_S = 30.0  # the shipped unit's wait after a failure
WRONG_CLOCK_S = 600.0


class Lab:
    """Plays a scenario's faults and deaths on a rig, and keeps the history of what came of them."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario = scenario
        self.rig = VirtualRig(scenario.plan, folder, scenario.seed)
        self.rig.attended = False
        self.history = History(scenario, self.rig)
        self.bench = self.rig.host.bench
        self.guards: list[asyncio.Task[None]] = []
        self.work: list[asyncio.Task[Any]] = []
        self._death: Death | None = None

    def begin(self, work: Any) -> asyncio.Task[Any]:
        self.work.append(self.rig.outside(work))
        return self.work[-1]

    @property
    def finished(self) -> bool:
        return '"finished":true' in self.rig.stored_state.get("books", "")

    async def keep_running(self) -> None:
        """Start the daemon again and again, as a service manager does, until the run has finished."""
        for fault in self.scenario.faults:
            self.begin(self._suffer(fault))
        for failure in self.scenario.failures:
            self.begin(self._fail(failure))
        for death in self.scenario.deaths:
            self.begin(self.die(death))
        while not self.finished:
            await asyncio.sleep(await self._one_start())
        await asyncio.gather(*self.guards, return_exceptions=True)

    async def die(self, death: Death) -> None:
        """End the daemon at the death's time, if there is one then or within a second."""
        await self._until(death.at_s + 1e-3)
        if self._death or not self.rig.alive:
            return
        if death.how != "sigterm":
            self._death = death
            self.rig.kill(death.steps)
        elif self.rig.engine:
            self._death = death
            self.rig.engine.interrupt("SIGTERM")

    async def give(self, verb: str, **arguments: Any) -> Command:
        """Give a command as the command line would, and enter it with its outcome."""
        history, rig = self.history, self.rig
        while rig.alive and not rig.engine:
            await asyncio.sleep(0.25)
        history.look()
        command = Command(verb, arguments, rig.now())
        history.entries.append(command)
        try:
            command.answer = await (self._make_safe() if verb == "safe" else self._obey(verb, arguments))
        except RigError as error:
            command.error = error
        except Exception as error:
            command.error = error
            history.errors.append(f"{verb} {arguments} raised {error!r}")
        command.ended_s = rig.now()
        history.entries.append(Ended(command, history.truth()))
        history.look()
        return command

    async def _obey(self, verb: str, arguments: dict[str, Any]) -> Any:
        if self.rig.engine is None:
            return self._obey_without_daemon(verb, arguments)
        obeying = asyncio.ensure_future(Operator(self.rig.engine).obey(verb, arguments))
        await asyncio.wait([obeying])
        if obeying.cancelled():
            return None
        return obeying.result() if self.rig.alive or obeying.exception() else None

    def _obey_without_daemon(self, verb: str, arguments: dict[str, Any]) -> Any:
        rig = self.rig
        if verb in ("resume", "bridge") or not rig.stored_state or not self._powered():
            raise RigError("no daemon is running")
        with mock.patch.object(offline, "RealClock", return_value=VirtualClock(rig.host.clock.wall())):
            answer = offline.enter(rig.folder, verb, arguments)
        self.history.entered_without_daemon()
        if verb == "stop":
            rig.stored_state["books"] = '"finished":true'
        return f"{answer} {self._see_off()}" if verb in ("pause", "stop") else answer

    async def _make_safe(self) -> Any:
        if not self._powered():
            raise RigError("the computer is off")
        if self.rig.engine:
            return await self._obey("pause", {"by": "`rigd safe`"})
        self.rig.folder.stay_off.touch()
        return self._see_off()

    def _see_off(self) -> str:
        if not self.rig.guard():
            self._guard_if_unconfirmed()
            raise OutputsUnknownError("the run is halted, but not confirmed off")
        return "Every supply is confirmed off."

    def _powered(self) -> bool:
        last = self.history.starts[-1]
        return self.rig.alive or self.rig.now() >= last.ended_s + last.unpowered_s

    async def _one_start(self) -> float:
        """Run one daemon, see to what follows its end, and return how long the next start is to wait."""
        rig, start = self.rig, Start(self.rig.now())
        self.history.starts.append(start)
        try:
            start.how = "ended" if await rig.serve() else "kill"
        except RigError as error:
            start.how = "unconfirmed" if isinstance(error, OutputsUnknownError) else "failed"
            if "a fault in rigd" in str(error):
                self.history.errors.append(str(error))
        start.ended_s, death, self._death = rig.now(), self._death, None
        self.history.truth()
        if start.how == "kill" and death:
            start.how = death.how
        if start.how in ("mains_cut", "host_cut") and death:
            self._cut_power(start, death.gap_s)
        elif start.how in ("ended", "failed"):
            self._guard_if_unconfirmed()
        else:
            hung_s = rig.plan.interlocks.hang_after_s if start.how == "hang" else 0.0
            self.guards.append(self.begin(self._guard(hung_s + GUARD_WAKES_S)))
            await asyncio.sleep(hung_s)
        return death.gap_s if death else RESTART_S

    def _cut_power(self, start: Start, gap_s: float) -> None:
        start.unpowered_s = gap_s
        for guard in self.guards:
            guard.cancel()
        if start.how == "mains_cut":
            self._inject(Fault("power_cut", 0.0, duration_s=gap_s * 1.1))  # some instruments wake last

    def _guard_if_unconfirmed(self) -> None:
        with contextlib.suppress(RigError):
            if unconfirmed(self.rig.folder):
                self.guards.append(self.begin(self._guard(GUARD_WAKES_S)))

    async def _guard(self, delay_s: float) -> None:
        duty = self.rig.duty()
        await asyncio.sleep(delay_s)
        while duty.supplies:
            took_s = self.rig.try_once(duty)
            self.history.truth()
            await asyncio.sleep(took_s + RETRY_S)

    async def _suffer(self, fault: Fault) -> None:
        await self._until(fault.at_s)
        self._inject(fault)
        if fault.kind == "clock_step" and (fault.value or 0) > 86400:
            await asyncio.sleep(WRONG_CLOCK_S)
            self._inject(replace(fault, value=-(fault.value or 0)))

    async def _fail(self, failure: Failure) -> None:
        supply = self.bench.truth()["devices"][failure.fault.target]["supply"]
        while True:
            books = self.history.truth()["strings"][supply]
            left_s = failure.exposure_s - 3600 * books["exposure_h"]
            if left_s <= 0:
                break
            await asyncio.sleep(max(left_s, 5.0))
        if failure.companion:
            self._inject(failure.companion)
        await asyncio.sleep(failure.lead_s)
        self._inject(failure.fault)
        if failure.death:
            await self.die(replace(failure.death, at_s=self.rig.now() + failure.death.at_s))

    def _inject(self, fault: Fault) -> None:
        host, fault = self.rig.host, replace(fault, at_s=self.rig.now())
        ends_s = fault.at_s + (fault.duration_s or 0.0)
        self.history.faults.append(fault)
        if fault.kind == "clock_step":
            host.clock.epoch += fault.value or 0.0
            self.history.clock_was_stepped()
        elif fault.kind == "store_outage":
            host.store_out_until = max(host.store_out_until, ends_s)
        elif fault.kind == BLOCKED_STORE:
            host.store_blocked_until = max(host.store_blocked_until, ends_s)
        else:
            self.bench.inject(fault)
            self.history.truth()

    async def _until(self, at_s: float) -> None:
        await asyncio.sleep(at_s - self.rig.now())
