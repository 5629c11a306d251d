"""Keeps the run folder's forecast.json fresh. Light to import: the fits run in a short-lived child."""

from __future__ import annotations

import asyncio
import contextlib
import json
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict

from rig.core.children import settle_child, start_child
from rig.core.errors import RigError
from rig.core.folder import RunFolder, write_whole
from rig.core.status import Status

if TYPE_CHECKING:
    from rig.outlets.context import Context
    from rig.store.reader import Reader
    from rig.store.records import Night

_EVERY_S = 3600.0  # of the run's own time
_PAUSE_S = 60.0  # the least between two fits, however fast the run's time goes
_LOOK_S = 5.0
_LONGEST_S = 900.0


class Remaining(TypedDict):
    """Further hours of exposure: the median, and an interval at the forecast's confidence."""

    median_h: float
    lower_h: float
    upper_h: float | None  # None where the evidence sets no upper bound


class DeviceForecast(TypedDict):
    group: str
    state: Literal["wearing", "passed", "ended", "unknown"]  # "ended": out of the race before the level
    exposure_h: float  # `remaining` counts from here
    wear_v: float | None
    remaining: Remaining | None  # to the critical level; only while "wearing"


class End(TypedDict):
    remaining: Remaining | None  # None while there is no evidence for one
    time: str | None  # the median as a date, if nothing holds the test up
    earliest: str | None
    latest: str | None
    basis: str  # in words: what the end follows from, or why there is none yet


class RunForecast(TypedDict):
    run: str  # the run's unique id
    time: str  # the run's own time when the forecast was made
    confidence: float
    critical_level_v: float | None
    summary: str  # the run's end in one sentence, ready to show
    end: End
    groups: dict[str, End]
    devices: dict[str, DeviceForecast]


def read_forecast(folder: RunFolder) -> RunForecast | None:
    """The latest forecast, or None if none has been made."""
    try:
        forecast: RunForecast = json.loads(folder.forecast.read_bytes())
    except (OSError, ValueError):
        return None
    return forecast


def forecast_of(reader: Reader, night: Night | None = None) -> RunForecast | None:
    """The run as it is, or as it stood that night. None before it has a status, and for an imported log.

    This loads scipy.
    """
    from rig.outlets.outlook import look_ahead
    from rig.outlets.prospects import evidence_of

    evidence = evidence_of(reader, night)
    return None if evidence is None else look_ahead(evidence)


async def serve(context: Context) -> None:
    """A finished run has no forecast."""
    await (_follow_reports if context.full_speed else _keep_fresh)(context)
    if context.status["state"] == "finished":
        with contextlib.suppress(OSError):
            context.folder.forecast.unlink()


async def _follow_reports(context: Context) -> None:
    """A night passes every second or so, and its report has a forecast: that saves a second large child."""
    written = None
    while not context.closing.is_set():
        if (latest := context.nightly_forecast) and latest is not written:
            written = latest
            with contextlib.suppress(OSError):
                await asyncio.to_thread(write_whole, context.folder.forecast, json.dumps(latest))
        await context.rest(1.0)


async def _keep_fresh(context: Context) -> None:
    """Hourly, and after each verdict."""
    made_from: Status | None = None
    await context.rest(_LOOK_S)
    while not context.closing.is_set():
        if _is_due(context.status, made_from):
            made_from = context.status
            trouble = await _refresh(context)
            context.problem("forecast", trouble and f"The forecast could not be refreshed: {trouble}")
            await context.rest(_PAUSE_S)
        await context.rest(_LOOK_S)


def _is_due(status: Status, made_from: Status | None) -> bool:
    if status["exposure_h"] < 1 or status["state"] == "finished":
        return False
    if made_from is None:
        return True
    age = datetime.fromisoformat(status["time"]) - datetime.fromisoformat(made_from["time"])
    now, then = ([led["state"] for led in one["devices"].values()] for one in (status, made_from))
    return abs(age.total_seconds()) >= _EVERY_S or now != then


async def _refresh(context: Context) -> str | None:
    """Returns what went wrong. Closing abandons the fit."""
    try:
        child = start_child(__name__, str(context.folder.database))
        talk = asyncio.create_task(asyncio.to_thread(child.communicate), name="forecast")
        closing = asyncio.create_task(context.closing.wait(), name="forecast closing")
        try:
            await asyncio.wait([talk, closing], timeout=_LONGEST_S, return_when=asyncio.FIRST_COMPLETED)
            in_time = talk.done()
        finally:
            closing.cancel()
            child.kill()
            output, _ = await talk
        if not in_time:
            return None if context.closing.is_set() else "its fit took too long"
        if child.returncode:
            return output.decode(errors="replace").strip() or f"its process ended with {child.returncode}"
        await asyncio.to_thread(write_whole, context.folder.forecast, output)
    except OSError as error:
        return error.strerror or str(error)
    return None


def _print_forecast(database: Path) -> None:
    settle_child(low_priority=True)
    from rig.store.reader import Reader

    try:
        with Reader(database) as reader:
            print(json.dumps(forecast_of(reader), allow_nan=False))
    except RigError as error:
        print(error)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    _print_forecast(Path(sys.argv[1]))
