"""The quick time scale: follows each LED's level from scan to scan, and notices when it lastingly leaves it."""

from itertools import combinations
from statistics import median
from typing import NamedTuple

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Flags, Floats
from analysis.detection._leds import Leds, middle
from analysis.detection._peers import Move

KEPT = settings.LASTING + settings.MAJORITY
_VOTING = np.array([1 - settings.REACH, 1.0, 1 + settings.REACH])


class Reading(NamedTuple):
    """A reading that is astray, with its signed distance from the level."""

    scan: int
    time_h: float
    volts: float
    off_v: float


class Steps:
    """The latest scans, and the steps that have begun in them."""

    def __init__(self, count: int) -> None:
        self.scans = self.planned = 0  # in all, and before the latest planned change
        self.read_v, self.levels_v = np.full((2, KEPT, count), np.nan, np.float32)  # a row for each scan
        self.read_a = np.full(count, np.nan)  # its string's current when the LED was last read
        self.gate_v = np.zeros(count)  # a reading is astray if it is further than this from its level
        self.confirmed = np.zeros(count, bool)  # a second reading has borne its level out
        self.all_lit = False  # which spares most scans some work
        self.pending: dict[int, list[Reading]] = {}

    def follow(self, leds: Leds, signed_v: Floats) -> tuple[Floats, Flags]:
        """Move the levels with a scan. Return its magnitudes, and which of them are at their levels."""
        self.scans += 1
        volts = np.minimum(np.abs(signed_v), settings.OVERLOAD_V)
        self.read_v[self.scans % KEPT], self.levels_v[self.scans % KEPT] = volts, leds.level_v
        dark = False if self.all_lit else np.abs(volts - leds.dark_v) < settings.CONDUCTING / 2 * leds.level_v
        volts[dark] = np.nan
        leds.level_v *= self._common(volts / leds.level_v)
        off_v = volts - leds.level_v
        distance_v = np.abs(off_v)
        calm = distance_v <= self.gate_v
        if self.pending:
            over = calm | (dark & calm.any())  # in a scan in which all is switched off, the dark says nothing
            self.pending = {channel: step for channel, step in self.pending.items() if not over[channel]}
        for channel in (distance_v > self.gate_v).nonzero()[0].tolist():
            step = self.pending.get(channel, [])
            new = Reading(self.scans, leds.times_h.item(channel), volts.item(channel), off_v.item(channel))
            self.pending[channel] = [*step, new]
            near = distance_v[channel] < settings.SHORT_FALL * leds.level_v[channel]
            distance_v[channel] = abs(new.off_v - (step[-1].off_v if step else 0)) if near else np.nan
        np.add(leds.level_v, max(settings.LEVEL_RATE, 1 / self.scans) * off_v, out=leds.level_v, where=calm)
        if self.pending or self.scans < 2 * settings.MEMORY or not self.scans % settings.LASTING:
            self.learn_noise(leds, distance_v)
        if not self.all_lit:
            self._learn_levels(leds, volts, signed_v, calm)
        return volts, calm

    def _common(self, ratios: Floats) -> float:
        """Return the factor by which a strict majority of the LEDs has just moved, at the least."""
        for channel, step in self.pending.items():  # these have no vote, unless they only dropped out
            ratios[channel] = np.nan if step[-1].volts > settings.LEAST_LIT_V else ratios[channel]
        ratios.sort()
        low, still, high = ratios.searchsorted(_VOTING).tolist()
        half = (high - low + 1) // 2
        if max(still - low, high - still) <= half:
            return 1.0
        common = ratios.item(low + half if still - low > half else high - 1 - half)
        return common if high - low >= settings.CROWD or abs(common - 1) < settings.PASSING else 1.0

    def learn_noise(self, leds: Leds, distance_v: Floats) -> None:
        """Follow the mean distance from the level. Clipping keeps spikes out, and yet lets it grow."""
        excess_v = np.minimum(distance_v, settings.GATE[1] * leds.noise_v + leds.jump_v / 10) - leds.noise_v
        excess_v /= min(max(self.scans - 1, 2), settings.MEMORY)
        np.add(leds.noise_v, excess_v, out=leds.noise_v, where=excess_v == excess_v)
        self.gate_v = np.maximum(settings.GATE[1] * leds.noise_v, settings.GATE[0] * leds.jump_v)
        if leds.count_v > leds.jump_v / 100:  # a finer count never matters
            falls_v = self.read_v[(self.scans - 1) % KEPT] - self.read_v[self.scans % KEPT]
            counts = (falls_v != 0) & (falls_v > -settings.COARSEST[0] * leds.start_v)
            leds.count_v = float(np.abs(falls_v[counts]).min(initial=leds.count_v))

    def _learn_levels(self, leds: Leds, volts: Floats, signed_v: Floats, calm: Flags) -> None:
        """Take a first lit reading as the level, until a second bears it out."""
        self.confirmed[calm], leds.dark_v[calm] = True, np.nan
        new = (np.isnan(leds.level_v) > leds.retired) & (volts > settings.LEAST_LIT_V)
        if np.count_nonzero(new := new & (volts < settings.OVERLOAD_V)):
            leds.level_v[new], leds.negative[new] = volts[new], signed_v[new] < 0
            leds.start_v[new] = (volts - leds.gradual_v - leds.stepped_v)[new]
        self.all_lit = bool((leds.retired | (self.confirmed & np.isnan(leds.dark_v))).all())

    def creeps(self, leds: Leds) -> dict[int, list[Reading]]:
        """Close and return the steps that are none, since between readings far apart the LED has kept its pace."""
        crept = {}
        for channel, step in self.pending.items():
            level = [(leds.level_h[channel], 0.0)] * bool(leds.level_h[channel] < step[0].time_h)
            times_h, offs_v = np.array(level + [(each.time_h, each.off_v) for each in step]).T
            paces = np.diff(offs_v) / np.maximum(np.diff(times_h), 1e-9)
            pace, within = leds.creep_v_per_h[channel], settings.ALIKE
            if len(paces) >= settings.MAJORITY and times_h[-1] - times_h[1] > settings.GRADUAL_H:
                pace, within = offs_v[-1] / (times_h[-1] - times_h[0]), settings.UNEVEN
            times = paces[-settings.MAJORITY :] / (pace or np.inf)
            if len(times) and ((times > 1 / within) & (times < within)).all():
                crept[channel] = step
                leds.level_v[channel], leds.creep_v_per_h[channel] = step[-1].volts, paces[-1]
        self.pending = {channel: step for channel, step in self.pending.items() if channel not in crept}
        return crept

    def plateau(self, leds: Leds, channel: int, ended: bool) -> list[Reading]:
        """Return the readings that show where the LED has gone, once they have lasted."""
        step, level_v = self.pending[channel], leds.level_v.item(channel)
        latest, least = step[-settings.LASTING :], 1 if ended else settings.MAJORITY
        # A supply may be switched off as soon as its string opens, so one reading may be all that there is.
        agreed = [each for each in latest if each.volts > settings.DARK * level_v]
        high_v = min(level_v + settings.LEAST_OPEN_RISE_V, leds.open_v(channel))
        if latest[0] not in agreed or min(each.volts for each in agreed) < high_v:
            centre_v = sorted(each.off_v for each in latest)[len(latest) // 2]
            within_v = max(self.gate_v[channel], abs(centre_v) / settings.CLEAR)
            agreed = [each for each in latest if abs(each.off_v - centre_v) <= within_v]
            least = settings.MAJORITY if len(agreed) >= settings.MAJORITY else KEPT
        lasted = ended or len(step) >= KEPT or self.scans - agreed[0].scan >= settings.LASTING - 1
        return agreed if lasted and len(step) >= least else []

    def move(self, leds: Leds, channel: int, plateau: list[Reading]) -> Move:
        """Return the move from the group's levels before an LED's step to its readings during the plateau."""
        first, oldest = self.pending[channel][0].scan, self.scans - KEPT + 1
        before_v = self.levels_v[max(first, oldest) % KEPT].astype(float)
        rows_v = np.sort(self.read_v[[max(each.scan, oldest) % KEPT for each in plateau]], axis=0)
        after_v = rows_v[(rows_v >= 0).sum(axis=0) // 2, np.arange(len(before_v))].astype(float)
        was_dark = leds.dark_v >= 0
        if was_dark[channel]:  # an open LED that has not been bridged still keeps its string dark
            np.copyto(before_v, leds.start_v, where=leds.retired & (after_v > leds.start_v))
        else:  # those that were dark already say nothing of this step
            changed_v = np.abs(self.read_v[(first - 1) % KEPT] - after_v)
            after_v[was_dark > (changed_v > settings.CONDUCTING / 2 * before_v)] = np.nan
        after_v[channel] = median(each.volts for each in plateau)
        current = self.read_a[channel] / (leds.level_a[channel] or np.nan)
        hours = 2 * plateau[-1].time_h - plateau[0].time_h - leds.level_h[channel]  # its level lags too
        move = Move(leds, channel, before_v, after_v, leds.level_c[channel], current, hours, at_rest=False)
        move.firsts = self.read_v[max(plateau[0].scan, oldest) % KEPT] / before_v - 1
        move.abrupt = self._is_abrupt(move, plateau)
        move.excused *= plateau[0].scan > self.planned
        return move

    def _is_abrupt(self, move: Move, plateau: list[Reading]) -> bool:
        """Say whether the LED moved at once and stands still, where heat or a creep would carry it on."""
        step, noise_v = self.pending[move.channel], move.leds.noise_v[move.channel]
        size_v, alone = median(each.off_v for each in plateau), not move.peers.any()
        # One count of a meter has no shape, and a lone LED may have come alight cold.
        cold_v = settings.SHORT_FALL * move.level_v * (alone and move.leds.dark_v[move.channel] >= 0)
        if len(plateau) < settings.MAJORITY or abs(size_v) <= max(settings.COUNTS * move.count_v, cold_v):
            return False
        # Where no peers show what its chamber does, the shape is all the evidence, and must be cleaner.
        firsts = self.read_v[max(step[0].scan, self.scans - KEPT + 1) % KEPT] / move.before_v - 1
        owns = move.after_v / move.before_v - 1 - move.common
        pair = np.abs(np.log(owns / move.own)) < np.log(settings.ALIKE)
        if pair.sum() == 2 and not move.left_a_mate():  # two in their own chamber, unless they moved at once
            parts, alone = ((firsts - middle(firsts[move.peers])) / owns)[pair], True
            if (np.abs(parts - 1 / 2) < 1 / 2 - 1 / settings.CLEAR).any():
                return False
        scatter_v = median(abs(each.off_v - size_v) for each in step[-settings.LASTING :])
        short_by = min(
            1 / settings.CLEAR, 1 / settings.FLAT_SCANS[1] + settings.CLEAR * scatter_v / abs(size_v)
        )
        short_by = max(short_by if alone else 1 / settings.CLEAR, settings.GATE[1] * noise_v / abs(size_v))
        between = [each for each in step if 0 < each.off_v / size_v < 1 - short_by]
        slopes_v = [(b.off_v - a.off_v) / (j - i) for (i, a), (j, b) in combinations(enumerate(plateau), 2)]
        slope_v = abs(median(slopes_v)) - (noise_v / 2 if min(slopes_v) * max(slopes_v) <= 0 else 0.0)
        flat = max(slope_v * settings.FLAT_SCANS[alone], settings.CLEAR * scatter_v) < abs(size_v)
        return bool(flat) and len(between) < (1 if alone else settings.MAJORITY)

    def settle(self, leds: Leds, channel: int, plateau: list[Reading]) -> None:
        """Take a plateau as the LED's level. The readings after it begin the next step."""
        ratio = median(each.volts / (each.volts - each.off_v) for each in plateau)
        leds.level_v[channel] *= ratio
        if later := [each for each in self.pending.pop(channel) if each.scan > plateau[-1].scan]:
            self.pending[channel] = [r._replace(off_v=r.volts - (r.volts - r.off_v) * ratio) for r in later]
            self.levels_v[[each.scan % KEPT for each in later], channel] = leds.level_v[channel]
