"""The findings and the figure of `rigd design`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.life import Outlook, Precision, Spread
from rig.plan.quantities import show_time
from rig.report.design import CycleDesign, Demonstration, Designer, GroupDesign
from rig.report.figure import Pen, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, counted, number, percent, rounded, shown_share
from rig.report.life import joined


def design_findings(
    designer: Designer,
    designs: Sequence[GroupDesign],
    demonstrations: Sequence[Demonstration],
    cycles: Sequence[CycleDesign],
    confidence: float,
) -> Findings:
    """Put all that was worked out together, group by group."""
    plan, parts = designer.plan, {name: list[Findings]() for name in designer.names}
    for design in designs:
        parts[design.name].append(_outlook(design, confidence))
    for found in demonstrations:
        parts[found.group].append(_demonstration(found, designer.factor(found.group) is not None))
    for cycle in cycles:
        parts[cycle.group].append(_cycle(cycle, plan.scan.settle_s if plan else 0.0))
    return joined(
        f"Design of {plan.name}" if plan else "Design", {n: _merged(own) for n, own in parts.items()}
    )


def _merged(parts: Sequence[Findings]) -> Findings:
    summary, tables = [s for part in parts for s in part.summary], [t for part in parts for t in part.tables]
    return Findings("", summary, tables, [warning for part in parts for warning in part.warnings])


def _outlook(design: GroupDesign, confidence: float) -> Findings:
    """Set one group's sizes of sample side by side."""
    life, level = design.assumed, percent(confidence)
    summary = [
        f"{life.source}: Weibull shape {life.shape:.4g}, scale {rounded(design.scale_h)} h on test, so B10 is "
        f"{number(design.b10_h, 4)} h and the MTTF {number(design.mttf_h, 4)} h."
    ]
    columns = [_column(outlook, confidence) for outlook in design.sizes]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    if all(outlook.chance_of_no_failure < 0.005 for outlook in design.sizes):
        rows = rows[:-2]
    header = [
        counted(one.units, "LED") + " (plan)" * (one.units == design.planned_leds) for one in design.sizes
    ]
    note = (
        f"In brackets: the range of nine tests in ten. The bounds are the {level} bounds of a typical test's "
        "Weibull fit, about its estimate. Hours are exposure, without soak and pauses."
    )
    warnings = [
        f"With {counted(one.units, 'LED')}, only {100 * one.chance_of_fit:.0f} % of tests have the two failures "
        "that a fit needs. Test for longer, or plan a demonstration with --reliability."
        for one in design.sizes
        if one.chance_of_fit < 0.9 and design.planned_leds in (one.units, None)
    ]
    return Findings("", summary, [Table("What to expect", ["", *header], rows, [note])], warnings[-1:])


def _column(outlook: Outlook, confidence: float) -> dict[str, Cell]:
    column: dict[str, Cell] = {
        "Duration (h)": _spread(outlook.duration, number(outlook.duration.median, 4), 4),
        "Duration (days)": number(outlook.duration.median / 24, 3),
        "Failures": _spread(outlook.failures, f"{round(outlook.mean_failures, 1):,g}", 1),
        "Bounds on B10": _precision(outlook.b10),
        "Bounds on the MTTF": _precision(outlook.mttf),
        "Chance of no failure": f"{100 * outlook.chance_of_no_failure:.0f} %",
    }
    shown = f"at least {shown_share((1 - confidence) ** (1 / outlook.units))}"
    return column | {"Share then shown to last": shown}


def _spread(spread: Spread, middle: str, digits: int) -> str:
    if spread.low == spread.high:
        return middle
    return f"{middle} ({number(spread.low, digits)} to {number(spread.high, digits)})"


def _precision(bounds: Precision) -> str:
    if bounds.lower is None:
        return "no bounds"
    lower = f"{100 * (bounds.lower - 1):+.1f} %"
    if bounds.upper is None:
        return f"from {lower}"
    return f"{lower} to " + (
        f"{100 * (bounds.upper - 1):+.1f} %" if bounds.upper < 10 else f"× {bounds.upper:,.3g}"
    )


