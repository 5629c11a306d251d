"""Each LED's fall from its starting voltage, and the time when it lastingly passes the critical level."""

import math
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from analysis.detection._change import Flags, Floats

_START_SCANS = 12
_START_PATIENCE = 120  # after so many scans, what still drifts is wear and not warm-up
_RATE = 1 / 16
_LASTING_SCANS = 36
_SHIFT_SCANS = 24
_DISTURBED_V = 2e-3


@dataclass(slots=True)
class Climate:
    """Splits the shared movement into temperature, disturbance and the wear that all LEDs have in common.

    They differ in speed: wear takes days over a millivolt, and a door minutes.
    """

    given_v_per_k: float  # nan: learn it
    first_c: float = math.nan
    last_c: float = math.nan
    last_v: float = math.nan
    sum_vk: float = 0.0
    sum_kk: float = 0.05  # holds the learnt coefficient near zero until the temperature has moved
    slow_v: float = math.nan
    slow_c: float = 0.0
    noise_v: float = 0.0
    shift_v: float = 0.0  # a disturbance that came to stay
    disturbed_v: list[float] = field(default_factory=list)

    @property
    def v_per_k(self) -> float:
        return min(self.sum_vk / self.sum_kk, 0) if math.isnan(self.given_v_per_k) else self.given_v_per_k

    def correction_v(self, shared_v: float, temperature_c: float, started: bool) -> float:
        """What to take off this scan's readings; nan while they are disturbed."""
        if temperature_c == temperature_c:
            if self.first_c != self.first_c:
                self.first_c = temperature_c
            change_k, change_v = temperature_c - self.last_c, shared_v - self.last_v
            if abs(change_v) < 0.003 + 0.05 * abs(change_k):
                weight = 1 / (1 + change_k * change_k)  # in a fast change the sensor runs ahead of the LEDs
                self.sum_vk += weight * change_v * change_k
                self.sum_kk += weight * change_k * change_k
            self.last_c, self.last_v = temperature_c, shared_v
        if not started:
            self.first_c = self.last_c
            self.slow_v, self.slow_c, self.shift_v = shared_v, 0.0, 0.0
            return 0.0
        warmer_k = self.last_c - self.first_c if self.last_c == self.last_c else 0.0
        v_per_k = self.v_per_k
        away_v = shared_v - self.shift_v - self.slow_v - v_per_k * (warmer_k - self.slow_c)
        limit_v = _DISTURBED_V + 4 * self.noise_v
        if self.shift_v and abs(away_v + self.shift_v) <= limit_v < abs(away_v):
            away_v, self.shift_v = away_v + self.shift_v, 0.0
        if abs(away_v) > limit_v:
            self._disturbed(away_v)
            return math.nan
        self.disturbed_v.clear()
        self.slow_v += _RATE * (shared_v - self.shift_v - self.slow_v)
        self.slow_c += _RATE * (warmer_k - self.slow_c)
        self.noise_v += (abs(away_v) - self.noise_v) / 512
        return self.shift_v + v_per_k * warmer_k

    def _disturbed(self, away_v: float) -> None:
        self.disturbed_v.append(away_v)
        if len(self.disturbed_v) == _SHIFT_SCANS:
            half = _SHIFT_SCANS // 2
            early_v, late_v = median(self.disturbed_v[:half]), median(self.disturbed_v[half:])
            if abs(late_v - early_v) < 1.5e-4 + self.noise_v / 2:
                self.shift_v += late_v
                self.disturbed_v.clear()
            else:
                del self.disturbed_v[:half]


