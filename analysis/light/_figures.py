"""The figures of one spectrum: flux, colour and shape."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis._errors import DataError
from analysis.light import _colour, _peaks
from analysis.light._colour import VISIBLE_NM
from analysis.light._spectrum import Floats, Spectrum

FAINTEST_LM_PER_W = 0.1  # below this, what the eye would see is the spectrometer's noise
MOSTLY_VISIBLE = 0.9


@dataclass(frozen=True)
class Figures:
    """What one spectrum says of a light.

    The fluxes are in W and lm if the spectrum's `unit` is W/nm, in W/m² and lx if it is W/m2/nm, and
    otherwise on a scale that serves only to compare readings. Ultraviolet and infrared light has no
    chromaticity. Only white light has a CCT, Duv and Ra. `peak_nm` and `fwhm_nm` are of the highest peak;
    in a white LED that may be the blue pump or the phosphor, so each of those is also given apart.
    """

    unit: str
    radiant_flux: float
    luminous_flux: float
    peak_nm: float
    centroid_nm: float
    fwhm_nm: float | None
    x: float | None = None
    y: float | None = None
    u_prime: float | None = None
    v_prime: float | None = None
    cct_k: float | None = None
    duv: float | None = None
    ra: float | None = None
    pump_peak_nm: float | None = None
    pump_fwhm_nm: float | None = None
    phosphor_peak_nm: float | None = None
    phosphor_fwhm_nm: float | None = None

    @property
    def absolute(self) -> bool:
        """Whether the fluxes are in physical units."""
        return self.unit in ("W/nm", "W/m2/nm")

    @property
    def flux(self) -> float:
        """The flux by which maintenance is judged: luminous, or radiant for light that cannot be seen."""
        return self.radiant_flux if self.u_prime is None else self.luminous_flux


def figures(spectrum: Spectrum) -> Figures:
    """Compute a spectrum's figures. Raise DataError if it holds no light."""
    visible = spectrum.at(VISIBLE_NM)
    nm, values = _band(spectrum, visible)
    radiant = float(values.sum())
    if not radiant > 0:
        raise DataError("The spectrum holds no light: its values add up to zero or less.")
    xyz = _colour.tristimulus(visible)
    peak = _peaks.highest(nm, values)
    luminous = max(_colour.LUMENS_PER_WATT * float(xyz[1]), 0.0)
    found = Figures(spectrum.unit, radiant, luminous, peak.nm, float(nm @ values) / radiant, peak.fwhm_nm)
    unseen = not VISIBLE_NM[0] <= peak.nm <= VISIBLE_NM[-1] and visible.sum() < 0.25 * radiant
    if unseen or luminous < FAINTEST_LM_PER_W * radiant or xyz.sum() <= 0:
        return found
    return _with_colour(found, visible, xyz)


def colour_shift(first: Figures, later: Figures) -> float | None:
    """Return Δu′v′, the distance between two chromaticities, or None if either light has none."""
    if first.u_prime is None or first.v_prime is None or later.u_prime is None or later.v_prime is None:
        return None
    return math.hypot(later.u_prime - first.u_prime, later.v_prime - first.v_prime)


def _band(spectrum: Spectrum, visible: Floats) -> tuple[Floats, Floats]:
    """Return the visible band, or the whole spectrum if a good part of the light lies outside that band.

    A spectrometer's ends are mostly noise, which a calibration magnifies, so they count only when needed.
    """
    nm = np.arange(math.ceil(spectrum.wavelength_nm[0]), math.floor(spectrum.wavelength_nm[-1]) + 1.0)
    if nm.size < 3:
        raise DataError("The spectrum spans less than 3 nm. Its wavelengths must be in nanometres.")
    whole = spectrum.at(nm)
    return (VISIBLE_NM, visible) if visible.sum() >= MOSTLY_VISIBLE * whole.sum() else (nm, whole)


def _with_colour(found: Figures, visible: Floats, xyz: Floats) -> Figures:
    uv = _colour.uv_1960(xyz)
    x, y, _ = (xyz / xyz.sum()).tolist()
    found = replace(found, x=x, y=y, u_prime=float(uv[0]), v_prime=1.5 * float(uv[1]))
    if (white := _colour.white_point(xyz)) is None:
        return found
    found = replace(found, cct_k=white[0], duv=white[1], ra=_colour.rendering_index(visible, white[0]))
    if (peaks := _peaks.pump_and_phosphor(VISIBLE_NM, visible)) is None:
        return found
    pump, phosphor = peaks
    return replace(
        found,
        pump_peak_nm=pump.nm,
        pump_fwhm_nm=pump.fwhm_nm,
        phosphor_peak_nm=phosphor.nm,
        phosphor_fwhm_nm=phosphor.fwhm_nm,
    )
