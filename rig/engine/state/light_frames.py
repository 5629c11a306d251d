"""Judges a spectrometer's frames: mends hot pixels, finds saturation, and chooses the integration time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers import Frame, Sensor

Floats = NDArray[np.float64]

# Shares of full scale. A time is kept while the peak is within the band, so that it seldom changes in a test.
_AIM, _BAND = 0.8, (0.35, 0.9)
NO_LIGHT = 0.01
_STEPS_TO_DOUBLE = 2  # times come from a ladder, so that LEDs share them and few darks are needed
_NEIGHBOURS = 5  # no line of an LED is this narrow, so what stands out of so few pixels is not light
_HOT_OF_LEVEL, _HOT_OF_SCALE = 0.1, 0.005


@dataclass(frozen=True)
class Spectrum:
    """A frame whose hot pixels have been replaced. `fill` is its peak as a share of full scale."""

    counts: Floats
    integration_s: float
    fill: float
    saturated: bool


def mended(frame: Frame, sensor: Sensor) -> Spectrum:
    """Replace each pixel that stands out alone with the median of its neighbours."""
    counts = np.array(frame.counts, dtype=float)
    full = np.zeros(counts.size, dtype=bool)
    full[list(frame.saturated)] = True
    middle = _NEIGHBOURS // 2
    padded = np.concatenate([counts[:middle], counts, counts[-middle:]])
    level = np.sort(sliding_window_view(padded, _NEIGHBOURS))[:, middle]
    hot = full | (counts - level > _HOT_OF_LEVEL * np.abs(level) + _HOT_OF_SCALE * sensor.full_scale)
    saturated = bool((full[:-2] & full[1:-1] & full[2:]).any())
    counts[hot] = level[hot]
    return Spectrum(counts, frame.integration_s, float(level.max()) / sensor.full_scale, saturated)


def better_time_s(seen: Spectrum, shortest_s: float, longest_s: float) -> float | None:
    """Return an integration time that suits the light better, or None if no other one does."""
    if not seen.saturated and _BAND[0] <= seen.fill <= _BAND[1]:
        return None
    wanted_s = seen.integration_s * (1 / 8 if seen.saturated else _AIM / max(seen.fill, NO_LIGHT))
    rung = math.floor(_STEPS_TO_DOUBLE * math.log2(wanted_s / shortest_s))
    time_s = min(shortest_s * math.pow(2, max(rung, 0) / _STEPS_TO_DOUBLE), longest_s)
    return None if math.isclose(time_s, seen.integration_s, rel_tol=0.02) else time_s
