"""What a guard is told, and the starting of one by a command that leaves a supply unconfirmed."""

import contextlib
import dataclasses
import json
import subprocess
import warnings
from typing import Any

from rig.core.children import start_child
from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.core.status import iso_time
from rig.daemon.choose_folder import SIMULATION_KEY
from rig.daemon.off_report import reported_off
from rig.plan.model import Plan
from rig.store.reader import Reader


def orders_for(plan: Plan, folder: RunFolder, daemon_pid: int | None) -> dict[str, Any]:
    """Return a guard's orders as plain JSON, so that it need not load a plan."""
    supplies = {}
    for name in plan.supplies:
        link = dataclasses.asdict(plan.connection(name))
        del link["sleep"]
        supplies[name] = (plan.instruments[name].driver, link)
    return {
        "pid": daemon_pid,
        "dir": str(folder.path.resolve()),
        "hang_after_s": plan.interlocks.hang_after_s,
        "supplies": supplies,
    }


def unconfirmed(folder: RunFolder) -> Plan | None:
    """Return a run's plan if its last daemon may have left a supply on, and nobody has since seen to that."""
    with Reader(folder.database) as reader:
        plan, status, saved = reader.info.plan, reader.status(), reader.state("books")
        if not (status and saved) or reader.state(SIMULATION_KEY) or json.loads(saved)["left_off"]:
            return None
    off_at = reported_off(folder)
    return plan if off_at is None or iso_time(off_at) < status["time"] else None


def guard_if_unconfirmed(folder: RunFolder) -> None:
    """Leave a guard behind for a run that has no daemon, if any of its supplies may be on."""
    with contextlib.suppress(OSError, RigError):
        if plan := unconfirmed(folder):
            _leave_running(start_child("rig.daemon.guard", log=folder.log), orders_for(plan, folder, None))


def _leave_running(guard: "subprocess.Popen[bytes]", orders: dict[str, Any]) -> None:
    assert guard.stdin is not None
    assert guard.stdout is not None
    with guard.stdin as pipe, guard.stdout:
        pipe.write(json.dumps(orders).encode() + b"\n")
    warnings.filterwarnings("ignore", "subprocess .* is still running", ResourceWarning)  # as it should be
