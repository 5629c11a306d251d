"""The findings and the figure of `rigd analyze accelerated`, and the tables that Arrhenius shares with it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.life import (
    LAWS,
    AcceleratedAnalysis,
    AcceleratedFit,
    AtStress,
    Law,
    Sample,
    Stress,
    survival_curve,
)
from rig.report.figure import BAND_ALPHA, GREY, INK, Pen, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, percent, with_unit
from rig.report.life import BOUNDS_IN_WORDS, Bounded, b_life, bounded, reliability_label, tests_table
from rig.report.life_axes import Band, Paper, thinned

CAPTION = (
    "Life over each fitted stress, at one level of any other; then the fit on probability paper, "
    "where the lives of a stepped group are converted to use by the fitted law."
)
_COEFFICIENTS = {
    "temperature": "Activation energy (eV)",
    "humidity": "Humidity exponent",
    "current": "Current exponent",
}
_AXES = {
    "temperature": "Temperature (°C), on a scale of 1/T",
    "humidity": "Humidity (%RH), on a log scale",
    "current": "Current (A), on a log scale",
}


def accelerated_findings(
    analysis: AcceleratedAnalysis, unit: str | None, other: tuple[str, Mapping[str, Cell], str] | None = None
) -> Findings:
    """Describe the fit. `other` sets another method's figures beside it: its name, the figures and a note."""
    summary, tables, level = [], [_groups(analysis, unit)], percent(analysis.confidence)
    if analysis.joint:
        first = analysis.joint[0]
        coefficients = ", ".join(
            f"{LAWS[name].coefficient} {bounded(found, 'eV' if name == 'temperature' else None, 4)}"
            for name, found in first.coefficients.items()
        )
        summary.append(
            f"Joint {first.distribution.capitalize()} fit: {coefficients}. At {analysis.use} the MTTF is "
            f"{bounded(first.use.mttf, unit)}, at {level} confidence."
        )
        rows = [(str(row.stress), bounded(row.factor, digits=4)) for row in first.acceleration]
        note = f"How many times as fast units age as at {analysis.use}, by the joint fit."
        tables += [Table("Acceleration", ("Stress", "Factor"), rows, [note]), _at_use(analysis, unit, other)]
    if tests := [
        replace(test, name=f"{test.name}, {joint.distribution.capitalize()}")
        for joint in analysis.joint
        for test in (joint.common_shape, joint.straight_line)
        if test
    ]:
        note = "By likelihood ratio. A p under 0.05 speaks against the assumption."
        tables.append(tests_table("Do the assumptions hold?", tests, note))
    laws = " and ".join(LAWS[name].name for name in analysis.stresses)
    return Findings(
        f"{laws[0].upper()}{laws[1:]}: life at {analysis.use}", summary, tables, analysis.warnings
    )


def _groups(analysis: AcceleratedAnalysis, unit: str | None) -> Table:
    rows = [
        [
            row.name,
            "; then ".join(map(str, row.stresses)),
            f"{row.failures:,} of {row.units:,}",
            *(_cell(figure) for figure in (row.shape, row.scale)),
        ]
        for row in analysis.groups
    ]
    header = ["Group", "Stress", "Failed", "Weibull shape", with_unit("Scale", unit)]
    first = 1 if all(row[0] == row[1] for row in rows) else 0
    note = f"In brackets: {percent(analysis.confidence)} bounds."
    return Table("Each group alone", header[first:], [row[first:] for row in rows], [note])


def _cell(figure: Bounded | None) -> Cell:
    return None if figure is None else bounded(figure)


def _at_use(
    analysis: AcceleratedAnalysis, unit: str | None, other: tuple[str, Mapping[str, Cell], str] | None
) -> Table:
    """Make a column for each way of fitting, and a row for each figure that any of them gives."""
    columns = {f"Joint {joint.distribution.capitalize()}": _figures(joint, unit) for joint in analysis.joint}
    notes = [
        f"In brackets: {percent(analysis.confidence)} bounds, {BOUNDS_IN_WORDS[analysis.joint[0].bounds]}."
    ]
    if other:
        columns[other[0]] = dict(other[1])
        notes.append(other[2])
    parameters = [*_COEFFICIENTS.values(), "Shape", with_unit("Scale", unit), "μ", "σ"]
    labels = dict.fromkeys([*parameters, *(label for column in columns.values() for label in column)])
    rows = [[label, *(column.get(label) for column in columns.values())] for label in labels]
    return Table(f"At {analysis.use}", ("Figure", *columns), [row for row in rows if any(row[1:])], notes)


def _figures(joint: AcceleratedFit, unit: str | None) -> dict[str, Cell]:
    names = {"shape": "Shape", "scale": with_unit("Scale", unit), "mu": "μ", "sigma": "σ"}
    return {
        **{_COEFFICIENTS[name]: bounded(found) for name, found in joint.coefficients.items()},
        **{names[name]: bounded(found) for name, found in joint.use.parameters.items()},
        with_unit("MTTF", unit): bounded(joint.use.mttf),
        **{with_unit(b_life(q.fraction), unit): bounded(q) for q in joint.use.quantiles},
        **{reliability_label(r.time, unit): bounded(r, digits=4) for r in joint.use.reliability},
        "Log-likelihood": f"{joint.log_likelihood:,.3f}",
        "AIC": f"{joint.aic:,.2f}",
    }


