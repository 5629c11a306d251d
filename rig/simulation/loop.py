"""An event loop on virtual time, which jumps to its next timer instead of waiting for it."""

import asyncio
import contextlib
import itertools
import queue
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from typing import Any

_SAME_MOMENT_S = 1e-6  # a float swallows asyncio's own 1 ns after 194 days


class _Call(list[Any]):
    """A callback's time, serial number, function and arguments. As a list it is made and sorted in C."""

    __slots__ = ()

    def cancel(self) -> None:
        self[2] = None


class VirtualLoop(asyncio.BaseEventLoop):
    """Serves timers only. `speed` is virtual seconds to a real one; None is as fast as it can.

    It keeps its own queues of callbacks, because asyncio's handles cost as much as all the drivers and
    simulators together. Unlike asyncio, it gives the tasks no context variables of their own.
    """

    def __init__(self, start_s: float, speed: float | None) -> None:
        super().__init__()
        self._now = start_s
        self._due: deque[_Call] = deque()
        self._timers: list[_Call] = []
        self._serials = itertools.count()
        self._stopping = False
        self._wakes: queue.SimpleQueue[None] = queue.SimpleQueue()  # safe in a signal handler
        self.set_speed(speed)
        # These are called many times in each cycle, and in this form they need no Python frame.
        vars(self).update(
            time=partial(getattr, self, "_now"),
            get_debug=bool,
            create_future=partial(asyncio.Future, loop=self),
        )

    def __del__(self) -> None:
        """It holds no descriptor, so it needs no closing."""

    def set_speed(self, speed: float | None) -> None:
        self.speed = speed
        self._paced_from = (self._now, time.monotonic())

    def select(self, seconds: float) -> None:
        """Let virtual time pass while the loop is not running."""
        self._now += seconds

    def call_soon(self, callback: Callable[..., object], *args: Any, context: object = None) -> Any:
        call = _Call((0.0, 0, callback, args))
        self._due.append(call)
        return call

    def call_soon_threadsafe(
        self, callback: Callable[..., object], *args: Any, context: object = None
    ) -> Any:
        if self.is_closed():
            raise RuntimeError("the event loop is closed")
        call = self.call_soon(callback, *args)
        if self._wakes.empty():
            self._wakes.put(None)
        return call

    def call_at(
        self, when: float, callback: Callable[..., object], *args: Any, context: object = None
    ) -> Any:
        call = _Call((when, next(self._serials), callback, args))
        heappush(self._timers, call)
        return call

    def call_later(
        self, delay: float, callback: Callable[..., object], *args: Any, context: object = None
    ) -> Any:
        call = _Call((self._now + delay, next(self._serials), callback, args))
        heappush(self._timers, call)
        return call

    def _run_once(self) -> None:
        """Run callbacks until the loop is stopped. Time moves on only when none is left to run."""
        due, timers = self._due, self._timers
        while not self._stopping:
            if due:
                _, _, callback, args = due.popleft()
                try:
                    if callback:
                        callback(*args)
                except (Exception, asyncio.CancelledError) as error:
                    self.call_exception_handler({"message": f"{callback!r} raised", "exception": error})
            elif not timers:
                self._wakes.get()
            elif (first := timers[0])[2] is None:
                heappop(timers)
            else:
                if first[0] > self._now:
                    self._now = first[0] if self.speed is None else self._paced(first[0], self.speed)
                moment = self._now + _SAME_MOMENT_S
                while timers and timers[0][0] <= moment:
                    due.append(heappop(timers))

    def _paced(self, target: float, speed: float) -> float:
        """Wait until it is time for the target, or for a call from outside. Return how far time has got."""
        virtual, real = self._paced_from
        with contextlib.suppress(queue.Empty):
            self._wakes.get(timeout=max(0.0, real + (target - virtual) / speed - time.monotonic()))
            return max(self._now, min(target, virtual + (time.monotonic() - real) * speed))
        return target
