"""`rigd page`."""

from __future__ import annotations

import contextlib
import threading
import time
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.formatting import printable
from rig.cli.options import DbOption, DirOption, RunOption
from rig.cli.stored_status import folder_of, judged
from rig.core.errors import InputError, RigError
from rig.core.folder import RunFolder

if TYPE_CHECKING:
    from rig.core.status import Status
    from rig.forecast.result import LifeEstimate
    from rig.outlets.page.state import Moment, ShownRun
    from rig.plan.model import Plan
    from rig.store.reader import Reader

_PORT = 8091  # not the daemon's, which a test that starts meanwhile should find free
_MOST_OPEN = 6
_SILENT_AFTER_S = 300.0  # beyond the plan's interval between readings of the chambers

PortOption = Annotated[
    int, typer.Option("--port", min=0, max=65535, help="On 127.0.0.1. A busy port falls back to a free one.")
]


def page(dir: DirOption = None, db: DbOption = None, run: RunOption = None, port: PortOption = _PORT) -> None:
    """Serve the page of a run until Ctrl-C. With --db and no --run, serve an overview of all its runs."""
    import asyncio

    from rig.outlets.page import curves  # noqa: F401  (now, rather than while the first visitor waits)
    from rig.outlets.page.server import Page, listen
    from rig.store.reader import open_run

    with contextlib.ExitStack() as stack:
        if db is not None and dir is None and run is None and _is_shared(db):
            shared = stack.enter_context(contextlib.closing(SharedDatabase(db)))
            served, title = Page(shared.shown, asyncio.Event(), shared.overview), "The overview of all rigs"
        else:
            reader = stack.enter_context(open_run(dir, db, run))
            shown = RunWatch(reader, folder_of(reader.path)).shown()
            served = Page(lambda _: shown, asyncio.Event())
            title = f"The page of {printable(shown.moment().status['name'])}"
        try:
            listener = listen("127.0.0.1", port)
        except OSError as error:
            raise RigError(f"cannot listen on 127.0.0.1: {error.strerror}") from None

        def announce(address: str) -> None:
            print(f"{title} is at {address} until you press Ctrl-C.", flush=True)

        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(served.serve(listener, announce))


def _is_shared(db: str) -> bool:
    """Say whether a database is a server's, or a file with several runs. One that cannot be read is refused."""
    from rig.store.address import locate
    from rig.store.reader import list_runs

    return len(list_runs(db)) > 1 or not isinstance(locate(db), Path)


class SharedDatabase:
    """The runs in a database that rigs copy to. Only the few that were last looked at hold a connection."""

    def __init__(self, db: str) -> None:
        self._db, self._lock = db, threading.Lock()
        self._open: dict[str | None, ShownRun] = {}

    def overview(self) -> dict[str, Any]:
        from rig.outlets.page.overview import overview
        from rig.store.reader import list_runs

        return overview((info, status and judged(status, None)) for info, status in list_runs(self._db))

    def shown(self, run: str | None) -> ShownRun:
        from rig.store.reader import Reader

        with self._lock:
            found = self._open.pop(run, None) or RunWatch(Reader(self._db, run), None).shown()
            self._open[run] = found
            if len(self._open) > _MOST_OPEN:
                self._open.pop(next(iter(self._open))).reader.close()
            return found

    def close(self) -> None:
        for each in self._open.values():
            each.reader.close()


class RunWatch:
    """Follows a run from outside its daemon, and notices when that has stopped.

    The daemon of a folder can be asked. Of a run in a database, only the age of its status tells.
    """

    def __init__(self, reader: Reader, folder: RunFolder | None) -> None:
        self._reader, self._folder = reader, folder
        self._last_seen = "", 0.0  # a status's own time, and ours when we first saw it

    def shown(self) -> ShownRun:
        from rig.outlets.page.state import ShownRun

        return ShownRun(self._reader, self.moment, self._life)

    def _life(self) -> dict[str, LifeEstimate]:
        """Fit the lives here, since a run that has finished or lies on a server has no forecast."""
        from rig.forecast.of_run import life_of

        return life_of(self._reader, _plan(self._reader))

    def moment(self) -> Moment:
        from rig.daemon.liveness import corrected, live_status
        from rig.outlets.page.state import Moment

        live = live_status(self._folder) if self._folder else None
        if (status := live or self._reader.status()) is None:
            raise InputError("the run has recorded nothing yet; try again once it has started")
        plan, age_s = _plan(self._reader), self._age_s(status)
        if live:
            return Moment(live, plan, self._folder)
        if self._folder:
            return Moment(corrected(status, self._folder), plan, self._folder, age_s)
        allowed_s = _SILENT_AFTER_S + (plan.interlocks.poll_s if plan else 0.0)
        return Moment(status, plan, None, age_s if age_s > allowed_s else None)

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
