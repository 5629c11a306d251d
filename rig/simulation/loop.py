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


class _Timer(list[Any]):
    """A callback and its arguments, as `call_at` returns them so that the call can be cancelled."""

    __slots__ = ()

    def cancel(self) -> None:
        self[:] = (tuple, ())  # a call that does nothing


Call = tuple[Callable[..., object], tuple[Any, ...]] | _Timer


class VirtualLoop(asyncio.BaseEventLoop):
    """An event loop that serves timers, but no sockets.

    `speed` is the number of virtual seconds to a real one. With None it runs as fast as it can.

    It keeps its callbacks as plain tuples, because asyncio's handles cost as much as all the drivers and
    simulators together. So what `call_soon` was given cannot be cancelled, and tasks share their context.
    """

    def __init__(self, start_s: float, speed: float | None) -> None:
        super().__init__()
        self.now_s = start_s
        self._due: deque[Call] = deque()
        self._times: list[float] = []  # a heap of the keys of `_later`
        self._later: dict[float, list[Call]] = {}
        self._stopping = False
        self._wakes: queue.SimpleQueue[None] = queue.SimpleQueue()  # safe in a signal handler
        self.set_speed(speed)
        # These are called many times in each cycle, and in this form they need no Python frame.
        self.time = partial(getattr, self, "now_s")  # type: ignore[method-assign]
        self.get_debug = bool  # type: ignore[method-assign]
        self.create_future = partial(asyncio.Future, loop=self)  # type: ignore[method-assign]

    def __del__(self) -> None:
        """It holds no descriptor, so it needs no closing."""

    def set_speed(self, speed: float | None) -> None:
        self.speed = speed
        self._paced_from = (self.now_s, time.monotonic())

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
        timer = _Timer((callback, args))
        if when in self._later:
            self._later[when].append(timer)
        else:
            self._later[when] = [timer]
            heappush(self._times, when)
        return timer

    def call_later(  # type: ignore[override]
        self, delay: float, callback: Callable[..., object], *args: Any, context: object = None
    ) -> Any:
        return self.call_at(self.now_s + delay, callback, *args)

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
            if (first := times[0]) > self.now_s:
                self.now_s = first if self.speed is None else self._paced(first, self.speed)
            if first <= self.now_s + _SAME_MOMENT_S:
                due += later.pop(heappop(times))

    def _paced(self, target: float, speed: float) -> float:
        """Wait until it is time for the target, or for a call from outside. Return how far time has got."""
        virtual, real = self._paced_from
        with contextlib.suppress(queue.Empty):
            self._wakes.get(timeout=max(0.0, real + (target - virtual) / speed - time.monotonic()))
            return max(self.now_s, min(target, virtual + (time.monotonic() - real) * speed))
        return target
