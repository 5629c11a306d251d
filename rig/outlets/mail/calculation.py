"""The child that fits and draws for the reports: a night in, its figures out, a line of JSON each."""

import base64
import json
import logging
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, cast

from rig.core.children import settle_child

if __name__ == "__main__":  # before the long imports
    settle_child(low_priority=True)

import numpy as np

from analysis.life import Estimate, Sample, estimate_life
from rig.forecast.of_run import forecast_of
from rig.outlets.mail.figures import Figures
from rig.outlets.mail.formatting import hours, span_h
from rig.plan.model import Plan
from rig.store.reader import Reader
from rig.store.records import Life, Night

log = logging.getLogger("rig.outlets.mail")

_MOST_PLOTS = 12
_WEAR_POINTS = 150


def work_out(reader: Reader, plan: Plan, night: Night, since: float, plots: bool) -> Figures:
    groups: dict[str, list[Life]] = {name: [] for name in plan.groups}
    for life in reader.life(night=night):
        groups[life.group].append(life)
    parts: dict[str, Callable[[], object]] = {
        "life": lambda: {name: _life_lines(plan, name, lives) for name, lives in groups.items()},
        "forecast": lambda: None if night.status["state"] == "finished" else forecast_of(reader, night),
        "climate": lambda: _extremes(reader, since, night.time),
        "plots": lambda: _plots(reader, plan, night, groups) if plots else {},
    }
    figures = {}
    for name, part in parts.items():
        try:
            figures[name] = part()
        except Exception:
            log.exception("the report of %s goes without its %s", night.date, name)
    return cast(Figures, figures)


def _sample(lives: Sequence[Life]) -> Sample:
    return Sample.of([life.time_h for life in lives], [life.failed for life in lives])


def _life_lines(plan: Plan, group: str, lives: Sequence[Life]) -> list[str]:
    if not any(life.time_h for life in lives):
        return ["None yet: the LEDs have had no exposure."]
    found = estimate_life(_sample(lives))
    confidence = f"{100 * found.confidence:g} %"
    if not (found.mttf and found.b10 and found.shape):
        lines = ["None yet: it takes at least two failures." if found.failures < 2 else found.note]
        if (shown := found.shown) and shown.lower:
            reach = f"at least {100 * shown.lower:.0f} % of such LEDs reach {hours(shown.time)} h"
            lines.append(f"With {confidence} confidence, {reach}.")
        return lines
    lines = [
        f"MTTF {_hours(found.mttf)}.",
        f"B10 {_hours(found.b10)}.",
        f"Weibull, shape {found.shape.value:.3g}, from {found.failures} failures among {found.units} LEDs; "
        f"{confidence} bounds.",
    ]
    steps = plan.chambers[plan.groups[group].chamber].steps
    if len(steps) > 1:
        lines.append("These are hours under this profile of steps, and hold for no one temperature.")
    elif plan.use:
        factor = plan.use.factor(steps[0].temperature_c)
        lines.append(
            f"At {plan.use.temperature_c:g} °C, by the plan's factor of {factor:,.4g}: "
            f"MTTF {_hours(found.mttf, factor)}."
        )
    return [*lines, found.note] if found.note else lines


def _hours(estimate: Estimate, factor: float = 1.0) -> str:
    lower, upper = (None if bound is None else factor * bound for bound in (estimate.lower, estimate.upper))
    return f"{hours(factor * estimate.value)} h ({span_h(lower, upper)})"


def _extremes(reader: Reader, start: float, end: float) -> dict[str, tuple[float, float]]:
    return {
        chamber: (float(np.nanmin(curve.min_c)), float(np.nanmax(curve.max_c)))
        for (chamber, sensor), curve in reader.climate(start, end).items()
        if sensor == "chamber" and not np.isnan(curve.min_c).all()
    }


def _plots(reader: Reader, plan: Plan, night: Night, groups: dict[str, list[Life]]) -> dict[str, str]:
    from rig.outlets.mail.plot import draw  # matplotlib, which a run at full speed needs only at its end

    wear = reader.wear(_WEAR_POINTS, night.last_scan)
    return {
        name: base64.b64encode(draw(lives, wear, plan.failure.critical_level_v)).decode()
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
