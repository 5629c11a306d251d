"""One round of light readings while it is being taken: each lamp's laps, and what they add up to."""

from dataclasses import dataclass, field
from statistics import fmean, median

import numpy as np

from rig.engine.state.light_frames import NO_LIGHT, Floats, Spectrum

REFERENCE = "reference"  # the reference lamp's name among the LEDs'
AGREE = 0.02  # readings of one lamp that lie further apart are not of the same light
_BRIGHTEST_DARK = 0.2  # of the lamp's light; a dark that is brighter saw a lamp


@dataclass(frozen=True)
class Lap:
    """One spectrum of one lamp."""

    spectrum: Spectrum
    time: float
    exposure_h: float

    @property
    def level(self) -> float:
        """The counts of all pixels in a second."""
        return float(self.spectrum.counts.sum()) / self.spectrum.integration_s


@dataclass(frozen=True)
class Measured:
    """A lamp's light in one round. Without a usable spectrum, `quality` says why and `per_s` is None."""

    time: float
    exposure_h: float
    quality: str
    integration_s: float | None = None
    per_s: Floats | None = None  # counts in a second, less the dark
    dark: Floats | None = None  # counts in `integration_s`
    level: float | None = None
    laps: int = 0
    scatter: float | None = None  # the laps' SD, as a share of their mean


@dataclass
class Round:
    """The laps so far by lamp, and the darks by integration time."""

    laps: dict[str, list[Lap]] = field(default_factory=dict)
    darks: dict[float, Floats] = field(default_factory=dict)

    def integration_times_s(self) -> list[float]:
        """Return the times for which darks are needed."""
        return sorted({lap.spectrum.integration_s for laps in self.laps.values() for lap in laps})

    def in_doubt(self, lamp: str, last_level: float | None) -> bool:
        """Say whether another lap is needed: the laps disagree, or a lone one is a first or a surprise.

        A shelf can slip by a whole position unnoticed. Each lap starts from home, so a second one shows that.
        """
        laps = self.laps.get(lamp, [])
        if len(laps) == 1:
            return last_level is None or abs(laps[0].level - last_level) > AGREE * last_level
        return bool(laps) and _quality(laps) == "unsteady"

    def measured(self, lamp: str) -> Measured | None:
        """Average the laps that agree. Return None if the lamp was never read."""
        laps = self.laps.get(lamp)
        if not laps:
            return None
        quality = _quality(laps)
        used = _agreeing(laps) if quality == "good" else laps
        time, exposure_h = fmean(lap.time for lap in used), fmean(lap.exposure_h for lap in used)
        integration_s = used[-1].spectrum.integration_s
        if quality != "good":
            return Measured(time, exposure_h, quality, integration_s)
        per_s = np.mean([self._per_s(lap.spectrum) for lap in used], axis=0)
        levels = [lap.level for lap in used]
        scatter = float(np.std(levels, ddof=1)) / fmean(levels) if len(used) > 1 else None
        dark = self._dark(used[-1].spectrum)
        return Measured(
            time, exposure_h, quality, integration_s, per_s, dark, fmean(levels), len(used), scatter
        )

    def _dark(self, spectrum: Spectrum) -> Floats | None:
        dark = self.darks.get(spectrum.integration_s)
        return dark if dark is not None and dark.sum() < _BRIGHTEST_DARK * spectrum.counts.sum() else None

    def _per_s(self, spectrum: Spectrum) -> Floats:
        dark = self._dark(spectrum)
        return (spectrum.counts if dark is None else spectrum.counts - dark) / spectrum.integration_s


def _agreeing(laps: list[Lap]) -> list[Lap]:
    lit = [lap for lap in laps if lap.spectrum.fill >= NO_LIGHT and not lap.spectrum.saturated]
    middle = median(lap.level for lap in lit) if lit else 0.0
    # Two laps are each only half their difference from the median.
    slack = AGREE * middle / (2 if len(lit) == 2 else 1)
    return [lap for lap in lit if abs(lap.level - middle) <= slack]


def _quality(laps: list[Lap]) -> str:
    counts = {
        "good": len(_agreeing(laps)),
        "saturated": sum(lap.spectrum.saturated for lap in laps),
        "no-light": sum(lap.spectrum.fill < NO_LIGHT for lap in laps),
    }
    return next((quality for quality, count in counts.items() if 2 * count > len(laps)), "unsteady")
