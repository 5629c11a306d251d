"""What rigd needs of an instrument. Calls block, and those to one instrument never overlap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol


class InstrumentError(Exception):
    """An instrument is not what it should be, refused a command, or did not take a setting."""


class LinkError(InstrumentError):
    """No usable answer came. The link is closed, and every call fails at once until `connect`."""


class Transport(Protocol):
    """An open stream of bytes to one instrument. Trouble is an `OSError`, such as `TimeoutError`."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Wait for at least one byte, and return what has come. A closed peer is a `ConnectionError`."""

    def close(self) -> None: ...


class Connectable(Protocol):
    """What every driver can do, whatever its role."""

    def connect(self) -> str:
        """Open the link afresh and return the instrument's checked identity.

        Changes no output, except that a supply may switch off one that rigd had left on.
        """

    def close(self) -> None:
        """Release the link. Changes no output and never raises."""


@dataclass(frozen=True, slots=True)
class SupplyReading:
    """What a supply says of its output. The mode is constant current, constant voltage, off, or a fault."""

    output_on: bool
    mode: Literal["cc", "cv", "off", "fault"]
    current_a: float
    voltage_v: float
    tripped: Literal["ovp", "ocp"] | None = None


class Supply(Connectable, Protocol):
    """A source of current for one string.

    If its `connect` switches off an output that may have been left on, it has an attribute `off_first`.
    While the engine sets that to false, `connect` must leave the output as it is.
    """

    def configure(self, current_a: float, voltage_limit_v: float) -> None:
        """Switch off, set range, limits and protection, clear a trip, and read all of it back."""

    def verify(self) -> str | None:
        """Return None while the settings are those of the last `configure`, or else what differs, in words."""

    def switch(self, on: bool) -> None:
        """Send the edge at once and await nothing. Refuses to switch on unless configured since `connect`.

        While a supply has a true attribute `switches_at_once`, this must not block: the event loop calls it.
        """

    def is_on(self) -> bool: ...

    def read(self) -> SupplyReading: ...


class Meter(Connectable, Protocol):
    """A multimeter that reads the LEDs' voltages and the temperature probes, channel by channel."""

    def configure(
        self, voltage_channels: Sequence[int], probe_channels: Sequence[int], typical_v: float
    ) -> None:
        """Set up DC volts on a range that suits `typical_v`, and four-wire PT-100s, and read back."""

    def scan(self, channels: Sequence[int]) -> list[float]:
        """Read the channels, in volts or °C and in the order asked. An overload of every range reads ±inf.

        Raises `InstrumentError` rather than return a value that may be another channel's, or that was
        taken after the meter lost its configuration.
        """


@dataclass(frozen=True, slots=True)
class ChamberReading:
    """What a chamber's controller says of its climate and its state."""

    temperature_c: float
    humidity_pct: float | None
    running: bool
    alarm: str | None = None
    door_open: bool = False  # False also for a chamber that cannot tell


class Chamber(Connectable, Protocol):
    """An oven or a climatic chamber that holds a set point."""

    def configure(self, temperature_c: float, humidity_pct: float | None) -> None:
        """Set the climate (None: humidity control off), start the chamber, and read both back."""

    def read(self) -> ChamberReading: ...


@dataclass(frozen=True, slots=True)
class Sensor:
    """What a spectrometer says about its row of pixels."""

    wavelengths_nm: Sequence[float]  # of every pixel, rising
    full_scale: float  # the counts of a pixel that is about to saturate
    shortest_s: float  # the range of integration times
    longest_s: float


@dataclass(frozen=True, slots=True)
class Frame:
    """The mean of one or more spectra that were taken with one integration time.

    The counts are proportional to the light, and the electrical offset has been taken off. Dark current and
    hot pixels are still in them. A pixel that the light cannot reach reads zero.
    """

    counts: Sequence[float]
    integration_s: float  # as the instrument rounded it
    saturated: Sequence[int] = ()  # the pixels that were full in any of the spectra


class Spectrometer(Connectable, Protocol):
    """An array spectrometer. rigd chooses the integration time, and deals with the dark and hot pixels."""

    def sensor(self) -> Sensor:
        """Describe the pixels, as they were found by `connect`."""

    def acquire(self, integration_s: float, scans: int = 1) -> Frame:
        """Average `scans` spectra, all of light that arrived after this call began.

        The call may take as long as `scans` + 3 integration times, to leave room for discarding stale spectra.
        """


@dataclass(frozen=True, slots=True)
class PositionerReading:
    """Where a shelf is, by its controller's own account."""

    moving: bool
    position: float | None  # counted from 1; None until it has been homed, or when it has lost its place
    fault: str | None = None  # why it lost its place or cannot move


class Positioner(Connectable, Protocol):
    """A shelf that brings one LED after another before the spectrometer.

    Only `home` and `move_to` may move it. Both return as soon as the move has begun, so that it can be stopped.
    """

    def configure(self, positions: int) -> None:
        """Divide the travel into so many evenly spaced positions. This moves nothing."""

    def home(self) -> None:
        """Clear any fault and begin the search for the reference mark."""

    def move_to(self, position: float) -> None:
        """Begin a move, by a way that never winds up the cables. Position 1.5 lies halfway from 1 to 2."""

    def stop(self) -> None:
        """Bring the shelf to rest where it is."""

    def read(self) -> PositionerReading:
        """Ask the controller where the shelf is."""
