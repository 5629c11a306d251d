"""Splits the shared movement into temperature, disturbance and the wear that all LEDs have in common.

They differ in speed: wear takes days over a millivolt, and a door minutes.
"""

import math
from dataclasses import dataclass, field
from statistics import median

from analysis.detection._change import FASTEST_WEAR_V_PER_H

START_SCANS = 12
_SHIFT_SCANS = 24
_DISTURBED_V = 2e-3
_STEEPEST_V_PER_K = 0.05


@dataclass(slots=True)
class Slope:
    """Learns the volts per kelvin from swings slower than the sensor's noise and faster than wear."""

    last_v: float = math.nan
    last_c: float = math.nan
    quick_v: float = 0.0
    quick_k: float = 0.0
    swing_v: float = 0.0
    swing_k: float = 0.0
    sum_vk: float = 0.0
    sum_kk: float = 0.01  # holds it near zero until the temperature has moved

    def follow(self, shared_v: float, temperature_c: float) -> None:
        change_v, change_k = shared_v - self.last_v, temperature_c - self.last_c
        self.last_v, self.last_c = shared_v, temperature_c
        if not abs(change_v) < 3e-3 + _STEEPEST_V_PER_K * abs(change_k):
            return  # not the temperature's doing
        self.swing_v = 0.98 * self.swing_v + change_v
        self.swing_k = 0.98 * self.swing_k + change_k
        self.quick_v += (self.swing_v - self.quick_v) / 4
        self.quick_k += (self.swing_k - self.quick_k) / 4
        weight = 1 / (
            1 + change_k * change_k + self.quick_k * self.quick_k
        )  # a door must not outweigh all else
        self.sum_vk += weight * self.quick_v * self.quick_k
        self.sum_kk += weight * self.quick_k * self.quick_k


@dataclass(slots=True)
class Climate:
    given_v_per_k: float  # nan: learn it
    slope: Slope = field(default_factory=Slope)
    early_c: list[float] = field(default_factory=list)
    start_c: float = math.nan
    warmer_k: float = 0.0
    slow_v: float = 0.0
    slow_k: float = 0.0
    noise_v: float = 0.0
    shift_v: float = 0.0  # a disturbance that came to stay
    disturbed_v: list[float] = field(default_factory=list)

    @property
    def v_per_k(self) -> float:
        if self.given_v_per_k == self.given_v_per_k:
            return self.given_v_per_k
        return min(self.slope.sum_vk / self.slope.sum_kk, 0.0)

    def wait(self, shared_v: float, temperature_c: float) -> None:
        """Take a scan from before the LEDs' starting voltages are known."""
        self.slow_v, self.slow_k, self.warmer_k, self.shift_v = shared_v, 0.0, 0.0, 0.0
        if temperature_c == temperature_c:
            self.slope.follow(shared_v, temperature_c)
            self.early_c = [*self.early_c[1 - START_SCANS :], temperature_c]

    def start(self, scans: int, offset_v: float) -> None:
        """The starting voltages are those of the last `scans`, and `offset_v` from the very last."""
        self.start_c = typical(self.early_c[-scans:]) if self.early_c else math.nan
        self.slow_v += offset_v
        self.early_c.clear()
        self.disturbed_v.clear()

    def correction_v(
        self, shared_v: float, temperature_c: float, interval_h: float, rate: float, witnesses: int
    ) -> float:
        """What to take off this scan's readings; nan while they are disturbed."""
        if temperature_c == temperature_c:
            if self.start_c != self.start_c:
                self.start_c = temperature_c
            self.slope.follow(shared_v, temperature_c)
            self.warmer_k = temperature_c - self.start_c
        v_per_k = self.v_per_k
        away_v = shared_v - self.shift_v - self.slow_v - v_per_k * (self.warmer_k - self.slow_k)
        if interval_h > 1:  # the LEDs may have worn on while nobody read them
            worn_v = min(max(-away_v, 0.0), FASTEST_WEAR_V_PER_H * interval_h)
            self.slow_v, away_v = self.slow_v - worn_v, away_v + worn_v
        limit_v = _DISTURBED_V + 4 * self.noise_v
        if self.shift_v and abs(away_v + self.shift_v) <= limit_v < abs(away_v):
            away_v, self.shift_v = away_v + self.shift_v, 0.0
        if abs(away_v) > limit_v:
            self._disturbed(away_v, witnesses)
            return math.nan
        self.disturbed_v.clear()
        self.slow_v += rate * (shared_v - self.shift_v - self.slow_v)
        self.slow_k += rate * (self.warmer_k - self.slow_k)
        self.noise_v += (abs(away_v) - self.noise_v) / 64
        return self.shift_v + v_per_k * self.warmer_k

    def _disturbed(self, away_v: float, witnesses: int) -> None:
        self.disturbed_v.append(away_v)
        if len(self.disturbed_v) < _SHIFT_SCANS:
            return
        third = _SHIFT_SCANS // 3
        early_v, middle_v, late_v = (median(self.disturbed_v[i * third :][:third]) for i in range(3))
        still = abs(late_v - early_v) < 3e-4 + self.noise_v
        if late_v < 0 and (witnesses == 1 if still else late_v - middle_v < 0.6 * (middle_v - early_v) < 0):
            self.slow_v += median(
                self.disturbed_v[-3:]
            )  # an LED's own fall, or a steady one, is wear after all
        elif still:
            self.shift_v += late_v
        else:
            del self.disturbed_v[:third]
            return
        self.disturbed_v.clear()


def typical(values: list[float]) -> float:
    """The mean of the middle half: blind to spikes, and steadier than the median under a ripple."""
    cut = len(values) // 4 or (len(values) > 2)
    middle = sorted(values)[cut : len(values) - cut]
    return sum(middle) / len(middle)
