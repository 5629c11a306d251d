"""Condensation on unlit LEDs, which follow the chamber's air with a lag."""

import math
from collections.abc import Callable, Mapping

from simulators._kept import Kept

STEP_S = 10.0


def vapour_pressure(temperature_c: float) -> float:
    """Return the vapour pressure of saturated air, relative to that at 0 °C, by Magnus's formula."""
    return math.exp(17.62 * temperature_c / (243.12 + max(temperature_c, -200.0)))


class Dew(Kept):
    """Counts the time for which the air's dew point lies above the temperature of the LEDs' board.

    The board lags behind the air, so it gets wet when humid air is warmed. Water leaves the air only with
    the humidity's lag, so it also gets wet when humid air is cooled. The steps lie on a fixed grid of times,
    so the count does not depend on when it is looked at.
    """

    KEPT = "step board_c vapour condensation_s"

    def __init__(self, settings: Mapping[str, float]) -> None:
        self._board_gain = -math.expm1(-STEP_S / settings["board_lag"])
        self._drying_gain = -math.expm1(-STEP_S / settings["humidity_lag"])
        self.lag_s = max(settings["board_lag"], settings["humidity_lag"])
        self.condensation_s = 0.0
        self.begin(0.0, settings["ambient"], settings["ambient_humidity"])

    def begin(self, t: float, air_c: float, humidity_pct: float) -> None:
        """Start from a board and air that are at rest."""
        self.step, self.board_c = int(t // STEP_S), air_c
        self.vapour = humidity_pct / 100 * vapour_pressure(air_c)

    def follow(
        self,
        t: float,
        rests_at: float,
        air_c: Callable[[float], float],
        humidity_pct: Callable[[float], float],
    ) -> None:
        """Move on to time `t`. Nothing changes any more after `rests_at`."""
        for step in range(self.step + 1, int(min(t, rests_at) // STEP_S) + 1):
            now_c = air_c(step * STEP_S)
            wanted = humidity_pct(step * STEP_S) / 100 * vapour_pressure(now_c)
            self.vapour = max(wanted, self.vapour + (wanted - self.vapour) * self._drying_gain)
            self.board_c += (now_c - self.board_c) * self._board_gain
            if self.vapour > 1.001 * vapour_pressure(self.board_c):
                self.condensation_s += STEP_S
        self.step = max(self.step, int(t // STEP_S))
