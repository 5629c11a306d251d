"""Colorimetry on a grid of 1 nm, from the CIE's tables and formulas in colour-science.

Each sum is a product with a table that is resampled once. That gives the library's own answers without
its cost of building a distribution for every spectrum.
"""

import functools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.light._spectrum import Floats

VISIBLE_NM = np.arange(380.0, 781.0)
LUMENS_PER_WATT = 683.0
WHITE_K = (1500.0, 25000.0)
LEAST_BLUE = 0.015  # of z. Amber and red LEDs lie on the Planckian locus too, but hold no blue
WHITE_DUV = 0.05  # CIE 15 gives no CCT further than this from the locus
DAYLIGHT_FROM_K = 5000.0
SECOND_RADIATION_NM_K = 1.4388e7


@dataclass(frozen=True)
class _Tables:
    """colour-science itself, and its tables resampled to `VISIBLE_NM`."""

    library: Any
    observer: Floats  # wavelength × XYZ, CIE 1931 2°
    samples: Floats  # the eight test colours of CIE 13.3 × wavelength
    daylight: Floats  # the three components of daylight × wavelength


@functools.cache
def _tables() -> _Tables:
    # The import changes how numpy prints and which warnings show, for the whole process.
    with np.printoptions(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour
        from colour.colorimetry import SDS_BASIS_FUNCTIONS_CIE_ILLUMINANT_D_SERIES as DAYLIGHT
        from colour.quality import SDS_TCS

        library: Any = colour
        sets: Any = SDS_TCS
        samples = sets.get("CIE 1995", sets)
        library.uv_to_CCT(np.array([0.2, 0.31]), method="Ohno 2013")  # builds its table of the locus
        return _Tables(
            library,
            library.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][VISIBLE_NM],
            np.array([samples[f"TCS{number:02}"][VISIBLE_NM] for number in range(1, 9)]),
            np.array([np.interp(VISIBLE_NM, part.wavelengths, part.values) for part in DAYLIGHT.values()]),
        )


def prepare() -> None:
    """Load colour-science now. That takes a second or more, so a daemon calls this in a thread."""
    _tables()


def tristimulus(visible: Floats) -> Floats:
    """Return X, Y and Z of a spectrum on `VISIBLE_NM`, or of each row of several."""
    return visible @ _tables().observer


def uv_1960(xyz: Floats) -> Floats:
    """Return the CIE 1960 u and v. The u′ of 1976 is u, and v′ is 1.5 v."""
    return xyz[..., :2] * [4.0, 6.0] / (xyz @ [1.0, 15.0, 3.0])[..., None]


def white_point(xyz: Floats) -> tuple[float, float] | None:
    """Return the CCT and Duv by Ohno (2013), or None for a light that is not white."""
    if xyz[2] < LEAST_BLUE * xyz.sum():
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns at the ends of its table, which are refused below
        cct_k, duv = _tables().library.uv_to_CCT(uv_1960(xyz), method="Ohno 2013")
    white = WHITE_K[0] <= cct_k <= WHITE_K[1] and abs(duv) <= WHITE_DUV
    return (float(cct_k), float(duv)) if white else None


def rendering_index(visible: Floats, cct_k: float) -> float:
    """Return the general colour rendering index Ra of CIE 13.3."""
    white, colours, lightness = _lit_samples(visible)
    reference_white, reference_colours, reference_lightness = _lit_samples(_reference(cct_k))
    c, d = (_adaptation(colours) * _adaptation(reference_white) / _adaptation(white)).T
    adapted = np.column_stack([10.872 + 0.404 * c - 4 * d, np.full_like(c, 5.52)])
    adapted /= (16.518 + 1.481 * c - d)[:, None]
    chroma = 13 * lightness[:, None] * (adapted - reference_white)
    reference_chroma = 13 * reference_lightness[:, None] * (reference_colours - reference_white)
    shifts = np.sqrt(((chroma - reference_chroma) ** 2).sum(axis=1) + (lightness - reference_lightness) ** 2)
    return float(100 - 4.6 * shifts.mean())


def _lit_samples(visible: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the light's uv, and the uv and the lightness W* of each test colour under it."""
    light, lit = tristimulus(visible), tristimulus(_tables().samples * visible)
    return uv_1960(light), uv_1960(lit), 25 * np.cbrt(100 * lit[:, 1] / light[1]) - 17


def _adaptation(uv: Floats) -> Floats:
    u, v = uv[..., 0], uv[..., 1]
    return np.stack([(4 - u - 10 * v) / v, (1.708 * v + 0.404 - 1.481 * u) / v], axis=-1)


def _reference(cct_k: float) -> Floats:
    """Return the black body or the daylight with which a light of this CCT is compared."""
    if cct_k < DAYLIGHT_FROM_K:
        return np.asarray((560 / VISIBLE_NM) ** 5 / np.expm1(SECOND_RADIATION_NM_K / (VISIBLE_NM * cct_k)))
    x, y = _tables().library.temperature.CCT_to_xy_CIE_D(cct_k)
    scale = 0.0241 + 0.2562 * x - 0.7341 * y
    weights = [scale, -1.3515 - 1.7703 * x + 5.9114 * y, 0.03 - 31.4424 * x + 30.0717 * y]
    return np.asarray(np.array(weights) / scale @ _tables().daylight)
