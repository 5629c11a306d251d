"""The cable between the computer and an instrument, which carries one byte at a time."""

from collections.abc import Mapping

from simulators._spec import InstrumentSpec

SERIAL_BITS = 11  # a start bit, eight bits and up to two stop bits


class Cable:
    """A serial line, a GPIB bus, or a network, whose bytes take no time. Instruments on a bus share one."""

    def __init__(self, spec: InstrumentSpec, settings: Mapping[str, float]) -> None:
        byte_s = {"serial": SERIAL_BITS / spec.baud, "gpib": settings["gpib_byte_time"], None: 0.0}[spec.link]
        self.byte_s = byte_s * settings["slowness"]
        # GPIB shakes hands for each byte, so a writer waits, and a reader keeps the bus until it is answered.
        self.handshakes = spec.link == "gpib" and self.byte_s > 0
        self.free_at = 0.0

    def carry(self, t: float, size: int) -> float:
        """Queue so many bytes at time `t`, and return when the last of them arrives."""
        self.free_at = max(t, self.free_at) + size * self.byte_s
        return self.free_at
