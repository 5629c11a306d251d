"""Mistakes in the wiring of a bench, as its settings ask for them, and sense leads that break later."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from simulators._kept import Kept
from simulators._spec import StringSpec

LOW_INPUT_OHM, HIGH_INPUT_OHM = 1e7, 1e10
CHANNEL_SETTINGS = (
    "swapped_leads",
    "swapped_leads_with",
    "reversed_lead",
    "broken_lead",
    "wrong_part",
    "noisy_channel",
    "slow_channel",
)


def as_wired(strings: Sequence[StringSpec], settings: Mapping[str, float]) -> list[StringSpec]:
    """Return the strings as the supplies really feed them. Raises ValueError for a mistake that cannot be."""
    channels = [channel for string in strings for channel in string.channels]
    for name in CHANNEL_SETTINGS:
        if settings[name] and settings[name] not in channels:
            raise ValueError(f"simulation setting {name}: there is no LED on channel {settings[name]:g}")
    for name, fewest in (("swapped_supplies", 2), ("reversed_string", 1)):
        if settings[name] and (len(strings) < fewest or settings[name] not in range(len(strings) + 1)):
            raise ValueError(
                f"simulation setting {name} is {settings[name]:g}, with {len(strings)} string(s)"
            )
    wired = list(strings)
    if number := int(settings["swapped_supplies"]):
        one, other = number - 1, number % len(strings)
        for feeding, fed in ((one, other), (other, one)):
            planned = strings[feeding]
            wired[feeding] = replace(
                strings[fed],
                supply=planned.supply,
                current_a=planned.current_a,
                on_s=planned.on_s,
                off_s=planned.off_s,
            )
    return wired


def _swapped(strings: Sequence[StringSpec], settings: Mapping[str, float]) -> dict[str, str]:
    channel, partner = int(settings["swapped_leads"]), int(settings["swapped_leads_with"])
    if not channel:
        return {}
    if not partner:
        place = next(n for n, string in enumerate(strings) if channel in string.channels)
        following = strings[(place + 1) % len(strings)].channels
        partner = next((each for each in following if each != channel), channel)
    return {str(channel): str(partner), str(partner): str(channel)}


class Leads(Kept):
    """The sense leads between the LEDs and the meter. Only the channels in `odd` need `voltage_v`."""

    KEPT = "breaks"

    def __init__(self, strings: Sequence[StringSpec], settings: Mapping[str, float], seed: int) -> None:
        self._settings, self._seed = settings, seed
        self._swapped = _swapped(strings, settings)
        self._reversed, self._broken, self._noisy, self._slow = (
            f"{settings[name]:.0f}" if settings[name] else ""
            for name in ("reversed_lead", "broken_lead", "noisy_channel", "slow_channel")
        )
        self.breaks: dict[str, int] = {}  # counts by channel, since faults may overlap
        self._list_odd()

    def _list_odd(self) -> None:
        self.odd = {*self._swapped, *self.breaks, self._reversed, self._broken, self._noisy, self._slow}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._list_odd()

    def sever(self, channel: str, step: int) -> None:
        """Break (1) or mend (−1) a channel's lead."""
        self.breaks[channel] = self.breaks.get(channel, 0) + step
        self._list_odd()

    def is_broken(self, channel: str) -> bool:
        """Whether the channel leads nowhere, so that the meter's input floats."""
        return channel == self._broken or bool(self.breaks.get(channel))

    def floating_v(self, held_v: float, high_z: bool, switching_s: float, window_s: float) -> float:
        """The mean of what the input still holds of the last channel's voltage, while the meter integrates."""
        lag_s = self._settings["input_capacitance"] * 1e-12 * (HIGH_INPUT_OHM if high_z else LOW_INPUT_OHM)
        return held_v * math.exp(-switching_s / lag_s) * -math.expm1(-window_s / lag_s) * lag_s / window_s

    def voltage_v(self, channel: str, t: float, across: Callable[[str], tuple[float, float]]) -> float:
        """What reaches the meter. `across` gives an LED's voltage and the time of its last ON edge."""
        volts, on_at = across(self._swapped.get(channel, channel))
        if channel == self._slow:
            volts *= -math.expm1(min(0.0, on_at - t) / self._settings["slow_channel_lag"])
        if channel == self._noisy:
            volts += random.Random(f"{self._seed} {t!r}").gauss(0, self._settings["noisy_channel_noise"])
        return -volts if channel == self._reversed else volts
