"""The findings and the figure of `rigd analyze arrhenius`."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.life import ArrheniusAnalysis, JointFit, survival_curve
from rig.plan.quantities import ZERO_C_IN_K
from rig.report.figure import BAND_ALPHA, GREY, INK, Pen, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, amount, number, percent, with_unit
from rig.report.life import BOUNDS_IN_WORDS, Bounded, b_life, bounded, reliability_label, tests_table
from rig.report.life_axes import Band, Paper, thinned


def arrhenius_findings(analysis: ArrheniusAnalysis, unit: str | None) -> Findings:
    summary, tables = [], [_temperatures(analysis, unit)]
    if analysis.joint:
        first = analysis.joint[0]
        summary.append(
            f"Joint {first.distribution.capitalize()} fit: activation energy "
            f"{bounded(first.activation_energy_ev, 'eV', 4)}. At {analysis.use_c:g} °C the MTTF is "
            f"{bounded(first.use.mttf, unit)}, at {percent(analysis.confidence)} confidence."
        )
        tables.append(_at_use(analysis, unit))
    if tests := [
        replace(test, name=f"{test.name}, {joint.distribution.capitalize()}")
        for joint in analysis.joint
        for test in (joint.common_shape, joint.straight_line)
        if test
    ]:
        note = "By likelihood ratio. A p under 0.05 speaks against the assumption."
        tables.append(tests_table("Do the assumptions hold?", tests, note))
    return Findings(f"Arrhenius: life at {analysis.use_c:g} °C", summary, tables, analysis.warnings)


def _temperatures(analysis: ArrheniusAnalysis, unit: str | None) -> Table:
    factors = analysis.joint[0].acceleration if analysis.joint else {}
    rows = [
        (
            f"{row.temperature_c:g} °C",
            f"{row.failures:,} of {row.units:,}",
            *(_cell(figure) for figure in (row.shape, row.scale)),
            _cell(factors.get(row.temperature_c), 4),
        )
        for row in analysis.temperatures
    ]
    header = ("Temperature", "Failed", "Weibull shape", with_unit("Scale", unit), "Acceleration")
    note = f"In brackets: {percent(analysis.confidence)} bounds. The acceleration is that of the joint fit."
    return Table("Each temperature alone", header, rows, [note])


def _cell(figure: Bounded | None, digits: int = 5) -> Cell:
    return None if figure is None else bounded(figure, digits=digits)


def _at_use(analysis: ArrheniusAnalysis, unit: str | None) -> Table:
    """A column for each way of fitting, and a row for each figure that any of them gives."""
    columns = {f"Joint {joint.distribution.capitalize()}": _figures(joint, unit) for joint in analysis.joint}
    notes = [
        f"In brackets: {percent(analysis.confidence)} bounds, {BOUNDS_IN_WORDS[analysis.joint[0].bounds]}."
    ]
    if steps := analysis.two_step:
        columns["Two steps"] = {
            "Activation energy (eV)": steps.activation_energy_ev,
            "Shape": steps.shape,
            with_unit("Scale", unit): steps.scale,
            with_unit("MTTF", unit): steps.mttf,
            **{with_unit(b_life(q.fraction), unit): q.value for q in steps.quantiles},
            **{reliability_label(r.time, unit): number(r.value, 4) for r in steps.reliability},
        }
        notes.append(
            f"Two steps: a least-squares line through each temperature's own scale, of slope "
            f"{amount(steps.slope_k, 'K')}, with the mean of their shapes."
        )
    parameters = ["Activation energy (eV)", "Shape", with_unit("Scale", unit), "μ", "σ"]
    labels = dict.fromkeys([*parameters, *(label for column in columns.values() for label in column)])
    rows = [[label, *(column.get(label) for column in columns.values())] for label in labels]
    return Table(
        f"At {analysis.use_c:g} °C", ("Figure", *columns), [row for row in rows if any(row[1:])], notes
    )


def _figures(joint: JointFit, unit: str | None) -> dict[str, Cell]:
    names = {"shape": "Shape", "scale": with_unit("Scale", unit), "mu": "μ", "sigma": "σ"}
    return {
        "Activation energy (eV)": bounded(joint.activation_energy_ev),
        **{names[name]: bounded(found) for name, found in joint.use.parameters.items()},
        with_unit("MTTF", unit): bounded(joint.use.mttf),
        **{with_unit(b_life(q.fraction), unit): bounded(q) for q in joint.use.quantiles},
        **{reliability_label(r.time, unit): bounded(r, digits=4) for r in joint.use.reliability},
        "Log-likelihood": f"{joint.log_likelihood:,.3f}",
        "AIC": f"{joint.aic:,.2f}",
    }


@styled
def arrhenius_figure(analysis: ArrheniusAnalysis, unit: str | None) -> Figure:
    """Life over temperature, and each temperature's failures on probability paper with the joint fit."""
    figure, panels = new_figure(1, 2) if analysis.joint else new_figure()
    _line_plot(panels[0], analysis, unit)
    if analysis.joint:
        _paper_plot(panels[1], analysis, unit)
        panels[0].set_title("(a)")
        panels[1].set_title("(b)")
    return figure


