"""A run's forecast: its stop rules, played through on random draws of each LED's remaining life."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from analysis.degradation import DRAWS, LONG_EXTRAPOLATION
from rig.core.events import CRITERIA
from rig.core.status import iso_time
from rig.forecast.light import Hours
from rig.forecast.remaining_life import Evidence, Prospects
from rig.forecast.result import DeviceForecast, End, LightForecast, Remaining, RunForecast
from rig.plan.model import Stop
from rig.plan.stop_rules import failures_to_go, ways_to_end

CONFIDENCE = 0.9
_FURTHEST_H = 100 * 8766.0  # beyond a century is never
_VAGUEST = 4.0  # an end whose upper bound is this many times its lower, from the start, is no forecast
_ENOUGH_FAILURES = 4  # from so many on, an end is given however wide its interval
_LACKS = {"soft": "the wear shows too little", "light": "the light shows too little"}


@dataclass(frozen=True)
class _Finish:
    """When something is over, in further hours."""

    hours: Hours
    basis: str
    maybe_sooner: bool = False  # a rule that cannot be foreseen may come first

    @classmethod
    def at(cls, hours: float, basis: str, maybe_sooner: bool = False) -> "_Finish":
        return cls(np.full(DRAWS, hours), basis, maybe_sooner)


def _first(finishes: Sequence[_Finish]) -> _Finish:
    basis = min(finishes, key=lambda one: np.median(one.hours)).basis
    hours = np.min([one.hours for one in finishes], axis=0)
    return _Finish(hours, basis, any(one.maybe_sooner for one in finishes))


def _last(finishes: Sequence[_Finish]) -> _Finish:
    latest = max(finishes, key=lambda one: np.median(one.hours))
    return _Finish(np.max([one.hours for one in finishes], axis=0), latest.basis, latest.maybe_sooner)


def look_ahead(evidence: Evidence) -> RunForecast:
    plan, status = evidence.plan, evidence.status
    prospects = {group: Prospects(evidence, group) for group in plan.groups}
    finishes = _finishes(evidence, prospects)
    now = datetime.fromisoformat(status["time"]).timestamp()
    end = _end(_last(list(finishes.values())), now)
    return RunForecast(
        run=status["run"],
        time=status["time"],
        confidence=CONFIDENCE,
        critical_level_v=plan.failure.critical_level_v,
        light_level=plan.failure.light_level,
        summary=_summary(end),
        end=end,
        groups={group: _end(finishes[group], now) for group in plan.groups},
        devices={led: _device(evidence, its, led) for its in prospects.values() for led in its.leds},
    )


def _finishes(evidence: Evidence, prospects: dict[str, Prospects]) -> dict[str, _Finish]:
    """Say when each group is over. One whose rule counts other groups' LEDs too is worked out after them."""
    plan = evidence.plan
    draws = {
        led: hours
        for its in prospects.values()
        for led, hours in its.to_failure(plan.failure.criterion).items()
    }
    counted = {group: set(map(str, plan.counted_with(group))) for group in plan.groups}
    found = {}
    for group in sorted(plan.groups, key=lambda group: len(counted[group])):
        own = prospects[group]
        among = [its for its in prospects.values() if counted[group].issuperset(its.leds)]
        found[group] = over = _Foreseen(evidence, group, own, among, draws).finish()
        if among == [own]:  # an LED does not fail once its group has stopped
            for led in filter(draws.__contains__, own.leds):
                draws[led] = np.where(draws[led] <= over.hours, draws[led], np.inf)
    return found


