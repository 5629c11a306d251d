"""When a group does what. Every time is start + n × period + a fixed offset, so nothing drifts."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from rig.plan.model import Plan

Action = Literal["on", "inspect", "scan", "off", "prepare"]

_INSPECT_AFTER_S = 1.0  # the supply has settled, and a wrong current has had little time to do harm
_INSPECT_EVERY_S = 60.0


@dataclass(frozen=True)
class Schedule:
    """A continuous group has a period too, with no OFF edge: its strings join and are checked on it."""

    period_s: float
    on_s: float | None
    every_s: float
    scan_offset_s: float
    scan_time_s: float
    lead_s: float  # settings are verified this long before the ON edge

    @classmethod
    def of(cls, plan: Plan, group: str, sharing_a_bus: int = 1) -> "Schedule":
        cycle, every_s = plan.groups[group].cycle, plan.scan.every_s
        period_s = cycle.period_s if cycle else every_s / math.ceil(every_s / _INSPECT_EVERY_S)
        room_s = cycle.off_s / 2 if cycle else period_s / 4
        return cls(
            period_s=period_s,
            on_s=cycle.on_s if cycle else None,
            every_s=every_s,
            scan_offset_s=plan.scan_offset_s(group),
            scan_time_s=plan.scan_time_s(group),
            lead_s=min(room_s, 0.75 + 0.25 * sharing_a_bus),
        )

    @cached_property
    def late_s(self) -> float:
        """An ON edge later than this is skipped."""
        return min(2.0, (self.on_s or self.period_s) / 4, self.inspect_after_s / 2)

    @cached_property
    def inspect_after_s(self) -> float:
        return min(_INSPECT_AFTER_S, self.scan_offset_s, (self.on_s or self.period_s) / 2)

    @cached_property
    def phase_tolerance_s(self) -> float:
        """A scan that starts later than this is out of phase."""
        return max(1.0, self.scan_offset_s / 10)

    def steps(self, start: float) -> Iterator[tuple[float, Action]]:
        yield start - self.lead_s, "prepare"
        scanning = self._one_period()
        plain = [step for step in scanning if step[1] != "scan"]
        periods_to_a_scan = max(1, round(self.every_s / self.period_s))
        for n in itertools.count():
            edge = start + n * self.period_s
            for offset_s, action in plain if n % periods_to_a_scan else scanning:
                yield edge + offset_s, action

    def _one_period(self) -> list[tuple[float, Action]]:
        steps: list[tuple[float, Action]] = [(0.0, "on")]
        lit_s = self.on_s or self.period_s
        steps += [(at, "inspect") for at in _spaced(self.inspect_after_s, _INSPECT_EVERY_S, lit_s - 1)]
        if self.on_s is None:
            steps.append((self.scan_offset_s % self.period_s, "scan"))
        else:
            steps += [
                (at, "scan") for at in _spaced(self.scan_offset_s, self.every_s, lit_s - self.scan_time_s)
            ]
            steps.append((self.on_s, "off"))
        steps.append((self.period_s - self.lead_s, "prepare"))
        return sorted(steps, key=lambda step: step[0])


def _spaced(first_s: float, every_s: float, before_s: float) -> list[float]:
    return [first_s + n * every_s for n in range(max(1, math.ceil((before_s - first_s) / every_s)))]
