"""The life estimate of a run under way, in the words that the mail and the page share. This loads scipy."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence

from analysis.life import Estimate, Sample, Stress, estimate_life
from rig.forecast.formatting import hours, span_h, useful_bounds
from rig.forecast.result import DeviceForecast, LifeEstimate
from rig.plan.model import Plan
from rig.plan.outcome import Use
from rig.store.records import Life


def life_estimates(
    lives: Sequence[Life], plan: Plan | None, ahead: Mapping[str, DeviceForecast] | None = None
) -> dict[str, LifeEstimate]:
    """Estimate the life of each group. With the LEDs' forecasts, also sum up what their light projects."""
    groups = defaultdict(list)
    for life in lives:
        groups[life.group].append(life)
    found = {name: _estimate(its, plan) for name, its in groups.items()}
    for name, estimate in found.items():
        own = [led for led in (ahead or {}).values() if led["group"] == name]
        if plan and (projected := _projected(own, plan.failure.light_level)):
            estimate["light"] = projected
            estimate["lines"].append(projected)
    return found


def in_use_at(use: Use) -> str:
    """Name all the conditions that a time in use holds for."""
    return f"In use at {Stress(use.temperature_c, use.humidity_pct, use.current_a)}"


def _estimate(lives: Sequence[Life], plan: Plan | None) -> LifeEstimate:
    """Lead with the MTTF or, while that is missing or very uncertain, with the share shown to survive."""
    if not any(life.time_h for life in lives):
        why = "the LEDs have had no exposure"
        return LifeEstimate(headline="none yet", bounds=why, lines=[f"None yet: {why}."])
    found = estimate_life(_sample(lives, [1.0] * len(lives)))
    confidence, mttf = f"{100 * found.confidence:g} %", found.mttf
    headline, bounds = "none yet", "too few have failed"
    if mttf and found.b10 and found.shape:
        headline = f"MTTF {hours(mttf.value)} h"
        limits = useful_bounds(mttf.value, mttf.lower, mttf.upper)
        bounds = f"{confidence} bounds {span_h(*limits)} h, from {found.failures} failures"
        lines = [
            f"MTTF {_with_bounds(mttf)}.",
            f"B10 {_with_bounds(found.b10)}.",
            f"Weibull, shape {found.shape.value:.3g}, from {found.failures} failures among {found.units} LEDs; "
            f"{confidence} bounds.",
            *_stress_and_use(lives, plan, mttf),
            *filter(None, [found.note]),
        ]
    else:
        lines = ["There is no MTTF: it takes at least two failures." if found.failures < 2 else found.note]
    if (shown := found.shown) and shown.lower:
        share, reach = f"{math.floor(100 * shown.lower)} %", f"reach {hours(shown.time)} h"
        headline, bounds = (
            f"≥ {share} {reach}",
            f"{confidence} confidence; {found.failures or 'none'} failed",
        )
        lines.insert(0, f"With {confidence} confidence, at least {share} of such LEDs {reach}.")
    return LifeEstimate(headline=headline, bounds=bounds, lines=lines)


def _projected(leds: Sequence[DeviceForecast], level: float) -> str | None:
    lights = [light for led in leds if (light := led["light"])]
    lives_h = [light["life"]["median_h"] for light in lights if light["life"]]
    if not lives_h:
        return None
    median_h, least_h, most_h = (float(f"{each(lives_h):.3g}") for each in (statistics.median, min, max))
    words = f"Projected L{100 * level:g}: {hours(median_h)} h"
    if len(lives_h) > 1:
        words += f", the median of {len(lives_h)} LEDs that range from {span_h(least_h, most_h)} h"
    words += "; that lies far beyond the readings" * any(light["far"] for light in lights) + "."
    if unknown := sum(light["state"] == "unknown" for light in lights):
        words += f" It leaves out {unknown} with no projection yet, so it may be far too short."
    return words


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
    where = in_use_at(plan.use)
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

    limits = useful_bounds(estimate.value, estimate.lower, estimate.upper)
    lower, upper = (None if bound is None else scaled(bound) for bound in limits)
    return f"{hours(scaled(estimate.value))} h ({span_h(lower, upper)})"
