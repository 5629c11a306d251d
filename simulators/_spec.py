"""What stands on the bench, how it is wired, and what can be made to go wrong with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal


@dataclass(frozen=True)
class InstrumentSpec:
    """One instrument on the bench. `kind` is the name of its driver.

    `link` names the instrument's own port, where a cable or a gateway lies before it. Such a link stays up
    when the instrument loses power. With None, an E3634A suits a client of either port.
    """

    name: str
    kind: str
    link: Literal["gpib", "serial"] | None = None
    gpib_address: int | None = None  # behind a Prologix adapter, which several instruments may share
    channel: Literal["a", "b"] = "a"  # the output of a Keithley 2600 that feeds the string
    station: int | None = None  # the address that an ASCII chamber (None for any) or a shelf answers to
    bus: str | None = None  # its address: Keithley outputs that agree in it and gpib_address are one unit
    baud: int = 9600  # of a serial link
    cable: str | None = None  # instruments that name the same cable, such as a GPIB bus, share it


@dataclass(frozen=True)
class ChamberSpec:
    """A chamber, by its instrument's name, with the meter's channels that read its temperature probes."""

    name: str
    probes: tuple[int, ...] = ()


@dataclass(frozen=True)
class StringSpec:
    """LEDs in series. The planned current and cycle (`on_s` None: continuous) serve the books only."""

    supply: str
    chamber: str
    channels: tuple[int, ...]
    current_a: float
    on_s: float | None
    off_s: float
    bypass_v: float | None = None
    typical_voltage_v: float | None = None  # of its own part; None for the bench's
    max_current_a: float | None = None


@dataclass(frozen=True)
class LightSpec:
    """Which LEDs a spectrometer can see. Without a shelf it sees the one at position 1."""

    spectrometer: str
    shelf: str | None
    positions: Mapping[int, int]  # by channel, counted from 1
    reference: int | None = None  # the position of a lamp that is always on and never ages
    slots: int = 0  # how many positions the shelf has, if some stay empty
    first_position_deg: float = 0.0


@dataclass(frozen=True)
class BenchSpec:
    """All that stands on a bench, and how it is wired. `settings` overrides the defaults in `SETTINGS`."""

    instruments: Sequence[InstrumentSpec]
    chambers: Sequence[ChamberSpec]
    strings: Sequence[StringSpec]
    meter: str
    typical_voltage_v: float
    max_current_a: float
    settings: Mapping[str, float] = field(default_factory=dict)
    light: LightSpec | None = None


@dataclass(frozen=True)
class Fault:
    """One of `FAULTS`. A fault of replies or readings hits `count` of them, or all for `duration_s`."""

    kind: str
    at_s: float
    target: str | None = None
    duration_s: float | None = None
    value: float | None = None
    count: int = 1


@dataclass(frozen=True)
class FaultKind:
    """What one kind of fault can hit, and what it does.

    `value` is the dimension of a fault's value, which always has a default, or None if it takes none.
    """

    target: (
        Literal["instrument", "supply", "meter", "chamber", "spectrometer", "positioner", "led", "probe"]
        | None
    )
    value: str | None
    meaning: str


_KELVIN = "temperature difference"

FAULTS: Mapping[str, FaultKind] = MappingProxyType(
    {
        "late_reply": FaultKind("instrument", "time", "the next reply comes late, by the value (30 s)"),
        "half_reply": FaultKind("instrument", None, "the next reply stops half way"),
        "garbage": FaultKind("instrument", None, "the next reply is a line of random bytes"),
        "empty_line": FaultKind("instrument", None, "the next reply is an empty line"),
        "overload": FaultKind(
            "instrument", "number", "the next measurement reads 9.9E+37, signed as the value"
        ),
        "close": FaultKind("instrument", None, "the socket is closed half way through the next reply"),
        "mute": FaultKind(
            "instrument", None, "accepts connections, but neither obeys nor answers (for good)"
        ),
        "mute_on": FaultKind(
            "supply", None, "falls mute as soon as its output is on, which therefore stays on (for good)"
        ),
        "away": FaultKind("instrument", None, "drops its connections and refuses new ones (for good)"),
        "drop_idle": FaultKind(
            "instrument", "time", "drops its connections; with a value, whenever idle that long (for good)"
        ),
        "power_cycle": FaultKind("instrument", None, "is off (for boot_time) and wakes with its defaults"),
        "front_panel": FaultKind("supply", "current", "someone sets another current (half as much again)"),
        "ovp": FaultKind("supply", None, "over-voltage protection trips, until it is cleared"),
        "ocp": FaultKind("supply", None, "over-current protection trips, until it is cleared"),
        "current_drift": FaultKind(
            "supply", "current", "the true current is off its setting by the value (−10 %, for good)"
        ),
        "interlock": FaultKind("meter", None, "the safety interlock opens, so that no scan works (for good)"),
        "led_scans_fail": FaultKind(
            "meter", None, "scans of LEDs get an error and no reply, while those of probes work (for good)"
        ),
        "chamber_alarm": FaultKind(
            "chamber", None, "an alarm is active (until acknowledged); a VT 4004 stops"
        ),
        "chamber_stop": FaultKind("chamber", None, "the chamber is stopped (until it is started again)"),
        "overheat": FaultKind("chamber", "temperature", "control runs away to the value (30 K up, for good)"),
        "door": FaultKind("chamber", _KELVIN, "the door is open (2 min) and the air cools by the value"),
        "probe_offset": FaultKind("probe", _KELVIN, "a probe reads high by the value (5 K, for good)"),
        "probe_open": FaultKind("probe", None, "a probe's wire breaks, so that it reads overload (for good)"),
        "hang": FaultKind("spectrometer", None, "obeys no command (until it is reset)"),
        "lone_byte": FaultKind("spectrometer", None, "a stray byte comes before the next spectrum"),
        "hot_pixel": FaultKind(
            "spectrometer", "number", "the pixel of this number turns hot (600, for good)"
        ),
        "dust": FaultKind("spectrometer", "number", "only this share of the light arrives (0.95, for good)"),
        "stall": FaultKind("positioner", None, "the next move stalls half way"),
        "displace": FaultKind("positioner", "number", "the shelf is pushed on by so many degrees (36)"),
        "slip": FaultKind("positioner", "number", "the same, but the controller does not notice"),
        "power_cut": FaultKind(None, None, "every instrument is off (for 1 min) and wakes with its defaults"),
        "jump": FaultKind("led", "voltage", "the LED's voltage rises for good by the value (5 %)"),
        "drift": FaultKind(
            "led", "voltage", "the LED's voltage moves by the value (+15 %), evenly over the length (2 d)"
        ),
        "lead_open": FaultKind(
            "led", None, "its sense lead breaks, so that the meter's input floats (for good)"
        ),
        "short": FaultKind("led", "number", "this many of the LED's dies short (1)"),
        "open": FaultKind("led", None, "the LED opens"),
        "spike": FaultKind("led", "voltage", "the LED's next reading is off by the value (1 V)"),
        "dropout": FaultKind("led", None, "the LED's next reading is about 0 V"),
    }
)
