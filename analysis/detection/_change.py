"""A verdict, and the types that the detector's parts share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Kind = Literal["jump", "short", "open", "soft_failure", "drift"]
REASONS: Mapping[Kind, str] = {
    "jump": "it rose by itself and stayed",
    "short": "it fell while it kept its current",
    "open": "it went to its supply's voltage, or overloaded the meter",
    "soft_failure": "its fall stayed beyond the critical level",
    "drift": "it gradually moved beyond the limit",
}


@dataclass(frozen=True, slots=True)
class Change:
    """What happened to one LED. `time_h` is the first scan after it, and the voltages are signed as read.

    A jump or a drift has a `shift`: the signed share of its start by which the LED's voltage has moved.
    """

    device: str
    kind: Kind
    time_h: float
    detected_h: float
    before_v: float
    after_v: float
    evidence: Mapping[str, float | int | str]
    shift: float | None = None
