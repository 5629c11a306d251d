"""A verdict, and the figures that define each kind of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Times = Floats | float  # of a scan: for each channel, or one for all
Kind = Literal["jump", "short", "open", "soft_failure"]

OVERLOAD_V = 9.9e37  # what a SCPI meter reads, and JSON can hold
EXCURSION_V = 0.12  # an open door moves all LEDs by up to 90 mV; this leaves a third to spare
BEYOND_A_SPIKE_V = 3.0  # twice the largest
UNLIKE = 1 / 3  # by so much an LED may follow the temperature more or less than the others
FASTEST_WEAR_V_PER_H = 1e-3 / 24  # faster than LEDs wear, and far slower than a door acts
SHORT_FALL = 0.098  # a tenth, which may measure a little less
DARK = 0.2  # below this part of its level, an LED carries no current or has no junction left
SHORTED = 0.003  # of its level: what the leads and bonds of a shorted LED still drop, at the least
LEAST_DIE_V = 2.0  # more than any chamber moves an LED
LEAST_LEVEL_V = 0.3  # no lit diode reads less: the channel is dark or bridged
LASTING_SCANS = 5
LEAST_READINGS = 3  # one more than a drop-out lasts
CROWD = 4  # so many LEDs do not take the same step in the same scan by chance


@dataclass(frozen=True, slots=True)
class Change:
    """What happened to one LED. `time_h` is the first scan after it, and the voltages are signed as read."""

    device: str
    kind: Kind
    time_h: float
    detected_h: float
    before_v: float
    after_v: float
    evidence: Mapping[str, float | int | str]


def time_of(times_h: Times, channel: int) -> float:
    return times_h if isinstance(times_h, float) else times_h.item(channel)
