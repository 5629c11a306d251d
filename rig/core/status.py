"""The run at one moment, as plain JSON: what `rigd status`, the topics, the page and the mail all show."""

from datetime import UTC, datetime
from typing import Literal, NotRequired, TypedDict

OverallState = Literal[
    "starting", "heating", "soaking", "running", "paused", "held", "interrupted", "finished"
]
ShownStringState = Literal["waiting", "running", "checking", "dark", "tripped", "lost", "finished"]
ShownChamberState = Literal["heating", "soaking", "ready", "excursion", "tripped", "resting"]
# "suspect": it has no verdict, but does not read like a sound LED.
DeviceState = Literal[
    "ok", "suspect", "soft_failure", "drift", "dim", "jump", "short", "open", "failed", "withdrawn"
]


class DeviceStatus(TypedDict):
    """One LED, as the status shows it."""

    group: str
    string: str
    state: DeviceState  # the gravest verdict so far
    failed: bool  # by the plan's criterion
    failed_at_h: float | None
    bridged: bool
    exposure_h: float
    on_h: float
    cycles: int
    step_exposure_h: list[float]  # one for each step begun
    voltage_v: float | None
    quality: str | None
    wear_v: float | None
    read_at: str | None
    # A status that an earlier release stored lacks these.
    serial: NotRequired[str | None]
    part: NotRequired[str | None]
    maintenance: NotRequired[float | None]  # the latest good light reading, as a share of the first
    cct_k: NotRequired[float | None]  # of that reading
    colour_shift: NotRequired[float | None]  # its Δu′v′ from the first
    stuck_on_h: NotRequired[float]  # its string's


class StringStatus(TypedDict):
    """One supply's string, as the status shows it."""

    group: str
    state: ShownStringState
    reason: str | None  # why it is not running
    output: Literal["on", "off", "unknown"]
    current_a: float | None
    voltage_v: float | None
    voltage_limit_v: float
    mode: str | None
    exposure_h: float
    cycles: int  # 0 in a continuous group
    continuous: NotRequired[bool]
    stuck_on_h: NotRequired[float]  # lit against the plan, which is not counted as exposure
    unseen_h: NotRequired[float]  # perhaps lit while nothing could see it, which is not counted either


class InstrumentStatus(TypedDict):
    """Whether an instrument of any role answers."""

    role: str
    lost: bool


class UnstoredAlert(TypedDict):
    """An alert that waits in memory, since the store takes nothing."""

    number: int
    kind: str
    message: str
    device: str | None
    source: str | None


class ChamberStatus(TypedDict):
    """One chamber and its probes, as the status shows them."""

    state: ShownChamberState
    reason: str | None
    step: int  # from 1
    setpoint_c: float
    temperature_c: float | None
    humidity_pct: float | None
    probes_c: dict[str, float]
    read_at: str | None


class Status(TypedDict):
    """The whole run at one moment. Its keys are promised to stay."""

    name: str
    run: str  # the run's unique id
    simulated: bool
    time: str
    started: str
    state: OverallState  # "held": nothing is cycling, for want of the operator or an instrument
    reason: str | None
    healthy: bool
    actions: list[str]  # what the operator must do, most urgent first, each with its command
    problems: list[str]  # what is wrong but needs no command
    store_error: str | None  # set while records wait in memory, when no event can tell of it
    day: int  # from 1, on the calendar
    cycles: int  # of the most advanced string
    exposure_h: float  # likewise
    progress: float  # 0 to 1, towards the stop rule
    criterion: str
    drift: NotRequired[float]  # the share of its starting voltage by which an LED has drifted
    failures: int
    surviving: int
    scans: int
    worst_edge_error_ms: float | None  # since this start of the daemon
    chambers: dict[str, ChamberStatus]
    strings: dict[str, StringStatus]
    devices: dict[str, DeviceStatus]
    instruments: NotRequired[dict[str, InstrumentStatus]]
    readout: NotRequired[int | None]  # the number of the read-out that is under way
    restart_command: NotRequired[str | None]  # resumes this run, from any folder
    unstored_alerts: NotRequired[list[UnstoredAlert]]


def iso_time(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
