"""Life is counted in exposure. Between troubles rigd's count must keep step with the simulator's.

The two are compared at every look, so an allowance for one trouble cannot hide an error made elsewhere.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.campaign.checks.facts import Facts, Span, overlap, overlap_s
from benchmarks.campaign.counts import Count
from benchmarks.campaign.history import Look


class Allowance(NamedTuple):
    """The error that a trouble may add to the count, and the time within which it does."""

    span: Span
    error_s: float


def check(facts: Facts) -> Iterator[str]:
    for supply in facts.plan.supplies:
        allowances = [*_for_faults(facts, supply), *_for_gaps(facts, supply)]
        yield from _keeps_step(facts, supply, allowances)
        yield from _totals(facts, supply, allowances)
        yield from _stuck_on(facts, supply, allowances)
        yield from _unseen(facts, supply)


def _error_s(look: Look, supply: str) -> float:
    """The simulator counts all of a continuous string's lit time, even that which rigd keeps apart as stuck on."""
    ours = look.status["strings"][supply]
    counted_h = ours["exposure_h"] + ours["stuck_on_h"] * ours["continuous"]
    return 3600 * (counted_h - look.truth["strings"][supply]["exposure_h"])


def _unseen_s(look: Look, supply: str) -> float:
    return 3600 * look.status["strings"][supply]["unseen_h"]


def _for_faults(facts: Facts, supply: str) -> Iterator[Allowance]:
    """The current can stop unseen at any time between two looks, which costs at most a period."""
    period_s, recovery_s = facts.period_s(supply), facts.recovery_s(supply)
    for at_s in facts.true_events(supply, "open"):
        # One that opens in the dark is met only by the next ON phase, however late that comes.
        met_s = min((max(at_s, span.from_s) for span in facts.lit(supply) if span.to_s > at_s), default=at_s)
        yield Allowance(Span(at_s, met_s + period_s + recovery_s), period_s)
    for span in facts.faults([supply]):
        yield Allowance(span.longer(period_s + recovery_s), period_s)
    for span in facts.faults(set(facts.scenario.buses[supply]) - {supply}):
        yield Allowance(span.longer(period_s + recovery_s), recovery_s)  # its edges wait behind time-outs


def _for_gaps(facts: Facts, supply: str) -> Iterator[Allowance]:
    """A death loses what came after the last commit."""
    period_s, stored_s = facts.period_s(supply), [look.at_s for look in facts.history.looks if look.stored]
    for gap in facts.gaps:
        last_s = max((at_s for at_s in stored_s if at_s <= gap.from_s), default=0.0)
        lost_s = gap.from_s - last_s if overlap(facts.store_faults(), last_s, gap.from_s) else 0.0
        left = [span for span in facts.lit(supply) if span.from_s <= gap.from_s < span.to_s]
        ends_s = max([gap.to_s, *(span.to_s for span in left)])
        yield Allowance(Span(gap.from_s, ends_s + period_s), period_s + lost_s)


def _keeps_step(facts: Facts, supply: str, allowances: list[Allowance]) -> Iterator[str]:
    """Each time that the string is stopped, its last OFF edge may be late by the bench's jitter.

    The count may also fall short by the time that rigd itself gives as unseen.
    """
    jitter_s, spans = facts.jitter_s(supply), [each.span for each in allowances]
    stops_s = _stops_s(facts, supply)
    anchor_s = anchor_error_s = anchor_unseen_s = before_s = 0.0
    for look in facts.history.looks:
        if overlap(spans, look.at_s, look.at_s):
            continue
        error_s = _error_s(look, supply)
        allowed_s = sum(each.error_s for each in allowances if overlap([each.span], anchor_s, look.at_s))
        allowed_s += jitter_s * (
            2 + sum(anchor_s - jitter_s <= at_s <= look.at_s + jitter_s for at_s in stops_s)
        )
        unseen_s = max(0.0, _unseen_s(look, supply) - anchor_unseen_s)
        if not -allowed_s - unseen_s <= error_s - anchor_error_s <= allowed_s:
            yield (
                f"{supply}'s count went wrong by {error_s - anchor_error_s:+.1f} s between {anchor_s:.1f} s "
                f"and {look.at_s:.1f} s, where {allowed_s:.1f} s can be explained"
            )
            return
        if overlap(spans, before_s, look.at_s):
            anchor_s, anchor_error_s, anchor_unseen_s = look.at_s, error_s, _unseen_s(look, supply)
        before_s = look.at_s


def _stops_s(facts: Facts, supply: str) -> list[float]:
    """Return when an ON phase ended out of turn."""
    cycle = facts.groups[supply].cycle
    return [to_s for from_s, to_s in facts.lit(supply) if not cycle or abs(to_s - from_s - cycle.on_s) > 0.5]


