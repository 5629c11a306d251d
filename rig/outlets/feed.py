"""New events from the store, at next to no cost while there are none."""

import asyncio
import time
from collections.abc import Callable
from pathlib import Path

from rig.outlets.context import Context
from rig.outlets.stalls import Impatient
from rig.store.errors import StoreError
from rig.store.records import Event

_SETTLING_S = 3.0  # a commit is written some time before it can be read
_LONGEST_S = 10.0  # between two queries, for a file system that is slow to show a change


class EventFeed:
    """Hands an outlet the run's events in order. A store that blocks gives a StoreError, like one that fails."""

    def __init__(self, context: Context, at_once: int) -> None:
        self._context, self._at_once = context, at_once
        self._log = Path(f"{context.folder.database}-wal")
        self._found_none_at = -_LONGEST_S
        self._disk = Impatient()

    async def within_store(self, number: int) -> int:
        """Return a bookmark's event, or the last before this start if a backup has put the store behind it."""
        reader = self._context.reader
        newest = await self._read(lambda: reader.last_events(1))
        if number <= max((event.number for event in newest), default=0):
            return number
        starts = await self._read(lambda: reader.events(kinds=("started", "resumed")))
        return starts[-1].number - 1 if starts else 0

    async def after(self, number: int) -> list[Event]:
        if self._is_quiet():
            return []
        asked_at = time.monotonic()
        self._found_none_at = -_LONGEST_S
        events = await self._read(lambda: self._context.reader.events(number, limit=self._at_once))
        if not events:
            self._found_none_at = asked_at
        return events

    async def _read(self, query: Callable[[], list[Event]]) -> list[Event]:
        try:
            return await asyncio.to_thread(self._disk.call, query)
        except TimeoutError as error:
            raise StoreError(error.strerror) from None

    def _is_quiet(self) -> bool:
        """Whether the store's log had been still for a while when it last held nothing new."""
        since_s = time.monotonic() - self._found_none_at
        if since_s >= _LONGEST_S or self._context.closing.is_set():
            return False
        try:
            return time.time() - self._log.stat().st_mtime > since_s + _SETTLING_S
        except OSError:
            return False
