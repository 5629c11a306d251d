"""Life at the temperature of use, from lives at higher ones: ln(scale) = intercept + Ea / (k T)."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._accelerated import AcceleratedAnalysis, AcceleratedFit, accelerated
from analysis.life._analysis import FRACTIONS
from analysis.life._bounds import Bounds, Estimate
from analysis.life._fit import Fit, Quantile, Reliability, Summary
from analysis.life._goodness import HypothesisTest
from analysis.life._sample import Sample
from analysis.life._stress import BOLTZMANN_EV_PER_K, ZERO_C_IN_K, Stress, StressedSample


@dataclass(frozen=True)
class AtTemperature:
    """One temperature's own Weibull, if it has one."""

    temperature_c: float
    units: int
    failures: int
    shape: Estimate | None
    scale: Estimate | None
    sample: Sample = field(repr=False)


@dataclass(frozen=True)
class TwoStep:
    """Least squares through the temperatures' own scales, and their shapes averaged by number of failures.

    `scale` and what follows it hold at the temperature of use.
    """

    intercept: float
    slope_k: float
    activation_energy_ev: float
    shape: float
    scale: float
    mttf: float
    quantiles: tuple[Quantile, ...]
    reliability: tuple[Reliability, ...]


@dataclass(frozen=True)
class JointFit:
    """One maximum-likelihood fit to all temperatures. `acceleration` is each one's factor over use."""

    distribution: str
    activation_energy_ev: Estimate
    log_likelihood: float
    aic: float
    use: Summary
    acceleration: dict[float, Estimate]
    common_shape: HypothesisTest | None
    straight_line: HypothesisTest | None
    bounds: str
    _fit: AcceleratedFit = field(repr=False)

    def at(self, temperature_c: float) -> Fit:
        """The fitted distribution of lives at any temperature."""
        return self._fit.at(Stress(temperature_c))


@dataclass(frozen=True)
class ArrheniusAnalysis:
    """Lives at several temperatures, and what they imply for life at `use_c`.

    `joint` holds the Weibull and then the lognormal, or nothing if the data allow no fit.
    """

    use_c: float
    confidence: float
    temperatures: tuple[AtTemperature, ...]
    two_step: TwoStep | None
    joint: tuple[JointFit, ...]
    warnings: tuple[str, ...]
    stepped: tuple[str, ...] = ()  # the names of the groups that count by cumulative exposure
    general: AcceleratedAnalysis | None = field(default=None, repr=False)  # as `accelerated` gives it


def arrhenius(
    samples: Mapping[float, Sample],
    use_c: float,
    *,
    confidence: float = 0.9,
    fractions: Sequence[float] = FRACTIONS,
    at: Sequence[float] = (),
    bounds: Bounds = "auto",
    stepped: Sequence[StressedSample] = (),
) -> ArrheniusAnalysis:
    """From a sample for each temperature in °C, give the lives at `use_c` and the reliability `at` given times.

    `stepped` adds lives whose temperature changed. They count in the joint fits, by cumulative exposure.
    """
    for celsius in (use_c, *samples):
        _coldness(celsius)
    steady = {f"{c:.15g} °C": (float(c), sample) for c, sample in sorted(samples.items())}
    parts = [StressedSample(name, sample, Stress(celsius)) for name, (celsius, sample) in steady.items()]
    parts += (_temperature_alone(lives, steady) for lives in stepped)
    if len({stress for part in parts for stress in part.borne()}) < 2:
        raise DataError("an Arrhenius fit needs lives at two temperatures or more")
    found = accelerated(
        parts, Stress(use_c), confidence=confidence, fractions=fractions, at=at, bounds=bounds
    )
    temperatures = tuple(
        AtTemperature(steady[row.name][0], row.units, row.failures, row.shape, row.scale, row.parts[0].sample)
        for row in found.groups
        if row.name in steady
    )
    warnings = list(found.warnings)
    if found.joint and (lone := [f"{row.temperature_c:g}" for row in temperatures if row.shape is None]):
        warnings.append(
            f"There is no fit for {', '.join(lone)} °C alone. Those units count in the joint fits, but "
            "not in the two steps or the tests."
        )
    two_step = _two_step(temperatures, use_c, fractions, at)
    names = tuple(row.name for row in found.groups if row.name not in steady)
    joint = tuple(map(_joint, found.joint))
    return ArrheniusAnalysis(use_c, confidence, temperatures, two_step, joint, tuple(warnings), names, found)


def _temperature_alone(lives: StressedSample, taken: Container[str]) -> StressedSample:
    if any(stress.temperature_c is None for stress in lives.stresses):
        raise DataError(f"{lives.name}: the temperature of a step is not known")
    before = tuple((duration, Stress(stress.temperature_c)) for duration, stress in lives.before)
    return StressedSample(
        lives.name + ", stepped" * (lives.name in taken),
        lives.sample,
        Stress(lives.stress.temperature_c),
        before,
    )


def _coldness(celsius: float) -> float:
    """1/T, in 1/K."""
    if not -ZERO_C_IN_K < celsius < np.inf:
        raise DataError(f"{celsius:g} °C is not a temperature")
    return 1 / (celsius + ZERO_C_IN_K)


def _joint(fit: AcceleratedFit) -> JointFit:
    return JointFit(
        distribution=fit.distribution,
        activation_energy_ev=fit.coefficients["temperature"],
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        use=fit.use,
        acceleration={row.stress.temperature_c or 0.0: row.factor for row in fit.acceleration},
        common_shape=fit.common_shape,
        straight_line=fit.straight_line,
        bounds=fit.bounds,
        _fit=fit,
    )


def _two_step(
    temperatures: Sequence[AtTemperature], use_c: float, fractions: Sequence[float], at: Sequence[float]
) -> TwoStep | None:
    rows = [
        (_coldness(row.temperature_c), np.log(row.scale.value), row.shape.value, row.failures)
        for row in temperatures
        if row.shape and row.scale
    ]
    if len(rows) < 2:
        return None
    coldness, log_scales, shapes, failures = np.array(rows).T
    centred = coldness - coldness.mean()
    slope = float(centred @ log_scales / (centred @ centred))
    intercept = float(log_scales.mean() - slope * coldness.mean())
    shape = float(np.average(shapes, weights=failures))
    log_scale = intercept + slope * _coldness(use_c)
    with np.errstate(over="ignore"):
        lives = np.exp(log_scale + np.log(-np.log1p(-np.array(fractions))) / shape)
        survival = np.exp(-np.exp(shape * (np.log(at) - log_scale)))
        return TwoStep(
            intercept=intercept,
            slope_k=slope,
            activation_energy_ev=slope * BOLTZMANN_EV_PER_K,
            shape=shape,
            scale=float(np.exp(log_scale)),
            mttf=float(np.exp(log_scale + special.gammaln(1 + 1 / shape))),
            quantiles=tuple(map(Quantile, fractions, lives.tolist())),
            reliability=tuple(map(Reliability, at, survival.tolist())),
        )
