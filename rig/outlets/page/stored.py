"""The page of a run that is read from its database, with or without a daemon."""

import asyncio
import contextlib
import os
import socket
import time
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache

from rig.errors import InputError
from rig.outlets.page.server import Page
from rig.outlets.page.state import Moment
from rig.plan.load import parse_plan
from rig.plan.model import Plan
from rig.status import Status
from rig.store.reader import Reader

_SILENT_AFTER_S = 120.0  # beyond the plan's own interval between readings of the chambers


class StoredRun:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._last_seen = "", 0.0  # a status's own time, and ours when we first saw it

    def moment(self) -> Moment:
        status = self._reader.status()
        if status is None:
            raise InputError("the run has recorded nothing yet; try again once it has started")
        plan = _plan(self._reader.info.plan_text)
        age_s = time.time() - self._written_at(status)
        allowed_s = _SILENT_AFTER_S + (plan.interlocks.poll_s if plan else 0.0)
        return Moment(status, plan, age_s if age_s > allowed_s else None)

    async def serve(self, listener: socket.socket, announce: Callable[[str], None]) -> None:
        await Page(self._reader, self.moment, asyncio.Event()).serve(listener, announce)

    def _written_at(self, status: Status) -> float:
        if not status["simulated"]:
            return datetime.fromisoformat(status["time"]).timestamp()
        # A simulated run's clock is its own. A log that is empty was made by a reader.
        if self._reader.path:
            written = []
            for name in (self._reader.path, f"{self._reader.path}-wal"):
                with contextlib.suppress(OSError):
                    if (file := os.stat(name)).st_size:  # noqa: PTH116
                        written.append(file.st_mtime)
            return max(written, default=0.0)
        if status["time"] != self._last_seen[0]:
            self._last_seen = status["time"], time.time()
        return self._last_seen[1]


@lru_cache(1)
def _plan(text: str) -> Plan | None:
    """An imported run has none. Without one that this rigd can read, the page only lacks its limits."""
    try:
        return parse_plan(text, "the run's plan", checked=False) if text else None
    except InputError:
        return None
