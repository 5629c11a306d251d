"""The climate as it was measured: its range while the LEDs were under test, and its course."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rig.plan.model import ChamberPlan, Step
from rig.report.document import Picture, Section
from rig.report.figure import BAND_ALPHA, GREY, PAGE_WIDTH_IN, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table
from rig.report.tested import StoredRun
from rig.store.curves import ClimateCurve

_POINTS = 500
_SAME_START_S = 60.0


@dataclass(frozen=True)
class _Period:
    """A time during which a chamber held one step with its LEDs under test, and each sensor's readings."""

    chamber: str
    start: float
    end: float
    plan: ChamberPlan
    step: Step
    curves: Mapping[str, ClimateCurve]


def climate_sections(run: StoredRun) -> list[Section]:
    """Return the section on the climate, or nothing if none was recorded."""
    found = run.reader.climate(points=_POINTS)
    if not (
        curves := {key: found[key] for key in sorted(found, key=lambda key: (key[0], key[1] != "chamber"))}
    ):
        return []
    periods = [
        period for chamber in (run.plan.chambers if run.plan else ()) for period in _periods(run, chamber)
    ]
    caption = "The climate as measured: the mean, and the range of the readings about it."
    if periods:
        caption += " The grey band is the plan's tolerance, drawn while the LEDs were under test."
    picture = Picture(f"{run.info.name} climate", caption, lambda: _figure(curves, periods, run.info.started))
    return [Section(Findings("Climate", tables=[_table(periods)] if periods else []), [picture])]


def _periods(run: StoredRun, chamber: str) -> Iterator[_Period]:
    """Find each stretch from the end of a soak to the last scan before the next."""
    assert run.plan
    leds = [
        str(led) for group in run.plan.groups.values() if group.chamber == chamber for led in group.channels
    ]
    events = [event for event in run.reader.events(kinds=("ready", "step")) if event.source == chamber]
    readies = [event.time for event in events if event.kind == "ready"]
    starts = run.reader.sessions()
    for start, limit in zip(readies, [*readies[1:], None], strict=False):
        scans = run.reader.overview(
            start, limit and limit - 1e-3, points=16 * len(run.plan.groups), devices=leds
        )
        times = [curve.time[np.isfinite(curve.exposure_h)].max(initial=0) for curve in scans.values()]
        if (end := float(max(times, default=0))) <= start:
            continue
        plan = next(
            (s.plan for s in reversed(starts) if s.time <= start + _SAME_START_S and s.plan), run.plan
        )
        number = max(
            (e.detail.get("step", 1) for e in events if e.kind == "step" and e.time <= start), default=1
        )
        own = plan.chambers[chamber]
        curves = {s: c for (name, s), c in run.reader.climate(start, end, _POINTS).items() if name == chamber}
        yield _Period(chamber, start, end, own, own.steps[min(number, len(own.steps)) - 1], curves)


def _table(periods: Sequence[_Period]) -> Table:
    readings: dict[tuple[str, str, str], list[np.ndarray]] = defaultdict(list)
    for period in periods:
        step, plan = period.step, period.plan
        for sensor in sorted(period.curves, key=lambda sensor: sensor != "chamber"):
            curve = period.curves[sensor]
            weight = np.maximum(np.diff(curve.time, prepend=period.start), 1e-9)
            planned = f"{step.temperature_c:g} ± {plan.tolerance_k:g} °C"
            name = "its own sensor" if sensor == "chamber" else f"probe {sensor}"
            readings[period.chamber, planned, name].append(
                np.array([curve.min_c, curve.mean_c, curve.max_c, weight])
            )
            if step.humidity_pct and sensor == "chamber":
                planned = f"{step.humidity_pct:g} ± {plan.humidity_tolerance_pct:g} %RH"
                readings[period.chamber, planned, name].append(np.array([*[curve.humidity_pct] * 3, weight]))
    rows: list[list[Cell]] = []
    for key, parts in readings.items():
        values = np.hstack(parts)
        least, mean, most, weight = values[:, np.isfinite(values).all(axis=0)]
        if len(weight):
            rows.append(
                [*key, *(f"{v:.2f}" for v in (least.min(), np.average(mean, weights=weight), most.max()))]
            )
    note = "Heating, soaking and cooling are left out."
    if any(period.step.humidity_pct for period in periods):
        note += (
            " The extremes of humidity are those of short means, and those of temperature of single readings."
        )
    return Table(
        "While under test", ("Chamber", "Planned", "Measured by", "Minimum", "Mean", "Maximum"), rows, [note]
    )


def _settled_range(curve: ClimateCurve) -> tuple[float, ...]:
    """Without the first heating and the last cooling, which would flatten all that lies between."""
    known = np.isfinite(curve.mean_c)
    if not known.any():
        return ()
    warm = np.flatnonzero(curve.min_c >= np.quantile(curve.min_c[known], 0.1) - 2)
    return float(np.nanmin(curve.min_c[warm[0] : warm[-1] + 1])), float(np.nanmax(curve.max_c))


@styled
def _figure(
    curves: Mapping[tuple[str, str], ClimateCurve], periods: Sequence[_Period], started: float
) -> Figure:
    damp = any(np.isfinite(curve.humidity_pct).any() for curve in curves.values())
    damp &= not periods or any(period.step.humidity_pct for period in periods)
    figure, panels = new_figure(2 if damp else 1, sharex=True)
    figure.set_size_inches(PAGE_WIDTH_IN, 3.8 if damp else 2.5)
    lines = []
    for index, curve in enumerate(curves.values()):
        days, style = (curve.time - started) / 86400, pen(index)
        lines += panels[0].plot(days, curve.mean_c, color=style.color, linestyle=style.linestyle, linewidth=1)
        panels[0].fill_between(
            days, curve.min_c, curve.max_c, color=style.color, alpha=BAND_ALPHA, linewidth=0
        )
        if damp:
            panels[1].plot(
                days, curve.humidity_pct, color=style.color, linestyle=style.linestyle, linewidth=1
            )
    celsius, humidity = list[float](), list[float]()
    for period in periods:
        step, span_d = period.step, (np.array([period.start, period.end]) - started) / 86400
        celsius += _band(panels[0], span_d, step.temperature_c, period.plan.tolerance_k)
        celsius += [
            value for curve in period.curves.values() for value in (curve.min_c.min(), curve.max_c.max())
        ]
        if step.humidity_pct and damp:
            humidity += _band(panels[1], span_d, step.humidity_pct, period.plan.humidity_tolerance_pct)
            humidity += [value for curve in period.curves.values() for value in curve.humidity_pct.tolist()]
    celsius = celsius or [value for curve in curves.values() for value in _settled_range(curve)]
    labels = ("Temperature (°C)", "Humidity (%RH)")
    for axes, values, margin, label in zip(panels, (celsius, humidity), (2, 5), labels, strict=False):
        axes.set_ylabel(label)
        if np.isfinite(values).any():
            axes.set_ylim(np.nanmin(values) - margin, np.nanmax(values) + margin)
    panels[-1].set(xlabel="Calendar time (d)", xlim=(0, None))
    names = [chamber if sensor == "chamber" else f"{chamber}, probe {sensor}" for chamber, sensor in curves]
    figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 4))
    return figure


def _band(axes: Axes, span_d: np.ndarray, setpoint: float, tolerance: float) -> list[float]:
    edges = [setpoint - tolerance, setpoint + tolerance]
    axes.fill_between(span_d, edges[0], edges[1], color=GREY, alpha=BAND_ALPHA, linewidth=0, zorder=0)
    return edges
