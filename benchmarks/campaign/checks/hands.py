"""Once a person has been told that a string is off, only a command that says so switches it on. No bound."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from benchmarks.campaign.checks.facts import Facts, Span, overlap
from benchmarks.campaign.counts import Count
from benchmarks.campaign.history import Command, Ended, Look, Phase
from rig.core.errors import InputError, OutputsUnknownError

_HALTS = ("pause", "safe", "stop")


def check(facts: Facts) -> Iterator[str]:
    for supply in facts.plan.supplies:
        yield from _told_off(facts, supply)
        yield from _known_dark(facts, supply)
        if count := facts.truth["strings"][supply]["energised_while_out"]:
            yield f"{supply} was on {count} times while its LEDs were taken out"


def _lifts(facts: Facts, command: Command, supply: str) -> set[str]:
    """Return the reasons for being off that a command says it will end, for this string."""
    if command.verb == "resume" and not command.arguments:
        return {"paused", "tripped", "finished"}
    leds = map(str, facts.groups[supply].strings[supply])
    named = (command.verb == "resume" and command.arguments.get("string") == supply) or (
        command.verb == "bridge" and command.arguments.get("device") in leds
    )
    return {"dark", "tripped"} if named else set()


def _shown(status: dict[str, Any], supply: str) -> set[str]:
    state = status["strings"][supply]["state"]
    return ({state} & {"dark", "tripped", "finished"}) | ({status["state"]} & {"paused"})


def _told_off(facts: Facts, supply: str) -> Iterator[str]:
    told: dict[str, float] = {}  # each reason, and since when
    under_way: list[Command] = []
    for entry in facts.history.entries:
        if isinstance(entry, Look):
            shown = _shown(entry.status, supply)
            if "finished" in shown:  # which replaces any reason of the string's own
                told.pop("dark", None)
            told = dict.fromkeys(shown, entry.at_s) | told
        elif isinstance(entry, Command):
            under_way.append(entry)
        elif isinstance(entry, Ended):
            under_way = [each for each in under_way if each is not entry.command]
            told = _after(facts, supply, entry.command, told)
        elif isinstance(entry, Phase) and entry.supply == supply:
            lifted = set().union(*(_lifts(facts, command, supply) for command in under_way))
            if standing := sorted(told.keys() - lifted):
                since_s = told[standing[0]]
                yield f"{supply} came on at {entry.on_s:.1f} s, told {standing[0]} since {since_s:.1f} s"
                return


def _after(facts: Facts, supply: str, command: Command, told: dict[str, float]) -> dict[str, float]:
    """Return what stands after a command. The status that is looked at next adds whatever it left stopped."""
    if isinstance(command.error, InputError) or "no daemon" in str(command.error):
        return told
    halted = command.answer is not None or isinstance(command.error, OutputsUnknownError)
    if command.verb in _HALTS and halted:
        overtaken = any(
            "paused" in _lifts(facts, other, supply) and command.given_s < other.given_s <= command.ended_s
            for other in facts.history.commands
        )
        return told if overtaken else {"paused": command.ended_s} | told
    lifted = _lifts(facts, command, supply)
    return {reason: at_s for reason, at_s in told.items() if reason not in lifted or at_s > command.ended_s}


def _known_dark(facts: Facts, supply: str) -> Iterator[str]:
    """An open string that has been switched on or read once gets no further ON edge.

    rigd cannot know of it if that reading was spoilt, was never stored, or the phase ended before it.
    """
    phases, jitter_s = facts.history.phases[supply], facts.jitter_s(supply)
    unknowing = [*facts.faults(facts.scenario.buses[supply]), *facts.gaps]
    unknowing = [span.longer(facts.recovery_s(supply)) for span in unknowing]
    released = [
        Span(each.given_s, each.ended_s) for each in facts.history.commands if _lifts(facts, each, supply)
    ]
    for before, phase in pairwise(phases):
        if phase.books["dark_energisings"] == before.books["dark_energisings"]:
            continue
        if overlap(released, before.on_s, phase.on_s):
            continue
        if overlap(unknowing, before.on_s, before.off_s + jitter_s) or before.off_s - before.on_s < jitter_s:
            facts.counts[Count.UNKNOWING_EDGES] += 1
        else:
            yield f"{supply} came on again at {phase.on_s:.1f} s, although it had been read while open"
            return
