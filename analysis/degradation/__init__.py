"""Degradation models: from paths of wear or light output to lives, before the units have failed.

Results are in the units of the paths given. Where the data cannot answer, DataError says why.
"""

from analysis.degradation._changepoint import Changepoint, find_changepoint, smooth
from analysis.degradation._cutoff import Cutoff, cutoff_advice, cutoff_from_light, cutoff_from_lives
from analysis.degradation._decay import DecayFit, fit_decay
from analysis.degradation._estimate import DRAWS, LONG_EXTRAPOLATION
from analysis.degradation._forecast import Forecast, UnitForecast, forecast
from analysis.degradation._heating_models import ConventionalModel, SelfHeatingModel
from analysis.degradation._light_forecast import draw_cutoff, draw_light_lives
from analysis.degradation._readings import conditions, maintenance
from analysis.degradation._self_heating import SelfHeatingFit, fit_self_heating
from analysis.degradation._survivors import draw_remaining
from analysis.degradation._tm21 import Tm21, project_tm21
from analysis.degradation._wiener import WienerFit, WienerModel, fit_wiener

__all__ = [
    "DRAWS",
    "LONG_EXTRAPOLATION",
    "Changepoint",
    "ConventionalModel",
    "Cutoff",
    "DecayFit",
    "Forecast",
    "SelfHeatingFit",
    "SelfHeatingModel",
    "Tm21",
    "UnitForecast",
    "WienerFit",
    "WienerModel",
    "conditions",
    "cutoff_advice",
    "cutoff_from_light",
    "cutoff_from_lives",
    "draw_cutoff",
    "draw_light_lives",
    "draw_remaining",
    "find_changepoint",
    "fit_decay",
    "fit_self_heating",
    "fit_wiener",
    "forecast",
    "maintenance",
    "project_tm21",
    "smooth",
]
