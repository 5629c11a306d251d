"""The forecast of a stored run. Importing this module loads scipy."""

from rig.forecast.end_date import look_ahead
from rig.forecast.life import life_estimates
from rig.forecast.remaining_life import evidence_of
from rig.forecast.result import RunForecast
from rig.store.reader import Reader
from rig.store.records import Night


def forecast_of(reader: Reader, night: Night | None = None) -> RunForecast | None:
    """Forecast the run as it is, or as it stood that night.

    There is no forecast before the run has a status, or for an imported log.
    """
    evidence = evidence_of(reader, night)
    if evidence is None:
        return None
    forecast = look_ahead(evidence)
    forecast["life"] = life_estimates(reader.life(night=night), evidence.plan)
    return forecast
