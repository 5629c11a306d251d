"""Figures of lives: the probability plot, density, survival and cumulative hazard, and groups compared."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.life import LifeAnalysis, RankedFit
from rig.report.figure import BAND_ALPHA, GREY, INK, Pen, mark_numbers, new_figure, pen, styled
from rig.report.findings import percent, with_unit
from rig.report.life import parameters_in_words
from rig.report.life_axes import Band, Paper, curve_name, draw_survival, staircase, thinned

_OUT_OF_THE_RACE = 10.0  # in AIC
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class LifePlots:
    """Draws the figures of one or several samples of lives.

    Each of `panels` names a method that draws on one pair of axes.
    """

    def __init__(self, analysis: LifeAnalysis, unit: str | None, label: str = "Time") -> None:
        self._analysis, self._unit, self._label = analysis, unit, with_unit(label, unit)
        self._best = analysis.named(analysis.preferred)
        self._paper = Paper([analysis.curve], lognormal=analysis.preferred == "lognormal")
        self.panels = ("probability", "density", "survival", "hazard") if self._best else ("survival",)

    @styled
    def together(self) -> Figure:
        figure, panels = new_figure(2, 2) if self._best else new_figure()
        for letter, name, axes in zip("abcd", self.panels, panels, strict=False):
            getattr(self, name)(axes)
            axes.set_title(f"({letter})" if self._best else "")
        return figure

    @styled
    def alone(self, panel: str) -> Figure:
        figure, (axes,) = new_figure(narrow=True)
        getattr(self, panel)(axes)
        return figure

    def probability(self, axes: Axes) -> None:
        paper = self._paper
        paper.points(axes, self._analysis.curve, Pen(INK, "", "o"), "Failures")
        for index, ranked in enumerate(self._contenders):
            paper.line(axes, ranked.fit, pen(index), ranked.distribution.capitalize())
        self._band.fill(axes, paper.height, pen(0).color, self._bounds_label)
        paper.finish(axes, [ranked.fit for ranked in self._contenders[:1]], self._label)
        axes.legend(loc="upper left")
        best, counts = (
            self._contenders[0],
            f"n = {self._analysis.units:,}, {self._analysis.failures:,} failed",
        )
        words = "\n".join([best.distribution.capitalize(), *parameters_in_words(best, self._unit, 4), counts])
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.9, "pad": 2}
        axes.text(0.98, 0.03, words, size=8, ha="right", va="bottom", transform=axes.transAxes, bbox=box)

    def density(self, axes: Axes) -> None:
        times, kde = self._times, self._analysis.kde
        curves = {ranked.distribution.capitalize(): ranked.fit.density(times) for ranked in self._contenders}
        if kde:
            # With survivors it would sink to 0 after the last failure, where the density is only unknown.
            curve = self._analysis.curve
            end = curve.time[-1] if curve.survival[-1] > 0 else np.inf
            curves["KDE"] = np.where(times <= end, kde.density(times), np.nan)
        # The density has the inverse of the time's unit; a round multiple of it keeps the numbers short.
        top = float(np.nanmax([values[times > times[-1] / 50] for values in curves.values()])) or 1.0
        power = int(np.floor(np.log10(top)))
        for index, (name, values) in enumerate(curves.items()):
            style = pen(3 if name == "KDE" else index)
            axes.plot(times, values / 10.0**power, color=style.color, linestyle=style.linestyle, label=name)
        failures = self._analysis.curve.time[thinned(len(self._analysis.curve.time))]
        axes.plot(failures, 0 * failures, "|", color=INK, markersize=9, label="Failures")
        multiple = f"10{str(power).translate(_RAISED)}" if power else "1"
        label = f"Density ({multiple}/{self._unit})" if self._unit else f"Density ({multiple})"
        axes.set(ylim=(0, 1.4 * top / 10.0**power), ylabel=label.removesuffix(" (1)"))
        self._finish(axes, "upper center", ncols=3, columnspacing=1, handlelength=2)

    def survival(self, axes: Axes) -> None:
        draw_survival(axes, self._analysis.curve, self._analysis.sample, Pen(INK, "-", "|"))
        if self._best:
            axes.plot(self._times, self._best.fit.survival(self._times), **self._fitted)
            self._band.fill(axes, lambda failed: 1 - failed, pen(0).color, self._bounds_label)
        elif (shown := self._analysis.shown) and shown.lower:
            words = f"At least, at {percent(self._analysis.confidence)} confidence"
            axes.plot(shown.time, shown.lower, "^", color=pen(1).color, label=words)
        lowest = self._analysis.curve.lower.min(initial=1) if self._best else 0
        floor = max(0.0, 1 - 2 * (1 - lowest))
        axes.set(ylim=(floor, 1 + 0.03 * (1 - floor)), ylabel="Survival")
        self._finish(axes, "best")

    def hazard(self, axes: Axes) -> None:
        curve, end = self._analysis.curve, self._analysis.sample.longest
        name = "Turnbull" if curve.method == "turnbull" else "Nelson-Aalen"
        axes.plot(*staircase(curve, curve.cumulative_hazard, 0, end), color=INK, label=name)
        for values, label in ((curve.hazard_lower, "Its bounds"), (curve.hazard_upper, None)):
            axes.plot(*staircase(curve, values, np.nan, end), ":", color=GREY, linewidth=1, label=label)
        if self._best:
            axes.plot(self._times, self._best.fit.cumulative_hazard(self._times), **self._fitted)
            self._band.fill(axes, lambda failed: -np.log1p(-failed), pen(0).color, self._bounds_label)
        top = curve.hazard_upper[np.isfinite(curve.hazard_upper)].max(initial=0) or 1.0
        axes.set(ylim=(0, 1.1 * top), ylabel="Cumulative hazard")
        self._finish(axes, "upper left")

    @cached_property
    def _contenders(self) -> list[RankedFit]:
        """The preferred fit, and the next two if they come near it."""
        if self._best is None:
            return []
        limit = self._best.aic + _OUT_OF_THE_RACE
        return [self._best, *(f for f in self._analysis.fits if f is not self._best and f.aic < limit)][:3]

    @cached_property
    def _band(self) -> Band:
        return Band(self._contenders[0].fit, min(self._paper.fractions[0], 1e-3))

    @cached_property
    def _times(self) -> np.ndarray:
        longest = self._analysis.sample.longest or 1.0
        first, last = 0.0, 1.05 * longest
        if self._best:
            early, late = self._best.fit.quantile([0.001, 0.999])
            last = max(last, min(late, 1.3 * longest))
            first = 0.9 * min(early, self._analysis.curve.since.min(initial=longest))
        return np.linspace(first if first > last / 4 else 0, last, 401)[1:]

    @property
    def _fitted(self) -> dict[str, Any]:
        return {"color": pen(0).color, "label": self._contenders[0].distribution.capitalize()}

    @property
    def _bounds_label(self) -> str:
        return f"{percent(self._analysis.confidence)} bounds"

    def _finish(self, axes: Axes, place: Any, **legend: Any) -> None:
        times = self._times
        axes.set(xlim=(2 * times[0] - times[1], times[-1]), xlabel=self._label)
        mark_numbers(axes.xaxis)
        axes.legend(loc=place, **legend)


@styled
def comparison_figure(analyses: Mapping[str, LifeAnalysis], unit: str | None) -> Figure:
    """Draw each group on Weibull paper, and its survival."""
    fits = {name: ranked.fit for name, one in analyses.items() if (ranked := one.named("weibull"))}
    figure, panels = new_figure(1, 2 if fits else 1)
    paper, survival = Paper([analysis.curve for analysis in analyses.values()]), panels[-1]
    keys = []
    for index, (name, analysis) in enumerate(analyses.items()):
        style = pen(index)
        draw_survival(survival, analysis.curve, analysis.sample, style, bounds=False)
        keys += survival.plot(
            [], [], color=style.color, linestyle=style.linestyle, marker=style.marker, mfc="none"
        )
        if fits:
            paper.points(panels[0], analysis.curve, style)
        if name in fits:
            paper.line(panels[0], fits[name], style)
            Band(fits[name], paper.fractions[0]).fill(
                panels[0], paper.height, style.color, alpha=BAND_ALPHA * 0.7
            )
    if fits:
        paper.finish(panels[0], list(fits.values()), with_unit("Time", unit))
        panels[0].set_title(f"(a) Weibull, with {percent(next(iter(fits.values())).confidence)} bounds")
        names = sorted({curve_name(analysis.curve) for analysis in analyses.values()})
        survival.set_title(f"(b) {' and '.join(names)}")
    survival.set(xlim=(0, None), ylim=(0, 1.03), xlabel=with_unit("Time", unit), ylabel="Survival")
    mark_numbers(survival.xaxis)
    figure.legend(
        keys,
        list(analyses),
        loc="outside lower center",
        ncols=3 if len(keys) in (5, 6) else min(len(keys), 4),
    )
    return figure
