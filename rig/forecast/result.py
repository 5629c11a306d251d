"""A forecast as plain JSON, as the run folder keeps it. This module is light to import."""

import json
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict

from rig.core.folder import RunFolder
from rig.core.status import Status

if TYPE_CHECKING:
    from rig.plan.model import Plan

_MOST_BEFORE_THE_END = 0.99


class Remaining(TypedDict):
    """Further hours of exposure: the median, and an interval at the forecast's confidence."""

    median_h: float
    lower_h: float
    upper_h: float | None  # None where the evidence sets no upper bound


class LightForecast(TypedDict):
    """When an LED's light reaches the plan's level, which is its L70 by default."""

    state: Literal["fading", "dim", "ended", "unknown"]  # "ended": it failed or left before the level
    life: Remaining | None  # in hours from the start of the test, projected or, once "dim", as found
    maintenance: NotRequired[float]  # the latest light as a share of the first, imported light included
    far: bool  # the projection is over six times as long as the readings, which TM-21 would not report


class DeviceForecast(TypedDict):
    """How much longer one LED is expected to last."""

    group: str
    state: Literal["wearing", "passed", "ended", "unknown"]  # "ended": out of the race before the level
    exposure_h: float  # `remaining` counts from here
    wear_v: float | None
    remaining: Remaining | None  # to the critical level; only while "wearing"
    light: NotRequired[LightForecast | None]  # None if its light was never measured


class End(TypedDict):
    """When the test is expected to end."""

    remaining: Remaining | None  # None while there is no evidence for one
    time: str | None  # the median as a date, if nothing holds the test up
    earliest: str | None
    latest: str | None
    basis: str  # in words: what the end follows from, or why there is none yet


class LifeEstimate(TypedDict):
    """What a group's lives so far say of its LEDs, in words."""

    headline: str  # a few words, such as "MTTF 2,980 h"
    bounds: str  # how sure that is, or why there is no figure
    lines: list[str]  # all that is known, in sentences
    light: NotRequired[str]  # the one of them that gives the projected L70


class RunForecast(TypedDict):
    """The forecast for a whole run, as the outlets publish it."""

    run: str  # the run's unique id
    time: str  # the run's own time when the forecast was made
    confidence: float
    critical_level_v: float | None
    light_level: NotRequired[float]
    summary: str  # the run's end in one sentence, ready to show
    end: End
    groups: dict[str, End]
    devices: dict[str, DeviceForecast]
    life: NotRequired[dict[str, LifeEstimate]]  # by group


def read_forecast(folder: RunFolder) -> RunForecast | None:
    """The latest forecast, or None if none has been made."""
    try:
        forecast: RunForecast = json.loads(folder.forecast.read_bytes())
    except (OSError, ValueError):
        return None
    return forecast


def current_forecast(folder: RunFolder, status: Status) -> RunForecast | None:
    """Return the latest forecast, if it is this run's and the run is not over."""
    forecast = None if status["state"] == "finished" else read_forecast(folder)
    return forecast if isinstance(forecast, dict) and forecast.get("run") == status["run"] else None


def with_imported_light(status: Status, forecast: RunForecast | None) -> Status:
    """Give each LED that the rig has not measured its latest imported light, which only the forecast knows."""
    filled = status.copy()
    filled["devices"] = dict(status["devices"])
    for name, ahead in forecast["devices"].items() if forecast else ():
        light, led = ahead.get("light"), status["devices"].get(name)
        if light and led and "maintenance" in light and led.get("maintenance") is None:
            filled["devices"][name] = {**led, "maintenance": light["maintenance"]}
    return filled


def expected_progress(
    status: Status, forecast: RunForecast | None, plan: "Plan | None" = None
) -> float | None:
    """Return the share of the test's expected exposure that has passed, or None while no end is in sight.

    Until there is a forecast, the stop rule's own progress will do if time limits every group of the plan.
    """
    if status["state"] == "finished":
        return 1.0
    if not (forecast and (left := forecast["end"].get("remaining"))):
        return status["progress"] if plan and all(map(plan.longest_s, plan.groups)) else None
    whole_h = max(led["exposure_h"] for led in forecast["devices"].values()) + left["median_h"]
    return min(status["exposure_h"] / whole_h, _MOST_BEFORE_THE_END) if whole_h > 0 else 0.0
