"""What several checks need to know of a run: when what was troubled, and how long the bench takes."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

from benchmarks.campaign.history import History
from benchmarks.campaign.scenario import BLOCKED_STORE

STORE_FAULTS = ("store_outage", BLOCKED_STORE)
SCAN_EVERY_S = 60.0
_LONGEST_BACKOFF_S = 15.0
_QUERIES_TO_REOPEN = 8  # to identify, read, configure and read back


class Span(NamedTuple):
    """A stretch of the bench's time."""

    from_s: float
    to_s: float

    def longer(self, after_s: float, before_s: float = 0.0) -> "Span":
        return Span(self.from_s - before_s, self.to_s + after_s)


def overlap(spans: Iterable[Span], from_s: float, to_s: float) -> bool:
    return any(span.from_s <= to_s and span.to_s >= from_s for span in spans)


def overlap_s(spans: Iterable[Span], from_s: float, to_s: float) -> float:
    return sum(max(0.0, min(span.to_s, to_s) - max(span.from_s, from_s)) for span in spans)


class Facts:
    """A finished history, with the simulator's last books. A check adds to `counts` what it has judged."""

    def __init__(self, history: History) -> None:
        self.history, self.scenario, self.plan = history, history.scenario, history.scenario.plan
        self.truth = history.rig.truth()
        self.counts: Counter[str] = Counter()
        self.groups = {name: group for group in self.plan.groups.values() for name in group.strings}

    def period_s(self, supply: str) -> float:
        """Return the string's cycle. A continuous string is looked at, and may join, once in a scan's time."""
        cycle = self.groups[supply].cycle
        return cycle.period_s if cycle else SCAN_EVERY_S

    def jitter_s(self, supply: str) -> float:
        """Return by how much a sound bench may be late: a second, and the exchanges that are ahead on its bus."""
        return 1.0 + 2 * self.scenario.round_s(supply)

    def recovery_s(self, supply: str) -> float:
        """Return how long it may take to have a supply in hand again, once its trouble is over.

        A try that has just failed costs two time-outs for each instrument on the bus. Then come the longest
        back-off, and the reopening.
        """
        time_outs_s = 2 * sum(self.plan.instruments[each].timeout_s for each in self.scenario.buses[supply])
        return time_outs_s + _LONGEST_BACKOFF_S + _QUERIES_TO_REOPEN * self.scenario.round_s(supply)

    def faults(self, targets: Collection[str | None], kinds: Collection[str] | None = None) -> list[Span]:
        """Return when these had faults, of any kind or of those given. A cut of the mains hits them all."""
        return [
            Span(fault.at_s, fault.at_s + (fault.duration_s or 0.0))
            for fault in self.history.faults
            if (fault.target in targets or fault.kind == "power_cut")
            and (kinds is None or fault.kind in kinds)
        ]

    def store_faults(self) -> list[Span]:
        return self.faults([None], STORE_FAULTS)

    @cached_property
    def gaps(self) -> list[Span]:
        """The times from each daemon's end to the next one's first commit."""
        firsts_s = [look.at_s for look in self.history.looks if look.stored]
        return [
            Span(start.ended_s, next((at_s for at_s in firsts_s if at_s > start.ended_s), math.inf))
            for start in self.history.starts
        ]

    def lit(self, supply: str) -> list[Span]:
        """Return when the string's output was on."""
        return [Span(phase.on_s, phase.off_s) for phase in self.history.phases[supply]]

    def true_events(self, supply: str, kind: str) -> list[float]:
        """Return when the string's LEDs truly suffered this."""
        leds = (self.truth["devices"][str(channel)] for channel in self.groups[supply].strings[supply])
        return [event["time_s"] for led in leds for event in led["events"] if event["kind"] == kind]
