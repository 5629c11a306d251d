"""A spectrometer's calibration, which turns its counts into power."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis._errors import DataError
from analysis.light._spectrum import Floats, Spectrum

SAME_PIXEL_NM = 1.0
WEAKEST_LAMP_SIGNAL = 0.002  # of the strongest pixel; a weaker one would calibrate noise


@dataclass(frozen=True, eq=False)
class Calibration:
    """The energy that one count stands for, at each pixel. A factor of 0 marks an uncalibrated pixel.

    `wavelength_nm` is None for a `.cal` file, which has only the factors. `serial` names the spectrometer
    and `collector_um` is the diameter of the collector, where the file gives them.
    """

    uj_per_count: Floats
    wavelength_nm: Floats | None = None
    serial: str | None = None
    collector_um: float | None = None

    @classmethod
    def from_lamp(
        cls, lamp: Spectrum, seen: Spectrum, integration_s: float, collector_um: float | None = None
    ) -> "Calibration":
        """Calibrate by a standard lamp's certified spectrum and the counts, less the dark, that it gave.

        A lamp that is certified by its irradiance needs the diameter of the collector on which it shone.
        """
        from scipy.interpolate import PchipInterpolator  # a certificate's steps are too wide for lines

        nm = seen.wavelength_nm
        power = PchipInterpolator(lamp.wavelength_nm, lamp.values, extrapolate=False)(nm)
        if lamp.unit == "W/m2/nm":
            if not collector_um:
                raise DataError(
                    "The lamp's file holds irradiance, so give the collector's diameter (--collector)."
                )
            power *= math.pi * (collector_um * 1e-6 / 2) ** 2
        usable = np.isfinite(power) & (seen.values > max(WEAKEST_LAMP_SIGNAL * seen.values.max(), 0.0))
        if not usable.any():
            raise DataError("The spectrometer saw no light at any wavelength that the lamp's file covers.")
        factors = np.zeros_like(nm)
        factors[usable] = (1e6 * power * integration_s * np.gradient(nm))[usable] / seen.values[usable]
        return cls(factors, nm, collector_um=collector_um)

    def apply(self, wavelength_nm: ArrayLike, counts: ArrayLike, integration_s: float) -> Spectrum:
        """Return the spectrum in W/nm of counts that are linear and already less the dark."""
        seen = Spectrum(wavelength_nm, counts, "counts")
        nm = seen.wavelength_nm
        if not integration_s > 0:
            raise DataError(f"The integration time must be above zero, not {integration_s:g} s.")
        if nm.size != self.uj_per_count.size:
            raise DataError(
                f"The calibration has {self.uj_per_count.size} pixels and the spectrum has {nm.size}, "
                "so they are not of the same spectrometer."
            )
        if self.wavelength_nm is not None and (off := np.abs(nm - self.wavelength_nm).max()) > SAME_PIXEL_NM:
            raise DataError(
                f"The calibration's wavelengths are up to {off:.1f} nm from the spectrum's, "
                "so they are not of the same spectrometer."
            )
        return Spectrum(
            nm, 1e-6 * seen.values * self.uj_per_count / (integration_s * np.gradient(nm)), "W/nm"
        )
