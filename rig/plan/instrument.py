"""One instrument of a plan: its driver, how it is reached, and its place in the lab's inventory."""

import re
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, TypeAdapter, model_validator

from rig.plan.fields import SCALARS, Line, Section, Span, Time, one_of
from rig.plan.labels import Date

if TYPE_CHECKING:
    from drivers import Connection, DriverInfo

_LAN_GATEWAY = re.compile(r"\s*TCPIP.*::gpib\d*,", re.IGNORECASE)
_NOT_OF_THE_LINK = ("driver", "options", "asset", "calibration_due")


class Instrument(Section):
    """A chamber, supply, meter, spectrometer or positioner."""

    driver: Line
    """Such as keysight-e3634a, keysight-34980a, votsch-simserv, votsch-ascii or keithley-2600."""
    address: Line
    """A VISA resource name, such as TCPIP::127.0.0.1::5025::SOCKET or GPIB0::5::INSTR."""
    timeout_s: Span = Field(2.0, alias="timeout")
    """How long to wait for a reply. Default: 2 s, or 6 s behind a LAN/GPIB gateway."""
    visa_library: Line = "@py"
    """@py for pyvisa-py; @ivi or a path for a vendor's VISA."""
    gateway: Annotated[Literal["serial", "prologix"], one_of("serial", "prologix")] | None = None
    """What the address leads to, where that is not the instrument itself."""
    gpib_address: int | None = Field(None, ge=0, le=30)
    """The instrument's address behind a Prologix adapter."""
    baud: int = Field(9600, gt=0)
    """The speed of a serial port."""
    pacing_s: Time | None = Field(None, alias="pacing")
    """The gap between commands. Default: the driver's own."""
    options: Annotated[dict[str, Line], SCALARS] = Field(default_factory=dict)
    """The driver's own settings."""
    asset: Line | None = None
    """Its number in the lab's inventory, for the report."""
    calibration_due: Date | None = None
    """The day on which its calibration runs out, such as 2030-03-01."""

    @model_validator(mode="before")
    @classmethod
    def _allow_for_a_gateway(cls, given: object) -> object:
        """A real E5810A now and then missed time-outs of 1.5 s, and the lab that measured it advises 6 s."""
        if isinstance(given, dict) and _LAN_GATEWAY.match(str(given.get("address", ""))):
            return {"timeout": "6 s", **given}
        return given

    @property
    def info(self) -> "DriverInfo":
        """What the driver knows about this model."""
        from drivers import driver_info

        return driver_info(self.driver)

    def option(self, key: str) -> object:
        """Return one of the options as the type that the driver asks for."""
        return TypeAdapter(self.info.options[key]).validate_python(self.options[key])

    def connection(self, **more_options: object) -> "Connection":
        """Return what the driver needs to reach the instrument."""
        from drivers import Connection

        link = {key: getattr(self, key) for key in Instrument.model_fields if key not in _NOT_OF_THE_LINK}
        return Connection(**link, options={key: self.option(key) for key in self.options} | more_options)
