"""The report's section on a group's spectra: how they changed, and how far the colour has shifted."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from analysis.light import Spectrum
from rig.report.document import Picture, Section
from rig.report.figure import INK, mark_numbers, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table
from rig.report.spectrum import draw_spectra
from rig.report.tested import TestedGroup
from rig.store.reader import Reader
from rig.store.records import LightReading

USUAL_LIMIT = 0.007  # of Δu′v′
_SPECTRA_DRAWN = 6

_Series = Mapping[str, Sequence[LightReading]]


def colour_sections(group: TestedGroup) -> list[Section]:
    """Return the section on colour, or none for a group without spectra."""
    reader = group.run.reader
    series = _series(reader, [life.device for life in group.lives])
    if not series:
        return []
    shifts = {led: _shifts(readings)[-1] for led, readings in series.items()}
    ranked = sorted(shifts, key=shifts.__getitem__)
    least, most = (f"{shifts[led]:.4f}" for led in (ranked[0], ranked[-1]))
    span = most if least == most else f"{least} to {most} (LED {ranked[-1]})"
    summary = f"The colour has shifted by Δu′v′ {span}."
    header = ["LED", "Latest at (h)", "CCT (K)", "Duv", "Ra", "Peak (nm)", "Δu′v′"]
    rows = [_row(led, readings, shifts[led]) for led, readings in series.items()]
    table = Table("Colour, from the first reading to the latest", header, rows)
    warnings = []
    if any(readings[0].figures.get("unit") == "counts" for readings in series.values()):
        warnings.append(
            "The spectrometer was not calibrated, so these figures hold its own response. They show how the "
            "colour moves, but not its true value."
        )
    caption = "How far each LED's colour has moved from its first reading, and in which direction."
    pictures = [Picture(f"{group.name} colour", caption, partial(colour_figure, series))]
    typical = ranked[len(ranked) // 2]
    if spectra := _spectra(reader, series[typical]):
        caption = f"The spectrum of {typical}, whose colour shift is the group's median, as it aged."
        draw = partial(spectra_figure, spectra, series[typical][0].figures["peak_nm"])
        pictures.insert(0, Picture(f"{group.name} spectra", caption, draw))
    return [Section(Findings("Light output: spectra and colour", [summary], [table], warnings), pictures)]


def _series(reader: Reader, leds: Sequence[str]) -> _Series:
    """Return each LED's readings from one instrument, since two would differ by more than the shift."""
    found: dict[tuple[str, bool], list[LightReading]] = {}
    for reading in reader.light(leds):
        if reading.quality == "good" and not reading.reference and reading.figures.get("u_prime") is not None:
            found.setdefault((reading.device, reading.imported), []).append(reading)
    longer = {led: max((found.get((led, source), []) for source in (False, True)), key=len) for led in leds}
    return {led: readings for led, readings in longer.items() if readings}


def _moves(readings: Sequence[LightReading]) -> list[tuple[float, float]]:
    first = readings[0].figures
    return [
        (r.figures["u_prime"] - first["u_prime"], r.figures["v_prime"] - first["v_prime"]) for r in readings
    ]


def _shifts(readings: Sequence[LightReading]) -> list[float]:
    return [math.hypot(*move) for move in _moves(readings)]


def _row(led: str, readings: Sequence[LightReading], shift: float) -> list[Cell]:
    def change(key: str, form: str) -> Cell:
        ends: list[Any] = [readings[at].figures.get(key) for at in (0, -1)]
        return None if None in ends else " to ".join(format(end, form) for end in ends)

    changes = map(change, ("cct_k", "duv", "ra", "peak_nm"), (",.0f", ".4f", ".1f", ".0f"))
    return [led, f"{readings[-1].exposure_h:,.1f}", *changes, f"{shift:.4f}"]


def _spectra(reader: Reader, readings: Sequence[LightReading]) -> dict[float, Spectrum]:
    """Return a few spectra by exposure, scaled so that the first peaks at 1."""
    spectra: dict[float, Spectrum] = {}
    peak = None
    for index in np.unique(np.linspace(0, len(readings) - 1, _SPECTRA_DRAWN).round().astype(int)):
        reading = readings[index]
        if (stored := reader.spectrum(reading)) is None:
            continue
        nm, values = np.asarray(stored.wavelengths_nm), np.asarray(stored.values)
        # The rig stores its counts per second, but a file's grow with its integration time.
        if reading.figures.get("scale") == "counts/s" and reading.integration_s:
            values = values / reading.integration_s
        peak = peak or float(np.interp(reading.figures["peak_nm"], nm, values))
        spectra[reading.exposure_h] = Spectrum(nm, values / peak)
    return spectra


@styled
def spectra_figure(spectra: Mapping[float, Spectrum], peak_nm: float) -> Figure:
    """Draw one LED's spectra, lighter as it ages."""
    figure, (panel,) = new_figure()
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(spectra)))
    looks = [
        (spectrum, {"color": shade, "linewidth": 1.0, "label": f"{hours:,.0f} h"})
        for (hours, spectrum), shade in zip(spectra.items(), shades, strict=True)
    ]
    draw_spectra(panel, looks, peak_nm)
    panel.legend(loc="upper right", title="Exposure")
    return figure


@styled
def colour_figure(series: _Series) -> Figure:
    """Draw each LED's colour shift over exposure, and its path in the u′v′ plane."""
    figure, (shift, plane) = new_figure(1, 2)
    for index, (led, readings) in enumerate(series.items()):
        style = pen(index)
        look: dict[str, Any] = {
            "color": style.color,
            "ls": style.linestyle,
            "marker": style.marker,
            "lw": 0.9,
        }
        shift.plot([r.exposure_h for r in readings], _shifts(readings), markevery=[-1], label=led, **look)
        plane.plot(*np.transpose(_moves(readings)), markevery=[-1], **look)
    if shift.get_ylim()[1] > USUAL_LIMIT / 2:
        shift.axhline(USUAL_LIMIT, color=INK, linestyle=":", label=f"{USUAL_LIMIT:g}, a usual limit")
    shift.set(title="Colour shift", xlabel="Exposure (h)", ylabel="Δu′v′", xlim=(0, None), ylim=(0, None))
    mark_numbers(shift.xaxis)
    plane.set(title="Its direction (down and left is bluer)", xlabel="Δu′", ylabel="Δv′")
    plane.set_aspect("equal", adjustable="datalim")
    plane.locator_params(nbins=5)
    if len(series) <= 20:
        figure.legend(loc="outside lower center", ncols=7)
    return figure
