"""A plan as the rest of rigd sees it. Attributes carry their unit; the keys that people type are aliases."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from rig.plan.fields import (
    Fraction,
    Line,
    Quantity,
    Section,
    Settings,
    Span,
    Time,
)
from rig.plan.instrument import Instrument as Instrument
from rig.plan.labels import Facts
from rig.plan.light import Light as Light
from rig.plan.outcome import Failure as Failure
from rig.plan.outcome import Readouts as Readouts
from rig.plan.outcome import Stop as Stop
from rig.plan.outcome import Use as Use
from rig.plan.services import Email, Mqtt, Storage, Web
from rig.plan.stress import ChamberPlan as ChamberPlan
from rig.plan.stress import Cycle as Cycle
from rig.plan.stress import Device as Device
from rig.plan.stress import Group as Group
from rig.plan.stress import Step as Step

if TYPE_CHECKING:
    from drivers import Connection


class Scan(Section):
    """How and when the LEDs' voltages are read."""

    meter: Line
    """The instrument that reads the LEDs and the probes."""
    every_s: Span = Field(alias="every")
    """A whole number of each group's cycles, or less than its ON phase."""
    settle_s: Time = Field(10.0, alias="settle")
    """From the ON edge to the scan. It may be left out where every group is continuous."""
    nplc: Annotated[float, Quantity("number", above="0")] = 1.0
    """The meter's integration time, in cycles of the mains."""


class Interlocks(Section):
    """The limits beyond which the strings are switched off."""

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
    about: Facts = Field(default_factory=dict)
    """Free facts about the test, such as its purpose or the lot, for the report."""
    instruments: dict[str, Instrument] = Field(min_length=1)
    """Every instrument of the bench, by a name of your choice."""
    chambers: dict[str, ChamberPlan] = Field(min_length=1)
    """Each chamber's climate, under its instrument's name."""
    common_device: Device | None = Field(None, alias="device")
    """The LED of every group that has no device of its own."""
    groups: dict[str, Group] = Field(min_length=1)
    """LEDs that share a chamber, a current and a cycle."""
    scan: Scan
    light: Light | None = None
    readouts: Readouts | None = None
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

    @model_validator(mode="after")
    def _measure_the_only_led(self) -> Self:
        """Fill in `light.positions` where the plan has one LED, and so leaves no choice."""
        with suppress(AttributeError):  # a faulty key, which is reported in its own place
            if self.light and not self.light.positions and len(self.channels) == 1:
                vars(self)["light"] = self.light.model_copy(update={"positions": self.channels})
        return self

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
    def channels(self) -> tuple[int, ...]:
        """Every LED's channel, group by group."""
        return tuple(channel for group in self.groups.values() for channel in group.channels)

    @property
    def device(self) -> Device:
        """The plan's common device, or else the first group's. Groups may differ, so prefer `device_of`."""
        return self.common_device or self.device_of(next(iter(self.groups)))

    def device_of(self, group: str) -> Device:
        """Return the LED that the named group tests."""
        if device := self.groups[group].device or self.common_device:
            return device
        raise LookupError(f"group {group} has no device")

    @cached_property
    def serials(self) -> dict[int, str]:
        """The serial numbers of the LEDs that have one, by channel."""
        return {
            channel: serial for group in self.groups.values() for channel, serial in group.serials.items()
        }

    def channel_of(self, text: str | int) -> int | None:
        """Return the channel of the LED that a channel or a serial number, in any letter case, names."""
        typed = str(text).strip().casefold()
        named = {str(channel): channel for channel in self.channels}
        named |= {serial.casefold(): channel for channel, serial in self.serials.items()}
        return named.get(typed)

    @property
    def roles(self) -> dict[str, str]:
        """The role of each instrument that the test uses, by name and in the order of `instruments`."""
        roles = {name: role for _, name, role in assignments(self)}
        return {name: roles[name] for name in self.instruments if name in roles}

    @property
    def used_instruments(self) -> list[str]:
        """The names of the instruments that have a role."""
        return list(self.roles)

    @property
    def poll_s(self) -> float:
        """How often each chamber is read: at every `poll`, and at least as often as the LEDs."""
        return min(self.interlocks.poll_s, self.scan.every_s)

    def stop_of(self, group: str) -> Stop:
        """Return a group's stop rule. Its own replaces the plan's."""
        return self.groups[group].stop or self.stop

    def counted_with(self, group: str) -> tuple[int, ...]:
        """Return the LEDs whose failures count towards a group's stop rule. The plan's rule counts all."""
        return self.groups[group].channels if self.groups[group].stop else self.channels

    def longest_s(self, group: str) -> float | None:
        """Return the exposure at which time ends this group's test, or None if no time limits it."""
        stop, steps = self.stop_of(group), self.chambers[self.groups[group].chamber].steps
        longest_s = min(stop.duration_s or math.inf, sum(step.hold_s or math.inf for step in steps))
        return longest_s if longest_s < math.inf else None

    def scans_per_s(self, group: str) -> float:
        """Return how often this group is scanned, on average over its cycle."""
        cycle, every_s = self.groups[group].cycle, self.scan.every_s
        if cycle is None or every_s >= cycle.on_s:
            return 1 / every_s
        spare_s = cycle.on_s - self.scan_offset_s(group) - self.scan_time_s(group)
        return (1 + spare_s // every_s) / cycle.period_s

    def connection(self, name: str) -> "Connection":
        """Return what the named instrument's driver needs to reach it."""
        nplc = {"nplc": self.scan.nplc} if name == self.scan.meter else {}
        return self.instruments[name].connection(**nplc)

    def scan_time_s(self, group: str) -> float:
        """Return how long the meter takes to read this group's LEDs."""
        estimate = self.instruments[self.scan.meter].info.scan_time_s
        return estimate(len(self.groups[group].channels), self.scan.nplc) if estimate else 0.0

    def scan_offset_s(self, group: str) -> float:
        """Return the time from the ON edge to a group's scan. The groups take fixed turns on the meter."""
        names = list(self.groups)
        return self.scan.settle_s + sum(self.scan_time_s(name) for name in names[: names.index(group)])


def assignments(plan: Plan) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """Yield each key that gives an instrument a role, with the instrument's name and that role.

    This is the one place that ties roles to the plan's sections. The rules also call it on a faulty plan,
    from which any attribute may be missing.
    """
    for name in getattr(plan, "chambers", ()):
        yield ("chambers", name), name, "chamber"
    for name, group in getattr(plan, "groups", {}).items():
        for supply in getattr(group, "strings", ()):
            yield ("groups", name, "strings", supply), supply, "supply"
    for section, key, role in (
        ("scan", "meter", "meter"),
        ("light", "spectrometer", "spectrometer"),
        ("light", "shelf", "positioner"),
    ):
        if instrument := getattr(getattr(plan, section, None), key, None):
            yield (section, key), instrument, role
