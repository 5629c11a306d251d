"""Faults that rigd once had, put back one at a time, to show that the checks notice each."""

import tempfile
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from analysis.detection import Detector
from benchmarks.campaign.play import play
from benchmarks.campaign.scenario import BLOCKED_STORE, Scenario, draw
from rig.daemon.safe import Duty
from rig.daemon.startup import Startup
from rig.engine.bench.bus import Bus
from rig.engine.recorder import Recorder
from rig.engine.state import string_states
from rig.engine.state.looks import Looks
from rig.engine.state.run_state import RunState
from rig.engine.state.string_states import StringEvent, StringState
from rig.engine.watch import Watch


@dataclass(frozen=True)
class KnownFault:
    """`check` is the one that must notice it. Only scenarios that it `needs` are played, which saves time."""

    patch: Callable[[], AbstractContextManager[Any]]
    check: str
    needs: Callable[[Scenario], bool] = lambda scenario: True


def first_catch(fault: KnownFault, seeds: Iterable[int]) -> tuple[int, str] | None:
    """Return the first seed that the check faults with the patch and passes without, and the breach."""
    for scenario in filter(fault.needs, map(draw, seeds)):
        with fault.patch():
            breaches = _breaches(scenario, fault.check)
        if breaches and not _breaches(scenario, fault.check):
            return scenario.seed, breaches[0]
    return None


def _breaches(scenario: Scenario, check: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        return [breach for breach in play(scenario, Path(folder)).breaches if breach.startswith(check)]


def _has(scenario: Scenario, kinds: Iterable[str], targets: Iterable[str | None], least_s: float) -> bool:
    faults = [*scenario.faults, *(each.companion for each in scenario.failures if each.companion)]
    return any(
        each.kind in kinds and each.target in targets and (each.duration_s or 0) > least_s for each in faults
    )


def _fails(scenario: Scenario, kind: str) -> bool:
    return any(each.fault.kind == kind for each in scenario.failures)


def _continuous(scenario: Scenario) -> list[str]:
    return [name for group in scenario.plan.groups.values() if not group.cycle for name in group.strings]


def _giving_up(duty: Duty, try_once: Callable[[Duty], None] = Duty.try_once) -> None:
    """Leave the supplies to any daemon that has them, even one that is still starting or fails."""
    try_once(duty)
    duty.confirmed_all &= not duty.supplies
    duty.supplies = {}


def _dark_only_by_the_meter(
    run: RunState, string: Any, event: StringEvent, reason: str | None = None, apply: Any = RunState.apply
) -> None:
    """Stop a string only once the meter has shown which LED is open, and not on the supply's word."""
    if event is not StringEvent.WENT_DARK or string.unbridged_opens:
        apply(run, string, event, reason)


def _not_counted(looks: Looks, lit: bool, now: float, seen: Any = Looks.seen_while_lost) -> None:
    seen(looks, lit and looks._string.plan.cycle is not None, now)


def _nothing(*_: object, **__: object) -> None:
    """Stand in for a part that is to do nothing."""


def _without(owner: type, name: str) -> Callable[[], AbstractContextManager[Any]]:
    return lambda: mock.patch.object(owner, name, _nothing)


_DEAF = ("mute", "away", "mute_on")
KNOWN_FAULTS = {
    "The lead before an ON edge is fixed, not measured": KnownFault(
        lambda: mock.patch.object(Bus, "lead_s", return_value=0.5),
        "progress",
        lambda scenario: scenario.plan.simulation["supply_latency"] > 1.0,
    ),
    "Scans of the LEDs fail, and nobody is told": KnownFault(
        _without(Watch, "mind_progress"),
        "progress",
        lambda scenario: _has(scenario, ["led_scans_fail"], ["daq"], 350),
    ),
    "A commit blocks, and nobody is told": KnownFault(
        _without(Recorder, "mind_delay"),
        "progress",
        lambda scenario: _has(scenario, [BLOCKED_STORE], [None], 200),
    ),
    "A start forgets an earlier `rigd safe`": KnownFault(
        lambda: mock.patch.object(Startup, "_honour_marks", mock.AsyncMock()),
        "hands",
        lambda scenario: any(death.gap_s > 200 and "cut" not in death.how for death in scenario.deaths),
    ),
    "The guard leaves a supply that it could not reach": KnownFault(
        lambda: mock.patch.object(Duty, "try_once", _giving_up),
        "off",
        lambda scenario: bool(scenario.deaths) and _has(scenario, _DEAF, scenario.plan.supplies, 20),
    ),
    "An overrule switches a finished group on again": KnownFault(
        lambda: mock.patch.dict(
            string_states.TRANSITIONS[StringState.FINISHED], {StringEvent.NOT_DONE: StringState.WAITING}
        ),
        "hands",
        lambda scenario: len(scenario.plan.groups) > 1 and any(g.stop for g in scenario.plan.groups.values()),
    ),
    "A dark string is switched on again while the meter is mute": KnownFault(
        lambda: mock.patch.object(RunState, "apply", _dark_only_by_the_meter),
        "hands",
        lambda scenario: any(
            each.fault.kind == "open" and each.companion and each.companion.target == "daq"
            for each in scenario.failures
        ),
    ),
    "A continuous string's hours are dropped while its link is out": KnownFault(
        lambda: mock.patch.object(Looks, "seen_while_lost", _not_counted),
        "exposure",
        lambda scenario: _has(scenario, _DEAF, _continuous(scenario), 100),
    ),
    "The detector reports nothing": KnownFault(
        lambda: mock.patch.object(Detector, "feed", return_value=[]),
        "failures",
        lambda scenario: _fails(scenario, "short"),
    ),
}
