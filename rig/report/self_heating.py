"""The self-heating model beside the conventional one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.degradation import SelfHeatingFit
from analysis.life import Estimate
from rig.report.decay import per
from rig.report.figure import INK, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, number, percent, with_unit
from rig.report.life import bounded

_CLEARLY = 2.0  # a difference of AIC


def _cell(found: Estimate | None, absent: str = "–") -> Cell:
    return bounded(found, digits=4) if found else absent


def self_heating_findings(fit: SelfHeatingFit, unit: str | None) -> Findings:
    models = (fit.self_heating, fit.conventional)
    labels = {
        "alpha": with_unit("α", per(unit)),
        "beta_k": "β (K)",
        "activation_energy_ev": "Activation energy (eV)",
        "b_k": "b (K)",
        "sigma": with_unit("σ", unit and f"1/√{unit}"),
    }
    parameters: list[list[Cell]] = [
        *([label, *(_cell(getattr(model, key)) for model in models)] for key, label in labels.items()),
        ["Log-likelihood", *(f"{model.log_likelihood:,.2f}" for model in models)],
        ["AIC", *(f"{model.aic:,.2f}" for model in models)],
    ]
    lives: list[list[Cell]] = [
        [
            f"{row.temperature_c:g}",
            row.units,
            row.kappa,
            f"{row.growth:.4e}",
            _cell(row.median, "never"),
            _cell(row.conventional_median, "never"),
        ]
        for row in fit.temperatures
    ]
    moments: list[list[Cell]] = [
        [
            f"{row.temperature_c:g}",
            at.time,
            f"{at.failed:.3f}",
            f"{at.conventional_failed:.3f}",
            None if at.junction_c is None else f"{at.junction_c:.1f}",
        ]
        for row in fit.temperatures
        for at in row.moments
    ]
    lead = fit.conventional.aic - fit.self_heating.aic
    verdict = "The two models fit about as well"
    if abs(lead) > _CLEARLY:
        verdict = f"The {'self-heating' if lead > 0 else 'conventional'} model fits better"
    if lead > _CLEARLY and not fit.plausible:
        verdict += ", though not by any heating"
    bounds = f"In brackets: {percent(fit.confidence)} bounds."
    medians = [with_unit("Median life", unit), "Conventional"]
    return Findings(
        "Self-heating model",
        [
            f"Failure is a loss of {percent(fit.threshold)} of the light. "
            f"A new junction lies {fit.rise_k:g} K above the chamber.",
            f"{verdict}: their AICs differ by {number(abs(lead), 3)}.",
        ],
        [
            Table("Parameters", ["", "Self-heating", "Conventional"], parameters, [bounds]),
            Table("Lives", ["°C", "Units", "κ", with_unit("λ", per(unit)), *medians], lives),
            Table(
                "Share failed, and the junction",
                ["°C", with_unit("Time", unit), "F(t)", "Conventional F(t)", "Junction (°C)"],
                moments,
            ),
        ],
        fit.warnings,
    )


@styled
def self_heating_figure(fit: SelfHeatingFit, unit: str | None) -> Figure:
    """Draw the tested temperatures. That of use is left out, since it would squeeze them against the axis."""
    figure, panels = new_figure(1, 3 if fit.plausible else 2, narrow=True)
    loss, failed, junction = panels[0], panels[1], panels[-1]
    observed = max(float(path.time[-1]) for paths in fit.shares.values() for path in paths)
    medians = [row.median.value for row in fit.temperatures if row.units and row.median]
    during = np.linspace(0, observed, 200)
    ahead = np.linspace(0, max(observed, 1.7 * max(medians, default=0)), 400)
    for index, (celsius, paths) in enumerate(fit.shares.items()):
        style = pen(index)
        for path in paths:
            loss.plot(path.time, 100 * (1 - path.value), color=style.color, linewidth=0.5, alpha=0.35)
        for model, line in ((fit.model, "-"), (fit.conventional_model, "--")):
            _curve(loss, during, 100 * model.mean(during, celsius), index, line)
            _curve(failed, ahead, model.cdf(ahead, celsius, fit.threshold), index, line)
        if fit.plausible:
            _curve(junction, during, fit.model.junction_c(during, celsius) - celsius, index, "-")
        loss.plot([], [], style.marker, color=style.color, label=f"{celsius:g} °C")
    loss.plot([], [], color=INK, label="Self-heating")
    loss.plot([], [], color=INK, linestyle="--", label="Conventional")
    if loss.get_ylim()[1] > 50 * fit.threshold:
        loss.axhline(100 * fit.threshold, color=INK, linestyle=":", label="Threshold")
    loss.set(title="Degradation", ylabel="Light lost (%)", xlim=(0, observed))
    failed.set(title="Failures", ylabel="F(t)", xlim=(0, ahead[-1]), ylim=(0, 1.02))
    if fit.plausible:
        junction.set(title="Junction", ylabel="Above the chamber (K)", xlim=(0, observed))
    for panel in panels:
        panel.set_xlabel(with_unit("Time", unit))
        mark_numbers(panel.xaxis)
    figure.legend(loc="outside lower center", ncols=7)
    return figure


def _curve(panel: Axes, time: np.ndarray, values: np.ndarray, index: int, line: str) -> None:
    style = pen(index)
    every = (len(time) // 10, len(time) // 5)
    panel.plot(
        time, values, color=style.color, linestyle=line, marker=style.marker, markevery=every, zorder=3
    )
