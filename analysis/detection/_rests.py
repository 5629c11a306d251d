"""The slow time scale: follows each LED's hourly means, and judges its move from one rest to the next."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Flags, Floats, Kind
from analysis.detection._leds import Leds, middle
from analysis.detection._peers import Move

KEPT = settings.GRADUAL_H + 2 * settings.REST
Event = tuple[Move, Kind, float, int]  # with its time, and the number of readings that show it


class Rests:
    """A row for each of the latest hours, or for each scan of a sparse log, and the moves that are under way."""

    def __init__(self, count: int) -> None:
        self.volts = np.full((KEPT, count), np.nan, np.float32)  # less the LED's steps; the oldest first
        self.celsius = np.zeros(KEPT)
        self.sum_v, self.began_h, self.ended_h = np.zeros((3, count))  # of this hour, and of the last
        self.sum_c, self.scans, self.rows, self.interval_h = 0.0, 0, 0, 1.0
        self.paces_v = np.zeros((2, count))  # how far it moves at rest: in all, and against its peers
        self.moving, self.read = np.zeros((2, count), int)  # rows since its rest: all, and those that show it
        self.rest_a, self.rest_h = np.zeros((2, count))  # its current and the time, when it was last at rest
        self.doubt_v, self.doubt_h = np.zeros((2, count))  # the largest step in its move that has no name
        # Whether that step was abrupt or unseen; whether a verdict or its supply accounts for the move; and whether its
        # latest row shows its gradual move, because it rests or has moved for too long.
        self.abrupt, self.accounted, self.resting = np.zeros((3, count), bool)
        self.away_h = np.zeros(
            count
        )  # for how long it has been too far from its start's temperature to compare
        self.stepping = np.zeros(count, bool)  # such a step came in this hour, whose mean may not yet show it

    def add(self, leds: Leds, volts: Floats, calm: Flags) -> None:
        """Add a scan to the present hour. For a reading that is astray, the LED's level stands in."""
        self.sum_v += np.where(calm, volts, leds.level_v) - leds.stepped_v
        self.began_h = self.began_h if self.scans else leds.times_h.copy()
        self.sum_c, self.scans = self.sum_c + leds.celsius, self.scans + 1

    def end_hour(self, leds: Leds, waited_h: float) -> None:
        """Turn the present hour into a row. A gap does not count as the usual interval between rows."""
        self.interval_h = max(1.0, min(waited_h, 2 * self.interval_h if self.rows else np.inf))
        self.volts[:-1], self.celsius[:-1] = self.volts[1:], self.celsius[1:]
        self.volts[-1] = np.where(leds.level_h >= self.began_h, self.sum_v / self.scans, np.nan)
        self.celsius[-1], self.ended_h[:], self.rows = self.sum_c / self.scans, leds.times_h, self.rows + 1
        self.sum_v[:] = self.sum_c = self.scans = 0

    def fill_in(self, channel: int, volts: list[float]) -> None:
        """Give an LED's latest rows the readings that they lack."""
        if volts:
            self.volts[-len(volts) :, channel] = volts

    def moved_v(self, leds: Leds) -> Floats:
        """Return how far each LED lay from its start in the latest rows, steps and temperature apart."""
        return self.volts[-settings.REST :] - leds.sound_v(self.celsius[-settings.REST :, None])

    def follow(self, leds: Leds) -> list[Event]:
        """Take the latest row, and judge the LEDs that have come to rest."""
        self._mind_temperature(leds)
        rows_v, events = self.moved_v(leds), []
        moves_v = rows_v[-1] - rows_v[:-1]
        votes = np.hstack([moves_v / leds.start_v, [[0], [0]]])  # standing still has one too
        own_v = moves_v - [[middle(votes[0])], [middle(votes[1])]] * leds.start_v
        at_rest = (self._keeps_pace(leds, moves_v, own_v) & ~self.stepping) | (leds.learning > 0)
        self.stepping[:] = False
        size_v = np.abs(own_v[1]) + np.abs(moves_v[1]) / settings.MEMORY  # few peers may hide whose it is
        new = (size_v > settings.MAJORITY * self.doubt_v) & ((self.moving > 0) | ~at_rest)
        if np.count_nonzero(new):
            self.doubt_v[new], self.abrupt[new] = size_v[new], False
            np.copyto(self.doubt_h, self.began_h, where=new & (self.began_h - self.doubt_h > settings.ROW_H))
        for channel in (at_rest & (self.moving > 0)).nonzero()[0].tolist():
            # A ramp is far steeper than the rest at its end, which a creep is not.
            span = self.moving[channel] / (settings.REST - 1)
            if moves_v[0, channel] * span / (rows_v[-1, channel] - leds.gradual_v[channel] or 1) < 1 / 2:
                events += self.judge(leds, channel, settings.STEEPER * span * abs(own_v[0, channel]), True)
                at_rest[channel], rows_v = not self.moving[channel], self.moved_v(leds)
        self.moving, self.read = (self.moving + 1) * ~at_rest, (self.read + (self.volts[-1] > 0)) * ~at_rest
        overdue = self.read > settings.REST + settings.GRADUAL_H / self.interval_h
        self.resting = (at_rest | overdue) & (leds.learning + self.away_h == 0) & (self.volts[-1] > 0)
        np.copyto(leds.gradual_v, rows_v[-1], where=self.resting)
        self.doubt_v[at_rest] = self.abrupt[at_rest] = self.accounted[at_rest] = False
        np.copyto(self.rest_a, leds.level_a, where=at_rest)
        np.copyto(self.rest_h, leds.level_h, where=at_rest)
        return events

    def _mind_temperature(self, leds: Leds) -> None:
        """Keep a start while its chamber is away, since no two LEDs have one coefficient, unless it stays away."""
        unsure = settings.UNLIKE_PER_KELVIN * np.abs(self.celsius[-1] - leds.start_c)
        away = (unsure > settings.STILL) & (unsure * leds.start_v > self.paces_v[0]) & (leds.learning == 0)
        self.away_h = (self.away_h + self.interval_h) * away
        for channel in ((self.away_h > settings.AWAY_H) & (self.volts[-1] > 0)).nonzero()[0].tolist():
            if not self.moving[channel]:
                self._shift(leds, channel, self.moved_v(leds)[-1, channel] - leds.gradual_v[channel])
                self.away_h[channel] = 0.0

    def note_doubt(self, move: Move, time_h: float, sudden: bool) -> None:
        """Keep a step that has no name, if it is the one that best dates the LED's move."""
        channel, size_v = move.channel, abs(move.own) * move.level_v
        if size_v > self.doubt_v[channel] * (1 / settings.ALIKE if sudden else settings.ALIKE):
            self.doubt_v[channel], self.doubt_h[channel], self.abrupt[channel] = size_v, time_h, sudden
            self.stepping[channel] = True

    def _keeps_pace(self, leds: Leds, moves_v: Floats, own_v: Floats) -> Flags:
        """Return the LEDs that move no faster than they long have, be that by a creep or by their chamber."""
        paces_v = np.maximum(self.paces_v, settings.STILL * self.interval_h * leds.start_v)
        spans_v = np.abs([moves_v, own_v]).max(axis=1)
        faster_v = np.minimum(settings.MAJORITY * spans_v, settings.STEEPER * paces_v) - paces_v
        turned = moves_v[1] * (moves_v[1] - moves_v[0]) > paces_v[0] ** 2  # so it swings, and is no ramp
        faster_v /= np.where(turned, settings.MAJORITY, settings.MEMORY)
        np.copyto(self.paces_v, paces_v + faster_v, where=faster_v == faster_v)
        creep = moves_v[1].clip(-paces_v[0], paces_v[0]) / self.interval_h - leds.creep_v_per_h
        leds.creep_v_per_h += np.where(creep == creep, creep * (2 / settings.MEMORY), 0)
        return np.asarray((spans_v <= paces_v).all(axis=0))

    def judge(self, leds: Leds, channel: int, least_v: float, may_wait: bool = False) -> list[Event]:
        """End an LED's move. Its own part is an event if it exceeds `least_v`, and the rest shifts its start."""
        moved_v = self.moved_v(leds)[-1, channel] - leds.gradual_v[channel]
        rows, self.moving[channel] = self.moving.item(channel), 0
        if self.resting[channel] or leds.learning[channel] or not abs(moved_v) > self.paces_v[1, channel]:
            return []
        row, hours = max(KEPT - settings.REST - rows, 0), leds.level_h[channel] - self.rest_h[channel]
        before_v, after_v = self.volts[[row, -1]] + leds.stepped_v
        current = leds.level_a[channel] / (self.rest_a[channel] or np.nan)
        move = Move(leds, channel, before_v, after_v, self.celsius[row], current, hours, at_rest=True)
        move.abrupt = self.abrupt[channel]
        move.follow_paths(self.volts[row:].astype(float))
        own_v, kind = (0.0, None) if self.accounted[channel] else move.judge()
        if not (move.peers.any() or move.abrupt or leds.thermometer or abs(move.own) > settings.SHORT_FALL):
            own_v, kind = own_v * (-leds.jump_v < own_v < 0), None  # it may as well be its chamber's
        clear = abs(own_v) > max(least_v, 2 * self.paces_v[1, channel] * (not move.abrupt))
        if kind and not clear and may_wait and (own_v or move.abrupt) and rows < settings.GRADUAL_H:
            self.moving[channel] = rows  # until it is stiller, or its peers are back where they were
            return []
        if not self.away_h[channel]:
            self._shift(leds, channel, moved_v - (own_v or leds.crept_v(hours)[channel]))
            if not (kind and clear):
                leds.gradual_v[channel] = self.moved_v(leds)[-1, channel]
        if not (kind and clear):
            return []
        leds.step(channel, own_v)
        self.volts[row + 1 :, channel] -= own_v
        self.sum_v[channel] -= own_v * self.scans
        return [(move, kind, self.doubt_h.item(channel), settings.REST)]

    def _shift(self, leds: Leds, channel: int, shift_v: float) -> None:
        """Move the start. Shifts that about undo each other leave the first start, which is the most exact."""
        if abs(leds.shared_v[channel] + shift_v) < 2 * self.paces_v[0, channel]:
            shift_v = -leds.shared_v[channel]
        leds.start_v[channel] = leds.sound_v(self.celsius[-1])[channel] + shift_v
        leds.start_c[channel] = self.celsius[-1]
        leds.shared_v[channel] += shift_v
