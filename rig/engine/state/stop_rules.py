"""When a string's part in the test is over, and how far off that is."""

from dataclasses import dataclass

from rig.engine.state.run_state import RunState
from rig.plan.model import Stop
from rig.plan.stop_rules import failures_to_go, ways_to_end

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
    plan, found = run.plan, {}
    for group in plan.groups:
        ends, longest_s = _Met(run, group, now), plan.longest_s(group)
        for supply, reasons in ways_to_end(plan, group, ends).items():
            by_time = run.strings[supply].exposure.seconds(now) / longest_s if longest_s else 0.0
            progress = min(1.0, max(ends.failed_share, by_time))
            found[supply] = Standing(
                reasons[0] if reasons else None, progress, plan.stop_of(group).duration_s
            )
    return found


class _Met:
    """Puts each way to end into words, if it is met now. `failed_share` is how far a count of failures has come."""

    def __init__(self, run: RunState, group: str, now: float) -> None:
        self._run, self._group, self._now = run, group, now
        self.failed_share = 0.0

    def by_failures(self, rule: Stop) -> str | None:
        plan, devices = self._run.plan, self._run.saved.devices
        leds = [devices[str(channel)] for channel in plan.counted_with(self._group)]
        failed = sum(led.failure(plan.failure) is not None for led in leds)
        surviving = sum(led.surviving(plan.failure) for led in leds)
        to_go = failures_to_go(rule, failed, surviving)
        self.failed_share = failed / (failed + to_go) if to_go else 1.0
        if to_go:
            return None
        if surviving:
            return f"{failed} of {len(leds)} LEDs have failed"
        return f"all {failed} LEDs have failed" if failed == len(leds) else NO_LED_LEFT

    def by_cutoff(self, limit: float) -> str | None:
        return "the cut-off rule was met" if self._group in self._run.cut_off else None

    def by_last_step(self) -> str | None:
        plan = self._run.plan
        chamber = plan.groups[self._group].chamber
        over = self._run.saved.chambers[chamber].step >= len(plan.chambers[chamber].steps)
        return "the last step is over" if over else None

    def by_duration(self, supply: str, duration_s: float) -> str | None:
        reached = self._run.strings[supply].exposure.seconds(self._now) >= duration_s - SLACK_S
        return "the planned duration was reached" if reached else None

    def by_last_led(self, supply: str) -> str | None:
        return None if any(led.alive for led in self._run.strings[supply].devices.values()) else NO_LED_LEFT
