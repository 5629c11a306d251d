"""What a lasting change means: the LED's own failure, or something done to it by its string or chamber."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from analysis.detection._change import (
    BEYOND_A_SPIKE_V,
    CROWD,
    EXCURSION_V,
    LASTING_SCANS,
    LEAST_DIE_V,
    LEAST_READINGS,
    SHORT_FALL,
    SHORTED,
    UNLIKE,
    Floats,
    Kind,
)
from analysis.detection._episodes import Episode, Place, Plateau, Reading, Step
from analysis.detection._memory import Memory

_FALLS = (Place.DOWN, Place.LOW)
_STARVED_FALL = 0.25  # an LED that has lost more of its voltage than this carries next to no current
_PATIENCE_SCANS = 288


@dataclass(frozen=True, slots=True)
class Ruling:
    """With nothing set, the channel is blameless and has a new level."""

    kind: Kind | None = None
    reason: str = ""
    wait: bool = False
    dark: bool = False
    string: tuple[int, ...] = ()  # channels that have shown themselves to be in series with this one


class Court:
    """Rules on one channel, given what the others did at about the same scan."""

    def __init__(
        self, memory: Memory, steps: list[Step], volts: Floats, residual_v: Floats, ended: bool
    ) -> None:
        self.memory, self.channels, self.steps, self.ended = memory, memory.channels, steps, ended
        self.volts, self.residual_v = volts, residual_v
        self.lit = np.abs(volts - self.channels.level_v) < 0.5 * self.channels.level_v

    def rule(self, channel: int, plateau: Plateau) -> Ruling:
        episode = self.memory.episodes[channel]
        if plateau.place is Place.OPEN:
            return self._open(channel, episode, plateau)
        if self.channels.readings[channel] < 1:
            return Ruling(dark=plateau.place is Place.ZERO)  # its one reading was a spike
        if plateau.place is Place.ZERO:
            return self._zero(channel, episode, plateau)
        return (self._rise if plateau.place is Place.UP else self._fall)(channel, episode, plateau)

    def _company(self, channel: int, plateau: Plateau, *places: Place) -> list[Step]:
        """Changes in the same scan, and lasting ones that a drop-out may have put a little apart."""
        scan = plateau.readings[0].scan
        return [
            step
            for step in self.steps
            if step.channel != channel
            and step.place in places
            and abs(step.scan - scan)
            <= (3 if step.place is Place.OPEN or step.readings >= LEAST_READINGS else 1)
        ]

    def _others_lit(self, channel: int) -> bool:
        """Whether another channel shows that the meter reads and a supply is on."""
        return int(self.lit.sum()) > int(self.lit[channel])

    def _open(self, channel: int, episode: Episode, plateau: Plateau) -> Ruling:
        """An overload may be the meter's fault. Tens of volts, or dark neighbours, are not."""
        dark = self._company(channel, plateau, Place.ZERO, Place.LOW)
        opened = self._company(channel, plateau, Place.OPEN)
        count, after = len(plateau.readings), episode.place(episode.readings[-1])
        lit, glitchy = self._others_lit(channel), self.memory.glitchy
        if any(math.isfinite(reading.volts) for reading in plateau.readings):
            if not dark and self._came_alight(channel, plateau, len(opened)):
                return Ruling()
            reason = "it read its supply's voltage"
        elif len(opened) >= 2 and not dark and (len(opened) >= CROWD or not lit):
            return Ruling(wait=True)
        elif count >= LEAST_READINGS or (after is Place.ZERO and (lit or dark or not glitchy)):
            reason = "the meter overloaded"
        elif not glitchy and (self.ended or lit or dark):
            reason = "the meter overloaded, and it was not read again"
        else:
            return Ruling(wait=True)
        return Ruling("open", reason, string=tuple(step.channel for step in dark))

    def _came_alight(self, channel: int, plateau: Plateau, others: int) -> bool:
        """Whether what was taken for its level was read before its supply was fully on."""
        if not math.isfinite(plateau.volts):
            return False
        peers_v = self.channels.level_v[self.lit]
        if peers_v.size:
            return abs(plateau.volts / float(np.median(peers_v)) - 1) < SHORT_FALL
        return others + 1 >= CROWD or self.channels.readings.item(channel) < 1

    def _zero(self, channel: int, episode: Episode, plateau: Plateau) -> Ruling:
        channels = self.channels
        zeros = [step.channel for step in self._company(channel, plateau, Place.ZERO)]
        opened = self._company(channel, plateau, Place.OPEN)
        conducts = self._conducts(episode, plateau) and not (opened or plateau.starved)
        if channels.floor_v[channel]:
            relit = self.memory.relit_scan >= plateau.readings[0].scan - 1
            if conducts and relit and len(zeros) < 2 and not self._still_open():
                return Ruling("short", "it stayed near zero when its neighbours came alight")
            return Ruling(dark=True)
        whole_string = bool(channels.string[channel]) and not self.lit[channels.mates(channel)].any()
        if not self._others_lit(channel) or (whole_string and not zeros):  # no neighbour shows the current
            if conducts and not zeros and not (whole_string and self._still_open()):
                return Ruling("short", "it fell to almost zero and still carries current")
            return Ruling(dark=True)
        # If neighbours first light up as it goes to zero, it was open when the log began, and is now bridged.
        bridged = bool(
            (self.lit & (channels.readings <= LASTING_SCANS)).any()
        ) and episode.level_v > 1.2 * float(np.median(channels.level_v[self.lit]))
        partners = [step for step in self._company(channel, plateau, Place.UP) if self._blocks(step)]
        if opened or partners or plateau.starved or whole_string or bridged or len(zeros) >= 2:
            return Ruling(dark=True, string=(channel, *zeros) if len(zeros) >= 2 else ())
        return Ruling("short", "it fell to zero while its neighbours stayed lit")

    def _blocks(self, step: Step) -> bool:
        """Whether a rise is so large that, beside a dark LED, it is a share of the supply's voltage."""
        return step.size_v > 0.5 * self.channels.level_v.item(step.channel)

    @staticmethod
    def _conducts(episode: Episode, plateau: Plateau) -> bool:
        """A shorted LED's small voltage is steady, where a dark LED's floats or leaks away."""
        values_v = sorted(reading.volts for reading in plateau.readings[-LASTING_SCANS:])
        spread_v = min(
            high - low for low, high in zip(values_v, values_v[LEAST_READINGS - 1 :], strict=False)
        )
        noise_v = median(abs(value_v - plateau.volts) for value_v in values_v)
        return plateau.volts > max(SHORTED * episode.level_v, 20 * noise_v, 10 * spread_v)

    def _still_open(self) -> bool:
        """Whether an open LED that has not been bridged holds off its supply."""
        return bool((self.channels.retired & (self.volts > 1.35 * self.channels.first_v)).any())

    def _fall(self, channel: int, episode: Episode, plateau: Plateau) -> Ruling:
        channels, fall_v = self.channels, episode.level_v - plateau.own_v
        alike = [
            step.channel
            for step in self._company(channel, plateau, *_FALLS)
            if 0.5 * fall_v <= -step.size_v <= 2 * fall_v
        ]
        risen = [
            step
            for step in self._company(channel, plateau, Place.UP)
            if step.size_v >= channels.least_jump_v(step.channel)
        ]
        opened, zeros = (self._company(channel, plateau, place) for place in (Place.OPEN, Place.ZERO))
        if opened and plateau.place is Place.LOW and (alike or not zeros):
            return Ruling(dark=True)
        if fall_v < self._doubt_v(episode, plateau.readings[0]) or fall_v < self._doubt_v(
            episode, plateau.middle
        ):
            return Ruling()
        slight = fall_v < _STARVED_FALL * episode.level_v
        if plateau.starved or len(alike) >= 2:
            return Ruling(string=(channel, *alike, *(step.channel for step in risen)))
        # At its supply's limit a string's voltage is fixed: the others lose no more than the jump takes.
        if risen and (slight or (alike and sum(step.size_v for step in risen) > fall_v)):
            return Ruling(string=(channel, *alike, *(step.channel for step in risen)))
        healed = abs(plateau.own_v - channels.former_v.item(channel)) < channels.jump_v
        if plateau.place is Place.DOWN or healed or (channels.tied[channel] and slight):
            return Ruling()
        return Ruling("short", "it fell while its neighbours kept their current")

    def _rise(self, channel: int, episode: Episode, plateau: Plateau) -> Ruling:
        channels = self.channels
        step_v, least_v = plateau.own_v - episode.level_v, self._least_rise_v(channel)
        dark = tuple(step.channel for step in self._company(channel, plateau, Place.ZERO))
        alone = not self._others_lit(channel) or len(dark) >= 2
        unexplained = alone and not self._company(channel, plateau, Place.OPEN)
        if dark and step_v > (SHORT_FALL if unexplained else 0.5) * episode.level_v:
            return Ruling("open", "it rose and its neighbours went dark", string=dark)
        patient = self.memory.scans - episode.readings[0].scan < _PATIENCE_SCANS
        # Shorted dies follow no temperature, so a level taken just after a short may still hold the cold.
        shorted = any(step.channel == channel and step.place is Place.LOW for step in self.memory.steps)
        lost = max(1 - episode.level_v / channels.first_v.item(channel), 0.0) if shorted else 0.0
        doubtful = step_v >= least_v > self._beyond_doubt_v(episode, plateau, UNLIKE + lost)
        if doubtful and (lost or not self._stands_out(episode, step_v)):
            shared = self.memory.shared
            return Ruling(
                wait=patient and shared.now_v - shared.rest_v > EXCURSION_V / 2
            )  # until it is warm again
        if channels.tied[channel]:
            return self._tied_rise(channel, plateau, step_v)
        above_home_v = plateau.own_v - channels.home_v(channel)
        lost_a_die = step_v - above_home_v > LEAST_DIE_V  # one of so many that it was no short
        # Current that comes back stops at home. A slight sag that it overshoots was the chamber's doing.
        overshot = step_v - above_home_v < channels.jump_v and above_home_v > channels.gate_v(channel)
        if not overshot and (not lost_a_die or abs(above_home_v) < channels.jump_v):
            step_v = above_home_v
        if step_v < least_v:
            return Ruling()
        if step_v < 4 * plateau.scatter_v and step_v < EXCURSION_V and channels.readings[channel] < 32:
            return Ruling()  # its noise is not learnt yet, and is large
        if step_v <= EXCURSION_V and not self._others_lit(channel):
            at_rest = plateau.volts - episode.level_v - self.memory.shared.rest_v < least_v / 2
            if at_rest or self._fading(plateau, step_v):
                return Ruling()  # the chamber moved just as its last neighbour was lost
        risen = [step.size_v for step in self._company(channel, plateau, Place.UP)]
        alike = sum(
            abs(size_v - step_v) <= (0.25 if step_v <= EXCURSION_V else 0.05) * step_v for size_v in risen
        )
        if alike + 1 >= CROWD:
            return Ruling()  # a string has been given more current
        if step_v > max(BEYOND_A_SPIKE_V, SHORT_FALL * episode.level_v) and self._halved(channel, plateau):
            return Ruling("open", "it and a neighbour each read a like share of their supply's voltage")
        if self._cooling_off(episode, plateau, step_v, risen):
            return Ruling(wait=patient)
        fallen = tuple(step.channel for step in self._company(channel, plateau, *_FALLS))
        return Ruling("jump", "it rose and the other channels did not", string=fallen)

    def _halved(self, channel: int, plateau: Plateau) -> bool:
        """Two opens divide the supply's limit between them, where two large jumps would land apart."""
        return any(
            step.size_v > BEYOND_A_SPIKE_V
            and abs(self.channels.level_v.item(step.channel) + step.size_v - plateau.own_v)
            < self.channels.least_gate_v
            for step in self._company(channel, plateau, Place.UP)
        )

    def _least_rise_v(self, channel: int) -> float:
        """At its supply's limit a jump lowers the current, and so hides a part of itself."""
        channels = self.channels
        # In a string that is short of current already, the jump's own resistance drops less, too.
        hidden_v = channels.slip_v(self.residual_v) * (2 if channels.tied[channel] else 1)
        return channels.least_jump_v(channel) - min(hidden_v, channels.jump_v / 3)

    def _tied_rise(self, channel: int, plateau: Plateau, step_v: float) -> Ruling:
        """Current that comes back lifts the whole string; a jump lifts one LED and lowers the rest."""
        channels = self.channels
        least_v, sagging = self._least_rise_v(channel), bool(channels.healthy_v[channel])
        if any(
            step.channel == channel and step.place is Place.DOWN and abs(step.size_v + step_v) < least_v / 2
            for step in self.memory.steps
        ):
            return Ruling()  # at a fixed voltage a door only shifts the LEDs' shares, and it has been shut
        moved = {step.channel: step.size_v for step in self._company(channel, plateau, Place.UP, *_FALLS)}
        moves_v = [
            moved.get(mate, 0.0)
            for mate in channels.mates(channel)
            if (mate in moved or self.lit[mate])
            and moved.get(mate, 0.0) > -_STARVED_FALL * channels.level_v[mate]  # a short gives current back
        ]
        if moves_v and median(moves_v) <= 0 and step_v >= least_v:
            return Ruling("jump", "it rose and the rest of its string did not")
        margin_v = EXCURSION_V if plateau.starved else 0
        regained_v = self._resistance(channel) * median(moves_v) if moves_v else 0.0
        above_v = min(plateau.own_v - channels.home_v(channel), step_v - regained_v)
        if sagging and above_v >= least_v + margin_v:
            return Ruling("jump", "it rose above its level at full current")
        if not moves_v and not sagging and plateau.starved and step_v >= least_v + margin_v:
            return Ruling("jump", "it rose while short of current")
        return Ruling()

    def _resistance(self, channel: int) -> float:
        """The most that it moves with the current, as a multiple of its string's move. Each jump adds to it."""
        level_v = self.channels.level_v
        mates_v = median(level_v[self.channels.mates(channel)].tolist())
        return 1.25 + max(level_v.item(channel) / mates_v - 1, 0) / SHORT_FALL

    @staticmethod
    def _doubt_v(episode: Episode, reading: Reading, unlike: float = UNLIKE) -> float:
        """What may be the chamber's doing, since no two LEDs follow the temperature alike."""
        return unlike * max(abs(reading.shared_v - episode.shared_before_v) - EXCURSION_V / 2, 0)

    def _beyond_doubt_v(self, episode: Episode, plateau: Plateau, unlike: float) -> float:
        rises_v = [
            each.own_v - episode.level_v - self._doubt_v(episode, each, unlike) for each in plateau.readings
        ]
        return max(rises_v[0], median(rises_v))

    def _stands_out(self, episode: Episode, step_v: float) -> bool:
        """Whether the other LEDs have just shown that they follow the temperature far more alike than this."""
        others_v = np.abs(self.residual_v[self.lit])
        moved = [step for step in self.steps if step.place in (Place.UP, Place.DOWN)]
        return (
            self.memory.scans - episode.readings[0].scan <= LASTING_SCANS + 1
            and len(others_v) >= CROWD
            and len(moved) <= 1 + len(others_v) / CROWD
            and 20 * float(np.median(others_v)) < step_v
        )

    @staticmethod
    def _fading(plateau: Plateau, step_v: float) -> bool:
        values_v = [reading.volts for reading in plateau.readings[-LEAST_READINGS:]]
        return values_v == sorted(values_v, reverse=True) and values_v[0] - values_v[-1] > step_v / 8

    def _cooling_off(self, episode: Episode, plateau: Plateau, step_v: float, risen: list[float]) -> bool:
        """Whether it is one of several that came up cold and are still on their way down."""
        values_v = [reading.own_v for reading in plateau.readings[-LASTING_SCANS:]]
        falling = values_v == sorted(values_v, reverse=True) and values_v[1] - values_v[-1] > 0.03 * step_v
        crowd = len(risen) + 1 >= min(CROWD, int(self.lit.sum()))
        cold_v = max(8 * EXCURSION_V, SHORT_FALL * episode.level_v)
        return falling and crowd and values_v[0] - values_v[-1] > 0.05 * step_v and step_v < cold_v
