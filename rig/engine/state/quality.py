"""What each reading of a string is worth, and what the readings alone say of the string."""

import math
from collections.abc import Mapping, Sequence

from rig.engine.state.condition import Condition
from rig.store.records import Quality

OVERLOAD_V = 9.9e37
_LEAST_LIT_V = 1.0  # an LED that has shorted wholly reads the same, lit or not

_BY_CONDITION: dict[Condition | None, Quality] = {
    "good": "good",
    "lit": "good",
    "starved": "off-current",
    "off-current": "off-current",
    "dark": "dark",
    "off": "dark",
    "tripped": "dark",
    None: "missing",  # the current is not known
}


def graded(
    voltages_v: Sequence[float], found: Condition | None, in_phase: bool
) -> tuple[Sequence[float], list[Quality]]:
    """Return a string's readings as they are stored, and grade them by what its supply said at the time."""
    quality = _BY_CONDITION[found]
    if not in_phase and quality in ("good", "off-current"):
        quality = "out-of-phase"
    if math.isfinite(sum(voltages_v)):
        return voltages_v, [quality] * len(voltages_v)
    grades: list[Quality] = ["overload" if math.isinf(voltage_v) else quality for voltage_v in voltages_v]
    return [as_read(voltage_v) for voltage_v in voltages_v], grades


def as_read(voltage_v: float) -> float:
    """Return a reading as the meter sent it, with its own number for an overload."""
    return math.copysign(OVERLOAD_V, voltage_v) if math.isinf(voltage_v) else voltage_v


def open_leds(voltages_v: Mapping[str, float], levels_v: Mapping[str, float], supply_v: float) -> list[str]:
    """Name the open LEDs of a dark string. With no current a sound LED reads less than lit, an open one more."""
    high = [
        name
        for name, voltage_v in voltages_v.items()
        if 1.15 * levels_v[name] < abs(voltage_v) < 1.1 * supply_v
    ]
    overloaded = [name for name, voltage_v in voltages_v.items() if math.isinf(voltage_v)]
    return high or (overloaded if len(overloaded) == 1 else [])


def looks_lit(voltages_v: Mapping[str, float], levels_v: Mapping[str, float]) -> bool:
    """Say whether a string carries its current: some LED reads within a tenth of what it did when lit."""
    return any(
        levels_v[name] > _LEAST_LIT_V and abs(abs(voltage_v) / levels_v[name] - 1) < 0.1
        for name, voltage_v in voltages_v.items()
    )
