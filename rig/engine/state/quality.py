"""What each reading of a string is worth, and which LED a dark string points to. No I/O."""

import math
from collections.abc import Mapping, Sequence

from rig.engine.state.interlocks import Condition
from rig.store.records import Quality

OVERLOAD_V = 9.9e37

_BY_CONDITION: dict[Condition | None, Quality] = {
    "good": "good",
    "starved": "off-current",
    "off-current": "off-current",
    "dark": "dark",
    "off": "dark",
    "tripped": "dark",
    None: "missing",  # the current is not known
}


def qualities(voltages_v: Sequence[float], found: Condition | None, in_phase: bool) -> list[Quality]:
    quality = _BY_CONDITION[found]
    if not in_phase and quality in ("good", "off-current"):
        quality = "out-of-phase"
    return ["overload" if math.isinf(voltage_v) else quality for voltage_v in voltages_v]


def as_read(voltage_v: float) -> float:
    return math.copysign(OVERLOAD_V, voltage_v) if math.isinf(voltage_v) else voltage_v


def unseen_by_supply(moves_v: Mapping[int, float], excess_v: float) -> list[int]:
    """Of the LEDs whose readings have moved far, those that the supply's own voltage does not bear out.

    A real short takes its voltage off the string as well; a loose sense lead does not. `excess_v` is by
    how much the readings' sum has moved more than the supply's voltage.
    """
    for index, move_v in moves_v.items():
        if abs(excess_v - move_v) < abs(move_v) / 4:
            return [index]
    total_v = sum(moves_v.values())
    return list(moves_v) if abs(excess_v) > abs(total_v) / 2 else []


def open_leds(voltages_v: Mapping[str, float], levels_v: Mapping[str, float], supply_v: float) -> list[str]:
    """With no current flowing, a sound LED reads less than it did lit. Only an open one reads more."""
    high = [
        name
        for name, voltage_v in voltages_v.items()
        if 1.15 * levels_v[name] < abs(voltage_v) < 1.1 * supply_v
    ]
    overloaded = [name for name, voltage_v in voltages_v.items() if math.isinf(voltage_v)]
    return high or (overloaded if len(overloaded) == 1 else [])
