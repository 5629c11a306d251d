"""The section that has the rig measure light."""

from itertools import count

from pydantic import Field

from rig.plan.fields import Channels, Line, Section, Span, Time


class Light(Section):
    """How and when the LEDs' spectra are taken."""

    spectrometer: Line
    """The instrument that takes the spectra."""
    shelf: Line | None = None
    """The positioner that turns each LED to the spectrometer. One LED needs none."""
    positions: Channels = ()
    """The LEDs' channels, from the shelf's first position on. A plan with one LED may leave it out."""
    every_s: Span = Field(alias="every")
    """The time from one round of readings to the next."""
    laps: int = Field(1, ge=1, le=100)
    """How many times a round reads each LED. The readings are averaged."""
    reference: int | None = Field(None, ge=1)
    """The position on the shelf, counted from 1, of an unstressed reference lamp. The LEDs skip it."""
    calibration: Line | None = None
    """The spectrometer's calibration file, such as an .IrradCal. Without one, flux is relative."""
    settle_s: Time = Field(10.0, alias="settle")
    """How long an LED must have been on before its light is read."""

    @property
    def shelf_positions(self) -> dict[int, int]:
        """Each measured LED's position on the shelf, counted from 1, by its channel."""
        free = (position for position in count(1) if position != self.reference)
        return dict(zip(self.positions, free, strict=False))
