"""The movement that the channels share: ripple, an open door, re-warming and the common part of wear.

A jump of the only LED that can be read is in it too. There only its shape tells: heat comes and goes
gradually, and a jump comes at once and stays.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median, median_high

from analysis.detection._change import EXCURSION_V, FASTEST_WEAR_V_PER_H, LASTING_SCANS, LEAST_READINGS

_KEPT = 2 * LASTING_SCANS
_MOST_RISES = 6
_LONGEST_DOOR_SCANS = 36
_SUNK_SCANS = 24  # a fall that lasts so long is no excursion, and a rise from there no return


@dataclass(slots=True)
class Rise:
    """A sharp rise of all the channels that can be read."""

    scan: int
    times_h: dict[int, float]  # for each of those channels
    step_v: float
    before_c: float
    after_pause: bool
    alone: bool
    readings: int = 0
    deferred: bool = False  # it did not stand still, so it is judged by where it comes to rest
    door_sized: bool = False  # a few LEDs took it together, so it must outlast an open door
    settled: list[int] = field(default_factory=list)  # other channels whose levels have been set since


@dataclass(frozen=True, slots=True)
class Limits:
    least_v: float  # the smallest jump
    heat_v: float  # more than this is no chamber's doing
    cooling_v_per_k: float
    few: bool  # so few LEDs may have jumped together


@dataclass(slots=True)
class Shared:
    now_v: float = 0.0
    rest_v: float = 0.0  # where it stands with the door shut
    rested: bool = False
    noise_v: float = 0.0  # the mean change from scan to scan, less its trend
    readings: int = 0
    recent_v: list[float] = field(default_factory=lambda: [0.0])  # the scan that gave the levels
    recent_c: list[float] = field(default_factory=lambda: [math.nan])
    rises: list[Rise] = field(default_factory=list)
    last_h: float = math.nan
    interval_h: float = math.inf
    unread: int = 0  # scans in a row with nothing to follow
    sunk: int = 0  # scans in a row well below its rest
    sunk_from_v: float = math.nan  # its rest before it sank for long

    @property
    def usual_v(self) -> float:
        """Of late, and blind to a spike of the only LED."""
        return median(self.recent_v[-3:])

    def note_rise(
        self, scan: int, now_v: float, times_h: dict[int, float], time_h: float, alone: bool
    ) -> None:
        """Before `follow` is given the same scan."""
        if len(self.recent_v) > 1:
            paused = self.unread > 2 or time_h - self.last_h > 2.5 * self.interval_h
            rise = Rise(scan, times_h, now_v - self.now_v, self.recent_c[-1], paused, alone)
            self.rises = [*self.rises[1 - _MOST_RISES :], rise]

    def follow(self, now_v: float, time_h: float, temperature_c: float, jump_v: float) -> None:
        recent_v, interval_h = self.recent_v, time_h - self.last_h
        if len(recent_v) > 1:
            self.readings += 1
            bend_v = abs(now_v - 2 * recent_v[-1] + recent_v[-2]) / 1.7
            self.noise_v += (min(bend_v, 3 * self.noise_v + jump_v / 50) - self.noise_v) / min(
                self.readings, 32
            )
        recent_v.append(now_v)
        self.recent_c.append(temperature_c)
        if len(recent_v) > _KEPT:
            del recent_v[0], self.recent_c[0]
        for rise in self.rises:
            rise.readings += 1
        above_v = now_v - self.rest_v
        self.sunk = self.sunk + 1 if above_v <= -jump_v / 4 else 0
        if self.sunk >= _SUNK_SCANS and self.rested:
            self.rested, self.sunk_from_v = False, self.rest_v
        if not self.rested:  # a log may begin while the chamber still warms
            if not self.rises:
                self.rest_v = median_high(recent_v[-LASTING_SCANS:])  # of two, the lower may be a spike
                self.rested = len(recent_v) >= LASTING_SCANS and _flat(recent_v[-LASTING_SCANS:], jump_v / 20)
        elif abs(above_v) < jump_v / 4:
            self.rest_v += above_v / 16
        elif above_v < 0 and interval_h > 0:
            self.rest_v -= min(-above_v, FASTEST_WEAR_V_PER_H * interval_h)
        self.now_v, self.last_h, self.unread = now_v, time_h, 0
        if interval_h > 0:
            self.interval_h = interval_h

    def jump_v(self, rise: Rise, limits: Limits) -> float | None:
        """The size of a rise that has proved to be a jump. One that has proved to be none is dropped."""
        cooled_k = max((rise.before_c - now_c for now_c in self.recent_c[-rise.readings :]), default=0.0)
        thermal_v = limits.cooling_v_per_k * cooled_k if cooled_k > 1 else 0.0
        own_v = max(limits.least_v, 6 * self.noise_v) + thermal_v
        least_v = own_v if rise.alone or rise.door_sized else max(own_v, EXCURSION_V + thermal_v)
        patience = _LONGEST_DOOR_SCANS if rise.door_sized else _KEPT
        above_rest_v = median(self.recent_v[-min(rise.readings, 3) :]) - self.rest_v
        slack_v = 4 * self.noise_v + 1e-4
        if abs(self.usual_v - self.sunk_from_v) < own_v / 4 and above_rest_v >= own_v / 2:
            size_v, self.rest_v, self.sunk_from_v = 0.0, self.sunk_from_v, math.nan  # the current is back
        elif above_rest_v < own_v / 2:
            size_v = 0.0
        elif not rise.deferred:
            sunk_v = self.recent_v[-2] - self.recent_v[-1]
            if (
                rise.readings == LASTING_SCANS
                and slack_v < sunk_v <= rise.step_v + slack_v
                and self._held(slack_v)
            ):
                return None  # a spike, or the door has been shut: the next scan tells
            size_v = self._at_once_v(rise, slack_v, limits)
            stayed = self.recent_v[-1] >= self.recent_v[-rise.readings] - slack_v
            if stayed and size_v <= EXCURSION_V and rise.step_v < 0.9 * size_v - slack_v:
                size_v = 0.0  # it took several scans, as a door does that is then left open
            known = self.readings - rise.readings >= _LONGEST_DOOR_SCANS  # a log may begin in an excursion
            if not rise.alone and limits.few and known and own_v <= size_v < least_v:
                rise.deferred = rise.door_sized = True
                return None
        elif rise.readings < patience or not _flat(self.recent_v, slack_v):
            return None
        else:
            # Cold adds to a step, and then wears off. If more remains than the step, the chamber has changed.
            likeliest = min(self.rises, key=lambda each: abs(each.step_v - above_rest_v))
            size_v = (
                above_rest_v if rise is likeliest and above_rest_v <= 1.1 * rise.step_v + slack_v else 0.0
            )
            if size_v < least_v and len(self.rises) == 1:
                self.rest_v += above_rest_v
        if math.isnan(size_v) and rise.step_v >= least_v:
            if rise is not self.rises[0]:  # the chamber was warming again, which hid a part of the step
                rise.step_v += max(self.recent_v[-rise.readings] - self.recent_v[1 - rise.readings], 0)
            rise.deferred = True
            return None
        self.rises.remove(rise)
        return size_v if size_v >= least_v else None

    def _held(self, slack_v: float) -> bool:
        return _flat(self.recent_v[-LASTING_SCANS:-1], slack_v)

    def _at_once_v(self, rise: Rise, slack_v: float, limits: Limits) -> float:
        """The size that its first readings show; nan if they leave it open."""
        before, after = self.recent_v[: -rise.readings][-3:], self.recent_v[-rise.readings :]
        slopes_v = [later - earlier for earlier, later in pairwise(after)]
        slope_v, led_in_v = slopes_v[0], before[-1] - before[-2]
        falling = max(slopes_v) < 0 and after[0] - after[-1] > slack_v
        if falling and 3 * slope_v - slack_v <= led_in_v <= slope_v + slack_v and led_in_v < -slack_v / 4:
            return rise.step_v - (slope_v + led_in_v) / 2  # the chamber warms on as it did, a step higher
        before_v = median(before) if len(before) == 3 else max(before)
        size_v = median(after) - before_v
        if sum(abs(value_v - before_v) <= abs(size_v) / 8 + slack_v for value_v in before) < 2:
            # It was on its way already, unless one step stands out from all around it.
            return math.nan if rise.step_v > 3 * max(abs(led_in_v), slope_v) and led_in_v < 0 else 0.0
        if abs(slope_v) <= slack_v and min(after[2:]) >= after[1] - slack_v:
            return (after[0] + after[1]) / 2 - before_v  # whether or not another jump follows
        if not falling and _flat(after, max(slack_v, size_v / 50)):
            return size_v
        # A door does not reach so far, and a chamber that has been cold comes back smoothly.
        door_was_open = abs(before_v - self.rest_v) > 2 * slack_v + 0.005
        lowest_v = min(sorted(after)[1] - before_v, rise.step_v)
        sure_v = limits.heat_v if rise.after_pause or not door_was_open else limits.heat_v / 4
        if lowest_v > max(sure_v, 2 * EXCURSION_V) and _flat(after, max(EXCURSION_V, size_v / 10)):
            return lowest_v
        return math.nan

    def take(self, rise: Rise, size_v: float) -> None:
        """The rise passes into the channels' own levels."""
        self.now_v -= size_v
        self.recent_v[-rise.readings :] = [value_v - size_v for value_v in self.recent_v[-rise.readings :]]
        self.rises = [later for later in self.rises if later.scan > rise.scan + 1]

    def note_settled(self, channel: int, scan: int) -> None:
        """It has a new level from this scan on."""
        for rise in self.rises:
            if channel not in rise.times_h and channel not in rise.settled and scan >= rise.scan:
                rise.settled.append(channel)

    def drop_rises(self, channel: int) -> None:
        """Its level has been set anew, so a rise that it has shown can no longer be followed."""
        for rise in self.rises:
            rise.times_h.pop(channel, None)
        kept = [rise for rise in self.rises if rise.times_h]
        if len(kept) < len(self.rises):
            self.rises, self.rest_v, self.rested = kept, self.now_v, False

    def due(self, scan: int, ended: bool) -> list[Rise]:
        return [
            rise
            for rise in self.rises
            if rise.readings >= LEAST_READINGS and (ended or scan - rise.scan >= LASTING_SCANS - 1)
        ]


def _flat(values_v: list[float], within_v: float) -> bool:
    """Whether they stand still, but for one spike."""
    ordered = sorted(values_v)
    if len(ordered) < LASTING_SCANS:
        return ordered[-1] - ordered[0] <= within_v
    return min(ordered[-1] - ordered[1], ordered[-2] - ordered[0]) <= within_v
