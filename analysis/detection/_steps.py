"""The quick time scale: follows each LED's level from scan to scan, and notices when it lastingly leaves it."""

import math
from collections.abc import Container
from dataclasses import dataclass, field
from itertools import combinations
from statistics import median

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Flags, Floats, Snapshot
from analysis.detection._leds import Leds
from analysis.detection._robust import column_medians

KEPT_SCANS = settings.LASTING + 1
_VOTING = np.array([1 - settings.REACH, 1.0, 1 + settings.REACH])


@dataclass(slots=True)
class Reading:
    """A reading that is astray, with the level that was expected."""

    scan: int
    time_h: float
    volts: float
    level_v: float

    @property
    def off_v(self) -> float:
        """The signed distance from the level."""
        return self.volts - self.level_v


@dataclass(slots=True)
class PendingStep:
    """An LED's readings since it left its level."""

    scan: int  # the first, which also names the snapshot from just before it
    time_h: float
    unseen: bool
    readings: list[Reading] = field(default_factory=list)  # the latest few
    count: int = 0
    starved: bool = False
    read_h: float = math.inf  # when the slow scale last read the LED before it

    def plateau(self, gate_v: float) -> list[Reading]:
        """Return those of the latest readings that agree with the median one."""
        latest = self.readings[-settings.LASTING :]
        centre_v = sorted(reading.off_v for reading in latest)[len(latest) // 2]
        within_v = max(gate_v, abs(centre_v) / settings.CLEAR)
        return [reading for reading in latest if abs(reading.off_v - centre_v) <= within_v]

    def is_abrupt(self, plateau: list[Reading], noise_v: float, alone: bool) -> bool:
        """Say whether the LED moved at once and stands still, where heat or a creep would carry it on.

        Where no peers show what its chamber does, the shape is all the evidence, and must be cleaner.
        """
        size_v = median(reading.off_v for reading in plateau)
        if len(plateau) < settings.MAJORITY or not size_v:
            return False
        short_by = max(1 / settings.CLEAR, settings.GATE[1] * noise_v / abs(size_v))
        between = [each for each in self.readings if 0 < each.off_v / size_v < 1 - short_by]
        on_the_way = self.count - len(self.readings) + sum(each.scan < plateau[0].scan for each in between)
        since = plateau + [each for each in between if each.scan > plateau[-1].scan]
        pairs = combinations(enumerate(since), 2)
        slopes_v = [(late.off_v - early.off_v) / (j - i) for (i, early), (j, late) in pairs]
        slope_v = abs(median(slopes_v)) - (noise_v / 2 if min(slopes_v) * max(slopes_v) <= 0 else 0.0)
        at_once = not (between or on_the_way) if alone else on_the_way < settings.MAJORITY
        return at_once and slope_v * settings.FLAT_SCANS[alone] < abs(size_v)


@dataclass(slots=True)
class Steps:
    """The latest scans, and the steps that have begun in them."""

    recent: Floats  # a ring of rows: each LED's reading, and then the temperature
    gate_v: Floats
    scans: int = 0
    celsius: float = math.nan  # the latest known, as are the currents
    currents_a: dict[str, float] = field(default_factory=dict)
    pending: dict[int, PendingStep] = field(default_factory=dict)
    snapshots: dict[int, Snapshot] = field(default_factory=dict)
    plain: int = (
        0  # how many LEDs are in use, if all are lit and confirmed, which spares most scans some work
    )

    def follow(self, leds: Leds, signed_v: Floats, times_h: Floats, last_h: Floats, celsius: float) -> None:
        """Take a scan: move the levels with it, and add what is astray to the pending steps."""
        self.scans += 1
        row = self.recent[self.scans % KEPT_SCANS]
        row[-1] = celsius
        volts = np.minimum(np.abs(signed_v), settings.OVERLOAD_V, out=row[:-1])
        if not self.plain:
            still_dark = np.abs(volts - leds.dark_v) < settings.CONDUCTING / 2 * leds.level_v
            volts = np.where(still_dark, np.nan, volts)
            if self.pending and (volts > settings.DARK * leds.level_v).any():  # or else all is switched off
                self.pending = {c: step for c, step in self.pending.items() if not still_dark[c]}
        former_v = leds.level_v
        leds.level_v = former_v * self._common(volts / former_v)
        off_v = volts - leds.level_v
        distance_v = np.abs(off_v)
        calm = distance_v <= self.gate_v
        if self.pending or not self.plain or np.count_nonzero(calm) < self.plain:
            self.pending = {channel: step for channel, step in self.pending.items() if not calm[channel]}
            if astray := (distance_v > self.gate_v).nonzero()[0].tolist():
                self.snapshots[self.scans] = Snapshot(former_v, self.celsius, self.currents_a)
                switched_off = not (volts > settings.DARK * leds.level_v).any()
            for channel in astray:
                reading = Reading(
                    self.scans, times_h.item(channel), volts.item(channel), leds.level_v.item(channel)
                )
                unseen = reading.time_h - last_h.item(channel) > settings.UNSEEN_H
                distance_v[channel] = self._add(leds, channel, reading, unseen, switched_off)
            off_v[~calm] = 0.0
        if self.snapshots:
            self.snapshots = {step.scan: self.snapshots[step.scan] for step in self.pending.values()}
        off_v *= settings.LEVEL_RATE
        leds.level_v += off_v
        if self.pending or self.scans < settings.NOISE_SCANS or not self.scans % settings.LASTING:
            self._learn_noise(leds, distance_v)
        if not self.plain:
            self.plain = _learn(leds, volts, signed_v, calm)

    def _common(self, ratios: Floats) -> float:
        """Return the factor by which most LEDs have just moved. Standing still has one vote too."""
        if self.pending:
            ratios[list(self.pending)] = np.nan
        ratios.sort()
        low, still, high = ratios.searchsorted(_VOTING).tolist()
        # Of the two middle votes the one nearer to standing still counts, so a strict majority must have moved.
        beyond = (high - low + 1) // 2
        if still - low > beyond:
            common = ratios.item(low + beyond)
        elif high - still > beyond:
            common = ratios.item(high - 1 - beyond)
        else:
            return 1.0
        return common if high - low >= settings.CROWD or abs(common - 1) < settings.PASSING else 1.0

    def _learn_noise(self, leds: Leds, distance_v: Floats) -> None:
        """Follow the mean distance from the level. Clipping keeps spikes and steps out, and yet lets it grow."""
        excess_v = np.minimum(distance_v, settings.GATE[1] * leds.noise_v + leds.jump_v / 50) - leds.noise_v
        excess_v /= min(self.scans + 1, settings.NOISE_SCANS / 2)
        np.add(leds.noise_v, excess_v, out=leds.noise_v, where=excess_v == excess_v)
        self.set_gates(leds)

    def set_gates(self, leds: Leds) -> None:
        """Work out how far from its level each LED's reading is astray."""
        self.gate_v = np.maximum(settings.GATE[1] * leds.noise_v, settings.GATE[0] * leds.jump_v)

    def _add(self, leds: Leds, channel: int, reading: Reading, unseen: bool, switched_off: bool) -> float:
        """Add a reading to its LED's pending step, and return what it says of the noise."""
        step = self.pending.setdefault(channel, PendingStep(reading.scan, reading.time_h, unseen))
        level_v = leds.level_v.item(channel)
        last = step.readings[-1] if step.readings else None
        if switched_off and last and settings.DARK * level_v < last.volts < (1 + settings.REACH) * level_v:
            return math.nan
        step.readings = [*step.readings[1 - settings.LASTING - settings.MAJORITY :], reading]
        step.count += 1
        if abs(reading.off_v) > settings.SHORT_FALL * level_v:
            return math.nan
        return abs(reading.off_v - (last.off_v if last else 0.0))

    def during(self, readings: list[Reading]) -> Snapshot:
        """Return the whole group as it was in the scans of these readings."""
        rows = [each.scan % KEPT_SCANS for each in readings if self.scans - each.scan < KEPT_SCANS]
        medians = column_medians(self.recent[rows or [self.scans % KEPT_SCANS]])
        return Snapshot(medians[:-1], self.celsius, self.currents_a)

    def block(self, leds: Leds, scans: int, moving: Container[int]) -> tuple[Floats, float]:
        """Return each lit LED's typical voltage over the latest scans, and the temperature.

        An LED that has left its rest by a step is left out until that has been ruled on.
        """
        rows = self.recent
        if scans < KEPT_SCANS:
            rows = rows[np.arange(-scans, 0) + self.scans % KEPT_SCANS + 1]
        readings_v = rows[:, :-1]
        lit = np.abs(readings_v - leds.level_v) < settings.SHORT_FALL * leds.level_v
        volts = column_medians(np.where(lit, readings_v, np.nan))
        for channel, step in self.pending.items():
            stepping = step.count > 1 and step.readings[0].volts > settings.DARK * leds.level_v[channel]
            if stepping and channel not in moving and (scans == KEPT_SCANS or leds.excused[channel]):
                volts[channel] = np.nan
        known_c = [celsius for celsius in rows[:, -1].tolist() if celsius == celsius]
        return volts, median(known_c) if known_c else self.celsius

    def guess_coefficient(self, leds: Leds) -> None:
        """Take a first temperature coefficient from the chamber's ripple in the latest scans.

        Blocks hide most of a ripple, so they take hours to teach it, and the wear would step when they did.
        A probe may lag the ripple, so the guess weighs no more than the zero that it replaces.
        """
        rows = np.roll(self.recent, -1 - self.scans, axis=0)
        lit_v = np.where(rows[:, :-1] > settings.LEAST_LIT_V, rows[:, :-1], np.nan)
        shifts, warmer_k = column_medians((lit_v[1:] / lit_v[:-1] - 1).T), np.diff(rows[:, -1])
        thermal = np.abs(shifts) < settings.STILL + settings.PER_KELVIN * np.abs(warmer_k)
        if np.count_nonzero(thermal) >= settings.MAJORITY:
            swings_k = warmer_k[thermal] - warmer_k[thermal].mean()  # which leaves wear and warming up out
            slope = float(shifts[thermal] @ swings_k / (swings_k @ swings_k + settings.PROBE_NOISE_K**2))
            leds.sum_shift_k = min(max(slope, -settings.PER_KELVIN), 0.0) * leds.sum_kk

    def learn_grain(self, leds: Leds) -> None:
        """Note the meter's resolution, for as long as it may be coarse enough to matter."""
        if leds.grain_v > settings.FINE_V:
            falls_v = -np.diff(np.roll(self.recent[:, :-1], -1 - self.scans, axis=0), axis=0)
            counts = (falls_v != 0) & (falls_v > -settings.COARSEST[0] * leds.start_v)
            leds.grain_v = float(np.abs(falls_v[counts]).min(initial=leds.grain_v))

    def settle(self, leds: Leds, channel: int, plateau: list[Reading], lit: bool) -> None:
        """Close a pending step. Readings after its plateau that are astray again begin the next."""
        step = self.pending.pop(channel)
        leds.top_v[channel] = max(leds.top_v[channel], self.snapshots[step.scan].volts[channel])
        ratio = median(each.volts / each.level_v for each in plateau)
        if not lit:
            leds.dark_v[channel], leds.cycled[channel] = median(each.volts for each in plateau), True
            self.plain = 0
            return
        leds.level_v[channel] *= ratio
        leds.dark_v[channel], leds.confirmed[channel] = np.nan, True
        if later := [each for each in step.readings if each.scan > plateau[-1].scan]:
            for reading in later:
                reading.level_v *= ratio
            first, before = later[0], self.during(plateau)
            before.volts[channel] = leds.level_v[channel]
            self.snapshots.setdefault(first.scan, before).volts[channel] = leds.level_v[channel]
            self.pending[channel] = PendingStep(first.scan, first.time_h, False, later, len(later))

    def forget(self, leds: Leds, channel: int) -> None:
        """Learn this LED's level afresh."""
        leds.level_v[channel] = leds.dark_v[channel] = self.recent[:, channel] = np.nan
        leds.confirmed[channel], leds.top_v[channel], self.plain = False, 0.0, 0
        self.pending.pop(channel, None)


def _learn(leds: Leds, volts: Floats, signed_v: Floats, calm: Flags) -> int:
    """Take a first lit reading as the level, until a second bears it out. Return the new `Steps.plain`."""
    leds.confirmed |= calm
    leds.dark_v[calm] = np.nan
    new = (
        np.isnan(leds.level_v)
        & ~leds.retired
        & (volts > settings.LEAST_LIT_V)
        & (volts < settings.OVERLOAD_V)
    )
    if new.any():
        leds.level_v[new], leds.negative[new] = volts[new], signed_v[new] < 0
        np.copyto(leds.start_v, volts, where=new & np.isnan(leds.start_v))
    known = (leds.retired | (leds.confirmed & np.isnan(leds.dark_v))).all()
    return int(np.count_nonzero(~leds.retired)) if known else 0
