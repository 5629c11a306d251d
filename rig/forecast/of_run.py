"""The forecast of a stored run. Importing this module loads scipy."""

from rig.forecast.life import life_estimates
from rig.forecast.result import LifeEstimate, RunForecast
from rig.plan.model import Plan
from rig.store.maintenance import light_curves
from rig.store.reader import Reader
from rig.store.records import Night


def forecast_of(reader: Reader, night: Night | None = None) -> RunForecast | None:
    """Forecast the run as it is, or as it stood that night.

    There is no forecast before the run has a status, or for an imported log.
    """
    # The models of wear are slow to import, and the end of a run without light needs none of them.
    from rig.forecast.end_date import look_ahead
    from rig.forecast.remaining_life import evidence_of

    evidence = evidence_of(reader, night)
    if evidence is None:
        return None
    forecast = look_ahead(evidence)
    forecast["life"] = life_estimates(reader.life(night=night), evidence.plan, forecast["devices"])
    return forecast


def life_of(reader: Reader, plan: Plan | None) -> dict[str, LifeEstimate]:
    """Estimate each group's life as the run stands, or as it ended. Only light needs a whole forecast."""
    forecast = forecast_of(reader) if plan and light_curves(reader) else None
    return forecast["life"] if forecast else life_estimates(reader.life(), plan)
