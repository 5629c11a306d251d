"""When a string's part in the test is over, and how far off that is."""

from collections.abc import Sequence
from dataclasses import dataclass

from rig.engine.state.run_state import RunState
from rig.engine.state.saved_state import SavedDevice
from rig.plan.model import Failure, Stop

SLACK_S = 0.01  # sums of floats fall a hair short of a whole number of cycles
NO_LED_LEFT = "no LED is left"


@dataclass(frozen=True)
class Standing:
    """How a string stands against its stop rule."""

    done: str | None  # the reason
    progress: float
    duration_s: float | None


def standings(run: RunState, now: float) -> dict[str, Standing]:
    """Try each string against the stop rule of its group."""
    plan, saved = run.plan, run.saved
    found = {}
    for name, group in plan.groups.items():
        rule = plan.stop_of(name)
        leds = [saved.devices[str(channel)] for channel in plan.counted_with(name)]
        counted, share = _count(rule, leds, plan.failure)
        if rule.cutoff is not None and name in run.cut_off:
            counted = counted or "the cut-off rule was met"
        if saved.chambers[group.chamber].step >= len(plan.chambers[group.chamber].steps):
            counted = counted or "the last step is over"
        longest_s = plan.longest_s(name)
        for supply in group.strings:
            string, done = run.strings[supply], counted
            exposure_s = string.exposure.seconds(now)
            if rule.duration_s is not None and exposure_s >= rule.duration_s - SLACK_S:
                done = done or "the planned duration was reached"
            if not any(led.alive for led in string.devices.values()):
                done = done or NO_LED_LEFT
            progress = min(1.0, max(share, exposure_s / longest_s if longest_s else 0.0))
            found[supply] = Standing(done, progress, rule.duration_s)
    return found


def _count(rule: Stop, leds: Sequence[SavedDevice], failure: Failure) -> tuple[str | None, float]:
    if rule.failures is None:
        return None, 0.0
    failed = sum(led.failure(failure) is not None for led in leds)
    surviving = sum(led.surviving(failure) for led in leds)
    share = failed / max(1, failed + surviving if rule.failures == "all" else rule.failures)
    if not surviving:
        return f"all {failed} LEDs have failed" if failed == len(leds) else NO_LED_LEFT, 1.0
    return f"{failed} of {len(leds)} LEDs have failed" if share >= 1 else None, share
