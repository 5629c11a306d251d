"""LEDs in series on one supply's output, with the books of their exposure.

The string moves on in stretches of constant stress. A stretch ends at a change of the supply or the chamber,
at an LED's event, or on a fixed grid of times. A reading ends none, so no fate depends on being watched.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from simulators._climate import Climate
from simulators._kept import Kept
from simulators._led import Led, LedType
from simulators._settings import HOUR_S, NEVER
from simulators._spec import StringSpec

LEADS_OHM = 0.05
CONDUCTING_SHARE = 0.75
OVERDRIVEN_SHARE = 1.05
LATE_OFF_S = 1.0
MOVING_GRID_S, STEADY_GRID_S = 10.0, HOUR_S
RESUM_AFTER_D = 0.5  # in which the wear moves a string's voltage by less than a supply can read
EDGES_KEPT = 1000
CC, CV, OVP, OCP = 1, 2, 512, 1024


class String(Kept):
    KEPT = """on set_a limit_v ovp_v ocp_a drift_a tripped seen energised t age_d heat_k on_at off_at rest_ends
        exposure_s on_s cycles edges overdriven_s left_on_s dark_edges dark_energisings shown_dark
        energised_while_bridging summed_at_d current_a conducting overdriven d_per_s d_per_edge next_t"""

    def __init__(self, spec: StringSpec, kind: LedType, climate: Climate, seed: int) -> None:
        self.spec, self.kind, self.climate = spec, kind, climate
        self.leds = [Led(kind, seed, channel) for channel in spec.channels]
        self._phase_s = NEVER if spec.on_s is None else spec.on_s + LATE_OFF_S
        self._stress = (0.0, 0.0, 0.0)
        self.arrivals: deque[tuple[float, bool]] = deque(maxlen=EDGES_KEPT)  # wall time, ON
        self.on = self.energised = self.conducting = self.overdriven = self.shown_dark = False
        self.set_a = self.limit_v = self.drift_a = self.current_a = 0.0
        self.ovp_v = self.ocp_a = self.next_t = NEVER
        self.tripped = self.seen = 0  # `seen` gathers modes and trips until the supply clears it
        self.t = self.on_at = self.off_at = self.rest_ends = 0.0
        self.age_d = self.heat_k = self.d_per_s = self.d_per_edge = self.summed_at_d = 0.0
        self.exposure_s = self.on_s = self.overdriven_s = self.left_on_s = 0.0
        self.cycles = self.edges = self.dark_edges = self.dark_energisings = 0
        self.energised_while_bridging = 0
        self._sum()
        climate.before_change.append(self.advance)
        climate.after_change.append(self.settle)

    def state(self) -> dict[str, Any]:
        return super().state() | {"leds": [led.state() for led in self.leds]}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        for led, saved in zip(self.leds, state["leds"], strict=True):
            led.restore(saved)
        self._stress = (0.0, 0.0, 0.0)
        self._sum()

    # Changes. Each is `advance`, the change itself, `settle`.

    def switch(self, t: float, on: bool, arrived: float | None = None) -> None:
        if arrived is not None and on != self.on:
            self.arrivals.append((arrived, on))
        self.advance(t)
        self.on = on
        self.settle(t)

    def change(self, t: float, **changes: float) -> None:
        self.advance(t)
        vars(self).update(changes)
        self.settle(t)

    def strike(self, t: float, led: Led, event: str, amount: float) -> None:
        self.advance(t)
        self._record(led, event, amount)
        self._sum()
        self.settle(t)

    def bridge(self, t: float, led: Led) -> None:
        self.advance(t)
        led.books = led.books or self.books(t)
        led.bridged, led.fate, self.shown_dark = True, [], False
        self._sum()
        self.settle(t)

    def bridge_due(self) -> float:
        """When the operator will have bridged its open LEDs, if it stays off."""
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

    def _counted_s(self, t: float) -> float:
        """How much of the time since the stretch began lies within the planned ON or OFF phase."""
        ends = self.on_at + self._phase_s if self.energised else self.rest_ends
        return (t if t < ends else ends) - self.t if ends > self.t else 0.0

    def _book(self, t: float) -> None:
        elapsed_s, counted_s = t - self.t, self._counted_s(t)
        if self.energised:
            self.left_on_s += elapsed_s - counted_s
            self.age_d += self.d_per_s * elapsed_s
            if self.conducting:
                self.exposure_s += counted_s
                self.on_s += counted_s
            if self.overdriven:
                self.overdriven_s += elapsed_s
        else:
            self.exposure_s += counted_s
        warm_k = self.kind.k_per_a * self.current_a
        self.heat_k = warm_k + (self.heat_k - warm_k) * math.exp(-elapsed_s / self.kind.warm_up_s)
        self.t = t

    def settle(self, t: float) -> None:
        """Begin a stretch: take the events that are due, and work out the current and the pace of ageing."""
        if self.age_d >= self._next_d or self.age_d > self.summed_at_d + RESUM_AFTER_D:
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

        air_c = self.climate.mean_c(t)
        current_a, _, mode = self._solve(air_c, self.kind.k_per_a)
        if self.limit_v > self.ovp_v or self.set_a + self.drift_a > self.ocp_a:
            _, cold_v, _ = self._solve(air_c + self.heat_k, 0.0)
            if cold_v > self.ovp_v or current_a > self.ocp_a:
                self.tripped = OVP if cold_v > self.ovp_v else OCP
                self.seen |= self.tripped
                self.settle(t)
                return
        self.seen |= mode
        self.current_a = current_a
        self.conducting = current_a >= CONDUCTING_SHARE * self.spec.current_a and current_a > 0
        self.overdriven = current_a > OVERDRIVEN_SHARE * self.spec.current_a
        stress = (air_c, self.climate.humidity_pct(t), current_a)
        if stress != self._stress:
            self._stress = stress
            self.d_per_s, self.d_per_edge = self.kind.ageing(*stress)
        if not self.energised:
            self._energise(t)
            if self.age_d >= self._next_d:
                self.settle(t)
                return
        grid_s = STEADY_GRID_S if t >= self.climate.settled_at else MOVING_GRID_S
        self.next_t = (t // grid_s + 1) * grid_s
        if self.d_per_s > 0:
            self.next_t = min(self.next_t, self._event_t())

    def _energise(self, t: float) -> None:
        if self.opens:
            self.dark_edges += 1
            self.dark_energisings += self.shown_dark
            self.shown_dark = True
            settings = self.kind.settings
            work_s = min(settings["bridge_work"], settings["bridge_delay"] / 2)
            self.energised_while_bridging += t > self.bridge_due() - work_s
        self.energised, self.on_at = True, t
        self.edges += 1
        self.cycles += self.conducting
        warm_k = self.kind.k_per_a * self.current_a
        self.age_d += self.d_per_edge * (max(0.0, 1 - self.heat_k / warm_k) if warm_k else 1.0)

    def _take_events(self) -> None:
        for led in self.leds:
            while led.fate and led.fate[0][0] <= self.age_d:
                _, event, amount = led.fate.pop(0)
                self._record(led, event, amount)
        self.summed_at_d = self.age_d
        self._sum()

    def _record(self, led: Led, event: str, amount: float) -> None:
        books, wear_v = self.books(self.t), led.wear_v(self.age_d)
        junction_c = self.climate.mean_c(self.t) + self.kind.k_per_a * self.spec.current_a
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
        led.events.append({"kind": event, "time_s": self.t, "size": size_v, "wear_v": wear_v} | books)

    # The circuit.

    def _sum(self) -> None:
        """The string as one device: a knee at a junction of 0 °C, a temperature coefficient, a resistance."""
        self._knee_v, self._v_per_k, self._ohm, self.opens = 0.0, 0.0, LEADS_OHM, 0
        for led in self.leds:
            if led.bridged:
                continue
            if not led.opened:
                self._knee_v += led.voltage_v(0.0, 0.0, led.wear_v(self.summed_at_d))
                self._v_per_k += led.share * self.kind.v_per_k
                self._ohm += led.share * self.kind.ohm + led.extra_ohm
            elif self.spec.bypass_v is None:
                self.opens += 1
            else:
                self._knee_v += self.spec.bypass_v
        self._next_d: float = min((led.fate[0][0] for led in self.leds if led.fate), default=NEVER)

    def _solve(self, junction_c: float, k_per_a: float) -> tuple[float, float, int]:
        """Current, voltage and mode, with the junctions `k_per_a` warmer still for each ampere."""
        knee_v = self._knee_v + self._v_per_k * junction_c
        if self.opens or self.limit_v <= knee_v or not self.leds:
            return 0.0, self.limit_v, CV
        ohm = max(LEADS_OHM, self._ohm + self._v_per_k * k_per_a)
        current_a = max(0.0, self.set_a + self.drift_a)
        voltage_v = knee_v + ohm * current_a
        if voltage_v <= self.limit_v:
            return current_a, voltage_v if current_a else 0.0, CC
        return (self.limit_v - knee_v) / ohm, self.limit_v, CV

    def _junction_c(self, t: float) -> float:
        warm_k = self.kind.k_per_a * self.current_a
        cooler_k = (warm_k - self.heat_k) * math.exp(min(0.0, self.t - t) / self.kind.warm_up_s)
        return self.climate.air_c(t) + warm_k - cooler_k

    def output(self, t: float) -> tuple[float, float, int]:
        """Current, voltage and mode (0 if off) at the supply's terminals."""
        if self.next_t <= t:
            self.catch_up(t)
        if not self.energised:
            return 0.0, 0.0, 0
        if self.opens:
            self.shown_dark = True
        return self._solve(self._junction_c(t), 0.0)

    def led_v(self, led: Led, t: float) -> float:
        """After `catch_up`; `t` may lie a scan's length ahead of that."""
        if not self.energised or led.bridged:
            return 0.0
        if self.opens:
            return self.limit_v / self.opens if led.opened else 0.0
        junction_c = self._junction_c(t)
        current_a, string_v, _ = self._solve(junction_c, 0.0)
        voltage_v: float | None = self.spec.bypass_v
        if voltage_v is None or not led.opened:
            wear_v = led.wear_v(self.age_d + self.d_per_s * max(0.0, t - self.t))
            voltage_v = float(led.voltage_v(current_a, junction_c, wear_v))
        if current_a:
            return voltage_v
        return voltage_v * string_v / (self._knee_v + self._v_per_k * junction_c)

    # The books, as they stand at a time, after `catch_up`.

    def books(self, t: float) -> dict[str, float]:
        counted_s = self._counted_s(t)
        on_s = counted_s * self.conducting
        return {
            "exposure_h": (self.exposure_s + (on_s if self.energised else counted_s)) / HOUR_S,
            "on_h": (self.on_s + on_s) / HOUR_S,
            "cycles": self.cycles,
            "age_d": self.age_d + self.d_per_s * (t - self.t) * self.energised,
        }

    def conduct(self, t: float) -> dict[str, Any]:
        """How the string has been treated."""
        elapsed_s = (t - self.t) * self.energised
        arrivals = {"recent_edges": [list(edge) for edge in self.arrivals]} if self.arrivals else {}
        return (
            self.books(t)
            | arrivals
            | {
                "output_on": self.on,
                "current_a": self.current_a,
                "voltage_limit_v": self.limit_v,
                "tripped": {OVP: "ovp", OCP: "ocp"}.get(self.tripped),
                "dark": bool(self.opens),
                "edges": self.edges,
                "overdriven_s": self.overdriven_s + elapsed_s * self.overdriven,
                "left_on_s": self.left_on_s + elapsed_s - self._counted_s(t) * self.energised,
                "dark_edges": self.dark_edges,
                "dark_energisings": self.dark_energisings,
                "energised_while_bridging": self.energised_while_bridging,
            }
        )
