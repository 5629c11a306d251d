"""Each LED's light over exposure, from the rig's readings, imported spectra and imported figures together."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from rig.store.reader import Reader

Curve = dict[float, float]  # light by exposure in hours, in order

AT_START_H = 1.0  # the rig takes its first reading once the LED has settled, which is not quite at 0 h
_OVERLAP_H = 24.0
_RIG, _SPECTRA, _FIGURES = range(3)


def light_curves(reader: Reader, upto_time: float | None = None) -> dict[str, Curve]:
    """Return the light of each LED that has any. Readings at one exposure are averaged.

    Imported figures alone keep their unit. Anything else is a share of the LED's first reading.
    """
    return {device: _joined(its)[0] for device, its in _sources(reader, upto_time).items()}


def unjoined(reader: Reader) -> list[str]:
    """Name the LEDs of which a source is left out, because it begins after the others have ended."""
    return [device for device, its in _sources(reader, None).items() if not _joined(its)[1]]


def _sources(reader: Reader, upto_time: float | None) -> dict[str, dict[int, Curve]]:
    values: dict[tuple[str, int, float], list[float]] = defaultdict(list)
    for reading in reader.light(upto_time=upto_time):
        if reading.quality == "good" and reading.maintenance is not None and not reading.reference:
            source = _SPECTRA if reading.imported else _RIG
            values[reading.device, source, reading.exposure_h].append(reading.maintenance)
    for one in reader.measurements():
        if one.quantity == "light" and (upto_time is None or (one.time or 0.0) <= upto_time):
            values[one.device, _FIGURES, one.exposure_h].append(one.value)
    sources: dict[str, dict[int, Curve]] = {}
    for (device, source, hours), repeats in sorted(values.items()):
        curve = sources.setdefault(device, {}).setdefault(source, {})
        curve[0.0 if source != _FIGURES and not curve and hours < AT_START_H else hours] = fmean(repeats)
    return sources


def _joined(sources: dict[int, Curve]) -> tuple[Curve, bool]:
    """Join the sources, and say whether all could be.

    Two instruments never share a scale, so each source is scaled to meet the earlier ones where it begins.
    """
    first, *later = sorted(sources.values(), key=min)
    start = first[min(first)]
    if not later or start <= 0:
        return first, not later
    joined, whole = {hours: value / start for hours, value in first.items()}, True
    for curve in later:
        begins = min(curve)
        if begins > max(joined) + _OVERLAP_H or curve[begins] <= 0:
            whole = False
            continue
        scale = float(np.interp(begins, list(joined), list(joined.values()))) / curve[begins]
        scaled = {hours: scale * value for hours, value in curve.items() if hours > begins}
        joined = dict(sorted((scaled | joined).items()))
    return joined, whole
