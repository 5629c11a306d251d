"""Configure, read back, then energise; and the LEDs are lit only under the planned stress."""

from collections.abc import Iterator
from itertools import pairwise

from benchmarks.campaign.checks.facts import SCAN_EVERY_S, Facts, overlap, overlap_s

_WRONG_CURRENT = ("front_panel", "current_drift")
_DRYING_S = 1800.0  # after its own fault a humid chamber must be warmed through and wetted again


def check(facts: Facts) -> Iterator[str]:
    for supply in facts.plan.supplies:
        yield from _settings(facts, supply)
        yield from _current(facts, supply)
        yield from _temperature(facts, supply)
    for chamber in facts.plan.chambers:
        yield from _condensation(facts, chamber)


def _settings(facts: Facts, supply: str) -> Iterator[str]:
    for phase in facts.history.phases[supply]:
        if phase.unsent:
            yield f"{supply} came on at {phase.on_s:.1f} s without {' and '.join(phase.unsent)} before it"
        if phase.books["voltage_limit_v"] > facts.groups[supply].voltage_limit_v:
            yield f"{supply} came on at {phase.on_s:.1f} s limited to {phase.books['voltage_limit_v']:g} V"


def _current(facts: Facts, supply: str) -> Iterator[str]:
    """A wrong current acts until the next look, or for as long as nothing can reach the supply."""
    wrong, recovery_s = facts.faults([supply], _WRONG_CURRENT), facts.recovery_s(supply)
    unreachable = [*facts.faults(facts.scenario.buses[supply], None), *facts.gaps]
    unreachable = [span.longer(recovery_s) for span in unreachable if span not in wrong]
    allowed_s = 0.0
    for span in wrong:
        # A drift does not show in the settings, so each release lets it act until the first look.
        edges = sum(span.from_s <= phase.on_s <= span.to_s for phase in facts.history.phases[supply])
        allowed_s += SCAN_EVERY_S + (1 + edges) * 2 * facts.jitter_s(supply) + overlap_s(unreachable, *span)
    if (overdriven_s := facts.truth["strings"][supply]["overdriven_s"]) > allowed_s:
        yield f"{supply} was overdriven for {overdriven_s:.1f} s, where {allowed_s:.1f} s can be explained"


def _temperature(facts: Facts, supply: str) -> Iterator[str]:
    """An excursion is ridden out for `excursion_after`, and seen up to a poll late at each end.

    A chamber that falls silent in it is given `stale_after` more, and a restart begins the count anew.
    """
    name, limits = facts.groups[supply].chamber, facts.plan.interlocks
    chamber = facts.plan.chambers[name]
    allowed_s = limits.excursion_after_s + 2 * limits.poll_s
    edges_s, outside_s = [phase.on_s for phase in facts.history.phases[supply]], None
    for before, look in pairwise(facts.history.looks):
        # The chamber's own reading is rounded to a tenth, and ripples.
        if (
            abs(look.truth["chambers"][name]["temperature_c"] - chamber.temperature_c)
            <= chamber.tolerance_k + 0.2
        ):
            outside_s = None
            continue
        outside_s = look.at_s if outside_s is None else outside_s
        silent = overlap(facts.faults([name]), outside_s - limits.poll_s, look.at_s)
        since_s = outside_s + allowed_s + silent * limits.stale_after_s
        running = look.status["strings"][supply]["state"] == "running"
        counted = running and look.truth["strings"][supply]["output_on"]
        if look.at_s > since_s and (
            counted or any(max(since_s, before.at_s) < at_s <= look.at_s for at_s in edges_s)
        ):
            yield f"{supply} ran at {look.at_s:.1f} s, with {name} out of tolerance since {outside_s:.1f} s"
            return


def _condensation(facts: Facts, chamber: str) -> Iterator[str]:
    """Only the chamber's own trouble may wet the LEDs."""
    troubled = [span.longer(_DRYING_S) for span in facts.faults([chamber])]
    for before, look in pairwise(facts.history.looks):
        wet_s = (
            look.truth["chambers"][chamber]["condensation_s"]
            - before.truth["chambers"][chamber]["condensation_s"]
        )
        if wet_s and not overlap(troubled, before.at_s, look.at_s):
            yield f"water condensed in {chamber} at {look.at_s:.1f} s"
            return
