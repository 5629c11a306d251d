"""The air in a chamber, in closed form from its latest change: a ramp, then a lag."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from simulators._dew import Dew, vapour_pressure
from simulators._kept import Kept

DOOR_LAG_S = 30.0
SETTLING_LAGS = 14  # after which a lag has less than a millionth to go
RIPPLE_RAD_PER_S = (2 * math.pi / 1290, 2 * math.pi / 417)  # in step with no usual scan interval


def _ramped(start: float, target: float, up_and_down: tuple[float, float], elapsed_s: float) -> float:
    """Return where a set point has got to, moving towards its target at the gradient for that direction."""
    per_min = up_and_down[target < start]
    gone = per_min * elapsed_s / 60
    return start + math.copysign(gone, target - start) if per_min and gone < abs(target - start) else target


class Climate(Kept):
    """The temperature and humidity in one chamber, which can be asked for at any time since the last change."""

    KEPT = """running target_c target_pct humidity_on up_k_per_min down_k_per_min door_k runaway_c
        up_pct_per_min down_pct_per_min since from_c from_pct from_setpoint_c from_setpoint_pct"""

    def __init__(self, settings: Mapping[str, float], ramp_k_per_min: float) -> None:
        self.settings = settings
        self.ramp_k_per_min = ramp_k_per_min
        self.before_change: list[Callable[[float], None]] = []
        self.after_change: list[Callable[[float], None]] = []
        self.running = self.humidity_on = False
        self.target_c = self.from_c = self.from_setpoint_c = settings["ambient"]
        self.target_pct, self.from_pct = 0.0, settings["ambient_humidity"]
        self.up_k_per_min = self.down_k_per_min = self.up_pct_per_min = self.down_pct_per_min = 0.0
        self.from_setpoint_pct = self._air_c = 0.0
        self.door_k = 0.0
        self.runaway_c: float | None = None
        self.since = 0.0
        self._dew = Dew(settings)
        self._plan()

    def change(self, t: float, **changes: float | None) -> None:
        for notify in self.before_change:
            notify(t)
        self.condensation_s(t)
        self.from_c, self.from_pct = self.mean_c(t), self.humidity_pct(t)
        self.from_setpoint_c, self.from_setpoint_pct, self.since = self.setpoint_c(t), self.setpoint_pct(t), t
        for name, value in changes.items():
            setattr(self, name, value)
        self._plan()
        for notify in self.after_change:
            notify(t)

    def condensation_s(self, t: float) -> float:
        """Return for how long, up to this time, water has condensed on unlit LEDs."""
        dew = self._dew
        dew.follow(t, self.settled_at + SETTLING_LAGS * dew.lag_s, self.mean_c, self.humidity_pct)
        return dew.condensation_s

    def state(self) -> dict[str, Any]:
        return super().state() | {"dew": self._dew.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._dew.begin(self.since, self.from_c, self.from_pct)  # for a state that was saved without it
        self._dew.restore(state.get("dew", {}))
        self._plan()

    def _plan(self) -> None:
        settings = self.settings
        ambient_c, lag_s = settings["ambient"], settings["chamber_lag"]
        goal_c, k_per_min = self.target_c, self.ramp_k_per_min
        if self.runaway_c is not None:
            goal_c = self.runaway_c
        elif not self.running:
            goal_c, k_per_min, lag_s = ambient_c, math.inf, settings["chamber_cooling"]
        elif gradient := self.down_k_per_min if self.target_c < self.from_setpoint_c else self.up_k_per_min:
            k_per_min = min(k_per_min, gradient)
        if self.door_k:
            fall_k = max(-self.door_k, min(self.door_k, self.from_c - ambient_c))
            goal_c, k_per_min, lag_s = self.from_c - fall_k, math.inf, DOOR_LAG_S
        way_k = goal_c - self.from_c
        lagging_k = min(abs(way_k), k_per_min / 60 * lag_s)
        self._goal_c, self._lag_s = goal_c, lag_s
        self._ramp_s = (abs(way_k) - lagging_k) / k_per_min * 60
        self._k_per_s = math.copysign(k_per_min / 60, way_k)
        self._lagging_k = math.copysign(lagging_k, way_k)
        self._ripple_k = settings["chamber_ripple"] * self.running

        in_envelope = 10 <= self.target_c <= 95 or not settings["humidity_envelope"]
        if self.running and self.humidity_on and self.target_pct and in_envelope and not self.door_k:
            self._goal_pct = self.target_pct
            self._pct_per_min = (
                self.up_pct_per_min if self._goal_pct > self.from_pct else self.down_pct_per_min
            )
        else:
            room = settings["ambient_humidity"] * vapour_pressure(ambient_c)
            self._goal_pct = min(100.0, room / vapour_pressure(goal_c))
            self._pct_per_min = 0.0
        humid_s = abs(self._goal_pct - self.from_pct) / (self._pct_per_min or math.inf) * 60
        humid_s += SETTLING_LAGS * settings["humidity_lag"]
        self.settled_at = self.since + max(self._ramp_s + SETTLING_LAGS * lag_s, humid_s)
        self._air_at = -math.inf

    def setpoint_c(self, t: float) -> float:
        gradients = (self.up_k_per_min, self.down_k_per_min)
        return _ramped(self.from_setpoint_c, self.target_c, gradients, t - self.since)

    def setpoint_pct(self, t: float) -> float:
        gradients = (self.up_pct_per_min, self.down_pct_per_min)
        return _ramped(self.from_setpoint_pct, self.target_pct, gradients, t - self.since)

    def mean_c(self, t: float) -> float:
        if t >= self.settled_at:
            return self._goal_c
        elapsed_s = max(0.0, t - self.since)
        if elapsed_s < self._ramp_s:
            return self.from_c + self._k_per_s * elapsed_s
        return self._goal_c - self._lagging_k * math.exp((self._ramp_s - elapsed_s) / self._lag_s)

    def air_c(self, t: float) -> float:
        if t != self._air_at:  # every supply asks at the same instant
            swing = 0.8 * math.sin(RIPPLE_RAD_PER_S[0] * t) + 0.2 * math.sin(RIPPLE_RAD_PER_S[1] * t)
            mean_c = self._goal_c if t >= self.settled_at else self.mean_c(t)
            self._air_at, self._air_c = t, mean_c + self._ripple_k * swing
        return self._air_c

    def humidity_pct(self, t: float) -> float:
        if t >= self.settled_at:
            return self._goal_pct
        elapsed_s = max(0.0, t - self.since)
        gone = (self._goal_pct - self.from_pct) * -math.expm1(-elapsed_s / self.settings["humidity_lag"])
        most = self._pct_per_min * elapsed_s / 60 if self._pct_per_min else math.inf
        return self.from_pct + max(-most, min(most, gone))
