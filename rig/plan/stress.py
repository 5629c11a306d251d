"""The sections that say which LEDs are tested, in which climate and with which drive."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from rig.plan.fields import (
    Amps,
    Celsius,
    Channels,
    Humidity,
    Kelvins,
    Line,
    Quantity,
    Section,
    Span,
    Time,
    Volts,
)
from rig.plan.labels import Serials
from rig.plan.outcome import Stop


class Step(Section):
    """One step of a chamber's profile."""

    temperature_c: Celsius = Field(alias="temperature")
    """The set point."""
    humidity_pct: Humidity | None = Field(None, alias="humidity")
    """Relative humidity. Default: the chamber's."""
    hold_s: Span | None = Field(None, alias="hold")
    """The exposure at this step. The last may go without, and then lasts until the test stops."""


class ChamberPlan(Section):
    """The climate that one chamber keeps."""

    temperature_c: Celsius | None = Field(None, alias="temperature")
    """The set point. Give this or steps."""
    humidity_pct: Humidity | None = Field(None, alias="humidity")
    """Relative humidity. Default: not controlled."""
    profile: tuple[Step, ...] = Field((), alias="steps")
    """A step-stress profile."""
    tolerance_k: Kelvins = Field(2.0, alias="tolerance")
    """How far the temperature may stray from the set point."""
    humidity_tolerance_pct: Humidity = Field(5.0, alias="humidity_tolerance")
    """How far the humidity may stray."""
    soak_s: Time = Field(1800.0, alias="soak")
    """The time within tolerance before the LEDs are switched on."""
    trip_above_c: Celsius = Field(alias="trip_above")
    """Above this the chamber's strings are switched off until `rigd resume`."""
    probes: Channels = ()
    """The meter's channels with a four-wire PT-100 in this chamber."""
    probe_tolerance_k: Kelvins = Field(5.0, alias="probe_tolerance")
    """How far a probe may differ from the chamber before a warning."""
    rest_c: Celsius = Field(25.0, alias="rest")
    """Where the chamber goes when the test ends."""

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The profile; a plain `temperature` is one step without a hold."""
        given = self.profile or (Step.model_construct(temperature=self.temperature_c),)
        return tuple(
            step.model_copy(update={"humidity_pct": step.humidity_pct or self.humidity_pct}) for step in given
        )


class Device(Section):
    """The LED under test."""

    part: Line | None = None
    """Its part number, for the reports."""
    max_current_a: Amps = Field(alias="max_current")
    """No group may be given more."""
    typical_voltage_v: Volts = Field(alias="typical_voltage")
    """One LED's forward voltage under test."""
    temperature_coefficient_v_per_k: Annotated[float, Quantity("voltage per kelvin")] | None = Field(
        None, alias="temperature_coefficient"
    )
    """The change of that voltage with temperature, such as -5 mV/K."""


class Cycle(Section):
    """How a group's LEDs are switched."""

    on_s: Span = Field(alias="on")
    """The ON phase."""
    off_s: Span = Field(alias="off")
    """The OFF phase."""

    @property
    def period_s(self) -> float:
        return self.on_s + self.off_s


def _cycle(typed: object) -> object:
    if isinstance(typed, dict):
        return typed
    if str(typed).lower() != "continuous":
        raise ValueError("must be the word continuous, or like {on: 30 s, off: 30 s}")
    return None


class Group(Section):
    """LEDs of one part that share a chamber, a current and a cycle."""

    chamber: Line
    """The chamber that its LEDs are in."""
    current_a: Amps = Field(alias="current")
    """Through each string."""
    voltage_limit_v: Volts = Field(alias="voltage_limit")
    """The most that a supply may put across its string."""
    cycle: Annotated[
        Cycle | None, BeforeValidator(_cycle, json_schema_input_type=Cycle | Literal["continuous"])
    ]
    """The ON and OFF phases, or the word continuous."""
    strings: dict[str, Channels] = Field(min_length=1)
    """For each supply, the channels of the LEDs that it feeds in series."""
    bypass_v: Volts | None = Field(None, alias="bypass")
    """What an open LED reads once its automatic bypass conducts."""
    stop: Stop | None = None
    """This group's own stop rule."""
    device: Device | None = None
    """This group's own part, in place of the plan's device."""
    given_serials: Serials | None = Field(None, alias="serials")
    """The LEDs' serial numbers: a list in the order of the channels, or each under its channel."""

    @cached_property
    def channels(self) -> tuple[int, ...]:
        return tuple(channel for string in self.strings.values() for channel in string)

    @property
    def serials(self) -> dict[int, str]:
        """The serial numbers of the LEDs that have one, by channel."""
        if isinstance(self.given_serials, dict):
            return self.given_serials
        return dict(zip(self.channels, self.given_serials or (), strict=False))
