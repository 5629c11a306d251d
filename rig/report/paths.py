"""A group's voltages over exposure: raw, smoothed and as wear, above a line for each LED's events."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.degradation import smooth
from analysis.files import UnitPath
from rig.core.events import CRITERIA, HARD
from rig.report.document import Picture, Section
from rig.report.figure import INK, PAGE_WIDTH_IN, block_means, mark_numbers, new_figure, pen, styled
from rig.report.findings import Findings
from rig.report.tested import TestedGroup
from rig.store.arrays import Floats
from rig.store.curves import VoltageCurve

_WEAR_POINTS = 300
_WINDOW = 5
_MOST_NAMES = 40
_STEPS = ("jump", "withdrawn", *HARD)  # the events after which a path does not carry on smoothly
_MARKS = {
    "soft_failure": ("o", "Soft failure"),
    "drift": ("D", "Drift"),
    "dim": ("p", "Dim"),
    "jump": ("^", "Jump"),
    "short": ("v", "Short"),
    "open": ("x", "Open"),
    "failed": ("s", "Found failed"),
    "withdrawn": ("|", "Withdrawn"),
}
_FAILED, _SURVIVING = pen(1).color, pen(0).color


def paths_section(group: TestedGroup, level_v: float | None) -> Section:
    """Draw the group's voltages."""
    title = "Voltage paths"
    if not any(np.isfinite(curve.mean_v).any() for curve in group.voltages.values()):
        return Section(Findings(title, ["There are no readings of a lit LED yet."]))
    wear = group.wear() if group.studies_wear(level_v) else []
    named = len(group.lives) <= _MOST_NAMES and group.has(*_MARKS)
    panels = [
        "Raw readings: each stroke spans the lowest and highest of its scans, so no spike is lost."
        + " An open LED reads far more than the axis shows." * group.has("open")
        + " Small steps at the read-outs come from remounting."
        * bool(group.run.plan and group.run.plan.readouts),
        "The change from the first reading, smoothed between jumps by outlier removal, a moving average and "
        "modified Akima filling.",
        "Wear: the fall from the starting voltage, corrected for temperature, until the first jump."
        * bool(wear),
        "What happened to each LED, and when." * named,
    ]
    caption = " ".join(
        f"({letter}) {words}" for letter, words in zip("abcd", filter(None, panels), strict=False)
    )
    picture = Picture(f"{group.name} paths", caption, lambda: _figure(group, wear, level_v, named))
    return Section(Findings(title), [picture])


def smoothed(curve: VoltageCurve, changes_h: Sequence[float]) -> tuple[Floats, Floats]:
    """Smooth each stage on its own, so that a jump stays a jump. A point that straddles one is left out."""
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
def _figure(group: TestedGroup, wear: Sequence[UnitPath], level_v: float | None, named: bool) -> Figure:
    heights_in = [1.5, 1.5, *[1.5] * bool(wear), *[0.5 + 0.125 * len(group.lives)] * named]
    figure, panels = new_figure(len(heights_in), sharex=True)
    if grid := panels[0].get_gridspec():
        grid.set_height_ratios(heights_in)
    figure.set_size_inches(PAGE_WIDTH_IN, 0.8 + sum(heights_in) + 0.25 * len(heights_in))
    _raw(panels[0], group)
    _changes(panels[1], group)
    if wear:
        _draw(panels[2], group, {p.name: block_means(p.time, 1e3 * p.value, _WEAR_POINTS) for p in wear})
        panels[2].set(title="Wear", ylabel="Fall of voltage (mV)")
        if level_v:
            panels[2].axhline(1e3 * level_v, color=INK, linestyle="--", linewidth=1, label="Critical level")
    if named:
        _events(panels[-1], group)
    for letter, axes in zip("abcd", panels, strict=False):
        axes.set_title(f"({letter}) {axes.get_title('left')}")
    panels[-1].set(xlabel="Exposure (h)", xlim=(0, None))
    mark_numbers(panels[-1].xaxis)
    keys = {
        label: key for axes in panels for key, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=min(len(keys), 5), handlelength=2)
    return figure