def _count(evidence: Evidence, rule: Stop, groups: Sequence[Prospects], known: dict[str, Hours]) -> _Finish:
    criterion = evidence.plan.failure.criterion
    waiting = [led for group in groups for led in group.survivors(criterion)]
    ends = [evidence.ended_at_h(led, criterion) for group in groups for led in group.leds]
    failed = sum(1 for end in ends if end and end[1])
    if not (wanted := failures_to_go(rule, failed, len(waiting))):
        return _Finish.at(0.0, "its stop rule has been met")
    which = "the last LED" if wanted == len(waiting) else f"{wanted} more LED{'s' if wanted > 1 else ''}"
    hours = np.sort([known.get(led, np.full(DRAWS, np.inf)) for led in waiting], axis=0)[wanted - 1]
    if not (
        _telling(hours, evidence.status["exposure_h"]) or (failed >= _ENOUGH_FAILURES and _remaining(hours))
    ):
        lack = _LACKS.get(criterion, "too few have failed")
        lack = lack if all(group.in_last_step for group in groups) else "the chamber has steps to come"
        return _Finish.at(np.inf, f"it waits for {which} to fail, and {lack} to say when", True)
    sign = "wear" if criterion == "soft" and any(group.to_level for group in groups) else "failures"
    sign = "light" if "dim" in CRITERIA[criterion] and any(group.light.lives for group in groups) else sign
    basis = f"when {which} should have failed, going by the {sign} so far"
    return _Finish(hours, basis, wanted < len(waiting) and any(led not in known for led in waiting))


def _telling(hours: Hours, age_h: float) -> bool:
    left = _remaining(hours)
    if left is None or left["upper_h"] is None:
        return False
    return age_h + left["upper_h"] <= _VAGUEST * (age_h + left["lower_h"])


@dataclass
class _Foreseen:
    """Says when each way to end will be met in one group. `among` are the groups whose failures count for it."""

    evidence: Evidence
    group: str
    own: Prospects
    among: Sequence[Prospects]
    draws: dict[str, Hours]

    def finish(self) -> _Finish:
        """Return when the last of the group's strings is over."""
        never = [_Finish.at(np.inf, "it runs until it is stopped or no LED is left")]
        ways = ways_to_end(self.evidence.plan, self.group, self)
        over = _Finish.at(0.0, "it is over")
        return _last([_first(each or never) if self._left(supply) else over for supply, each in ways.items()])

    def by_failures(self, rule: Stop) -> _Finish:
        return _count(self.evidence, rule, self.among, self.draws)

    def by_cutoff(self, limit: float) -> _Finish:
        return _cutoff(self.evidence, self.own, limit)

    def by_last_step(self) -> _Finish | None:
        left_h = self.own.steps_left_h
        return _Finish.at(left_h, "when the last step is over") if left_h < np.inf else None

    def by_duration(self, supply: str, duration_s: float) -> _Finish:
        left_h = max(duration_s / 3600 - self.evidence.status["strings"][supply]["exposure_h"], 0.0)
        return _Finish.at(left_h, "when the planned duration is reached")

    def by_last_led(self, supply: str) -> _Finish | None:
        if not (self._deaths and (leds := self._left(supply))):
            return None
        hours = np.max([self._deaths[led] for led in leds], axis=0)
        if not _telling(hours, self.evidence.status["strings"][supply]["exposure_h"]):
            return None
        return _Finish(hours, "when no LED should be left, going by the failures so far")

    @cached_property
    def _deaths(self) -> dict[str, Hours]:
        """A count of failures is met by the time that no LED is left, so with one these draws are not needed."""
        return {} if self.evidence.plan.stop_of(self.group).failures else self.own.to_failure("hard")

    def _left(self, supply: str) -> list[str]:
        """Return the LEDs for which a string still runs."""
        if self.evidence.status["strings"][supply]["state"] == "finished":
            return []
        leds = map(str, self.evidence.plan.groups[self.group].strings[supply])
        return [led for led in leds if self.evidence.ended_at_h(led, "hard") is None]


def _cutoff(evidence: Evidence, prospects: Prospects, limit: float) -> _Finish:
    age_h = max(evidence.status["devices"][led]["exposure_h"] for led in prospects.leds)
    ends_h = prospects.light.cutoff(limit)
    if ends_h is None or not _telling(np.maximum(ends_h - age_h, 0.0), age_h):
        yet = " yet" if evidence.plan.light else ""
        return _Finish.at(np.inf, f"it waits for the cut-off rule, which cannot be foreseen{yet}", True)
    basis = "when the cut-off rule should be met, going by the light so far"
    return _Finish(np.maximum(ends_h - age_h, 0.0), basis)


