"""What an outlet is given. Each is `async def serve(context)`, and returns soon after `closing` is set."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.forecast.result import RunForecast
from rig.plan.model import Plan
from rig.store.reader import Reader

_LEAST_SILENCE_S = 5.0


@dataclass
class Context:
    """The run as all outlets share it, and their way of speaking to the daemon."""

    folder: RunFolder
    plan: Plan  # its storage, mqtt and email are those in force, after --simulate and the flags
    reader: Reader
    status: Status  # straight from the daemon, so it is fresh even while the store cannot be written
    to_daemon: Callable[[dict[str, Any]], None]
    full_speed: bool = False  # days pass in seconds
    heard_at: float = field(default_factory=time.monotonic)  # a sound daemon is heard every 2 s or sooner
    closing: asyncio.Event = field(default_factory=asyncio.Event)
    nightly_forecast: RunForecast | None = None  # that of the latest report
    page_address: str | None = None  # once the page is listening
    daemon_died: bool = False  # it is closing because the daemon went without a word
    divergence: str | None = None  # why the copy in the database cannot follow the run, until a person acts

    @property
    def silence(self) -> str | None:
        """Words for a daemon that has died or hangs, and so cannot say it in its status."""
        if self.daemon_died:
            return "rigd died without a word"
        hangs = time.monotonic() - self.heard_at > max(self.plan.interlocks.hang_after_s, _LEAST_SILENCE_S)
        return "rigd has stopped responding" if hangs and not self.closing.is_set() else None

    def tell(self, line: str) -> None:
        """Print a line in the daemon's terminal."""
        self.to_daemon({"tell": line})

    def problem(self, key: str, text: str | None) -> None:
        """Show a problem in the run's status, or with None take it away."""
        self.to_daemon({"problem": key, "text": text})

    async def rest(self, seconds: float) -> None:
        """Sleep, but no longer than until `closing`."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.closing.wait()
