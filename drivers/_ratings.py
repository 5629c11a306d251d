"""Figures from the instruments' manuals that both a plan's checks and the drivers need."""

import math

# Most volts and most amperes of each range.
E3634A_RANGES = {"P25V": (25.75, 7.21), "P50V": (51.5, 4.12)}
KEITHLEY_260X_RANGES = ((6.0, 3.0), (40.0, 1.0))
KEITHLEY_261X_RANGES = ((20.0, 1.5), (200.0, 0.1))  # the 263x too

E3634A_PACING_S = 0.05  # on RS-232, where commands that follow more closely lose characters
VOTSCH_ASCII_PACING_S = 0.1

METER_NPLC = (0.02, 0.2, 1, 2, 10, 20, 100, 200)
METER_RANGES_V = (10.0, 100.0, 300.0)  # the two lower ones are of no use for an LED
_BANK = 35  # channels in each of the 34922A's two banks


def meter_channels_taken(channel: int, four_wire: bool) -> tuple[int, ...]:
    slot, number = divmod(channel, 1000)
    if not (1 <= slot <= 8 and 1 <= number <= 2 * _BANK):
        raise ValueError(
            f"a 34980A with 34922A modules has no channel {channel}: "
            "write the slot, 1 to 8, and then 001 to 070, as in 1001"
        )
    if not four_wire:
        return (channel,)
    if number > _BANK:
        raise ValueError(
            f"a four-wire probe is named by its channel in the first bank, 001 to 035: "
            f"{channel} is the sense pair of {channel - _BANK}"
        )
    return (channel, channel + _BANK)


def meter_scan_time_s(channels: int, nplc: float) -> float:
    """Return the time of a scan at 50 Hz, the slower mains. From 1 PLC up, autozero doubles each reading."""
    return channels * (0.010 + nplc * 0.020 * (2 if nplc >= 1 else 1))


def meter_range_v(typical_v: float) -> float:
    """Choose the range for an LED. A range reads to 120 %, which leaves room for a cold LED and for jumps."""
    return next((top for top in METER_RANGES_V if top >= abs(typical_v)), METER_RANGES_V[-1])


def meter_uncertainty_v(reading_v: float) -> float:
    """The one-year accuracy of the range that suits the reading, as a rectangular distribution."""
    range_v = meter_range_v(reading_v)
    of_reading, of_range = (35e-6, 5e-6) if range_v == 10 else (55e-6, 6e-6)
    return (of_reading * abs(reading_v) + of_range * range_v) / math.sqrt(3)


def keithley_output(channel: int) -> dict[str, str]:
    """Return the options of the supply whose terminals a channel of `keithley-2600-meter` reads."""
    if channel not in (1001, 1002):
        raise ValueError(
            f"a Keithley 2600 has no channel {channel}: 1001 is its output a, and 1002 its output b"
        )
    return {"channel": "ab"[channel - 1001]}


def keithley_channels_taken(channel: int, four_wire: bool) -> tuple[int, ...]:
    if four_wire:
        raise ValueError("a Keithley 2600 reads no temperature probes; remove them, or add another meter")
    keithley_output(channel)
    return (channel,)
