"""The stresses that speed up ageing, the law of each, and lives together with the stress that they bore."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis._errors import DataError
from analysis.life._sample import Floats, Sample

BOLTZMANN_EV_PER_K = 8.617333262e-5
ZERO_C_IN_K = 273.15


@dataclass(frozen=True)
class Stress:
    """The conditions under which units age. None stands for one that is not known or not controlled."""

    temperature_c: float | None = None
    humidity_pct: float | None = None
    current_a: float | None = None

    def __str__(self) -> str:
        known = [law.show(level) for law in LAWS.values() if (level := law.level(self)) is not None]
        return ", ".join(known) or "an unknown stress"


@dataclass(frozen=True)
class Law:
    """How one stress acts: the logarithm of life grows by the law's coefficient times `covariate(level)`."""

    stress: str
    name: str
    coefficient: str
    field: str
    unit: str
    _covariate: Callable[[float], float]
    _limits: tuple[float, float]

    def level(self, stress: Stress) -> float | None:
        """Return this law's part of a stress."""
        level: float | None = getattr(stress, self.field)
        return level

    def set_to(self, level: float | None, stress: Stress) -> Stress:
        """Return the stress with this law's part changed."""
        return replace(stress, **{self.field: level})

    def show(self, level: float) -> str:
        """Write a level with its unit."""
        return f"{level:g} {self.unit}"

    def covariate(self, level: float | None) -> float:
        """Return the level on the scale where the law is a straight line."""
        if level is None:
            raise DataError(f"the {self.stress} is not known")
        if not self._limits[0] < level <= self._limits[1]:
            raise DataError(f"{self.show(level)} is not a {self.stress} at which the {self.name} law holds")
        return self._covariate(level)


LAWS = {
    law.stress: law
    for law in (
        Law(
            "temperature",
            "Arrhenius",
            "activation energy",
            "temperature_c",
            "°C",
            lambda celsius: 1 / (BOLTZMANN_EV_PER_K * (celsius + ZERO_C_IN_K)),
            (-ZERO_C_IN_K, 1e9),
        ),
        Law(
            "humidity", "Peck", "humidity exponent", "humidity_pct", "%RH", lambda rh: -math.log(rh), (0, 100)
        ),
        Law(
            "current", "inverse power", "current exponent", "current_a", "A", lambda a: -math.log(a), (0, 1e9)
        ),
    )
}


@dataclass(frozen=True, eq=False)
class StressedSample:
    """Lives that share one history of stress. Samples of one `name` are reported as one group.

    The units first went through the stretches in `before`, each a duration and a stress, and have been at
    `stress` ever since. Their times count from the start of the first stretch.
    """

    name: str
    sample: Sample
    stress: Stress
    before: tuple[tuple[float, Stress], ...] = ()

    def __post_init__(self) -> None:
        if not all(0 <= duration < math.inf for duration, _ in self.before):
            raise DataError(f"{self.name}: the duration of a step must be a finite number, 0 or more")

    @property
    def stresses(self) -> tuple[Stress, ...]:
        """The stress of each stretch, in order."""
        return *(stress for _, stress in self.before), self.stress

    def durations(self, times: Floats) -> Floats:
        """Share each time out among the stretches. The result has a row for each stretch."""
        lengths = [duration for duration, _ in self.before]
        starts, most = np.cumsum([0, *lengths]), np.array([*lengths, np.inf])
        return np.asarray(np.clip(times - starts[:, None], 0, most[:, None]))

    def stretch_at(self, times: Floats) -> list[int]:
        """Return the stretch in which each time falls. The moment of a step belongs to the earlier stretch."""
        ends = np.cumsum([duration for duration, _ in self.before])
        return list(np.searchsorted(ends * (1 + 1e-9), times).tolist())

    def borne(self) -> list[Stress]:
        """Return the stresses that some unit has spent time at."""
        spent = self.durations(np.array([self.sample.longest]))[:, 0]
        return [stress for stress, time in zip(self.stresses, spent, strict=True) if time > 0]

    def fatal(self) -> list[Stress]:
        """Return the stress at which each failure came; for an interval, at its middle."""
        return [self.stresses[at] for at in self.stretch_at(self.sample.midpoints()[self.sample.failed])]

    def converted(self, factor: Callable[[Stress], float]) -> Sample:
        """Return the lives with the time at each stress multiplied by that stress's factor."""
        factors, own = np.array([factor(stress) for stress in self.stresses]), self.sample
        return replace(
            own, lower=factors @ self.durations(own.lower), upper=factors @ self.durations(own.upper)
        )


def covariates(laws: Sequence[Law], stresses: Iterable[Stress]) -> Floats:
    """Return a matrix with a row for each law and a column for each stress."""
    columns = [[law.covariate(law.level(stress)) for law in laws] for stress in stresses]
    return np.array(columns, float).reshape(-1, len(laws)).T


def independence(laws: Sequence[Law], stresses: Iterable[Stress]) -> float:
    """Say how well these stresses tell the laws apart: 1 if each varies on its own, and 0 if one does not vary.

    It is the least eigenvalue of the covariates' correlation matrix.
    """
    values = np.unique(covariates(laws, stresses), axis=1)
    if values.shape[1] <= len(laws) or not np.ptp(values, axis=1).all():
        return 0.0
    least = float(np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(values)))[0])
    return least if least > 1e-9 else 0.0
