"""The peaks of a spectrum on a grid of 1 nm, and their widths."""

from dataclasses import dataclass

import numpy as np

from analysis.light._spectrum import Floats

VALLEY_NM = (455, 510)  # where a white LED's pump gives way to its phosphor
DEEP_VALLEY = 0.9  # of the lower peak; a shallower dip does not part two peaks


@dataclass(frozen=True)
class Peak:
    """A peak and its full width at half maximum, which is None if a side never falls to half."""

    nm: float
    fwhm_nm: float | None


def highest(nm: Floats, values: Floats) -> Peak:
    """Return the highest peak."""
    top = int(values.argmax())
    half = values[top] / 2
    low = np.flatnonzero(values < half)
    before, after = low[low < top], low[low > top]
    if not (before.size and after.size):
        return Peak(float(nm[top]), None)
    left, right = before[-1], after[0]
    start = np.interp(half, values[[left, left + 1]], nm[[left, left + 1]])
    end = np.interp(half, values[[right, right - 1]], nm[[right, right - 1]])
    return Peak(float(nm[top]), float(end - start))


def pump_and_phosphor(nm: Floats, values: Floats) -> tuple[Peak, Peak] | None:
    """Return the peaks on either side of a white LED's valley, or None if the spectrum has no such valley."""
    first, last = np.searchsorted(nm, VALLEY_NM)
    valley = first + int(values[first:last].argmin())
    if values[valley] > DEEP_VALLEY * min(values[:valley].max(), values[valley:].max()):
        return None
    return highest(nm[: valley + 1], values[: valley + 1]), highest(nm[valley:], values[valley:])
