"""What the page shows of the present: the status, the plan's limits, the forecast and the survival curves."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.forecast.result import LifeEstimate, current_forecast, expected_progress, with_imported_light
from rig.outlets.reading import age_s, problems_of, stuck_on_notes, unread_leds, without_wire
from rig.plan.model import Plan
from rig.store.reader import Reader

_CONFIDENCE = 0.9


@dataclass(frozen=True)
class Moment:
    """A run as it stands now."""

    status: Status
    plan: Plan | None  # an imported run has none
    folder: RunFolder | None  # a run on a server has none
    silent_s: float | None = None  # set once the daemon has been silent for longer than it should be


@dataclass(frozen=True)
class ShownRun:
    """Where a page gets one run from. Both functions may block."""

    reader: Reader
    moment: Callable[[], Moment]
    life: Callable[[], dict[str, LifeEstimate]]


def describe(moment: Moment) -> dict[str, Any]:
    """Describe the present. Of the plan only a few limits are sent: never its text, addresses or logins."""
    status, plan = moment.status, moment.plan
    forecast = current_forecast(moment.folder, status) if moment.folder else None
    unread = unread_leds(status, plan)
    over = status["state"] == "finished"
    lives = defaultdict(list)
    for led in status["devices"].values():
        failed_at_h = led["failed_at_h"] if led["failed"] else None
        lives[led["group"]].append((led["exposure_h"] if failed_at_h is None else failed_at_h, led["failed"]))
    return {
        "status": {
            key: value
            for key, value in with_imported_light(status, forecast).items()
            if key != "restart_command"
        },
        # As lists too, since JavaScript sorts an object's keys where they look like numbers.
        "order": {key: list(status[key]) for key in ("devices", "strings", "chambers")},
        "silent_s": None if over else moment.silent_s,
        "unread_s": _unread_s(status, unread),
        "unread": sorted(unread),
        "actions": list(map(folded, status["actions"])),
        "problems": list(map(folded, problems_of(status))),
        "remarks": list(map(folded, stuck_on_notes(status))),
        "commands": moment.folder and _commands(status, moment.folder),
        "progress": expected_progress(status, forecast, plan),
        "plan": plan and _limits(plan),
        "forecast": forecast,
        "survival": [{"group": group, **survival(its_lives)} for group, its_lives in lives.items()],
    }


def folded(message: str) -> dict[str, str | None]:
    """Return a message as plain `text`, and also in full as `raw` if it quotes the wire."""
    text = without_wire(message)
    return {"text": text, "raw": None if text == message else message}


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


def _unread_s(status: Status, unread: set[str]) -> float | None:
    """Return for how long the scans of running strings have been overdue. Scans that fail are still scans."""
    leds = [status["devices"][name] for name in unread]
    running = [led for led in leds if status["strings"][led["string"]]["state"] == "running"]
    times = [led["read_at"] for led in running if led["read_at"] and led["quality"] != "missing"]
    return seconds if times and (seconds := age_s(status, max(times))) > 60 else None


def _commands(status: Status, folder: RunFolder) -> dict[str, str | None]:
    """Spell out the commands that the page names. One that holds a server's address is not sent."""
    restart = status.get("restart_command")
    commands = {verb: folder.command(verb) for verb in ("page", "safe", "status")}
    return {**commands, "start": None if not restart or "://" in restart else restart}


def _limits(plan: Plan) -> dict[str, Any]:
    stop = {
        "failures": plan.stop.failures,
        "cutoff": plan.stop.cutoff,
        "duration_h": plan.stop.duration_s and plan.stop.duration_s / 3600,
    }
    return {
        "part": ", ".join(filter(None, dict.fromkeys(plan.device_of(name).part for name in plan.groups))),
        "scan_every_s": plan.scan.every_s,
        "light_level": plan.failure.light_level,
        "stop": None if any(group.stop for group in plan.groups.values()) else stop,
        "critical_level_v": plan.failure.critical_level_v,
        "chambers": {
            name: {"steps_c": [s.temperature_c for s in chamber.steps], "tolerance_k": chamber.tolerance_k}
            for name, chamber in plan.chambers.items()
        },
        "groups": {
            name: {
                "chamber": group.chamber,
                "part": plan.device_of(name).part,
                "current_a": group.current_a,
                "cycle_s": group.cycle and (group.cycle.on_s, group.cycle.off_s),
            }
            for name, group in plan.groups.items()
        },
    }
