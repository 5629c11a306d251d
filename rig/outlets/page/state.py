"""What the page shows of the present: the status, the plan's limits, the forecast and the survival curves."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import NormalDist
from typing import Any

from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.forecast.result import RunForecast, read_forecast
from rig.plan.model import Plan

_CONFIDENCE = 0.9
_SCANS_OVERDUE = 3


@dataclass(frozen=True)
class Moment:
    status: Status
    plan: Plan | None  # an imported run has none
    silent_s: float | None = None  # set once the daemon has been silent for longer than it should be


def describe(moment: Moment, database: Path | None) -> dict[str, Any]:
    """Of the plan only a few limits are sent: never its text, its addresses or its logins."""
    status, plan = moment.status, moment.plan
    over = status["state"] == "finished"
    lives = defaultdict(list)
    for led in status["devices"].values():
        failed_at_h = led["failed_at_h"] if led["failed"] else None
        lives[led["group"]].append((led["exposure_h"] if failed_at_h is None else failed_at_h, led["failed"]))
    return {
        "status": status,
        # As lists too, since JavaScript sorts an object's keys where they look like numbers.
        "order": {key: list(status[key]) for key in ("devices", "strings", "chambers")},
        "silent_s": None if over else moment.silent_s,
        "unread_s": plan and _unread_s(status, plan),
        "plan": plan and _limits(plan),
        "forecast": None if over or database is None else _forecast(status, database),
        "survival": [{"group": group, **survival(its_lives)} for group, its_lives in lives.items()],
    }


def survival(lives: Sequence[tuple[float, bool]]) -> dict[str, Any]:
    """Kaplan-Meier with log-log bounds, as `analysis.life` gives it; that would load scipy.

    Each step is its time, the share surviving, the bounds on that, and the LEDs at risk and failing.
    """
    z = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2)
    leaving = Counter(time_h for time_h, _ in lives)
    failing = Counter(time_h for time_h, failed in lives if failed)
    at_risk, share, greenwood, upper = len(lives), 1.0, 0.0, 1.0
    steps = []
    for time_h in sorted(leaving):
        if failures := failing[time_h]:
            share *= 1 - failures / at_risk
            if share:
                greenwood += failures / (at_risk * (at_risk - failures))
                power = math.exp(z * math.sqrt(greenwood) / -math.log(share))
                lower, upper = share**power, share ** (1 / power)
            else:
                lower, upper = 0.0, upper * (1 - ((1 - _CONFIDENCE) / 2) ** (1 / at_risk))
            steps.append((time_h, share, lower, upper, at_risk, failures))
        at_risk -= leaving[time_h]
    return {"steps": steps, "censored_h": sorted({time_h for time_h, failed in lives if not failed})}


def _unread_s(status: Status, plan: Plan) -> float | None:
    """How long a running group has gone without a reading, if that is too long."""
    newest: dict[str, str] = {}
    for led in status["devices"].values():
        if led["read_at"] and status["strings"][led["string"]]["state"] == "running":
            newest[led["group"]] = max(led["read_at"], newest.get(led["group"], ""))
    if not newest:
        return None
    age = datetime.fromisoformat(status["time"]) - datetime.fromisoformat(min(newest.values()))
    return age.total_seconds() if age.total_seconds() > _SCANS_OVERDUE * plan.scan.every_s + 60 else None


def _limits(plan: Plan) -> dict[str, Any]:
    stop = {
        "failures": plan.stop.failures,
        "duration_h": plan.stop.duration_s and plan.stop.duration_s / 3600,
    }
    return {
        "part": plan.device.part,
        "stop": None if any(group.stop for group in plan.groups.values()) else stop,
        "critical_level_v": plan.failure.critical_level_v,
        "chambers": {
            name: {"steps_c": [s.temperature_c for s in chamber.steps], "tolerance_k": chamber.tolerance_k}
            for name, chamber in plan.chambers.items()
        },
        "groups": {
            name: {
                "chamber": group.chamber,
                "current_a": group.current_a,
                "cycle_s": group.cycle and (group.cycle.on_s, group.cycle.off_s),
            }
            for name, group in plan.groups.items()
        },
    }


def _forecast(status: Status, database: Path) -> RunForecast | None:
    forecast = read_forecast(RunFolder(database.parent))
    return forecast if isinstance(forecast, dict) and forecast.get("run") == status["run"] else None
