"""What `rigd design` works out for a plan: its outlook, a demonstration without failures, and its cycle."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from analysis.life import Outlook, PlannedGroup, Stress, lifetimes_to_show, plan_test, units_to_show
from rig.core.errors import InputError
from rig.plan.model import Plan

_DAY_S = 86400.0
_FEWER = (0.75, 0.5, 0.25, 0.1)  # shares of the LEDs that a test of one life needs


@dataclass(frozen=True)
class AssumedLife:
    """A Weibull life, with the stress at which it holds and where the figures come from."""

    shape: float
    scale_h: float
    stress: Stress | None
    source: str


@dataclass(frozen=True)
class GroupDesign:
    """One group's outlook for each size of sample. Its lives hold at its last step of stress."""

    name: str
    planned_leds: int | None
    assumed: AssumedLife
    scale_h: float
    b10_h: float
    mttf_h: float
    sizes: tuple[Outlook, ...]


@dataclass(frozen=True)
class Trial:
    """A test that shows the reliability if no LED fails. It lasts `lifetimes` times the life to be shown."""

    leds: int
    lifetimes: float
    hours: float | None
    chance_to_pass: float | None


@dataclass(frozen=True)
class Demonstration:
    """The ways to show that a share of a group's LEDs reach `life_h`, which takes `test_h` on the rig."""

    group: str
    reliability: float
    confidence: float
    life_h: float | None
    test_h: float | None
    shape: float | None
    trials: tuple[Trial, ...]


@dataclass(frozen=True)
class CycleDesign:
    """The cycle with which a group is switched as often, for its age, as it will be in use."""

    group: str
    factor: float
    use_on_s: float
    use_off_s: float
    on_s: float
    off_s: float


