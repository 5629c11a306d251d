"""Ocean's calibration files, `.IrradCal` and `.cal`, and a standard lamp's certificate, `.lmp`."""

import os
import re
from dataclasses import replace

import numpy as np

from analysis._errors import DataError
from analysis.files._lines import File, first_number, read_lines, sheet_of
from analysis.files._results import DEFAULT, Columns
from analysis.files._spectra import read_spectrum, wavelengths
from analysis.light import Calibration, Spectrum

_MARKER = "[uJoule/count]"


def read_calibration(path: File, columns: Columns = DEFAULT) -> Calibration:
    """Read an `.IrradCal`, or a `.cal`, which is the same without the wavelengths."""
    name, lines = os.fspath(path), read_lines(path, columns)
    marker = next((at for at, line in enumerate(lines) if _MARKER.lower() in line.lower()), None)
    if marker is None:
        raise DataError(
            f"{name} has no line {_MARKER}, so it is no .IrradCal or .cal file. A lamp's file becomes one by "
            "`rigd analyze spectrum SEEN --lamp FILE --out NAME.IrradCal`"
        )
    header, rows = "\n".join(lines[:marker]), lines[marker + 1 :]
    if columns.decimal is None and not any("." in row for row in rows):
        columns = replace(columns, decimal=",")
    sheet = sheet_of(name, rows, columns, skipped=marker + 1)
    filled = [at for at in range(len(sheet.header)) if sheet.sample(at)]
    if len(filled) > 2 or sheet.grid.layout.written:
        raise DataError(
            f"{name}, row {marker + 2}: each row must hold a factor, or a wavelength and a factor"
        )
    factors = sheet.numbers(filled[-1])
    sheet.require(filled[-1], np.isfinite(factors) & (factors >= 0), "is not a factor of 0 or more")
    if not factors.any():
        raise DataError(f"{name} calibrates no pixel: every factor is 0")
    serial = re.search(r"(?im)^\W*spectrometer[ \t,;\"]+([\w+-]+)", header)
    collector = re.search(r"(?i)\(micron\)(.*)", header)
    return Calibration(
        factors,
        wavelengths(sheet, filled[0]) if len(filled) == 2 else None,
        serial[1] if serial and serial[1] != "null" else None,
        (first_number(collector[1]) or None) if collector else None,
    )


def read_lamp(path: File, columns: Columns = DEFAULT, *, unit: str | None = None) -> Spectrum:
    """Read a lamp's certified spectrum. Unless its header or `unit` says otherwise, it is in µW/cm²/nm."""
    lamp = read_spectrum(path, columns, unit=unit or "uW/cm2/nm").spectrum
    if lamp.unit not in ("W/nm", "W/m2/nm") or lamp.values.min() <= 0:
        raise DataError(f"{os.fspath(path)} is no lamp's certificate: that holds power above 0 throughout")
    return lamp


def calibration_text(calibration: Calibration) -> str:
    """Return a calibration as the text of an `.IrradCal` file, or of a `.cal` if it has no wavelengths."""
    rows = [f"{factor:.8E}" for factor in calibration.uj_per_count]
    if calibration.wavelength_nm is not None:
        rows = [f"{nm:.4f}\t{row}" for nm, row in zip(calibration.wavelength_nm, rows, strict=True)]
    header = [
        f"Spectrometer\t{calibration.serial or 'null'}",
        f"Fiber (micron)\t{calibration.collector_um or 0:g}",
    ]
    return "\n".join([*header, "", _MARKER, *rows, ""])
