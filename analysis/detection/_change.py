"""A verdict, and the types that the detector's parts share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Kind = Literal["jump", "short", "open", "soft_failure", "drift"]
Evidence = Mapping[str, float | int | str]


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
    evidence: Evidence
    shift: float | None = None


@dataclass(slots=True)
class Finding:
    """A verdict on a channel, in magnitudes, before it is reported as a `Change`."""

    channel: int
    kind: Kind
    reason: str
    time_h: float
    before_v: float
    after_v: float
    readings: int


@dataclass(slots=True)
class Snapshot:
    """The whole group at one moment. A move is the difference of two of these."""

    volts: Floats
    celsius: float
    currents_a: dict[str, float]
