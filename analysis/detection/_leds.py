"""What is known of each LED. Voltages are magnitudes.

An LED reads its start, plus what it has moved gradually, plus its own steps, plus what the temperature adds,
plus whatever has not yet been accounted for.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Flags, Floats


@dataclass(slots=True)
class Leds:
    """The terms of the model for all LEDs of a group, and the user's settings."""

    names: list[str]
    level_v: Floats  # what it is expected to read next; nan before its first reading and once retired
    noise_v: Floats  # the mean distance from that
    dark_v: Floats  # what it reads while it is dark or wholly shorted; else nan
    start_v: Floats  # under the present stress
    start_c: Floats  # the temperature to which the start belongs
    shared_v: Floats  # the part of the start that unannounced, shared shifts have added
    top_v: Floats  # the highest level that it has left
    gradual_v: Floats  # as it stood when the LED was last at rest
    stepped_v: Floats  # the sum of its own steps
    highest_v: Floats  # the most and the least that this sum has been
    lowest_v: Floats
    flicker_v: Floats  # the largest step back that it has taken since it was damaged
    creep_v_per_h: Floats  # how fast it has lately been moving gradually
    excused: Floats  # the share by which a planned change may move it, until it has come to rest
    confirmed: Flags  # a second reading has borne its level out
    negative: Flags  # it is wired the other way round
    retired: Flags
    damaged: Flags  # it has jumped or shorted, which ends its wear
    cycled: Flags  # it has been dark before
    strings: list[str] = field(default_factory=list)  # each LED's, if the wiring is known
    grain_v: float = math.inf  # the smallest difference that the meter has shown
    jump_v: float = math.nan
    critical_v: float = math.inf
    drift: float = math.inf
    given_v_per_k: float = math.nan
    sum_shift_k: float = 0.0  # of the regression of the shared move on the temperature's
    sum_kk: float = settings.PROBE_NOISE_K**2  # holds the coefficient near zero until the chamber has moved

    @classmethod
    def unknown(cls, names: list[str]) -> "Leds":
        """Return LEDs that have not been read yet."""
        count, nan = len(names), math.nan
        volts = [np.full(count, value) for value in (nan, 0.0, nan, nan, nan, *[0.0] * 9)]
        return cls(names, *volts, *(np.zeros(count, bool) for _ in range(5)))  # type: ignore[arg-type]

    def gate_v(self, channel: int) -> float:
        """Return the distance from the level beyond which a reading is astray."""
        return max(settings.GATE[0] * self.jump_v, settings.GATE[1] * self.noise_v.item(channel))

    def count_v(self, channel: int) -> float:
        """Return one count of the meter. A difference that is too large to be one tells nothing of it."""
        return self.grain_v if self.grain_v < settings.COARSEST[1] * self.start_v.item(channel) else 0.0

    def least_jump_v(self, channel: int) -> float:
        """Return the smallest rise that counts. A jump may measure a little less than it is."""
        noise_v = self.noise_v.item(channel)
        measured_v = max(0.9 * self.jump_v - 3 * noise_v, 0.65 * self.jump_v)
        return max(measured_v, settings.CLEAR * noise_v, 1.5 * self.count_v(channel))

    def open_v(self, channel: int) -> float:
        """Return the voltage above which the LED reads its supply's limit, since no jump goes so far."""
        level_v = self.level_v.item(channel)
        sound_v = level_v - self.stepped_v.item(channel)
        limit_v = sound_v + max(settings.LEAST_OPEN_RISE_V, settings.LARGEST_JUMP * sound_v)
        return max(limit_v, (1 + settings.REMOUNTING) * level_v)

    def current_gain(self, channel: int) -> float:
        """Return how many times further than a sound LED this one moves with its current."""
        added_v = max(self.stepped_v.item(channel), self.highest_v.item(channel) / 2)
        return 1 + added_v / (settings.RESISTIVE * self.start_v.item(channel))

    def creep_v(self, channel: int, since_h: float, until_h: float) -> float:
        """Return how far the LED would have moved between two times at its recent pace.

        A chamber may have set that pace, so it is trusted no further than the LED has gradually moved so far.
        """
        most_v = abs(self.gradual_v.item(channel))
        return min(max(self.creep_v_per_h.item(channel) * max(0.0, until_h - since_h), -most_v), most_v)

    def v_per_k(self) -> Floats | float:
        """Return the temperature coefficient: the user's, or else the learnt one for each LED."""
        if self.given_v_per_k == self.given_v_per_k:
            return self.given_v_per_k
        return min(self.sum_shift_k / self.sum_kk, 0.0) * self.start_v

    def thermal_v(self, celsius: float) -> Floats | float:
        """Return what this temperature adds to each LED's start."""
        return self.v_per_k() * (celsius - self.start_c) if celsius == celsius else 0.0

    def sag_v(self, volts: Floats) -> Floats:
        """Return how far these voltages, less steps and temperature, lie below where the LEDs belong."""
        return self.start_v - self.shared_v + self.gradual_v - volts

    def unshared_v(self) -> Floats | float:
        """Return the part of each start's shifts that no peer's start has had, which was therefore drift."""
        shares = np.where(self.retired, np.nan, self.shared_v / self.start_v)
        ordered = np.sort(shares[shares == shares])
        if len(ordered) < settings.CROWD:
            return 0.0
        least, most = min(ordered.item(1), 0.0), max(ordered.item(-2), 0.0)
        beyond_v: Floats = self.shared_v - self.start_v * shares.clip(
            settings.ALIKE * least, settings.ALIKE * most
        )
        return np.where(self.damaged, 0.0, beyond_v)

    def step(self, channel: int, size_v: float) -> None:
        """Enter a step of the LED's own."""
        self.stepped_v[channel] += size_v
        self.highest_v[channel] = max(self.highest_v[channel], self.stepped_v[channel])
        self.lowest_v[channel] = min(self.lowest_v[channel], self.stepped_v[channel])
