"""The clock of a rehearsal, with workers that charge virtual time for the waits of their jobs."""

from collections import deque
from collections.abc import Callable

from rig.engine.clock import Finished
from rig.simulation.loop import VirtualLoop


class VirtualClock:
    """A run's clock on which time passes only while every task waits."""

    def __init__(self, epoch: float, start_s: float = 0.0, speed: float | None = None) -> None:
        self.loop = VirtualLoop(start_s, speed)
        self.now = self.loop.time
        self.epoch = epoch  # the wall time at zero; changing it steps the wall clock
        self.halted = False  # as after a kill: no job runs any more

    def wall(self) -> float:
        return self.epoch + self.now()

    def worker(self, name: str, *, watched: bool = True) -> "InlineWorker":
        return InlineWorker(self)

    def calculator(self) -> "InlineWorker":
        return InlineWorker(self)

    def longest_call_s(self) -> float:
        return 0.0  # a job that hangs here hangs the loop


class InlineWorker:
    """Runs a job at once, then stays busy for as long as the job would have blocked a thread.

    A result that would be ready within `ahead_s` is handed over without the wait. The next job still has
    that time charged, so the worker is never further ahead of the clock than that.
    """

    def __init__(self, clock: VirtualClock) -> None:
        self._clock = clock
        self._waiting: deque[tuple[Callable[[], object], Finished]] = deque()
        self._busy = False
        self._free_at = 0.0
        self.ahead_s = 0.0

    def submit(self, job: Callable[[], object], finished: Finished) -> None:
        if self._busy:
            self._waiting.append((job, finished))
            return
        clock, result, failure = self._clock, None, None
        if clock.halted:
            return
        now = clock.now()
        if self._free_at < now:
            self._free_at = now
        try:
            result = job()
        except Exception as error:
            failure = error
        if self._free_at > now + self.ahead_s:
            self._busy = True
            clock.loop.schedule(self._free_at, (self._release, (finished, result, failure)))
        else:
            finished(result, failure)

    def sleep(self, seconds: float) -> None:
        self._free_at += seconds

    def close(self) -> None:
        self._waiting.clear()

    def _release(self, finished: Finished, result: object, failure: Exception | None) -> None:
        finished(result, failure)  # a job that this submits waits behind the others
        self._busy = False
        while self._waiting and not self._busy:
            self.submit(*self._waiting.popleft())
