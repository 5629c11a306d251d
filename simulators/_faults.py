"""What each fault does to the bench when it begins, and when it ends."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simulators._dmm import Dmm
from simulators._e3634a import E3634A
from simulators._instrument import Instrument
from simulators._settings import NEVER
from simulators._spec import FAULTS, Fault
from simulators._string import OCP, OVP, String
from simulators._votsch import Votsch

REPLY_FAULTS = ("late_reply", "half_reply", "garbage", "empty_line", "close")
# These leave nothing to undo.
UNENDING = (*REPLY_FAULTS, "overload", "jump", "drift", "short", "open", "spike", "dropout")
NEVER_NEGATIVE = ("late_reply", "drop_idle", "front_panel", "jump", "short")
DRIFT_S = 2 * 86400.0
EVERY = 10**15


@dataclass(frozen=True)
class FaultInjector:
    """Checks each fault against the bench, and applies it to the part that it names."""

    instruments: Mapping[str, Instrument]
    strings: Mapping[str, String]
    dmm: Dmm
    settings: Mapping[str, float]

    def check(self, fault: Fault) -> None:
        if fault.kind not in FAULTS:
            raise ValueError(f"no fault {fault.kind!r}; there are: {', '.join(FAULTS)}")
        role = FAULTS[fault.kind].target
        wired = {"led": list(self.dmm.leds), "probe": list(self.dmm.probes)}
        targets = wired.get(role or "") or [
            name for name, each in self.instruments.items() if role in ("instrument", each.role)
        ]
        if role and fault.target not in targets:
            raise ValueError(
                f"fault {fault.kind}: {fault.target!r} is no {role}; there are: {', '.join(targets)}"
            )
        if fault.kind in ("ovp", "ocp") and not isinstance(self.instruments[fault.target or ""], E3634A):
            raise ValueError(f"fault {fault.kind}: {fault.target} has no such protection")
        if not all(math.isfinite(x) for x in (fault.at_s, fault.duration_s or 0, fault.value or 0)):
            raise ValueError(f"fault {fault.kind}: its time, duration and value must be finite")
        if fault.count < 1 or (fault.duration_s or 0) < 0:
            raise ValueError(
                f"fault {fault.kind}: its count must be 1 or more, and its duration not negative"
            )
        if (fault.value or 0) < 0 and fault.kind in NEVER_NEGATIVE:
            raise ValueError(f"fault {fault.kind}: its value must not be negative")

    def lasts_s(self, fault: Fault) -> float | None:
        """Return after how many seconds the fault must be ended, or None if it needs no ending."""
        natural = {"power_cycle": self.settings["boot_time"], "power_cut": 60.0, "door": 120.0}
        if fault.kind in UNENDING:
            return None
        return natural.get(fault.kind) if fault.duration_s is None else fault.duration_s

    def play(self, fault: Fault, t: float, step: int) -> None:
        """Begin (1) or end (−1) a fault."""
        role = FAULTS[fault.kind].target
        target = fault.target or ""
        if role is None:
            for instrument in self.instruments.values():
                instrument.trouble("off", step)
        elif role == "led":
            self._led(fault, t, target, step)
        elif fault.kind == "interlock":
            self.dmm.interlocks += step
        elif fault.kind == "led_scans_fail":
            self.dmm.led_scan_faults += step
        elif fault.kind == "probe_open":
            self.dmm.probes_open[target] = self.dmm.probes_open.get(target, 0) + step
        elif fault.kind == "probe_offset":
            offsets_k = self.dmm.probe_offsets_k
            offsets_k[target] = offsets_k.get(target, 0.0) + step * _value(fault, 5.0)
        elif role in ("spectrometer", "positioner"):
            self.instruments[target].suffer(fault, step)
        elif role == "supply":
            _supply(self.instruments[target], self.strings[target], fault, t, step)
        else:
            play: Any = _chamber if role == "chamber" else _link
            play(self.instruments[target], fault, t, step)

    def _led(self, fault: Fault, t: float, channel: str, step: int) -> None:
        string, led = self.dmm.leds[channel]
        if fault.kind in ("spike", "dropout"):
            self.dmm.noise.glitch(
                channel, _value(fault, 1.0) if fault.kind == "spike" else None, *_span(fault, t)
            )
        elif fault.kind == "lead_open":
            self.dmm.leads.sever(channel, step)
        elif fault.kind == "drift":
            length_s = DRIFT_S if fault.duration_s is None else fault.duration_s
            string.drift(t, led, _value(fault, 0.15 * led.start_v), length_s)
        elif fault.kind == "jump":
            string.strike(t, led, "jump", _value(fault, 0.05 * led.start_v) / string.spec.current_a)
        else:
            string.strike(t, led, fault.kind, _value(fault, 1.0))


def _value(fault: Fault, default: float) -> float:
    return default if fault.value is None else fault.value


def _span(fault: Fault, t: float) -> tuple[int, float]:
    """Return how many replies or readings a fault hits, and until when."""
    if fault.duration_s is None:
        return fault.count, NEVER
    return EVERY if fault.count == 1 else fault.count, t + fault.duration_s


def _link(instrument: Instrument, fault: Fault, t: float, step: int) -> None:
    if fault.kind in REPLY_FAULTS:
        instrument.reply_faults.append([fault.kind, _value(fault, 30.0), *_span(fault, t)])
    elif fault.kind == "overload":
        instrument.overloads = [math.copysign(1, _value(fault, 1)), *_span(fault, t)]
    elif fault.kind != "drop_idle":
        instrument.trouble("off" if fault.kind == "power_cycle" else fault.kind, step)
    elif step < 0:
        instrument.idle_limit_s = NEVER
    elif fault.value is None and fault.duration_s is None:
        instrument.drop_all()
    else:
        instrument.idle_limit_s = _value(fault, 10.0)


def _supply(supply: Any, string: String, fault: Fault, t: float, step: int) -> None:
    string.catch_up(t)
    if fault.kind == "current_drift":
        string.change(t, drift_a=string.drift_a + step * _value(fault, -0.1 * string.spec.current_a))
    elif fault.kind == "mute_on":
        supply.hang(step)
    elif fault.kind == "front_panel":
        planned_a = string.spec.current_a
        supply.turn_knob(string, _value(fault, 1.5 * planned_a) if step > 0 else planned_a)
    else:
        bit = OVP if fault.kind == "ovp" else OCP
        string.seen |= bit * (step > 0)
        string.change(t, tripped=string.tripped | bit if step > 0 else string.tripped & ~bit)


def _chamber(chamber: Votsch, fault: Fault, t: float, step: int) -> None:
    climate = chamber.climate
    if fault.kind == "chamber_alarm":
        chamber.alarm(step, lasting=fault.duration_s is None)
    elif fault.kind == "overheat":
        climate.change(t, runaway_c=_value(fault, climate.target_c + 30) if step > 0 else None)
    elif fault.kind == "door":
        climate.change(t, door_k=abs(_value(fault, chamber.settings["door_drop"])) * (step > 0))
    elif step > 0:
        chamber.halt()
    else:
        chamber.carry_on()
