"""The one test of whose move it is, which serves both time scales."""

from dataclasses import dataclass

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Flags, Floats, Kind
from analysis.detection._leds import Leds, middle


@dataclass
class Move:
    """One LED's lasting move between two moments, and what the whole group read at them."""

    leds: Leds
    channel: int
    before_v: Floats
    after_v: Floats
    before_c: float
    current: float  # its string's, as a share of what it was; nan if it was not measured
    hours: float  # between the two moments
    at_rest: bool  # both are long rests, so nothing that passes is in the move
    abrupt: bool = False  # the LED moved within a scan or two, and then stood still

    def __post_init__(self) -> None:
        leds, channel, reach = self.leds, self.channel, settings.REACH
        self.level_v, self.end_v = self.before_v.item(channel), self.after_v.item(channel)
        self.others, self.excused = self.after_v / self.before_v - 1, leds.excused[channel]
        self.firsts = self.others.copy()  # the same in the first scan after a step, where that is known
        self.share, self.others[channel] = self.others.item(channel), np.nan
        if leds.thermometer and abs(self.current - 1) < settings.PASSING and not self.excused:
            reach = settings.SHORT_FALL + settings.PER_KELVIN * abs(self.before_c - leds.celsius)
        self.peers = np.abs(self.others) < reach
        self.mates = (self.others == self.others) & (np.array(leds.strings) == leds.strings[channel])
        self.in_step = np.ones_like(self.peers)
        self.common = middle(self.others[self.peers])
        self.own = self.share - self.common
        # What a jump adds is resistance, so the LED then follows its current further than a sound one.
        added_v = max(leds.stepped_v[channel], leds.highest_v[channel] / 2)
        self.gain = 1 + added_v / (settings.RESISTIVE * leds.start_v[channel])
        self.count_v = leds.count_v * (leds.count_v < settings.COARSEST[1] * self.level_v)

    def follow_paths(self, rows_v: Floats) -> None:
        """Take the rows between the two moments. Company moves in the same hours, and may go dark on the way."""
        steps = np.nan_to_num(np.diff(rows_v, axis=0) / self.before_v)
        lost = np.isnan(self.after_v) & steps.any(axis=0)
        self.others[lost] = steps.sum(axis=0)[lost]
        if not np.isnan(rows_v[:, self.channel]).any():
            lengths = np.linalg.norm(steps, axis=0)
            in_step = (
                np.abs(steps[:, self.channel] @ steps) >= settings.IN_STEP * lengths[self.channel] * lengths
            )
            self.in_step = in_step | np.isnan(rows_v).any(axis=0)

    def judge(self) -> tuple[float, Kind | None]:
        """Return how far the LED moved by itself, and what that is called. A jump of no size is in doubt."""
        leds, own_v, sign = self.leds, self.own * self.level_v, np.sign(self.own)
        noise_v = leds.noise_v[self.channel]  # through which a jump may measure up to a third less
        least_v = max(0.9 * leds.jump_v - 3 * noise_v, 0.65 * leds.jump_v, settings.CLEAR * noise_v)
        least_v = max(least_v, (settings.COUNTS if self.abrupt else settings.STEEPER) * self.count_v)
        along, noise = sign * (self.others - self.common), settings.GATE[1] * leds.noise_v / self.before_v
        times = along / abs(self.own) if self.own else along
        alike = (along > noise) & (times > 1 / settings.UNEVEN / self.gain) & (times < settings.UNEVEN)
        alike &= (np.abs(self.others) > noise) & (self.others > -2 * settings.REACH)
        if np.isnan(own_v) or self._in_company(alike):
            return 0.0, None
        # An LED that stood still while its peers moved is on another supply, or in another chamber.
        beyond = min(
            abs(self.own) - self._allowed(), np.fmax(sign * self.share, sign * self.firsts[self.channel])
        )
        if 0 < self.own < -2 * self.common:  # mostly its peers fell, as they may if it is back before them
            above = self.after_v / leds.usual_v(leds.celsius) - 1
            beyond = min(beyond, above[self.channel] - middle(above[self.peers]))
        clear = bool(beyond * self.level_v > min(least_v, abs(own_v)) / 2)
        if own_v < 0:
            return self._name_fall(own_v) if clear else (0.0, None)
        slipped = along[self.peers & (along < -noise) & (along > -settings.ALIKE * self.own)]
        new_v, jump = self._name_rise(own_v, least_v, alike, slipped)
        return (own_v * clear, "jump") if jump else (new_v * clear, None)

    def _name_fall(self, own_v: float) -> tuple[float, Kind | None]:
        """A fall is a short if it is deep, and takes the LED lower than it has been."""
        leds, channel = self.leds, self.channel
        # At its supply's limit a string's voltage is fixed, so its LEDs lose what one of them gains.
        if self.own > -settings.REACH and (self.others * self.before_v > -own_v)[self.mates].any():
            return 0.0, None
        new_v = leds.lowest_v[channel] - leds.stepped_v[channel] - own_v - leds.flicker_v[channel] / 2
        short = self.own < -settings.SHORT_FALL and new_v > settings.PASSING * self.level_v
        return own_v, "short" if short else None

    def _name_rise(self, own_v: float, least_v: float, alike: Flags, slipped: Floats) -> tuple[float, bool]:
        """Return the part of a rise that is not lost current coming back, and whether that is a jump."""
        leds, channel = self.leds, self.channel
        # Current comes back to a whole string. Peers that slip instead show that a jump has cost it more.
        sags = leds.usual_v(self.before_c) / self.before_v - 1
        sagging = self.peers & (sags * self.before_v > leds.jump_v / 10)
        regaining = (alike & sagging & (sags > self.others / settings.UNEVEN)).sum()
        sag = np.inf if regaining else max(0.0, sags[channel] - self.gain * middle(sags[sagging]))
        regained = 0.0 if regaining < (slipped < -self.own / settings.CLEAR).sum() else sag
        new_v = max(0.0, own_v - regained * self.level_v)
        hidden_v = min(-2 * self.gain * middle(slipped) * self.level_v, leds.jump_v / 3)
        hidden_v *= self.own > settings.CLEAR * abs(self.common)  # or else they may slip by their chamber
        lost_v = leds.highest_v[channel] - leds.stepped_v[channel]
        if lost_v > max(settings.SHORT_FALL * self.level_v, own_v + least_v / 2):
            lost_v = 0.0  # a shorted die comes back whole or not at all
        news_v = new_v - max(lost_v, 1.5 * leds.flicker_v[channel])
        return new_v, own_v + hidden_v > least_v and news_v + hidden_v > least_v / 2

    def _allowed(self) -> float:
        """Return the share by which the surroundings, or a creep, may have taken the LED beyond its peers."""
        leds, channel, common = self.leds, self.channel, abs(self.common)
        # No two LEDs follow a chamber alike, but many of one kind show by their spread how nearly they do.
        kindred = self.others[self.peers & (np.abs(self.before_v / self.level_v - 1) < settings.REACH)]
        count, unlike = len(kindred), common if self.at_rest else common / 2
        if count >= settings.CROWD and not self.at_rest:
            spread = settings.CLEAR * middle(np.abs(kindred - self.common)) * (1 + settings.CROWD / count)
            unlike = min(max(spread, common / max(2, count / 2)), common)
        crept = settings.ALIKE * leds.crept_v(self.hours)[channel] / self.level_v
        cooled = settings.PER_KELVIN * (self.before_c - leds.celsius) * (self.at_rest or not self.peers.any())
        driven = settings.PER_CURRENT * self.gain * np.log(self.current)
        known = np.fmax(np.sign(self.own) * np.array([crept, cooled, driven]), 0).sum()
        # A change of current is over within a scan, so peers that go on moving follow their chamber.
        steady = abs(middle(self.firsts[self.peers]) - self.common) < common / settings.ALIKE
        return float(unlike + steady * (self.gain - 1) * common + known + self.excused)

    def _in_company(self, alike: Flags) -> bool:
        """Say whether the LEDs that moved alike are a string or a chamber, and not several failures."""
        small = abs(self.own) <= settings.PASSING + abs(self.common)
        if self.leds.strings[self.channel]:
            together = self.mates.sum() > (self.abrupt and self.current > 0) and alike[self.mates].all()
            if together or ((self.abrupt or self.left_a_mate()) and not small):
                return bool(together)
        if self.abrupt and self.hours > settings.UNSEEN_H:  # failures pile up in a gap, but it may end cold
            cold = abs(self.own) < settings.ALIKE * abs(self.common)
            return bool((1 + alike.sum() if cold else self.in_a_row(alike)) >= settings.CROWD)
        # Two may fail in one scan, but hardly creep in step; and a small move of two must first outlast a door.
        two_may_fail = self.abrupt and (self.at_rest or not small)
        return bool(alike.sum() >= settings.CROWD - 1 or (not two_may_fail and (alike & self.in_step).any()))

    def left_a_mate(self) -> bool:
        """Say whether an LED of its string, and so of its chamber, is known to have taken no part in the move."""
        apart = np.abs(self.others - self.common) < abs(self.own) / settings.CLEAR
        return bool(self.leds.strings[self.channel] and (apart & self.mates).any())

    def in_a_row(self, flags: Flags) -> int:
        """Count the LED and the flagged ones next to it. Strings and chambers have neighbouring channels."""
        read, sides = self.others == self.others, (np.s_[self.channel :: -1], np.s_[self.channel :])
        return 1 + sum(int(flags[side][read[side]].cumprod().sum()) for side in sides)