@dataclass(slots=True)
class Wear:
    critical_v: float  # inf: none
    climate: Climate
    start_v: Floats  # nan until learnt, and after a jump, short or open
    latest_v: Floats
    smooth_v: Floats
    smooth_h: Floats  # the times, smoothed alike: so the smoothing delays the verdict but not its time
    limit_v: Floats  # the critical level, and inf once it has been reported
    wanted: Flags  # its start is still to be learnt
    early_v: dict[int, list[float]] = field(default_factory=dict)
    passed: dict[int, list[float]] = field(default_factory=dict)  # when, and for how many scans since
    started: bool = False
    learning: bool = True
    waited: int = 0

    @classmethod
    def unknown(cls, count: int, critical_v: float, v_per_k: float) -> "Wear":
        start_v, latest_v, smooth_v, smooth_h, limit_v = (
            np.full(count, value) for value in (np.nan, np.nan, 0.0, np.nan, critical_v)
        )
        return cls(
            critical_v, Climate(v_per_k), start_v, latest_v, smooth_v, smooth_h, limit_v, np.ones(count, bool)
        )

    def follow(
        self, volts: Floats, sound: Flags, times_h: Floats | float, shared_v: float, temperature_c: float
    ) -> list[int]:
        """Take the sound readings of a scan. Returns the channels that have now lastingly passed the level."""
        correction_v = self.climate.correction_v(shared_v, temperature_c, self.started)
        if correction_v != correction_v:
            self.skip()
            return []
        if self.learning:
            self._learn(volts - correction_v, sound, times_h)
        self.latest_v = latest_v = np.where(sound, self.start_v - volts, np.nan)
        latest_v += correction_v
        known = latest_v == latest_v
        np.add(self.smooth_v, (latest_v - self.smooth_v) * _RATE, out=self.smooth_v, where=known)
        if self.critical_v == math.inf:
            return []
        np.add(self.smooth_h, (times_h - self.smooth_h) * _RATE, out=self.smooth_h, where=known)
        beyond = self.smooth_v >= self.limit_v
        if not self.passed and not np.count_nonzero(beyond):
            return []
        self.passed = {
            channel: self.passed.get(channel) or [float(self.smooth_h[channel]), 0.0]
            for channel in np.flatnonzero(beyond).tolist()
        }
        for channel, passage in self.passed.items():
            passage[1] += bool(known[channel])
        return [channel for channel, (_, scans) in self.passed.items() if scans >= _LASTING_SCANS]

    def skip(self) -> None:
        self.latest_v = np.full(len(self.latest_v), np.nan)

    def _learn(self, volts: Floats, sound: Flags, times_h: Floats | float) -> None:
        """The start is the median of the first twelve readings over which the LEDs are no longer warming."""
        ready = []
        for channel in np.flatnonzero(self.wanted & sound).tolist():
            early_v = self.early_v.setdefault(channel, [])
            early_v.append(float(volts[channel]))
            del early_v[:-_START_SCANS]
            if len(early_v) == _START_SCANS:
                ready.append(channel)
        if not ready:
            return
        early = np.array([self.early_v[channel] for channel in ready])
        together_v = np.median(early - early.mean(axis=1, keepdims=True), axis=0)
        first_v, second_v = np.median(together_v.reshape(2, -1), axis=1)
        self.waited += 1
        if abs(first_v - second_v) > 6e-4 and self.waited < _START_PATIENCE:
            return
        self.start_v[ready] = np.median(early, axis=1) + self.smooth_v[ready]  # wear carried over, if any
        self.smooth_h[ready] = np.broadcast_to(times_h, self.smooth_h.shape)[ready]
        if not self.started:
            self.climate.slow_v += float(np.median(together_v) - together_v[-1])
        self.wanted[ready] = False
        for channel in ready:
            del self.early_v[channel]
        self.started, self.learning, self.waited = True, bool(self.wanted.any()), 0

    def reported(self, channel: int) -> float:
        """Close a passage, and give its time."""
        self.limit_v[channel] = math.inf
        return self.passed.pop(channel)[0]

    def stop(self, channel: int) -> None:
        self.start_v[channel] = self.latest_v[channel] = np.nan
        self.wanted[channel] = False
        self.early_v.pop(channel, None)
        self.passed.pop(channel, None)
        self.smooth_v[channel] = min(self.smooth_v[channel], 0.999 * self.limit_v[channel])
        self.learning = bool(self.wanted.any())

    def restart(self, channels: Flags) -> None:
        """Learn these starts again, such that the wear goes on from where it stands."""
        self.wanted |= channels
        self.start_v[channels] = self.latest_v[channels] = np.nan
        self.early_v.clear()
        self.started, self.learning = bool(np.isfinite(self.start_v).any()), True
