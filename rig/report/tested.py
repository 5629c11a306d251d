"""One group of a stored run: its conditions, its lives, and what they stand for in use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analysis.files import UnitPath
from analysis.life import LAWS, Sample, Stress
from rig.core.events import end_of_life
from rig.core.status import Status
from rig.datasets.stored import Part, failure_of, measured_paths, parts_of
from rig.plan.model import Plan
from rig.plan.outcome import Failure, Use
from rig.report.cohort import Cohort, History, stressed
from rig.store import records
from rig.store.arrays import Floats
from rig.store.curves import VoltageCurve, WearCurve
from rig.store.reader import Reader
from rig.store.records import Event, Life, RunInfo

_POINTS = 700  # about one for each width of a line across the printed page


class StoredRun:
    """The parts of a stored run that the chapters of all its groups need, each read only once."""

    def __init__(self, reader: Reader, criterion: str | None) -> None:
        self.reader = reader
        self.info: RunInfo = reader.info
        self.plan: Plan | None = reader.info.plan
        self.status: Status | None = reader.status()
        self.criterion = criterion or (self.status["criterion"] if self.status else "hard")
        self.lives = reader.life(self.criterion)
        self.verdicts: Mapping[str, Sequence[Event]] = reader.standing_events()
        self.failure: Failure = failure_of(reader)
        self.histories = {name: _history(own) for name, own in reader.stresses().items()}

    @property
    def failure_in_words(self) -> str:
        """What counts as a failure, with the plan's limits."""
        return self.failure.in_words(self.criterion)

    @property
    def last_heard(self) -> float:
        """The time of the latest status."""
        return datetime.fromisoformat(self.status["time"]).timestamp() if self.status else self.info.started

    @cached_property
    def has_light(self) -> bool:
        """Whether any light was measured, on the rig or off it."""
        return any(one.quantity == "light" for one in self.reader.measurements()) or bool(self.reader.light())

    @cached_property
    def _light(self) -> list[UnitPath]:
        return measured_paths(self.reader, "light") if self.has_light else []

    @cached_property
    def light_until_h(self) -> dict[str, float]:
        """The exposure at which each LED's light was last measured."""
        return {path.name: float(path.time[-1]) for path in self._light}

    @cached_property
    def light_left(self) -> dict[str, float]:
        """The latest light of each LED that has been measured twice, as a share of its first."""
        paths = self._light
        left = {p.name: float(p.value[-1] / p.value[0]) for p in paths if len(p.value) > 1 and p.value[0] > 0}
        devices = self.status["devices"] if self.status else {}
        return left | {
            name: share for name, one in devices.items() if (share := one.get("maintenance")) is not None
        }

    def stuck_on_h(self, device: str) -> float:
        """Return the hours for which an LED was lit against the plan, which are no part of its exposure."""
        entry = self.status["devices"].get(device) if self.status else None
        return entry.get("stuck_on_h", 0.0) if entry else 0.0

    def unseen_h(self, device: str) -> float:
        """Return the hours for which an LED may have been lit while nothing could see it."""
        if self.status is None or device not in self.status["devices"]:
            return 0.0
        return self.status["strings"][self.status["devices"][device]["string"]].get("unseen_h", 0.0)

    @cached_property
    def _serials(self) -> dict[str, str]:
        return self.reader.serials()

    def label(self, device: str) -> str:
        """Name an LED by its channel, with its serial number if it has one."""
        return f"{device} ({self._serials[device]})" if device in self._serials else device

    @cached_property
    def wear(self) -> dict[str, WearCurve]:
        """Each LED's wear, as it was stored."""
        return self.reader.wear()

    @cached_property
    def soft_lives(self) -> list[Life]:
        """The lives by the soft criterion, whatever the run's own."""
        return self.reader.life("soft")


def _history(stretches: Sequence[records.Stress]) -> History:
    return [(one.hours, Stress(one.temperature_c, one.humidity_pct, one.current_a)) for one in stretches]


