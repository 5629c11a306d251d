"""What has been learnt about each channel. Voltages are magnitudes, less the movement that all share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.detection._change import DARK, LEAST_LEVEL_V, Flags, Floats

_LEVEL_RATE = 1 / 16
_NOISE_SCANS = 64


@dataclass(slots=True)
class Channels:
    jump_v: float
    level_v: Floats  # where it reads now; nan before its first reading and once retired
    healthy_v: Floats  # while it is short of current, the level to which it may return; else 0
    floor_v: Floats  # while it is dark, readings below this say nothing; else 0
    noise_v: Floats  # mean distance from the level
    readings: Floats  # how many have borne the level out
    negative: Flags  # wired the other way round
    retired: Flags
    tied: Flags  # its string is short of current, so it moves with the string and not with the chamber
    string: NDArray[np.int32]  # the same number for channels seen to lose current together; 0 if unknown

    @classmethod
    def unknown(cls, count: int, jump_v: float) -> "Channels":
        zeros = [np.zeros(count) for _ in range(4)]
        flags = [np.zeros(count, bool) for _ in range(3)]
        return cls(jump_v, np.full(count, np.nan), *zeros, *flags, np.zeros(count, np.int32))  # type: ignore[arg-type, call-arg]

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

    def begin(self, volts: Floats, signed_v: Floats, shared_v: float) -> None:
        """Take the first lit reading of a channel as its level, until a second bears it out."""
        new = np.isnan(self.level_v) & ~self.retired & (volts > LEAST_LEVEL_V) & (volts < 1e30)
        self.level_v[new] = volts[new] - shared_v
        self.negative[new] = signed_v[new] < 0

    def follow(self, residual_v: Floats, distance_v: Floats, calm: Flags, scans: int) -> None:
        """Let the levels follow slow wear, and learn the noise. An outlier counts only a little."""
        np.add(self.level_v, residual_v * _LEVEL_RATE, out=self.level_v, where=calm)
        clipped_v = np.minimum(distance_v, 4 * self.noise_v + 0.02 * self.jump_v)
        clipped_v -= self.noise_v
        clipped_v /= min(scans, _NOISE_SCANS)
        np.add(self.noise_v, clipped_v, out=self.noise_v, where=clipped_v == clipped_v)
        self.readings += calm

    def darken(self, channel: int, reading_v: float) -> None:
        home_v = self.home_v(channel)
        self.floor_v[channel] = min(reading_v + DARK * home_v, 0.85 * home_v)

    def forget(self, channel: int | slice) -> None:
        self.level_v[channel] = np.nan
        self.healthy_v[channel] = self.floor_v[channel] = self.readings[channel] = 0
        self.tied[channel] = False
