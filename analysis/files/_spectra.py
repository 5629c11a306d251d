"""Spectra: plain columns, Ocean's OceanView and SpectraSuite files, and IES TM-27."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from xml.etree import ElementTree

import numpy as np

from analysis._errors import DataError
from analysis.files import _text
from analysis.files._account import Account
from analysis.files._lines import File, first_number, is_workbook, read_lines, sheet_of
from analysis.files._results import DEFAULT, Columns, Floats
from analysis.files._sheet import Sheet
from analysis.files._table import read_sheet
from analysis.light import Spectrum, spectral_unit

NANOMETRES = (100, 5000)
_WAVELENGTH = re.compile(r"(?i)wave|wellen|longueur|longitud|lambda|λ|^wl\b|^\W*nm\W*$")
_COUNTER = re.compile(r"(?i)(pixel|index|no|nr|n|#|column 1)\.?")
_DATE = re.compile(r"[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) (\d\d):(\d\d):(\d\d) \S+ (\d{4})")
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
_SECONDS = {"sec": 1.0, "msec": 1e-3, "usec": 1e-6}
_TM27_UNITS = {"flux": "W/nm", "power": "W/nm", "irradiance": "W/m2/nm"}
_TM27_OF_MATERIALS = ("absorptance", "reflectance", "transmittance", "r-factor", "t-factor")


@dataclass(frozen=True)
class SpectrumFile:
    """One spectrum of a file, with what the file says of it.

    `name` is its column's header, if it has one. `time` is as the lab's clock showed it, without a zone.
    """

    spectrum: Spectrum
    name: str | None = None
    time: datetime | None = None
    integration_s: float | None = None
    spectrometer: str | None = None
    account: Account | None = field(default=None, repr=False, compare=False)


def read_spectra(
    path: File, columns: Columns = DEFAULT, *, unit: str | None = None
) -> tuple[SpectrumFile, ...]:
    """Read each column of values beside the wavelengths, or those that `columns.value` names.

    `unit`, such as mW/nm, is that of values whose file names none.
    """
    name = os.fspath(path)
    if unit is not None and spectral_unit(unit) is None:
        raise DataError(f"{unit!r} is not a spectral unit; write it like W/nm, mW/nm, uW/cm2/nm or counts")
    if is_workbook(path):
        return _of_sheet(read_sheet(path, columns, progress=None), unit)
    lines = read_lines(path, columns)
    if any("<IESTM2714" in line for line in lines[:50]):
        return _tm27(name, "\n".join(lines), unit)
    if markers := [at for at, line in enumerate(lines) if line.lstrip(' "').startswith(">>>>>")]:
        return _ocean(name, lines, markers, columns, unit)
    if any("[ujoule/count]" in line.lower() for line in lines[:50]):
        raise DataError(f"{name} is a calibration, not a spectrum; give it as --calibration")
    return _of_sheet(sheet_of(name, lines, columns), unit)


def read_spectrum(path: File, columns: Columns = DEFAULT, *, unit: str | None = None) -> SpectrumFile:
    """Read a file that holds one spectrum."""
    first, *others = read_spectra(path, columns, unit=unit)
    if others:
        raise DataError(f"{path} holds {len(others) + 1} spectra; choose one, as in --value {first.name!r}")
    return first


def _of_sheet(sheet: Sheet, unit: str | None) -> tuple[SpectrumFile, ...]:
    numeric = [at for at in range(len(sheet.header)) if sheet.is_numeric(at)]
    if len(numeric) < 2:
        raise DataError(f"{sheet.name} needs a column of wavelengths in nm and a column of values")
    if len(numeric) > 2 and _counts_rows(sheet, numeric[0]):
        numeric = numeric[1:]
    axis = next((at for at in numeric if _WAVELENGTH.search(sheet.header[at])), numeric[0])
    nm = wavelengths(sheet, sheet.use("wavelength", axis))
    order = slice(None, None, 1 if nm[0] < nm[-1] else -1)
    found = []
    for at in _chosen(sheet, [at for at in numeric if at != axis]):
        values = sheet.numbers(at)
        sheet.require(at, np.isfinite(values), "is not a value; mend it or delete its row")
        header = sheet.header[at]
        kind, factor = spectral_unit(header) or spectral_unit(unit or "") or ("relative", 1.0)
        spectrum = Spectrum(nm[order], factor * values[order], kind)
        found.append(SpectrumFile(spectrum, None if header == f"column {at + 1}" else header))
        sheet.use(f"values ({kind})", at)
    sheet.form = "a spectrum"
    account = sheet.account(len(found), readings=len(found) * len(nm))
    return tuple(replace(one, account=account) for one in found)


def _counts_rows(sheet: Sheet, at: int) -> bool:
    """Say whether a column only numbers the pixels or the rows."""
    return bool(_COUNTER.fullmatch(sheet.header[at])) and sheet.sample(at)[:1] in (["0"], ["1"])


def _chosen(sheet: Sheet, candidates: list[int]) -> list[int]:
    if (given := sheet.flags.value) is None:
        return candidates
    return [sheet.index(name.strip()) for name in ([given] if sheet.called(given) else given.split(","))]


def wavelengths(sheet: Sheet, at: int) -> Floats:
    """Return a column of wavelengths that rise or fall throughout."""
    nm = sheet.numbers(at)
    if len(nm) < 3:
        raise DataError(f"{sheet.name} has {len(nm)} wavelengths, which are too few for a spectrum")
    sheet.require(at, (nm >= NANOMETRES[0]) & (nm <= NANOMETRES[1]), "is not a wavelength in nm")
    steps = np.diff(nm)
    onward = np.append(True, steps * np.sign(np.median(steps)) > 0)
    sheet.require(at, onward, "repeats a wavelength or turns back; a file holds one sweep")
    return nm


def _ocean(
    name: str, lines: list[str], markers: Sequence[int], columns: Columns, unit: str | None
) -> tuple[SpectrumFile, ...]:
    """Read an Ocean file. Its keys are translated with the program, so each fact is known by its line's shape."""
    if len(markers) > 2:
        raise DataError(f"{name}, row {markers[2] + 1}: a second spectrum begins; save each in its own file")
    header, rows = "\n".join(lines[: markers[0]]), lines[markers[0] + 1 : (*markers, None)[1]]
    if "SpectraSuite" in header[:100] and len(markers) == 1:
        raise DataError(f"{name} lacks SpectraSuite's closing line, so it was cut short; save it again")
    if (axis := re.search(r"XAxis mode: *(\w+)", header)) and not axis[1].startswith("Wavelength"):
        raise DataError(f"{name} is saved against {axis[1]}; save it against wavelengths")
    if columns.decimal is None and all("\t" in row and "." not in row for row in rows if row.strip()):
        columns = replace(columns, decimal=",")  # Ocean never marks thousands
    # An irradiance has the true shape, but the file does not say in which unit.
    unit = unit or (None if "irrad" in header.lower() else "counts")
    found = _of_sheet(sheet_of(name, rows, columns, skipped=markers[0] + 1), unit)
    pixels, count = re.search(r"(?im)^.*pixel.*: *(\d+)\W*$", header), len(found[0].spectrum.values)
    if pixels and count < int(pixels[1]):
        _text.warn(f"{name} has {count} rows, where its header says {pixels[1]}; it may have been cut short")
    serial = re.search(r"(?im)^\W*e?spe[ck]tr[oóô]m[eè]t\w*: *([\w+-]+)", header)
    facts = (_time(header), _integration_s(header), serial[1] if serial else None)
    return tuple(SpectrumFile(one.spectrum, one.name, *facts, one.account) for one in found)


