"""A string's state in its present stretch of constant stress, and the books of what it has been through."""

import math
from collections import deque
from typing import Any

from simulators._kept import Kept
from simulators._led import LedType
from simulators._settings import HOUR_S, NEVER
from simulators._spec import StringSpec

LATE_OFF_S = 1.0
EDGES_KEPT = 1000


class Books(Kept):
    """A string's running totals, such as its exposure, its cycles and the time for which it was left on.

    They are brought up to date whenever a stretch of constant stress ends, and are the truth against which
    rigd's own figures are checked.
    """

    KEPT = """energised conducting overdriven current_a d_per_s t age_d heat_k on_at rest_ends exposure_s on_s
        cycles edges overdriven_s left_on_s dark_edges dark_energisings energised_while_bridging
        energised_while_out energisings"""
    __slots__ = (*KEPT.split(), "spec", "kind", "arrivals", "_phase_s")

    def __init__(self, spec: StringSpec, kind: LedType) -> None:
        self.spec, self.kind = spec, kind
        self._phase_s = NEVER if spec.on_s is None else spec.on_s + LATE_OFF_S
        self.arrivals: deque[tuple[float, bool]] = deque(maxlen=EDGES_KEPT)  # wall time, ON
        self.energised = self.conducting = self.overdriven = False
        self.t = self.on_at = self.rest_ends = 0.0  # `t` is when the stretch began
        self.current_a = self.d_per_s = self.age_d = self.heat_k = 0.0
        self.exposure_s = self.on_s = self.overdriven_s = self.left_on_s = 0.0
        self.cycles = self.edges = self.dark_edges = self.dark_energisings = 0
        self.energised_while_bridging = self.energised_while_out = self.energisings = 0

    def _counted_s(self, t: float) -> float:
        """Return how much of the time since the stretch began lies within the planned ON or OFF phase."""
        ends = self.on_at + self._phase_s if self.energised else self.rest_ends
        return (t if t < ends else ends) - self.t if ends > self.t else 0.0

    def _book(self, t: float) -> None:
        elapsed_s, warm_k = t - self.t, 0.0
        if not self.energised:
            self.exposure_s += elapsed_s if t <= self.rest_ends else self._counted_s(t)
        else:
            counted_s = elapsed_s if t <= self.on_at + self._phase_s else self._counted_s(t)
            self.left_on_s += elapsed_s - counted_s
            self.age_d += self.d_per_s * elapsed_s
            if self.conducting:
                self.exposure_s += counted_s
                self.on_s += counted_s
            if self.overdriven:
                self.overdriven_s += elapsed_s
            warm_k = self.kind.k_per_a * self.current_a
        self.heat_k = warm_k + (self.heat_k - warm_k) * math.exp(-elapsed_s / self.kind.warm_up_s)
        self.t = t

    def books(self, t: float) -> dict[str, float]:
        """Return the exposure, the ON time, the cycles and the age at a time within the present stretch."""
        counted_s = self._counted_s(t)
        on_s = counted_s * self.conducting
        return {
            "exposure_h": (self.exposure_s + (on_s if self.energised else counted_s)) / HOUR_S,
            "on_h": (self.on_s + on_s) / HOUR_S,
            "cycles": self.cycles,
            "age_d": self.age_d + self.d_per_s * (t - self.t) * self.energised,
        }

    def conduct(self, t: float) -> dict[str, Any]:
        """Return the totals, together with the counts that show whether the string was handled safely."""
        elapsed_s = (t - self.t) * self.energised
        arrivals = {"recent_edges": [list(edge) for edge in self.arrivals]} if self.arrivals else {}
        return (
            self.books(t)
            | arrivals
            | {
                "current_a": self.current_a,
                "edges": self.edges,
                "overdriven_s": self.overdriven_s + elapsed_s * self.overdriven,
                "left_on_s": self.left_on_s + elapsed_s - self._counted_s(t) * self.energised,
                "dark_edges": self.dark_edges,
                "dark_energisings": self.dark_energisings,
                "energised_while_bridging": self.energised_while_bridging,
                "energised_while_out": self.energised_while_out,
                "energisings": self.energisings,
                "last_on_s": self.on_at if self.edges else None,
            }
        )
