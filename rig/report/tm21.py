"""The TM-21 projection of each condition, and at the temperature of use."""

import numpy as np
from matplotlib.figure import Figure

from analysis.degradation import Tm21
from rig.report.decay import level_name, per
from rig.report.figure import INK, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, exact, number, with_unit

_MOST_NAMED = 16


def _claim(reported: str) -> str:
    return f"{'> ' if reported[0] == '>' else ''}{int(reported.lstrip('>')):,}"


def tm21_findings(found: Tm21, unit: str) -> Findings:
    name = level_name(found.level)
    rows: list[list[Cell]] = [
        [
            one.name or "All units",
            None if one.projection.temperature_c is None else f"{one.projection.temperature_c:g}",
            one.units,
            f"{exact(round(one.fit_from, 1))} to {exact(round(one.duration, 1))}",
            f"{one.projection.rate:.4e}{'*' if one.floored else ''}",
            f"{one.projection.start:.5f}",
            one.projection.life,
            _claim(one.projection.reported),
        ]
        for one in found.conditions
    ]
    header = ["Condition", "°C", "Units", with_unit("Fitted", unit), with_unit("α", per(unit)), "B"]
    header += [with_unit(f"Calculated {name}", unit), f"Reported {name} (h)"]
    notes = [
        "The light left is B × exp(−αt). "
        "At most 6 times the test's length is reported; 5.5 times with under 20 units."
    ]
    if any(one.floored for one in found.conditions):
        notes.append("* The least rate allowed, 2e-6 /h, from the last reading on: the fitted one is lower.")
    summary = [
        "By the rules of PNNL's public calculator. This is no statement of compliance with the standard."
    ]
    if use := found.in_use:
        energy = found.activation_energy_ev
        summary.insert(
            0,
            f"At {use.temperature_c:g} °C the reported {name} is {_claim(use.reported)} h "
            f"(α {use.rate:.4e} /{unit}, B {use.start:.5f}, calculated {number(use.life)} {unit}"
            f"{'' if energy is None else f', activation energy {energy:.3f} eV'}).",
        )
    return Findings("TM-21 projection", summary, [Table("Conditions", header, rows, notes)], found.warnings)


@styled
def tm21_figure(found: Tm21, unit: str) -> Figure:
    """Draw each projection as far as it may be reported."""
    figure, (panel,) = new_figure()
    for index, one in enumerate(found.conditions):
        style, its = pen(index), one.projection
        since = one.duration if one.floored else one.fit_from
        time = np.linspace(since, max(min(its.life, its.limit), one.duration), 100)
        panel.plot(
            time, 100 * its.start * np.exp(-its.rate * time), color=style.color, ls=style.linestyle, lw=1
        )
        panel.plot(one.mean.time, 100 * one.mean.value, style.marker, color=style.color, ms=2.5)
        label = one.name or "Mean of the units"
        if its.temperature_c is not None and "°C" not in label:
            label += f" ({its.temperature_c:g} °C)"
        if len(found.conditions) <= _MOST_NAMED:
            panel.plot([], [], color=style.color, ls=style.linestyle, marker=style.marker, lw=1, label=label)
    if use := found.in_use:
        time = np.linspace(0, min(use.life, use.limit), 100)
        label = f"In use, {use.temperature_c:g} °C"
        panel.plot(time, 100 * use.start * np.exp(-use.rate * time), color=INK, linewidth=2.2, label=label)
    panel.axhline(100 * found.level, color=INK, linestyle=":", label=level_name(found.level))
    panel.set(xlabel=with_unit("Time", unit), ylabel="Light output (%)", xlim=(0, None))
    mark_numbers(panel.xaxis)
    figure.legend(loc="outside right upper")
    return figure
