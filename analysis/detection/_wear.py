"""Each LED's fall from its starting voltage, and the time when it lastingly passes the critical level."""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.detection._change import LASTING_SCANS, LEAST_READINGS, Flags, Floats, Times, time_of
from analysis.detection._climate import START_SCANS, Climate, typical

_START_PATIENCE = 120  # after so many scans, what still drifts is wear and not warm-up
_WARMING_V = 1.2e-3  # in half an hour; once it has shown, a quarter of this
_SMOOTHING_SCANS = 16
_LASTING_READINGS = 36
_USUAL_INTERVAL_H = 1 / 12  # in a sparser log fewer readings must do


@dataclass(slots=True)
class Passage:
    time_h: float
    readings: int = 0


@dataclass(slots=True)
class Wear:
    critical_v: float  # inf: none
    climate: Climate
    start_v: Floats  # nan until learnt, and after a jump, short or open
    latest_v: Floats
    smooth_v: Floats
    limit_v: Floats  # the critical level, and nan once it has been reported
    wanted: Flags  # its start is still to be learnt
    early_v: dict[int, list[float]] = field(default_factory=dict)
    beyond: dict[int, Passage] = field(default_factory=dict)  # each of its latest readings is past the level
    passed: dict[int, Passage] = field(default_factory=dict)  # its smoothed wear is
    # The starts from before the chamber shifted, which hold again if it comes back.
    former_start_v: dict[int, float] = field(default_factory=dict)
    former_start_c: float = math.nan
    started: bool = False
    learning: bool = True
    waited: int = 0
    last_h: float = math.nan
    interval_h: float = math.inf  # the usual one, which a gap hardly moves

    @classmethod
    def unknown(cls, count: int) -> "Wear":
        start_v, latest_v, smooth_v, limit_v = (np.full(count, v) for v in (np.nan, np.nan, 0.0, np.inf))
        return cls(math.inf, Climate(math.nan), start_v, latest_v, smooth_v, limit_v, np.ones(count, bool))

    def follow(
        self,
        volts: Floats,
        sound: Flags,
        times_h: Times,
        latest_h: float,
        shared_v: float,
        temperature_c: float,
        witnesses: int,
    ) -> list[int]:
        """Take a scan's sound readings. Returns the channels that have now lastingly passed the level."""
        interval_h, self.last_h = latest_h - self.last_h, latest_h
        if interval_h > 0:
            self.interval_h = min(interval_h, 1.2 * self.interval_h)
        rate = 1 / self._scans(_SMOOTHING_SCANS, 2)
        if self.started:
            correction_v = self.climate.correction_v(shared_v, temperature_c, interval_h, rate, witnesses)
        else:
            correction_v = 0.0
            self.climate.wait(shared_v, temperature_c)
        if correction_v != correction_v:
            self.skip()
            if self.climate.shifted:
                self._shift(shared_v, temperature_c)
            return []
        if self.learning:
            self._learn(volts - correction_v, sound)
        self.latest_v = latest_v = np.where(sound, self.start_v - volts, np.nan)
        latest_v += correction_v
        known = latest_v == latest_v
        np.add(self.smooth_v, (latest_v - self.smooth_v) * rate, out=self.smooth_v, where=known)
        if self.critical_v == math.inf:
            return []
        beyond = latest_v >= self.limit_v
        if self.beyond or self.passed or np.count_nonzero(beyond):
            return self._passing(beyond.nonzero()[0].tolist(), known, times_h)
        return []

    def _shift(self, shared_v: float, temperature_c: float) -> None:
        """New starts lose the wear of the hours that they take to learn, so the old ones are kept."""
        known = np.isfinite(self.start_v)
        channels, former_v = np.flatnonzero(known).tolist(), self.former_start_v
        if self.climate.shifted_back and former_v and set(channels) <= set(former_v):
            self.start_v[channels] = [former_v[channel] for channel in channels]
            self.climate.resume(shared_v, temperature_c, self.former_start_c)
            former_v.clear()
            return
        if not former_v:
            former_v = {channel: self.start_v.item(channel) for channel in channels}
            self.former_start_c = self.climate.start_c
        self.restart(known)
        self.former_start_v = former_v

    def _scans(self, usually: int, least: int) -> int:
        if self.interval_h <= _USUAL_INTERVAL_H:
            return usually
        return max(least, round(usually * _USUAL_INTERVAL_H / self.interval_h))

    def _passing(self, beyond: list[int], known: Flags, times_h: Times) -> list[int]:
        """The smoothed wear decides, and the readings give the time, so that smoothing does not delay it."""
        runs = {channel: run for channel, run in self.beyond.items() if not known[channel]}
        for channel in beyond:
            runs[channel] = run = self.beyond.get(channel) or Passage(time_of(times_h, channel))
            run.readings += 1
            if channel not in self.passed and self.smooth_v.item(channel) >= self.critical_v:
                self.passed[channel] = Passage(run.time_h)
        self.beyond = runs
        if not self.passed:
            return []
        self.passed = {
            c: passage for c, passage in self.passed.items() if self.smooth_v[c] >= self.critical_v
        }
        for channel, passage in self.passed.items():
            passage.readings += bool(known[channel])
        lasting = self._scans(_LASTING_READINGS, LASTING_SCANS)
        return [channel for channel, passage in self.passed.items() if passage.readings >= lasting]

    def unconfirmed(self) -> list[int]:
        """The channels that count as past the level if no more of their wear is to be seen."""
        runs = [channel for channel, run in self.beyond.items() if run.readings >= _SMOOTHING_SCANS / 2]
        return sorted({*runs, *self.passed})

    def skip(self) -> None:
        self.latest_v = np.full(len(self.latest_v), np.nan)

    def _learn(self, volts: Floats, sound: Flags) -> None:
        """The start is the typical reading of the first hour or so after the LEDs have warmed up."""
        ready, scans = [], self._scans(START_SCANS, LEAST_READINGS)
        for channel in np.flatnonzero(self.wanted & sound).tolist():
            early_v = self.early_v.setdefault(channel, [])
            early_v.append(volts.item(channel))
            del early_v[:-scans]
            if len(early_v) == scans:
                ready.append(channel)
        if not ready:
            return
        early = np.array([self.early_v[channel] for channel in ready])
        together_v = np.median(early - early.mean(axis=1, keepdims=True), axis=0).tolist()
        drift_v = typical(together_v[: scans // 2]) - typical(together_v[-(scans // 2) :])
        self.waited += 1
        warming = abs(drift_v) > _WARMING_V / (4 if self.waited > 1 else 1) + scans * self.interval_h * 2e-5
        if warming and self.waited < self._scans(_START_PATIENCE, LEAST_READINGS):
            return
        for channel in ready:
            self.start_v[channel] = (
                typical(self.early_v.pop(channel)) + self.smooth_v[channel]
            )  # wear carried over
        if not self.started:
            self.climate.start(scans, typical(together_v) - together_v[-1])
        self.wanted[ready] = False
        self.started, self.learning, self.waited = True, bool(self.wanted.any()), 0

    def retune(self, critical_v: float, v_per_k: float) -> None:
        """An LED that has been reported is not reported again."""
        if critical_v != self.critical_v:
            self.beyond.clear()
            self.passed.clear()
        self.limit_v[~np.isnan(self.limit_v)] = critical_v
        self.critical_v, self.climate.given_v_per_k = critical_v, v_per_k

    def report(self, channel: int) -> Passage:
        """Close a passage for good."""
        self.limit_v[channel] = np.nan
        passages = self.passed.pop(channel, None), self.beyond.pop(channel, None)
        return next(filter(None, passages))

    def stop(self, channel: int) -> None:
        self.start_v[channel] = self.latest_v[channel] = np.nan
        self.wanted[channel] = False
        for by_channel in (self.early_v, self.beyond, self.passed):
            by_channel.pop(channel, None)
        self.learning = bool(self.wanted.any())

    def restart(self, channels: Flags) -> None:
        """Learn these starts again, such that the wear goes on from where it stands."""
        self.wanted |= channels
        self.start_v[channels] = self.latest_v[channels] = np.nan
        self.early_v.clear()
        self.former_start_v = {}
        self.started, self.learning = bool(np.isfinite(self.start_v).any()), True
