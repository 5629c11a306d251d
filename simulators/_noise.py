"""What a voltage reading picks up between the LED and the meter: noise, spikes and drop-outs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators._kept import Kept
from simulators._led import generator
from simulators._settings import NEVER

BLOCK = 2048


class Noise(Kept):
    """Draws come in numbered blocks, which is quick and leaves only a counter to save."""

    KEPT = "drawn slow glitches"

    def __init__(self, settings: Mapping[str, float], seed: int) -> None:
        self.settings, self.seed = settings, seed
        self.drawn = 0
        self.slow: dict[str, list[float]] = {}  # by channel: time, volts
        self.glitches: dict[str, list[Any]] = {}  # by channel: spike (None: drop-out), readings left, until
        self._memory_s = settings["noise_memory"]
        self._block = -1
        self._draws: list[tuple[float, float, float]] = []

    def glitch(self, channel: str, spike_v: float | None, count: int, until: float = NEVER) -> None:
        self.glitches[channel] = [spike_v, count, until]

    def _draw_block(self, block: int) -> None:
        rng, settings = generator(self.seed, 1, block), self.settings
        freedom = settings["noise_tails"]
        # Each has half the noise's variance: one is white, and the other gets a memory.
        white_v, kick_v = (
            rng.standard_t(freedom, (2, BLOCK)) * settings["noise"] * math.sqrt(0.5 - 1 / freedom)
        )
        luck = rng.random(BLOCK)
        spiked = luck < settings["spike_rate"]
        count = int(spiked.sum())
        white_v[spiked] += rng.choice([-1, 1], count) * rng.uniform(0.03, 1, count) * settings["spike_size"]
        dropped = np.where(luck > 1 - settings["dropout_rate"], rng.integers(1, 3, BLOCK), 0)
        self._draws = list(zip(white_v.tolist(), kick_v.tolist(), dropped.tolist(), strict=True))
        self._block = block

    def disturb(self, channel: str, t: float, voltage_v: float, nplc: float) -> float:
        drawn = self.drawn
        if drawn // BLOCK != self._block:
            self._draw_block(drawn // BLOCK)
        self.drawn = drawn + 1
        white_v, kick_v, dropped = self._draws[drawn % BLOCK]
        last_t, slow_v = self.slow.get(channel) or (-NEVER, 0.0)
        kept = math.exp(-abs(t - last_t) / self._memory_s)
        slow_v = kept * slow_v + math.sqrt(1 - kept * kept) * kick_v
        self.slow[channel] = [t, slow_v]
        if nplc != 1 and abs(white_v) < 0.02:  # integration averages noise away, but not a spike
            white_v /= math.sqrt(nplc)
        if dropped:
            self.glitch(channel, None, int(dropped))
        if channel in self.glitches:
            spike_v, left, until = self.glitches.pop(channel)
            if t < until:
                voltage_v = 0.0 if spike_v is None else voltage_v + spike_v
                if left > 1:
                    self.glitch(channel, spike_v, left - 1, until)
        return voltage_v + white_v + slow_v
