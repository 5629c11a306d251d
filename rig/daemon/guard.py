"""The guard: a process that switches the supplies off when the daemon dies or hangs.

It hears its orders, then a line for each beat of the daemon, and `{"end": true}` once the daemon itself has
confirmed the supplies off. Until it must act it loads nothing heavy, since it waits for months.
"""

import contextlib
import json
import os
import queue
import signal
import sys
import threading
import time
from functools import partial
from pathlib import Path
from typing import Any

from rig.core.system import STOP_SIGNALS

_TICKS = 8  # in the silence that counts as a hang
RETRY_S = 2.0


def main() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # it ends when the daemon has, and not before
    orders = json.loads(sys.stdin.buffer.readline())
    with contextlib.suppress(OSError):
        os.write(sys.stdout.fileno(), b'{"ready": true}\n')
    if cause := _watch(orders["hang_after_s"]):
        if cause == "hung":
            _kill(orders["pid"])  # it may hold the only way to a supply, and must not wake and switch on
        _act(orders, cause)
    os._exit(0)  # the thread that reads may be blocked


def _watch(hang_after_s: float) -> str | None:
    lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def read() -> None:
        for line in sys.stdin.buffer:
            lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    # Silence is counted in the guard's own ticks, so a machine that stood still is not taken for a hang.
    silent = 0
    while silent < _TICKS:
        try:
            line = lines.get(timeout=hang_after_s / _TICKS)
        except queue.Empty:
            silent += 1
            continue
        if line is None:
            return "ended"
        if b'"end"' in line:
            return None
        silent = 0
    return "hung"


def _kill(pid: int) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).kill()


def _act(orders: dict[str, Any], cause: str) -> None:
    """Keep trying until each supply is off, or another guard has taken it over."""
    from drivers import Connection
    from rig.core.folder import RunFolder
    from rig.daemon.off_report import note_first_off, report_off
    from rig.daemon.safe import Duty, claim_supply

    folder = RunFolder(Path(orders["dir"]))
    supplies = {name: (driver, Connection(**link)) for name, (driver, link) in orders["supplies"].items()}
    duty, told = Duty(supplies, partial(claim_supply, dying_pid=orders["pid"])), None
    duty.try_once()
    note_first_off(folder, duty.confirmed)
    with contextlib.ExitStack() as stack:
        if duty.supplies and not _first_on_duty(duty.supplies, stack):
            return
        while duty.supplies:
            if duty.causes and told != duty.causes.keys():
                told = duty.causes.keys()
                _say(f"the daemon {cause}; not confirmed off, and being tried again: {duty.causes}")
            time.sleep(RETRY_S)
            if not folder.path.is_dir():
                return  # the run has been deleted
            duty.try_once()
            note_first_off(folder, duty.confirmed)
    if duty.confirmed_all:
        report_off(folder)
        _say(f"the daemon {cause}; every supply is confirmed off")


def _first_on_duty(supplies: dict[str, Any], stack: contextlib.ExitStack) -> bool:
    """Say whether any of the supplies has no guard yet, so that starts that keep failing pile none up."""
    from rig.core.errors import InputError
    from rig.daemon.locks import InUseError, hold, instrument_locks

    taken = 0
    for name, (_, connection) in supplies.items():
        try:
            stack.enter_context(
                hold(instrument_locks(connection)[0].with_suffix(".guard"), name, wait_s=2 * RETRY_S)
            )
        except InUseError:
            taken += 1
        except (InputError, OSError):
            continue
    return taken < len(supplies)


def _say(words: str) -> None:
    with contextlib.suppress(OSError):
        print(
            time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()), "guard:", words, file=sys.stderr, flush=True
        )


if __name__ == "__main__":
    main()