def _demonstration(found: Demonstration, in_use: bool) -> Findings:
    """Say how many LEDs must last how long. `in_use` says that the life was converted from use."""
    plain = next(trial for trial in found.trials if trial.lifetimes == 1)
    life = f"{rounded(found.life_h)} h{' in use' * in_use}" if found.life_h else "a given life"
    test = f"{rounded(found.test_h)} h on test" if found.test_h else "that life"
    summary = [
        f"To show at {percent(found.confidence)} confidence that {percent(found.reliability)} reach {life}, "
        f"{counted(plain.leds, 'LED')} must all last {test}."
    ]
    if found.shape is None:
        return Findings("", [*summary, "With a known --shape, fewer LEDs can be tested for longer."])
    columns: dict[str, Sequence[Cell]] = {
        "LEDs": [trial.leds for trial in found.trials],
        "Times the life": [f"{trial.lifetimes:,.3f}" for trial in found.trials],
        "Hours on test": [t.hours and f"{np.ceil(10 * t.hours) / 10:,.1f}" for t in found.trials],
        "Chance that none fails": [
            None if t.chance_to_pass is None else f"{100 * t.chance_to_pass:.0f} %" for t in found.trials
        ],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    note = f"A test that is longer or shorter than the life rests on the Weibull shape of {found.shape:.4g}."
    table = Table(
        "A demonstration without failures", list(columns), list(zip(*columns.values(), strict=True)), [note]
    )
    return Findings("", summary, [table])


def _cycle(cycle: CycleDesign, settle_s: float) -> Findings:
    """Give the cycle as it is typed in a plan."""
    on, off = (f"{round(s):d} s" if s >= 10 else f"{s:.2g} s" for s in (cycle.on_s, cycle.off_s))
    summary = [
        f"In use an LED is on for {show_time(cycle.use_on_s, 1)} and off for {show_time(cycle.use_off_s, 1)}. At an "
        f"acceleration factor of {number(cycle.factor, 4)}, that is on test: cycle: {{on: {on}, off: {off}}}"
    ]
    warning = f"An ON phase of {on} is too short for a scan that begins {show_time(settle_s)} after the edge."
    return Findings("", summary, warnings=[warning] if cycle.on_s <= settle_s else [])


@styled
def design_figure(designs: Sequence[GroupDesign], demonstrations: Sequence[Demonstration]) -> Figure:
    """Draw the duration, the failures and the bounds over the number of LEDs, and a demonstration's trade."""
    figure, panels = new_figure(2, 2) if designs else new_figure()
    lines = []
    for index, design in enumerate(designs):
        style, sizes = pen(index), design.sizes
        leds = [outlook.units for outlook in sizes]
        _with_range(panels[0], leds, [outlook.duration for outlook in sizes], style)
        _with_range(panels[1], leds, [outlook.failures for outlook in sizes], style)
        for axes, bounds in zip(panels[2:], ([o.b10 for o in sizes], [o.mttf for o in sizes]), strict=True):
            ends = 100 * (np.array([(one.lower, one.upper) for one in bounds], float) - 1)
            line, _ = axes.plot(leds, ends, color=style.color, linestyle=style.linestyle, marker=style.marker)
        lines.append(line)
    if designs:
        labels = ("Duration (h)", "Failures", "Bounds on B10 (%)", "Bounds on the MTTF (%)")
        counts = sorted({outlook.units for design in designs for outlook in design.sizes})
        for letter, axes, label in zip("abcd", panels, labels, strict=True):
            axes.set(
                title=f"({letter})", xlabel="LEDs in the group", ylabel=label, xlim=(0, 1.08 * counts[-1])
            )
            mark_numbers(axes.xaxis)
        mark_numbers(panels[0].yaxis)
        for axes in panels[2:]:
            if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
                axes.text(0.5, 0.5, "Too few failures for bounds", ha="center", transform=axes.transAxes)
                axes.set_yticks([])
    else:
        lines = [_trade(panels[0], found, pen(index)) for index, found in enumerate(demonstrations)]
    if len(lines) > 1:
        names = [design.name for design in designs] or [found.group for found in demonstrations]
        figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 4))
    return figure


def _with_range(axes: Axes, leds: Sequence[int], spreads: Sequence[Spread], style: Pen) -> None:
    middle, low, high = np.array([(one.median, one.low, one.high) for one in spreads]).T
    reach = [middle - low, high - middle]
    axes.errorbar(
        leds, middle, reach, color=style.color, linestyle=style.linestyle, marker=style.marker, capsize=3
    )


def _trade(axes: Axes, found: Demonstration, style: Pen) -> Line2D:
    lengths = [trial.hours or trial.lifetimes for trial in found.trials]
    axes.set(
        xlabel="LEDs that must all survive", ylabel="Hours on test" if found.test_h else "Times the life"
    )
    leds = [trial.leds for trial in found.trials]
    return axes.plot(leds, lengths, color=style.color, linestyle=style.linestyle, marker=style.marker)[0]