@styled
def accelerated_figure(analysis: AcceleratedAnalysis, unit: str | None) -> Figure:
    """Draw life over each stress, and the groups' failures on probability paper with the joint fit."""
    count = len(analysis.stresses) + bool(analysis.joint)
    figure, panels = new_figure((count + 1) // 2, min(count, 2))
    for name, axes in zip(analysis.stresses, panels, strict=False):
        _line_plot(axes, analysis, LAWS[name], unit)
    if analysis.joint:
        _paper_plot(figure, panels[count - 1], analysis, unit)
    for letter, axes in zip("abcd", panels, strict=False):
        axes.set_title(f"({letter})" if count > 1 else "")
    for unused in panels[count:]:
        unused.remove()
    return figure


def _placed(analysis: AcceleratedAnalysis, law: Law, others: Stress) -> list[tuple[float, Sample]]:
    """Return each group's lives at one level of this stress: its only one, or else its last."""
    placed = []
    for group in analysis.groups:
        level = law.level(group.stresses[-1]) or 0.0
        if analysis.joint:
            placed.append((level, analysis.joint[0].lives_at(law.set_to(level, others), group)))
        else:
            placed += [(law.level(part.stress) or 0.0, part.sample) for part in group.parts]
    return placed


def _line_plot(axes: Axes, analysis: AcceleratedAnalysis, law: Law, unit: str | None) -> None:
    others = max(analysis.groups, key=lambda group: group.failures).stresses[-1]
    placed, in_use = _placed(analysis, law, others), law.level(analysis.use) or 0.0
    for marker, label in (("o", "Failures"), ("^", "Survivors")):
        places: list[float] = []
        times: list[float] = []
        for level, sample in placed:
            own = np.sort(sample.midpoints()[sample.failed == (label == "Failures")])
            times += own[thinned(len(own))].tolist()
            places += [law.covariate(level)] * (len(times) - len(places))
        if times:
            axes.plot(places, times, marker, color=INK, mfc="none", label=label, zorder=3, clip_on=False)
    marked = sorted({in_use, *(law.level(s) or 0.0 for group in analysis.groups for s in group.stresses)})
    axes.axvline(law.covariate(in_use), color=GREY, linestyle=":", linewidth=1, label="Use")
    axes.set_yscale("log")
    if analysis.joint:
        stresses = [law.set_to(level, others) for level in np.linspace(marked[0], marked[-1], 7)]
        _joint_lines(axes, analysis, law, stresses)
    # A tick too near the last would be printed over it.
    ticks, room = marked[:1], (law.covariate(marked[0]) - law.covariate(marked[-1])) / 12
    for level in marked[1:]:
        if law.covariate(ticks[-1]) - law.covariate(level) > room:
            ticks.append(level)
    axes.set_xticks([law.covariate(level) for level in ticks], [f"{level:g}" for level in ticks])
    label = f"Life at {law.set_to(None, others)}" if analysis.joint and len(analysis.stresses) > 1 else "Life"
    axes.set(xlabel=_AXES[law.stress], ylabel=with_unit(label, unit))
    axes.invert_xaxis()
    mark_numbers(axes.yaxis)
    axes.legend(loc="best", handlelength=1.8, labelspacing=0.3)


def _joint_lines(axes: Axes, analysis: AcceleratedAnalysis, law: Law, stresses: Sequence[Stress]) -> None:
    places, color = [law.covariate(law.level(stress)) for stress in stresses], pen(0).color
    fits = list(map(analysis.joint[0].at, stresses))
    early, middle, late = np.array([fit.quantile([0.1, 0.5, 0.9]) for fit in fits]).clip(1e-100, 1e100).T
    axes.plot(places, middle, color=color, label="Median")
    axes.plot(places, early, "--", color=color, linewidth=0.9, label="B10 and B90")
    axes.plot(places, late, "--", color=color, linewidth=0.9)
    low, high = axes.get_ylim()
    medians = [fit.quantiles([0.5])[0] for fit in fits]
    lower = np.clip([median.lower or 0 for median in medians], low / 1e3, None)
    upper = np.clip([median.upper or np.inf for median in medians], None, high * 1e3)
    label = f"{percent(analysis.confidence)} bounds"
    axes.fill_between(places, lower, upper, color=color, alpha=BAND_ALPHA, linewidth=0, label=label)
    axes.set(ylim=(low, high * (high / low) ** 0.2))


def _paper_plot(figure: Figure, axes: Axes, analysis: AcceleratedAnalysis, unit: str | None) -> None:
    joint = analysis.joint[0]

    def shown_at(group: AtStress) -> Stress:
        return group.stresses[0] if len(group.stresses) == 1 else analysis.use

    curves = [survival_curve(joint.lives_at(shown_at(group), group)) for group in analysis.groups]
    paper, in_use = Paper(curves, lognormal=joint.distribution == "lognormal"), joint.at(analysis.use)
    fits = [joint.at(shown_at(group)) for group in analysis.groups]
    for index, (group, curve, fit) in enumerate(zip(analysis.groups, curves, fits, strict=True)):
        paper.points(axes, curve, pen(index), group.name + ", converted" * (len(group.stresses) > 1))
        paper.line(axes, fit, replace(pen(index), linestyle="-"))
    paper.line(axes, in_use, Pen(INK, "--", ""), f"{analysis.use}, use")
    Band(in_use, paper.fractions[0], 24).fill(axes, paper.height, GREY)
    also = in_use.quantile([0.1, 0.9]).clip(1e-100, 1e100) * [0.8, 1.3]
    paper.finish(axes, [in_use, *fits], with_unit("Time", unit), also.tolist())
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    figure.legend(lines, [str(line.get_label()) for line in lines], loc="outside lower center", ncols=3)
