"""An event loop on virtual time, which jumps to its next timer instead of waiting for it."""

import asyncio
import contextlib
import queue
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from typing import Any

_SAME_MOMENT_S = 1e-6  # a float swallows asyncio's own 1 ns after 194 days

Call = tuple[Callable[..., object], tuple[Any, ...]]


class _Timer:
    """What `call_at` returns, so that its call can be cancelled."""

    __slots__ = ("_args", "_callback")

    def __init__(self, callback: Callable[..., object], args: tuple[Any, ...]) -> None:
        self._callback: Callable[..., object] | None = callback
        self._args = args

    def cancel(self) -> None:
        self._callback = None

    def run(self) -> None:
        if self._callback is not None:
            self._callback(*self._args)


class VirtualLoop(asyncio.BaseEventLoop):
    """Serves timers only. `speed` is virtual seconds to a real one; None is as fast as it can.

    It keeps its callbacks as plain tuples, because asyncio's handles cost as much as all the drivers and
    simulators together. So what `call_soon` was given cannot be cancelled, and tasks share their context.
    """

    def __init__(self, start_s: float, speed: float | None) -> None:
        super().__init__()
        self._now = start_s
        self._due: deque[Call] = deque()
        self._times: list[float] = []  # a heap of the keys of `_later`
        self._later: dict[float, list[Call]] = {}
        self._stopping = False
        self._wakes: queue.SimpleQueue[None] = queue.SimpleQueue()  # safe in a signal handler
        self.set_speed(speed)
        # These are called many times in each cycle, and in this form they need no Python frame.
        vars(self).update(
            time=partial(getattr, self, "_now"),
            get_debug=bool,
        )

    def __del__(self) -> None:
        """It holds no descriptor, so it needs no closing."""

    def set_speed(self, speed: float | None) -> None:
        self.speed = speed
        self._paced_from = (self._now, time.monotonic())

    def create_future(self) -> asyncio.Future[Any]:
        return asyncio.Future(loop=self)

    def select(self, seconds: float) -> None:
        """Let virtual time pass while the loop is not running."""
        self._now += seconds

    def call_soon(self, callback: Callable[..., object], *args: Any, context: object = None) -> Any:  # type: ignore[override]
        self._due.append((callback, args))

    def call_soon_threadsafe(  # type: ignore[override]
        self, callback: Callable[..., object], *args: Any, context: object = None
    ) -> Any:
        if self.is_closed():
            raise RuntimeError("the event loop is closed")
        self._due.append((callback, args))
        if self._wakes.empty():
            self._wakes.put(None)

    def call_at(  # type: ignore[override]
        self, when: float, callback: Callable[..., object], *args: Any, context: object = None
    ) -> Any:
        timer = _Timer(callback, args)
        self.schedule(when, (timer.run, ()))
        return timer

    def call_later(  # type: ignore[override]
        self, delay: float, callback: Callable[..., object], *args: Any, context: object = None
    ) -> Any:
        return self.call_at(self._now + delay, callback, *args)

    def schedule(self, when: float, call: Call) -> None:
        """Add a call that cannot be cancelled to those of a moment."""
        if when in self._later:
            self._later[when].append(call)
        else:
            self._later[when] = [call]
            heappush(self._times, when)

    def _run_once(self) -> None:
        """Run callbacks until the loop is stopped. Time moves on only when none is left to run."""
        due, times, later = self._due, self._times, self._later
        while not self._stopping:
            try:
                while due:
                    callback, args = due.popleft()
                    callback(*args)
            except (Exception, asyncio.CancelledError) as error:
                self.call_exception_handler({"message": f"{callback!r} raised", "exception": error})
                continue
            if self._stopping:
                return
            if not times:
                self._wakes.get()
                continue
            if (first := times[0]) > self._now:
                self._now = first if self.speed is None else self._paced(first, self.speed)
            if first <= self._now + _SAME_MOMENT_S:
                due += later.pop(heappop(times))

    def _paced(self, target: float, speed: float) -> float:
        """Wait until it is time for the target, or for a call from outside. Return how far time has got."""
        virtual, real = self._paced_from
        with contextlib.suppress(queue.Empty):
            self._wakes.get(timeout=max(0.0, real + (target - virtual) / speed - time.monotonic()))
            return max(self._now, min(target, virtual + (time.monotonic() - real) * speed))
        return target
