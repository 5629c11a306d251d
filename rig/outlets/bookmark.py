"""How far an outlet has come, kept in the run folder so that a restart neither repeats nor skips."""

import asyncio
import contextlib
import json
import logging
from pathlib import Path
from typing import Any

from rig.core.folder import write_whole
from rig.outlets.stalls import Impatient

log = logging.getLogger(__name__)


class Bookmark(dict[str, Any]):
    """An outlet's progress. On a disk that is full or blocks it lives on in memory, and a later `save` catches up."""

    def __init__(self, path: Path, run: str, **start: Any) -> None:
        super().__init__(start, run=run)
        self._path, self._disk = path, Impatient()
        try:
            stored = json.loads(path.read_bytes())
            if stored["run"] == run:
                self.update({key: type(value)(stored.get(key, value)) for key, value in start.items()})
        except FileNotFoundError:
            pass
        except (OSError, ValueError, LookupError, TypeError):
            log.warning("%s is unreadable, so some messages may be sent again", path)
        self._saved = dict(self)

    async def save(self) -> None:
        if (now := dict(self)) != self._saved:
            with contextlib.suppress(OSError):
                await asyncio.to_thread(self._disk.call, lambda: write_whole(self._path, json.dumps(now)))
                self._saved = now
