"""Each channel's noise and settling, and whether the plan's `settle`, `jump` and `critical_level` suit them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.commission.lighting import SETTLED_SCANS, Lighting
from rig.commission.results import Results
from rig.plan.model import Plan
from rig.plan.quantities import show_time

JUMP_OVER_NOISE = 7  # the detector takes no smaller step for a jump
LEVEL_OVER_NOISE = 4
_SPIKE = 6  # standard deviations
_DEGREE = 3


@dataclass(frozen=True)
class Behaviour:
    """How one channel read after an ON edge."""

    channel: int
    noise_v: float  # the standard deviation of one reading
    left_v: float  # how far it stood from its last value at `settle`, beyond its noise
    settles_s: float | None  # from when it stayed within `band_v` of that value, if it came to rest


def band_v(plan: Plan) -> float:
    """Return how close to its last value a channel must be to count as settled."""
    return min(plan.failure.jump_v / 5, (plan.failure.critical_level_v or np.inf) / 4)


def behaviour(plan: Plan, lighting: Lighting, channel: int) -> Behaviour:
    """Measure a channel from the scans of its string. A lone spike counts in neither figure."""
    times_s, series_v = np.array(lighting.times_s), np.array(lighting.series_v[channel])
    noise_v = _scatter_v(times_s[-SETTLED_SCANS:], series_v[-SETTLED_SCANS:])
    smooth_v = np.median([series_v[:-2], series_v[1:-1], series_v[2:]], axis=0)
    times_s = times_s[1:-1]
    away_v = np.maximum(np.abs(smooth_v - np.median(series_v[-5:])) - 5 * noise_v, 0)
    outside = np.flatnonzero(away_v > band_v(plan))
    settles_s = float(
        times_s[min(outside[-1] + 1, len(times_s) - 1)] if outside.size else lighting.times_s[0]
    )
    left_v = float(np.interp(plan.scan.settle_s, times_s, away_v))
    return Behaviour(channel, noise_v, left_v, None if channel in lighting.moving else settles_s)


def _scatter_v(times_s: NDArray[np.float64], series_v: NDArray[np.float64]) -> float:
    """Return the standard deviation about a smooth curve, so that warming and drift are not taken for noise."""

    def residuals_v(kept: NDArray[np.bool_]) -> tuple[NDArray[np.float64], float]:
        off_v = series_v - np.polynomial.Polynomial.fit(times_s[kept], series_v[kept], _DEGREE)(times_s)
        return np.abs(off_v), float(np.std(off_v[kept], ddof=_DEGREE + 1))

    off_v, all_v = residuals_v(np.ones(len(times_s), bool))
    others_off_v, others_v = residuals_v(np.arange(len(times_s)) != off_v.argmax())
    return others_v if others_off_v.max() > _SPIKE * others_v else all_v


def judge(plan: Plan, channels: Sequence[Behaviour], results: Results) -> None:
    """Enter a verdict on each of the three settings."""
    _judge_settle(plan, channels, results)
    noisiest = max(channels, key=lambda each: each.noise_v)
    for key, setting_v, factor in (
        ("jump", plan.failure.jump_v, JUMP_OVER_NOISE),
        ("critical_level", plan.failure.critical_level_v, LEVEL_OVER_NOISE),
    ):
        if setting_v:
            faults = [
                f"Channel {each.channel} is too noisy for a `{key}` of {1e3 * setting_v:g} mV: it scatters by "
                f"{millivolts(each.noise_v)} mV. Check its leads and shield, raise `nplc`, or make `{key}` at least "
                f"{millivolts(factor * each.noise_v)} mV."
                for each in channels
                if factor * each.noise_v > setting_v
            ]
            results.judge(
                faults,
                f"A `{key}` of {1e3 * setting_v:g} mV suits the noise, which is at most "
                f"{millivolts(noisiest.noise_v)} mV (channel {noisiest.channel}).",
            )


def millivolts(voltage_v: float) -> str:
    """Write a voltage in millivolts, to three digits and without an exponent."""
    return np.format_float_positional(1e3 * voltage_v, 3, unique=False, fractional=False, trim="-")


def _judge_settle(plan: Plan, channels: Sequence[Behaviour], results: Results) -> None:
    settle = f"a `settle` of {show_time(plan.scan.settle_s)}"
    slow = [each for each in channels if each.settles_s is None or each.left_v > band_v(plan)]
    for each in slow:
        needs = "It never came to rest" if each.settles_s is None else f"It needs {each.settles_s:.0f} s"
        results.add(
            "FAILED" if each.settles_s is None or each.left_v > plan.failure.jump_v else "warning",
            f"Channel {each.channel} is too slow for {settle}: it then still has {millivolts(each.left_v)} mV to go. "
            f"{needs}. Look for a bad contact or a filter in its leads, or lengthen `settle`.",
        )
    if not slow:
        results.add(
            "ok",
            f"Each measured channel is within {millivolts(band_v(plan))} mV of its last value after {settle}.",
        )
