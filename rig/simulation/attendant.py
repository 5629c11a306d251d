"""The simulated operator's part at the keyboard, and the pace of a simulation that waits for a real one."""

import asyncio
import contextlib

from rig.core.errors import RigError
from rig.engine.engine import Engine
from rig.engine.operator import Operator
from rig.simulation.clock import VirtualLoop
from simulators import Bench

_LOOK_EVERY_S = 120.0
_WAITING_SPEED = 60.0
_LONGEST_IDLE_S = 3 * 86400.0


class Attendant:
    """Types `rigd bridge` for each LED that the bench's operator has bridged. A trip is left to the user."""

    def __init__(self, rig: Engine, bench: Bench, loop: VirtualLoop, speed: float | None) -> None:
        self._run, self._bench, self._loop, self._speed = rig.run, bench, loop, speed
        self._operator = Operator(rig)
        self._busy_at = loop.time()
        rig.run.on_review.append(self._pace)

    async def work(self) -> None:
        books = self._run.books
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            self._pace()
            if not any(book.hold == "dark" for book in books.strings.values()):
                continue
            for device in map(str, self._bench.bridged()):
                led = books.devices[device]
                if led.bridge == "none" and books.strings[led.string].hold == "dark":
                    with contextlib.suppress(RigError):  # the events tell of it
                        await self._operator.obey("bridge", {"device": device})

    def _pace(self) -> None:
        """Years would pass, each night with its report, before anyone could type `rigd resume`."""
        run, books, now = self._run, self._run.books, self._loop.time()
        busy = books.end or any(
            live.wanted and name not in run.problems for name, live in run.strings.items()
        )
        if busy:
            self._busy_at = now
        tripped = books.trip or any(chamber.state == "tripped" for chamber in books.chambers.values())
        tripped = tripped or any(string.hold == "tripped" for string in books.strings.values())
        waiting = not busy and (books.paused or tripped or now - self._busy_at > _LONGEST_IDLE_S)
        speed = min(self._speed or _WAITING_SPEED, _WAITING_SPEED) if waiting else self._speed
        if speed != self._loop.speed:
            self._loop.set_speed(speed)
