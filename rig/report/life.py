"""The findings of `rigd analyze life`: the ranked fits, their quantiles, and groups side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.life import Estimate, HypothesisTest, LifeAnalysis, Quantile, RankedFit, Reliability
from rig.forecast.formatting import useful_bounds
from rig.report.findings import (
    Cell,
    Findings,
    Table,
    amount,
    chance,
    counted,
    exact,
    number,
    percent,
    rounded,
    shown_share,
    span,
    with_unit,
)

Bounded = Estimate | Quantile | Reliability

BOUNDS_IN_WORDS = {
    "adjusted": "by likelihood ratio, widened for a small sample",
    "likelihood": "by likelihood ratio",
    "wald": "by Wald's normal approximation",
}
_SYMBOLS = {"mu": "μ", "sigma": "σ"}
_MOST_STEPS = 40


def b_life(fraction: float) -> str:
    return f"B{100 * fraction:.6g}"


def bounded(figure: Bounded, unit: str | None = None, digits: int = 5) -> str:
    """Write a figure with its bounds, as in 261,125 h (247,386 to 273,042)."""
    return f"{amount(figure.value, unit, digits)} ({limits(figure, min(digits, 4))})"


def limits(figure: Bounded, digits: int = 4) -> str:
    """Write a figure's bounds, as far as they limit it."""
    return span(*useful_bounds(figure.value, figure.lower, figure.upper), digits)


def bounded_row(label: str, figure: Bounded, digits: int = 5) -> list[Cell]:
    return [label, number(figure.value, digits), limits(figure)]


def reliability_label(time: float, unit: str | None) -> str:
    return f"Reliability at {exact(time)} {unit or ''}".strip()


def tests_table(title: str, tests: Sequence[HypothesisTest], note: str) -> Table:
    rows = [(t.name[0].upper() + t.name[1:], f"{t.statistic:.3f}", chance(t.p_value)) for t in tests]
    return Table(title, ("Test", "Statistic", "p"), rows, [note])


def parameters_in_words(ranked: RankedFit, unit: str | None, digits: int = 5) -> list[str]:
    """Write each of a fit's parameters, such as "shape 9.6028"."""
    return [
        f"{_SYMBOLS.get(name, name)} {amount(found.value, _unit_of(ranked, name, unit), digits)}"
        for name, found in ranked.parameters.items()
    ]


def headline(analysis: LifeAnalysis, unit: str | None) -> list[str]:
    """The result in a few sentences."""
    sentences = [f"{analysis.failures:,} of {counted(analysis.units, 'unit')} failed."]
    level = percent(analysis.confidence)
    if best := analysis.named(analysis.preferred):
        parameters = ", ".join(parameters_in_words(best, unit))
        lives = [f"{b_life(q.fraction)} {bounded(q, unit)}" for q in best.quantiles if q.fraction == 0.1]
        figures = ", ".join([f"MTTF {bounded(best.mttf, unit)}", *lives])
        sentences.append(f"{best.distribution.capitalize()}: {parameters}. {figures}, at {level} confidence.")
    if (shown := analysis.shown) and shown.lower:
        sentences.append(
            f"Whatever the distribution, at least {shown_share(shown.lower)} of such units reach "
            f"{rounded(shown.time, 4)}{f' {unit}' if unit else ''}, at {level} confidence."
        )
    if (rate := analysis.constant_rate) and rate.at_least:
        sentences.append(
            f"Only if the failure rate is constant, the MTTF is at least {amount(rate.at_least, unit)}."
        )
    return sentences


def life_findings(analysis: LifeAnalysis, unit: str | None, *, steps: bool = True) -> Findings:
    """Describe the fits. `steps` adds the survival curve as a table."""
    tables = []
    if best := analysis.named(analysis.preferred):
        tables += [_ranking(analysis, best), _parameters(analysis, best, unit), _quantiles(analysis, unit)]
        tables.append(_bounds(best, unit, analysis.confidence))
    if steps and len(analysis.curve.time):
        tables.append(_steps(analysis, unit))
    return Findings("Life", headline(analysis, unit), tables, analysis.warnings)


def comparison_findings(
    analyses: Mapping[str, LifeAnalysis], tests: Sequence[HypothesisTest], unit: str | None
) -> Findings:
    rows = []
    for name, analysis in analyses.items():
        figures: list[Cell] = [None] * 3
        if weibull := analysis.named("weibull"):
            shape, scale = weibull.parameters.values()
            figures = [bounded(shape, digits=4), bounded(scale), bounded(weibull.mttf)]
        rows.append([name, f"{analysis.failures:,} of {analysis.units:,}", *figures])
    header = ("Group", "Failed", "Weibull shape", with_unit("Scale", unit), with_unit("MTTF", unit))
    level = percent(next(iter(analyses.values())).confidence)
    tables = [Table("Groups side by side", header, rows, [f"In brackets: {level} bounds."])]
    if not tests:
        return Findings("Groups compared", ["There are too few failures to test for a difference."], tables)
    tables.append(tests_table("Do the groups differ?", tests, "A small p speaks for a difference."))
    first = tests[0]
    verdict = "The groups' lives differ" if (first.p_value or 0) < 0.05 else "No difference in life is shown"
    return Findings(
        "Groups compared", [f"{verdict} (test: {first.name}; p: {chance(first.p_value)})."], tables
    )


