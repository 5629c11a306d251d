"""The one clock of a run, and the workers on which its blocking calls spend their time."""

import asyncio
import contextlib
import math
import os
import queue
import selectors
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from rig.engine.calculator import Calculator

T = TypeVar("T")
Outcome = tuple[Any, Exception | None]  # a job's result and its error
Finished = Callable[[Any, Exception | None], None]

STORE_WORKER = "the store"  # no instrument can have this name. A slow disk is not a hang.
_LAST_STRETCH_S = 0.003


class Worker(Protocol):
    """Makes blocking calls one after another, away from the loop."""

    def submit(self, job: Callable[[], object], finished: Finished) -> Outcome | None:
        """Return the outcome of a job that is done at once. Otherwise `finished` gets it later, on the loop."""

    def sleep(self, seconds: float) -> None:
        """For use inside a job."""

    def close(self) -> None: ...


class Clock(Protocol):
    """A run's time, real or virtual."""

    @property
    def loop(self) -> asyncio.AbstractEventLoop: ...

    def now(self) -> float:
        """Monotonic seconds, as the loop counts them. Everything is scheduled by this."""

    def wall(self) -> float:
        """Seconds since 1970, only ever a label."""

    def worker(self, name: str, *, watched: bool = True) -> Worker:
        """Make a worker. A job that never returns ends the daemon only if its worker is `watched`."""

    def calculator(self) -> Worker:
        """Make a worker for long calculations. Its jobs and their results must be fit to pickle."""

    def longest_call_s(self) -> float:
        """For how long the slowest of the instruments' workers has been in its present job."""


def outcome_of(job: Callable[[], object]) -> Outcome:
    try:
        return job(), None
    except Exception as error:
        return None, error


async def call(worker: Worker, job: Callable[[], T]) -> T:
    future: asyncio.Future[T] = asyncio.get_running_loop().create_future()

    def finished(result: T, error: Exception | None) -> None:
        if future.cancelled():
            return
        if error is None:
            future.set_result(result)
        else:
            future.set_exception(error)

    if outcome := worker.submit(job, finished):
        finished(*outcome)
    return await future


async def until(condition: Callable[[], bool], timeout_s: float, every_s: float = 0.02) -> bool:
    loop = asyncio.get_running_loop()
    deadline = loop.time() + timeout_s
    while not condition() and loop.time() < deadline:
        await asyncio.sleep(every_s)
    return condition()


def _resolve(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)


def moment(loop: asyncio.AbstractEventLoop, due: float) -> asyncio.Future[None]:
    """Return a sleep that ends at a time of the loop's clock."""
    future = loop.create_future()
    loop.call_at(due, _resolve, future)
    return future


class Alarm:
    """A sleep for one task that another can cut short. A wake that comes before the sleep is kept."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._woken = False
        self._sleep: asyncio.Future[None] | None = None

    async def sleep_until(self, due: float = math.inf) -> None:
        if not self._woken:
            self._sleep = sleep = self._loop.create_future()
            timer = self._loop.call_at(due, _resolve, sleep) if due < math.inf else None
            try:
                await sleep
            finally:
                if timer is not None and (self._woken or sleep.cancelled()):
                    timer.cancel()
        self._woken, self._sleep = False, None

    def wake(self) -> None:
        self._woken = True
        if self._sleep is not None:
            _resolve(self._sleep)


class Timetable:
    """Sleeps that end together. All who wait for one moment share a timer, so a hundred edges leave as one.

    Cancelling one of the sleepers cancels all who wait for that moment, so they must be ended together.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._moments: dict[float, asyncio.Future[None]] = {}

    def at(self, due: float) -> asyncio.Future[None]:
        moments = self._moments
        if due not in moments:
            moments[due] = self._loop.create_future()
            self._loop.call_at(due, self._arrive, due)
        return moments[due]

    def _arrive(self, due: float) -> None:
        future = self._moments.pop(due)
        if not future.done():
            future.set_result(None)


class _PunctualSelector(selectors.DefaultSelector):
    """Ends a wait early and sleeps the rest, since epoll rounds up to a millisecond and Linux adds 0.1 %."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if not timeout:
            return super().select(timeout)
        if timeout > _LAST_STRETCH_S:
            return super().select(0.998 * timeout - _LAST_STRETCH_S / 2)
        time.sleep(timeout)
        return super().select(0)


class RealClock:
    """The system's clocks, and a thread for each worker."""

    now = staticmethod(time.monotonic)
    wall = staticmethod(time.time)

    def __init__(self) -> None:
        posix = os.name == "posix"
        self.loop = asyncio.SelectorEventLoop(_PunctualSelector()) if posix else asyncio.new_event_loop()
        self._threads: list[_Thread] = []

    def worker(self, name: str, *, watched: bool = True) -> Worker:
        thread = _Thread(name, self.loop)
        if watched and name != STORE_WORKER:
            self._threads.append(thread)
        return thread

    def calculator(self) -> Worker:
        return _CalculatingThread(self.loop)

    def longest_call_s(self) -> float:
        now = time.monotonic()
        return now - min((thread.busy_since or now for thread in self._threads), default=now)


class _Thread:
    """Not an executor, whose threads are joined at exit: a hung driver must not keep the daemon alive."""

    def __init__(self, name: str, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self.busy_since: float | None = None
        self._held: list[tuple[Callable[[], object], Finished]] = []
        self._jobs: queue.SimpleQueue[tuple[Callable[[], object], Finished] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def submit(self, job: Callable[[], object], finished: Finished) -> None:
        """Start the job after whatever else is due, so that no thread takes the interpreter from an edge."""
        self._held.append((job, finished))
        self._loop.call_soon(self._hand_over)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        self._hand_over()
        self._jobs.put(None)

    def _hand_over(self) -> None:
        while self._held:
            self._jobs.put(self._held.pop(0))

    def _work(self) -> None:
        for job, finished in iter(self._jobs.get, None):
            self.busy_since = time.monotonic()
            outcome = outcome_of(job)
            self.busy_since = None
            with contextlib.suppress(RuntimeError):  # the loop closed while the job ran
                self._loop.call_soon_threadsafe(finished, *outcome)


class _CalculatingThread(_Thread):
    """Passes its jobs on to a child process, where they cannot hold this interpreter."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        super().__init__("the calculator", loop)
        self._calculator = Calculator()

    def submit(self, job: Callable[[], object], finished: Finished) -> None:
        super().submit(partial(self._calculator.run, job), finished)

    def close(self) -> None:
        self._calculator.kill()
        super().submit(self._calculator.close, lambda *_: None)
        super().close()
