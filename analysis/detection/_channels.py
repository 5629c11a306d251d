"""What has been learnt about each channel. Voltages are magnitudes, less the movement that all share."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.detection._change import DARK, LASTING_SCANS, LEAST_LEVEL_V, SHORTED, Flags, Floats, Kind

_LEVEL_RATE = 1 / 16
_FOLLOWED = (1 - _LEVEL_RATE) ** (1 - LASTING_SCANS) - 1  # what a level gives way until a ruling
_NOISE_SCANS = 64
_LARGEST_JUMP = 0.35  # of its first level; La et al. 2026 saw 8.7 V go to above 11 V
_OPEN_RISE_V = 5.0, 8.0  # an LED that has doubled is open, within these bounds on the rise
_LEAST_LIMIT_V = 19.0  # supplies' limits begin at 20 V, and may read a little less


@dataclass(slots=True)
class Channels:
    jump_v: float
    level_v: Floats  # where it reads now; nan before its first reading and once retired
    healthy_v: Floats  # while it is short of current, the level to which it may return; else 0
    first_v: Floats  # its level before any verdict
    former_v: Floats  # its level before its last jump, which may heal; else 0
    floor_v: Floats  # while it is dark, readings below this say nothing; else 0
    noise_v: Floats  # mean distance from the level
    readings: Floats  # how many have borne the level out
    negative: Flags  # wired the other way round
    retired: Flags
    shorted: Flags  # wholly, so it reads as if dark; it may still open
    tied: Flags  # its string is short of current, so it moves with the string and not with the chamber
    string: NDArray[np.int32]  # the same number for channels seen to lose current together; 0 if unknown

    @classmethod
    def unknown(cls, count: int) -> "Channels":
        return cls(
            jump_v=math.nan,
            level_v=np.full(count, np.nan),
            healthy_v=np.zeros(count),
            first_v=np.zeros(count),
            former_v=np.zeros(count),
            floor_v=np.zeros(count),
            noise_v=np.zeros(count),
            readings=np.zeros(count),
            negative=np.zeros(count, bool),
            retired=np.zeros(count, bool),
            shorted=np.zeros(count, bool),
            tied=np.zeros(count, bool),
            string=np.zeros(count, np.int32),
        )

    @property
    def least_gate_v(self) -> float:
        return 0.4 * self.jump_v

    def gate_v(self, channel: int) -> float:
        """A reading further than this from the level is astray."""
        return max(self.least_gate_v, 5 * float(self.noise_v[channel]))

    def least_jump_v(self, channel: int) -> float:
        """A jump of just `jump_v` may measure a little less, and noise must never measure as much."""
        noise_v = float(self.noise_v[channel])
        return max(0.9 * self.jump_v - 3 * noise_v, 0.65 * self.jump_v, 7 * noise_v)

    def open_v(self, channel: int) -> float:
        """An open LED reads its supply's limit, which is further above its level than a jump goes."""
        level_v, first_v = self.level_v.item(channel), self.first_v.item(channel)
        if _LARGEST_JUMP * first_v > _OPEN_RISE_V[1]:
            return max((1 + _LARGEST_JUMP) * first_v, 1.04 * level_v)
        most_v = min(_OPEN_RISE_V[1], _LEAST_LIMIT_V - level_v)
        return level_v + max(min(level_v, most_v), _OPEN_RISE_V[0], _LARGEST_JUMP * first_v)

    def home_v(self, channel: int) -> float:
        """The level at full current."""
        level_v, healthy_v = float(self.level_v[channel]), float(self.healthy_v[channel])
        return healthy_v if healthy_v > level_v + self.least_gate_v / 2 else level_v

    def mates(self, channel: int) -> list[int]:
        """The other live channels known to be in its string."""
        if not self.string[channel]:
            return []
        same = (self.string == self.string[channel]) & ~self.retired
        return [mate for mate in np.flatnonzero(same).tolist() if mate != channel]

    def join(self, channels: list[int]) -> None:
        self.string[channels] = min(channels) + 1

    def begin(self, volts: Floats, signed_v: Floats, shared_v: float, starved: Flags | None) -> bool:
        """Take a first lit reading as the level, until a second bears it out. True if any is left."""
        unlearnt = np.isnan(self.level_v) & ~self.retired
        new = unlearnt & (volts > LEAST_LEVEL_V) & (volts < 1e30)
        if starved is not None:
            new &= ~starved
        self.level_v[new] = self.first_v[new] = volts[new] - shared_v
        self.negative[new] = signed_v[new] < 0
        return bool((unlearnt & ~new).any())

    def follow(self, residual_v: Floats, distance_v: Floats, scans: int) -> Flags:
        """Let the levels follow slow wear, and learn the noise. Returns the readings that are no outliers.

        `residual_v` is nan for a reading that is astray.
        """
        calm: Flags = residual_v == residual_v
        np.add(self.level_v, residual_v * _LEVEL_RATE, out=self.level_v, where=calm)
        self.readings += calm
        usual_v = 5 * self.noise_v
        usual_v += 0.02 * self.jump_v
        clipped_v = np.minimum(distance_v, usual_v)
        clipped_v -= self.noise_v
        clipped_v /= min(scans, _NOISE_SCANS)
        np.add(self.noise_v, clipped_v, out=self.noise_v, where=clipped_v == clipped_v)
        calm &= distance_v <= usual_v
        return calm

    def move(self, channel: int, level_v: float, readings: int, verdict: Kind | None) -> None:
        """Take a new level. A blameless fall may be undone, so the old one is remembered."""
        home_v, healthy_v = self.home_v(channel), 0.0
        if verdict is None:
            if level_v < home_v - self.gate_v(channel) / 2 and self.readings[channel] >= 1:
                healthy_v = home_v
        elif verdict == "jump" and self.tied[channel] and level_v < home_v:
            healthy_v = home_v + level_v - self.level_v[channel]
        self.level_v[channel], self.healthy_v[channel], self.floor_v[channel] = level_v, healthy_v, 0
        if self.readings[channel] < 1:
            self.first_v[channel] = level_v
        self.shorted[channel] = False
        self.readings[channel] += readings

    def _slipped(self, residual_v: Floats) -> Flags:
        return (residual_v < -self.least_gate_v / 6 - 3 * self.noise_v) & (residual_v > -self.least_gate_v)

    def slip_v(self, residual_v: Floats) -> float:
        """How far some channels have just sunk for want of current, though too little to be astray."""
        slips_v = residual_v[self._slipped(residual_v)]
        return -(1 + _FOLLOWED) * float(np.median(slips_v)) if len(slips_v) > 1 else 0.0

    def tie_slipped(self, jumped: int, residual_v: Floats) -> None:
        """Neighbours that a jump has cost a few millivolts' worth of current have not worn by as much."""
        slipped = self._slipped(residual_v) & (self.healthy_v == 0)
        if np.count_nonzero(slipped) > 1:
            self.healthy_v[slipped] = (self.level_v - _FOLLOWED * residual_v)[slipped]
            self.level_v[slipped] += residual_v[slipped]
            residual_v[slipped] = 0
            members = [jumped, *np.flatnonzero(slipped).tolist()]
            self.tied[members] = True
            self.join(members)

    def sagging(self) -> Flags:
        """The channels that read low for want of current."""
        self.healthy_v[self.healthy_v < self.level_v + self.least_gate_v / 8] = 0
        return self.tied & (self.healthy_v > 0)

    def untie(self, starved: Flags | None) -> bool:
        """Free the strings that have their current back. True if any is left."""
        held = self.healthy_v > 0 if starved is None else (self.healthy_v > 0) | starved
        strings = np.zeros(len(held) + 1, bool)
        strings[self.string[held]] = True
        strings[0] = False
        self.tied &= held | strings[self.string]
        return bool(self.tied.any())

    def darken(self, channel: int, reading_v: float) -> None:
        home_v = self.home_v(channel)
        self.floor_v[channel] = min(reading_v + DARK * home_v, 0.85 * home_v)

    def hide_dark(self, volts: Floats) -> bool:
        """Blank the dark channels' readings, but for any that may show a current. True if one is alight."""
        dark = volts < self.floor_v
        # Its floor lies `DARK` above what it read as it went dark, and a shorted LED reads `SHORTED` more.
        stirred = volts > self.floor_v - (DARK - SHORTED) * np.maximum(self.level_v, self.healthy_v)
        stirred &= (volts < DARK * self.level_v) & ~self.shorted
        volts[dark & ~stirred] = np.nan
        return bool(((self.floor_v > 0) & (np.abs(volts - self.level_v) < DARK * self.level_v)).any())

    def relight(self, residual_v: Floats) -> bool:
        """The channels that are back at their levels are dark no longer. True if any is left."""
        calm = residual_v == residual_v
        self.floor_v[calm], self.shorted[calm] = 0, False
        return bool(np.count_nonzero(self.floor_v))

    def forget(self, channel: int | Flags) -> None:
        self.level_v[channel] = np.nan
        self.healthy_v[channel] = self.former_v[channel] = self.floor_v[channel] = self.readings[channel] = 0
        self.tied[channel] = self.shorted[channel] = False
