"""Readers of tables and logs as labs have them.

What is ambiguous or damaged is refused with a `DataError` that names the row, the cause and the remedy.
"""

from analysis.files._account import Account, ColumnRole
from analysis.files._calibrations import calibration_text, read_calibration, read_lamp
from analysis.files._frames import frames_account, read_frames
from analysis.files._life import read_life
from analysis.files._paths import read_paths, read_series
from analysis.files._results import HOURS, Columns, LifeTable, Paths, Series, UnitPath
from analysis.files._spectra import SpectrumFile, read_spectra, read_spectrum
from analysis.files._table import Table, read_table

__all__ = [
    "HOURS",
    "Account",
    "ColumnRole",
    "Columns",
    "LifeTable",
    "Paths",
    "Series",
    "SpectrumFile",
    "Table",
    "UnitPath",
    "calibration_text",
    "frames_account",
    "read_calibration",
    "read_frames",
    "read_lamp",
    "read_life",
    "read_paths",
    "read_series",
    "read_spectra",
    "read_spectrum",
    "read_table",
]
