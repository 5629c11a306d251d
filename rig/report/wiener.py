"""The Wiener model's fit in tables, and drawn beside the paths."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from analysis.degradation import WienerFit
from analysis.files import UnitPath
from rig.report.figure import BAND_ALPHA, GREY, INK, block_means, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, amount, exact, number, percent, span, with_unit

_POINTS = 400


def wiener_findings(fit: WienerFit, unit: str | None, value_unit: str | None) -> Findings:
    """Describe the fit. `unit` is that of the times, and `value_unit` that of the readings."""
    bounds = f"{percent(fit.confidence)} bounds"
    clock = f"{unit}^r" if unit else "t^r"
    parameters = {
        "Power r of the time scale": fit.power,
        with_unit("Mean drift", f"{value_unit or '1'}/{clock}"): fit.drift,
        "SD of the drift between units": fit.drift_sd,
        "Diffusion σ": fit.sigma,
        with_unit("SD of the measurement error", value_unit): fit.error_sd,
    }
    rows: list[list[Cell]] = [
        [name, number(found.value, 6), "given" if found.lower is None else span(found.lower, found.upper)]
        for name, found in parameters.items()
        if found
    ]
    # A run's wear rises as its voltage falls, so "a rise" would mislead.
    change = f"{'wear' if fit.direction == 'rising' else 'a fall'} of {exact(fit.threshold)} {value_unit or ''}".strip()
    return Findings(
        "Wiener model",
        [
            f"Units: {len(fit.wear):,}. Readings: {fit.readings:,}. Failure is {change} from the start.",
            f"MTTF {amount(fit.mttf.value, unit)} ({bounds}: {span(fit.mttf.lower, fit.mttf.upper)}), "
            "the time at which the mean path gets there.",
        ],
        [
            Table(
                "Parameters",
                ["", "Estimate", bounds],
                rows,
                [f"Log-likelihood {fit.log_likelihood:,.4f}."],
            ),
            Table(
                "First passage",
                ["Share of units", with_unit("Have passed by", unit)],
                [
                    [percent(row.probability), "never" if row.time is None else row.time]
                    for row in fit.first_passage
                ],
            ),
            _remaining(fit, unit, value_unit),
        ],
        fit.warnings,
    )


def _remaining(fit: WienerFit, unit: str | None, value_unit: str | None) -> Table:
    rows: list[list[Cell]] = []
    for one in fit.forecast.units:
        left: list[Cell] = ["passed" if one.passed else None, ""]
        if one.remaining:
            left = [number(one.remaining.value, 4), span(one.remaining.lower, one.remaining.upper)]
        rows.append([one.name, one.time, number(one.wear, 4), *left])
    header = [
        "Unit",
        with_unit("Last reading", unit),
        with_unit("Wear", value_unit),
        with_unit("Remaining", unit),
        f"{percent(fit.confidence)} interval",
    ]
    notes = ["The remaining time is the median, and counts from the unit's last reading."]
    if any(not one.passed and one.remaining is None for one in fit.forecast.units):
        notes.append("A dash: the unit has jumped, failed or left the test, or hardly wears.")
    return Table("Remaining life", header, rows, notes)


@styled
def wiener_figure(
    fits: WienerFit | Mapping[str, WienerFit], unit: str | None, value_unit: str | None
) -> Figure:
    """Draw a row for each group: the paths with the model, and the distribution of the first passage."""
    groups = {"": fits} if isinstance(fits, WienerFit) else fits
    figure, panels = new_figure(len(groups), 2)
    for (name, fit), left, right in zip(groups.items(), panels[::2], panels[1::2], strict=True):
        observed = max(float(path.time[-1]) for path in fit.wear)
        latest = fit.model.quantile(0.99, fit.threshold) or np.inf
        latest = min(latest, 3 * fit.mttf.value)
        _draw_paths(left, fit, float(np.clip(latest, observed, 4 * observed)), value_unit)
        _draw_passage(right, fit, latest)
        for panel, title in ((left, "Wear"), (right, "First passage")):
            panel.set(xlabel=with_unit("Time", unit), title=f"{title}: {name}" if name else title)
            mark_numbers(panel.xaxis)
    return figure


def _draw_paths(panel: Axes, fit: WienerFit, until: float, value_unit: str | None) -> None:
    scale, value_unit = (1000, "mV") if value_unit == "V" and fit.threshold < 0.1 else (1, value_unit)
    for index, path in enumerate(fit.wear):
        time, wear = block_means(path.time, path.value, _POINTS)
        panel.plot(time, scale * wear, color=GREY, linewidth=0.6, label=None if index else "Units")
    time = until * np.linspace(0, 1, _POINTS) ** 2
    mean, reach = scale * fit.model.mean(time), scale * ndtri((1 + fit.confidence) / 2) * fit.model.sd(time)
    color = pen(0).color
    panel.plot(time, mean, color=color, linewidth=1.8, label="Mean path")
    label = f"{percent(fit.confidence)} of units"
    panel.fill_between(time, mean - reach, mean + reach, color=color, alpha=BAND_ALPHA, lw=0, label=label)
    if scale * fit.threshold < 3 * mean[-1]:  # any higher, and the paths would shrink to a line
        panel.axhline(scale * fit.threshold, color=pen(1).color, linestyle="--", label="Threshold")
    panel.set(xlim=(0, until), ylabel=with_unit("Wear", value_unit))
    panel.legend(loc="lower right" if scale * fit.threshold > 0.6 * panel.get_ylim()[1] else "upper left")


def _passed_at(path: UnitPath, fit: WienerFit) -> float:
    """When its running mean got there: the first noisy reading beyond the threshold comes too early."""
    time, wear = block_means(path.time, path.value, _POINTS)
    if half := len(wear) // 40:
        time, wear = (sliding_window_view(one, 2 * half + 1).mean(axis=1) for one in (time, wear))
    if wear.max() < fit.threshold:
        return float(time[np.argmax(wear)])
    after = int(np.argmax(wear >= fit.threshold))
    around = slice(max(after - 1, 0), after + 1)
    return float(np.interp(fit.threshold, wear[around], time[around]))


def _draw_passage(panel: Axes, fit: WienerFit, until: float) -> None:
    """A unit without a forecast is not drawn, but keeps its rank among the others."""
    units = fit.forecast.units
    passed = np.array([one.passed for one in units])
    middle = np.array(
        [
            _passed_at(path, fit) if one.passed else one.time + np.median(one.draws)
            for path, one in zip(fit.wear, units, strict=True)
        ]
    )
    share = (np.argsort(np.argsort(middle)) + 0.5) / len(units)
    waiting = np.array([one.remaining is not None for one in units])
    until = max(until, 1.03 * min(middle[passed | waiting].max(initial=0.0), 2 * until))
    time = np.linspace(0, until, _POINTS)
    panel.plot(time, fit.model.cdf(time, fit.threshold), color=pen(0).color, linewidth=1.8, label="Model")
    if passed.any():
        panel.plot(middle[passed], share[passed], "o", color=INK, label="Units that have passed")
    for one, height in zip(units, share, strict=True):
        if left := one.remaining:
            upper = until if left.upper is None else min(one.time + left.upper, until)
            panel.hlines(height, one.time + (left.lower or 0), upper, color=GREY, linewidth=0.8)
    if waiting.any():
        label = f"Forecast, {percent(fit.confidence)} interval"
        panel.plot(middle[waiting], share[waiting], "o", color=INK, markerfacecolor="white", label=label)
    panel.set(xlim=(0, until), ylim=(0, 1.02), ylabel="Share of units")
    panel.legend(loc="lower right" if fit.mttf.value < 0.5 * until else "upper left")
