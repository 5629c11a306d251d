"""Every failure that the readings can show is reported, at the right hour, and no LED is blamed without one.

What is owed depends on the evidence that rigd had, never on how near the run's start or end a failure came.
"""

from collections.abc import Iterator
from typing import Any

from benchmarks.campaign.checks.facts import Facts, overlap
from benchmarks.campaign.counts import Count
from benchmarks.campaign.history import Reading
from rig.store.records import Event

# The true events that bear each verdict out. A drift that takes a quarter of an hour is rightly a jump.
_BORNE_OUT_BY = {"open": ("open",), "short": ("short",), "jump": ("jump", "drift"), "drift": ("drift",)}
_TO_LEARN_A_LEVEL = 3  # good readings before a step, without which it passes for the LED's own voltage
_TO_CONFIRM_A_STEP = 5  # good readings after it, since a spike or a drop-out may last for two


def check(facts: Facts) -> Iterator[str]:
    for name, led in facts.truth["devices"].items():
        verdicts = [
            (at_s, event)
            for at_s, event in facts.history.events
            if event.device == name and event.kind in (*_BORNE_OUT_BY, "soft_failure")
        ]
        for at_s, verdict in verdicts:
            yield from _is_true(facts, led, at_s, verdict)
        for event in led["events"]:
            if event["kind"] in ("open", "short", "jump"):
                found = any(verdict.kind == event["kind"] for _, verdict in verdicts)
                outcome = Count.REPORTED if found else _outcome(facts, name, led["supply"], event)
                facts.counts.update([Count.FAILURES, outcome])
                if outcome is Count.MISSED:
                    yield f"{name}'s {event['kind']} at {event['time_s']:.1f} s was missed"


def _is_true(facts: Facts, led: dict[str, Any], at_s: float, verdict: Event) -> Iterator[str]:
    """A verdict is dated between the last reading before the failure and the first after it, or its own time."""
    name, supply = str(verdict.device), led["supply"]
    happened = [(event["kind"], event["time_s"]) for event in led["events"]]
    happened += [
        (each.kind, each.at_s) for each in facts.history.faults if (each.kind, each.target) == ("drift", name)
    ]
    kinds = _BORNE_OUT_BY.get(verdict.kind, ())
    # A bridge and a whole short read alike, so only a person's word tells them apart, and that can be lost.
    if (verdict.kind == "short" and led["bridged"]) or (
        verdict.kind == "open" and not verdict.detail["after_v"]
    ):
        kinds = ("open", "short")
    causes = sorted(
        ((kind, time_s) for kind, time_s in happened if kind in kinds and time_s <= at_s),
        key=lambda cause: cause[0] != verdict.kind,
    )
    if not causes:
        facts.counts[Count.BLAMED] += 1
        yield f"{name} was wrongly blamed at {at_s:.1f} s: {verdict.message}"
        return
    kind, time_s = causes[0]
    good = _good(facts, name)
    earliest_s = max((each.exposure_s for each in good if each.at_s < time_s), default=0.0)
    later = [each.exposure_s for each in good if each.at_s > time_s and kind in ("short", "jump")]
    latest_s = min(later, default=_exposure_when_seen_s(facts, supply, time_s, at_s, kind))
    slack_s = facts.jitter_s(supply) + facts.period_s(supply) * overlap(facts.gaps, time_s - 60, at_s)
    if not earliest_s - slack_s <= 3600 * (verdict.exposure_h or 0.0) <= latest_s + slack_s:
        yield f"{name} failed between {earliest_s / 3600:.3f} and {latest_s / 3600:.3f} h, but: {verdict.message}"


def _exposure_when_seen_s(facts: Facts, supply: str, time_s: float, at_s: float, kind: str) -> float:
    """A string's count stops within a period of an open. Any other verdict is no later than its own entry."""
    seen_s = time_s if kind == "open" else at_s
    looks = [look for look in facts.history.looks if look.at_s >= seen_s] or facts.history.looks[-1:]
    return 3600 * looks[0].status["strings"][supply]["exposure_h"] + facts.period_s(supply)


def _good(facts: Facts, name: str) -> list[Reading]:
    return [each for each in facts.history.readings[name] if each.quality == "good"]


def _outcome(facts: Facts, name: str, supply: str, event: dict[str, Any]) -> Count:
    """Say why a failure has no verdict, or that it should have one."""
    time_s, last = event["time_s"], facts.history.looks[-1].status["devices"][name]
    if last["state"] in ("withdrawn", "failed"):
        return Count.UNREAD
    if event["kind"] == "open":
        return _open_outcome(facts, name, supply, time_s)
    good_s, learnt_s = (
        [each.at_s for each in _good(facts, name)],
        max(_corrections_s(facts, name), default=0.0),
    )
    before, after = sum(learnt_s < at_s < time_s for at_s in good_s), sum(at_s > time_s for at_s in good_s)
    if not after:
        return Count.UNREAD
    if before >= _TO_LEARN_A_LEVEL and after >= _TO_CONFIRM_A_STEP:
        return Count.MISSED
    if event["kind"] == "jump":
        return Count.FEW_READINGS
    # A short takes a third off the voltage, so even one reading must keep the LED from being called sound.
    return Count.SUSPECT if last["state"] != "ok" else Count.MISSED


def _corrections_s(facts: Facts, name: str) -> list[float]:
    """Return when a person's word on the LED was entered or taken back. Its level is then learnt again."""
    kinds = ("withdrawn", "failed", "overruled", "undone")
    return [at_s for at_s, event in facts.history.events if event.device == name and event.kind in kinds]


def _open_outcome(facts: Facts, name: str, supply: str, time_s: float) -> Count:
    """An open is owed a verdict once the meter has read it, or has read its string after a bridge was claimed."""
    history = facts.history
    if any(phase.on_s > time_s and phase.books["current_a"] for phase in history.phases[supply]):
        claims_s = [at_s for at_s, event in history.events if (event.kind, event.device) == ("note", name)]
        read_s = [
            each.at_s for led in facts.groups[supply].strings[supply] for each in _good(facts, str(led))
        ]
        claimed_s = max(claims_s, default=0.0)
        checkable = claimed_s > time_s and sum(at_s > claimed_s for at_s in read_s) > _TO_CONFIRM_A_STEP
        if claimed_s < time_s and max(read_s, default=0.0) < time_s:
            return Count.UNREAD
        shown = history.looks[-1].status["devices"][name]["state"]
        return Count.MISSED if checkable or shown == "ok" else Count.SUSPECT
    if any(
        look.at_s > time_s and look.status["strings"][supply]["state"] == "dark" for look in history.looks
    ):
        return Count.UNREAD
    read = any(each.at_s > time_s and each.quality != "missing" for each in history.readings[name])
    return Count.MISSED if read else Count.UNREAD
