"""Exponential decay of light output, unit by unit, and the time at which each reaches a level."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis import DataError
from analysis.degradation._estimate import Floats, extrapolation_warnings
from analysis.degradation._readings import lit, maintenance, names
from analysis.files import UnitPath
from analysis.life import Sample

_POOR_FIT = 0.8


@dataclass(frozen=True)
class UnitDecay:
    """One unit's fit, by which the share of light left is start × exp(−rate × t).

    `time` is when that reaches the level, or when the unit went dark if that was sooner. A unit whose light
    does not fall has `failed` false, and `time` is its last reading, as for a survivor in a life table.
    """

    name: str
    group: str | None
    temperature_c: float | None
    readings: int
    rate: float | None  # None for a unit that went dark before it could be fitted
    start: float | None
    r_squared: float | None
    time: float
    failed: bool


@dataclass(frozen=True)
class DecayFit:
    """Each unit's exponential decay, with the time at which its light reaches `level`."""

    level: float
    units: tuple[UnitDecay, ...]
    warnings: tuple[str, ...]
    shares: tuple[UnitPath, ...] = field(repr=False)  # each unit's readings, as shares of its first

    def sample(self) -> Sample:
        """The times as lives, for analysis.life."""
        return Sample.of([unit.time for unit in self.units], [unit.failed for unit in self.units])


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise DataError(f"the level is the share of light left at failure, such as 0.7, not {level:g}")


def fit_decay(paths: Sequence[UnitPath], level: float = 0.7, *, free_start: bool = False) -> DecayFit:
    """Fit ln(L/L₀) = −rate × t to each unit by least squares; with `free_start`, fit an intercept too."""
    check_level(level)
    fitted = [(path, unit_decay(path, level, free_start=free_start)) for path in maintenance(paths)]
    units = [unit for _, unit in fitted if unit]
    shares = [lit(path)[0] for path, unit in fitted if unit]
    if not units:
        raise DataError(f"no unit has {'two readings' if free_start else 'a reading'} after its first")
    notes = {
        "Left out, with too few readings": [path.name for path, unit in fitted if not unit],
        "Their light does not fall, so they count as survivors": [u.name for u in units if not u.failed],
        "They went dark, which ends their lives": [p.name for p, u in fitted if u and lit(p)[1] is not None],
        f"An exponential fits poorly (R² under {_POOR_FIT})": [
            u.name for u in units if u.failed and u.r_squared is not None and u.r_squared < _POOR_FIT
        ],
    }
    warnings = [f"{note}: {names(which)}." for note, which in notes.items() if which]
    if failures := [unit.time for unit in units if unit.failed]:
        observed = max(float(path.time[-1]) for path, unit in fitted if unit)
        warnings += extrapolation_warnings("The median time", float(np.median(failures)), observed)
    return DecayFit(level, tuple(units), tuple(warnings), tuple(shares))


def unit_decay(share: UnitPath, level: float, *, free_start: bool = False) -> UnitDecay | None:
    """Fit one path of shares that starts at time 0. None if it has too few readings."""
    path, dark = lit(share)
    unit = UnitDecay(path.name, path.group, path.temperature_c, len(path.time), None, None, None, 0.0, True)
    if len(path.time) < (3 if free_start else 2):
        return None if dark is None else replace(unit, time=dark)
    time, logs = path.time, np.log(path.value)
    intercept, rate = line(time, logs) if free_start else (0.0, -float(time @ logs / (time @ time)))
    r_squared = None
    if len(time) > 2 and np.ptp(logs) > 0:
        r_squared = 1 - float(np.mean((logs - intercept + rate * time) ** 2) / np.var(logs))
    life = np.inf
    if rate * time[-1] > 1e-12:
        life = (intercept - np.log(level)) / rate
        if life <= 0:  # the fitted start is under the level already
            life = time[np.argmax(path.value <= level)]
    life = min(life, np.inf if dark is None else dark)
    failed = bool(np.isfinite(life))
    unit = replace(unit, rate=rate, start=float(np.exp(intercept)), r_squared=r_squared)
    return replace(unit, time=float(life if failed else time[-1]), failed=failed)


def line(time: Floats, logs: Floats) -> tuple[float, float]:
    """The intercept and the rate of fall of the least-squares line."""
    centred = time - time.mean()
    slope = float(centred @ logs / (centred @ centred))
    return float(logs.mean() - slope * time.mean()), -slope
