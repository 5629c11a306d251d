"""Starts and watches the built-in broker, for a plan that names none."""

import asyncio
import contextlib
import subprocess

import psutil

from rig.core.children import end_child, start_child
from rig.core.errors import RigError

MOST_BYTES = 60e6  # twice its size at rest; behind a frozen subscriber it grows without end
_START_S = 60.0


class BuiltInBroker:
    """The broker that rigd runs on loopback, as a child process, when the plan names none."""

    def __init__(self, port: int) -> None:
        self.port = port  # wished for at first, then the one in use
        self._child: subprocess.Popen[bytes] | None = None

    async def start(self) -> None:
        self._child = child = start_child("rig.outlets.mqtt.broker", str(self.port))
        assert child.stdout is not None
        try:
            async with asyncio.timeout(_START_S):
                self.port = int(await asyncio.to_thread(child.stdout.readline))
        except (TimeoutError, ValueError):
            raise RigError("it did not start; see the run's log") from None

    def check(self) -> None:
        assert self._child is not None
        with contextlib.suppress(psutil.Error):  # if it has died, the connection shows that
            if psutil.Process(self._child.pid).memory_info().rss > MOST_BYTES:
                raise RigError("it has grown too large, probably behind a subscriber that does not read")

    async def stop(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            await asyncio.to_thread(end_child, child, 1.5)
