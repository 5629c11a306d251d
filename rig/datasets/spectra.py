"""Spectra that were taken off the rig, added to a run as light readings."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from analysis import DataError
from analysis.light import Spectrum, figures
from rig.core.errors import InputError
from rig.datasets.measurements import Added
from rig.datasets.placing import doubts, now_of
from rig.store.maintenance import AT_START_H
from rig.store.reader import Reader
from rig.store.records import LightReading, Measurement, StoredSpectrum
from rig.store.writer import Writer


@dataclass(frozen=True)
class PlacedSpectrum:
    """A file's spectrum, with the LED and the exposure that it belongs to."""

    file: str
    spectrum: Spectrum
    integration_s: float | None
    place: Measurement


def add_spectra(
    spectra: Sequence[PlacedSpectrum], reader: Reader, writer: Writer, *, replace_all: bool
) -> Added:
    """Add all or none. A spectrum corrects an earlier one of its LED and exposure.

    `replace_all` sets all the earlier imports aside: they stay in the record with the quality "replaced".
    """
    warnings = doubts([one.place for one in spectra], reader)
    new: dict[tuple[str, float], LightReading] = {}
    for one in spectra:
        key = (one.place.device, one.place.exposure_h)
        if key in new:
            raise InputError(
                f"{new[key].figures['file']} and {one.file} are both of {key[0]} at {key[1]:g} h; "
                "keep one. Nothing was imported"
            )
        new[key] = _reading(one, now_of(reader))
    old = {(r.device, r.exposure_h): r for r in reader.light() if r.imported and r.quality == "good"}
    devices = {device for device, _ in new}
    others = [
        replace(reading, spectrum=reader.spectrum(reading))
        for key, reading in old.items()
        if key not in new and (replace_all or reading.device in devices)
    ]
    readings = [replace(reading, quality="replaced") for reading in others] if replace_all else []
    for device in sorted(devices):
        its = [r for r in (*new.values(), *([] if replace_all else others)) if r.device == device]
        readings += _compared(sorted(its, key=lambda reading: reading.exposure_h))
    writer.add_light(readings)
    hours = [hours for _, hours in new]
    fresh = sum(key not in old for key in new)
    corrected = sum(key in old and old[key].figures["flux"] != new[key].figures["flux"] for key in new)
    warnings += _caveats([reading for reading in readings if reading.quality == "good"])
    return Added(
        "spectra", len(new), fresh, corrected, 0, len(devices), min(hours), max(hours), tuple(warnings)
    )


def _reading(one: PlacedSpectrum, now: float) -> LightReading:
    spectrum, place = one.spectrum, one.place
    try:
        found = figures(spectrum)
    except DataError as error:
        raise InputError(f"{one.file}: {error} Nothing was imported") from None
    # `flux` is what maintenance compares, and `scale` says what it can be compared with.
    flux: float | None = found.flux
    scale: str = spectrum.unit
    if spectrum.unit == "counts" and one.integration_s:
        flux, scale = found.flux / one.integration_s, "counts/s"
    elif spectrum.unit == "relative" and spectrum.values.max() in (1.0, 100.0):
        flux = None  # it was scaled to its peak
    facts = {"absolute": found.absolute, "flux": flux, "scale": scale, "file": one.file}
    return LightReading(
        round=0,
        device=place.device,
        time=place.time or now,
        exposure_h=place.exposure_h,
        quality="good",
        figures=asdict(found) | facts,
        integration_s=one.integration_s,
        spectrum=StoredSpectrum(spectrum.wavelength_nm, spectrum.values),
    )


def _compared(readings: Sequence[LightReading]) -> list[LightReading]:
    """Give one LED's readings their maintenance and colour shift, against the first of them."""
    first = readings[0].figures
    start = next((reading.figures["flux"] for reading in readings if reading.figures["flux"]), None)
    compared = []
    for reading in readings:
        own = reading.figures
        if own["scale"] != first["scale"]:
            raise InputError(
                f"{reading.device}'s spectra cannot be compared: {first['file']} is in {first['scale']} and "
                f"{own['file']} in {own['scale']}. Give --spectral-unit or --calibration, or start again "
                "with --replace. Nothing was imported"
            )
        shift = None
        if None not in (first["u_prime"], own["u_prime"]):
            shift = abs(complex(own["u_prime"] - first["u_prime"], own["v_prime"] - first["v_prime"]))
        share = own["flux"] / start if own["flux"] and start else None
        compared.append(replace(reading, maintenance=share, figures={**own, "colour_shift": shift}))
    return compared


def _caveats(readings: Sequence[LightReading]) -> list[str]:
    began: dict[str, float] = {}
    for reading in readings:
        began.setdefault(reading.device, reading.exposure_h)
    late = [device for device, hours in began.items() if hours >= AT_START_H]
    scales = {reading.figures["scale"] for reading in readings if reading.maintenance is not None}
    caveats = {
        f"The first spectrum of {', '.join(late[:8])} is from after the start, and counts as 100 % until an "
        "earlier one is imported.": bool(late),
        "Spectra that were scaled to their peak give colour, but no maintenance.": any(
            reading.maintenance is None for reading in readings
        ),
        "The spectra have no unit, so maintenance holds only if all were taken alike.": bool(
            scales & {"relative", "counts"}
        ),
        "Without --calibration, colour holds the spectrometer's own response.": any(
            scale.startswith("counts") for scale in scales
        ),
    }
    return [words for words, applies in caveats.items() if applies]
