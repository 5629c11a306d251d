"""A plan as the rest of rigd sees it. Attributes carry their unit; the keys that people type are aliases."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, TypeAdapter

from rig.plan.fields import (
    SCALARS,
    Amps,
    Celsius,
    Channels,
    Failures,
    Fraction,
    Humidity,
    Kelvins,
    Line,
    Quantity,
    Section,
    Settings,
    Span,
    Time,
    Volts,
    one_of,
)
from rig.plan.quantities import ZERO_C_IN_K
from rig.plan.services import Email, Mqtt, Storage, Web

if TYPE_CHECKING:
    from drivers import Connection, DriverInfo

BOLTZMANN_EV_PER_K = 8.617333262e-5


class Instrument(Section):
    driver: Line
    """Such as keysight-e3634a, keysight-34980a, votsch-simserv, votsch-ascii or keithley-2600."""
    address: Line
    """A VISA resource name, such as TCPIP::127.0.0.1::5025::SOCKET or GPIB0::5::INSTR."""
    timeout_s: Span = Field(2.0, alias="timeout")
    """How long to wait for a reply."""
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

    @property
    def info(self) -> "DriverInfo":
        from drivers import driver_info

        return driver_info(self.driver)

    def option(self, key: str) -> object:
        """As the type that the driver asks for."""
        return TypeAdapter(self.info.options[key]).validate_python(self.options[key])

    def connection(self, **more_options: object) -> "Connection":
        from drivers import Connection

        link = {
            key: getattr(self, key) for key in Instrument.model_fields if key not in ("driver", "options")
        }
        return Connection(**link, options={key: self.option(key) for key in self.options} | more_options)


class Step(Section):
    temperature_c: Celsius = Field(alias="temperature")
    """The set point."""
    humidity_pct: Humidity | None = Field(None, alias="humidity")
    """Relative humidity. Default: the chamber's."""
    hold_s: Span | None = Field(None, alias="hold")
    """The exposure at this step. The last may go without, and then lasts until the test stops."""


class ChamberPlan(Section):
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


class Stop(Section):
    """When to stop: whichever comes first."""

    failures: Failures | None = None
    """A number of failed LEDs, or all."""
    duration_s: Span | None = Field(None, alias="duration")
    """Of exposure: soak, pauses and outages do not count."""
    cutoff: Fraction | None = None
    """The limit on ρ of the cut-off rule, from imported light output."""

    @property
    def is_set(self) -> bool:
        return any((self.failures, self.duration_s, self.cutoff))


class Group(Section):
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

    @cached_property
    def channels(self) -> tuple[int, ...]:
        return tuple(channel for string in self.strings.values() for channel in string)


class Scan(Section):
    meter: Line
    """The instrument that reads the LEDs and the probes."""
    every_s: Span = Field(alias="every")
    """A whole number of each group's cycles, or less than its ON phase."""
    settle_s: Time = Field(alias="settle")
    """From the ON edge to the scan."""
    nplc: Annotated[float, Quantity("number", above="0")] = 1.0
    """The meter's integration time, in cycles of the mains."""


class Failure(Section):
    criterion: Annotated[Literal["hard", "first-jump", "soft"], one_of("hard", "first-jump", "soft")] = "hard"
    """What counts as a failure: hard (open or short), first-jump, or soft."""
    critical_level_v: Volts | None = Field(None, alias="critical_level")
    """The fall from the starting voltage that is a soft failure."""
    jump_v: Volts = Field(0.05, alias="jump")
    """The smallest lasting rise that is a jump."""