def _draw(axes: Axes, group: TestedGroup, paths: Mapping[str, tuple[Floats, Floats]]) -> None:
    """Draw the failed LEDs' paths as one broken line and the others' as another, which is quick to render."""
    many = len(paths) > _MOST_NAMES  # so many would make an SVG that a browser labours over
    for failed, color, label in (
        (False, _SURVIVING, "LEDs that survive"),
        (True, _FAILED, "LEDs that failed"),
    ):
        if own := [
            paths[life.device] for life in group.lives if life.failed == failed and life.device in paths
        ]:
            hours, values = map(_joined, zip(*own, strict=True))
            axes.plot(hours, values, color=color, linewidth=0.6, label=label, rasterized=many)


def _joined(parts: Iterable[Floats]) -> Floats:
    return np.concatenate([np.append(part, np.nan) for part in parts])


def _raw(axes: Axes, group: TestedGroup) -> None:
    curves = group.voltages
    strokes = {
        n: (c.exposure_h.repeat(2), np.column_stack([c.min_v, c.max_v]).ravel()) for n, c in curves.items()
    }
    _draw(axes, group, strokes)
    axes.set(title="Raw", ylabel="Voltage (V)")
    if group.has("open"):
        lit = np.concatenate([curve.mean_v for curve in curves.values()])
        low, high = (
            np.nanmin([np.nanmin(lit), *(np.fmin.reduce(c.min_v, initial=np.inf) for c in curves.values())]),
            np.nanmax(lit),
        )
        margin = max(0.15 * (high - low), 0.01 * abs(high))
        axes.set_ylim(low - margin / 2, high + margin)
    if overloads := [
        curve.exposure_h[curve.overload][0] for curve in curves.values() if curve.overload.any()
    ]:
        tops, along_top = np.ones(len(overloads)), axes.get_xaxis_transform()
        axes.plot(overloads, tops, "*", color=INK, label="Overload", transform=along_top, clip_on=False)


def _changes(axes: Axes, group: TestedGroup) -> None:
    paths = {}
    for name, curve in group.voltages.items():
        events = group.run.verdicts.get(name, ())
        steps_h = sorted(e.exposure_h for e in events if e.kind in _STEPS and e.exposure_h is not None)
        hours, volts = smoothed(curve, steps_h)
        if len(known := curve.mean_v[np.isfinite(curve.mean_v) & (curve.mean_v != 0)]):
            paths[name] = hours, 100 * (volts / known[0] - 1)
    _draw(axes, group, paths)
    axes.set(title="Smoothed", ylabel="Change (%)")
    if "drift" in CRITERIA[group.run.criterion]:
        for side in (-100, 100):
            axes.axhline(
                side * group.run.failure.drift, color=INK, linestyle=":", linewidth=1, label="Limit of drift"
            )


def _events(axes: Axes, group: TestedGroup) -> None:
    lives = sorted(group.lives, key=lambda life: (not life.failed, life.time_h if life.failed else 0))
    rows = {life.device: row for row, life in enumerate(lives)}
    colors = [_FAILED if life.failed else _SURVIVING for life in lives]
    axes.hlines(list(rows.values()), 0, [life.time_h for life in lives], colors=colors, linewidth=0.8)
    events = [event for name in rows for event in group.run.verdicts.get(name, ())]
    for kind, (marker, label) in _MARKS.items():
        if own := [(e.exposure_h or 0.0, rows[e.device or ""]) for e in events if e.kind == kind]:
            axes.plot(*np.array(own).T, marker, color=INK, mfc="white", mew=0.9, markersize=4, label=label)
    # Plain text is several times quicker to lay out than as many ticks.
    for name, row in rows.items():
        label = group.run.label(name)
        label = label if len(label) <= 20 else f"{label[:9]}…{label[-10:]}"
        axes.text(-0.008, row, label, size=7, ha="right", va="center", transform=axes.get_yaxis_transform())
    axes.set(title="Events", ylim=(len(rows) - 0.3, -0.7), yticks=[])
