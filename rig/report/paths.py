"""A group's voltages over exposure: raw, smoothed, and as wear."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.degradation import smooth
from analysis.files import UnitPath
from rig.report.document import Picture, Section
from rig.report.figure import INK, PAGE_WIDTH_IN, mark_numbers, new_figure, styled
from rig.report.findings import Findings
from rig.report.tested import TestedGroup
from rig.store.arrays import Floats
from rig.store.curves import VoltageCurve

_POINTS = 1000  # about one for each dot of the printed width
_WINDOW = 5
_MOST_NAMES = 30


def paths_section(group: TestedGroup, level_v: float | None) -> Section:
    title, names = "Voltage paths", [life.device for life in group.lives]
    points = _POINTS if len(names) <= 100 else _POINTS // 4
    curves = group.run.reader.overview(points=points * len(group.run.reader.groups()), devices=names)
    if not any(np.isfinite(curve.mean_v).any() for curve in curves.values()):
        return Section(Findings(title, ["There are no readings of a lit LED yet."]))
    changes = {
        name: sorted(
            event.exposure_h
            for event in group.run.verdicts.get(name, ())
            if event.kind != "soft_failure" and event.exposure_h is not None
        )
        for name in names
    }
    wear = group.wear()
    caption = (
        "(a) Raw readings: each stroke spans the lowest and highest of its scans, so no spike is lost. "
        "(b) The readings while the LED conducted, smoothed between its jumps by outlier removal, a moving "
        "average and modified Akima filling."
    )
    if wear:
        caption += (
            " (c) Wear: the fall from the starting voltage, corrected for temperature, until the first jump."
        )
    picture = Picture(f"{group.name} paths", caption, lambda: _figure(curves, changes, wear, level_v))
    return Section(Findings(title), [picture])


def smoothed(curve: VoltageCurve, changes_h: Sequence[float]) -> tuple[Floats, Floats]:
    """Each stage on its own, so that a jump stays a jump. A point that straddles one is left out."""
    hours, volts = [], []
    edges = np.searchsorted(curve.exposure_h, changes_h).tolist()
    for after, before in pairwise([-1, *edges, len(curve.exposure_h)]):
        stage_h, stage_v = curve.exposure_h[after + 1 : before], curve.mean_v[after + 1 : before]
        if np.isfinite(stage_v).sum() >= 2 * _WINDOW:
            stage_v = smooth(stage_v, window=_WINDOW)
        hours.append(stage_h)
        volts.append(stage_v)
    return np.concatenate(hours), np.concatenate(volts)


@styled
def _figure(
    curves: Mapping[str, VoltageCurve],
    changes: Mapping[str, Sequence[float]],
    wear: Sequence[UnitPath],
    level_v: float | None,
) -> Figure:
    figure, panels = new_figure(3 if wear else 2, sharex=True)
    figure.set_size_inches(PAGE_WIDTH_IN, 0.9 + 2.0 * len(panels))
    raw, smooth_panel = panels[:2]
    palette = matplotlib.colormaps["tab20"]
    colors = {name: palette(2 * index % 20 + index // 10 % 2) for index, name in enumerate(curves)}
    many = len(curves) > _MOST_NAMES  # so many lines would make an SVG that a browser labours over
    lines = []
    for name, curve in curves.items():
        strokes = curve.exposure_h.repeat(2), np.column_stack([curve.min_v, curve.max_v]).ravel()
        raw.plot(*strokes, color=colors[name], linewidth=0.7, rasterized=many)
        lines += smooth_panel.plot(
            *smoothed(curve, changes[name]), color=colors[name], lw=0.9, rasterized=many
        )
    if overloads := [
        curve.exposure_h[curve.overload][0] for curve in curves.values() if curve.overload.any()
    ]:
        tops, along_top = np.ones(len(overloads)), raw.get_xaxis_transform()
        raw.plot(overloads, tops, "^", color=INK, label="Overload", transform=along_top, clip_on=False)
        raw.legend(loc="upper left")
    raw.set(title="(a) Raw", ylabel="Voltage (V)")
    smooth_panel.set(title="(b) Smoothed", ylabel="Voltage (V)")
    if wear:
        for path in wear:
            panels[2].plot(*_in_blocks(path), color=colors[path.name], linewidth=0.7, rasterized=many)
        _finish_wear(panels[2], level_v)
    panels[-1].set(xlabel="Exposure (h)", xlim=(0, None))
    mark_numbers(panels[-1].xaxis)
    if not many:
        names = [name if len(name) <= 16 else f"{name[:7]}…{name[-8:]}" for name in curves]
        legend = figure.legend(lines, names, loc="outside right center", handlelength=1.2, labelspacing=0.3)
        for line in legend.get_lines():
            line.set_linewidth(2)
    return figure


def _in_blocks(path: UnitPath) -> tuple[Floats, Floats]:
    """Hours and millivolts, as the means of at most so many blocks as can be told apart."""
    starts = np.unique(np.linspace(0, len(path.time), _POINTS // 2, endpoint=False).astype(int))
    sizes = np.diff(starts, append=len(path.time))
    return np.add.reduceat(path.time, starts) / sizes, 1e3 * np.add.reduceat(path.value, starts) / sizes


def _finish_wear(axes: Axes, level_v: float | None) -> None:
    axes.set(title="(c) Wear", ylabel="Fall of voltage (mV)")
    if level_v:
        axes.axhline(1e3 * level_v, color=INK, linestyle="--", linewidth=1, label="Critical level")
        axes.legend(loc="lower right")
