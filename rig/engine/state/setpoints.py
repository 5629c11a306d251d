"""The order in which a humid chamber is given its set points, so that nothing condenses on the LEDs."""

import math

from drivers import ChamberReading
from rig.plan.dew_point import dew_point_c

Setpoint = tuple[float, float | None]  # °C, and %RH or None for dry air

_WARM_THROUGH_S = 600.0  # the LEDs and their heat sinks lag the air
_DEW_MARGIN_K = 3.0
_FAR_K = 5.0  # a smaller difference is the controller's own wandering
_LONGEST_DRYING_S = 2 * 3600.0


class HumidityOrder:
    """Warms a chamber before it is made wet, and dries it before it is cooled.

    It keeps nothing across a restart, because each reading shows how far the chamber has come.
    """

    def __init__(self, tolerance_k: float) -> None:
        self._tolerance_k = tolerance_k
        self._warm_since: float | None = -math.inf  # a chamber that is warm at the first reading stays wet
        self._drying: tuple[float, float] | None = None  # since when, and at what temperature

    def setpoint(self, target: Setpoint, hottest_c: float, reading: ChamberReading, now: float) -> Setpoint:
        """Return what to set on the way to `target`. While it dries, it is held no hotter than `hottest_c`."""
        target_c, air_c = target[0], reading.temperature_c
        far_k = max(_FAR_K, self._tolerance_k)
        if air_c > target_c + far_k:
            return self._cooling(target_c, hottest_c, reading, now)
        self._drying = None
        if air_c < target_c - far_k:
            self._warm_since = None
        elif self._warm_since is None and air_c >= target_c - self._tolerance_k:
            self._warm_since = now
        warm = self._warm_since is not None and now - self._warm_since >= _WARM_THROUGH_S
        return target if warm else (target_c, None)

    def _cooling(self, target_c: float, hottest_c: float, reading: ChamberReading, now: float) -> Setpoint:
        humidity_pct = reading.humidity_pct
        if (
            humidity_pct is None
            or dew_point_c(reading.temperature_c, humidity_pct) <= target_c - _DEW_MARGIN_K
        ):
            self._drying = (-math.inf, target_c)  # once it has been dry, it goes on cooling
        elif self._drying is None:
            self._drying = (now, min(hottest_c, float(round(reading.temperature_c))))
        since, held_c = self._drying
        return (held_c if now - since < _LONGEST_DRYING_S else target_c), None
