"""An episode is a channel's last few readings since it left its level. Most end as a spike or a drop-out."""

import math
from dataclasses import dataclass, field
from enum import StrEnum, auto
from statistics import median

from analysis.detection._change import BEYOND_A_SPIKE_V, DARK, LASTING_SCANS, LEAST_READINGS, SHORT_FALL

_KEPT = 8


class Place(StrEnum):
    """Where a reading lies."""

    NONE = auto()
    ZERO = auto()
    LOW = auto()  # down by a tenth or more
    DOWN = auto()
    CALM = auto()
    UP = auto()
    OPEN = auto()


@dataclass(slots=True)
class Reading:
    scan: int
    time_h: float
    volts: float
    shared_v: float
    starved: bool

    @property
    def own_v(self) -> float:
        return self.volts - self.shared_v


@dataclass(frozen=True, slots=True)
class Plateau:
    """The readings that show where a channel has gone."""

    place: Place
    readings: list[Reading]

    @property
    def own_v(self) -> float:
        return median(reading.own_v for reading in self.readings)

    @property
    def volts(self) -> float:
        return median(reading.volts for reading in self.readings)

    @property
    def scatter_v(self) -> float:
        own_v = self.own_v
        return median(abs(reading.own_v - own_v) for reading in self.readings)

    @property
    def middle(self) -> Reading:
        return sorted(self.readings, key=lambda reading: reading.own_v)[len(self.readings) // 2]

    @property
    def starved(self) -> bool:
        return self.readings[-1].starved


@dataclass(slots=True)
class Episode:
    level_v: float
    gate_v: float
    open_v: float
    shared_before_v: float
    readings: list[Reading] = field(default_factory=list)

    def place(self, reading: Reading) -> Place:
        if math.isnan(reading.volts):
            return Place.NONE
        if reading.volts >= self.open_v:
            return Place.OPEN
        if reading.volts <= DARK * self.level_v:
            return Place.ZERO
        step_v = reading.own_v - self.level_v
        if abs(step_v) <= self.gate_v:
            return Place.CALM
        if step_v > 0:
            return Place.UP
        return Place.LOW if -step_v >= SHORT_FALL * self.level_v else Place.DOWN

    def add(self, reading: Reading) -> bool:
        """Take a reading; False if the channel is back at its level, or has long gone unread."""
        self.readings.append(reading)
        if len(self.readings) > _KEPT:
            del self.readings[1]  # the first is kept for the time of the change
            if all(math.isnan(later.volts) for later in self.readings[1:]):
                return False
        places = [place for place in map(self.place, self.readings) if place is not Place.NONE]
        if places[-1] is Place.CALM:
            # A spike may hide a jump for one scan, so a jump that has shown twice gets one more.
            return places[-3:-1] == [Place.UP, Place.UP] and places.count(Place.CALM) == 1
        return True

    def latest(self) -> Plateau | None:
        """Where the channel seems to be, on however little evidence."""
        placed = [(self.place(reading), reading) for reading in self.readings]
        seen = [place for place, _ in placed if place is not Place.NONE][-LASTING_SCANS:]
        if not seen:
            return None
        place = max(reversed(seen), key=seen.count)
        return Plateau(place, [reading for where, reading in placed if where is place])

    def opening(self) -> Plateau | None:
        """The readings of an open, if nothing since has shown the LED alight."""
        found: list[Reading] = []
        for reading in self.readings:
            place = self.place(reading)
            if place is Place.OPEN:
                found.append(reading)
            elif place not in (Place.NONE, Place.ZERO) and reading.volts > self.level_v / 2:
                found = []
        found = found or self._parting_rise()
        return Plateau(Place.OPEN, found) if found else None

    def _parting_rise(self) -> list[Reading]:
        """A large rise that is the last to be seen of it: it read a low limit, and its supply was cut."""
        lit = [reading for reading in self.readings if self.place(reading) not in (Place.NONE, Place.ZERO)]
        high_v = self.level_v + max(BEYOND_A_SPIKE_V, 0.3 * self.level_v)
        brief = len(lit) < LEAST_READINGS and lit == self.readings[: len(lit)]
        return lit if brief and all(reading.volts > high_v for reading in lit) else []

    def due(self, ended: bool) -> Plateau | None:
        """Where the channel has gone, once that has lasted for five scans or the log has ended."""
        if len(self.readings) < LASTING_SCANS and not ended:
            return None
        opening, lasting = self.opening(), self._lasting(ended)
        if lasting and not (opening and lasting.place is Place.ZERO):
            return lasting  # so a jump just before an open is ruled on first
        return opening if opening and (ended or self._has_lasted(opening)) else None

    def _has_lasted(self, plateau: Plateau) -> bool:
        return self.readings[-1].scan - plateau.readings[0].scan >= LASTING_SCANS - 1

    def _lasting(self, ended: bool) -> Plateau | None:
        """Of the five scans, two may be spikes or drop-outs."""
        plateau, last = self.latest(), self.readings[-1]
        if plateau is None or plateau.place in (Place.CALM, Place.OPEN) or self.place(last) is Place.CALM:
            return None
        readings = plateau.readings
        if len(readings) < LEAST_READINGS:
            return None
        if not self._has_lasted(plateau):
            values_v = [reading.own_v for reading in readings]
            alike = max(values_v) - min(values_v) <= self.gate_v + abs(plateau.own_v - self.level_v) / 10
            # The first scans of the change may have been lost to a drop-out.
            masked = len(self.readings) >= LASTING_SCANS and self.place(self.readings[0]) is Place.ZERO
            return plateau if alike and (ended or masked) else None
        if plateau.place is Place.ZERO and (readings[-1] is not last or len(readings) <= LEAST_READINGS):
            return None  # drop-outs read zero too
        if plateau.place is Place.UP and len(readings) == LASTING_SCANS:
            first_v, second_v, *later_v = (reading.own_v for reading in readings)
            if abs(second_v - first_v) < self.gate_v / 4 and min(later_v) > second_v + 2 * self.gate_v:
                return Plateau(Place.UP, readings[:2])  # a second jump has followed
        return plateau

    def following(self, plateau: Plateau, open_v: float) -> "Episode | None":
        """Readings that have already left the new level begin the next episode."""
        following = Episode(plateau.own_v, self.gate_v, open_v, plateau.middle.shared_v)
        for reading in self.readings[-LEAST_READINGS:]:
            place = following.place(reading)
            if place is Place.CALM:
                following.readings.clear()
            elif following.readings or place is not Place.NONE:
                following.readings.append(reading)
        return following if following.readings else None


@dataclass(slots=True)
class Step:
    """A channel's change, pending or lately settled, as its neighbours' verdicts need to know it."""

    channel: int
    scan: int
    place: Place
    size_v: float
    readings: int


def step_of(channel: int, episode: Episode, plateau: Plateau) -> Step:
    readings = plateau.readings
    return Step(channel, readings[0].scan, plateau.place, plateau.own_v - episode.level_v, len(readings))
