"""Keeps the run folder's forecast.json fresh. Light to import: the fits run in a short-lived child."""

from __future__ import annotations

import asyncio
import contextlib
import json
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from rig.core.children import settle_child, start_child
from rig.core.errors import RigError
from rig.core.folder import write_whole
from rig.core.status import Status

if TYPE_CHECKING:
    from rig.outlets.context import Context

_EVERY_S = 3600.0  # of the run's own time
_PAUSE_S = 60.0  # the least between two fits, however fast the run's time goes
_LOOK_S = 5.0
_LONGEST_S = 900.0


async def serve(context: Context) -> None:
    """Keep the forecast fresh while the run lasts, and remove it once the run has finished."""
    await (_follow_reports if context.full_speed else _keep_fresh)(context)
    if context.status["state"] == "finished":
        with contextlib.suppress(OSError):
            context.folder.forecast.unlink()


async def _follow_reports(context: Context) -> None:
    """Take the forecast from the nightly reports, which come every second or so at full speed."""
    written = None
    while not context.closing.is_set():
        if (latest := context.nightly_forecast) and latest is not written:
            written = latest
            with contextlib.suppress(OSError):
                await asyncio.to_thread(write_whole, context.folder.forecast, json.dumps(latest))
        await context.rest(1.0)


async def _keep_fresh(context: Context) -> None:
    """Renew the forecast every hour, and after each verdict."""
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
    """Fit in a child, and return what went wrong, if anything. Closing abandons the fit."""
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
    from rig.forecast.of_run import forecast_of
    from rig.store.reader import Reader

    try:
        with Reader(database) as reader:
            print(json.dumps(forecast_of(reader), allow_nan=False))
    except RigError as error:
        print(error)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    _print_forecast(Path(sys.argv[1]))
