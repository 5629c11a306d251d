"""When a group does what. Every time is start + n × period + a fixed offset, so nothing drifts."""

import math
from dataclasses import dataclass
from functools import cached_property

from rig.plan.model import Plan

_FIRST_LOOK_S = 1.0  # the supply has settled, and a wrong current has had little time to do harm
_LONGEST_PERIOD_S = 60.0
_LOOK_EVERY_S = 60.0
# Nothing else dates an open LED of a continuous group, and each open's error passes on to its neighbours.
_CONTINUOUS_LOOK_EVERY_S = 20.0


@dataclass(frozen=True)
class Schedule:
    """The times within one period, from its ON edge. A look is a reading of the supply while it is on.

    A continuous group has a period too, with no OFF edge: a string that is off joins at its start.
    """

    period_s: float
    on_s: float | None
    every_s: float
    scan_offset_s: float
    scan_time_s: float

    @classmethod
    def of(cls, plan: Plan, group: str) -> "Schedule":
        cycle, every_s = plan.groups[group].cycle, plan.scan.every_s
        return cls(
            period_s=cycle.period_s if cycle else every_s / math.ceil(every_s / _LONGEST_PERIOD_S),
            on_s=cycle.on_s if cycle else None,
            every_s=every_s,
            scan_offset_s=plan.scan_offset_s(group),
            scan_time_s=plan.scan_time_s(group),
        )

    @cached_property
    def late_s(self) -> float:
        """An edge is on time until this long after it is due, and after its turn on a shared bus."""
        return min((self.on_s or self.period_s) / 4, self._first_look_s / 2)

    @cached_property
    def phase_tolerance_s(self) -> float:
        """A scan that starts later than this is out of phase. A continuous group has no phase."""
        return max(1.0, self.scan_offset_s / 10) if self.on_s else math.inf

    @cached_property
    def periods_to_a_scan(self) -> int:
        return max(1, round(self.every_s / self.period_s))

    @cached_property
    def scans_s(self) -> list[float]:
        """The scans of a period that has any."""
        if self.on_s is None:
            return [self.scan_offset_s % self.period_s]
        return _spaced(self.scan_offset_s, self.every_s, self.on_s - self.scan_time_s)

    def looks_s(self, period: int) -> list[float]:
        """Return the looks of the period with this number. Each scan has one at the same moment."""
        return self._plain_looks_s if period % self.periods_to_a_scan else self._scanning_looks_s

    @cached_property
    def _first_look_s(self) -> float:
        return min(_FIRST_LOOK_S, self.scan_offset_s, (self.on_s or self.period_s) / 2)

    @cached_property
    def _plain_looks_s(self) -> list[float]:
        every_s = _LOOK_EVERY_S if self.on_s else _CONTINUOUS_LOOK_EVERY_S
        return _spaced(self._first_look_s, every_s, (self.on_s or self.period_s) - 1)

    @cached_property
    def _scanning_looks_s(self) -> list[float]:
        first, *later = self._plain_looks_s
        apart = [look_s for look_s in later if all(abs(look_s - scan_s) > 2 for scan_s in self.scans_s)]
        return sorted({first, *apart, *self.scans_s})


def _spaced(first_s: float, every_s: float, before_s: float) -> list[float]:
    return [first_s + n * every_s for n in range(max(1, math.ceil((before_s - first_s) / every_s)))]