def _coldness(celsius: float) -> float:
    return 1000 / (celsius + ZERO_C_IN_K)


def _line_plot(axes: Axes, analysis: ArrheniusAnalysis, unit: str | None) -> None:
    for marker, label in (("o", "Failures"), ("^", "Survivors")):
        places: list[float] = []
        times: list[float] = []
        for row in analysis.temperatures:
            own = np.sort(row.sample.midpoints()[row.sample.failed == (label == "Failures")])
            times += own[thinned(len(own))].tolist()
            places += [_coldness(row.temperature_c)] * (len(times) - len(places))
        if times:
            axes.plot(places, times, marker, color=INK, markerfacecolor="none", label=label, zorder=3)
    marked = sorted({analysis.use_c, *(row.temperature_c for row in analysis.temperatures)})
    axes.axvline(_coldness(analysis.use_c), color=GREY, linestyle=":", linewidth=1, label="Use")
    axes.set_yscale("log")
    if analysis.joint:
        _joint_lines(
            axes, analysis.joint[0], np.linspace(marked[0] - 3, marked[-1] + 3, 9), analysis.confidence
        )
    # A tick too near the last would be printed over it.
    ticks, room = marked[:1], (_coldness(marked[0]) - _coldness(marked[-1])) / 12
    for celsius in marked[1:]:
        if _coldness(ticks[-1]) - _coldness(celsius) > room:
            ticks.append(celsius)
    axes.set_xticks([_coldness(celsius) for celsius in ticks], [f"{celsius:g}" for celsius in ticks])
    axes.set(xlabel="Temperature (°C), on a scale of 1/T", ylabel=with_unit("Life", unit))
    mark_numbers(axes.yaxis)
    axes.legend(loc="upper left")


def _joint_lines(axes: Axes, joint: JointFit, celsius: np.ndarray, confidence: float) -> None:
    places, fits, color = list(map(_coldness, celsius)), list(map(joint.at, celsius)), pen(0).color
    early, middle, late = np.array([fit.quantile([0.1, 0.5, 0.9]) for fit in fits]).clip(1e-100, 1e100).T
    axes.plot(places, middle, color=color, label="Median")
    axes.plot(places, early, "--", color=color, linewidth=0.9, label="B10 and B90")
    axes.plot(places, late, "--", color=color, linewidth=0.9)
    low, high = axes.get_ylim()
    medians = [fit.summary((0.5,)).quantiles[0] for fit in fits]
    lower = np.clip([median.lower or 0 for median in medians], low / 1e3, None)
    upper = np.clip([median.upper or np.inf for median in medians], None, high * 1e3)
    label = f"{percent(confidence)} bounds"
    axes.fill_between(places, lower, upper, color=color, alpha=BAND_ALPHA, linewidth=0, label=label)
    axes.set(xlim=(places[-1], places[0]), ylim=(low, high * 1.5))


def _paper_plot(axes: Axes, analysis: ArrheniusAnalysis, unit: str | None) -> None:
    joint = analysis.joint[0]
    curves = {row.temperature_c: survival_curve(row.sample) for row in analysis.temperatures}
    paper = Paper(list(curves.values()), lognormal=joint.distribution == "lognormal")
    for index, (celsius, curve) in enumerate(curves.items()):
        paper.points(axes, curve, pen(index), f"{celsius:g} °C")
        paper.line(axes, joint.at(celsius), replace(pen(index), linestyle="-"))
    in_use = joint.at(analysis.use_c)
    paper.line(axes, in_use, Pen(INK, "--", ""), f"{analysis.use_c:g} °C, use")
    Band(in_use, paper.fractions[0]).fill(axes, paper.height, GREY)
    fits = [in_use, *map(joint.at, curves)]
    also = in_use.quantile([0.1, 0.9]).clip(1e-100, 1e100) * [0.8, 1.3]
    paper.finish(axes, fits, with_unit("Time", unit), also.tolist())
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.45, -0.18), ncols=4, columnspacing=0.8, handlelength=1.6
    )
