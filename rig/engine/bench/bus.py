"""One wire and the instruments on it. Edges go first, and other work waits for a gap that it fits into."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple

from rig.engine.clock import Clock, Outcome, Worker

Work = Literal["edge", "confirm", "verify", "configure", "look", "scan", "read", "open", "other"]

_FORGETTING = 0.9  # a measured time is the longest of late: a slow reply counts at once, and fades
_NO_TIME_S = 1e-4
_SAFETY = 1.25
_MARGIN_S = 0.5
_LEAD_STEP_S = 0.5  # supplies of much the same speed then wake together
_MOST_DEFERRALS = 3  # work that fits into no gap must still be done


class Expected(NamedTuple):
    """A supply's next edge, and the moment from which the bus is needed to prepare for it."""

    group: str
    prepare_at: float
    due: float


class Bus:
    """Runs one job at a time on its worker, and measures how long each kind of work takes."""

    def __init__(self, worker: Worker, clock: Clock) -> None:
        self._worker, self._loop, self._now = worker, clock.loop, clock.now
        self.busy = False
        self.supplies: dict[str, str] = {}  # those on this bus, with their groups
        self.expected: dict[str, Expected] = {}
        self.shared = False
        self.spread_s = 0.0  # how long it takes for edges that are due together to leave one after another
        self._running: tuple[str, Work, float] | None = None  # for whom, what kind of work, and since when
        self._waiter: asyncio.Future[Outcome] | None = None
        self._edges: deque[asyncio.Future[None]] = deque()
        self._others: deque[asyncio.Future[None]] = deque()
        self._took_s: dict[Work, dict[str, float]] = {work: {} for work in Work.__args__}  # type: ignore[attr-defined]
        self._leads_s: dict[bool, float] = {}  # as worked out since the times last changed

    def time_s(self, work: Work, group: str | None = None) -> float:
        """Return how long the bus needs for this work on all its supplies, or on those of one group."""
        took_s = self._took_s[work]
        if group is None:
            return sum(took_s.values())
        return sum(seconds for name, seconds in took_s.items() if self.supplies.get(name) == group)

    def lead_s(self, configuring: bool) -> float:
        """Return how long before an ON edge the supplies must be verified, or first configured."""
        if configuring not in self._leads_s:
            self._leads_s[configuring] = self._lead_s(configuring)
        return self._leads_s[configuring]

    def _lead_s(self, configuring: bool) -> float:
        needed_s = self.time_s("verify")
        # A supply that was absent at the start has no time of verifying yet, and configuring includes one.
        if configuring or len(self._took_s["verify"]) < len(self.supplies):
            needed_s += self.time_s("configure") or self.time_s("open")
        if self.shared:
            needed_s += self.time_s("look") + self.time_s("scan")  # another group's may be in the way
        return math.ceil((_MARGIN_S + _SAFETY * needed_s) / _LEAD_STEP_S) * _LEAD_STEP_S

    async def wait_for_turn(self, name: str, work: Work, group: str | None) -> None:
        """Take the bus. `start` must follow at once."""
        for deferrals in range(_MOST_DEFERRALS + 1):
            await self._take(self._edges if work == "edge" else self._others)
            clash = None if work == "edge" or deferrals == _MOST_DEFERRALS else self._clash(name, work, group)
            if clash is None:
                return
            self.pass_on()
            await asyncio.sleep(clash - self._now() + 0.01)

    def start(self, job: Callable[[], object], name: str, work: Work) -> Outcome | None:
        """Start a job on a bus that is idle or has been taken. Unless it is done at once, await `outcome`."""
        outcome = self._worker.submit(job, self._finished)
        if outcome is None:
            self.busy, self._running, self._waiter = True, (name, work, self._now()), None
            return None
        if self._took_s[work].get(name) != 0.0:
            self._measure(name, work, 0.0, outcome[1])
        if self.busy:
            self.pass_on()
        return outcome

    def outcome(self) -> asyncio.Future[Outcome]:
        """Return the result and the error of the job that has just been started, once they have come."""
        self._waiter = self._loop.create_future()
        return self._waiter

    def send_last(self, job: Callable[[], object]) -> None:
        """Have the worker run a job after its present one, for a daemon that is ending and cannot wait."""
        self._worker.submit(job, lambda *_: None)

    def _finished(self, result: object, error: Exception | None) -> None:
        assert self._running is not None
        (name, work, began), self._running = self._running, None
        self._measure(name, work, self._now() - began, error)
        self.pass_on()
        if self._waiter is not None and not self._waiter.cancelled():
            self._waiter.set_result((result, error))

    def _measure(self, name: str, work: Work, spent_s: float, error: Exception | None) -> None:
        if error is None or work == "open":
            took_s = max(spent_s, _FORGETTING * self._took_s[work].get(name, 0.0))
            self._took_s[work][name] = took_s if took_s > _NO_TIME_S else 0.0
            self._leads_s.clear()
            if work == "edge" and self.shared:
                self.spread_s = _SAFETY * (len(self.supplies) - 1) * max(self._took_s[work].values())

    def pass_on(self) -> None:
        """Give the bus to whoever waits for it."""
        while waiting := self._edges or self._others:
            turn = waiting.popleft()
            if not turn.cancelled():
                turn.set_result(None)
                return
        self.busy = False

    async def _take(self, queue: deque[asyncio.Future[None]]) -> None:
        if not self.busy:
            self.busy = True
            return
        turn = self._loop.create_future()
        queue.append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self.pass_on()
            raise

    def _clash(self, name: str, work: Work, group: str | None) -> float | None:
        """Return the edge that this work would delay. A group's own work is already timed around its edges."""
        now = self._now()
        ends = now + self._took_s[work].get(name, 0.0)
        return min(
            (
                edge.due
                for edge in self.expected.values()
                if edge.group != group and now <= edge.due and ends > (edge.due if group else edge.prepare_at)
            ),
            default=None,
        )
