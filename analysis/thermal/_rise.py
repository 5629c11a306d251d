"""How far a region of a thermal image lies above its unpowered temperature."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.thermal._frames import Image


class Region(NamedTuple):
    """A rectangle of pixels, counted from 0 at the top left."""

    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class Rise:
    """The figures of the pixels in `mask`, around which `region` is drawn. `unusable` ones gave no value."""

    region: Region
    pixels: int
    unusable: int
    mean_c: float
    highest_c: float
    rise_k: float
    rise_sd_k: float
    mask: NDArray[np.bool_] = field(repr=False, compare=False)


def find_rise(
    celsius: Image, unpowered_c: Image | float, region: Region | NDArray[np.bool_] | None = None
) -> Rise:
    """Average a region, which by default is the hot spot: the pixels joined to the peak and above half of it."""
    if np.shape(unpowered_c) not in ((), celsius.shape):
        raise DataError("the powered and the unpowered recording differ in size")
    rise = celsius - unpowered_c
    if not np.isfinite(rise).any():
        raise DataError("no pixel gives a temperature")
    mask = (
        _hot_spot(rise)
        if region is None
        else _rectangle(region, rise)
        if isinstance(region, Region)
        else region
    )
    usable = mask & np.isfinite(rise)
    if not usable.any():
        raise DataError("no pixel of the region gives a temperature: they are saturated or do not respond")
    rows, columns = np.nonzero(mask)
    around = Region(int(columns.min()), int(rows.min()), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1)
    figures = (celsius[usable].mean(), celsius[usable].max(), rise[usable].mean(), rise[usable].std())
    mean_c, highest_c, rise_k, rise_sd_k = map(float, figures)
    pixels = int(usable.sum())
    return Rise(around, pixels, int(mask.sum()) - pixels, mean_c, highest_c, rise_k, rise_sd_k, mask)


def _rectangle(region: Region, image: Image) -> NDArray[np.bool_]:
    height, width = image.shape
    x, y, wide, high = region
    if min(x, y) < 0 or min(wide, high) < 1 or x + wide > width or y + high > height:
        raise DataError(f"the region {x},{y},{wide},{high} does not lie within the {width} × {height} pixels")
    mask = np.zeros(image.shape, bool)
    mask[y : y + high, x : x + wide] = True
    return mask


def _hot_spot(rise: Image) -> NDArray[np.bool_]:
    from scipy import ndimage

    # The median keeps a lone bad pixel from being taken for the peak.
    background = np.nanmedian(rise)
    smooth = ndimage.median_filter(np.where(np.isfinite(rise), rise, background), 3)
    labels, _ = ndimage.label(smooth >= (smooth.max() + background) / 2)
    return np.asarray(ndimage.binary_fill_holes(labels == labels.flat[smooth.argmax()]))
