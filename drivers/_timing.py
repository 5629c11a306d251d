"""How long each call to a driver can keep its instrument and its bus busy.

A plan's checks add these up, so they are worked out without loading a driver. Each figure is counted from
the commands and bytes that the driver exchanges, and tests/drivers/test_timing.py holds it to the simulators.
"""

from dataclasses import dataclass

from drivers import _ratings
from drivers._connection import Connection, byte_time_s, is_gpib, is_rs232

_GPIB_BYTE_S = 1e-4  # 10 kB/s, which the slowest adapters and instruments reach
_E3634A_COMMAND_S, _E3634A_MEASUREMENT_S = 0.05, 0.1  # the most that the E3631A's guide allows
# No manual gives these four, so they are generous guesses.
_KEITHLEY_COMMAND_S, _KEITHLEY_MEASUREMENT_S = 0.01, 0.07
_METER_COMMAND_S = 0.005
_CHAMBER_REQUEST_S = 0.02


@dataclass(frozen=True, slots=True, kw_only=True)
class Timing:
    """The longest that each call takes while all is well, in seconds. A call that a role lacks has 0."""

    verify_s: float = 0.0
    switch_s: float = 0.0  # the call returns sooner, but the supply takes no other command until then
    is_on_s: float = 0.0
    read_s: float = 0.0  # of a supply or a chamber
    configure_s: float = 0.0  # of a supply
    scan_start_s: float = 0.0
    scan_channel_s: float = 0.0

    def scan_s(self, channels: int) -> float:
        """The time of a meter's scan of so many channels, with its query and its reply."""
        return self.scan_start_s + channels * self.scan_channel_s if channels else 0.0


def _wire_s(connection: Connection, lines: int, size: int, pacing_s: float = 0.0) -> float:
    """The time that some lines, of `size` bytes with their replies, spend on the link and in its gaps."""
    byte_s = _GPIB_BYTE_S if is_gpib(connection) else byte_time_s(connection)
    return size * byte_s + lines * (pacing_s if connection.pacing_s is None else connection.pacing_s)


def e3634a(connection: Connection) -> Timing:
    """The timing of an E3634A."""
    pacing_s = _ratings.E3634A_PACING_S if is_rs232(connection) else 0.0

    def cost_s(lines: int, size: int, commands: int, measurements: int = 0) -> float:
        work_s = commands * _E3634A_COMMAND_S + measurements * _E3634A_MEASUREMENT_S
        return work_s + _wire_s(connection, lines, size, pacing_s)

    return Timing(
        verify_s=cost_s(1, 138, 6),
        switch_s=max(_E3634A_COMMAND_S + _wire_s(connection, 0, 9), _wire_s(connection, 1, 9, pacing_s)),
        is_on_s=cost_s(1, 9, 1),
        read_s=cost_s(1, 75, 1, 2),
        configure_s=cost_s(4, 400, 24),
    )


def keithley_2600(connection: Connection) -> Timing:
    """The timing of one output of a Keithley 2600."""

    def cost_s(lines: int, size: int, measurements: int = 0) -> float:
        work_s = lines * _KEITHLEY_COMMAND_S + measurements * _KEITHLEY_MEASUREMENT_S
        return work_s + _wire_s(connection, lines, size)

    return Timing(
        verify_s=cost_s(1, 122),
        switch_s=cost_s(1, 21),
        is_on_s=cost_s(1, 38),
        read_s=cost_s(1, 125, 2),
        configure_s=cost_s(9, 400),
    )


def keysight_34980a(connection: Connection) -> Timing:
    """The timing of a 34980A at the connection's `nplc`."""
    reading_s = _ratings.meter_scan_time_s(1, connection.options.get("nplc", 1))
    return Timing(
        scan_start_s=_METER_COMMAND_S + _wire_s(connection, 1, 10),
        scan_channel_s=reading_s + _wire_s(connection, 0, 26),
    )


def votsch_simserv(connection: Connection) -> Timing:
    """The timing of a SIMPAC controller, whose reading takes three requests."""
    return Timing(read_s=3 * _CHAMBER_REQUEST_S + _wire_s(connection, 3, 60))


def climats_spirale(connection: Connection) -> Timing:
    """The timing of a Spirale controller, whose reading takes five requests."""
    return Timing(read_s=5 * _CHAMBER_REQUEST_S + _wire_s(connection, 5, 120))


def votsch_ascii(connection: Connection) -> Timing:
    """The timing of a chamber that speaks the ASCII protocol, with the longest known reply."""
    return Timing(read_s=_CHAMBER_REQUEST_S + _wire_s(connection, 1, 136, _ratings.VOTSCH_ASCII_PACING_S))


def keithley_2600_meter(connection: Connection) -> Timing:
    """The timing of a Keithley 2600 that reads its own outputs."""
    return Timing(
        scan_start_s=_KEITHLEY_COMMAND_S + _wire_s(connection, 1, 8),
        scan_channel_s=_KEITHLEY_MEASUREMENT_S + _wire_s(connection, 0, 30),
    )
