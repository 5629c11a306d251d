"""`rigd page`."""

from __future__ import annotations

import contextlib
import time
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.formatting import printable
from rig.cli.options import DbOption, DirOption, RunOption
from rig.core.errors import InputError, RigError
from rig.core.folder import RunFolder, find_run

if TYPE_CHECKING:
    from rig.core.status import Status
    from rig.outlets.page.state import Moment
    from rig.plan.model import Plan
    from rig.store.reader import Reader

_PORT = 8091  # not the daemon's, which a test that starts meanwhile should find free
_SILENT_AFTER_S = 300.0  # beyond the plan's interval between readings of the chambers

PortOption = Annotated[
    int, typer.Option("--port", min=0, max=65535, help="On 127.0.0.1. A busy port falls back to a free one.")
]


def page(dir: DirOption = None, db: DbOption = None, run: RunOption = None, port: PortOption = _PORT) -> None:
    """Serve the page of a finished, imported or running run, until Ctrl-C."""
    import asyncio

    from rig.outlets.page import curves  # noqa: F401  (now, rather than while the first visitor waits)
    from rig.outlets.page.server import Page, listen
    from rig.store.reader import open_run

    with open_run(dir, db, run) as reader:
        watch = RunWatch(reader, find_run(dir) if db is None else None)
        name = printable(watch.moment().status["name"])
        try:
            listener = listen("127.0.0.1", port)
        except OSError as error:
            raise RigError(f"cannot listen on 127.0.0.1: {error.strerror}") from None

        def announce(address: str) -> None:
            print(f"The page of {name} is at {address} until you press Ctrl-C.", flush=True)

        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(Page(reader, watch.moment, asyncio.Event()).serve(listener, announce))


class RunWatch:
    """A run seen from outside its daemon. A folder's daemon is asked; in a database only age can tell."""

    def __init__(self, reader: Reader, folder: RunFolder | None) -> None:
        self._reader, self._folder = reader, folder
        self._last_seen = "", 0.0  # a status's own time, and ours when we first saw it

    def moment(self) -> Moment:
        from rig.daemon.liveness import corrected, live_status
        from rig.outlets.page.state import Moment

        live = live_status(self._folder) if self._folder else None
        if (status := live or self._reader.status()) is None:
            raise InputError("the run has recorded nothing yet; try again once it has started")
        plan, age_s = _plan(self._reader), self._age_s(status)
        if live:
            return Moment(live, plan)
        if self._folder:
            return Moment(corrected(status, self._folder), plan, age_s)
        allowed_s = _SILENT_AFTER_S + (plan.interlocks.poll_s if plan else 0.0)
        return Moment(status, plan, age_s if age_s > allowed_s else None)

    def _age_s(self, status: Status) -> float:
        if not status["simulated"]:
            return max(0.0, time.time() - datetime.fromisoformat(status["time"]).timestamp())
        if status["time"] != self._last_seen[0]:  # a simulated run's clock is its own
            self._last_seen = status["time"], time.monotonic()
        return time.monotonic() - self._last_seen[1]


def _plan(reader: Reader) -> Plan | None:
    """Return the run's plan. Without one that this rigd can read, the page only lacks its limits."""
    try:
        return reader.info.plan
    except InputError:
        return None
