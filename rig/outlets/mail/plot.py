"""A group's wear, light and failures, drawn to be read on a phone."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes

from rig.plan.model import Failure
from rig.report.figure import GREY, INK, new_figure, pen, render, styled
from rig.store.curves import WearCurve
from rig.store.maintenance import Curve
from rig.store.records import Life


@styled
def draw(
    lives: Sequence[Life], wear: Mapping[str, WearCurve], light: Mapping[str, Curve], limits: Failure
) -> bytes:
    """Return the picture as PNG. It has a panel for the light only if that has been measured."""
    fading = {
        life.device: (list(curve), [100 * value / curve[min(curve)] for value in curve.values()])
        for life in lives
        if (curve := light.get(life.device)) and curve[min(curve)] > 0
    }
    figure, (top, *middle, bottom) = new_figure(2 + bool(fading), sharex=True)
    figure.set_size_inches(4.0, 4.2 + 1.6 * bool(fading))
    worn = {name: (curve.exposure_h.tolist(), (1000 * curve.wear_v).tolist()) for name, curve in wear.items()}
    _paths(top, lives, worn, limits.critical_level_v and 1000 * limits.critical_level_v, "critical level")
    top.set_ylabel("Wear (mV)")
    for axes in middle:
        _paths(axes, lives, fading, 100 * limits.light_level, f"L{100 * limits.light_level:g}")
        axes.set_ylabel("Light (%)")

    failures = sorted(life.time_h for life in lives if life.failed)
    end_h = max(life.time_h for life in lives)
    counts = [*range(len(failures) + 1), len(failures)]
    bottom.step([0, *failures, end_h], counts, where="post", color=INK)
    bottom.locator_params(axis="y", integer=True)
    bottom.set(xlabel="Exposure (h)", ylabel=f"Failed, of {len(lives)}", xlim=(0, 1.02 * end_h))
    bottom.set_ylim(-0.04 * len(lives), 1.04 * len(lives))
    return render(figure, "png")


def _paths(
    axes: Axes,
    lives: Sequence[Life],
    curves: Mapping[str, tuple[list[float], list[float]]],
    limit: float | None,
    limit_name: str,
) -> None:
    labels = {True: "failed", False: "not failed"}
    for life in sorted(lives, key=lambda life: not life.failed):
        exposures_h, values = curves.get(life.device, ([], []))
        if values:
            color, dashes = (GREY, ":") if life.failed else (pen(0).color, "-")
            label = labels.pop(life.failed, None)
            axes.plot(exposures_h, values, color=color, linestyle=dashes, linewidth=0.8, label=label)
    if limit:
        axes.axhline(limit, color=pen(1).color, linestyle="--", label=limit_name)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="best")
