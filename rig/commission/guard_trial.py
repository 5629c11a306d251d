"""Killing a daemon while a string is on, and timing its guard."""

import contextlib
import json
import subprocess
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from rig.commission.bench import Bench
from rig.commission.hands import Ask
from rig.core.children import end_child, start_child
from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.daemon.off_report import reported_off

_PATIENCE_S = 60.0
_QUICK_S = 10.0


def time_guard(
    bench: Bench,
    folder: RunFolder,
    lending: Callable[[], AbstractContextManager[None]],
    ask: Ask | None = None,
) -> None:
    """Hand the supplies to a daemon, kill it, and wait for its guard. `lending` lets go of their locks meanwhile."""
    if not bench.conducting:
        bench.results.add("skipped", "The guard was not tried, since no string conducts.")
        return
    supply = bench.conducting[0]
    # The steps by hand have told the operator that all is off, and may have been left half done.
    if ask and not ask(
        f"Take your hands away from the bench, since {supply} is switched on to try the guard."
    ):
        bench.results.add("skipped", "Trying the guard.")
        return
    bench.mind_doors()
    bench.close()  # a serial port or a gateway takes only one client
    bench.maybe_on.add(supply)
    with lending():
        took_s = _kill_daemon(bench, supply, folder)
    for driver in bench.drivers.values():
        driver.connect()
    killed = f"A daemon was killed with {supply} on"
    if bench.drivers[supply].is_on() or took_s is None:
        bench.results.add(
            "FAILED",
            f"{killed}, and within {_PATIENCE_S:g} s its guard did not confirm every supply off. Do not run "
            "unattended. If a gateway takes only one client, shorten its idle time-out.",
        )
    else:
        slow = took_s > _QUICK_S
        text = f"{killed}. Its guard had every supply confirmed off after {took_s:.1f} s."
        bench.results.add(
            "warning" if slow else "ok", text + " Is a gateway slow to take a new client?" * slow
        )


def _kill_daemon(bench: Bench, supply: str, folder: RunFolder) -> float | None:
    """Return the time from the kill to the guard's word that all is off."""
    orders = {
        "plan": bench.plan.text,
        "dir": str(folder.path),
        "supply": supply,
        "limit_v": bench.group_of(supply).voltage_limit_v,
    }
    daemon = start_child("rig.commission.trial_daemon", log=folder.log)
    try:
        _command(daemon, json.dumps(orders), "ready")
        bench.mind_stop()
        _command(daemon, "switch on", "on")
    finally:
        killed_at = time.time()
        daemon.kill()
        end_child(daemon, 5.0)
    deadline = bench.now() + _PATIENCE_S
    while (off_at := reported_off(folder)) is None and bench.now() < deadline:
        bench.wait(0.05)
    return None if off_at is None else off_at - killed_at


def _command(daemon: "subprocess.Popen[bytes]", line: str, expected: str) -> None:
    assert daemon.stdin is not None
    assert daemon.stdout is not None
    with contextlib.suppress(OSError):  # it has ended, and its answer says why
        daemon.stdin.write(line.encode() + b"\n")
        daemon.stdin.flush()
    if (answer := daemon.stdout.readline().decode(errors="replace").strip()) != expected:
        raise RigError(f"the daemon for the guard's trial failed: {answer or 'it ended without a word'}")
