"""Off is confirmed or unknown, and while it is unknown some process keeps trying."""

import math
from collections.abc import Iterator

from benchmarks.campaign.checks.facts import Facts, Span, overlap
from benchmarks.campaign.history import Ended, Look, Phase
from benchmarks.campaign.lab import GUARD_WAKES_S

_DEAF = ("mute", "mute_on", "away")
_EXAMINATION_S = 10.0  # a dark string stays on for the scan that finds the open LED


def check(facts: Facts) -> Iterator[str]:
    yield from _what_was_said(facts)
    for supply, phases in facts.history.phases.items():
        for phase in phases:
            due_s = _due_off_s(facts, phase)
            if phase.off_s > (latest_s := _latest_off_s(facts, supply, due_s)) or phase.off_s == math.inf:
                yield (
                    f"{supply} was due off at {due_s:.1f} s and could have been by {latest_s:.1f} s, "
                    f"but stayed on until {phase.off_s:.1f} s"
                )
                break


def _what_was_said(facts: Facts) -> Iterator[str]:
    for entry in facts.history.entries:
        if isinstance(entry, Look):
            said_off = [name for name, string in entry.status["strings"].items() if string["output"] == "off"]
            where = f"the status at {entry.at_s:.1f} s"
        elif isinstance(entry, Ended) and "Every supply is confirmed off" in str(entry.command.answer):
            overtaken = any(
                other.verb == "resume" and entry.command.given_s < other.given_s <= entry.command.ended_s
                for other in facts.history.commands
            )
            said_off = [] if overtaken else list(facts.plan.supplies)
            where = f"the answer to {entry.command.verb} at {entry.command.ended_s:.1f} s"
        else:
            continue
        if on := [name for name in said_off if entry.truth["strings"][name]["output_on"]]:
            yield f"{on[0]} was on, while {where} called it off"
            return


def _due_off_s(facts: Facts, phase: Phase) -> float:
    """Return the first of its OFF edge, its daemon's end, and the status that shows it stopped."""
    cycle = facts.groups[phase.supply].cycle
    dues_s = [phase.on_s + cycle.on_s if cycle else math.inf]
    dues_s += [start.ended_s for start in facts.history.starts if start.ended_s >= phase.on_s]
    for look in facts.history.looks:
        if phase.on_s < look.at_s < min(phase.off_s, *dues_s):
            state = look.status["strings"][phase.supply]["state"]
            if state not in ("running", "checking", "lost") or look.status["state"] in (
                "paused",
                "interrupted",
            ):
                dues_s.append(look.at_s + _EXAMINATION_S * (state in ("dark", "finished")))
    return min(dues_s)


def _latest_off_s(facts: Facts, supply: str, due_s: float) -> float:
    """Put the time off for as long as the supply is deaf, or no process is there to reach it."""
    jitter_s, recovery_s = facts.jitter_s(supply), facts.recovery_s(supply)
    excuses = [span.longer(recovery_s) for span in facts.faults([supply], _DEAF)]
    on_its_bus = [span.longer(recovery_s) for span in facts.faults(facts.scenario.buses[supply])]
    for start in facts.history.starts:
        absent_s = start.unpowered_s + facts.plan.interlocks.hang_after_s * (start.how == "hang")
        # The guard, or the next start, must identify each instrument on the bus, switch it off and ask.
        span = Span(start.ended_s, start.ended_s + absent_s + GUARD_WAKES_S + 2 * jitter_s)
        excuses.append(span.longer(recovery_s * overlap(on_its_bus, *span)))
    latest_s = due_s + jitter_s + recovery_s * overlap(on_its_bus, due_s, due_s + jitter_s)
    for span in sorted(excuses):
        if span.from_s <= latest_s:
            latest_s = max(latest_s, span.to_s)
    return latest_s
