"""The ways in which a string's test can end. The engine asks whether each is met, and the forecast when it will be."""

from typing import Protocol, TypeVar

from rig.plan.model import Plan
from rig.plan.outcome import Stop

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class Ends(Protocol[T_co]):
    """Answers for each way in which one group's strings can end. None says that this way does not end them."""

    def by_failures(self, rule: Stop) -> T_co | None:
        """Enough of the LEDs that are counted with the group have failed: see `failures_to_go`."""

    def by_cutoff(self, limit: float) -> T_co | None:
        """The group's light meets the cut-off rule."""

    def by_last_step(self) -> T_co | None:
        """The chamber's last step is over."""

    def by_duration(self, supply: str, duration_s: float) -> T_co | None:
        """The string has had its planned exposure."""

    def by_last_led(self, supply: str) -> T_co | None:
        """Each LED of the string has had a hard failure or has left the test."""


def ways_to_end(plan: Plan, group: str, ends: Ends[T]) -> dict[str, list[T]]:
    """Return the answers for each string of a group. It ends by the earliest, and of two at once by the first."""
    rule = plan.stop_of(group)
    shared = [
        ends.by_failures(rule) if rule.failures else None,
        ends.by_cutoff(rule.cutoff) if rule.cutoff else None,
        ends.by_last_step(),
    ]
    found = {}
    for supply in plan.groups[group].strings:
        own = [
            ends.by_duration(supply, rule.duration_s) if rule.duration_s else None,
            ends.by_last_led(supply),
        ]
        found[supply] = [answer for answer in (*shared, *own) if answer is not None]
    return found


def failures_to_go(rule: Stop, failed: int, surviving: int) -> int:
    """Return how many more LEDs must fail. A count that the survivors cannot reach is met by the last of them."""
    return max(0, min(surviving, rule.failures - failed)) if isinstance(rule.failures, int) else surviving
