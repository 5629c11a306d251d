"""Learns the starts and the temperature coefficient, and notices when a gradual move has passed its limit."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Change, Flags, Kind
from analysis.detection._leds import Leds, middle
from analysis.detection._rests import Rests

_KINDS: tuple[Kind, Kind] = "soft_failure", "drift"


class Wear:
    """The regression of the shared move on the temperature's, and a row of passages for each of `_KINDS`."""

    def __init__(self, count: int) -> None:
        self.given_v_per_k: float | None = None
        self.sum_shift_k, self.sum_kk = 0.0, 1e-6
        self.within_v = np.full(count, np.nan)  # how far off a reading may be, and still show the wear
        self.passed_h, self.reported = np.full((2, count), np.nan), np.zeros((2, count), bool)

    def learn_coefficient(self, leds: Leds, shift: float = 0, warmer_k: float = 0, weight: float = 1) -> None:
        """Add a shared move to the regression. Differences keep slow wear out of the slope."""
        if 0 < abs(shift) < settings.STILL + settings.PER_KELVIN * abs(warmer_k):
            weight /= 1 + warmer_k**2  # the LEDs lag behind a door, so it says little
            self.sum_shift_k += weight * shift * warmer_k
            self.sum_kk += weight * warmer_k**2
        slope, given = min(max(self.sum_shift_k / self.sum_kk, -settings.PER_KELVIN), 0.0), self.given_v_per_k
        leds.v_per_k[:] = slope * np.fmax(leds.start_v, 0) if given is None else given

    def learn(self, leds: Leds, rests: Rests) -> None:
        """Take the mean of two rows as a start, such that wear and drift go on from where they stood."""
        if abs(warmer_k := rests.celsius.item(-1) - rests.celsius.item(-2)) > settings.PROBE_NOISE_K:
            shifts = (rests.volts[-1] - leds.creep_v_per_h) / rests.volts[-2] - 1
            self.learn_coefficient(leds, middle(shifts), warmer_k)
        if not np.count_nonzero(leds.learning):
            return
        earlier, last = np.abs(np.diff(rests.moved_v(leds), axis=0)) / (settings.STILL * leds.start_v)
        leds.learning += (read := (leds.learning > 0) & (last >= 0))
        # Warming slows down as it goes, and wear does not. A chamber's own ramp is far steeper.
        warm = (last < 1 / 5) | ((last < settings.CLEAR) & (last > 0.9 * earlier))
        # In a sparse log a row is one reading. If two differ, one may be a spike, and a third decides.
        agree = last * settings.STILL * leds.start_v < leds.jump_v
        late = (leds.learning * rests.interval_h > settings.WARM_UP_H) & (agree | (earlier >= 0))
        warm = read & (warm | late)
        start_v = np.where(
            agree, rests.volts[-2:].mean(axis=0, dtype=float), np.median(rests.volts[-3:], axis=0)
        )
        leds.gradual_v[warm] += leds.crept_v(settings.REST - 1)[warm]
        leds.start_v[warm] = (start_v - leds.gradual_v)[warm]
        leds.start_c[warm], rests.resting[warm] = rests.celsius[-2:].mean(), True
        leds.learning[warm] = leds.shared_v[warm] = leds.excused[warm] = 0

    def follow(self, leds: Leds, rests: Rests) -> list[Change]:
        """Take the latest row, and return the passages that have lasted."""
        moved_v, still_v = rests.moved_v(leds)[-1], settings.STILL * leds.start_v
        pace_v = np.maximum(rests.paces_v[0], still_v)
        self.within_v = np.where(rests.resting > leds.damaged, pace_v + 3 * leds.noise_v, np.nan)
        worn = (moved_v + leds.stepped_v < -(leds.critical_v or np.inf)) > leds.damaged  # as is a small fall
        # Errors in many shared moves could add up, so the reading itself must show half of a drift.
        shown_v = np.minimum(np.abs(moved_v), 2 * np.abs(moved_v + leds.shared_v))
        drifted = shown_v > leds.drift * leds.start_v + leds.flicker_v
        beyond = np.array([worn, drifted]) > self.reported
        passed_h = np.where(beyond, np.fmin(self.passed_h, rests.began_h), np.nan)
        np.copyto(self.passed_h, passed_h, where=rests.resting | (beyond & (leds.learning == 0)))
        if not np.count_nonzero(beyond):
            return []
        # The less still an LED's rest is, the longer it must stay past the limit, up to a whole day's swings.
        longest_h = max(settings.REST * rests.interval_h, settings.GRADUAL_H)
        lasting_h = np.minimum((settings.REST - 0.1) * pace_v / still_v, longest_h)
        return self.report(leds, rests.resting & (leds.times_h - self.passed_h > lasting_h))

    def report(self, leds: Leds, due: Flags) -> list[Change]:
        """Report the passages that are due, each once."""
        changes = []
        for limit, channel in np.argwhere(due).tolist():
            start_v, time_h = leds.start_v.item(channel), self.passed_h.item(limit, channel)
            moved_v = leds.gradual_v.item(channel) + (0 if limit else leds.stepped_v.item(channel))
            volts = [start_v, start_v + moved_v]
            changes.append(leds.change(channel, _KINDS[limit], time_h, volts, settings.REST))
        self.reported[due], self.passed_h[due] = True, np.nan
        return changes
