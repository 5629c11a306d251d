"""Naming the mistakes in a bench's wiring, from what each string showed when it was lit. No I/O."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from rig.commission.lighting import Lighting
from rig.engine.state.condition import trip_cause
from rig.plan.fields import show_channels
from rig.plan.model import Plan

# All of these are shares of the part's typical voltage.
_RESPONDS = 0.25
_RIGHT_PART = (0.75, 1.2)  # a low current lowers the voltage, and a cold junction raises it
_LIKE_ITS_GROUP = 0.1
_FEWEST_TO_COMPARE = 3
# The supply may read more than its LEDs by the drop in the power leads, and either way by its own error.
_LEADS_OHM, _SUPPLY_ERROR_V, _SUPPLY_ERROR = 2.0, 0.05, 0.005


class Wiring:
    """Works out which supply really lights each channel, and holds that against the plan.

    A string is named by the supply that the plan gives it.
    """

    def __init__(self, plan: Plan, lightings: Sequence[Lighting], current_a: float) -> None:
        self._plan, self._current_a = plan, current_a
        self._lightings = {each.supply: each for each in lightings}
        self._strings = {name: leds for group in plan.groups.values() for name, leds in group.strings.items()}
        self._string_of = {led: name for name, leds in self._strings.items() for led in leds}
        self._group_of = {led: name for name, group in plan.groups.items() for led in group.channels}
        self.lit_by = {
            led: [
                each.supply
                for each in lightings
                if abs(each.voltages_v[led]) > _RESPONDS * self._typical_v(led)
            ]
            for led in plan.channels
        }
        self._feeds = {supply: self._string_fed_by(supply) for supply in self._lightings}

    def faults(self, supply: str) -> list[str]:
        """Return a sentence for each mistake that shows when this supply is on."""
        lighting, string = self._lightings[supply], self._feeds[supply]
        faults = []
        if string != supply:
            swapped = (
                f" {supply} and {string} are swapped: exchange"
                if self._feeds[string] == supply
                else " Correct"
            )
            faults.append(
                f"{supply} feeds channels {show_channels(self._strings[string])}, which the plan gives to "
                f"{string}.{swapped} the power leads or the addresses."
            )
        if lighting.found != "good":
            return [*faults, self._why_not_lit(lighting)]
        of_leds = [fault for led in self._strings[string] for fault in self._led_faults(lighting, led)]
        return faults + (of_leds or list(self._sum_faults(lighting)))

    def voltage_v(self, led: int) -> float:
        """Return what a channel read under the supply to which it responds, or else under its own."""
        supply = (self.lit_by[led] or [self._string_of[led]])[0]
        return self._lightings[supply].voltages_v[led]

    def sum_v(self, supply: str) -> float:
        """Add up the channels that respond to a supply."""
        return sum(abs(self._lightings[supply].voltages_v[led]) for led in self._responding(supply))

    def _typical_v(self, led: int) -> float:
        return self._plan.device_of(self._group_of[led]).typical_voltage_v

    def _conducts(self, led: int) -> bool:
        return any(self._lightings[supply].found == "good" for supply in self.lit_by[led])

    def _responding(self, supply: str) -> list[int]:
        return [led for led, supplies in self.lit_by.items() if supply in supplies]

    def _string_fed_by(self, supply: str) -> str:
        strings = [self._string_of[led] for led in self._responding(supply)]
        return max([supply, *strings], key=strings.count)  # a tie goes to the plan

    def _why_not_lit(self, lighting: Lighting) -> str:
        supply, reading = lighting.supply, lighting.reading
        if lighting.found == "off":
            return f"{supply} does not switch on."
        if lighting.found != "dark":
            return f"{supply} does not hold its current: {trip_cause(reading, self._current_a)}."
        dark = f"{supply} drives no current at {reading.voltage_v:.1f} V"
        seen_v = {led: lighting.voltages_v[led] for led in self._responding(supply)}
        if seen_v and all(voltage_v < 0 for voltage_v in seen_v.values()):
            return (
                f"{dark}, and its LEDs read negative: the string is reversed. Exchange its two power leads."
            )
        if opens := [led for led, voltage_v in seen_v.items() if abs(voltage_v) > 1.3 * self._typical_v(led)]:
            return f"{dark}, and that voltage lies across {show_channels(opens)}: an LED there is open or reversed."
        if len(seen_v) > 1:
            return f"{dark}, which its LEDs share. Is `voltage_limit` too low for them?"
        return f"{dark}. Check its power leads and the joints between its LEDs."

    def _led_faults(self, lighting: Lighting, led: int) -> Iterator[str]:
        supplies, voltage_v = self.lit_by[led], lighting.voltages_v[led]
        if not supplies:
            yield self._why_silent(lighting, led)
        elif lighting.supply not in supplies:
            yield self._why_elsewhere(lighting.supply, led)
        elif supplies[1:]:
            yield f"Channel {led} responds to {' and to '.join(supplies)}. Do their wires touch?"
        elif math.isinf(voltage_v):
            yield f"Channel {led} overloads the meter. Check its sense leads."
        else:
            if voltage_v < 0:
                yield f"Channel {led} reads {voltage_v:.2f} V: its sense leads are reversed."
            if led not in lighting.moving:
                yield from self._part_faults(led, abs(voltage_v))

    def _why_silent(self, lighting: Lighting, led: int) -> str:
        reads = f"Channel {led} reads {abs(lighting.voltages_v[led]):.2f} V while {lighting.supply} is on"
        unseen_v = lighting.reading.voltage_v - self.sum_v(lighting.supply)
        if unseen_v > _RESPONDS * self._typical_v(led):
            return f"{reads}, and {unseen_v:.1f} V of the string is on no channel: its sense lead is broken."
        return f"{reads}, and the other LEDs take the whole voltage: it is shorted, bridged or not in the string."

    def _why_elsewhere(self, supply: str, led: int) -> str:
        other = self.lit_by[led][0]
        text = f"Channel {led} responds to {other} instead of {supply}"
        if strays := [
            each for each in self._responding(supply) if self._string_of[each] == self._feeds[other]
        ]:
            return f"{text}: its sense leads are swapped with those of {' or '.join(map(str, strays))}."
        return f"{text}: its sense leads are on an LED of that string."

    def _part_faults(self, led: int, voltage_v: float) -> Iterator[str]:
        typical_v = self._typical_v(led)
        group = self._plan.groups[self._group_of[led]].channels
        peers_v = [abs(self.voltage_v(each)) for each in group if self._conducts(each)]
        if not _RIGHT_PART[0] <= voltage_v / typical_v <= _RIGHT_PART[1]:
            against = f"`typical_voltage` is {typical_v:g} V"
        elif (
            len(peers_v) >= _FEWEST_TO_COMPARE
            and abs(voltage_v - median(peers_v)) > _LIKE_ITS_GROUP * typical_v
        ):
            against = f"its group reads {median(peers_v):.2f} V"
        else:
            return
        yield f"Channel {led} reads {voltage_v:.2f} V, and {against}: it is a wrong part, or a damaged one."

    def _sum_faults(self, lighting: Lighting) -> Iterator[str]:
        supply_v, sum_v = lighting.reading.voltage_v, self.sum_v(lighting.supply)
        error_v = _SUPPLY_ERROR_V + _SUPPLY_ERROR * supply_v
        text = f"{lighting.supply} gives {supply_v:.2f} V, but its channels add up to {sum_v:.2f} V"
        if sum_v > supply_v + error_v:
            yield f"{text}. Two channels may be on one LED."
        elif supply_v - sum_v > error_v + _LEADS_OHM * self._current_a and not lighting.moving:
            yield f"{text}. The string has a bad joint, or an LED that the plan lacks."
