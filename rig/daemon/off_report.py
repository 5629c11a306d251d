"""The notes by which the guard and `rigd safe` tell the next start when the supplies were confirmed off."""

import contextlib
import json
import time
from collections.abc import Iterable

from rig.core.folder import RunFolder, write_whole


def report_off(folder: RunFolder) -> None:
    """Leave word for the next start, which puts it in the record of the gap."""
    with contextlib.suppress(OSError):
        write_whole(folder.guard_report, json.dumps({"off_at": time.time()}))


def reported_off(folder: RunFolder) -> float | None:
    """Return when every supply was last confirmed off from outside a daemon."""
    try:
        return float(json.loads(folder.guard_report.read_bytes())["off_at"])
    except (OSError, ValueError, KeyError):
        return None


def note_first_off(folder: RunFolder, supplies: Iterable[str]) -> None:
    """Note that these supplies are confirmed off. The first time stands, since no LED was lit after it."""
    noted = first_off(folder)
    if new := [name for name in supplies if name not in noted]:
        with contextlib.suppress(OSError):
            write_whole(folder.first_off, json.dumps(noted | dict.fromkeys(new, time.time())))


def first_off(folder: RunFolder) -> dict[str, float]:
    """Return when each supply was first confirmed off since the run's last start."""
    try:
        return {name: float(at) for name, at in json.loads(folder.first_off.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
