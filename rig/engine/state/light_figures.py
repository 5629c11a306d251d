"""Turns a round's spectra into readings. It loads colour-science, so it runs apart from the engine's loop."""

import copy
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from analysis import DataError
from analysis.light import Calibration, Figures, Spectrum, figures
from rig.engine.state.light_frames import Floats
from rig.engine.state.light_round import REFERENCE, Measured
from rig.engine.state.saved_light import FirstLight, SavedLamp, SavedLight
from rig.store.records import LightReading, StoredSpectrum

_BAND_EDGES_NM = np.arange(180.0, 1801.0, 15.0)
_WEAKEST_BAND = 0.05  # of the reference lamp's strongest; a weaker one would correct by noise


def evaluate(
    measured: Mapping[str, Measured],
    wavelengths_nm: Sequence[float],
    saved: SavedLight,
    calibration: Calibration | None,
) -> tuple[list[LightReading], SavedLight]:
    """Return the readings of the next round, and the saved state as it stands once they are entered."""
    nm, saved = np.array(wavelengths_nm), copy.deepcopy(saved)
    saved.rounds += 1
    if (reference := measured.get(REFERENCE)) and reference.per_s is not None:
        saved.reference_latest = np.histogram(nm, _BAND_EDGES_NM, weights=reference.per_s)[0].round().tolist()
        saved.reference_first = saved.reference_first or saved.reference_latest
    gain = _sphere_gain(nm, saved)
    sphere_sees = any(each.quality == "good" for each in measured.values())
    readings = []
    for name, each in measured.items():
        lamp = saved.lamps.setdefault(name, SavedLamp())
        reading = LightReading(
            saved.rounds, name, each.time, each.exposure_h, each.quality, reference=name == REFERENCE
        )
        if each.per_s is not None:
            try:
                reading = _with_figures(
                    reading, each, nm, 1.0 if reading.reference else gain, lamp, calibration
                )
                lamp.level, lamp.integration_s = each.level, each.integration_s
            except DataError:
                reading = replace(reading, quality="no-light")
        unseen = sphere_sees and each.quality == "no-light"
        if unseen and lamp.unseen and lamp.first and not reading.reference:
            # The others prove that the optics work, and two rounds that it was no lapse of the supply.
            reading = replace(reading, quality="good", maintenance=0.0)
        lamp.unseen = unseen
        if reading.maintenance is not None:
            lamp.maintenance = reading.maintenance
            lamp.cct_k, lamp.colour_shift = reading.figures.get("cct_k"), reading.figures.get("colour_shift")
        readings.append(replace(reading, integration_s=each.integration_s))
    return readings, saved


def _sphere_gain(nm: Floats, saved: SavedLight) -> Floats | float:
    """Return the factor, at each pixel, that gives the reference lamp its first spectrum back."""
    first, latest = np.array(saved.reference_first), np.array(saved.reference_latest)
    usable = (first > _WEAKEST_BAND * first.max(initial=0.0)) & (latest > 0)
    if not usable.any():
        return 1.0
    centres_nm = (_BAND_EDGES_NM[1:] + _BAND_EDGES_NM[:-1]) / 2
    return np.asarray(np.interp(nm, centres_nm[usable], first[usable] / latest[usable]))


def _with_figures(
    reading: LightReading,
    measured: Measured,
    nm: Floats,
    gain: Floats | float,
    lamp: SavedLamp,
    calibration: Calibration | None,
) -> LightReading:
    assert measured.per_s is not None
    per_s = measured.per_s * gain
    spectrum = Spectrum(nm, per_s / np.gradient(nm), "counts")
    found = figures(spectrum)
    lamp.first = first = lamp.first or _first_light(found, 1.0, 0j)
    if calibration is not None:
        uncalibrated, spectrum = found, calibration.apply(nm, per_s, 1.0)
        found = figures(spectrum)
        fingerprint = hashlib.sha256(calibration.uj_per_count.tobytes()).hexdigest()[:16]
        if lamp.calibration != fingerprint or lamp.first_calibrated is None:
            # A calibration that comes in mid-test takes over where the counts have got to.
            so_far = _maintenance(first, uncalibrated), _moved(first, uncalibrated) or 0j
            lamp.calibration, lamp.first_calibrated = fingerprint, _first_light(found, *so_far)
        first = lamp.first_calibrated
    moved = _moved(first, found)
    kept: dict[str, Any] = asdict(found) | {
        "absolute": found.absolute,
        "colour_shift": None if moved is None else abs(moved),
        "laps": measured.laps,
        "lap_scatter": measured.scatter,
        "sphere_correction": float(per_s.sum() / measured.per_s.sum()),
    }
    stored = StoredSpectrum(nm, spectrum.values, measured.dark)
    return replace(reading, maintenance=_maintenance(first, found), figures=kept, spectrum=stored)


def _first_light(now: Figures, maintenance: float, moved: complex) -> FirstLight:
    """Return the first light of a lamp that has since come to `now` by this maintenance and shift."""
    if now.u_prime is None or now.v_prime is None:
        return FirstLight(now.flux / maintenance, False, None, None)
    return FirstLight(now.flux / maintenance, True, now.u_prime - moved.real, now.v_prime - moved.imag)


def _maintenance(first: FirstLight, now: Figures) -> float:
    return (now.luminous_flux if first.visible else now.radiant_flux) / first.flux


def _moved(first: FirstLight, now: Figures) -> complex | None:
    """Return the shift of colour, with u′ as its real part and v′ as its imaginary one."""
    if first.u_prime is None or first.v_prime is None or now.u_prime is None or now.v_prime is None:
        return None
    return complex(now.u_prime - first.u_prime, now.v_prime - first.v_prime)
