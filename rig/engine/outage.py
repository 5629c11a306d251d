"""The time for which rigd was down, and what is known of the supplies in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from rig.core.status import iso_time
from rig.engine.bench.instruments import Instruments
from rig.engine.state.run_state import RunState
from rig.plan.quantities import show_time


@dataclass(frozen=True)
class Outage:
    """What was learnt outside the store since its last commit. The times are the wall clock's."""

    all_off_at: float | None = None  # when the guard or `rigd safe` last confirmed every supply off
    first_off_at: Mapping[str, float] = field(default_factory=dict)  # since when each is known to be off
    restored: bool = False  # the store is a backup, and the run went on after it was made


def enter_gap(run: RunState, instruments: Instruments, outage: Outage) -> None:
    """Enter the outage in the record, and keep apart the time for which each string may have been lit in it."""
    since, until, found_on = run.saved.saved_at, run.clock.wall(), instruments.found_on
    supplies, story = _story(run, found_on, outage)
    duration_s = max(0.0, until - since)
    run.saved.clock_went_back(max(0.0, since - until))
    for name, string in run.saved.strings.items():
        string.unwatched_s += min(duration_s, _perhaps_lit_s(run, name, instruments, outage))
    run.event(
        "gap",
        "warning" if run.saved.left_off and supplies == "off" else "alert",
        f"rigd was down for {show_time(round(duration_s), 1)}, which is not counted as exposure; {story}.",
        detail={
            "from": iso_time(since),
            "to": iso_time(until),
            "duration_s": duration_s,
            "supplies": supplies,
            "found_on": sorted(found_on),
        },
    )


def _story(run: RunState, found_on: list[str], outage: Outage) -> tuple[str, str]:
    """Return the supplies' state in the outage, as one word and in a sentence."""
    if found_on:
        verb = "are" if len(found_on) > 1 else "is"
        return "unknown", f"{', '.join(sorted(found_on))} may have been on all that time, and {verb} off now"
    if outage.restored:
        return "unknown", "the test ran for some of that time, since this folder is an older copy of it"
    if run.saved.left_off:
        return "off", "the supplies had been confirmed off"
    if outage.all_off_at is not None:
        return "off", f"the supplies were confirmed off at {iso_time(outage.all_off_at)}"
    return "unknown", "the supplies' state in that time is unknown"


def _perhaps_lit_s(run: RunState, supply: str, instruments: Instruments, outage: Outage) -> float:
    """Return how long a string may have been lit after the last commit.

    It is never certain, since an LED may have opened or the supply tripped. A supply that is off although
    nobody has switched it off has lost its power, but nothing shows that it did so with the PC.
    """
    if supply in instruments.found_on or outage.restored:
        return math.inf
    if run.saved.left_off:
        return 0.0
    if (off_at := outage.first_off_at.get(supply, outage.all_off_at)) is not None:
        return off_at - run.saved.saved_at
    return math.inf