class Designer:
    """Works on a plan's groups or, without a plan, on one group under a constant stress.

    `factor` replaces the plan's acceleration factor, and `duration_h` its stop rules.
    """

    def __init__(self, plan: Plan | None, factor: float | None, duration_h: float | None) -> None:
        self.plan, self._factor, self._duration_h = plan, factor, duration_h
        self.names = list(plan.groups) if plan else ["all"]

    def stresses(self, name: str) -> list[Stress]:
        """Return the stress at each step of a group's chamber."""
        if self.plan is None:
            return [Stress()]
        group = self.plan.groups[name]
        steps = self.plan.chambers[group.chamber].steps
        return [Stress(step.temperature_c, step.humidity_pct, group.current_a) for step in steps]

    def factor(self, name: str) -> float | None:
        """Return the hours of use that an hour at the group's last step stands for, if that is known."""
        return self._factor or self._by_law(self.stresses(name)[-1])

    def leds(self, name: str) -> int | None:
        """Return the number of LEDs that the plan gives a group."""
        return len(self.plan.groups[name].channels) if self.plan else None

    def unconverted(self, lives: Mapping[str, AssumedLife]) -> list[str]:
        """Warn of each stress that differs from the assumed life's, and that the plan has no law for."""
        use, notes = self.plan.use if self.plan else None, []
        lawless = {
            "temperature_c": use is None,
            "humidity_pct": not (use and use.humidity_exponent),
            "current_a": not (use and use.current_exponent),
        }
        for field in filter(lawless.get, lawless):
            if names := [
                name
                for name, life in lives.items()
                if life.stress
                and any(getattr(s, field) != getattr(life.stress, field) for s in self.stresses(name))
            ]:
                notes.append(
                    f"{', '.join(names)}: the {field.split('_')[0]} is not that of the assumed life, and the plan's "
                    "`use` has no law for it, so it is taken to have no effect."
                )
        return notes

    def outlooks(
        self,
        lives: Mapping[str, AssumedLife],
        leds: Sequence[int],
        confidence: float,
        progress: Callable[[float], None],
    ) -> list[GroupDesign]:
        """Simulate the test with each number of LEDs in every group; by default, half to twice the plan's."""
        planned = [self.leds(name) or 20 for name in self.names]
        sizes = [[count] * len(planned) for count in sorted(set(leds))] or [
            [math.ceil(share * count) for count in planned] for share in (0.5, 1, 2)
        ]
        found = []
        for done, counts in enumerate(sizes, 1):
            groups = [self._group(name, lives[name], n) for name, n in zip(self.names, counts, strict=True)]
            fits = 200 if len(groups) == 1 else 100
            found.append(
                plan_test(groups, failures=self._overall_failures(), confidence=confidence, fits=fits)
            )
            progress(done / len(sizes))
        designs = []
        for name, group, outlooks in zip(self.names, groups, zip(*found, strict=True), strict=True):
            b10_h = group.scale * (-math.log(0.9)) ** (1 / group.shape)
            mttf_h = group.scale * math.gamma(1 + 1 / group.shape)
            distinct = tuple({outlook.units: outlook for outlook in outlooks}.values())
            designs.append(
                GroupDesign(name, self.leds(name), lives[name], group.scale, b10_h, mttf_h, distinct)
            )
        return designs

    def demonstration(
        self,
        name: str,
        goal: tuple[float, float],
        life_h: float | None,
        shape: float | None,
        life: AssumedLife | None,
        leds: Sequence[int],
    ) -> Demonstration:
        """List ways to show a `goal` of reliability and confidence at `life_h` in use.

        Without `life_h`, the life to be shown is the planned duration.
        """
        group = self._group(name, life or AssumedLife(1, 1, None, ""), 1)
        factor, shape = self.factor(name) or 1.0, life.shape if life else shape
        age_h = life_h / factor if life_h else float(group.age(group.duration)) if group.duration else None
        ways = {(plain := units_to_show(*goal)): 1.0}
        if shape:
            counts = leds or [*(math.ceil(share * plain) for share in _FEWER), self.leds(name) or 0]
            ways = {n: lifetimes_to_show(*goal, n, shape) for n in counts if n} | ways
        trials = []
        for count, lifetimes in sorted(ways.items(), reverse=True):
            hours = float(group.time(lifetimes * age_h)) if age_h else None
            passing = float(1 - group.failed_by(hours)) ** count if life and hours else None
            trials.append(Trial(count, lifetimes, hours, passing))
        test_h = float(group.time(age_h)) if age_h else None
        return Demonstration(name, *goal, age_h and age_h * factor, test_h, shape, tuple(trials))

    def cycle(self, name: str, switchings: float, lit_h: float) -> CycleDesign:
        """Shorten a day with so many switchings, and so many hours lit, by the acceleration factor."""
        if (factor := self.factor(name)) is None:
            raise InputError(
                "--switchings needs the acceleration factor: give --factor, or a plan with `use`"
            )
        on_s, off_s = 3600 * lit_h / switchings, (_DAY_S - 3600 * lit_h) / switchings
        return CycleDesign(name, factor, on_s, off_s, on_s / factor, off_s / factor)

    def _by_law(self, stress: Stress) -> float | None:
        if self.plan is None or self.plan.use is None or stress.temperature_c is None:
            return None
        return self.plan.use.factor(stress.temperature_c, stress.humidity_pct, stress.current_a)

    def _rate(self, stress: Stress | None, name: str) -> float:
        """Return how fast a stress ages LEDs, beside the group's last step; 1 where that is not known."""
        there, here = stress and self._by_law(stress), self._by_law(self.stresses(name)[-1])
        return there / here if there and here else 1.0

    def _overall_failures(self) -> int | None:
        count = self.plan.stop.failures if self.plan and not self._duration_h else None
        return count if isinstance(count, int) and len(self.names) > 1 else None

    def _group(self, name: str, life: AssumedLife, leds: int) -> PlannedGroup:
        group = PlannedGroup(leds, life.shape, life.scale_h * self._rate(life.stress, name), self._duration_h)
        if self.plan is None:
            return group
        own = self.plan.groups[name]
        holds_h = [(step.hold_s or math.inf) / 3600 for step in self.plan.chambers[own.chamber].steps]
        rates = [self._rate(stress, name) for stress in self.stresses(name)]
        group = replace(group, before=tuple(zip(holds_h[:-1], rates, strict=False)))
        if self._duration_h:
            return group
        stop, longest_s = self.plan.stop_of(name), self.plan.longest_s(name)
        failures = stop.failures if isinstance(stop.failures, int) else leds
        shared = own.stop is None and self._overall_failures()
        return replace(group, duration=longest_s and longest_s / 3600, failures=None if shared else failures)
