"""The life estimate of a run under way, in the words that the mail and the page share. This loads scipy."""

import math
from collections import defaultdict
from collections.abc import Sequence

from analysis.life import Estimate, Sample, estimate_life
from rig.forecast.formatting import hours, span_h
from rig.forecast.result import LifeEstimate
from rig.plan.model import Plan
from rig.store.records import Life


def life_estimates(lives: Sequence[Life], plan: Plan | None) -> dict[str, LifeEstimate]:
    """Estimate the life of each group."""
    groups = defaultdict(list)
    for life in lives:
        groups[life.group].append(life)
    return {name: _estimate(its, plan) for name, its in groups.items()}


def _estimate(lives: Sequence[Life], plan: Plan | None) -> LifeEstimate:
    if not any(life.time_h for life in lives):
        why = "the LEDs have had no exposure"
        return LifeEstimate(headline="none yet", bounds=why, lines=[f"None yet: {why}."])
    found = estimate_life(_sample(lives, [1.0] * len(lives)))
    confidence = f"{100 * found.confidence:g} %"
    if not (found.mttf and found.b10 and found.shape):
        lines = ["None yet: it takes at least two failures." if found.failures < 2 else found.note]
        if not ((shown := found.shown) and shown.lower):
            return LifeEstimate(headline="none yet", bounds="too few have failed", lines=lines)
        reach = f"at least {math.floor(100 * shown.lower)} % of such LEDs reach {hours(shown.time)} h"
        lines.append(f"With {confidence} confidence, {reach}.")
        return LifeEstimate(headline="no MTTF yet", bounds=f"{reach} ({confidence} confidence)", lines=lines)
    lines = [
        f"MTTF {_with_bounds(found.mttf)}.",
        f"B10 {_with_bounds(found.b10)}.",
        f"Weibull, shape {found.shape.value:.3g}, from {found.failures} failures among {found.units} LEDs; "
        f"{confidence} bounds.",
        *_stress_and_use(lives, plan, found.mttf),
        *filter(None, [found.note]),
    ]
    bounds = f"{span_h(found.mttf.lower, found.mttf.upper)} h ({confidence}), from {found.failures} failures"
    return LifeEstimate(headline=f"MTTF {hours(found.mttf.value)} h", bounds=bounds, lines=lines)


def _stress_and_use(lives: Sequence[Life], plan: Plan | None, mttf: Estimate) -> list[str]:
    """Say what the hours are worth in use, summing over all the stresses that each LED has seen."""
    seen = {
        (s.temperature_c, s.humidity_pct, s.current_a) for life in lives for s in life.stresses if s.hours
    }
    lines = ["These are hours under a changing stress, and hold for no one condition."] * (len(seen) > 1)
    lives = [life for life in lives if life.time_h]
    factors = [life.use_h / life.time_h for life in lives if life.use_h]
    if not (plan and plan.use and len(factors) == len(lives)):
        return lines
    where = f"In use at {plan.use.temperature_c:g} °C"
    if len(seen) <= 1:
        factor = f"the plan's assumed factor of {factors[0]:,.4g}"
        lines.append(f"{where}, by {factor}: MTTF {_with_bounds(mttf, factors[0], rounded=True)}.")
    elif in_use := estimate_life(_sample(lives, factors)).mttf:
        lines.append(f"{where}, by the plan's assumed law: MTTF {_with_bounds(in_use, rounded=True)}.")
    return lines


def _sample(lives: Sequence[Life], factors: Sequence[float]) -> Sample:
    """A failure that was found at a read-out lies anywhere since the one before."""
    lower, upper = [], []
    for life, factor in zip(lives, factors, strict=True):
        lower.append(factor * (life.time_h if life.after_h is None else min(life.after_h, life.time_h)))
        upper.append(factor * life.time_h if life.failed else math.inf)
    return Sample.between(lower, upper)


def _with_bounds(estimate: Estimate, factor: float = 1.0, *, rounded: bool = False) -> str:
    def scaled(value: float) -> float:
        return float(f"{factor * value:.3g}") if rounded else factor * value

    lower, upper = (None if bound is None else scaled(bound) for bound in (estimate.lower, estimate.upper))
    return f"{hours(scaled(estimate.value))} h ({span_h(lower, upper)})"