@dataclass(frozen=True)
class TestedGroup:
    """One group of a run. If its stress changed, its lives are told as hours at the latest, by the plan's law."""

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
    def stresses(self) -> list[Stress]:
        """The stresses that the group has been under, in their order. One may come twice."""
        histories = (self.run.histories[life.device] for life in self.lives)
        return [stress for _, stress in max(histories, key=len)] or [Stress()]

    @property
    def stress(self) -> Stress:
        """The latest stress, at which the lives are told."""
        return self.stresses[-1]

    @property
    def stepped(self) -> bool:
        """Whether the stress has changed, by the plan's steps or by a changed plan."""
        return len(self.stresses) > 1

    @property
    def use(self) -> Use | None:
        """The plan's conditions of use, with its laws."""
        return self.run.plan.use if self.run.plan else None

    @property
    def use_stress(self) -> Stress:
        """The conditions of use, as far as the plan names them."""
        return (
            Stress(self.use.temperature_c, self.use.humidity_pct, self.use.current_a)
            if self.use
            else Stress()
        )

    @property
    def use_factor(self) -> float | None:
        """The hours of use that an hour at the latest stress stands for."""
        return self.factor(self.stress) if self.use else None

    @property
    def cycle(self) -> tuple[float, float] | None:
        """The ON and OFF phases in seconds. A continuous group has none, and nor has an imported one."""
        cycle = self.run.plan.groups[self.part.group].cycle if self.run.plan else None
        return (cycle.on_s, cycle.off_s) if cycle else None

    @property
    def lawless_notes(self) -> tuple[str, ...]:
        """A caution for each stress that changed, and that the plan has no law for."""
        return tuple(
            f"The {name} was changed, and the plan's `use` has no law for it: these times add up hours at "
            f"different levels of {name}, and describe this profile alone."
            for name, law in LAWS.items()
            if len(set(map(law.level, self.stresses))) > 1 and law.level(self.use_stress) is None
        )

    @property
    def step_notes(self) -> tuple[str, ...]:
        """What to know about the times of a group whose stress changed."""
        if len(set(map(self.factor, self.stresses))) == 1:
            return self.lawless_notes
        return (
            f"The stress was changed. Times are equivalent hours at {self.stress}, by cumulative exposure with "
            "the plan's assumed acceleration law.",
            *self.lawless_notes,
        )

    def factor(self, stress: Stress) -> float:
        """Return the hours of use that an hour at a stress stands for; 1 if the plan does not say."""
        if self.use is None or stress.temperature_c is None:
            return 1.0
        return self.use.factor(stress.temperature_c, stress.humidity_pct, stress.current_a)

    @cached_property
    def voltages(self) -> dict[str, VoltageCurve]:
        """Each LED's readings, thinned to what a figure can show."""
        reader, names = self.run.reader, [life.device for life in self.lives]
        points = _POINTS if len(names) <= 100 else _POINTS // 4
        return reader.overview(points=points * len(reader.groups()), devices=names)

    def has(self, *kinds: str) -> bool:
        """Say whether any of the group's LEDs has had one of these events."""
        return any(e.kind in kinds for life in self.lives for e in self.run.verdicts.get(life.device, ()))

    def studies_wear(self, level_v: float | None) -> bool:
        """Say whether the wear before the first jump is worth showing.

        It is where there is a critical level, or jumps from which to find one. A test that judges its LEDs by
        drift or by light asks another question.
        """
        return bool(level_v) or (self.has("jump") and self.run.criterion not in ("drift", "light", "any"))

    def own(self, lives: Sequence[Life]) -> list[Life]:
        """Pick the group's lives from the run's."""
        return [life for life in lives if life.group == self.part.group]

    def equivalent_h(self, device: str, exposure_h: ArrayLike) -> Floats:
        """Return the hours at the latest stress that age an LED as much as this exposure did."""
        hours = np.asarray(exposure_h, float)
        if not self.stepped:
            return hours
        history = stressed(device, Sample.of([]), self.run.histories[device])
        weights = np.array([self.factor(stress) / self.factor(self.stress) for stress in history.stresses])
        return np.asarray(weights @ history.durations(hours.ravel())).reshape(hours.shape)

    def in_equivalent_hours(self, paths: Sequence[UnitPath]) -> list[UnitPath]:
        return [replace(path, time=self.equivalent_h(path.name, path.time)) for path in paths]

    def sample(self, lives: Sequence[Life]) -> Sample:
        """Return these lives in equivalent hours."""
        ends = np.array([self.equivalent_h(life.device, _ends(life)) for life in lives]).reshape(-1, 2)
        return Sample.between(*ends.T)

    def cohort(self) -> Cohort:
        """Return the group's lives for the life methods."""
        parts = tuple(
            stressed(self.name, Sample.between(*np.array([_ends(life)]).T), _history(life.stresses))
            for life in self.lives
        )
        kind = self.run.plan and (self.lives[0].part, self.cycle)
        return Cohort(self.name, self.sample(self.lives), parts, self.step_notes, kind)

    def first_stage_end(self, device: str) -> Event | None:
        """The jump, failure or withdrawal after which the LED's voltage no longer shows its wear."""
        return end_of_life(self.run.verdicts.get(device, ()), "first-jump")

    def wear(self) -> list[UnitPath]:
        """Return each LED's wear in volts over exposure, up to its first jump or failure."""
        paths = []
        for life in self.lives:
            curve, end = self.run.wear[life.device], self.first_stage_end(life.device)
            kept = np.isfinite(curve.wear_v)
            if end and end.exposure_h is not None:
                kept &= curve.exposure_h < end.exposure_h
            if kept.any():
                paths.append(UnitPath(life.device, curve.exposure_h[kept], curve.wear_v[kept]))
        return paths

    def wear_at_first_jump(self) -> Sample:
        """Each LED's wear when it first jumped or failed. The others are censored at their wear."""
        paths = self.wear()
        ends = [self.first_stage_end(path.name) for path in paths]
        levels = [max(0.0, float(path.value[-1])) for path in paths]
        return Sample.of(levels, [end is not None and end.kind != "withdrawn" for end in ends])


def _ends(life: Life) -> tuple[float, float]:
    """Return when an LED was last known to work, and when it was known to have failed."""
    if not life.failed:
        return life.time_h, np.inf
    return life.time_h if life.after_h is None else min(life.after_h, life.time_h), life.time_h


def groups_of(
    readers: Sequence[Reader], group: str | None = None, criterion: str | None = None
) -> list[TestedGroup]:
    runs = {reader: StoredRun(reader, criterion) for reader in readers}
    return [TestedGroup(runs[part.reader], part) for part in parts_of(readers, group)]


def mixture_notes(groups: Sequence[TestedGroup]) -> list[str]:
    """Say what to know before these groups are compared or put into one fit."""
    notes = []
    if len({group.run.info.simulated for group in groups}) > 1:
        notes.append("Simulated runs are mixed with real ones here.")
    if len({group.run.criterion for group in groups}) > 1:
        notes.append("The runs count failure differently; give --criterion to judge them alike.")
    return notes
