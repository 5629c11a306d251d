"""The task of the spectrometer and the shelf together: a round of light readings whenever one is due."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from rig.engine.bench.bench import Bench
from rig.engine.bench.connection import DownError
from rig.engine.bench.light_results import LightResults
from rig.engine.bench.shelf import DisturbedError, Shelf
from rig.engine.bench.spectrometer import Sphere
from rig.engine.clock import Alarm
from rig.engine.state.light_round import REFERENCE, Measured, Round
from rig.engine.state.light_schedule import LightSchedule
from rig.engine.state.light_verdicts import set_problem

T = TypeVar("T")

_EXTRA_LAPS = 2
_POLL_S = 1.0
_IDLE_POLL_S = 30.0
_LONGEST_BREAK_S = 900.0  # after a longer one, the laps so far would be of another age than the rest
_STUCK_S = 900.0
_CHECK_EVERY_S = 1800.0
_LATE_S = 3600.0  # of exposure
_OVERDUE = "light overdue"


class _AbandonedError(Exception):
    """The laps so far cannot be joined to later ones, so the round is to be taken again."""


class LightTask:
    """Takes the rounds. It only follows the strings, and never switches one or holds one up."""

    def __init__(self, bench: Bench) -> None:
        run = self._run = bench.run
        assert run.plan.light is not None
        light = self._light = run.plan.light
        self._now = run.clock.now
        self._when = LightSchedule(run, light)
        self._sphere = Sphere(bench.connections[light.spectrometer], run, self._when)
        self._shelf = Shelf(bench.connections[light.shelf], run, self._when) if light.shelf else None
        self._results = LightResults(run, light)
        self._alarm = Alarm(run.clock.loop)
        self._unread: dict[str, str] = {}  # the lamps that this round cannot read, with their quality
        self._due_since_s: dict[str, float] = {}  # each string's exposure as the round fell due
        self._holds, self._check_at = 0, run.clock.now() + _CHECK_EVERY_S
        run.on_review.append(self._alarm.wake)

    async def work(self) -> None:
        """Run until cancelled."""
        try:
            while True:
                left_s = self._when.due_in_s()
                self._mind_delay(due=left_s <= 0)
                if left_s > 0:  # exposure grows no faster than time
                    await self._alarm.sleep_until(min(self._now() + max(left_s, _POLL_S), self._check_at))
                    await self._check_instruments()
                elif not self._able():
                    waiting_to_start = self._when.may_measure() or not self._run.saved.light.rounds
                    await self._alarm.sleep_until(
                        self._now() + (_POLL_S if waiting_to_start else _IDLE_POLL_S)
                    )
                else:
                    with contextlib.suppress(_AbandonedError):
                        await self._take_round()
        finally:
            self._results.release()

    def _mind_delay(self, due: bool) -> None:
        """Alert when the LEDs go on ageing long after a round fell due, unless the cause has its own alert."""
        exposures_s = self._when.exposures_s() if due else {}
        self._due_since_s = {name: self._due_since_s.get(name, now_s) for name, now_s in exposures_s.items()}
        late_s = max((now_s - self._due_since_s[name] for name, now_s in exposures_s.items()), default=0.0)
        told = self._run.problems.keys() & {
            _OVERDUE,
            "shelf moves",
            self._light.spectrometer,
            self._light.shelf,
        }
        if late_s < _LATE_S:
            set_problem(self._run, _OVERDUE, None)
        elif not told:
            set_problem(
                self._run, _OVERDUE, f"A round of light readings is overdue: {self._when.hindrance()}."
            )

    async def _check_instruments(self) -> None:
        """Use both between rounds, so that one that is lost can be mended before it is needed."""
        if self._now() < self._check_at - 1e-3:
            return
        self._check_at = self._now() + _CHECK_EVERY_S
        for ping in [self._sphere.ping, *([self._shelf.ping] if self._shelf else [])]:
            with contextlib.suppress(DownError):
                await self._watched(ping())

    def _able(self) -> bool:
        shelf = self._shelf
        shelf_ready = shelf is None or (shelf.connection.up and self._now() >= shelf.rests_until)
        return shelf_ready and self._sphere.connection.up and self._when.may_measure()

    async def _take_round(self) -> None:
        began, began_s, lamps = self._now(), self._when.exposures_s(), self._when.lamps()
        self._unread, self._holds = {}, self._run.holds
        self._results.prepare()
        taken = Round()
        for lap in range(self._light.laps + _EXTRA_LAPS):
            chosen = [lamp for lamp in lamps if lap < self._light.laps or self._in_doubt(taken, lamp)]
            await self._take_lap(taken, {lamp: lamps[lamp] for lamp in chosen})
        await self._insist(partial(self._take_darks, taken))
        still_in = self._when.lamps()
        measured = {lamp: taken.measured(lamp) or self._not_read(lamp) for lamp in lamps if lamp in still_in}
        if measured:
            marks_s, self._due_since_s = self._when.marks_s(began_s), {}
            await self._results.enter(measured, self._sphere.sensor.wavelengths_nm, marks_s, began)

    def _in_doubt(self, taken: Round, lamp: str) -> bool:
        saved = self._run.saved.light.lamps.get(lamp)
        return taken.in_doubt(lamp, saved.level if saved else None)

    async def _take_lap(self, taken: Round, lamps: dict[str, int]) -> None:
        if self._shelf and lamps:
            self._shelf.doubt_its_place()
        for lamp, position in lamps.items():
            if lamp not in self._unread:
                await self._insist(partial(self._read, taken, lamp, position))
        if self._shelf and lamps:
            self._shelf.has_done_a_lap()

    async def _read(self, taken: Round, lamp: str, position: int) -> None:
        if self._shelf:
            await self._shelf.go(position)
        lap = await self._sphere.lap(lamp)
        if self._shelf:
            await self._shelf.confirm(position)
        if not self._when.may_measure():
            raise DisturbedError
        if lap is None:
            self._unread[lamp] = "off"
        elif lamp != REFERENCE and self._when.starved(lamp):
            self._unread[lamp] = "off-current"
        else:
            taken.laps.setdefault(lamp, []).append(lap)

    async def _take_darks(self, taken: Round) -> None:
        """Take a dark for each integration time. This also leaves the shelf where it is to rest."""
        if self._shelf:
            await self._shelf.go(self._shelf.dark_position)
        for time_s in taken.integration_times_s():
            if self._shelf:
                taken.darks[time_s] = await self._sphere.dark(time_s)
            elif (dark := await self._sphere.dark_while_off(next(iter(taken.laps)), time_s)) is not None:
                taken.darks[time_s] = dark

    def _not_read(self, lamp: str) -> Measured:
        return Measured(self._run.clock.wall(), self._when.exposure_h(lamp), self._unread.get(lamp, "off"))

    async def _insist(self, step: Callable[[], Awaitable[T]]) -> T:
        """Try a step until it succeeds, unless the break is long or anyone may have touched the LEDs."""
        deadline = self._now() + min(_LONGEST_BREAK_S, self._light.every_s)
        while self._run.holds == self._holds:
            if self._able():
                with contextlib.suppress(DisturbedError, DownError):
                    return await self._watched(step())
            if self._now() > deadline:
                break
            await asyncio.sleep(_POLL_S)
        raise _AbandonedError

    async def _watched(self, step: Awaitable[T]) -> T:
        """Alert if a step does not end. Nothing else minds a call to these instruments that never returns."""
        run = self._run
        problem = (
            "A call to the spectrometer or the shelf has not returned, so no light is read. Restart rigd."
        )
        patience_s = _STUCK_S + 30 * max(schedule.period_s for schedule in run.schedules.values())
        timer = run.clock.loop.call_later(
            patience_s + self._light.settle_s, set_problem, run, "light call", problem
        )
        try:
            return await step
        finally:
            timer.cancel()
            run.problems.pop("light call", None)
