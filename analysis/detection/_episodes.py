"""An episode is a channel's last few readings since it left its level. Most end as a spike or a drop-out."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from statistics import median

from analysis.detection._change import DARK, LASTING_SCANS, SHORT_FALL, open_above_v

_KEPT = 8


class Place(Enum):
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
    def starved(self) -> bool:
        return self.readings[-1].starved


@dataclass(slots=True)
class Episode:
    level_v: float
    gate_v: float
    shared_before_v: float
    readings: list[Reading] = field(default_factory=list)

    def place(self, reading: Reading) -> Place:
        if math.isnan(reading.volts):
            return Place.NONE
        if reading.volts >= open_above_v(self.level_v):
            return Place.OPEN
        if reading.volts <= DARK * self.level_v:
            return Place.ZERO
        step_v = reading.own_v - self.level_v
        if abs(step_v) <= self.gate_v:
            return Place.CALM
        if step_v > 0:
            return Place.UP
        return Place.LOW if -step_v >= 0.98 * SHORT_FALL * self.level_v else Place.DOWN

    def add(self, reading: Reading) -> bool:
        """Take a reading; False if the channel is back at its level."""
        self.readings.append(reading)
        if len(self.readings) > _KEPT:
            del self.readings[1]  # the first is kept for the time of the change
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
        return Plateau(Place.OPEN, found) if found else None

    def lasting(self) -> Plateau | None:
        """Where the channel has stayed for five scans, of which two may be spikes or drop-outs."""
        plateau = self.latest()
        if plateau is None or plateau.place in (Place.CALM, Place.OPEN) or len(plateau.readings) < 3:
            return None
        last = self.readings[-1]
        if last.scan - plateau.readings[0].scan < LASTING_SCANS - 1 or self.place(last) is Place.CALM:
            return None
        if plateau.place is Place.ZERO and (plateau.readings[-1] is not last or len(plateau.readings) < 4):
            return None  # drop-outs read zero too
        return plateau
