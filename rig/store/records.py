"""What a run writes. Times are seconds since 1970, UTC; the database holds them as timestamps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from rig.plan.model import Plan

Quality = Literal["good", "overload", "dark", "off-current", "out-of-phase", "missing"]
Level = Literal["info", "warning", "alert"]


@lru_cache(16)
def _stored_plan(text: str) -> "Plan | None":
    """Read a plan that a run has stored. Its rules are not tried again, since they may have grown stricter."""
    from rig.plan.load import parse_plan

    return parse_plan(text, "the run's plan", checked=False) if text else None


@dataclass(frozen=True, slots=True)
class Device:
    """One LED of a run."""

    number: int  # the meter's channel; in an imported run, the column's position
    name: str
    group: str
    string: str  # the name of its supply


@dataclass(frozen=True, slots=True)
class StartRecord:
    """One start of the daemon."""

    time: float
    rigd_version: str
    plan_text: str
    identities: Mapping[str, str]

    @property
    def plan(self) -> "Plan | None":
        return _stored_plan(self.plan_text)


@dataclass(frozen=True, slots=True)
class StringScan:
    """One string's part of a scan. The three sequences run in step."""

    string: str
    exposure_h: float  # every LED in the string's circuit has had the same
    cycles: int
    current_a: float | None
    mode: str | None  # cc, cv, off or fault
    devices: Sequence[int]
    voltages_v: Sequence[float | None]  # as read; an overload is the meter's ±9.9e37
    qualities: Sequence[Quality]


@dataclass(frozen=True, slots=True)
class Scan:
    """One group, read once."""

    number: int  # from 1, through all of the run's groups
    time: float
    group: str
    temperature_c: float | None
    strings: Sequence[StringScan]


@dataclass(frozen=True, slots=True)
class Climate:
    """One reading of a chamber or a probe."""

    number: int  # from 1
    time: float
    chamber: str
    sensor: str  # "chamber", or a probe's channel
    temperature_c: float
    humidity_pct: float | None


@dataclass(frozen=True, slots=True)
class Wear:
    """An LED's fall from its starting voltage, corrected for temperature: about hourly, until it jumps."""

    device: int
    number: int  # from 1, for each device
    scan: int  # the scan that completed it
    exposure_h: float
    wear_v: float


@dataclass(frozen=True, slots=True)
class Event:
    """One entry in the run's record."""

    number: int  # from 1
    time: float
    kind: str  # see rig.core.events
    level: Level  # an alert is mailed at once
    message: str
    device: str | None = None
    source: str | None = None  # the string, chamber or instrument concerned
    exposure_h: float | None = None  # of a device event: at the change, not at its detection
    cycles: int | None = None
    detail: Mapping[str, Any] = field(default_factory=dict)

    @property
    def shift(self) -> float | None:
        """How far a jump left the LED from its start. An older record knows only the level before the jump."""
        before_v, after_v = self.detail.get("before_v"), self.detail.get("after_v")
        shift: float | None = self.detail.get(
            "shift", after_v / before_v - 1 if before_v and after_v else None
        )
        return shift


@dataclass(frozen=True, slots=True)
class Night:
    """The run as it stood when a nightly report fell due."""

    date: str  # local, ISO 8601; one for each date
    time: float
    last_event: int
    last_scan: int
    status: Mapping[str, Any]  # a rig.core.status.Status


@dataclass(frozen=True, slots=True, eq=False)
class StoredSpectrum:
    """A spectrum and its dark, pixel by pixel. They are kept to seven digits, and read back as numpy arrays."""

    wavelengths_nm: "ArrayLike"
    values: "ArrayLike"
    dark: "ArrayLike | None" = None


@dataclass(frozen=True, slots=True)
class LightReading:
    """One LED's light in one round. A round that is repeated after a crash keeps its number."""

    round: int  # from 1
    device: str  # an LED's name, or a reference lamp's
    time: float
    exposure_h: float
    quality: str  # "good", or a word for what was wrong
    maintenance: float | None = None  # the light as a share of the first reading's
    figures: Mapping[str, Any] = field(default_factory=dict)  # those of analysis.light, by name
    integration_s: float | None = None
    spectrum: StoredSpectrum | None = None  # when reading back, ask Reader.spectrum for it
    reference: bool = False  # an unstressed lamp, which shows the drift of the sphere
    imported: bool = False  # from a file; such readings have rounds of their own


Record = StartRecord | Scan | Climate | Wear | Event | Night | LightReading

# What is read back, and what is added to a run from outside.


@dataclass(frozen=True, slots=True)
class RunInfo:
    """What a stored run says of itself."""

    id: str  # unique among all rigs
    name: str
    simulated: bool
    started: float
    finished: bool
    plan_text: str  # of the latest session; empty in an imported run
    rigd_version: str  # likewise

    @property
    def plan(self) -> "Plan | None":
        """The plan of the latest start. An imported run has none."""
        return _stored_plan(self.plan_text)


@dataclass(frozen=True, slots=True)
class Measurement:
    """A value taken off the rig, such as light output, placed at the LED's exposure."""

    device: str
    quantity: str
    exposure_h: float
    value: float
    time: float | None = None


@dataclass(frozen=True, slots=True)
class Stress:
    """A stretch of exposure under one set of planned conditions. What is not known or controlled is None."""

    hours: float
    temperature_c: float | None
    humidity_pct: float | None = None
    current_a: float | None = None


@dataclass(frozen=True, slots=True)
class Life:
    """How long an LED lived or, if it has not failed, has lived so far."""

    device: str
    group: str
    time_h: float
    failed: bool
    cycles: int | None
    on_h: float | None
    kind: str | None  # of the verdict or withdrawal that ended it; None for a survivor
    step_exposure_h: tuple[float, ...]  # time_h, shared among the chamber's steps
    stresses: tuple[Stress, ...] = ()  # time_h, shared among the conditions that it was spent under
    use_h: float | None = None  # the time in use that those stand for, by the plan's `use`
    after_h: float | None = None  # for a failure between two read-outs, the earlier; time_h is the later
    serial: str | None = None
    part: str | None = None
