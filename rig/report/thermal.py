"""An infrared recording as temperatures, and the rise of its region."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from analysis.thermal import Frames, Rise
from rig.report.figure import new_figure, styled
from rig.report.findings import Cell, Findings, Table, counted
from rig.store.arrays import Floats

METHODS = {
    "radiance": "Interpolation in radiance",
    "linear": "Linear two-point rule",
    "camera": "The camera's own temperatures",
}


@dataclass(frozen=True)
class Thermal:
    """A recording's mean `image`, in °C if there are `rises`. The first of those is the method that counts."""

    name: str
    frames: Frames
    image: Floats
    rises: dict[str, Rise]
    above: str = ""  # what the rise is counted from, in words
    warnings: tuple[str, ...] = ()


def thermal_fields(found: Thermal) -> dict[str, object]:
    """Return the result as it is printed in JSON."""
    frames, method = found.frames, next(iter(found.rises), None)
    count, height, width = frames.values.shape
    return {
        "frames": count,
        "columns": width,
        "rows": height,
        "unit": "°C" if frames.celsius else "counts",
        "camera": frames.camera,
        "time": frames.time,
        "integration_s": frames.integration_s,
        "least": float(np.nanmin(frames.values)),
        "most": float(np.nanmax(frames.values)),
        "method": method,
        "rise_k": found.rises[method].rise_k if method else None,
        "methods": found.rises,
        "warnings": found.warnings,
    }


def thermal_findings(found: Thermal) -> Findings:
    """Say what was recorded, and give the region's figures by each method."""
    frames = found.frames
    count, height, width = frames.values.shape
    summary = [
        f"{counted(count, 'frame')} of {width} × {height} pixels, from {np.nanmin(frames.values):,.6g} to "
        f"{np.nanmax(frames.values):,.6g} {'°C' if frames.celsius else 'digital levels'}."
    ]
    if not found.rises:
        return Findings(f"Infrared recording {found.name}", summary, warnings=found.warnings)
    first = next(iter(found.rises.values()))
    summary.append(
        f"The region, {counted(first.pixels, 'pixel')} within {','.join(map(str, first.region))}, "
        f"lies {first.rise_k:.2f} K above {found.above}."
    )
    rows: list[list[Cell]] = [
        [METHODS[method], *(f"{x:.2f}" for x in (one.mean_c, one.highest_c, one.rise_k, one.rise_sd_k))]
        for method, one in found.rises.items()
    ]
    table = Table("The region", ["Method", "Mean (°C)", "Highest (°C)", "Rise (K)", "Its SD (K)"], rows)
    return Findings(f"Infrared recording {found.name}", summary, [table], found.warnings)


@styled
def thermal_figure(found: Thermal) -> Figure:
    """Draw the mean frame with the region's outline. Pixels that give no value are grey."""
    figure, (panel,) = new_figure()
    low, high = np.nanpercentile(found.image, [0.2, 99.8])  # so that a few bad pixels do not set the scale
    rise = next(iter(found.rises.values()), None)
    shown = panel.imshow(found.image, cmap="inferno", vmin=low, vmax=high, interpolation="nearest")
    degrees = found.rises or found.frames.celsius
    figure.colorbar(shown, ax=panel, label="Temperature (°C)" if degrees else "Digital level")
    if rise:
        # Finer than the pixels, so that the outline runs along their edges.
        fine = np.pad(np.kron(rise.mask, np.ones((4, 4))), 1)
        y, x = ((np.arange(size) - 0.5) / 4 - 0.5 for size in fine.shape)
        limits = {"xlim": panel.get_xlim(), "ylim": panel.get_ylim()}
        panel.contour(x, y, fine, [0.5], colors="#00c8ff", linewidths=1.2)
        panel.set(**limits)
    title = f"{found.name}: the region rises by {rise.rise_k:.2f} K" if rise else found.name
    panel.set(title=title, xlabel="Column", ylabel="Row", facecolor="#999999")
    panel.grid(visible=False)
    return figure
