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
_CORRECTABLE_V = 0.02  # of more, the differences between the LEDs' coefficients would pass for wear
_MOST_WEAR_V = 0.05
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
    weights: float = 0.0
    mean_v: float = 0.0  # steady wear shows here, and so not in the slope
    mean_k: float = 0.0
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
        off_v, off_k = self.quick_v - self.mean_v, self.quick_k - self.mean_k
        self.weights = min(self.weights + weight, 64)
        self.mean_v += off_v * weight / self.weights
        self.mean_k += off_k * weight / self.weights
        self.sum_vk += weight * off_v * off_k
        self.sum_kk += weight * off_k * off_k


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
    shifted: bool = False  # a disturbance has come to stay, and the LEDs must be measured from new starts
    shifts_v: float = 0.0  # the sum of those so far
    disturbed_v: list[float] = field(default_factory=list)

    @property
    def v_per_k(self) -> float:
        if self.given_v_per_k == self.given_v_per_k:
            return self.given_v_per_k
        return min(self.slope.sum_vk / self.slope.sum_kk, 0.0)

    def wait(self, shared_v: float, temperature_c: float) -> None:
        """Take a scan from before the LEDs' starting voltages are known."""
        self.slow_v, self.slow_k, self.warmer_k, self.shifted = shared_v, 0.0, 0.0, False
        if temperature_c == temperature_c:
            self.slope.follow(shared_v, temperature_c)
            self.early_c = [*self.early_c[1 - START_SCANS :], temperature_c]

    def start(self, scans: int, offset_v: float) -> None:
        """The starting voltages are those of the last `scans`, and `offset_v` from the very last."""
        self.start_c = typical(self.early_c[-scans:]) if self.early_c else math.nan
        self.slow_v += offset_v
        self.early_c.clear()
        self.disturbed_v.clear()

    @property
    def shifted_back(self) -> bool:
        """Whether the shifts so far have undone each other."""
        return abs(self.shifts_v) < 2 * _DISTURBED_V

    def resume(self, shared_v: float, temperature_c: float, start_c: float) -> None:
        """Go back to the starting temperature from before the shifts."""
        warmer_k = temperature_c - start_c
        self.slow_k = self.warmer_k = warmer_k if warmer_k == warmer_k else 0.0
        self.start_c, self.slow_v, self.shifted, self.shifts_v = start_c, shared_v, False, 0.0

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
        away_v = shared_v - self.slow_v - v_per_k * (self.warmer_k - self.slow_k)
        if interval_h > 1:  # the LEDs may have worn on while nobody read them
            worn_v = min(max(-away_v, 0.0), FASTEST_WEAR_V_PER_H * interval_h)
            self.slow_v, away_v = self.slow_v - worn_v, away_v + worn_v
        if abs(away_v) > _DISTURBED_V + 4 * self.noise_v or abs(v_per_k * self.warmer_k) > _CORRECTABLE_V:
            self._disturbed(away_v, witnesses)
            return math.nan
        self.disturbed_v.clear()
        self.slow_v += rate * (shared_v - self.slow_v)
        self.slow_k += rate * (self.warmer_k - self.slow_k)
        self.noise_v += (abs(away_v) - self.noise_v) / 64
        return v_per_k * self.warmer_k

    def _disturbed(self, away_v: float, witnesses: int) -> None:
        self.disturbed_v.append(away_v)
        if len(self.disturbed_v) < _SHIFT_SCANS:
            return
        third = _SHIFT_SCANS // 3
        early_v, middle_v, late_v = (median(self.disturbed_v[i * third :][:third]) for i in range(3))
        still = abs(late_v - early_v) < 3e-4 + self.noise_v
        steady = late_v - middle_v < 0.6 * (middle_v - early_v) < 0
        unexplained = self.shifted_back and abs(self.warmer_k - self.slow_k) < 0.5
        if -_MOST_WEAR_V < late_v < -_DISTURBED_V and unexplained and (witnesses == 1 if still else steady):
            self.slow_v += median(self.disturbed_v[-3:])  # one LED's own fall, or a steady one, is wear
        elif still:
            self.shifted, self.shifts_v = (
                True,
                self.shifts_v + late_v + self.v_per_k * (self.warmer_k - self.slow_k),
            )
        else:
            del self.disturbed_v[:third]
            return
        self.disturbed_v.clear()


def typical(values: list[float]) -> float:
    """The mean of the middle half: blind to spikes, and steadier than the median under a ripple."""
    cut = len(values) // 4 or (len(values) > 2)
    middle = sorted(values)[cut : len(values) - cut]
    return sum(middle) / len(middle)