class Use(Section):
    """The conditions of use, to which test times are converted."""

    temperature_c: Celsius = Field(alias="temperature")
    """In use."""
    doubling_k: Annotated[float, Quantity("temperature difference", least="1 K")] | None = Field(
        None, alias="doubling"
    )
    """Life doubles for each such fall in temperature. Give this or activation_energy."""
    activation_energy_ev: Annotated[float, Quantity("energy", above="0 eV", most="5 eV")] | None = Field(
        None, alias="activation_energy"
    )
    """Of the Arrhenius law."""

    def factor(self, temperature_c: float) -> float:
        """The hours of use that one hour at this temperature stands for."""
        if self.activation_energy_ev is not None:
            colder = 1 / (self.temperature_c + ZERO_C_IN_K) - 1 / (temperature_c + ZERO_C_IN_K)
            return math.exp(self.activation_energy_ev / BOLTZMANN_EV_PER_K * colder)
        return math.pow(2, (temperature_c - self.temperature_c) / (self.doubling_k or math.inf))


class Interlocks(Section):
    poll_s: Span = Field(30.0, alias="poll")
    """How often each chamber is read."""
    stale_after_s: Span = Field(120.0, alias="stale_after")
    """A chamber unread for this long is a trip."""
    excursion_after_s: Time = Field(120.0, alias="excursion_after")
    """The time outside tolerance after which the chamber's strings are switched off."""
    hysteresis: Annotated[float, Quantity("number", least="0", most="0.9")] = 0.25
    """An excursion ends this share of the tolerance inside the band."""
    current_tolerance: Fraction = 0.05
    """How far a string's current may stray."""
    headroom_loss: Fraction = 0.25
    """A string at its voltage limit runs on, flagged, until it has lost this much current."""
    min_free_bytes: Annotated[float, Quantity("size", least="0 B")] = Field(200e6, alias="min_free_disk")
    """With less free disk than this the strings are switched off."""
    hang_after_s: Span = Field(30.0, alias="hang_after")
    """The guard switches the supplies off when the daemon is silent for this long."""


class Plan(Section):
    """A life test for rigd."""

    name: Line
    """Names the run in its folder, its topics and its mail."""
    instruments: dict[str, Instrument] = Field(min_length=1)
    """Every chamber, supply and meter, by a name of your choice."""
    chambers: dict[str, ChamberPlan] = Field(min_length=1)
    """Each chamber's climate, under its instrument's name."""
    device: Device
    groups: dict[str, Group] = Field(min_length=1)
    """LEDs that share a chamber, a current and a cycle."""
    scan: Scan
    failure: Failure = Field(default_factory=lambda: Failure.model_validate({}))
    stop: Stop = Field(default_factory=lambda: Stop.model_validate({}))
    use: Use | None = None
    interlocks: Interlocks = Field(default_factory=lambda: Interlocks.model_validate({}))
    storage: Storage | None = None
    mqtt: Mqtt | None = None
    email: Email = Field(default_factory=lambda: Email.model_validate({}))
    web: Web = Field(default_factory=lambda: Web.model_validate({}))
    simulation: Settings = Field(default_factory=dict)
    """Settings of the simulated bench, such as life_scale: 40 h. A real run ignores them."""

    _text: str = PrivateAttr("")
    _warnings: list[str] = PrivateAttr(default_factory=list)

    @property
    def text(self) -> str:
        """The file as it was read. It holds no password, so it may be stored."""
        return self._text

    @property
    def warnings(self) -> list[str]:
        return self._warnings

    @cached_property
    def supplies(self) -> tuple[str, ...]:
        return tuple(supply for group in self.groups.values() for supply in group.strings)

    @property
    def used_instruments(self) -> list[str]:
        used = {*self.chambers, self.scan.meter, *self.supplies}
        return [name for name in self.instruments if name in used]

    def connection(self, name: str) -> "Connection":
        nplc = {"nplc": self.scan.nplc} if name == self.scan.meter else {}
        return self.instruments[name].connection(**nplc)

    def scan_time_s(self, group: str) -> float:
        estimate = self.instruments[self.scan.meter].info.scan_time_s
        return estimate(len(self.groups[group].channels), self.scan.nplc) if estimate else 0.0

    def scan_offset_s(self, group: str) -> float:
        """From the ON edge to this group's scan. The groups share the meter, so each has its fixed slot."""
        names = list(self.groups)
        return self.scan.settle_s + sum(self.scan_time_s(name) for name in names[: names.index(group)])
