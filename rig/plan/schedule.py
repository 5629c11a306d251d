"""When a group does what. Every time is start + n × period + a fixed offset, so nothing drifts."""

import math

from rig.plan.model import Plan

_FIRST_LOOK_S = 1.0  # the supply has settled, and a wrong current has had little time to do harm
_LONGEST_PERIOD_S = 60.0
_LOOK_EVERY_S = 60.0
# Nothing else dates an open LED of a continuous group, and each open's error passes on to its neighbours.
_CONTINUOUS_LOOK_EVERY_S = 20.0


class Schedule:
    """The times within one period, from its ON edge. A look is a reading of the supply while it is on.

    A continuous group has a period too, with no OFF edge: a string that is off joins at its start.
    """

    def __init__(
        self, period_s: float, on_s: float | None, every_s: float, scan_offset_s: float, scan_time_s: float
    ) -> None:
        self.period_s, self.on_s, self.every_s = period_s, on_s, every_s
        self.scan_offset_s, self.scan_time_s = scan_offset_s, scan_time_s
        lit_s = on_s or period_s
        first_look_s = min(_FIRST_LOOK_S, scan_offset_s, lit_s / 2)
        # An edge is on time until this long after it is due, and after its turn on a shared bus.
        self.late_s = min(lit_s / 4, first_look_s / 2)
        # A scan that starts later than this is out of phase. A continuous group has no phase.
        self.phase_tolerance_s = max(1.0, scan_offset_s / 10) if on_s else math.inf
        self.periods_to_a_scan = max(1, round(every_s / period_s))
        # The scans of a period that has any.
        self.scans_s = (
            _spaced(scan_offset_s, every_s, on_s - scan_time_s) if on_s else [scan_offset_s % period_s]
        )
        plain_s = _spaced(first_look_s, _LOOK_EVERY_S if on_s else _CONTINUOUS_LOOK_EVERY_S, lit_s - 1)
        apart_s = [each for each in plain_s[1:] if all(abs(each - scan_s) > 2 for scan_s in self.scans_s)]
        self._plain_looks_s, self._scanning_looks_s = plain_s, sorted({first_look_s, *apart_s, *self.scans_s})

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

    def looks_s(self, period: int) -> list[float]:
        """Return the looks of the period with this number. Each scan has one at the same moment."""
        return self._plain_looks_s if period % self.periods_to_a_scan else self._scanning_looks_s


def _spaced(first_s: float, every_s: float, before_s: float) -> list[float]:
    return [first_s + n * every_s for n in range(max(1, math.ceil((before_s - first_s) / every_s)))]
