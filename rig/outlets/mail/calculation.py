"""The child that fits and draws for the reports: a night in, its figures out, a line of JSON each."""

import base64
import json
import logging
import os
import sys
from collections.abc import Callable
from typing import Any, cast

from rig.core.children import settle_child

if __name__ == "__main__":  # before the long imports
    settle_child(low_priority=True)

import numpy as np

from rig.forecast.life import life_estimates
from rig.forecast.of_run import forecast_of
from rig.outlets.mail.figures import Figures
from rig.plan.model import Plan
from rig.store.maintenance import light_curves
from rig.store.reader import Reader
from rig.store.records import Life, Night

log = logging.getLogger("rig.outlets.mail")

_MOST_PLOTS = 12
_WEAR_POINTS = 150


def work_out(reader: Reader, plan: Plan, night: Night, since: float, plots: bool) -> Figures:
    groups: dict[str, list[Life]] = {name: [] for name in plan.groups}
    for each in (lives := reader.life(night=night)):
        groups[each.group].append(each)
    figures: dict[str, Any] = {}

    wants_forecast = night.status["state"] != "finished" or light_curves(reader)  # L70 outlasts the test

    def life() -> dict[str, list[str]]:
        estimates = (figures.get("forecast") or {}).get("life") or life_estimates(lives, plan)
        return {group: estimate["lines"] for group, estimate in estimates.items()}

    parts: dict[str, Callable[[], object]] = {
        "forecast": lambda: forecast_of(reader, night) if wants_forecast else None,
        "life": life,
        "climate": lambda: _extremes(reader, since, night.time),
        "plots": lambda: _plots(reader, plan, night, groups) if plots else {},
    }
    for name, part in parts.items():
        try:
            figures[name] = part()
        except Exception:
            log.exception("the report of %s goes without its %s", night.date, name)
    return cast(Figures, figures)


def _extremes(reader: Reader, start: float, end: float) -> dict[str, tuple[float, float]]:
    return {
        chamber: (float(np.nanmin(curve.min_c)), float(np.nanmax(curve.max_c)))
        for (chamber, sensor), curve in reader.climate(start, end).items()
        if sensor == "chamber" and not np.isnan(curve.min_c).all()
    }


def _plots(reader: Reader, plan: Plan, night: Night, groups: dict[str, list[Life]]) -> dict[str, str]:
    from rig.outlets.mail.plot import draw  # matplotlib, which a run at full speed needs only at its end

    wear, light = reader.wear(_WEAR_POINTS, night.last_scan), light_curves(reader, night.time)
    return {
        name: base64.b64encode(draw(lives, wear, light, plan.failure)).decode()
        for name, lives in list(groups.items())[:_MOST_PLOTS]
        if any(life.time_h for life in lives)
    }


def main(database: str) -> None:
    with Reader(database) as reader:
        plan = reader.info.plan
        assert plan is not None
        for line in sys.stdin.buffer:
            asked: dict[str, Any] = json.loads(line)
            figures = work_out(reader, plan, Night(**asked["night"]), asked["since"], asked["plots"])
            try:
                print(json.dumps(figures), flush=True)
            except OSError:  # its parent has gone
                os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
