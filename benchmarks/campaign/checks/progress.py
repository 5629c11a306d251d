"""Healthy means progress. On a sound bench nothing that is due is left out; on any other, a stall is told."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby

from benchmarks.campaign.checks.facts import SCAN_EVERY_S, Facts, Span, overlap
from benchmarks.campaign.history import Look

_WATCH_EVERY_S = 30.0
_PERIODS_TO_TELL = 4  # the one that was last done, and the three that the watch allows to be missed
_BLOCKED_S = 20.0  # for which a commit may take its time


def check(facts: Facts) -> Iterator[str]:
    for supply in facts.plan.supplies:
        for looks in _spells(facts, supply):
            yield from _first(_none_left_out(facts, supply, looks))
            yield from _first(_stalls_are_told(facts, supply, looks))
    yield from _first(_store_is_told(facts))


def _first(breaches: Iterator[str]) -> list[str]:
    return [breach] if (breach := next(breaches, None)) else []


def _spells(facts: Facts, supply: str) -> Iterator[list[Look]]:
    """Yield the looks of each spell in which one daemon has shown the string as running."""

    def key(look: Look) -> tuple[int, bool]:
        return look.start, look.status["strings"][supply]["state"] in ("running", "checking")

    return (list(looks) for (_, running), looks in groupby(facts.history.looks, key) if running)


def _good_s(facts: Facts, supply: str) -> list[float]:
    readings = (facts.history.readings[str(led)] for led in facts.groups[supply].strings[supply])
    return sorted({each.at_s for own in readings for each in own if each.quality in ("good", "off-current")})


def _last_s(times_s: list[float], at_s: float) -> float:
    index = bisect_right(times_s, at_s)
    return times_s[index - 1] if index else 0.0


def _unlit_s(lit: list[Span], at_s: float) -> float:
    return at_s - max((min(span.to_s, at_s) for span in lit if span.from_s <= at_s), default=0.0)


def _none_left_out(facts: Facts, supply: str, looks: list[Look]) -> Iterator[str]:
    """A string joins within two periods of its release or of a trouble's end, and misses nothing thereafter."""
    if not facts.scenario.can_keep_pace(supply):
        return
    group, jitter_s, lit = facts.groups[supply], facts.jitter_s(supply), facts.lit(supply)
    joining_s = 2 * facts.period_s(supply) + facts.recovery_s(supply)
    meter_bus, leds = facts.scenario.buses[facts.plan.scan.meter], [str(led) for led in group.strings[supply]]
    released = [Span(each.given_s, each.given_s) for each in facts.history.commands if each.verb == "bridge"]
    no_edges = [*released, *facts.faults(facts.scenario.buses[supply])]
    no_commits = [*no_edges, *facts.store_faults()]
    no_readings = [*no_commits, *facts.faults([*meter_bus, *leds])]
    good_s, commits_s = _good_s(facts, supply), [look.at_s for look in looks if look.stored]
    for at_s in (look.at_s for look in looks if look.at_s - looks[0].at_s > joining_s):
        late = {
            "an ON edge": (no_edges, _unlit_s(lit, at_s) - (group.cycle.off_s if group.cycle else 0.0)),
            "a commit": (no_commits, at_s - _last_s(commits_s, at_s) - SCAN_EVERY_S),
            "a good reading": (no_readings, at_s - _last_s(good_s, at_s) - SCAN_EVERY_S),
        }
        for what, (troubles, late_s) in late.items():
            unstored = what == "a good reading" and overlap(facts.gaps, at_s, looks[-1].at_s + SCAN_EVERY_S)
            if late_s > 2 * jitter_s and not overlap(troubles, at_s - joining_s, at_s) and not unstored:
                yield f"{supply} lacked {what} for {late_s:.0f} s at {at_s:.1f} s, with nothing wrong on its bench"


def _stalls_are_told(facts: Facts, supply: str, looks: list[Look]) -> Iterator[str]:
    """The status must name the string or the meter, and an alert must have been raised about it."""
    meter, lit, good_s = facts.plan.scan.meter, facts.lit(supply), _good_s(facts, supply)
    allowed_s = _PERIODS_TO_TELL * facts.period_s(supply) + _WATCH_EVERY_S
    told_s, began_s = looks[0].at_s, facts.history.starts[looks[0].start - 1].began_s
    last_commit_s = max((look.at_s for look in looks if look.stored), default=0.0)
    for look in looks:
        named = [name for name in (supply, meter) if any(name in each for each in look.status["problems"])]
        stalled_s = _unlit_s(lit, look.at_s)
        if look.at_s < last_commit_s:  # later readings may have died with the daemon
            stalled_s = max(stalled_s, look.at_s - _last_s(good_s, look.at_s))
        if named and not look.status["healthy"]:
            if stalled_s > allowed_s and look.stored and not _alerted(facts, named, began_s, look.at_s):
                yield f"{supply} had stalled by {look.at_s:.1f} s, and no alert was raised"
            told_s = look.at_s
        elif min(stalled_s, look.at_s - told_s) > allowed_s:
            yield f"{supply} had made no progress for {stalled_s:.0f} s at {look.at_s:.1f} s, and nobody was told"


def _alerted(facts: Facts, names: list[str], from_s: float, to_s: float) -> bool:
    return any(
        event.level == "alert"
        and from_s - 1e-3 <= at_s <= to_s + 1e-3  # an event's time is rounded by the wall clock
        and any(name in event.message for name in names)
        for at_s, event in facts.history.events
    )


def _store_is_told(facts: Facts) -> Iterator[str]:
    """While any string runs a commit is due in each scan's time, and the watch sees one that blocks."""
    stored_s = 0.0
    for look in facts.history.looks:
        if look.stored or not any(each["state"] == "running" for each in look.status["strings"].values()):
            stored_s = look.at_s
        elif (
            look.at_s - stored_s > SCAN_EVERY_S + _BLOCKED_S + _WATCH_EVERY_S
            and not look.status["store_error"]
        ):
            yield f"nothing had been stored for {look.at_s - stored_s:.0f} s at {look.at_s:.1f} s, and nobody was told"