def joined(title: str, parts: Mapping[str, Findings], lead: Findings | None = None) -> Findings:
    """Join several groups' findings, with each sentence and table under its group's name."""
    if len(parts) == 1 and lead is None:
        return replace(next(iter(parts.values())), title=title)
    lead = lead or Findings(title)
    named = parts.items()
    warned: dict[str, list[str]] = {}
    for name, part in named:
        for warning in part.warnings:
            warned.setdefault(warning, []).append(name)
    return Findings(
        title,
        [*lead.summary, *(f"{name}: {' '.join(part.summary)}" for name, part in named)],
        [
            *lead.tables,
            *(replace(t, title=f"{name}: {t.title}") for name, part in named for t in part.tables),
        ],
        [*lead.warnings, *(f"{'; '.join(names)}: {warning}" for warning, names in warned.items())],
    )


def _unit_of(ranked: RankedFit, parameter: str, unit: str | None) -> str | None:
    return unit if parameter == "scale" or ranked.distribution == "normal" else None


def _ranking(analysis: LifeAnalysis, best: RankedFit) -> Table:
    rows = [
        (
            ranked.distribution.capitalize(),
            f"{ranked.log_likelihood:,.4f}",
            f"{ranked.aic:,.2f}",
            f"{ranked.bic:,.2f}",
            f"{ranked.anderson_darling.statistic:,.4f}" if ranked.anderson_darling else None,
            chance(ranked.anderson_darling.p_value if ranked.anderson_darling else None),
        )
        for ranked in analysis.fits
    ]
    notes = []
    if any(ranked.anderson_darling for ranked in analysis.fits):
        notes.append(
            "p is simulated and allows for the estimated parameters; under 0.05 it speaks against a fit."
        )
    if best is not analysis.fits[0]:
        notes.append(
            "The Weibull is quoted because it is within 2 of the best AIC, which is no real difference."
        )
    header = ("Distribution", "Log-likelihood", "AIC", "BIC", "Anderson-Darling", "p")
    return Table("Fits, best first", header, rows, notes)


def _parameters(analysis: LifeAnalysis, best: RankedFit, unit: str | None) -> Table:
    rows = [
        (
            "" if position else ranked.distribution.capitalize(),
            with_unit(_SYMBOLS.get(name, name), _unit_of(ranked, name, unit)),
            number(found.value, 5 if name in ("shape", "sigma") else 6),
            number(ranked.standard_errors[name], 3),
            limits(found),
        )
        for ranked in analysis.fits
        for position, (name, found) in enumerate(ranked.parameters.items())
    ]
    header = (
        "Distribution",
        "Parameter",
        "Estimate",
        "Standard error",
        f"{percent(analysis.confidence)} bounds",
    )
    return Table("Parameters", header, rows, [f"Bounds are two-sided, {BOUNDS_IN_WORDS[best.bounds]}."])


def _quantiles(analysis: LifeAnalysis, unit: str | None) -> Table:
    fractions = [quantile.fraction for quantile in analysis.fits[0].quantiles]

    def row(name: str, quantiles: Sequence[Quantile], mean: float | None = None) -> list[Cell]:
        values = {quantile.fraction: quantile.value for quantile in quantiles}
        return [name, *map(values.get, fractions), mean]

    rows = [row(fit.distribution.capitalize(), fit.quantiles, fit.mttf.value) for fit in analysis.fits]
    rows.append(row("Empirical (Hazen)", analysis.empirical_quantiles))
    notes = ["Bx is the time by which x % have failed."]
    if analysis.kde:
        rows.append(row("KDE", analysis.kde.quantiles))
        notes.append(
            f"The KDE is Gaussian, with Sheather-Jones bandwidth {amount(analysis.kde.bandwidth, unit, 4)}."
        )
    return Table(
        with_unit("Quantiles", unit), ("Method", *map(b_life, fractions), "Mean"), rows, [" ".join(notes)]
    )


def _bounds(best: RankedFit, unit: str | None, confidence: float) -> Table:
    rows = [
        *(bounded_row(with_unit(b_life(q.fraction), unit), q) for q in best.quantiles),
        bounded_row(with_unit("MTTF", unit), best.mttf),
        *(bounded_row(reliability_label(r.time, unit), r, 4) for r in best.reliability),
    ]
    header = ("Figure", "Estimate", f"{percent(confidence)} bounds")
    return Table(f"{best.distribution.capitalize()} lives", header, rows)


def _steps(analysis: LifeAnalysis, unit: str | None) -> Table:
    curve = analysis.curve
    count = len(curve.time)
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_STEPS)).round().astype(int))
    rows = [
        (
            f"{curve.time[at]:,.7g}",
            *(f"{round(column[at], 1):,.10g}" for column in (curve.at_risk, curve.failures)),
            *(f"{column[at]:.4f}" for column in (curve.survival, curve.standard_error)),
            f"{curve.lower[at]:.4f} to {curve.upper[at]:.4f}",
            number(curve.cumulative_hazard[at], 4),
        )
        for at in map(int, shown)
    ]
    bounds = f"{percent(curve.confidence)} bounds"
    header = (
        with_unit("Time", unit),
        "At risk",
        "Failed",
        "Survival",
        "Standard error",
        bounds,
        "Cumulative hazard",
    )
    notes = [f"{len(shown)} of {count:,} steps; --json has them all."] if len(shown) < count else []
    return Table(
        "Turnbull" if curve.method == "turnbull" else "Kaplan-Meier and Nelson-Aalen", header, rows, notes
    )
