"""The exchanges with one supply. They run on its worker, so they only read the run's state."""

from collections.abc import Callable

from drivers import InstrumentError, Supply, SupplyReading
from rig.engine.state.condition import Condition, condition
from rig.engine.state.run_state import LiveString
from rig.plan.model import Interlocks

Settings = tuple[float, float]  # the current and the voltage limit


class SupplyJobs:
    """Each method is one turn on the supply's bus."""

    def __init__(
        self, supply: Supply, string: LiveString, limits: Interlocks, now: Callable[[], float]
    ) -> None:
        self._supply, self._string, self._limits, self._now = supply, string, limits, now

    def set_up(self) -> tuple[SupplyReading, Settings]:
        """Switch off and configure. Return how the supply stood before, since configuring clears a trip."""
        self._supply.switch(False)
        before = self._supply.read()
        settings = (self._string.plan.current_a, self._string.voltage_limit_v)
        self._supply.configure(*settings)
        return before, settings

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
        return reading, condition(reading, self._string.plan.current_a, self._limits)
