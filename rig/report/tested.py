"""One group of a stored run: its conditions, its lives, and what they stand for in use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analysis.files import UnitPath
from analysis.life import Sample
from rig.core.events import end_of_life
from rig.core.status import Status
from rig.datasets.stored import Part, parts_of
from rig.plan.model import Plan, Step, Use
from rig.report.cohort import Cohort
from rig.store.arrays import Floats
from rig.store.curves import WearCurve
from rig.store.reader import Reader
from rig.store.records import Event, Life, RunInfo

CRITERIA_IN_WORDS = {
    "hard": "an open or a short",
    "first-jump": "the first jump, an open or a short",
    "soft": "a fall by the critical level, a jump, an open or a short",
}


class StoredRun:
    """What all of a run's groups need, read once."""

    def __init__(self, reader: Reader, criterion: str | None) -> None:
        self.reader = reader
        self.info: RunInfo = reader.info
        self.plan: Plan | None = reader.info.plan
        self.status: Status | None = reader.status()
        self.criterion = criterion or (self.status["criterion"] if self.status else "hard")
        self.lives = reader.life(self.criterion)
        self.verdicts: Mapping[str, Sequence[Event]] = reader.standing_events()

    @cached_property
    def wear(self) -> dict[str, WearCurve]:
        return self.reader.wear()

    @cached_property
    def soft_lives(self) -> list[Life]:
        return self.reader.life("soft")


@dataclass(frozen=True)
class TestedGroup:
    """Lives under step stress are told as hours at the latest step, by Nelson's cumulative exposure model."""

    __test__ = False  # whatever pytest makes of the name

    run: StoredRun
    part: Part

    @property
    def name(self) -> str:
        return self.part.prefix + self.part.group

    @cached_property
    def lives(self) -> list[Life]:
        return self.own(self.run.lives)

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Those that have begun. An imported run has none."""
        if (plan := self.run.plan) is None:
            return ()
        begun = max(1, *(len(life.step_exposure_h) for life in self.lives))
        return plan.chambers[plan.groups[self.part.group].chamber].steps[:begun]

    @property
    def stepped(self) -> bool:
        return len({step.temperature_c for step in self.steps}) > 1

    @property
    def temperature_c(self) -> float | None:
        """The one at which the lives are told."""
        return self.steps[-1].temperature_c if self.steps else self.part.temperature_c

    @property
    def use(self) -> Use | None:
        return self.run.plan.use if self.run.plan else None

    @property
    def use_factor(self) -> float | None:
        return self.use.factor(self.steps[-1].temperature_c) if self.use else None

    @property
    def drive(self) -> tuple[object, ...] | None:
        """All the stress but temperature. Only groups that share it lie on one Arrhenius line."""
        if (plan := self.run.plan) is None:
            return None
        group = plan.groups[self.part.group]
        cycle = group.cycle and (group.cycle.on_s, group.cycle.off_s)
        return plan.device.part, group.current_a, cycle, self.steps[-1].humidity_pct

    @property
    def step_notes(self) -> tuple[str, ...]:
        if not self.stepped:
            return ()
        if self.use is None:
            return (
                "The temperature was stepped, and the plan has no `use` section to convert between the "
                "steps: these times add up hours at different temperatures, and describe this profile alone.",
            )
        return (
            f"The temperature was stepped. Times are equivalent hours at {self.temperature_c:g} °C, by "
            "cumulative exposure with the plan's acceleration law, which this test does not check.",
        )

    def own(self, lives: Sequence[Life]) -> list[Life]:
        return [life for life in lives if life.group == self.part.group]

    def equivalent_h(self, device: str, exposure_h: ArrayLike) -> Floats:
        """The hours at `temperature_c` that age an LED as much as this exposure did."""
        hours = np.asarray(exposure_h, float)
        if not (self.stepped and self.use and self.run.status):
            return hours
        held_h = self.run.status["devices"][device]["step_exposure_h"] or [0.0]
        starts = np.cumsum([0, *held_h[:-1]])
        shares = np.clip(hours[..., None] - starts, 0, [*held_h[:-1], np.inf])
        weights = np.array([self.use.factor(step.temperature_c) for step in self.steps])
        return np.asarray(shares @ (weights / weights[-1])[: len(held_h)])

    def in_equivalent_hours(self, paths: Sequence[UnitPath]) -> list[UnitPath]:
        return [replace(path, time=self.equivalent_h(path.name, path.time)) for path in paths]

    def sample(self, lives: Sequence[Life]) -> Sample:
        times = [self.equivalent_h(life.device, life.time_h) for life in lives]
        return Sample.of(times, [life.failed for life in lives])

    def cohort(self) -> Cohort:
        """A stepped group has no temperature of its own, so it never enters an Arrhenius fit."""
        celsius = None if self.stepped else self.temperature_c
        return Cohort(self.name, self.sample(self.lives), celsius, self.step_notes)

    def first_stage_end(self, device: str) -> Event | None:
        """The jump, failure or withdrawal after which the LED's voltage no longer shows its wear."""
        return end_of_life(self.run.verdicts.get(device, ()), "first-jump")

    def wear(self) -> list[UnitPath]:
        """In volts over exposure, through each LED's first stage."""
        paths = []
        for life in self.lives:
            curve, end = self.run.wear[life.device], self.first_stage_end(life.device)
            kept = np.isfinite(curve.wear_v)
            if end and end.exposure_h is not None:
                kept &= curve.exposure_h < end.exposure_h
            if kept.any():
                paths.append(UnitPath(life.device, curve.exposure_h[kept], curve.wear_v[kept]))
        return paths

    def wear_at_failure(self) -> Sample:
        """Each LED's wear when it first jumped or failed. The others are censored at their wear."""
        paths = self.wear()
        ends = [self.first_stage_end(path.name) for path in paths]
        levels = [max(0.0, float(path.value[-1])) for path in paths]
        return Sample.of(levels, [end is not None and end.kind != "withdrawn" for end in ends])


def groups_of(
    readers: Sequence[Reader], group: str | None = None, criterion: str | None = None
) -> list[TestedGroup]:
    runs = {reader: StoredRun(reader, criterion) for reader in readers}
    return [TestedGroup(runs[part.reader], part) for part in parts_of(readers, group)]


def mixture_notes(groups: Sequence[TestedGroup], *, one_fit: bool) -> list[str]:
    """What to know before these groups are compared, or with `one_fit`, put into one fit."""
    notes = []
    if len({group.run.info.simulated for group in groups}) > 1:
        notes.append("Simulated runs are mixed with real ones here.")
    if len({group.run.criterion for group in groups}) > 1:
        notes.append("The runs count failure differently; give --criterion to judge them alike.")
    if one_fit and len({group.drive for group in groups} - {None}) > 1:
        notes.append(
            "The groups differ in part, current, cycle or humidity, and the fit does not allow for that."
        )
    return notes
