"""The figures of a spectrum, a spectrometer's calibration, and the rule for an LED that has gone dim.

Importing this package loads numpy only. colour-science is loaded by the first call of `figures`, or
beforehand by `prepare`.
"""

from analysis.light._calibration import Calibration
from analysis.light._colour import prepare
from analysis.light._dim import CONFIRMATIONS, Dim, find_dim
from analysis.light._figures import Figures, colour_shift, figures
from analysis.light._spectrum import Spectrum, spectral_unit

__all__ = [
    "CONFIRMATIONS",
    "Calibration",
    "Dim",
    "Figures",
    "Spectrum",
    "colour_shift",
    "figures",
    "find_dim",
    "prepare",
    "spectral_unit",
]
