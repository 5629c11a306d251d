"""The findings and the figure of `rigd analyze critical`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from analysis.life import CriticalAnalysis
from rig.report.figure import GREY, INK, new_figure, pen, styled
from rig.report.findings import (
    Cell,
    Findings,
    Table,
    amount,
    counted,
    exact,
    number,
    percent,
    span,
    with_unit,
)
from rig.report.life import tests_table
from rig.report.life_axes import staircase, thinned

TITLE = "Critical level of wear"


def critical_findings(analysis: CriticalAnalysis, unit: str | None) -> Findings:
    factor, unit = _shown_in(analysis, unit)

    def scaled(value: float | None) -> float | None:
        return None if value is None else factor * value

    summary = [
        f"The wear at the first jump is known for {analysis.failures:,} of {counted(analysis.units, 'unit')}."
    ]
    if analysis.mean is not None:
        mean, deviation = (amount(scaled(v), unit, 4) for v in (analysis.mean, analysis.standard_deviation))
        summary.append(f"The level has mean {mean} and standard deviation {deviation}.")
    tables = []
    if analysis.failures:
        rows = []
        for level in analysis.levels:
            row: list[Cell] = [
                exact(level.alpha),
                *(number(scaled(v), 3) for v in (level.empirical, level.kde)),
            ]
            if normal := level.normal:
                row += [number(scaled(normal.value), 4), span(scaled(normal.lower), scaled(normal.upper))]
            rows.append(row if normal else [*row, None, None])
        header = ("α", "Empirical", "KDE", "Normal", f"Its {percent(analysis.confidence)} bounds")
        note = "A fraction α of the units jumps before its wear reaches the level."
        if analysis.kde:
            note += (
                f" The KDE's Sheather-Jones bandwidth is {amount(scaled(analysis.kde.bandwidth), unit, 3)}."
            )
        tables.append(Table(with_unit("Critical level", unit), header, rows, [note]))
    if analysis.normality:
        note = "p allows for the estimated parameters; under 0.05 it speaks against normality."
        tables.append(tests_table("Are the levels normal?", analysis.normality, note))
    return Findings(TITLE, summary, tables, analysis.warnings)


@styled
def critical_figure(analyses: Mapping[str, CriticalAnalysis], unit: str | None) -> Figure:
    """Draw a row for each group, with the levels' distribution and their normal Q-Q plot."""
    figure, panels = new_figure(len(analyses), 2)
    for (name, analysis), left, right in zip(analyses.items(), panels[::2], panels[1::2], strict=True):
        factor, shown = _shown_in(analysis, unit)
        label = with_unit("Wear at the first jump", shown)
        left.set(xlabel=label, ylabel="Fraction that has jumped", ylim=(0, 1.03))
        right.set(xlabel="Standard normal quantile", ylabel=label)
        left.set_title(name if len(analyses) > 1 else "(a)")
        right.set_title("" if len(analyses) > 1 else "(b)")
        if analysis.failures:
            _distribution(left, analysis, factor)
            _quantile_plot(right, analysis, factor)
        else:
            left.text(0.5, 0.5, "No unit has jumped", ha="center", transform=left.transAxes)
    return figure


def _shown_in(analysis: CriticalAnalysis, unit: str | None) -> tuple[float, str | None]:
    """An LED's wear is a few millivolts, which is also how a plan gives its critical level."""
    return (1e3, "mV") if unit == "V" and analysis.curve.time.max(initial=0) < 0.1 else (1.0, unit)


def _distribution(axes: Axes, analysis: CriticalAnalysis, factor: float) -> None:
    curve, mean, deviation = analysis.curve, analysis.mean, analysis.standard_deviation
    margin = 1.5 * (deviation or curve.time[0] / 10)
    levels = np.linspace(max(0, curve.since[0] - margin), curve.time[-1] + margin, 300)
    steps, failed = staircase(curve, 1 - curve.survival, 0, curve.time[-1])
    axes.plot(factor * steps, failed, color=INK, label="Empirical")
    if mean is not None and deviation:
        axes.plot(
            factor * levels, special.ndtr((levels - mean) / deviation), color=pen(0).color, label="Normal"
        )
    if analysis.kde:
        known = levels[levels <= curve.time[-1]] if curve.survival[-1] > 0 else levels
        axes.plot(factor * known, analysis.kde.cdf(known), "--", color=pen(1).color, label="KDE")
    for index, level in enumerate(analysis.levels):
        if level.normal:
            words = f"α = {exact(level.alpha)}, normal"
            axes.axvline(
                factor * level.normal.value, color=GREY, lw=1, ls=pen(2 + index).linestyle, label=words
            )
    axes.set_xlim(factor * levels[0], factor * levels[-1])
    axes.legend(loc="upper left" if curve.survival[-1] > 0.5 else "lower right", handlelength=2)


def _quantile_plot(axes: Axes, analysis: CriticalAnalysis, factor: float) -> None:
    levels, failed = analysis.curve.positions()
    kept = thinned(int((failed < 1).sum()))
    scores = special.ndtri(failed[kept])
    axes.plot(scores, factor * levels[kept], "o", color=INK, markerfacecolor="none", label="Units")
    if analysis.mean is not None and analysis.standard_deviation and len(scores):
        ends = np.array([scores[0] - 0.3, scores[-1] + 0.3])
        line = factor * (analysis.mean + analysis.standard_deviation * ends)
        axes.plot(ends, line, color=pen(0).color, label="Normal")
    axes.legend(loc="upper left")
