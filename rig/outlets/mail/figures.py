"""A report's figures, and the child process that works them out while the resident one stays small."""

import asyncio
import json
import logging
import subprocess
from dataclasses import asdict
from pathlib import Path
from typing import TypedDict

from rig.core.children import end_child, start_child
from rig.forecast.result import RunForecast
from rig.store.records import Night

log = logging.getLogger(__name__)

LONGEST_S = 300.0


class Figures(TypedDict, total=False):
    """A part that could not be worked out is absent."""

    forecast: RunForecast | None
    life: dict[str, list[str]]  # by group, in sentences
    plots: dict[str, str]  # by group, PNG in base 64
    climate: dict[str, tuple[float, float]]  # by chamber, its lowest and highest °C


class NightlyFigures:
    """Has a child process work out each night's figures.

    One child serves a whole backlog of nights, and is ended when none is left.
    """

    def __init__(self, database: Path) -> None:
        self._database = database
        self._child: subprocess.Popen[bytes] | None = None

    async def figures(self, night: Night, since: float, plots: bool) -> Figures:
        """Return a night's figures, or none if the child fails, so that the report can still go."""
        request = json.dumps({"night": asdict(night), "since": since, "plots": plots}).encode() + b"\n"
        try:
            self._child = self._child or start_child("rig.outlets.mail.calculation", str(self._database))
            async with asyncio.timeout(LONGEST_S):
                figures: Figures = json.loads(await asyncio.to_thread(_ask, self._child, request))
        except (OSError, ValueError) as error:
            log.error("the report of %s goes without its figures: %r", night.date, error)
            self.dismiss()
            return {}
        return figures

    def dismiss(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.kill()  # it only reads
            end_child(child, 5.0)


def _ask(child: subprocess.Popen[bytes], request: bytes) -> bytes:
    assert child.stdin is not None
    assert child.stdout is not None
    child.stdin.write(request)
    child.stdin.flush()
    return child.stdout.readline()
