"""The daemon's hold on one instrument: calls go to its worker, and any error reopens and sets it up again."""

import asyncio
import logging
import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from drivers import Chamber, InstrumentError, Meter, Supply
from rig.engine.clock import Worker, outcome_of
from rig.engine.state.run_state import RunState

log = logging.getLogger(__name__)
D = TypeVar("D", Supply, Meter, Chamber)
T = TypeVar("T")

_FAILURES_TO_LOSE = 3
_LONGEST_WAIT_S = 15.0
_TELL_EVERY_S = 3600.0
_DROPS_APART_S = 3600.0


def _nothing(*_: object) -> None:
    """The default of a hook."""


class InstrumentConnection(Generic[D]):
    """It starts down: its owner sets the hooks and calls `open`."""

    def __init__(self, name: str, driver: D, worker: Worker, run: RunState) -> None:
        self.name = name
        self.driver: D = driver
        self._worker, self._run = worker, run
        self.set_up: Callable[[], Any] = _nothing  # on the worker, after each connect
        self.on_up: Callable[[Any], None] = _nothing  # gets the result of `set_up`
        self.on_down: Callable[[], None] = _nothing
        self.consequence = ""  # of losing it, for the alert
        self.up = False
        self.pending = 0
        self.keep_alive_s: float | None = None  # set once something on the way is seen to drop idle links
        self._used_at = self._dropped_at = -math.inf
        self._failures = 0
        self._lost_at: float | None = None
        self._told_at = -math.inf
        self._untold = 0
        self._retry: asyncio.TimerHandle | None = None
        self._closed = False

    def open(self) -> None:
        """Over the link that the roll call left open."""
        self._attempt(self.set_up, _nothing)

    def send(
        self,
        job: Callable[[], T],
        done: Callable[[T], None] = _nothing,
        failed: Callable[[], None] = _nothing,
        *,
        twice: bool = False,
        edge: bool = False,
    ) -> None:
        """Exactly one of `done` and `failed` is called. `twice` tries again after one quick reopening.

        An `edge` that cannot block is made here and now: to wake a hundred threads takes too long.
        """
        if not self.up:
            failed()
            return

        def finished(result: T, error: Exception | None) -> None:
            self.pending -= 1
            if error is None:
                self._used_at = self._run.clock.now()
                if self._failures and self.up:
                    self._back()
                done(result)
            else:
                self._fail(error, (lambda: self.send(job, done, failed)) if twice else failed)

        self.pending += 1
        if edge and self.pending == 1 and getattr(self.driver, "switches_at_once", False):
            finished(*outcome_of(job))
        else:
            self._worker.submit(job, finished)

    def hurry(self) -> None:
        """Do not wait out the back-off."""
        if self._retry is not None:
            self._retry.cancel()
            self._reopen()

    def close(self) -> None:
        self.up, self._closed = False, True
        if self._retry is not None:
            self._retry.cancel()

    def _fail(self, error: Exception, then: Callable[[], None]) -> None:
        if not self.up:
            then()
            return
        self.up = False
        self._count(error)
        self._tell(error)
        if isinstance(error.__cause__, ConnectionError):
            self._mind_drop()
        self.on_down()
        self._reopen(then)

    def _mind_drop(self) -> None:
        now = self._run.clock.now()
        if now - self._dropped_at < _DROPS_APART_S:
            self.keep_alive_s = max(1.0, min(now - self._used_at, self.keep_alive_s or math.inf) / 3)
        self._dropped_at = now

    def _reopen(self, then: Callable[[], None] = _nothing) -> None:
        def job() -> object:
            self.driver.connect()
            return self.set_up()

        self._attempt(job, then)

    def _attempt(self, job: Callable[[], object], then: Callable[[], None]) -> None:
        was_away, self._retry = self._retry is not None, None

        def finished(result: object, error: Exception | None) -> None:
            self.pending -= 1
            if self._closed:
                return
            if error is None:
                self.up, self._used_at = True, self._run.clock.now()
                if was_away:  # else it is back only once it has done some work
                    self._back()
                self.on_up(result)
            else:
                self._count(error)
                wait_s = min(_LONGEST_WAIT_S, 2.0 ** min(self._failures - 2, 10))
                self._retry = self._run.clock.loop.call_later(wait_s, self._reopen)
            then()

        self.pending += 1
        self._worker.submit(job, finished)

    def _count(self, error: Exception) -> None:
        self._failures += 1
        if self._failures == 1 and not isinstance(error, InstrumentError):
            log.debug("%s's driver raised", self.name, exc_info=error)
        if self._failures == _FAILURES_TO_LOSE:
            self._lost_at = self._run.clock.now()
            message = f"{self.name} is lost ({error}). {self.consequence}"
            self._run.problems[self.name] = message
            self._run.event("instrument_lost", "alert", message, source=self.name)

    def _tell(self, error: Exception) -> None:
        """An error that repeats is entered once an hour, with its count."""
        self._untold += 1
        now = self._run.clock.now()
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
            away_s, self._lost_at = self._run.clock.now() - self._lost_at, None
            del self._run.problems[self.name]
            message = f"{self.name} answers again, after {away_s:.0f} s."
            self._run.event(
                "instrument_back", "info", message, source=self.name, detail={"duration_s": away_s}
            )
