"""When a string's part in the test is over, and how far off that is."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from rig.engine.state.saved_state import DeviceBook, SavedState
from rig.plan.model import Plan, Stop

SLACK_S = 0.01  # sums of floats fall a hair short of a whole number of cycles


@dataclass(frozen=True)
class Outlook:
    done: str | None  # the reason
    progress: float
    duration_s: float | None


def outlooks(
    plan: Plan, books: SavedState, exposure_s: Mapping[str, float], cut_off: Collection[str]
) -> dict[str, Outlook]:
    """A group's own rule replaces the plan's. `cut_off` names the groups that the cut-off rule lets stop."""
    criterion = plan.failure.criterion
    overall = _count(plan.stop, list(books.devices.values()), criterion)
    found = {}
    for name, group in plan.groups.items():
        rule = group.stop or plan.stop
        leds = [books.devices[str(channel)] for channel in group.channels]
        counted, share = _count(rule, leds, criterion) if group.stop else overall
        if rule and rule.cutoff is not None and name in cut_off:
            counted = counted or "the cut-off rule was met"
        steps = plan.chambers[group.chamber].steps
        if books.chambers[group.chamber].step >= len(steps):
            counted = counted or "the last step is over"
        duration_s = rule.duration_s if rule else None
        profile_s = sum(step.hold_s or 0.0 for step in steps) if steps[-1].hold_s else None
        for supply, channels in group.strings.items():
            done = counted
            if duration_s is not None and exposure_s[supply] >= duration_s - SLACK_S:
                done = done or "the planned duration was reached"
            if not any(books.devices[str(channel)].alive for channel in channels):
                done = done or "no LED is left"
            timed = [exposure_s[supply] / limit_s for limit_s in (duration_s, profile_s) if limit_s]
            found[supply] = Outlook(done, min(1.0, max([share, *timed])), duration_s)
    return found


def _count(rule: Stop | None, leds: Sequence[DeviceBook], criterion: str) -> tuple[str | None, float]:
    failed = sum(led.failure(criterion) is not None for led in leds)
    surviving = sum(led.surviving(criterion) for led in leds)
    wanted = rule.failures if rule else None
    if wanted is None:
        return None, 0.0
    if wanted == "all" or not surviving:
        reason = f"all {failed} LEDs have failed" if failed == len(leds) else "no LED is left"
        return (None if surviving else reason), 1 - surviving / len(leds)
    return (f"{failed} of {len(leds)} LEDs have failed" if failed >= wanted else None), failed / wanted
