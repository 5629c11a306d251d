"""When a test of light output has run long enough: the cut-off rule of Hao et al. 2017.

At each cut-off time, the readings so far give each unit's life and so a Weibull median. ρ is the moving
average of that median's relative change from one cut-off to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis import DataError
from analysis.degradation._decay import check_level, unit_decay
from analysis.degradation._estimate import Floats, extrapolation_warnings
from analysis.degradation._readings import maintenance, rounds, usable
from analysis.files import UnitPath
from analysis.life import Sample, fit

ORDER = 5
STEPS = 3
_CREEP = 0.02
_SETTLED = 0.1  # under this share of the limit, a wobble of ρ is rounding and scatter, not a rise


@dataclass(frozen=True)
class CutoffStep:
    """One cut-off. `change` and `rho` are fractions; they and the median are None until they can be had."""

    time: float
    units: int
    median: float | None
    change: float | None
    rho: float | None


class Advice(NamedTuple):
    """Whether a test of light output may stop, and why."""

    may_stop: bool
    reason: str


@dataclass(frozen=True)
class Cutoff:
    """How the median life settled from one cut-off to the next.

    `minimum` looks back, as the paper does, to the cut-off at which ρ last rose. It is None if ρ still rises.
    """

    order: int
    steps: tuple[CutoffStep, ...]
    minimum: CutoffStep | None
    warnings: tuple[str, ...]

    def advice(self, limit: float, steps: int = STEPS) -> Advice:
        """Say whether a test may stop, which it may once ρ has been falling and under `limit` for `steps` cut-offs."""
        _check_rule(limit, steps)
        rhos = [step.rho for step in self.steps[-steps - 1 :] if step.rho is not None]
        if len(rhos) <= steps:
            run = next((n for n, step in enumerate(reversed(self.steps)) if step.median is None), None)
            have = len(self.steps) if run is None else run
            return Advice(
                False,
                f"The rule needs a median life at {self.order + steps + 1} rounds of measurement in a row, "
                f"and has {have}.",
            )
        now, bar = f"ρ is {100 * rhos[-1]:.3g} %", f"the limit of {100 * limit:g} %"
        if rhos[-1] >= limit:
            return Advice(False, f"{now}, not under {bar}.")
        good = settling(np.array(rhos[:-1]), np.array(rhos[1:]), limit).tolist()
        if not all(good):
            count = good[::-1].index(False)
            return Advice(
                False, f"{now}. It has fallen under {bar} for {count} of the {steps} rounds needed."
            )
        return Advice(True, f"{now}. It has fallen or settled under {bar} for the last {steps} rounds.")


def settling(before: Floats, rho: Floats, limit: float) -> NDArray[np.bool_]:
    """Say at which cut-offs ρ is under the limit, and has fallen from the one before or has settled."""
    return (rho < limit) & ((rho <= before) | (rho < _SETTLED * limit))


def cutoff_from_light(paths: Sequence[UnitPath], level: float = 0.7, *, order: int = ORDER) -> Cutoff:
    """Work out ρ from one group's light output. Each round of measurement after the first is a cut-off."""
    check_level(level)
    shares = [path for path in maintenance(paths) if len(path.time) > 1]
    if not shares:
        raise DataError("no unit's light output has been measured twice")
    times, ends = rounds(shares)
    samples = []
    for end in ends[1:]:
        so_far = [replace(p, time=p.time[p.time <= end], value=p.value[p.time <= end]) for p in shares]
        units = [unit for path in so_far if (unit := unit_decay(path, level))]
        samples.append(Sample.of([unit.time for unit in units], [unit.failed for unit in units]))
    return _cutoff(times[1:].tolist(), samples, order)


def cutoff_from_lives(lives: Sequence[UnitPath], *, order: int = ORDER) -> Cutoff:
    """Work out ρ from each unit's estimated life (`value`) by cut-off (`time`), as in the paper's tables."""
    by_time: dict[float, list[float]] = {}
    for path in map(usable, lives):
        for time, life in zip(path.time.tolist(), path.value.tolist(), strict=True):
            if life <= 0:
                raise DataError(
                    f"{path.name} has a life of {life:g} at the cut-off {time:g}: lives are above 0"
                )
            by_time.setdefault(time, []).append(life)
    times = sorted(by_time)
    return _cutoff(times, [Sample.of(by_time[time]) for time in times], order)


def cutoff_advice(paths: Sequence[UnitPath], limit: float, *, level: float = 0.7) -> Advice:
    """Whether a running test may stop, from one group's light output and a limit on ρ such as 0.01.

    Readings that cannot answer are a reason to go on, never an error.
    """
    _check_rule(limit, STEPS)
    check_level(level)
    try:
        found = cutoff_from_light(paths, level)
    except DataError as error:
        return Advice(False, f"The rule cannot be applied yet: {error}.")
    may_stop, reason = found.advice(limit)
    return Advice(may_stop, " ".join([reason, *_creep([step.median for step in found.steps], ORDER)]))


def _check_rule(limit: float, steps: int) -> None:
    if not 0 < limit < 1:
        raise DataError(f"the limit on ρ is a fraction, such as 0.01 for 1 %, not {limit:g}")
    if steps < 1:
        raise DataError(f"the number of steps must be 1 or more, not {steps}")


def _median(sample: Sample) -> float | None:
    if 2 * sample.failures <= sample.units:
        return None  # most units show no decay yet
    try:
        return float(fit(sample, "weibull").quantile(0.5))
    except DataError:
        return None


def _cutoff(times: Sequence[float], samples: Sequence[Sample], order: int) -> Cutoff:
    if order < 1:
        raise DataError(f"the order of the moving average must be 1 or more, not {order}")
    medians = [_median(sample) for sample in samples]
    if not any(medians):
        raise DataError("no cut-off gives a Weibull median: that takes two or more units that decay unalike")
    changes = [
        None,
        *(abs(1 - now / before) if now and before else None for before, now in pairwise(medians)),
    ]
    steps = []
    for index, time in enumerate(times):
        window = [change for change in changes[max(index + 1 - order, 0) : index + 1] if change is not None]
        rho = float(np.mean(window)) if len(window) == order else None
        steps.append(CutoffStep(time, samples[index].units, medians[index], changes[index], rho))

    minimum, warnings = None, []
    for before, step in pairwise(steps):
        if step.rho is None or before.rho is None or step.rho > before.rho:
            minimum = step if step.rho is not None else None
    if minimum is None:
        warnings.append(f"ρ needs a median at the last {order + 1} cut-offs, so there is no minimum yet.")
    elif minimum is steps[-1]:
        minimum = None
        warnings.append("ρ did not fall at the last cut-off, so the test has not passed its minimum cut-off.")
    warnings += _creep(medians, order)
    if medians[-1]:
        warnings += extrapolation_warnings("The last median", medians[-1], times[-1])
    return Cutoff(order, tuple(steps), minimum, tuple(warnings))


def _creep(medians: Sequence[float | None], order: int) -> list[str]:
    """Warn if the median keeps moving one way. ρ sees only the size of each change, and so would miss that."""
    last = [median for median in medians[-2 * order - 1 :] if median]
    if len(last) <= 2 * order or len(set(np.sign(np.diff(last)))) > 1:
        return []
    moved = last[-1] / last[0] - 1
    if abs(moved) < _CREEP:
        return []
    return [
        f"The median has {'risen' if moved > 0 else 'fallen'} at each of the last {2 * order} cut-offs, by "
        f"{100 * abs(moved):.1f} % in all. It may go on so, however small ρ is."
    ]
