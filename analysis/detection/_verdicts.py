"""What a lasting change means: the LED's own failure, or something done to it by its string or chamber."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from analysis.detection._change import EXCURSION_V, LASTING_SCANS, SHORT_FALL, Floats, Kind
from analysis.detection._channels import Channels
from analysis.detection._episodes import Episode, Place, Plateau
from analysis.detection._shared import CROWD

_FALLS = (Place.DOWN, Place.LOW)
_STARVED_FALL = 0.25  # an LED that has lost more of its voltage than this carries next to no current


@dataclass(slots=True)
class Step:
    """A channel's change, pending or lately settled, as its neighbours' verdicts need to know it."""

    channel: int
    scan: int
    where: str  # a Place's name
    size_v: float

    @property
    def place(self) -> Place:
        return Place[self.where]


def step_of(channel: int, episode: Episode, plateau: Plateau) -> Step:
    return Step(channel, plateau.readings[0].scan, plateau.place.name, plateau.own_v - episode.level_v)


@dataclass(frozen=True, slots=True)
class Ruling:
    kind: Kind | None = None
    reason: str = ""
    wait: bool = False
    dark: bool = False
    string: tuple[int, ...] = ()  # channels that have shown themselves to be in series with this one


class Court:
    """Rules on one channel, given what the others did at about the same scan."""

    def __init__(self, channels: Channels, steps: list[Step], volts: Floats, residual_v: Floats) -> None:
        self.channels, self.steps, self.volts, self.residual_v = channels, steps, volts, residual_v

    def _company(self, channel: int, plateau: Plateau, *places: Place) -> list[Step]:
        scan = plateau.readings[0].scan
        return [
            step
            for step in self.steps
            if step.channel != channel and step.place in places and abs(step.scan - scan) <= 3
        ]

    def _lit(self, channel: int) -> int:
        """How many other channels show that the meter reads and a supply is on."""
        with np.errstate(invalid="ignore"):
            lit = np.abs(self.volts - self.channels.level_v) < 0.5 * self.channels.level_v
        return int(lit.sum()) - int(lit[channel])

    def open(self, channel: int, episode: Episode, plateau: Plateau, ended: bool, glitchy: bool) -> Ruling:
        """An overload may be the meter's fault. Tens of volts, or dark neighbours, are not."""
        dark = self._company(channel, plateau, Place.ZERO, Place.LOW)
        overloaded = self._company(channel, plateau, Place.OPEN)
        count, after = len(plateau.readings), episode.place(episode.readings[-1])
        if any(math.isfinite(reading.volts) for reading in plateau.readings):
            reason = "it read its supply's voltage"
        elif len(overloaded) >= 2 and not dark and (len(overloaded) >= CROWD or not self._lit(channel)):
            return Ruling(wait=True)
        elif count >= 3 or (after is Place.ZERO and (self._lit(channel) or dark or not glitchy)):
            reason = "the meter overloaded"
        elif not glitchy and (ended or self._lit(channel) or dark):
            reason = "the meter overloaded, and it was not read again"
        else:
            return Ruling(wait=True)
        return Ruling("open", reason, string=tuple(step.channel for step in dark))

    def fall(self, channel: int, episode: Episode, plateau: Plateau) -> Ruling:
        fall_v = episode.level_v - plateau.own_v
        opened = self._company(channel, plateau, Place.OPEN)
        zeros = [step.channel for step in self._company(channel, plateau, Place.ZERO)]
        if plateau.place is Place.ZERO:
            return self._zero(channel, zeros, bool(opened) or plateau.starved)
        alike = [
            step.channel
            for step in self._company(channel, plateau, *_FALLS)
            if 0.5 * fall_v <= -step.size_v <= 2 * fall_v
        ]
        risen = [
            step.channel
            for step in self._company(channel, plateau, Place.UP)
            if step.size_v >= self.channels.least_jump_v(step.channel)
        ]
        if opened and plateau.place is Place.LOW and (alike or not zeros):
            return Ruling(dark=True)
        slight = fall_v < _STARVED_FALL * episode.level_v
        if plateau.starved or len(alike) >= 2 or (risen and (alike or slight)):
            return Ruling(string=(channel, *alike, *risen))
        if self.channels.tied[channel] and slight:
            return Ruling()
        if fall_v >= 0.98 * SHORT_FALL * episode.level_v:
            return Ruling("short", "it fell while its neighbours kept their current")
        return Ruling()

    def _zero(self, channel: int, zeros: list[int], explained: bool) -> Ruling:
        mates = self.channels.mates(channel)
        whole_string = bool(self.channels.string[channel]) and not any(
            abs(self.residual_v[mate]) < 0.5 * self.channels.level_v[mate] for mate in mates
        )
        if explained or whole_string or len(zeros) >= 2 or not self._lit(channel):
            everyone = not self._lit(channel)  # which says nothing about the wiring
            return Ruling(dark=True, string=() if everyone or len(zeros) < 2 else (channel, *zeros))
        return Ruling("short", "it fell to zero while its neighbours stayed lit")

    def rise(self, channel: int, episode: Episode, plateau: Plateau) -> Ruling:
        channels = self.channels
        step_v, least_v = plateau.own_v - episode.level_v, channels.least_jump_v(channel)
        dark = self._company(channel, plateau, Place.ZERO)
        opened = self._company(channel, plateau, Place.OPEN)
        if step_v > SHORT_FALL * episode.level_v and len(dark) >= 2 and not opened and not self._lit(channel):
            return Ruling("open", "it rose and its neighbours went dark")
        fallen = tuple(step.channel for step in self._company(channel, plateau, *_FALLS))
        if channels.tied[channel]:
            return self._tied_rise(channel, plateau, step_v)
        step_v = plateau.own_v - channels.home_v(channel)
        if step_v < least_v:
            return Ruling()
        if step_v < 4 * plateau.scatter_v and step_v < EXCURSION_V and channels.readings[channel] < 32:
            return Ruling()  # its noise is not learnt yet, and is large
        risen = [step.size_v for step in self._company(channel, plateau, Place.UP)]
        alike = sum(abs(size_v - step_v) <= 0.25 * step_v for size_v in risen) + 1
        if alike >= CROWD and step_v <= EXCURSION_V:
            return Ruling()
        if step_v < least_v + self._doubt_v(episode, plateau) or self._cooling_off(plateau, step_v, risen):
            return Ruling(wait=True)
        return Ruling("jump", "it rose and the other channels did not", string=fallen)

    def _tied_rise(self, channel: int, plateau: Plateau, step_v: float) -> Ruling:
        """Current that comes back lifts the whole string; a jump lifts one LED and lowers the rest."""
        channels = self.channels
        least_v, sagging = channels.least_jump_v(channel), bool(channels.healthy_v[channel])
        moved = {step.channel: step.size_v for step in self._company(channel, plateau, Place.UP, *_FALLS)}
        mates = [m for m in channels.mates(channel) if m in moved or math.isfinite(self.residual_v[m])]
        mates_v = median(moved.get(mate, 0.0) for mate in mates) if mates else math.nan
        if mates_v <= 0 and step_v >= least_v:
            return Ruling("jump", "it rose and the rest of its string did not")
        if sagging and plateau.own_v - channels.home_v(channel) >= least_v + (
            EXCURSION_V if plateau.starved else 0
        ):
            return Ruling("jump", "it rose above its level at full current")
        if not mates and not sagging and plateau.starved and step_v >= least_v + EXCURSION_V:
            return Ruling("jump", "it rose while short of current")
        return Ruling()

    def _doubt_v(self, episode: Episode, plateau: Plateau) -> float:
        """LEDs differ in how they follow a large change of temperature."""
        doubt_v = 0.25 * max(abs(plateau.readings[-1].shared_v - episode.shared_before_v) - EXCURSION_V, 0)
        residual_v = self.residual_v[np.isfinite(self.residual_v)]
        if residual_v.size > CROWD:
            return min(doubt_v, 5 * float(np.median(np.abs(residual_v))))
        return doubt_v

    def _cooling_off(self, plateau: Plateau, step_v: float, risen: list[float]) -> bool:
        """Whether it is one of several that came up cold and are still on their way down."""
        values_v = [reading.own_v for reading in plateau.readings[-LASTING_SCANS:]]
        falling = values_v == sorted(values_v, reverse=True) and values_v[1] - values_v[-1] > 0.03 * step_v
        crowd = len(risen) + 1 >= min(CROWD, np.isfinite(self.residual_v).sum())
        return (
            falling
            and bool(crowd)
            and values_v[0] - values_v[-1] > 0.05 * step_v
            and step_v < 8 * EXCURSION_V
        )