def _remaining(hours: Hours) -> Remaining | None:
    tail = (1 - CONFIDENCE) / 2
    lower, median, upper = np.quantile(hours, [tail, 0.5, 1 - tail], method="inverted_cdf").round(2).tolist()
    if median > _FURTHEST_H:
        return None
    return Remaining(median_h=median, lower_h=lower, upper_h=upper if upper <= _FURTHEST_H else None)


def _end(finish: _Finish, now: float) -> End:
    left = _remaining(finish.hours)
    if left is None:
        return End(remaining=None, time=None, earliest=None, latest=None, basis=finish.basis)
    basis = finish.basis
    if finish.maybe_sooner and left["median_h"] > 0:
        left["lower_h"], basis = 0.0, f"{basis}, unless its stop rule is met sooner"
    time, earliest, latest = (
        None if hours is None else iso_time(now + 3600 * hours)
        for hours in (left["median_h"], left["lower_h"], left["upper_h"])
    )
    return End(remaining=left, time=time, earliest=earliest, latest=latest, basis=basis)


def _summary(end: End) -> str:
    left = end["remaining"]
    if left is None or end["time"] is None:
        return f"No expected end yet: {end['basis']}."
    if left["upper_h"] == 0:
        return "The run is at its end."
    unit, size = ("days", 24) if left["median_h"] >= 72 else ("h", 1)

    def shown(hours: float) -> str:
        return f"{hours / size:,.{0 if hours >= 10 * size else 1}f}"

    interval = ""
    if left["lower_h"] not in (0, left["upper_h"]):
        upper = "or more" if left["upper_h"] is None else f"to {shown(left['upper_h'])}"
        interval = f" ({CONFIDENCE * 100:g} %: {shown(left['lower_h'])} {upper})"
    when = f"{end['time'][:10]}" if size == 24 else f"{end['time'][:10]} {end['time'][11:16]} UTC"
    return (
        f"Expected end about {when}, after {shown(left['median_h'])} {unit} more{interval}: {end['basis']}."
    )


def _device(evidence: Evidence, prospects: Prospects, led: str) -> DeviceForecast:
    entry = evidence.status["devices"][led]
    found = DeviceForecast(
        group=entry["group"],
        state="unknown",
        exposure_h=entry["exposure_h"],
        wear_v=entry["wear_v"],
        remaining=None,
        light=_light(evidence, prospects, led),
    )
    if kinds := {event.kind for event in evidence.standing.get(led, ())} - {"dim", "drift"}:
        found["state"] = "passed" if "soft_failure" in kinds else "ended"
    elif led in prospects.to_level and (left := _remaining(prospects.to_level[led])):
        # What lies beyond a step's end depends on the next step's pace, which nothing has shown yet.
        upper_h = np.inf if left["upper_h"] is None else left["upper_h"]
        if prospects.in_last_step or upper_h <= prospects.step_left_h:
            found["state"], found["remaining"] = "wearing", left
    return found


def _light(evidence: Evidence, prospects: Prospects, led: str) -> LightForecast | None:
    if not (curve := evidence.light.get(led)):
        return None
    found = LightForecast(state="unknown", life=None, far=False)
    if end := evidence.ended_at_h(led, "light"):
        found["state"] = "dim" if end[1] == "dim" else "ended"
        found["life"] = _remaining(np.array([end[0]])) if end[1] == "dim" else None
    elif led in prospects.light.lives and (life := _remaining(prospects.light.lives[led])):
        step_ends_h = evidence.status["devices"][led]["exposure_h"] + prospects.step_left_h
        if prospects.in_last_step or (life["upper_h"] or np.inf) <= step_ends_h:
            far = life["median_h"] > LONG_EXTRAPOLATION * max(curve)
            found = LightForecast(state="fading", life=life, far=far)
    if (first := curve[min(curve)]) > 0:
        found["maintenance"] = curve[max(curve)] / first
    return found