def _integration_s(header: str) -> float | None:
    found = re.search(r"\(([mu]?sec)\): *(.+)", header)
    number = first_number(found[2]) if found else None
    return number * _SECONDS[found[1]] if found and number else None


def _time(header: str) -> datetime | None:
    if (found := _DATE.search(header)) is None:
        return None
    day, hour, minute, second, year = map(int, found.groups()[1:])
    try:
        return datetime(year, _MONTHS.index(found[1]) // 3 + 1, day, hour, minute, second)  # noqa: DTZ001
    except ValueError:
        return None


def _tm27(name: str, text: str, unit: str | None) -> tuple[SpectrumFile, ...]:
    if "<!DOCTYPE" in text:
        raise DataError(f"{name} has a DOCTYPE, which TM-27 does not use; delete that declaration")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise DataError(f"{name} is damaged XML: {error}") from None
    quantity = (root.findtext(".//{*}SpectralQuantity") or "").strip().lower()
    if quantity in _TM27_OF_MATERIALS:
        raise DataError(f"{name} holds a material's {quantity}, not the spectrum of a light")
    points = root.findall(".//{*}SpectralData")
    if not points:
        raise DataError(f"{name} has no SpectralData")
    rows = [f"{point.get('wavelength', '')}\t{(point.text or '').strip()}" for point in points]
    sheet = sheet_of(f"{name}, SpectralData", rows, Columns(decimal="."))
    return _of_sheet(sheet, _TM27_UNITS.get(quantity, unit))
