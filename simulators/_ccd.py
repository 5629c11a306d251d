"""The row of pixels in a USB2000+, with the faults of a real one.

The wavelengths, the dark level and the odd pixels are those of a real unit, and the noise is the data sheet's.
The sensitivity is an assumption: a grating blazed at 500 nm before a silicon detector.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from simulators._emission import WAVELENGTHS_NM, Array
from simulators._led import generator

PIXELS = 2048
SATURATION = 62_500
WAVELENGTH_CUBIC = (338.603482, 0.38905974, -2.21581e-5, -6.89933e-10)
LINEARITY = (0.93, 3.4e-6, -6.5e-11, 2.0e-16)  # the response at a count, after scaling to 65,535

PIXEL_NM = np.polynomial.polynomial.polyval(np.arange(PIXELS), WAVELENGTH_CUBIC)
# For each pixel, the linear counts that a lamp in a new sphere gives for each joule within the pixel's band.
COUNTS_PER_J = 4.5e8 * np.exp(-0.5 * ((PIXEL_NM - 540) / 230) ** 2) * (np.arange(PIXELS) >= 20)

_SCALE = 65535 / SATURATION
_OFFSET, _READ_NOISE, _ELECTRONS_PER_COUNT = 1650.0, 50.0, 1.0
_DARK_PER_S, _HOT_PER_S = 60.0, 90_000.0
_HOT_PIXEL = 1015
_NOISE_SPECTRA = 32
_STREAM = 8


class Ccd:
    """Turns light into raw counts."""

    def __init__(self, settings: Mapping[str, float], seed: int) -> None:
        self._noise_share, self._seed = settings["spectrum_noise"], seed
        rng = generator(seed, _STREAM)
        self._offsets = _OFFSET + 12 * rng.standard_normal(PIXELS)
        self._dark_per_s = _DARK_PER_S * rng.lognormal(0, 0.3, PIXELS)
        self._dark_per_s[_HOT_PIXEL] = _HOT_PER_S
        self._counts_per_w_nm_s = COUNTS_PER_J * np.gradient(PIXEL_NM)
        self._shown = np.linspace(0, 70_000, 141)
        self._linear = self._shown / np.polynomial.polynomial.polyval(self._shown, LINEARITY)
        self._block = -1
        self._noise: NDArray[np.float32] = np.empty(0, np.float32)

    def counts(self, w_per_nm: Array, integration_s: float, hot_pixels: Sequence[int], number: int) -> Array:
        """Return spectrum `number`. Its noise depends on that number alone, so that a run can resume."""
        per_s = np.interp(PIXEL_NM, WAVELENGTHS_NM, w_per_nm) * self._counts_per_w_nm_s + self._dark_per_s
        per_s[list(hot_pixels)] += 10 * _HOT_PER_S
        signal = np.interp(per_s * integration_s, self._linear, self._shown) / _SCALE
        block, place = divmod(number, _NOISE_SPECTRA)
        if block != self._block:
            rng = generator(self._seed, _STREAM, block + 1)
            self._block, self._noise = block, rng.standard_normal((_NOISE_SPECTRA, PIXELS), np.float32)
        spread = self._noise_share * np.sqrt(_READ_NOISE**2 + signal / _ELECTRONS_PER_COUNT)
        counts: Array = np.clip(self._offsets + signal + spread * self._noise[place], 0, SATURATION)
        counts[:2] = 16, 25_600
        return counts.round()
