"""The self-heating model of Truong et al. 2022, fitted beside the conventional one.

Both are fitted in terms that the readings pin down and that carry no unit: the logarithm of the rate at a
middle temperature, β over that temperature and, for self-heating, 1/κ there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import exprel

from analysis import DataError
from analysis.degradation._estimate import (
    BOLTZMANN_EV_PER_K,
    Floats,
    check_confidence,
    extrapolation_warnings,
    from_draws,
)
from analysis.degradation._heating_fit import Solution, Steps, solve
from analysis.degradation._heating_models import ConventionalModel, SelfHeatingModel
from analysis.degradation._readings import by_temperature, lit, maintenance, names
from analysis.files import UnitPath
from analysis.life import Estimate

_Either = SelfHeatingModel | ConventionalModel

_LEAST_STEPS = 8
_WIDEST_EXPONENT = 300.0  # keeps a wild draw finite


@dataclass(frozen=True)
class Parameters:
    """One model's estimates. The conventional model has no `b_k`."""

    alpha: Estimate
    beta_k: Estimate
    activation_energy_ev: Estimate
    b_k: Estimate | None
    sigma: Estimate
    log_likelihood: float
    aic: float


@dataclass(frozen=True)
class Moment:
    """The shares of units that have failed by `time`, by each model, and the junction's temperature then."""

    time: float
    failed: float
    conventional_failed: float
    junction_c: float | None  # None where the readings contradict self-heating


@dataclass(frozen=True)
class AtTemperature:
    """What both models say of one chamber temperature.

    `units` is 0 at an untested temperature. A median is None if the mean loss never gets there.
    """

    temperature_c: float
    units: int
    kappa: float
    growth: float  # λ
    median: Estimate | None
    conventional_rate: float
    conventional_median: Estimate | None
    moments: tuple[Moment, ...]


@dataclass(frozen=True)
class SelfHeatingFit:
    """The self-heating model and the conventional one, fitted to the same readings."""

    rise_k: float
    threshold: float
    confidence: float
    self_heating: Parameters
    conventional: Parameters
    plausible: bool  # b has bounds, and they reach above 0
    temperatures: tuple[AtTemperature, ...]
    warnings: tuple[str, ...]
    model: SelfHeatingModel = field(repr=False)
    conventional_model: ConventionalModel = field(repr=False)
    shares: dict[float, list[UnitPath]] = field(repr=False)  # the readings that were fitted, by temperature


def fit_self_heating(
    paths: Sequence[UnitPath],
    rise_k: float,
    threshold: float = 0.3,
    *,
    use_c: float | None = None,
    at: Sequence[float] = (),
    confidence: float = 0.9,
) -> SelfHeatingFit:
    """Fit light output at two or more chamber temperatures.

    `rise_k` is how far a new LED's junction lies above the chamber, and `threshold` the share of light whose
    loss is a failure. `at` names the times at which to give F(t); without any, they spread over the test.
    """
    check_confidence(confidence)
    if not 0 < threshold < 1:
        raise DataError(
            f"the threshold is the share of light lost at failure, such as 0.3, not {threshold:g}"
        )
    if not 0 <= rise_k <= 300:
        raise DataError(f"the junction's rise above the chamber must be from 0 to 300 K, not {rise_k:g}")
    if not all(0 < time < np.inf for time in at):
        raise DataError("the times at which to give F(t) must be above 0")
    shares, warnings = _shares(paths)
    steps = Steps([path for members in shares.values() for path in members])
    if len(steps.span) < _LEAST_STEPS:
        raise DataError(f"{len(steps.span)} readings after the start are too few: it takes {_LEAST_STEPS}")
    heated, heated_draws, solution = _fit_heated(steps, rise_k)
    usual, usual_draws, usual_solution = _fit_conventional(steps)
    found = _parameters(heated, heated_draws, solution, confidence)
    conventional = _parameters(usual, usual_draws, usual_solution, confidence)
    plausible = found.b_k is not None and (found.b_k.upper or 0) > 0

    def life(model: _Either, draws: Sequence[_Either], c: float) -> Estimate | None:
        value = model.median(c, threshold)
        medians = np.array([one.median(c, threshold) for one in draws])
        return from_draws(medians, confidence, value) if np.isfinite(value) else None

    rows = []
    for c in [*shares, *([] if use_c is None or use_c in shares else [use_c])]:
        median = life(heated, heated_draws, c)
        until = steps.time_scale if c in shares or median is None else 1.5 * median.value
        moments = tuple(
            Moment(
                time,
                float(heated.cdf(time, c, threshold)),
                float(usual.cdf(time, c, threshold)),
                float(heated.junction_c(time, c)) if plausible else None,
            )
            for time in list(at) or [until * sixth / 6 for sixth in range(1, 7)]
        )
        own = (heated.kappa(c), heated.growth(c), median)
        rows.append(
            AtTemperature(
                c, len(shares.get(c, ())), *own, usual.rate(c), life(usual, usual_draws, c), moments
            )
        )
        if median:
            warnings += extrapolation_warnings(f"The median at {c:g} °C", median.value, steps.time_scale)
    warnings += _doubts(found, solution, len(steps.span))
    results = (found, conventional, plausible, tuple(rows), tuple(warnings))
    return SelfHeatingFit(rise_k, threshold, confidence, *results, heated, usual, shares)


