"""LEDs in series on one supply's output.

The string moves on in stretches of constant stress. A stretch ends at a change of the supply or the chamber,
at an LED's event, or on a fixed grid of times. A reading ends none, so no fate depends on being watched.
"""

import math
from collections.abc import Mapping
from typing import Any

from simulators._books import Books
from simulators._circuit import Circuit
from simulators._climate import Climate
from simulators._led import Led, LedType
from simulators._settings import HOUR_S, NEVER
from simulators._spec import StringSpec

CONDUCTING_SHARE = 0.75
OVERDRIVEN_SHARE = 1.05
MOVING_GRID_S, STEADY_GRID_S = 10.0, HOUR_S
RESUM_AFTER_D = 0.5  # in which the wear moves a string's voltage by less than a supply can read
RAMP_GRID_S = 60.0  # how often the string's voltage is summed anew while a fault drifts an LED
OVP, OCP = 512, 1024

# Current, mode, conducting, overdriven, and the days of age for a second and for an edge.
_Point = tuple[float, int, bool, bool, float, float]


class String(Books):
    """The LEDs on one supply's output, with that output's limits, protection and current."""

    KEPT = """on set_a limit_v ovp_v ocp_a drift_a tripped seen off_at shown_dark summed_at_d d_per_edge
        next_t summed_at_t out"""
    # So many attributes are found faster in slots, and each edge touches most of them.
    _WORKED_OUT = "climate leds backwards opens _point _circuit _next_d _resum_at"
    __slots__ = (*KEPT.split(), *_WORKED_OUT.split())

    def __init__(
        self, spec: StringSpec, kind: LedType, climate: Climate, seed: int, backwards: bool = False
    ) -> None:
        super().__init__(spec, kind)
        self.climate = climate
        self.leds = [Led(kind.on_channel(channel), seed, channel) for channel in spec.channels]
        self.backwards = backwards
        self.out = False  # its LEDs have been taken out of the chamber
        self._point: _Point | None = None
        self.on = self.shown_dark = False
        self.set_a = self.limit_v = self.drift_a = 0.0
        self.ovp_v = self.ocp_a = self.next_t = NEVER
        self.tripped = self.seen = 0  # `seen` gathers modes and trips until the supply clears it
        self.off_at = self.d_per_edge = self.summed_at_d = self.summed_at_t = 0.0
        self._sum()
        climate.before_change.append(self.advance)
        climate.after_change.append(self._climate_changed)

    def state(self) -> dict[str, Any]:
        return super().state() | {"leds": [led.state() for led in self.leds]}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        for led, saved in zip(self.leds, state["leds"], strict=True):
            led.restore(saved)
        self._sum()

    # Changes. Each is `advance`, the change itself, `settle`.

    def switch(self, t: float, on: bool, arrived: float | None = None) -> None:
        if arrived is not None and on != self.on:
            self.arrivals.append((arrived, on))
        if self.next_t <= t:
            self.catch_up(t)
        self._book(t)
        self.on = on
        self.settle(t)

    def change(self, t: float, **changes: float) -> None:
        self.advance(t)
        for name, value in changes.items():
            setattr(self, name, value)
        self._point = None
        self.settle(t)

    def strike(self, t: float, led: Led, event: str, amount: float) -> None:
        self.advance(t)
        self._record(led, event, amount)
        self._sum()
        self.settle(t)

    def drift(self, t: float, led: Led, size_v: float, length_s: float) -> None:
        """Begin to move an LED's voltage evenly."""
        self.advance(t)
        led.ramps.append([t, t + length_s, size_v])
        self._take_events()
        self.settle(t)

    def mount(self, t: float, out: bool) -> None:
        """Take the LEDs out of the chamber, or put them back."""
        if out == self.out:
            return
        self.advance(t)
        self.out = out
        self.energised_while_out += self.energised and out
        if not out:
            for led in self.leds:
                led.remount()
        self._sum()
        self.settle(t)

    def bridge(self, t: float, led: Led) -> None:
        self.advance(t)
        led.books = led.books or self.books(t)
        led.bridged, led.fate, self.shown_dark = True, [], False
        self._sum()
        self.settle(t)

    def bridge_due(self) -> float:
        """Return when the operator will have bridged the open LEDs, if the string stays off."""
        return self.off_at + self.kind.settings["bridge_delay"]

    # Time.

    def catch_up(self, t: float) -> None:
        while self.next_t <= t:
            due = self.next_t
            if not self.energised:  # all that can be due is the operator
                self.next_t = NEVER
                for led in self.leds:
                    if led.opened and not led.bridged:
                        self.bridge(due, led)
                        self.next_t = NEVER
                continue
            reached = self.d_per_s > 0 and due >= self._event_t()
            self._book(due)
            if reached:
                self.age_d = max(self.age_d, self._next_d)
            self.settle(due)

    def advance(self, t: float) -> None:
        if self.next_t <= t:
            self.catch_up(t)
        self._book(t)

    def _event_t(self) -> float:
        return self.t + (self._next_d - self.age_d) / self.d_per_s

    def settle(self, t: float) -> None:
        """Begin a stretch: take the events that are due, and work out the current and the pace of ageing."""
        if self.age_d >= self._next_d or self.age_d > self.summed_at_d + RESUM_AFTER_D or t >= self._resum_at:
            self._take_events()
        if not self.on or self.tripped:
            if self.energised:
                self.rest_ends = t + self.spec.off_s if self.conducting else t
                self.off_at = t
                self.edges += 1
            self.energised = self.conducting = self.overdriven = False
            self.current_a = 0.0
            self.next_t = max(t, self.bridge_due()) if self.opens and not self.on else NEVER
            return
        steady = t >= self.climate.settled_at
        point = self._point or self._operating_point(t, steady)
        if self.tripped:
            self.settle(t)
            return
        self.current_a, mode, self.conducting, self.overdriven, self.d_per_s, self.d_per_edge = point
        self.seen |= mode
        if not self.energised:
            self._energise(t)
            if self.age_d >= self._next_d:
                self.settle(t)
                return
        grid_s = STEADY_GRID_S if steady else MOVING_GRID_S
        self.next_t = (t // grid_s + 1) * grid_s
        if self.d_per_s > 0 and (event_t := self._event_t()) < self.next_t:
            self.next_t = event_t
        if self._resum_at < self.next_t:
            self.next_t = self._resum_at

    def _operating_point(self, t: float, steady: bool) -> _Point:
        """Work out the current and the pace of ageing, and trip the protection if it must.

        In a steady climate the result is kept until something changes.
        """
        air_c, limit_a, planned_a = self.climate.mean_c(t), self.set_a + self.drift_a, self.spec.current_a
        current_a, _, mode = self._circuit.solve(limit_a, self.limit_v, air_c, self.kind.k_per_a)
        may_trip = self.limit_v > self.ovp_v or limit_a > self.ocp_a
        if may_trip:
            _, cold_v, _ = self._circuit.solve(limit_a, self.limit_v, air_c + self.heat_k)
            self.tripped = OVP if cold_v > self.ovp_v else OCP * (current_a > self.ocp_a)
            self.seen |= self.tripped
        conducting, overdriven = (
            current_a >= CONDUCTING_SHARE * planned_a,
            current_a > OVERDRIVEN_SHARE * planned_a,
        )
        pace = self.kind.ageing(air_c, self.climate.humidity_pct(t), current_a)
        point = (current_a, mode, conducting, overdriven, *pace)
        if steady and not may_trip:
            self._point = point
        return point

    def _climate_changed(self, t: float) -> None:
        self._point = None
        self.settle(t)

    def _energise(self, t: float) -> None:
        if self.opens:
            self.dark_edges += 1
            self.dark_energisings += self.shown_dark
            self.shown_dark = True
            settings = self.kind.settings
            work_s = min(settings["bridge_work"], settings["bridge_delay"] / 2)
            self.energised_while_bridging += t > self.bridge_due() - work_s
        self.energised, self.on_at = True, t
        self.energisings += 1
        if self.out:
            self.energised_while_out += 1
        self.edges += 1
        self.cycles += self.conducting
        warm_k = self.kind.k_per_a * self.current_a
        if warm_k > self.heat_k:
            self.age_d += self.d_per_edge * (1 - self.heat_k / warm_k)
        elif not warm_k:
            self.age_d += self.d_per_edge

    def _take_events(self) -> None:
        for led in self.leds:
            while led.fate and led.fate[0][0] <= self.age_d:
                _, event, amount = led.fate.pop(0)
                self._record(led, event, amount)
            drift_v = led.drift_v(self.age_d, self.t)
            if drift_v and not led.drifted:
                start_v = led.new_voltage_v(self.spec.current_a, self._planned_junction_c())
                if abs(drift_v) >= self.kind.settings["drift_level"] * start_v:
                    self._record(led, "drift", drift_v)
        self.summed_at_d, self.summed_at_t = self.age_d, self.t
        self._sum()

    def _planned_junction_c(self) -> float:
        return self.climate.mean_c(self.t) + self.kind.k_per_a * self.spec.current_a

    def _record(self, led: Led, event: str, amount: float) -> None:
        books, wear_v = self.books(self.t), led.wear_v(self.age_d)
        junction_c = self._planned_junction_c()
        before_v = led.voltage_v(self.spec.current_a, junction_c, wear_v)
        if not led.suffer(event, amount):
            return
        size_v = led.voltage_v(self.spec.current_a, junction_c, wear_v) - before_v
        if event == "open":
            led.books, led.fate = books, []
            size_v = (self.limit_v if self.spec.bypass_v is None else self.spec.bypass_v) - before_v
            self.off_at = self.off_at if self.energised else self.t
        elif event == "soft_failure":
            size_v = -wear_v
        elif event == "drift":
            size_v = amount
        led.events.append({"kind": event, "time_s": self.t, "size": size_v, "wear_v": wear_v} | books)

    def _sum(self) -> None:
        self._circuit = Circuit(
            self.leds, self.summed_at_d, self.summed_at_t, self.spec.bypass_v, self.out or self.backwards
        )
        ramping = any(ends > self.summed_at_t for led in self.leds for _, ends, _ in led.ramps)
        self._resum_at = self.summed_at_t + RAMP_GRID_S if ramping else NEVER
        self.opens = self._circuit.opens
        self._next_d: float = min((led.fate[0][0] for led in self.leds if led.fate), default=NEVER)
        self._point = None

    # Readings.

    def _junction_c(self, t: float) -> float:
        warm_k = self.kind.k_per_a * self.current_a
        left = math.exp((self.t - t) / self.kind.warm_up_s) if t > self.t else 1.0
        return self.climate.air_c(t) + warm_k - (warm_k - self.heat_k) * left

    def output(self, t: float) -> tuple[float, float, int]:
        """Return the current, the voltage and the mode (0 if off) at the supply's terminals."""
        if self.next_t <= t:
            self.catch_up(t)
        if not self.energised:
            return 0.0, 0.0, 0
        if self.opens:
            self.shown_dark = True
        return self._circuit.solve(self.set_a + self.drift_a, self.limit_v, self._junction_c(t))

    def led_v(self, led: Led, t: float) -> float:
        """Return the voltage across one LED. Call `catch_up` first; `t` may lie a scan's length ahead of that."""
        if not self.energised or led.bridged or self.out:
            return 0.0
        if self.backwards:
            return -self.limit_v / len(self.leds)
        if self.opens:
            return self.limit_v / self.opens if led.opened else 0.0
        junction_c = self._junction_c(t)
        current_a, string_v, _ = self._circuit.solve(self.set_a + self.drift_a, self.limit_v, junction_c)
        voltage_v = self.spec.bypass_v
        if voltage_v is None or not led.opened:
            age_d = self.age_d + self.d_per_s * (t - self.t) if t > self.t else self.age_d
            voltage_v = led.voltage_v(current_a, junction_c, led.fall_v(age_d, t))
        return voltage_v if current_a else voltage_v * string_v / self._circuit.knee_v(junction_c)

    def conduct(self, t: float) -> dict[str, Any]:
        return super().conduct(t) | {
            "output_on": self.on,
            "voltage_limit_v": self.limit_v,
            "tripped": {OVP: "ovp", OCP: "ocp"}.get(self.tripped),
            "dark": bool(self.opens),
            "taken_out": self.out,
            "last_off_s": self.off_at if self.edges > 1 else None,
        }
