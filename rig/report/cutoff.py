"""The cut-off rule: how the median life has settled, and whether the test may stop."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from analysis.degradation import Cutoff
from rig.report.figure import INK, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, amount, exact, percent, with_unit


def _per_cent(fraction: float | None) -> Cell:
    return None if fraction is None else f"{100 * fraction:.3f}"


def cutoff_findings(cutoff: Cutoff, limit: float, unit: str | None) -> Findings:
    may_stop, reason = cutoff.advice(limit)
    summary = [f"{'The test may stop' if may_stop else 'The test should go on'}. {reason}"]
    if least := cutoff.minimum:
        time = f"{exact(round(least.time, 2))} {unit or ''}".strip()
        summary.append(
            f"Looking back, the minimum cut-off is {time}, "
            f"with a median life of {amount(least.median, unit)} and ρ at {_per_cent(least.rho)} %."
        )
    rows: list[list[Cell]] = [
        [exact(round(step.time, 2)), step.units, step.median, _per_cent(step.change), _per_cent(step.rho)]
        for step in cutoff.steps
    ]
    header = [with_unit("Cut-off", unit), "Units", with_unit("Weibull median", unit), "Change (%)", "ρ (%)"]
    note = f"ρ is the mean of the last {cutoff.order} changes. The minimum cut-off is where it last rose."
    return Findings("Cut-off time", summary, [Table("By cut-off", header, rows, [note])], cutoff.warnings)


@styled
def cutoff_figure(cutoffs: Mapping[str, Cutoff], limits: Mapping[str, float], unit: str | None) -> Figure:
    figure, (medians, rhos) = new_figure(2, sharex=True)
    for index, (name, cutoff) in enumerate(cutoffs.items()):
        style = pen(index)
        time, median, rho = np.array([(s.time, s.median, s.rho) for s in cutoff.steps], float).T
        for panel, values in ((medians, median), (rhos, 100 * rho)):
            label = name if name and panel is rhos else None
            panel.plot(
                time, values, color=style.color, ls=style.linestyle, marker=style.marker, ms=3, label=label
            )
    least = [(s.time, s.median, s.rho) for one in cutoffs.values() if (s := one.minimum)]
    if least:
        time, median, rho = np.array(least, float).T
        for panel, values in ((medians, median), (rhos, 100 * rho)):
            panel.plot(time, values, "o", color=INK, markerfacecolor="none", ms=10, label="Minimum cut-off")
    for limit in sorted(set(limits.values())):
        rhos.axhline(100 * limit, color=INK, linestyle=":", label=f"Limit, {percent(limit)}")
    medians.set_ylabel(with_unit("Median life", unit))
    rhos.set(xlabel=with_unit("Cut-off time", unit), ylabel="ρ (%)", ylim=(0, None))
    rhos.legend(loc="upper right")
    mark_numbers(rhos.xaxis)
    mark_numbers(medians.yaxis)
    return figure
