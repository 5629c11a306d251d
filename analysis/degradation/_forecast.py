"""Each unit's remaining time to a level of wear, and the time until the last has passed it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis import DataError
from analysis.degradation._estimate import DRAWS, LONG_EXTRAPOLATION, Floats, check_confidence, from_draws
from analysis.degradation._readings import block_means, first_stages
from analysis.degradation._wiener_draws import Draws, draw, find_peak
from analysis.degradation._wiener_likelihood import Increments
from analysis.files import UnitPath
from analysis.life import Estimate

LEAST_READINGS = 8  # on the longest path
_WIDEST = 10.0  # the upper bound of the last passage over its lower bound: any wider tells nobody anything


@dataclass(frozen=True)
class UnitForecast:
    """One unit's remaining time to the threshold, counted from `time`, its last reading.

    `remaining` is None for a unit that has passed the level, has ended, or wears too little for a forecast.
    """

    name: str
    time: float
    wear: float
    passed: bool
    ended: bool  # it has jumped, failed or left the test
    remaining: Estimate | None
    draws: Floats = field(repr=False, compare=False)  # of the remaining time; the units' draws run in step


@dataclass(frozen=True)
class Forecast:
    """A group's forecast. `last` is the further time until every unit has passed, or 0 if all have or ended."""

    threshold: float
    confidence: float
    units: tuple[UnitForecast, ...]
    last: Estimate | None


def forecast(
    paths: Sequence[UnitPath],
    threshold: float,
    confidence: float = 0.9,
    *,
    ended: Collection[str] = (),
    worn: Mapping[str, float] | None = None,
    seed: int = 0,
) -> Forecast | None:
    """Forecast from one group's rising wear paths, or return None while they hold too little evidence.

    The intervals allow for the uncertainty of the parameters, and of each path's starting level. Units named
    in `ended` (failed, withdrawn), and those whose paths jump, inform the fit but get no forecast. A unit with
    fewer than two readings is left out. `worn` is the wear that units had at time 0, from an earlier stress.
    """
    check_confidence(confidence)
    check_threshold(threshold)
    stages = first_stages(paths, threshold)
    paths = [stage.path for stage in stages if len(stage.path.time) > 1]
    ended = {*ended, *(stage.path.name for stage in stages if stage.jumped)}
    if max((len(path.time) for path in paths), default=0) < LEAST_READINGS:
        return None
    data = Increments(paths, from_zero=False)
    if data.value_scale == 0:
        return None
    try:
        peak = find_peak(data, None)
    except DataError:
        return None
    random = np.random.default_rng(seed)
    draws = draw(data, peak, DRAWS, random)
    if np.mean(draws.mean_drift <= 0) > 0.005:
        return None
    earlier = np.array([(worn or {}).get(path.name, 0.0) for path in paths])
    draws = replace(draws, wear=draws.wear + earlier / data.value_scale)
    result = remaining_lives(paths, data, draws, threshold, confidence, ended, random)
    age, last = data.time_scale, result.last
    if last is None or last.upper is None or age + last.upper > _WIDEST * (age + (last.lower or 0)):
        # One unit that does not wear leaves the end unknown, but need not silence the others.
        bounded = [unit.passed or unit.ended or _is_narrow(unit) for unit in result.units]
        return Forecast(threshold, confidence, result.units, None) if np.mean(bounded) > 0.75 else None
    return result


def _is_narrow(unit: UnitForecast) -> bool:
    if unit.remaining is None or unit.remaining.upper is None:
        return False
    return unit.time + unit.remaining.upper < 3 * (unit.time + (unit.remaining.lower or 0))


def check_threshold(threshold: float) -> None:
    if not 0 < threshold < np.inf:
        raise DataError(f"the threshold is the size of a change from the start, above 0, not {threshold:g}")


def remaining_lives(
    paths: Sequence[UnitPath],
    data: Increments,
    draws: Draws,
    threshold: float,
    confidence: float,
    ended: Collection[str],
    random: np.random.Generator,
) -> Forecast:
    now = data.time[data.last]
    power = draws.power[:, None]
    gap = np.maximum(threshold / data.value_scale - draws.wear, 0.0)
    with np.errstate(over="ignore"):
        reached = (now**power + _passage(gap, draws.drift, draws.sigma[:, None], random)) ** (1 / power)
        times = np.maximum(reached - now, 0.0) * data.time_scale
    # A unit that lags so far behind its group is no draw from it: its channel or its wear is another kind.
    lives = now * data.time_scale + np.median(times, axis=0)
    usual = max(np.quantile(lives, 0.5, method="lower"), data.time_scale)
    times[:, lives > LONG_EXTRAPOLATION * usual] = np.inf
    wear = np.median(draws.wear, axis=0) * data.value_scale
    units, waiting = [], []
    for index, path in enumerate(paths):
        passed = bool(wear[index] + _fall_from_peak(path.value) >= threshold)
        remaining = None
        if not passed and path.name not in ended:
            waiting.append(index)
            remaining = _if_finite(from_draws(times[:, index], confidence))
        state = (float(path.time[-1]), float(wear[index]), passed, path.name in ended)
        units.append(UnitForecast(path.name, *state, remaining, times[:, index]))
    last = from_draws(times[:, waiting].max(axis=1, initial=0.0), confidence)
    return Forecast(threshold, confidence, tuple(units), _if_finite(last))


def _if_finite(estimate: Estimate) -> Estimate | None:
    return estimate if np.isfinite(estimate.value) else None


def _fall_from_peak(values: Floats) -> float:
    """Return how far a path has come back from its highest lasting level.

    A path that has lastingly passed the threshold has passed it, even if it has wandered back since.
    """
    means = block_means(values, 100)
    if len(means) < 3:
        return 0.0
    lasting = np.minimum(np.minimum(means[2:], means[1:-1]), means[:-2])
    return max(float(lasting.max() - means[-3:].max()), 0.0)


def _passage(gap: Floats, drift: Floats, sigma: Floats, random: np.random.Generator) -> Floats:
    """Draw how much Λ a Wiener process takes to rise by `gap`: inverse Gaussian, or for ever.

    This is Michael, Schucany and Haas's method, arranged so as to hold as σ or the drift goes to 0.
    """
    gap, pace = np.maximum(gap, 1e-12), np.maximum(np.abs(drift), 1e-12)
    half = (sigma * random.standard_normal(gap.shape)) ** 2 / (2 * gap * pace)
    ratio = 1 + half + np.sqrt(half * (2 + half))
    time = gap / pace * np.where(random.random(gap.shape) * (1 + ratio) < ratio, 1 / ratio, ratio)
    # Against its drift, a path gets there with probability exp(−2 × gap × pace / σ²).
    never = (drift < 0) & (sigma**2 * random.standard_exponential(gap.shape) < 2 * gap * pace)
    return np.where(never, np.inf, time)