def _shares(paths: Sequence[UnitPath]) -> tuple[dict[float, list[UnitPath]], list[str]]:
    if unknown := [path.name for path in paths if path.temperature_c is None]:
        raise DataError(
            f"the model needs each unit's one chamber temperature, and has none for {names(unknown)}"
        )
    every = [lit(path) for path in maintenance(paths)]
    shares = by_temperature([path for path, _ in every if len(path.time) > 1])
    if len(shares) < 2:
        raise DataError("the model needs units at two or more temperatures, to tell β from α")
    notes = {
        "Left out, with too few readings": [path.name for path, _ in every if len(path.time) < 2],
        "Fitted only until they went dark": [path.name for path, dark in every if dark is not None],
        "Several groups are taken as one at": [
            f"{c:g} °C" for c, members in shares.items() if len({path.group for path in members}) > 1
        ],
    }
    return shares, [f"{note}: {names(which)}." for note, which in notes.items() if which]


def _start(steps: Steps) -> float:
    rate = steps.lost.sum() / steps.span.sum()
    if rate <= 0:
        raise DataError("the light does not fall, so there is no decay to fit")
    return float(np.log(rate))


def _alpha(point: Floats, steps: Steps) -> float:
    return math.exp(min(point[0] + point[1], _WIDEST_EXPONENT)) / steps.time_scale


def _fit_heated(steps: Steps, rise_k: float) -> tuple[SelfHeatingModel, list[SelfHeatingModel], Solution]:
    middle_k = float(np.mean(steps.chamber_k)) + rise_k
    coldness = middle_k / (steps.chamber_k + rise_k)

    def departures(point: Floats) -> tuple[Floats, Floats]:
        """The paper's equation 21."""
        rate, gain = np.exp(point[0] + point[1] * (1 - coldness)), point[2] * coldness**2
        exponent = rate * gain * steps.span
        mean = rate * (1 + gain * steps.loss) * steps.span * exprel(exponent)
        return steps.lost - mean, steps.span * exprel(2 * exponent)

    def model(point: Floats, sigma: float) -> SelfHeatingModel:
        beta_k, b_k = _beta_k(point, middle_k), float(point[2] * middle_k / point[1])
        return SelfHeatingModel(_alpha(point, steps), beta_k, rise_k, b_k, sigma / steps.time_scale**0.5)

    found = solve(steps, departures, [_start(steps), 0.0, 0.0], "self-heating")
    return model(found.point, found.sigma), list(map(model, found.draws, found.sigma_draws)), found


def _fit_conventional(steps: Steps) -> tuple[ConventionalModel, list[ConventionalModel], Solution]:
    middle_k = float(np.mean(steps.chamber_k))

    def departures(point: Floats) -> tuple[Floats, Floats]:
        rate = np.exp(point[0] + point[1] * (1 - middle_k / steps.chamber_k))
        return steps.lost + np.exp(-rate * steps.time) * np.expm1(-rate * steps.span), steps.span

    def model(point: Floats, sigma: float) -> ConventionalModel:
        return ConventionalModel(
            _alpha(point, steps), _beta_k(point, middle_k), sigma / steps.time_scale**0.5
        )

    found = solve(steps, departures, [_start(steps), 0.0], "conventional")
    return model(found.point, found.sigma), list(map(model, found.draws, found.sigma_draws)), found


def _beta_k(point: Floats, middle_k: float) -> float:
    return min(max(float(point[1]), -_WIDEST_EXPONENT), _WIDEST_EXPONENT) * middle_k


def _parameters(
    model: _Either, draws: Sequence[_Either], solution: Solution, confidence: float
) -> Parameters:
    def estimate(name: str, factor: float = 1.0) -> Estimate:
        values = factor * np.array([getattr(one, name) for one in draws])
        return from_draws(values, confidence, factor * getattr(model, name))

    beta_k, b_k = estimate("beta_k"), None
    if isinstance(model, SelfHeatingModel):
        # The readings show bβ, so b has no bounds while β may be 0.
        unsure = (beta_k.lower or 0) <= 0 <= (beta_k.upper or 0)
        b_k = Estimate(model.b_k, None, None) if unsure else estimate("b_k")
    aic = 2 * (len(solution.point) + 1) - 2 * solution.log_likelihood
    energy = estimate("beta_k", BOLTZMANN_EV_PER_K)
    return Parameters(estimate("alpha"), beta_k, energy, b_k, estimate("sigma"), solution.log_likelihood, aic)


def _doubts(found: Parameters, solution: Solution, count: int) -> list[str]:
    doubts = []
    if (found.beta_k.lower or 0) <= 0:
        doubts.append(
            "The readings do not show that heat hastens the loss (β may be 0 or less), so b means little."
        )
    elif found.b_k and (found.b_k.upper or 0) < 0:
        doubts.append("b is below 0: the loss slows as it grows, which self-heating cannot explain.")
    elif found.b_k and (found.b_k.lower or 0) <= 0:
        doubts.append("b may be 0: the readings do not show that the loss heats the junction.")
    if solution.units_differ:
        doubts.append(
            "The units differ by more than the model allows. The bounds are widened for that, but F(t) is "
            "too steep and b may be too high."
        )
    if solution.correlation < -max(0.1, 3 / np.sqrt(count)):
        doubts.append(
            f"The readings carry measurement error (steps correlate by {solution.correlation:.2f}), "
            "which neither model allows for: σ comes out too high and b too low."
        )
    return doubts
