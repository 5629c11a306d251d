"""New events from the store, at next to no cost while there are none."""

import asyncio
import time
from pathlib import Path

from rig.outlets.context import Context
from rig.store.records import Event

_SETTLING_S = 3.0  # a commit is written some time before it can be read
_LONGEST_S = 10.0  # between two queries, for a file system that is slow to show a change


class EventFeed:
    def __init__(self, context: Context, at_once: int) -> None:
        self._context, self._at_once = context, at_once
        self._log = Path(f"{context.folder.database}-wal")
        self._found_none_at = -_LONGEST_S

    async def after(self, number: int) -> list[Event]:
        if self._is_quiet():
            return []
        asked_at = time.monotonic()
        self._found_none_at = -_LONGEST_S
        events = await asyncio.to_thread(self._context.reader.events, number, limit=self._at_once)
        if not events:
            self._found_none_at = asked_at
        return events

    def _is_quiet(self) -> bool:
        """Whether the store's log had been still for a while when it last held nothing new."""
        since_s = time.monotonic() - self._found_none_at
        if since_s >= _LONGEST_S or self._context.closing.is_set():
            return False
        try:
            return time.time() - self._log.stat().st_mtime > since_s + _SETTLING_S
        except OSError:
            return False
