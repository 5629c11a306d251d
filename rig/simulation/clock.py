"""Virtual time: an event loop that jumps to its next timer, and workers that charge for waiting."""

import asyncio
import contextlib
import queue
import time
from collections import deque
from collections.abc import Callable

from rig.engine.clock import Finished, outcome_of


class VirtualLoop(asyncio.BaseEventLoop):
    """Serves timers only. `speed` is virtual seconds to a real one; None is as fast as it can."""

    def __init__(self, start_s: float, speed: float | None) -> None:
        super().__init__()
        self._now = start_s
        self._selector = self
        # A float swallows asyncio's own 1 ns after 194 days, and timers then never fall due.
        self._clock_resolution = 1e-6
        self._wakes: queue.SimpleQueue[None] = queue.SimpleQueue()  # safe in a signal handler
        self.set_speed(speed)

    def __del__(self) -> None:
        """It holds no descriptor, so it needs no closing."""

    def set_speed(self, speed: float | None) -> None:
        self.speed = speed
        self._paced_from = (self._now, time.monotonic())

    def time(self) -> float:
        return self._now

    def select(self, timeout: float | None) -> None:
        if timeout is None:
            self._wakes.get()
        elif self.speed is None or timeout == 0:
            self._now += timeout
        else:
            self._pace(self._now + timeout, self.speed)

    def _pace(self, target: float, speed: float) -> None:
        virtual, real = self._paced_from
        with contextlib.suppress(queue.Empty):
            self._wakes.get(timeout=max(0.0, real + (target - virtual) / speed - time.monotonic()))
            target = min(target, virtual + (time.monotonic() - real) * speed)
        self._now = max(self._now, target)

    def _process_events(self, events: None) -> None:
        """There are no sockets."""

    def _write_to_self(self) -> None:
        if self._wakes.empty():
            self._wakes.put(None)


class VirtualClock:
    def __init__(self, epoch: float, start_s: float = 0.0, speed: float | None = None) -> None:
        self.loop = VirtualLoop(start_s, speed)
        self.now = self.loop.time
        self.epoch = epoch  # the wall time at zero; changing it steps the wall clock
        self.halted = False  # as after a kill: no job runs any more

    def wall(self) -> float:
        return self.epoch + self.now()

    def worker(self, name: str, *, watched: bool = True) -> "_InlineWorker":
        return _InlineWorker(self)

    def calculator(self) -> "_InlineWorker":
        return _InlineWorker(self)

    def longest_call_s(self) -> float:
        return 0.0  # a job that hangs here hangs the loop


class _InlineWorker:
    """Runs a job at once, then stays busy for as long as the job would have blocked a thread."""

    def __init__(self, clock: VirtualClock) -> None:
        self._clock = clock
        self._waiting: deque[tuple[Callable[[], object], Finished]] = deque()
        self._busy = False
        self._blocked_s = 0.0

    def submit(self, job: Callable[[], object], finished: Finished) -> None:
        if self._busy or self._waiting:
            self._waiting.append((job, finished))
        else:
            self._run(job, finished)

    def sleep(self, seconds: float) -> None:
        self._blocked_s += seconds

    def close(self) -> None:
        self._waiting.clear()

    def _run(self, job: Callable[[], object], finished: Finished) -> None:
        if self._clock.halted:
            return
        self._blocked_s = 0.0
        result, failure = outcome_of(job)
        if self._blocked_s:
            self._busy = True
            self._clock.loop.call_later(self._blocked_s, self._release, finished, result, failure)
        else:
            finished(result, failure)

    def _release(self, finished: Finished, result: object, failure: Exception | None) -> None:
        self._busy = False
        finished(result, failure)
        while self._waiting and not self._busy:
            self._run(*self._waiting.popleft())
