"""What the evidence says of one group's LEDs: random draws of the exposure that each has left."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from analysis.degradation import draw_remaining, forecast
from analysis.files import UnitPath
from analysis.life import Sample
from rig.core.events import CRITERIA, HARD, end_of_life
from rig.core.status import Status
from rig.forecast.light import Hours, LightProspects
from rig.plan.model import Plan
from rig.store.curves import WearCurve
from rig.store.maintenance import Curve, light_curves
from rig.store.reader import Reader
from rig.store.records import Event, Night

# The earlier stage of a way to fail: the wear leads to a jump, and a contact that has jumped opens in the end.
FORERUNNERS = {"open": "jump", "jump": "soft_failure"}
BREAKAGES = ("open",)  # a bond or a contact gives way for good
_WEAR_POINTS = 400  # for each LED, so that a forecast costs no more as the run grows


@dataclass(frozen=True)
class Evidence:
    """The run at one moment."""

    plan: Plan
    status: Status
    standing: Mapping[str, Sequence[Event]]
    wear: Mapping[str, WearCurve]
    light: Mapping[str, Curve]

    def ended_at_h(self, led: str, criterion: str) -> tuple[float, str | None] | None:
        """Return when an LED's life ended and by which failure (None if withdrawn), or None for a survivor."""
        if (end := end_of_life(self.standing.get(led, ()), criterion, self.plan.failure.drift)) is None:
            return None
        return end.exposure_h or 0.0, None if end.kind == "withdrawn" else end.kind


def evidence_of(reader: Reader, night: Night | None) -> Evidence | None:
    status = cast(Status, night.status) if night else reader.status()
    starts = [one for one in reader.sessions() if night is None or one.time <= night.time]
    if status is None or not starts or (plan := starts[-1].plan) is None:
        return None
    return Evidence(
        plan,
        status,
        reader.standing_events(night.last_event if night else None),
        reader.wear(_WEAR_POINTS, night.last_scan if night else None),
        light_curves(reader, night.time if night else None),
    )


class Prospects:
    """Draws the exposure that each LED of one group has left.

    Only the chamber's present step counts as evidence, since each step ages the LEDs at its own pace.
    """

    def __init__(self, evidence: Evidence, group: str) -> None:
        self._evidence, self._entries = evidence, evidence.status["devices"]
        self._seed = list(evidence.plan.groups).index(group)
        planned = evidence.plan.groups[group]
        self.leds = [str(channel) for channel in planned.channels]
        steps = evidence.plan.chambers[planned.chamber].steps
        self._step = min(evidence.status["chambers"][planned.chamber]["step"], len(steps)) - 1
        self.in_last_step = self._step == len(steps) - 1
        holds_h = [(step.hold_s or np.inf) / 3600 for step in steps[self._step :]]
        had_h = max(
            self._in_step_h(led, entry["exposure_h"])
            for led, entry in self._entries.items()
            if evidence.plan.groups[entry["group"]].chamber == planned.chamber
        )
        self.step_left_h = max(holds_h[0] - had_h, 0.0)
        self.steps_left_h = self.step_left_h + sum(holds_h[1:])

    def _in_step_h(self, led: str, exposure_h: float) -> float:
        return exposure_h - sum(self._entries[led]["step_exposure_h"][: self._step])

    def survivors(self, criterion: str) -> list[str]:
        return [led for led in self.leds if self._evidence.ended_at_h(led, criterion) is None]

    @cached_property
    def to_level(self) -> dict[str, Hours]:
        """To the critical level, at the present stress, for the LEDs whose wear tells."""
        level_v, waiting = self._evidence.plan.failure.critical_level_v, self.survivors("soft")
        if level_v is None or not waiting:
            return {}
        paths, worn_v = [], {}
        for led in self.leds:
            curve = self._evidence.wear[led]
            time_h = curve.exposure_h + self._in_step_h(led, 0.0)
            earlier = time_h <= 0
            worn_v[led] = float(curve.wear_v[earlier][-1]) if earlier.any() else 0.0
            paths.append(UnitPath(led, time_h[~earlier], curve.wear_v[~earlier]))
        found = forecast(paths, level_v, ended=set(self.leds) - set(waiting), worn=worn_v, seed=self._seed)
        return {
            unit.name: np.maximum(
                unit.time + unit.draws - self._in_step_h(unit.name, self._entries[unit.name]["exposure_h"]),
                0.0,
            )
            for unit in (found.units if found else ())
            if not unit.ended
        }

    @cached_property
    def light(self) -> LightProspects:
        """What the group's light says."""
        curves = {led: self._evidence.light[led] for led in self.leds if led in self._evidence.light}
        since_h = max(-self._in_step_h(led, 0.0) for led in self.leds)
        ended = set(self.leds) - set(self.survivors("light"))
        return LightProspects(self._evidence.plan, curves, ended, since_h, self._seed)

    def _reached(self, stage: str) -> Sample | None:
        """Return when each LED first had this verdict. After a change of step their scatter says nothing."""
        if self._step:
            return None
        times_h, reached = [], []
        for led in self.leds:
            events = self._evidence.standing.get(led, ())
            first = next((event for event in events if event.kind in (stage, "jump", *HARD)), None)
            times_h.append((first.exposure_h if first else self._entries[led]["exposure_h"]) or 0.0)
            reached.append(first is not None and first.kind == stage)
        return Sample.of(times_h, reached)

    def to_failure(self, criterion: str) -> dict[str, Hours]:
        """Draw the hours that each survivor has left by a criterion. Without evidence, there are no draws."""
        waiting = self.survivors(criterion)
        if not waiting or not self.in_last_step:
            return {}
        if criterion == "soft" and self.to_level:
            return self.to_level
        lives = {
            led: self._evidence.ended_at_h(led, criterion) or (self._entries[led]["exposure_h"], None)
            for led in self.leds
        }
        ages_h = {led: max(self._in_step_h(led, time_h), 0.0) for led, (time_h, _) in lives.items()}
        fading = self.light.lives if "dim" in CRITERIA[criterion] else {}
        # Where the light foretells who goes dim, the failures so far speak only for the other ways to fail.
        modes = [None if fading and mode == "dim" else mode for _, mode in lives.values()]
        earlier = {mode: self._reached(stage) for mode, stage in FORERUNNERS.items() if mode in modes}
        draws = draw_remaining(
            list(ages_h.values()),
            modes,
            [ages_h[led] for led in waiting],
            seed=self._seed,
            forerunners={mode: sample for mode, sample in earlier.items() if sample is not None},
            breakages=BREAKAGES,
        )
        found = {} if draws is None else dict(zip(waiting, draws.T, strict=True))
        for led in filter(fading.__contains__, waiting):
            left_h = np.maximum(fading[led] + self.light.confirming_h - self._entries[led]["exposure_h"], 0.0)
            found[led] = np.minimum(left_h, found.get(led, np.inf))
        return found
