"""The exchanges with one supply. They run on its worker, so they only read the run's state."""

from collections.abc import Callable
from typing import NamedTuple

from drivers import InstrumentError, Supply, SupplyReading
from rig.engine.state.condition import Condition, condition
from rig.engine.state.looks import Looks
from rig.engine.state.run_state import LiveString
from rig.plan.model import Interlocks

Settings = tuple[float, float]  # the current and the voltage limit


class SetUp(NamedTuple):
    """What a supply was given, and what it showed of the time before."""

    settings: Settings
    before: SupplyReading  # since configuring clears a trip
    lit_at: float | None  # when it was found still lit, after a time in which nothing could see it


class SupplyJobs:
    """Each method is one turn on the supply's bus."""

    def __init__(
        self, supply: Supply, string: LiveString, looks: Looks, limits: Interlocks, now: Callable[[], float]
    ) -> None:
        self._supply, self._string, self._looks, self._limits, self._now = supply, string, looks, limits, now
        self._current_a = string.plan.current_a

    def connect(self) -> str:
        """Reopen the link. A driver begins that with OFF, which must wait if `set_up` is to look first."""
        supply = self._supply
        if not (hasattr(supply, "off_first") and self._looks.may_stay_lit(self._now())):
            return supply.connect()
        supply.off_first = False
        try:
            return supply.connect()
        finally:
            supply.off_first = True

    def set_up(self) -> SetUp:
        """Switch off and configure."""
        lit_at = None
        try:
            if self._looks.may_stay_lit(self._now()) and self.look()[1] in ("good", "starved"):
                lit_at = self._now()
        finally:
            self._supply.switch(False)
        before = self._supply.read()
        settings = (self._current_a, self._string.voltage_limit_v)
        self._supply.configure(*settings)
        return SetUp(settings, before, lit_at)

    def switch_on(self, latest: float) -> float | None:
        """Send the ON edge and return when, unless it is too late or no longer allowed."""
        now = self._now()
        if now > latest or not self._string.may_switch_on:
            return None
        self._supply.switch(True)
        return self._now()

    def switch_off(self) -> float:
        self._supply.switch(False)
        return self._now()

    def confirm_off(self) -> None:
        if self._supply.is_on():
            raise InstrumentError("its output stays on")

    def look(self) -> tuple[SupplyReading, Condition]:
        reading = self._supply.read()
        return reading, condition(reading, self._current_a, self._limits)
