"""The note by which the guard and `rigd safe` tell the next start that every supply was confirmed off."""

import contextlib
import json
import time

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
