"""The rule by which an LED has gone dim."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

CONFIRMATIONS = 3


@dataclass(frozen=True)
class Dim:
    """When an LED's light fell to the level for good.

    `exposure_h` is interpolated between `above_h`, the last reading above the level, and `seen_h`, the
    first that was not. `detected_h` is the reading that confirmed it, and `maintenance` is that reading
    as a share of the first.
    """

    exposure_h: float
    above_h: float
    seen_h: float
    detected_h: float
    maintenance: float


def find_dim(
    readings: Iterable[tuple[float, float]], level: float, *, confirmations: int = CONFIRMATIONS
) -> Dim | None:
    """Say when one LED's light lastingly fell to `level` times its first reading, if it has.

    `readings` are all its good readings so far, as pairs of exposure in hours and light in any unit.
    The fall is lasting if every reading since is at or under the level and there are `confirmations` of
    them, so a dip that recovers is none. Readings at the same exposure count as one, by their mean.
    """
    by_hour: dict[float, list[float]] = {}
    for hour, light in readings:
        if math.isfinite(hour) and math.isfinite(light):
            by_hour.setdefault(hour, []).append(light)
    hours = sorted(by_hour)
    means = [sum(by_hour[hour]) / len(by_hour[hour]) for hour in hours]
    if not means or means[0] <= 0:
        return None
    shares = [mean / means[0] for mean in means]
    above = max((i for i, share in enumerate(shares) if round(share - level, 12) > 0), default=0)
    confirmed = above + confirmations
    if confirmed >= len(hours):
        return None
    above_h, seen_h = hours[above : above + 2]
    fall = shares[above] - shares[above + 1]
    part = min((shares[above] - level) / fall, 1.0) if fall > 0 else 1.0
    return Dim(above_h + part * (seen_h - above_h), above_h, seen_h, hours[confirmed], shares[confirmed])
