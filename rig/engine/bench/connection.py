"""The engine's hold on one instrument, whatever its role: any error reopens it and sets it up again."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from drivers import InstrumentError
from rig.core.backoff import Backoff
from rig.engine.bench.bus import Bus, Work
from rig.engine.bench.instruments import is_simulator
from rig.engine.clock import Alarm, Outcome, outcome_of
from rig.engine.state.run_state import RunState

log = logging.getLogger(__name__)
D = TypeVar("D")
T = TypeVar("T")

_FAILURES_TO_LOSE = 3
_TELL_EVERY_S = 3600.0
_DROPS_APART_S = 3600.0
_LONGEST_IDLE_S = 15.0  # each wrong guess at a gateway's limit costs an ON phase, and a query costs nothing


class DownError(Exception):
    """A call got no usable answer. The connection has entered the cause, and is already trying to reopen."""


UNLESS_DOWN = contextlib.suppress(DownError)  # for steps that are simply left out then


def _nothing(*_: object) -> None:
    """Do nothing, as the default of a hook."""


class InstrumentConnection(Generic[D]):
    """Carries calls to one instrument, and keeps it open, identified and configured.

    The task that owns the instrument sets the hooks before the engine starts `keep_open`.
    """

    def __init__(self, name: str, driver: D, bus: Bus, run: RunState) -> None:
        self.name, self.driver, self.bus, self._run = name, driver, bus, run
        self.connect: Callable[[], str] = lambda: driver.connect()  # type: ignore[attr-defined]
        self.set_up: Callable[[], Any] = _nothing  # runs on the worker, after each connect
        self.on_up: Callable[[Any], None] = _nothing  # gets the result of `set_up`
        self.on_down: Callable[[], None] = _nothing
        self.keep_alive: Callable[[], object] | None = None  # a harmless query, if reopening does harm
        self.consequence = ""  # of losing it, for the alert
        self.up = False
        self.tried = asyncio.Event()  # set once the first attempt since it went down is over
        self._now = run.clock.now
        self._alarm, self._backoff = Alarm(run.clock.loop), Backoff(1.0, 15.0)
        self._failures = self._untold = 0
        self._lost_at: float | None = None
        self._keep_alive_s = math.inf  # until something on the way is seen to drop idle links
        self._used_at = self._dropped_at = self._told_at = self._scan_failed_at = -math.inf

    async def call(self, job: Callable[[], T], work: Work = "other", group: str | None = None) -> T:
        """Run a job on the instrument's worker, or raise `DownError`. `group` is the one it is timed for.

        An edge that cannot block is sent here and now, since waking a hundred threads takes too long.
        """
        bus = self.bus
        if not self.up:
            raise DownError(f"{self.name} does not answer")
        if work == "edge" and not bus.busy and getattr(self.driver, "switches_at_once", False):
            result, error = outcome_of(job)
        else:
            if bus.busy or bus.shared:
                await bus.wait_for_turn(self.name, work, group)
                if not self.up:
                    bus.pass_on()
                    raise DownError(f"{self.name} does not answer")
            result, error = bus.start(job, self.name, work) or await bus.outcome()
        if error is not None:
            self._scan_failed_at = self._now() if work == "scan" else self._scan_failed_at
            self._fail(error)
            await self.tried.wait()
            raise DownError(f"{self.name}: {error}")
        self._used_at = self._now()
        if self._failures and self._proves_it_sound(work):
            self._back()
        return result  # type: ignore[no-any-return]

    async def call_twice(self, job: Callable[[], T], work: Work = "other", group: str | None = None) -> T:
        """Call, and call again if the first try fails and the link reopens at once."""
        try:
            return await self.call(job, work, group)
        except DownError:
            if not self.up:
                raise
        return await self.call(job, work, group)

    def hurry(self) -> None:
        """Try to reopen now, without waiting out the back-off."""
        if not self.up:
            self._alarm.wake()

    async def keep_open(self, absent: str | None) -> None:
        """Set the instrument up, and do so again after each error. `absent` is why it missed the roll call."""
        if absent:
            self._lose(absent)
            self.tried.set()
        job = self._reopen if absent else self.set_up
        try:
            while True:
                await self._open(job)
                await self._stay_up()
                job = self._reopen
        finally:
            self.up = False
            self.tried.set()

    async def _open(self, job: Callable[[], object]) -> None:
        while True:
            result, error = await self._in_turn(job, "open")
            if error is None:
                break
            self._count(error)
            self.tried.set()
            await self._alarm.sleep_until(self._now() + self._backoff.fail())
            job = self._reopen
        self.up, self._used_at = True, self._now()
        if self.tried.is_set():  # after a quick reopening it is back only once it has done some work
            self._back()
        self._backoff.reset()
        self.on_up(result)
        self.tried.set()

    async def _stay_up(self) -> None:
        while self.up:
            due = self._used_at + self._keep_alive_s
            if self.keep_alive is None or self._now() < due - 1e-3:
                await self._alarm.sleep_until(due)
                continue
            _, error = await self._in_turn(self.keep_alive, "confirm")
            self._used_at = self._now()
            if error is not None:
                self._fail(error)

    async def _in_turn(self, job: Callable[[], object], work: Work) -> Outcome:
        await self.bus.wait_for_turn(self.name, work, None)
        return self.bus.start(job, self.name, work) or await self.bus.outcome()

    def _proves_it_sound(self, work: Work) -> bool:
        """An edge has no reply, and a meter that was lost over its scans may well read its probes."""
        if self._lost_at is not None and self._now() - self._scan_failed_at < _TELL_EVERY_S:
            return work == "scan"
        return work != "edge"

    def _reopen(self) -> object:
        identity = self.connect()
        if is_simulator(identity) and not self._run.simulated:
            raise InstrumentError("it is a simulator, and this run is real")
        return self.set_up()

    def _fail(self, error: Exception) -> None:
        if not self.up:
            return
        self.up = False
        self.tried.clear()
        self.bus.expected.pop(self.name, None)
        self._count(error)
        self._tell(error)
        if isinstance(error.__cause__, ConnectionError) and self.keep_alive:
            self._mind_drop()
        self.on_down()
        self._alarm.wake()

    def _mind_drop(self) -> None:
        now = self._now()
        if now - self._dropped_at < _DROPS_APART_S:
            self._keep_alive_s = max(1.0, min(now - self._used_at, self._keep_alive_s, _LONGEST_IDLE_S) / 3)
        self._dropped_at = now

    def _count(self, error: Exception) -> None:
        self._failures += 1
        if self._failures == 1 and not isinstance(error, InstrumentError):
            log.debug("%s's driver raised", self.name, exc_info=error)
        if self._failures >= _FAILURES_TO_LOSE and self._lost_at is None:
            self._lose(str(error))

    def _lose(self, cause: str) -> None:
        self._lost_at = self._now()
        message = f"{self.name} is lost ({cause}). {self.consequence}"
        self._run.lost.add(self.name)
        self._run.problems[self.name] = message
        self._run.event("instrument_lost", "alert", message, source=self.name)

    def _tell(self, error: Exception) -> None:
        """Enter an error. One that repeats is entered once an hour, with its count."""
        self._untold += 1
        now = self._now()
        if now - self._told_at >= _TELL_EVERY_S:
            repeats = f" ({self._untold} errors since the last entry)" if self._untold > 1 else ""
            message = f"{self.name}: {error}; reopening the link{repeats}."
            self._run.event(
                "instrument_error", "warning", message, source=self.name, detail={"count": self._untold}
            )
            self._told_at, self._untold = now, 0

    def _back(self) -> None:
        self._failures = 0
        if self._lost_at is not None:
            away_s, self._lost_at = self._now() - self._lost_at, None
            self._run.lost.discard(self.name)
            self._run.problems.pop(self.name, None)
            message = f"{self.name} answers again, after {away_s:.0f} s."
            self._run.event(
                "instrument_back", "info", message, source=self.name, detail={"duration_s": away_s}
            )
