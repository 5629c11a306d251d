"""A Keithley 2600-series SourceMeter as the meter of the LEDs that it feeds, one on each output."""

from collections.abc import Sequence

from drivers._connection import Connection
from drivers._instrument import fields, number
from drivers._interfaces import InstrumentError
from drivers._keithley_2600 import identify_2600
from drivers._link import Link
from drivers._ratings import keithley_output


class Keithley2600Meter:
    """Reads the voltage at the outputs' terminals. It shares the supplies' link, and changes no setting."""

    def __init__(self, connection: Connection) -> None:
        self._link = Link(connection, shared=True)

    def connect(self) -> str:
        """Open the link and identify the unit."""
        self._link.open()
        return identify_2600(self._link)

    def close(self) -> None:
        """Release the link."""
        self._link.close()

    def configure(
        self, voltage_channels: Sequence[int], probe_channels: Sequence[int], typical_v: float
    ) -> None:
        """Set nothing, since the supply's driver resets its channel to autoranging at 1 PLC."""
        if probe_channels:
            raise InstrumentError("a Keithley 2600 reads no temperature probes")

    def scan(self, channels: Sequence[int]) -> list[float]:
        """Measure each output's voltage."""
        if not channels:
            return []
        calls = ",".join(f"smu{keithley_output(channel)['channel']}.measure.v()" for channel in channels)
        parts = fields(self._link, self._link.ask(f"print({calls})"), "\t", len(channels))
        return [number(self._link, part, -210, 210) for part in parts]
