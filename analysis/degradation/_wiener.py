"""The Wiener model of Hoang et al. 2022: random drift, measurement error, and a time scale t^r."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import erfcx, ndtr

from analysis import DataError
from analysis.degradation._estimate import Floats, check_confidence, extrapolation_warnings, from_draws
from analysis.degradation._forecast import Forecast, check_threshold, remaining_lives
from analysis.degradation._readings import first_stages, names
from analysis.degradation._wiener_draws import POWERS, Peak, draw, find_peak, mix_limits, spread_grid
from analysis.degradation._wiener_likelihood import Increments, Sums, log_likelihood, pool
from analysis.files import UnitPath
from analysis.life import Estimate

_DRAWS = 4000
_PROBABILITIES = (0.05, 0.1, 0.5, 0.9, 0.95)


@dataclass(frozen=True)
class WienerModel:
    """wear = μΛ + σB(Λ), read with an error. Λ = t^power, and each unit's μ is normal about `drift`."""

    drift: float
    drift_sd: float = 0.0
    sigma: float = 0.0
    error_sd: float = 0.0
    power: float = 1.0

    def mean(self, time: ArrayLike) -> Floats:
        mean: Floats = self.drift * np.asarray(time, float) ** self.power
        return mean

    def sd(self, time: ArrayLike) -> Floats:
        """Return the SD of the true wear between units, at each time."""
        clock = np.asarray(time, float) ** self.power
        sd: Floats = np.sqrt((self.drift_sd * clock) ** 2 + self.sigma**2 * clock)
        return sd

    def mttf(self, threshold: float) -> float:
        """The paper's MTTF: the time at which the mean path reaches the threshold."""
        return float((threshold / self.drift) ** (1 / self.power))

    def cdf(self, time: ArrayLike, threshold: float) -> Floats:
        """The share of units whose wear has reached the threshold by each time."""
        mean, sd = self.mean(time), np.maximum(self.sd(time), 1e-12 * threshold)
        above = (mean - threshold) / sd
        # Paths that have been above and are below again. The textbook form overflows for a small σ.
        spread = 2 * self.drift_sd**2 * threshold * mean / self.drift
        back = (spread / self.sigma**2 + mean + threshold) / sd if self.sigma else np.inf
        share: Floats = ndtr(above) + np.exp(-(above**2) / 2) * erfcx(back / np.sqrt(2)) / 2
        return share

    def quantile(self, probability: float, threshold: float) -> float | None:
        """Return when this share of units has reached the threshold, or None if beyond a million times the MTTF."""
        middle = self.mttf(threshold)

        def excess(decades: float) -> float:
            return float(self.cdf(middle * 10**decades, threshold)) - probability

        if not excess(-12) < 0 < excess(6):
            return None
        return float(middle * 10 ** brentq(excess, -12, 6))


@dataclass(frozen=True)
class Passage:
    """The time by which a share of units has reached the threshold."""

    probability: float
    time: float | None


@dataclass(frozen=True)
class WienerFit:
    """Maximum-likelihood estimates, in the paths' units. Wear is the rise, or the fall, from the start."""

    threshold: float
    confidence: float
    direction: Literal["rising", "falling"]
    start: float | None  # None where each unit's starting level was estimated
    readings: int
    power: Estimate  # without bounds if it was given
    drift: Estimate
    drift_sd: Estimate | None  # None for a single unit
    sigma: Estimate
    error_sd: Estimate
    log_likelihood: float
    mttf: Estimate
    first_passage: tuple[Passage, ...]
    forecast: Forecast
    warnings: tuple[str, ...]
    model: WienerModel = field(repr=False)
    wear: tuple[UnitPath, ...] = field(repr=False)  # the readings that were fitted


