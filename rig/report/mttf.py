"""The findings and the figure of `rigd analyze mttf`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from analysis.life import MeanLife, Sample, survival_curve
from rig.report.figure import BAND_ALPHA, mark_numbers, new_figure, pen, styled
from rig.report.findings import Findings, Table, amount, counted, number, percent, span, with_unit
from rig.report.life_axes import curve_name, staircase

TITLE = "MTTF at a constant failure rate (IEC 60605-4)"


def mttf_findings(
    results: Mapping[str, MeanLife], unit: str | None, subject: str = "Group", figure: str = "MTTF"
) -> Findings:
    """Give a row for each result. `subject` says what tells them apart, and `figure` names the estimate."""
    level = percent(next(iter(results.values())).confidence)
    rows, summary, warnings = [], [], []
    for name, result in results.items():
        whose = f"{name}: " if len(results) > 1 else ""
        bounds = span(result.lower, result.upper) if result.failures else None
        counts = f"{result.failures:,} of {result.units:,}"
        figures = (number(result.mttf, 4), bounds, number(result.at_least, 4))
        rows.append((name, counts, result.total_time, result.ended_by, *figures))
        if result.mttf is None:
            words = f"No failure among {counted(result.units, 'unit')}: the MTTF is at least "
            summary.append(f"{whose}{words}{amount(result.at_least, unit, 4)}, at {level} confidence.")
        else:
            summary.append(f"{whose}MTTF {amount(result.mttf, unit, 4)} ({bounds}), at {level} confidence.")
        warnings += [whose + warning for warning in result.warnings]
    header = (subject, "Failed", "Total time", "Ended by", figure, f"{level} bounds", "At least")
    note = f"The bounds are two-sided; the last column is the one-sided {level} bound."
    return Findings(TITLE, summary, [Table(with_unit(figure, unit), header, rows, [note])], warnings)


@styled
def mttf_figure(results: Mapping[str, MeanLife], samples: Mapping[str, Sample], unit: str | None) -> Figure:
    """Draw the observed survival beside that of a constant rate, to show whether that assumption holds."""
    figure, (axes,) = new_figure()
    end = 1.1 * max(sample.longest for sample in samples.values())
    times = np.linspace(0, end, 200)
    lines, labels = [], []
    for index, (name, result) in enumerate(results.items()):
        color, whose = pen(index).color, f"{name}: " if len(results) > 1 else ""
        curve, level = survival_curve(samples[name]), percent(result.confidence)
        lines += axes.plot(*staircase(curve, curve.survival, 1, samples[name].longest), color=color)
        labels.append(whose + curve_name(curve))
        if mean := result.mttf or result.at_least:
            lines += axes.plot(times, np.exp(-times / mean), "--", color=color)
            words = f"with {level} bounds" if result.mttf else f"at its {level} bound"
            labels.append(f"{whose}Constant rate, {words}")
        if result.lower:
            lowest, highest = (np.exp(-times / (bound or np.inf)) for bound in (result.lower, result.upper))
            axes.fill_between(times, lowest, highest, color=color, alpha=BAND_ALPHA, linewidth=0)
    axes.set(xlim=(0, end), ylim=(0, 1.03), xlabel=with_unit("Time", unit), ylabel="Survival")
    mark_numbers(axes.xaxis)
    figure.legend(lines, labels, loc="outside lower center", ncols=2)
    return figure
