"""Degradation models: from paths of wear or light output to lives, before the units have failed.

Results are in the units of the paths given. Where the data cannot answer, DataError says why.
"""

from analysis.degradation._changepoint import Changepoint, find_changepoint, smooth
from analysis.degradation._cutoff import Cutoff, cutoff_advice, cutoff_from_light, cutoff_from_lives
from analysis.degradation._decay import DecayFit, fit_decay
from analysis.degradation._forecast import Forecast, UnitForecast, forecast
from analysis.degradation._wiener import WienerFit, WienerModel, fit_wiener

__all__ = [
    "Changepoint",
    "Cutoff",
    "DecayFit",
    "Forecast",
    "UnitForecast",
    "WienerFit",
    "WienerModel",
    "cutoff_advice",
    "cutoff_from_light",
    "cutoff_from_lives",
    "find_changepoint",
    "fit_decay",
    "fit_wiener",
    "forecast",
    "smooth",
]