def fit_wiener(
    paths: Sequence[UnitPath],
    threshold: float,
    *,
    power: float | None = None,
    start: float | Literal["auto", "free"] = "auto",
    confidence: float = 0.9,
    ended: Collection[str] = (),
) -> WienerFit:
    """Fit one group's paths, which may rise or fall. Each ends at its first jump.

    `threshold` is the change from the start that counts as failure. `start` is the level that all paths have
    at time 0, or "free" to estimate each unit's own, or "auto" to choose between these from the readings.
    Units named in `ended` inform the fit but get no remaining life.
    """
    check_confidence(confidence)
    check_threshold(threshold)
    if power is not None and not POWERS[0] <= power <= POWERS[1]:
        raise DataError(f"the power must be from {POWERS[0]:g} to {POWERS[1]:g}, not {power:g}")
    kept, jumped, warnings = _first_stages(paths, threshold)
    sign = 1 if sum(_trend(path) for path in kept) >= 0 else -1
    level = _common_start(kept) if start == "auto" else None if start == "free" else float(start)
    if level is not None:
        kept = [
            replace(path, time=path.time[path.time > 0], value=path.value[path.time > 0]) for path in kept
        ]
    wear = [replace(p, value=sign * (p.value - (p.value[0] if level is None else level))) for p in kept]
    data = Increments(wear, from_zero=level is not None)
    _check_enough(data, power)

    peak = find_peak(data, power)
    model, likelihood = _maximise(data, peak)
    random = np.random.default_rng(0)
    draws = draw(data, peak, _DRAWS, random)
    if model.drift <= 0 or np.mean(draws.mean_drift <= 0) > 0.1:
        raise DataError("the paths show no common rise or fall beyond their scatter, so no life follows")
    forecast = remaining_lives(wear, data, draws, threshold, confidence, {*jumped, *ended}, random)
    if level is None:
        wear = [_rebased(path, unit.wear, model) for path, unit in zip(wear, forecast.units, strict=True)]

    per_clock = data.value_scale / data.time_scale**draws.power
    with np.errstate(over="ignore"):
        lives = (threshold / data.value_scale / np.maximum(draws.mean_drift, 1e-300)) ** (1 / draws.power)
    mttf = from_draws(lives * data.time_scale, confidence, model.mttf(threshold))
    warnings += extrapolation_warnings("The MTTF", mttf.value, data.time_scale)
    if idle := [one.name for one in forecast.units if not (one.passed or one.ended or one.remaining)]:
        warnings.append(
            f"They wear far less than their group, and get no remaining life: {names(idle)}. They are still "
            "in the fit, where they lower the mean drift and widen its spread."
        )
    if len(wear) == 1:
        warnings.append("One unit shows nothing of how units differ: the figures are for this unit alone.")
    return WienerFit(
        threshold=threshold,
        confidence=confidence,
        direction="rising" if sign > 0 else "falling",
        start=level,
        readings=len(data.time),
        power=from_draws(draws.power, confidence, model.power)
        if power is None
        else Estimate(power, None, None),
        drift=from_draws(draws.mean_drift * per_clock, confidence, model.drift),
        drift_sd=from_draws(draws.drift_sd * per_clock, confidence, model.drift_sd)
        if len(wear) > 1
        else None,
        sigma=from_draws(draws.sigma * np.sqrt(per_clock * data.value_scale), confidence, model.sigma),
        error_sd=from_draws(draws.error_sd * data.value_scale, confidence, model.error_sd),
        log_likelihood=likelihood,
        mttf=mttf,
        first_passage=tuple(Passage(p, model.quantile(p, threshold)) for p in _PROBABILITIES),
        forecast=forecast,
        warnings=tuple(warnings),
        model=model,
        wear=tuple(wear),
    )


def _first_stages(paths: Sequence[UnitPath], threshold: float) -> tuple[list[UnitPath], list[str], list[str]]:
    stages = first_stages(paths, threshold)
    kept = [path for path, _, _ in stages if len(path.time) > 1]
    if not kept:
        raise DataError("no unit has two usable readings, so there is no path to fit")
    short = [path.name for path, _, _ in stages if len(path.time) < 2]
    jumped = [path.name for path, has_jumped, _ in stages if has_jumped]
    outliers = sum(count for _, _, count in stages)
    warnings = []
    if short:
        warnings.append(f"Left out, with fewer than two usable readings: {names(short)}.")
    if jumped:
        warnings.append(f"Fitted only up to their first jump: {names(jumped)}.")
    if outliers:
        warnings.append(f"Readings left out because they lie far off their paths: {outliers:,}.")
    return kept, jumped, warnings


def _trend(path: UnitPath) -> float:
    half = len(path.value) // 2
    return float(path.value[half:].mean() - path.value[:half].mean())


