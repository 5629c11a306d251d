"""The change that AMOC finds in each series."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.degradation import Changepoint
from analysis.files import Series
from rig.report.figure import GREY, INK, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, counted, exact, number, with_unit

_OVERLOAD = 9e37
_MOST_NAMED = 7
_AFTER = 5  # readings that show where a change has led


def changepoint_findings(found: Mapping[str, Changepoint], like: Series) -> Findings:
    """Describe each series' change. `like` is any of the series, since they share their units."""
    warned: dict[str, list[str]] = {}
    rows: list[list[Cell]] = []
    for name, one in found.items():
        for warning in one.warnings:
            warned.setdefault(warning, []).append(name)
        after: list[Cell] = ["overload", None]
        if one.after:
            after = [number(one.after.mean, 7), number(one.after.sd, 3)]
        rows.append(
            [
                name,
                "no" if one.index is None else "yes",
                one.before.readings if one.index is None else one.index,
                *([] if like.time is None else [_time(one.time, like.unit)]),
                number(one.before.mean, 7),
                number(one.before.sd, 3),
                *after,
                number(one.statistic, 4),
                number(one.penalty, 3),
            ]
        )
    header = [
        "Series",
        "Change",
        "Readings before",
        *([] if like.time is None else [with_unit("Time", like.unit)]),
    ]
    header += [with_unit("Mean before", like.value_unit), "SD", "Mean after", "SD", "Statistic", "Penalty"]
    notes = [
        "The time is that of the first reading after the change. Without a change, the best split is shown."
    ]
    if outliers := sum(one.outliers for one in found.values()):
        notes.append(f"Outliers removed: {outliers:,}.")
    changed = sum(one.index is not None for one in found.values())
    summary = f"{changed} of {len(found)} series change."
    if len(found) == 1:
        (one,) = found.values()
        where = "No change" if one.index is None else f"A change after {counted(one.index, 'reading')}"
        summary = f"{where}: {one.reason}."
    warnings = [text if len(found) == 1 else f"{', '.join(names)}: {text}" for text, names in warned.items()]
    return Findings("Changepoint (AMOC)", [summary], [Table("Changes", header, rows, notes)], warnings)


def _time(time: float | None, unit: str | None) -> Cell:
    if time is None:
        return None
    return exact(round(time, 4)) if unit else f"{time:.10g}"  # without a unit it may be a year


@styled
def changepoint_figure(found: Mapping[str, Changepoint], like: Series) -> Figure:
    figure, (panel,) = new_figure()
    if len(found) == 1:
        _draw_one(panel, *found.values())
    else:
        _draw_several(panel, found)
    _frame(panel, found)
    label = like.name if len(found) == 1 else "Reading"
    panel.set_xlabel("Reading number" if like.time is None else with_unit("Time", like.unit))
    panel.set_ylabel(with_unit(label, like.value_unit))
    mark_numbers(panel.yaxis)
    if like.unit:  # without one the times may be years
        mark_numbers(panel.xaxis)
    if panel.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4)
    return figure


def _frame(panel: Axes, found: Mapping[str, Changepoint]) -> None:
    """Outliers, and what one of several series does after its change, must not flatten the changes."""
    shown = []
    for one in found.values():
        end = None if one.index is None or len(found) == 1 else one.index + _AFTER
        shown.append(one.smoothed[:end])
        if not one.outliers:
            shown.append(one.raw[:end])
    values = np.concatenate(shown)
    values = values[np.abs(values) < _OVERLOAD]
    low, high = panel.get_ylim()
    if 0 < (reach := np.ptp(values)) < (high - low) / 3:
        panel.set_ylim(values.min() - 0.15 * reach, values.max() + 0.15 * reach)
        panel.set_title("Some readings lie off the scale", loc="right", fontsize="small", color=GREY)


def _draw_one(panel: Axes, one: Changepoint) -> None:
    raw = np.where(np.abs(one.raw) < _OVERLOAD, one.raw, np.nan)
    panel.plot(one.times, raw, color=GREY, linewidth=0.6, label="Readings")
    if not np.array_equal(raw, one.smoothed, equal_nan=True):
        panel.plot(one.times, one.smoothed, color=INK, linewidth=1, label="Smoothed")
    if one.index is None:
        return
    at = one.times[one.index]
    panel.hlines(one.before.mean, one.times[0], at, color=pen(0).color, zorder=3, label="Segment means")
    if one.after:
        panel.hlines(one.after.mean, at, one.times[-1], color=pen(0).color, zorder=3)
    panel.axvline(at, color=pen(1).color, linestyle="--", label="Change")


def _draw_several(panel: Axes, found: Mapping[str, Changepoint]) -> None:
    for index, (name, one) in enumerate(found.items()):
        if len(found) <= _MOST_NAMED:
            panel.plot(
                one.times, one.smoothed, color=pen(index).color, linestyle=pen(index).linestyle, label=name
            )
        else:
            panel.plot(one.times, one.smoothed, color=GREY, linewidth=0.6, label=None if index else "Series")
    changes = [
        (one.times[one.index], one.smoothed[one.index] if one.after else one.before.mean)
        for one in found.values()
        if one.index is not None
    ]
    if changes:
        panel.plot(*np.transpose(changes), "o", color=pen(1).color, markeredgecolor=INK, label="Change")
