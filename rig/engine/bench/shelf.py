"""Moves the shelf, confirms where it is, and stops it as soon as hands may be in the chamber."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import NoReturn

from drivers import Positioner, PositionerReading
from rig.core.backoff import Backoff
from rig.engine.bench.connection import DownError, InstrumentConnection
from rig.engine.clock import Alarm
from rig.engine.state.light_schedule import LightSchedule
from rig.engine.state.light_verdicts import set_problem
from rig.engine.state.run_state import RunState

_POLL_S = 0.25
_LONGEST_MOVE_S = 300.0
_BRAKING_S = 3.0
_TOLERANCE = 0.01  # of the way from one position to the next
_FAULTS_TO_ALERT = 3
_FIRST_REST_S, _LONGEST_REST_S = 300.0, 4 * 3600.0


class DisturbedError(Exception):
    """A step of a round of light readings came to nothing, and is to be tried again."""


class Shelf:
    """The only code that commands the positioner. It keeps `run.shelf_rests_by` true to the shelf."""

    def __init__(
        self, connection: InstrumentConnection[Positioner], run: RunState, when: LightSchedule
    ) -> None:
        self.connection, self._driver, self._run, self._when = connection, connection.driver, run, when
        self.dark_position = max(1, when.places // 2) + 0.5  # far from the home sensor, and from any lamp
        self.rests_until = 0.0  # after faults in a row it is left alone
        self._homed = False
        self._faults, self._backoff = 0, Backoff(_FIRST_REST_S, _LONGEST_REST_S)
        self._alarm = Alarm(run.clock.loop)
        connection.set_up, connection.on_up = self._set_up, self._reopened
        connection.consequence = "The stress goes on, without light readings."
        run.on_review.append(self._alarm.wake)

    def doubt_its_place(self) -> None:
        """Have the next move begin by going home, which makes good a slip that the controller has not seen."""
        self._homed = False

    async def go(self, position: float) -> None:
        """Bring the shelf to a position and confirm it, or raise `DisturbedError` or `DownError`."""
        if not self._homed or (await self._read()).position is None:
            await self._move(self._driver.home, None)
            self._homed = True
        await self._move(partial(self._driver.move_to, position), position)

    async def confirm(self, position: float) -> None:
        """Make sure that the shelf still stands at a position."""
        self._check(await self._read(), position)

    async def ping(self) -> None:
        """Make sure that it answers."""
        await self.connection.call_twice(self._driver.read)

    def has_done_a_lap(self) -> None:
        """Forget the faults, since the whole travel is free."""
        self._faults = 0
        self._backoff.reset()
        set_problem(self._run, "shelf moves", None)

    async def _move(self, begin: Callable[[], None], position: float | None) -> None:
        if self._when.hands_may_be_inside():
            raise DisturbedError
        self._rests_within(_LONGEST_MOVE_S)  # a move also ends by itself, should the link be lost
        try:
            await self.connection.call(begin)
            reading = await self._come_to_rest()
        except asyncio.CancelledError:  # the daemon is ending, and must not wait for the shelf
            self.connection.bus.send_last(self._driver.stop)
            self._rests_within(_BRAKING_S)
            raise
        except DownError as error:
            if not self.connection.up:
                raise
            self._fault(str(error).removeprefix(f"{self.connection.name}: "))  # it answers, but refuses
        self._check(reading, position)

    async def _come_to_rest(self) -> PositionerReading:
        now, stopped = self._run.clock.now, False
        deadline = now() + _LONGEST_MOVE_S
        while True:
            if not stopped and (self._when.hands_may_be_inside() or now() > deadline):
                await self.connection.call(self._driver.stop)
                stopped, self._homed = True, False
            reading = await self._read()
            if not reading.moving:
                break
            await self._alarm.sleep_until(now() + _POLL_S)
        self._rests_within(0.0)
        if stopped and now() > deadline:
            self._fault(f"a move took more than {_LONGEST_MOVE_S:g} s")
        if stopped:
            raise DisturbedError
        return reading

    async def _read(self) -> PositionerReading:
        return await self.connection.call(self._driver.read)

    def _check(self, reading: PositionerReading, position: float | None) -> None:
        if reading.position is None:
            self._fault(reading.fault or "it has lost its reference")
        elif position is not None and (reading.moving or abs(reading.position - position) > _TOLERANCE):
            self._fault(f"it stands at position {reading.position:.2f}, not at {position:g}")

    def _fault(self, cause: str) -> NoReturn:
        run, name = self._run, self.connection.name
        self._homed, self._faults = False, self._faults + 1
        if self._faults == 1:
            run.event("light_problem", "warning", f"{name} is homed again: {cause}.", source=name)
        elif self._faults >= _FAULTS_TO_ALERT:
            self.rests_until = run.clock.now() + self._backoff.fail()
            problem = (
                f"{name} does not get through its positions ({cause}), so no light is read. "
                f"Run {run.command('pause')}, and look for what holds it up."
            )
            set_problem(run, "shelf moves", run.problems.get("shelf moves", problem))
        raise DisturbedError

    def _set_up(self) -> bool:
        """Configure the shelf. Stop any move that a lost link or a killed daemon left, and say if there was one."""
        self._driver.configure(self._when.places)
        if moving := self._driver.read().moving:
            self._driver.stop()
        return moving

    def _reopened(self, was_moving: bool) -> None:
        self._rests_within(_BRAKING_S if was_moving else 0.0)

    def _rests_within(self, seconds: float) -> None:
        self._run.shelf_rests_by = self._run.clock.now() + seconds