def _common_start(paths: Sequence[UnitPath]) -> float | None:
    """The level at which every path is known to start, if there is one."""
    # Paths read from their very start lose nothing by a free start, and a start that was subtracted from
    # them was a noisy reading too.
    if all(path.time[1] < 0.005 * path.time[-1] for path in paths):
        return None
    at_zero = {float(path.value[0]) for path in paths if path.time[0] == 0}
    if at_zero:
        return at_zero.pop() if at_zero in ({0.0}, {1.0}, {100.0}) else None
    first = np.mean([path.value[0] for path in paths])
    pace = np.mean([(path.value[-1] - path.value[0]) / (path.time[-1] - path.time[0]) for path in paths])
    expected = pace * np.mean([path.time[0] for path in paths])
    scatter = np.mean([np.std(np.diff(path.value)) for path in paths])
    return 0.0 if abs(first - expected) <= 4 * abs(expected) + scatter else None


def _check_enough(data: Increments, power: float | None) -> None:
    per_unit = int(data.steps) - (0 if data.from_zero else 1)
    if data.count < len(data.first) + 5 or per_unit < (3 if power is None else 2):
        raise DataError(
            f"{len(data.time)} readings of {len(data.first)} units are too few to tell drift, diffusion and "
            "measurement error apart: it takes four readings of a unit, and about ten in all"
        )
    if data.value_scale == 0:
        raise DataError("every reading is the same, so there is no wear to fit")


def _best_spread(sums: Sums) -> tuple[float, float]:
    """The variance of the drift between units at which the likelihood is highest, and that likelihood."""

    def at(spread: float) -> float:
        return float(log_likelihood(pool(sums, np.array([spread])), sums.count)[0])

    grid = np.r_[0.0, spread_grid(sums)]
    best = int(np.argmax(log_likelihood(pool(sums, grid), sums.count)))
    if best == 0:
        return 0.0, at(0.0)
    bounds = (grid[best - 1] / grid[best], 1.5)
    found = minimize_scalar(lambda x: -at(x * grid[best]), bounds=bounds, options={"xatol": 1e-7})
    return float(found.x * grid[best]), -float(found.fun)


def _maximise(data: Increments, peak: Peak) -> tuple[WienerModel, float]:
    # The search runs in steps of about one standard error from the posterior's peak.
    mix_step = (peak.most_mix - peak.least_mix) / 8
    least, most = mix_limits(data)

    def unpack(x: Floats) -> tuple[float, float]:
        log_power = np.clip(peak.log_power + x[-1] * peak.log_power_sd, *np.log(POWERS))
        return float(np.exp(log_power)), float(np.clip(peak.mix + x[0] * mix_step, least, most))

    size = 2 if peak.log_power_sd else 1
    found = minimize(
        lambda x: -_best_spread(data.sums(*unpack(x)))[1],
        np.zeros(size),
        method="Nelder-Mead",
        options={
            "initial_simplex": np.vstack([np.zeros(size), 0.5 * np.eye(size)]),
            "xatol": max(1e-4, 1e-7 * data.count),
            "fatol": 1e-7 * data.count,
        },
    )
    power, mix = unpack(found.x)
    sums = data.sums(power, mix)
    if sums.residual < 1e-16 * data.count:
        raise DataError("the readings lie exactly on smooth curves, so there is no scatter to estimate")
    if not found.success:
        raise DataError("the Wiener model's fit did not converge: the paths do not seem to follow it")
    spread, likelihood = _best_spread(sums)
    pooled = pool(sums, np.array([spread]))
    scale = float(pooled.squares[0]) / data.count * data.value_scale**2
    clock = data.time_scale**power
    model = WienerModel(
        drift=float(pooled.mean_drift[0]) * data.value_scale / clock,
        drift_sd=(scale * spread) ** 0.5 / clock,
        sigma=(scale * sums.diffusion / clock) ** 0.5 if mix > least else 0.0,
        error_sd=(scale * sums.error) ** 0.5 if mix < most else 0.0,
        power=power,
    )
    return model, likelihood - data.count * float(np.log(data.value_scale))


def _rebased(path: UnitPath, last_wear: float, model: WienerModel) -> UnitPath:
    """Measure wear from the estimated start, not from one noisy first reading."""
    # More readings average out more of their error, but take in more diffusion.
    clock = path.time**model.power
    variance = model.error_sd**2 / np.arange(1, len(clock) + 1) + model.sigma**2 * (clock - clock[0]) / 3
    early = int(np.argmin(variance)) + 1
    expected = last_wear * (path.time[:early] / path.time[-1]) ** model.power
    return replace(path, value=path.value - np.mean(path.value[:early] - expected))
