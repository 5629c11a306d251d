"""The movement that the channels share: ripple, an open door, re-warming and the common part of wear."""

import math
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from analysis.detection._change import EXCURSION_V, LASTING_SCANS, Floats

CROWD = 4  # so many LEDs do not take the same small step in the same scan by chance
_MORE_THAN_A_STRING = 12
_REST_SINKS_V_PER_H = 1e-3 / 24  # faster than LEDs wear, and far slower than a door acts


def shared_move_v(moves_v: Floats, gate_v: float, least_jump_v: float) -> float:
    """How much of these moves since the last scan is the chamber's doing. In doubt, blame nobody."""
    middle_v = float(np.median(moves_v))
    alike = np.abs(moves_v - middle_v) <= gate_v / 2 + 0.2 * max(abs(middle_v) - EXCURSION_V, 0)
    count = int(alike.sum())
    if count == len(moves_v):
        return middle_v
    still = np.abs(moves_v) <= gate_v / 4
    stayed = int(still.sum())
    risen = bool(moves_v.max() >= least_jump_v)
    if count >= 3 and 2 * count > len(moves_v):
        move_v = float(np.median(moves_v[alike]))
        door_sized = abs(move_v) <= EXCURSION_V
        if abs(move_v) <= gate_v / 2 or (door_sized and count >= _MORE_THAN_A_STRING):
            return move_v
        # A fall beside a rise is a string short of current. One LED may have jumped as the door shut.
        if (move_v > 0 or not risen) and (not stayed or (door_sized and stayed == 1 and count >= CROWD)):
            return move_v
    if stayed:
        return float(np.median(moves_v[still]))
    # LEDs jump upwards, so the lowest that a door can explain is the one to trust.
    possible = moves_v[(moves_v <= EXCURSION_V) & (moves_v >= (-gate_v if risen else -EXCURSION_V))]
    if not possible.size:
        return 0.0
    return float(np.median(possible[possible <= possible.min() + gate_v]))


@dataclass(slots=True)
class Rise:
    """A sharp rise of all the channels that can be read, which may be one."""

    times_h: list[float]
    before_v: float
    before_c: float
    step_v: float
    alone: bool
    after_pause: bool
    scans: int = 1


