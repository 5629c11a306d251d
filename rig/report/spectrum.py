"""One spectrum's figures, alone or beside an earlier spectrum of the same light."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import DataError
from analysis.files import SpectrumFile
from analysis.light import Figures, Spectrum, colour_shift, figures
from rig.report.figure import new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, amount

_AXIS_LABELS = {
    "W/nm": "Spectral flux (W/nm)",
    "W/m2/nm": "Spectral irradiance (W/m²/nm)",
    "relative": "Relative power",
    "counts": "Counts",
}
_FLUX_UNITS = {"W/nm": ("W", "lm"), "W/m2/nm": ("W/m²", "lx")}
_ROWS = {
    "x": ("x", ".4f"),
    "y": ("y", ".4f"),
    "u_prime": ("u′", ".4f"),
    "v_prime": ("v′", ".4f"),
    "cct_k": ("CCT (K)", ",.0f"),
    "duv": ("Duv", ".4f"),
    "ra": ("Ra", ".1f"),
    "peak_nm": ("Peak (nm)", ".0f"),
    "fwhm_nm": ("Its width at half height (nm)", ".1f"),
    "centroid_nm": ("Centroid (nm)", ".1f"),
    "pump_peak_nm": ("Blue peak (nm)", ".0f"),
    "pump_fwhm_nm": ("Blue peak's width (nm)", ".1f"),
    "phosphor_peak_nm": ("Phosphor peak (nm)", ".0f"),
    "phosphor_fwhm_nm": ("Phosphor peak's width (nm)", ".1f"),
}
_CLIPPED_PIXELS = 5
_CUT_OFF = 0.05  # of the peak: more than this at an end means that light was missed


@dataclass(frozen=True)
class Analysed:
    """A file, its spectrum after any calibration, and that spectrum's figures."""

    name: str
    file: SpectrumFile
    spectrum: Spectrum
    figures: Figures

    @classmethod
    def of(cls, name: str, file: SpectrumFile, spectrum: Spectrum) -> "Analysed":
        """Compute the figures, naming the file if there are none."""
        try:
            return cls(name, file, spectrum, figures(spectrum))
        except DataError as error:
            raise DataError(f"{name}: {error}") from None


def spectrum_fields(now: Analysed, first: Analysed | None) -> dict[str, object]:
    """Return the result as it is printed in JSON."""
    nm = now.spectrum.wavelength_nm
    return {
        **asdict(now.figures),
        "absolute": now.figures.absolute,
        "points": len(nm),
        "from_nm": float(nm[0]),
        "to_nm": float(nm[-1]),
        "integration_s": now.file.integration_s,
        "spectrometer": now.file.spectrometer,
        "maintenance": _maintenance(now, first) if first else None,
        "colour_shift": colour_shift(first.figures, now.figures) if first else None,
    }


def _maintenance(now: Analysed, first: Analysed) -> float:
    if now.spectrum.unit != first.spectrum.unit:
        raise DataError(f"{now.name} is in {now.spectrum.unit} and {first.name} in {first.spectrum.unit}")
    ours, theirs = now.file.integration_s, first.file.integration_s
    longer = ours / theirs if now.spectrum.unit == "counts" and ours and theirs else 1.0
    return now.figures.flux / first.figures.flux / longer


def spectrum_findings(now: Analysed, first: Analysed | None) -> Findings:
    """Put the figures in a table, with what limits them."""
    each, found = [first, now] if first else [now], now.figures
    watts, lumens = _FLUX_UNITS.get(found.unit, (None, None))
    rows: list[list[Cell]] = [
        ["Radiant flux", *(amount(one.figures.radiant_flux, watts, 4) for one in each)],
        ["Luminous flux", *(amount(one.figures.luminous_flux, lumens, 4) for one in each)],
    ]
    for key, (label, form) in _ROWS.items():
        values = [getattr(one.figures, key) for one in each]
        if any(value is not None for value in values):
            rows.append([label, *(None if value is None else format(value, form) for value in values)])
    nm = now.spectrum.wavelength_nm
    summary = [f"{len(nm):,} points from {nm[0]:.1f} to {nm[-1]:.1f} nm."]
    if found.cct_k is None:
        summary.append("The light is not white, so it has no CCT, Duv or Ra.")
    if first:
        shift = colour_shift(first.figures, found)
        moved = "" if shift is None else f", and its colour has shifted by Δu′v′ {shift:.4f}"
        summary.append(f"The light is {100 * _maintenance(now, first):.2f} % of the first{moved}.")
    table = Table("Figures", ["", *(one.name for one in each)], rows)
    return Findings(f"Spectrum {now.name}", summary, [table], _warnings(now))


def _warnings(now: Analysed) -> list[str]:
    nm, values, raw = now.spectrum.wavelength_nm, now.spectrum.values, now.file.spectrum.values
    ends = [values[0] if nm[0] > 380 else 0.0, values[-1] if nm[-1] < 780 else 0.0]
    warnings = {
        "The file names no unit, so the fluxes are on its own scale; --spectral-unit gives them in W and lm.": (
            now.spectrum.unit == "relative"
        ),
        "These are counts, so every figure holds the spectrometer's own response; give --calibration.": (
            now.spectrum.unit == "counts"
        ),
        "The spectrum ends inside 380 to 780 nm where there is still light, and the rest is taken as dark.": (
            max(ends) > _CUT_OFF * values.max()
        ),
        "The peak is flat, as when the detector is saturated; if so, measure again with a shorter time.": (
            now.file.spectrum.unit == "counts" and np.sum(raw == raw.max()) >= _CLIPPED_PIXELS
        ),
    }
    return [words for words, applies in warnings.items() if applies]


def draw_spectra(panel: Axes, spectra: Sequence[tuple[Spectrum, dict[str, Any]]], peak_nm: float) -> None:
    """Draw spectra, each in its own look, over the visible band and the peak and not the noisy ends."""
    low, high = min(380, peak_nm - 80), max(780, peak_nm + 80)
    for spectrum, look in spectra:
        shown = (spectrum.wavelength_nm >= low) & (spectrum.wavelength_nm <= high)
        panel.plot(spectrum.wavelength_nm[shown], spectrum.values[shown], **look)
    panel.margins(x=0)
    panel.set(xlabel="Wavelength (nm)", ylabel=_AXIS_LABELS[spectra[0][0].unit], ylim=(0, None))


@styled
def spectrum_figure(now: Analysed, first: Analysed | None) -> Figure:
    """Draw the spectrum, with the earlier one if there is one."""
    figure, (panel,) = new_figure()
    spectra = []
    for index, one in enumerate([now, first] if first else [now]):
        found, style = one.figures, pen(index)
        colour = f"{found.cct_k:,.0f} K, Ra {found.ra:.0f}" if found.cct_k else f"peak {found.peak_nm:.0f} nm"
        spectra.append(
            (one.spectrum, {"color": style.color, "ls": style.linestyle, "label": f"{one.name}: {colour}"})
        )
    draw_spectra(panel, spectra, now.figures.peak_nm)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
