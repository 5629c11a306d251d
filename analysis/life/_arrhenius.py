"""Life at the temperature of use, from lives at higher ones: ln(scale) = intercept + Ea / (k T)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._analysis import FRACTIONS
from analysis.life._bounds import Bounds, Estimate, Region
from analysis.life._estimate import FEW_FAILURES
from analysis.life._fit import Fit, Quantile, Reliability, Summary
from analysis.life._goodness import HypothesisTest, likelihood_ratio
from analysis.life._groups import own_fits, with_common_shape
from analysis.life._location_scale import LocationScale
from analysis.life._model import Quantity, maximise
from analysis.life._mttf import set_aside
from analysis.life._sample import Sample, check_fractions, check_times, merged, pooled

BOLTZMANN_EV_PER_K = 8.617333262e-5
ZERO_C_IN_K = 273.15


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
    _fit: "_Regression" = field(repr=False)

    def at(self, temperature_c: float) -> Fit:
        """The fitted distribution of lives at any temperature."""
        return self._fit.at(temperature_c)


@dataclass(frozen=True)
class ArrheniusAnalysis:
    """`joint` holds the Weibull and then the lognormal, or nothing if the data allow no fit."""

    use_c: float
    confidence: float
    temperatures: tuple[AtTemperature, ...]
    two_step: TwoStep | None
    joint: tuple[JointFit, ...]
    warnings: tuple[str, ...]


class _Regression:
    def __init__(self, samples: Mapping[float, Sample], distribution: str, confidence: float, bounds: Bounds):
        coldness = np.array([_coldness(celsius) for celsius in samples])
        self._origin, self._width = coldness.mean(), float(np.ptp(coldness))
        rows = np.repeat(coldness - self._origin, [len(sample.count) for sample in samples.values()])
        self._distribution, self._sample = distribution, pooled(samples.values())
        self._model = LocationScale(self._sample, distribution, rows[None] / self._width)
        self.region = Region(self._model, maximise(self._model), self._sample, confidence, bounds)

    def at(self, temperature_c: float) -> Fit:
        setting = np.array([(_coldness(temperature_c) - self._origin) / self._width])
        return Fit(self._distribution, self._sample, self._model.at(setting), self.region)

    def energy_ev(self) -> Quantity:
        return self._model.coefficient(0, BOLTZMANN_EV_PER_K / self._width)


def arrhenius(
    samples: Mapping[float, Sample],
    use_c: float,
    *,
    confidence: float = 0.9,
    fractions: Sequence[float] = FRACTIONS,
    at: Sequence[float] = (),
    bounds: Bounds = "auto",
) -> ArrheniusAnalysis:
    """From a sample for each temperature in °C, the lives at `use_c` and the reliability `at` given times."""
    check_fractions("a fraction", confidence, *fractions)
    check_times("a time", *at)
    for celsius in (use_c, *samples):
        _coldness(celsius)
    warnings = [note for sample in samples.values() for note in set_aside(sample)]
    samples = {float(celsius): merged(sample) for celsius, sample in sorted(samples.items()) if sample.units}
    if len(samples) < 2:
        raise DataError("an Arrhenius fit needs lives at two temperatures or more")

    own = own_fits(list(samples.values()), "weibull", confidence)
    temperatures = []
    for index, (celsius, sample) in enumerate(samples.items()):
        shape, scale = own[index].summary(()).parameters.values() if index in own else (None, None)
        temperatures.append(AtTemperature(celsius, sample.units, sample.failures, shape, scale, sample))

    joint = []
    if sum(row.failures > 0 for row in temperatures) < 2 or sum(row.failures for row in temperatures) < 3:
        warnings.append(
            "No Arrhenius fit: the activation energy and the shape need at least three failures, at two "
            "temperatures or more."
        )
    else:
        for distribution in ("weibull", "lognormal"):
            try:
                regression = _Regression(samples, distribution, confidence, bounds)
            except DataError as error:
                warnings.append(f"No joint {distribution.capitalize()} fit: {error}.")
            else:
                joint.append(_joint(regression, samples, use_c, fractions, at))
    if joint:
        warnings += _doubts(joint, temperatures, use_c)
    two_step = _two_step(temperatures, use_c, fractions, at)
    return ArrheniusAnalysis(use_c, confidence, tuple(temperatures), two_step, tuple(joint), tuple(warnings))


def _coldness(celsius: float) -> float:
    """1/T, in 1/K."""
    if not -ZERO_C_IN_K < celsius < np.inf:
        raise DataError(f"{celsius:g} °C is not a temperature")
    return 1 / (celsius + ZERO_C_IN_K)


def _joint(
    regression: _Regression,
    samples: Mapping[float, Sample],
    use_c: float,
    fractions: Sequence[float],
    at: Sequence[float],
) -> JointFit:
    in_use, energy_ev = regression.at(use_c), regression.energy_ev()

    def acceleration(celsius: float) -> Quantity:
        per_ev = (_coldness(use_c) - _coldness(celsius)) / BOLTZMANN_EV_PER_K
        return Quantity(lambda points: per_ev * energy_ev.at(points), np.exp)

    energy, *factors = regression.region.estimates([energy_ev, *map(acceleration, samples)])

    # Each test frees one assumption, among the temperatures that can be fitted alone.
    own = own_fits(list(samples.values()), in_use.distribution)
    common_shape = straight_line = None
    if len(own) > 1:
        apart, shared = sum(fit.log_likelihood for fit in own.values()), with_common_shape(list(own.values()))
        common_shape = likelihood_ratio("common shape", apart, shared, len(own) - 1)
        if len(own) > 2:
            fitted = {celsius: samples[celsius] for index, celsius in enumerate(samples) if index in own}
            on_line = _Regression(fitted, in_use.distribution, 0.9, "wald").at(use_c).log_likelihood
            straight_line = likelihood_ratio("Arrhenius line", shared, on_line, len(own) - 2)
    return JointFit(
        distribution=in_use.distribution,
        activation_energy_ev=energy,
        log_likelihood=in_use.log_likelihood,
        aic=in_use.aic,
        use=in_use.summary(fractions, at),
        acceleration=dict(zip(samples, factors, strict=True)),
        common_shape=common_shape,
        straight_line=straight_line,
        bounds=in_use.bounds,
        _fit=regression,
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


def _doubts(joint: Sequence[JointFit], temperatures: Sequence[AtTemperature], use_c: float) -> list[str]:
    notes = []
    first = joint[0]
    if (failures := sum(row.failures for row in temperatures)) <= FEW_FAILURES:  # one more goes on the slope
        notes.append(f"With only {failures} failed, go by the bounds rather than the estimates.")
    failing = [row.temperature_c for row in temperatures if row.failures]
    nearest = min(failing, key=lambda celsius: abs(celsius - use_c))
    reach = abs(_coldness(use_c) - _coldness(nearest)) / (_coldness(failing[0]) - _coldness(failing[-1]))
    factor = first.acceleration[nearest].value
    if not failing[0] <= use_c <= failing[-1] and (reach > 1 or factor > 10):
        notes.append(
            f"{use_c:g} °C is a long extrapolation from {nearest:g} °C, the nearest temperature with "
            f"failures: {reach:.2g} times the range tested, and a factor of {factor:,.3g} in life. The "
            "bounds assume that the same mechanism and the same line hold all the way."
        )
    if first.activation_energy_ev.value <= 0:
        notes.append("Life does not shorten with temperature here, so the test is not accelerated by it.")
    elif (first.activation_energy_ev.lower or 0) <= 0:
        notes.append("The bounds of the activation energy include 0: no effect of temperature is shown.")
    for test, words in (
        (first.common_shape, "The shape differs between temperatures"),
        (first.straight_line, "The lives do not lie on one Arrhenius line"),
    ):
        if test and test.p_value is not None and test.p_value < 0.05:
            notes.append(f"{words} (p = {test.p_value:.2g}): the mechanism may change with temperature.")
    if len(failing) == 2:
        notes.append("Failures at only two temperatures cannot show whether the Arrhenius line is straight.")
    if lone := [f"{row.temperature_c:g}" for row in temperatures if row.shape is None]:
        notes.append(
            f"There is no fit for {', '.join(lone)} °C alone. Those units count in the joint fits, but "
            "not in the two steps or the tests."
        )
    return notes