@dataclass(slots=True)
class Shared:
    """Follows the shared movement, and finds the jump in it that no witness is left to show."""

    now_v: float = 0.0
    rest_v: float = 0.0  # where it stands with the door shut
    rested: bool = False
    noise_v: float = 0.0
    recent_v: list[float] = field(default_factory=list)
    recent_c: list[float] = field(default_factory=list)
    rises: list[Rise] = field(default_factory=list)
    last_h: float = math.nan
    interval_h: float = math.inf
    unread: int = 0  # scans in a row with nothing to follow

    def follow(
        self, now_v: float, times_h: list[float] | float, temperature_c: float, alone: bool, least_v: float
    ) -> None:
        recent_v = self.recent_v
        time_h = times_h if isinstance(times_h, float) else max(times_h)
        interval_h = time_h - self.last_h
        if recent_v:
            before_v = sorted(recent_v[-3:])[len(recent_v[-3:]) // 2] if len(recent_v) != 2 else max(recent_v)
            if now_v - before_v >= (least_v if alone else EXCURSION_V) and len(recent_v) > 1:
                paused = self.unread > 2 or interval_h > 2.5 * self.interval_h
                times = [times_h] if isinstance(times_h, float) else times_h
                rise = Rise(times, before_v, self.recent_c[-2], now_v - before_v, alone, paused, 0)
                self.rises = [*self.rises[-5:], rise]
            change_v = min(abs(now_v - self.now_v), 3 * self.noise_v + 0.02 * least_v)
            self.noise_v += (change_v - self.noise_v) / (32 if self.rested else len(recent_v))
        recent_v.append(now_v)
        self.recent_c.append(temperature_c)
        if len(recent_v) > LASTING_SCANS:
            del recent_v[0], self.recent_c[0]
        for rise in self.rises:
            rise.scans += 1
        if not self.rested:  # a log may begin while the chamber still warms
            if not self.rises:
                self.rest_v = median(recent_v)
                self.rested = len(recent_v) == LASTING_SCANS and self._flat(0.05 * least_v)
        elif now_v < self.rest_v:
            if interval_h > 0:
                self.rest_v = max(now_v, self.rest_v - _REST_SINKS_V_PER_H * interval_h)
        elif not self.rises:
            self.rest_v += min(now_v - self.rest_v, _REST_SINKS_V_PER_H * max(interval_h, 0))
        self.now_v, self.last_h, self.unread = now_v, time_h, 0
        if interval_h > 0:
            self.interval_h = interval_h

    def _flat(self, within_v: float) -> bool:
        """Whether the last scans stand still, but for one spike."""
        ordered = sorted(self.recent_v)
        return min(ordered[-1] - ordered[1], ordered[-2] - ordered[0]) <= within_v

    def jump(self, least_v: float, cooling_v_per_k: float) -> tuple[Rise, float] | None:
        """A rise that has proved to be a jump, and its size. Heat comes and goes gradually; a jump stays."""
        after_v = median(self.recent_v)
        for rise in [rise for rise in self.rises if rise.scans >= LASTING_SCANS]:
            limit_v = max(least_v if rise.alone else EXCURSION_V, least_v, 6 * self.noise_v)
            cooled_k = max((rise.before_c - now_c for now_c in self.recent_c), default=0.0)
            thermal_v = cooling_v_per_k * cooled_k if abs(cooled_k) > 1 else 0.0
            above_rest_v = after_v - self.rest_v - max(thermal_v, 0)
            fresh = rise.scans == LASTING_SCANS
            size_v = (
                (after_v - rise.before_v - max(thermal_v, 0)) if fresh else min(rise.step_v, above_rest_v)
            )
            lasted = sorted(self.recent_v)[1] - rise.before_v >= limit_v / 2 or not fresh
            if size_v < limit_v / 2 or not lasted or above_rest_v < (least_v / 4 if rise.alone else limit_v):
                self.rises.remove(rise)
                continue
            slack_v = max(4 * self.noise_v, 0.02 * size_v)
            if self._flat(slack_v):
                self.rises.remove(rise)
                # A rise that took its time must end beyond any door's reach.
                if size_v >= limit_v and (
                    fresh or above_rest_v <= rise.step_v + slack_v or above_rest_v > EXCURSION_V
                ):
                    return self._take(rise, size_v)
            elif fresh and not rise.after_pause and self._beyond_a_door(rise, thermal_v):
                return self._take(rise, min(size_v, rise.step_v))
            elif fresh and rise.step_v - thermal_v < limit_v:
                self.rises.remove(rise)
        return None

    def _beyond_a_door(self, rise: Rise, thermal_v: float) -> bool:
        """Whether it is too large for a door, and its unrest is a door's and not a chamber warming up."""
        ordered = sorted(self.recent_v)
        door_was_open = abs(rise.before_v - self.rest_v) > 8 * self.noise_v + 0.005
        return (
            min(ordered[1] - rise.before_v, rise.step_v) - thermal_v > 2 * EXCURSION_V
            and ordered[-2] - ordered[1] < EXCURSION_V
            and (door_was_open or rise.step_v > 8 * EXCURSION_V)
        )

    def _take(self, rise: Rise, size_v: float) -> tuple[Rise, float]:
        """The jump passes into the channels' own levels."""
        self.now_v -= size_v
        self.recent_v = [value_v - size_v for value_v in self.recent_v]
        self.rises = [later for later in self.rises if later.scans < min(rise.scans - 1, LASTING_SCANS)]
        for later in self.rises:
            later.before_v -= size_v
        return rise, size_v
