"""The clock of a rehearsal, with workers that charge virtual time for the waits of their jobs."""

from collections import deque
from collections.abc import Callable

from rig.engine.clock import Finished, Outcome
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

    def submit(self, job: Callable[[], object], finished: Finished) -> Outcome | None:
        clock = self._clock
        if self._busy:
            self._waiting.append((job, finished))
        elif not clock.halted:
            now = clock.loop.now_s
            if self._free_at < now:
                self._free_at = now
            outcome: Outcome
            try:
                outcome = job(), None
            except Exception as error:
                outcome = None, error
            if self._free_at <= now + self.ahead_s:
                return outcome
            self._busy = True
            clock.loop.call_at(self._free_at, self._release, finished, outcome)
        return None

    def sleep(self, seconds: float) -> None:
        self._free_at += seconds

    def close(self) -> None:
        self._waiting.clear()

    def _release(self, finished: Finished, outcome: Outcome) -> None:
        finished(*outcome)  # a job that this submits waits behind the others
        self._busy = False
        while self._waiting and not self._busy:
            job, finished = self._waiting.popleft()
            if at_once := self.submit(job, finished):
                finished(*at_once)
