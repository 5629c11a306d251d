"""All that one sample of lives has to say: the ranked fits, and the estimates that assume no form."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from analysis._errors import DataError
from analysis.life._bounds import Bounds, Estimate
from analysis.life._empirical import SurvivalCurve, survival_curve
from analysis.life._estimate import cautions, is_loose, reliability_shown
from analysis.life._fit import DISTRIBUTIONS, Fit, Quantile, Reliability, fit, obstacle
from analysis.life._goodness import HypothesisTest, anderson_darling
from analysis.life._kde import KernelDensity, kernel_density
from analysis.life._mttf import MeanLife, mean_life, set_aside
from analysis.life._sample import Sample, check_fractions, check_times, merged

FRACTIONS = (0.05, 0.1, 0.5, 0.95)
_AS_GOOD = 2.0  # a smaller difference in AIC is no evidence


@dataclass(frozen=True)
class RankedFit:
    """One distribution's fit to a sample, with the figures by which it is ranked and quoted."""

    distribution: str
    parameters: dict[str, Estimate]
    standard_errors: dict[str, float]
    log_likelihood: float
    aic: float
    bic: float
    anderson_darling: HypothesisTest | None
    mttf: Estimate
    quantiles: tuple[Quantile, ...]
    reliability: tuple[Reliability, ...]
    bounds: str
    fit: Fit = field(repr=False)


@dataclass(frozen=True)
class LifeAnalysis:
    """The distributions fitted to one sample of lives, and the estimates that assume none.

    `fits` are in order of AIC. Where there are none, `shown` and `constant_rate` stand in.

    `shown` is also given where units survive and the fit leaves the MTTF very uncertain, as two failures often do.
    It is then the better result to quote.

    `preferred` names the fit to quote: the Weibull, unless another is better by more than 2 in AIC.
    """

    units: int
    failures: int
    confidence: float
    preferred: str | None
    fits: tuple[RankedFit, ...]
    empirical_quantiles: tuple[Quantile, ...]
    kde: KernelDensity | None
    curve: SurvivalCurve
    shown: Reliability | None
    constant_rate: MeanLife | None
    warnings: tuple[str, ...]
    sample: Sample = field(repr=False)

    def named(self, distribution: str | None) -> RankedFit | None:
        return next((ranked for ranked in self.fits if ranked.distribution == distribution), None)


def analyze_life(
    sample: Sample,
    *,
    confidence: float = 0.9,
    fractions: Sequence[float] = FRACTIONS,
    at: Sequence[float] = (),
    distributions: Sequence[str] = DISTRIBUTIONS,
    bounds: Bounds = "auto",
    simulations: int = 999,
    seed: int = 0,
) -> LifeAnalysis:
    """Fit and rank the distributions. `simulations=0` leaves out the p-values, the slowest part."""
    check_fractions("a quantile's fraction", *fractions)
    check_times("a time", *at)
    if unknown := [name for name in distributions if name not in DISTRIBUTIONS]:
        raise DataError(f"the distribution must be one of {', '.join(DISTRIBUTIONS)}, not {unknown[0]!r}")
    sample = merged(sample)
    curve = survival_curve(sample, confidence=confidence, seed=seed)
    fits, warnings = [], []
    if reason := obstacle(sample, spread=set(distributions) != {"exponential"}):
        warnings.append(f"No distribution is fitted: {reason}.")
    for name in () if reason else dict.fromkeys(distributions):
        try:
            fitted = fit(sample, name, confidence=confidence, bounds=bounds)
        except DataError as error:
            warnings.append(f"No {name} fit: {error}.")
            continue
        fits.append(
            RankedFit(
                distribution=name,
                standard_errors=fitted.standard_errors,
                log_likelihood=fitted.log_likelihood,
                aic=fitted.aic,
                bic=fitted.bic,
                anderson_darling=anderson_darling(fitted, simulations=simulations, seed=seed),
                bounds=fitted.bounds,
                fit=fitted,
                **vars(fitted.summary(fractions, at)),
            )
        )
    fits.sort(key=lambda ranked: ranked.aic)
    near_best = [ranked for ranked in fits if ranked.aic <= fits[0].aic + _AS_GOOD + 1e-6]
    preferred = min(near_best, key=lambda ranked: ranked.distribution != "weibull", default=None)
    warnings += _doubts(sample, preferred, fits, curve) if preferred else set_aside(sample)
    kde = kernel_density(curve, sample.failures, fractions)
    stand_in = not fits and sample.lower.max(initial=0) > 0
    loose = preferred is not None and is_loose(preferred.mttf, sample)
    return LifeAnalysis(
        units=sample.units,
        failures=sample.failures,
        confidence=confidence,
        preferred=preferred.distribution if preferred else None,
        fits=tuple(fits),
        empirical_quantiles=curve.quantiles(fractions),
        kde=kde,
        curve=curve,
        shown=reliability_shown(sample, confidence) if stand_in or loose else None,
        constant_rate=mean_life(sample, confidence=confidence) if stand_in else None,
        warnings=(*warnings, *kde_doubts(sample, kde)),
        sample=sample,
    )


def kde_doubts(sample: Sample, kde: KernelDensity | None) -> list[str]:
    if kde is None or sample.complete:
        return []
    return [
        "KDE is meant for uncensored data. Here its kernels sit on the steps of the survival curve, with a "
        "bandwidth from the failures alone; it is biased near the last failure and says nothing beyond it."
    ]


def _doubts(sample: Sample, best: RankedFit, fits: Sequence[RankedFit], curve: SurvivalCurve) -> list[str]:
    lives = {f"B{100 * q.fraction:g}": q.value for q in best.quantiles}
    lives |= {f"The time {r.time:,.6g}": r.time for r in best.reliability}
    notes = cautions(sample, {"The MTTF": best.mttf.value, **lives})
    tests = [ranked.anderson_darling for ranked in fits if ranked.anderson_darling]
    if sample.has_intervals:
        notes.append(
            "Anderson-Darling needs failure times, and these are censored to intervals: judge the fits by "
            "AIC and the probability plot."
        )
    elif tests and not sample.complete:
        notes.append(
            "With censoring, Anderson-Darling judges a fit only up to the last time observed. Its published "
            "tables do not apply; the p-values here are simulated under like censoring."
        )
    if tests and all(test.p_value is not None and test.p_value < 0.05 for test in tests):
        tied = len(curve.time) < sample.failures / 2
        notes.append(
            "Anderson-Darling rejects every distribution tried. "
            + (
                "Many times are tied, which alone can do that: give rounded times as intervals."
                if tied
                else "Look on the probability plot for an outlier or a second kind of failure."
            )
        )
    if any(q.value <= 0 for ranked in fits for q in ranked.quantiles):
        notes.append("The normal gives negative lives here, so it does not suit these data.")
    return notes
