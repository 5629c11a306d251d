"""What a supply's reading says of its string."""

from typing import Literal

from drivers import SupplyReading
from rig.plan.model import Interlocks

# "lit" is what the meter alone can say, while the supply does not answer.
Condition = Literal["good", "starved", "dark", "off", "tripped", "off-current", "lit"]

_READBACK_ERROR_A = 0.02  # an E3634A sets its current to 10 mA and reads it to 5 mA


def condition(reading: SupplyReading, current_a: float, limits: Interlocks) -> Condition:
    """Classify a reading that was taken while the string should be on at `current_a`."""
    if reading.tripped or reading.mode == "fault":
        return "tripped"
    if not reading.output_on:
        return "off"
    if reading.mode == "cv":
        if reading.current_a < current_a / 20:
            return "dark"
        within = 1 - limits.headroom_loss <= reading.current_a / current_a <= 1 + limits.current_tolerance
        return "starved" if within else "off-current"
    error_a = abs(reading.current_a - current_a)
    within = error_a <= _READBACK_ERROR_A or error_a <= limits.current_tolerance * current_a
    return "good" if within else "off-current"


def trip_cause(reading: SupplyReading, current_a: float) -> str:
    """Put into words why a reading that is `tripped` or `off-current` stops its string."""
    if reading.tripped:
        return f"its over-{'voltage' if reading.tripped == 'ovp' else 'current'} protection has acted"
    if reading.mode == "fault":
        return "the supply reports a failure"
    starved = " at its voltage limit" if reading.mode == "cv" else ""
    return f"it drives {reading.current_a:.3f} A{starved}, not {current_a:g} A"
