"""The calibration of each pixel by two recordings of the unpowered LED (Truong et al. 2022, equation 1)."""

import math

import numpy as np

from analysis._errors import DataError
from analysis.thermal._frames import Frames, Image

BAND_UM = (3.0, 5.0)  # an indium antimonide detector's
_SECOND_RADIATION_UM_K = 14388.0
_TABLE_C = np.arange(-100.0, 700.0, 0.25)
_DEAD = 0.05  # of the usual pixel's response


class TwoPoint:
    """Each pixel's own line through its levels at two known temperatures.

    The LED must not move between the recordings, since the line takes in the emissivity of the spot that
    the pixel sees. A pixel that hardly responds gives nan.
    """

    def __init__(
        self, cold: Frames, cold_c: float, hot: Frames, hot_c: float, band_um: tuple[float, float] = BAND_UM
    ) -> None:
        if not _TABLE_C[0] < cold_c < hot_c < _TABLE_C[-1]:
            raise DataError(
                f"the cold recording must be below the hot one, and both from {_TABLE_C[0]:.0f} to "
                f"{_TABLE_C[-1]:.0f} °C; they are at {cold_c:g} and {hot_c:g} °C"
            )
        if not 0.7 <= band_um[0] < band_um[1] <= 30:
            raise DataError("the camera's band is two wavelengths in µm, the shorter first, such as 3-5")
        self.cold_c, self.hot_c, self._cold, self._band_um = cold_c, hot_c, cold, band_um
        self._check(hot)
        response = hot.mean - cold.mean
        usual = np.median(response[np.isfinite(response)]) if np.isfinite(response).any() else 0.0
        if usual <= 0:
            raise DataError("the hot recording is no brighter than the cold one; were they swapped?")
        self._response = np.where(response > _DEAD * usual, response, np.nan)

    def linear(self, frames: Frames) -> Image:
        """Return °C by the paper's rule, which is biased, because levels are not linear in temperature."""
        return self.cold_c + (self.hot_c - self.cold_c) * self._share(frames)

    def by_radiance(self, frames: Frames) -> Image:
        """Return °C, taking the levels as linear in a black body's radiance over the camera's band."""
        um = np.linspace(*self._band_um, 101)
        # In photons, which are what a cooled detector counts.
        planck = um**-4 / np.expm1(_SECOND_RADIATION_UM_K / np.outer(_TABLE_C + 273.15, um))
        radiance = np.trapezoid(planck, um)
        cold, hot = np.interp([self.cold_c, self.hot_c], _TABLE_C, radiance)
        seen = cold + (hot - cold) * self._share(frames)
        return np.asarray(np.interp(seen, radiance, _TABLE_C, left=np.nan, right=np.nan))

    def _share(self, frames: Frames) -> Image:
        self._check(frames)
        return (frames.mean - self._cold.mean) / self._response

    def _check(self, frames: Frames) -> None:
        cold = self._cold
        if frames.celsius or cold.celsius:
            raise DataError("the two-point rule takes digital levels, and a recording is in degrees already")
        if frames.mean.shape != cold.mean.shape:
            sizes = " and ".join(f"{one.mean.shape[1]} × {one.mean.shape[0]}" for one in (cold, frames))
            raise DataError(f"the recordings differ in size: {sizes} pixels")
        ours, theirs = cold.integration_s, frames.integration_s
        if ours and theirs and not math.isclose(ours, theirs, rel_tol=1e-3):
            raise DataError(
                f"the recordings have different integration times, {1e6 * ours:g} and {1e6 * theirs:g} µs, "
                "so their levels cannot be compared"
            )
