"""A spectrum: values against wavelength, and what is known of their unit."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import DataError

Floats = NDArray[np.float64]
Unit = Literal["W/nm", "W/m2/nm", "relative", "counts"]
FINE_NM = 0.5  # pixels closer than this are averaged over each nanometre, so that all of them count
COARSE_NM = 2.0  # straight lines between a table's steps of this size would widen its peaks

_POWER = re.compile(r"(?<![a-z])([mun]?)w(?:atts?)?(?:/(c?m)2)?/nm(?:/(c?m)2)?(?![/\w])")
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9}


def spectral_unit(text: str) -> tuple[Unit, float] | None:
    """Find a unit such as µW/cm²/nm in a header, and return its base unit and the factor to that."""
    # Letter case does not count, since no spectrum is in megawatts. "µ" in capitals is a Greek mu.
    text = re.sub(r"[µμ]", "u", text.lower()).replace("²", "2").replace("^", "")
    text = re.sub(r"/ ?\((c?m2)[ ·*]*nm\)", r"/\1/nm", re.sub(r" */ *", "/", text))
    if found := _POWER.search(text):
        area = found[2] or found[3]
        return "W/m2/nm" if area else "W/nm", _PREFIXES[found[1]] * (1e4 if area == "cm" else 1.0)
    if re.search(r"\bcounts?\b", text):
        return "counts", 1.0
    return ("relative", 1.0) if text.strip() == "relative" else None


@dataclass(frozen=True, eq=False, init=False)
class Spectrum:
    """Values at rising wavelengths.

    A `relative` spectrum has the light's true shape on an unknown scale. One in `counts` still holds the
    spectrometer's own response, so its colour is good only for comparing readings with each other.
    """

    wavelength_nm: Floats
    values: Floats
    unit: Unit

    def __init__(self, wavelength_nm: ArrayLike, values: ArrayLike, unit: Unit = "relative") -> None:
        nm, power = np.asarray(wavelength_nm, dtype=float), np.asarray(values, dtype=float)
        if nm.ndim != 1 or nm.shape != power.shape or nm.size < 3:
            raise DataError("A spectrum needs at least three wavelengths, each with one value.")
        if not (np.isfinite(nm).all() and np.isfinite(power).all()):
            raise DataError("A spectrum's wavelengths and values must all be finite numbers.")
        if (np.diff(nm) <= 0).any():
            at = nm[1:][np.diff(nm) <= 0][0]
            raise DataError(f"A spectrum's wavelengths must rise, and they do not at {at:g} nm.")
        object.__setattr__(self, "wavelength_nm", nm)
        object.__setattr__(self, "values", power)
        object.__setattr__(self, "unit", unit)

    def at(self, whole_nm: Floats) -> Floats:
        """Return the values on a grid of 1 nm, with zero outside the measured range."""
        nm = self.wavelength_nm
        steps = np.diff(nm)
        if steps.min() >= COARSE_NM and np.allclose(steps, steps[0]):
            from scipy.interpolate import CubicSpline

            return np.asarray(np.nan_to_num(CubicSpline(nm, self.values, extrapolate=False)(whole_nm)))
        if steps.mean() >= FINE_NM:
            return np.interp(whole_nm, nm, self.values, left=0.0, right=0.0)
        areas = steps * (self.values[1:] + self.values[:-1]) / 2
        edges = np.append(whole_nm - 0.5, whole_nm[-1] + 0.5)
        return np.asarray(np.diff(np.interp(edges, nm, np.append(0.0, np.cumsum(areas)))))