def _totals(facts: Facts, supply: str, allowances: list[Allowance]) -> Iterator[str]:
    """The last status is held to all the allowances together. Each period of them may cost a cycle."""
    stored = [look for look in facts.history.looks if look.stored]
    if not stored:
        return
    ours, true = stored[-1].status["strings"][supply], stored[-1].truth["strings"][supply]
    period_s, error_s = facts.period_s(supply), _error_s(stored[-1], supply)
    allowed_s = sum(each.error_s for each in allowances if each.span.from_s <= stored[-1].at_s)
    slack_s = allowed_s + facts.jitter_s(supply) * (2 + len(_stops_s(facts, supply)))
    if not -slack_s - _unseen_s(stored[-1], supply) <= error_s <= slack_s:
        yield f"{supply}'s exposure is wrong by {error_s:+.1f} s at the end"
    facts.counts[Count.STRINGS] += 1
    facts.counts[Count.EXACT_STRINGS] += abs(error_s) <= period_s
    if facts.groups[supply].cycle and abs(ours["cycles"] - true["cycles"]) > 1 + allowed_s / period_s:
        yield f"{supply} has {ours['cycles']} cycles, of a true {true['cycles']}"


def _stuck_on(facts: Facts, supply: str, allowances: list[Allowance]) -> Iterator[str]:
    """The time that a cycled string overstays is kept apart, as far as one daemon's meter has watched it.

    The meter is asked once in each period, and only once the supply's link has been seen to fail.
    """
    cycle, looks = facts.groups[supply].cycle, facts.history.looks
    if cycle is None or not looks:
        return
    unsure_s = facts.period_s(supply) + facts.recovery_s(supply)
    leds = [str(led) for led in facts.groups[supply].strings[supply]]
    unwatched = [*facts.gaps, *facts.faults([facts.plan.scan.meter, *leds])]
    unwatched += [Span(at_s, math.inf) for at_s in facts.true_events(supply, "open")]
    overstays = [
        Span(from_s + cycle.on_s, min(to_s, looks[-1].at_s))
        for from_s, to_s in facts.lit(supply)
        if to_s - from_s > cycle.on_s + facts.jitter_s(supply)
    ]
    most_s = sum(span.to_s - span.from_s + unsure_s for span in overstays)
    most_s += sum(each.error_s for each in allowances)
    least_s = sum(
        max(0.0, span.to_s - span.from_s - unsure_s) for span in overstays if not overlap(unwatched, *span)
    )
    stuck_s = 3600 * max(look.status["strings"][supply]["stuck_on_h"] for look in looks)
    if not least_s <= stuck_s <= most_s:
        yield f"{supply} is said to have been stuck on for {stuck_s:.0f} s, not {least_s:.0f} to {most_s:.0f} s"


def _unseen(facts: Facts, supply: str) -> Iterator[str]:
    """Time may be given as unseen only where nothing could see it.

    That is an outage of rigd, a time in which the meter was away as well as the supply, a period and the
    recovery for each loss of the supply, and a period for each ON phase after an open that was cut short.
    """
    looks, period_s, recovery_s = facts.history.looks, facts.period_s(supply), facts.recovery_s(supply)
    steps_s = [each.value or 0.0 for each in facts.history.faults if each.kind == "clock_step"]
    if not looks:
        return
    meter, bus = facts.plan.scan.meter, facts.scenario.buses[supply]
    blind = [span.longer(recovery_s, period_s) for span in facts.faults(facts.scenario.buses[meter])]
    stored_s = [look.at_s for look in looks if look.stored]
    most_s = sum(
        overlap_s(blind, *span.longer(recovery_s)) + period_s + recovery_s for span in facts.faults(bus)
    )
    for gap in (
        gap for gap in facts.gaps if gap.to_s < math.inf
    ):  # each counts from the last commit before it
        most_s += gap.to_s - max((at_s for at_s in stored_s if at_s <= gap.from_s), default=0.0)
        most_s += period_s + recovery_s
    opened_s = min(facts.true_events(supply, "open"), default=math.inf)
    most_s += period_s * sum(at_s > opened_s for at_s in _stops_s(facts, supply))
    most_s += max(
        0.0, sum(steps_s), *(step_s for step_s in steps_s if -step_s not in steps_s)
    )  # never put right
    if (unseen_s := _unseen_s(looks[-1], supply)) > most_s:
        yield f"{supply} is said to have been unseen for {unseen_s:.0f} s, where {most_s:.0f} s can be explained"
