"""A group's wear and survival, drawn to be read on a phone."""

from collections.abc import Mapping, Sequence

from rig.report.figure import GREY, INK, new_figure, pen, render, styled
from rig.store.curves import WearCurve
from rig.store.records import Life


@styled
def draw(lives: Sequence[Life], wear: Mapping[str, WearCurve], critical_level_v: float | None) -> bytes:
    figure, (top, bottom) = new_figure(2, sharex=True)
    figure.set_size_inches(4.0, 4.2)
    labels = {True: "failed", False: "not failed"}
    for life in sorted(lives, key=lambda life: not life.failed):
        curve = wear[life.device]
        if len(curve.wear_v):
            color, dashes = (GREY, ":") if life.failed else (pen(0).color, "-")
            label = labels.pop(life.failed, None)
            top.plot(
                curve.exposure_h,
                1000 * curve.wear_v,
                color=color,
                linestyle=dashes,
                linewidth=0.8,
                label=label,
            )
    if critical_level_v:
        top.axhline(1000 * critical_level_v, color=pen(1).color, linestyle="--", label="critical level")
    if top.get_legend_handles_labels()[0]:
        top.legend(loc="lower right")
    top.set_ylabel("Wear (mV)")

    failures = sorted(life.time_h for life in lives if life.failed)
    end_h = max(life.time_h for life in lives)
    counts = [*range(len(failures) + 1), len(failures)]
    bottom.step([0, *failures, end_h], counts, where="post", color=INK)
    bottom.locator_params(axis="y", integer=True)
    bottom.set(xlabel="Exposure (h)", ylabel=f"Failed, of {len(lives)}", xlim=(0, 1.02 * end_h))
    bottom.set_ylim(-0.04 * len(lives), 1.04 * len(lives))
    return render(figure, "png")
