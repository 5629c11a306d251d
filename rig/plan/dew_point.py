"""The dew point, which both the checks of a plan and the engine need."""

import math


def dew_point_c(temperature_c: float, humidity_pct: float) -> float:
    """Return the dew point by Magnus's formula, with Sonntag's constants."""
    gamma = math.log(max(humidity_pct, 0.1) / 100) + 17.62 * temperature_c / (243.12 + temperature_c)
    return 243.12 * gamma / (17.62 - gamma)
