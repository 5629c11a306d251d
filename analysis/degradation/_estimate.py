"""Bounds from random draws, and the checks and warnings that the methods share."""

import numpy as np
from numpy.typing import NDArray

from analysis import DataError
from analysis.life import Estimate

Floats = NDArray[np.float64]

BOLTZMANN_EV_PER_K = 8.617333262e-5
DRAWS = 2000  # in each forecast, so that forecasts can be combined draw by draw
LONG_EXTRAPOLATION = 6.0  # times the test's length: the most that TM-21 lets a projection report


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise DataError(f"the confidence is a fraction between 0 and 1, such as 0.9, not {confidence:g}")


def kelvin(temperature_c: float) -> float:
    if not -273.15 < temperature_c < 1000:
        raise DataError(f"{temperature_c:g} °C is no temperature for an LED")
    return temperature_c + 273.15


def from_draws(draws: Floats, confidence: float, value: float | None = None) -> Estimate:
    """The central interval of random draws, around `value` or else their median."""
    tail = (1 - confidence) / 2
    ordered = np.sort(draws)
    lower, median, upper = (float(ordered[int(p * len(ordered))]) for p in (tail, 0.5, 1 - tail))
    value = median if value is None else value
    return Estimate(value, min(lower, value), max(upper, value) if np.isfinite(upper) else None)


def extrapolation_warnings(what: str, time: float, observed: float) -> list[str]:
    if time <= LONG_EXTRAPOLATION * observed:
        return []
    return [
        f"{what} is {time / observed:,.1f} times as long as the test. So long an extrapolation rests on the "
        "model's form, which the readings cannot confirm."
    ]
