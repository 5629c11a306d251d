"""Each unit's exponential decay, and the lives that follow from it."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from analysis.degradation import DecayFit
from analysis.life import LifeEstimate
from rig.report.figure import INK, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, counted, number, percent, with_unit
from rig.report.life import bounded


def level_name(level: float) -> str:
    return f"L{100 * level:.6g}"


def per(unit: str | None) -> str | None:
    return unit and f"1/{unit}"


def decay_findings(fit: DecayFit, life: LifeEstimate, unit: str | None) -> Findings:
    """Describe the decay. `life` is the estimate from the fit's own sample."""
    name = level_name(fit.level)
    reach = f"reaches {name} by its" if life.failures == 1 else f"reach {name} by their"
    summary = [f"{life.failures} of {counted(len(fit.units), 'unit')} {reach} fitted decay."]
    ratios = [one.time / path.time[-1] for path, one in zip(fit.shares, fit.units, strict=True) if one.failed]
    if beyond := [ratio for ratio in ratios if ratio > 1]:
        summary[0] += (
            f" For {len(beyond)} that is a projection, to as much as {number(max(beyond), 2)} times the time measured."
        )
    if life.shape and life.mttf and life.b10:
        summary.append(
            f"Weibull, with {percent(life.confidence)} bounds: shape {bounded(life.shape, digits=4)}, "
            f"mean time to {name} {bounded(life.mttf, unit)}, B10 {bounded(life.b10, unit)}."
        )
    rows: list[list[Cell]] = [
        [
            one.name,
            one.readings,
            number(one.rate, 4),
            number(one.start, 4),
            None if one.r_squared is None else f"{one.r_squared:.3f}",
            number(one.time) if one.failed else f"> {number(one.time)}",
        ]
        for one in fit.units
    ]
    header = ["Unit", "Readings", with_unit("Rate", per(unit)), "Start", "R²", with_unit(name, unit)]
    notes = ["The light left is start × exp(−rate × t). The Weibull takes these projected times as exact."]
    warnings = [*fit.warnings, *([life.note] if life.note else [])]
    return Findings("Exponential decay", summary, [Table("Life table", header, rows, notes)], warnings)


@styled
def decay_figure(fits: Mapping[str, DecayFit], unit: str | None) -> Figure:
    """Draw the readings with their fits, and the distribution of the times to the level."""
    figure, (light, lives) = new_figure(1, 2)
    level = next(iter(fits.values())).level
    for index, (name, fit) in enumerate(fits.items()):
        style = pen(index)
        for path, one in zip(fit.shares, fit.units, strict=True):
            size = 3.5 if len(path.time) <= 15 else 2
            light.plot(
                path.time, 100 * path.value, style.marker, color=style.color, ms=size, alpha=0.5, mew=0
            )
            if one.rate is not None and one.start is not None:
                time = np.linspace(0, path.time[-1], 50)
                fitted = 100 * one.start * np.exp(-one.rate * time)
                light.plot(time, fitted, color=style.color, linestyle=style.linestyle, linewidth=0.6)
        light.plot([], [], color=style.color, ls=style.linestyle, marker=style.marker, label=name or "Units")
        times = np.sort([one.time for one in fit.units if one.failed])
        shares = (np.arange(len(times)) + 0.5) / len(fit.units)
        lives.plot(times, shares, color=style.color, ls=style.linestyle, marker=style.marker, linewidth=0.8)
    if light.get_ylim()[0] < 100 * level + 15:
        light.axhline(100 * level, color=INK, linestyle=":", label=level_name(level))
    light.set(
        title="Readings and fits", xlabel=with_unit("Time", unit), ylabel="Light output (%)", xlim=(0, None)
    )
    light.legend(loc="lower left")
    lives.set(
        title="Projected lives",
        xlabel=with_unit(level_name(level), unit),
        ylabel="Share of units",
        ylim=(0, 1),
    )
    if times_seen := [one.time for fit in fits.values() for one in fit.units if one.failed]:
        lives.set_xscale("log" if max(times_seen) > 7 * min(times_seen) else "linear")
    for panel in (light, lives):
        mark_numbers(panel.xaxis)
    return figure
