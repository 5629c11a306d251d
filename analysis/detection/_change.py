"""A verdict, and the figures that define each kind of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Kind = Literal["jump", "short", "open", "soft_failure"]

OVERLOAD_V = 9.9e37  # what a SCPI meter reads, and JSON can hold
EXCURSION_V = 0.12  # an open door moves all LEDs by up to 90 mV; this leaves a third to spare
SHORT_FALL = 0.1
DARK = 0.2  # below this part of its level, an LED carries no current or has no junction left
LEAST_LEVEL_V = 0.3  # no lit diode reads less: the channel is dark or bridged
LASTING_SCANS = 5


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


def open_above_v(level_v: float) -> float:
    """An open LED reads its supply's limit: twice its level, but for small or large LEDs 5 to 8 V above."""
    return level_v + min(max(level_v, 5.0), 8.0)
