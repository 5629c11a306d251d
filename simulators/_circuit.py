"""LEDs in series as one load, and the point at which a supply with two limits settles on it."""

from collections.abc import Sequence

from simulators._led import Led

LEADS_OHM = 0.05
CC, CV = 1, 2


class Circuit:
    """The LEDs of a string at one age, summed into a knee voltage at 0 °C, its change per K and a resistance."""

    def __init__(
        self, leds: Sequence[Led], age_d: float, t: float, bypass_v: float | None, cut: bool
    ) -> None:
        """With `cut`, no current can flow whatever the state of the LEDs."""
        self._knee_v, self._v_per_k, self._ohm = 0.0, 0.0, LEADS_OHM
        self.opens = 0
        for led in leds:
            if led.bridged:
                continue
            if not led.opened:
                self._knee_v += led.voltage_v(0.0, 0.0, led.fall_v(age_d, t))
                self._v_per_k += led.share * led.kind.v_per_k
                self._ohm += led.share * led.kind.ohm + led.extra_ohm
            elif bypass_v is None:
                self.opens += 1
            else:
                self._knee_v += bypass_v
        self._broken = bool(self.opens or cut or not leds)

    def knee_v(self, junction_c: float) -> float:
        return self._knee_v + self._v_per_k * junction_c

    def solve(
        self, limit_a: float, limit_v: float, junction_c: float, k_per_a: float = 0.0
    ) -> tuple[float, float, int]:
        """Return the current, voltage and mode, with the junctions `k_per_a` warmer still for each ampere."""
        knee_v = self._knee_v + self._v_per_k * junction_c
        if self._broken or limit_v <= knee_v:
            return 0.0, limit_v, CV
        if limit_a <= 0:
            return 0.0, 0.0, CC
        ohm = max(LEADS_OHM, self._ohm + self._v_per_k * k_per_a) if k_per_a else self._ohm
        voltage_v = knee_v + ohm * limit_a
        if voltage_v <= limit_v:
            return limit_a, voltage_v, CC
        return (limit_v - knee_v) / ohm, limit_v, CV
