"""The guard of a process that lights strings outside a run."""

import os
import threading
from collections.abc import Callable

from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.daemon.child import Child
from rig.daemon.guard_orders import orders_for
from rig.plan.model import Plan

_START_S = 30.0


class OwnGuard:
    """Starts the same guard that a run has, and tells it that this process is alive for as long as `well` holds."""

    def __init__(self, plan: Plan, folder: RunFolder, well: Callable[[], bool] = lambda: True) -> None:
        orders, ready = orders_for(plan, folder, os.getpid()), threading.Event()
        self._dismissed = threading.Event()
        self._child = Child(
            "rig.daemon.guard", folder.log, lambda: orders, lambda _: ready.set(), lambda _: None
        )
        every_s = min(1.0, plan.interlocks.hang_after_s / 4)
        threading.Thread(target=self._beat, args=(every_s, well), name="beat", daemon=True).start()
        if not ready.wait(_START_S):
            self.dismiss()
            raise RigError(f"the guard did not start, so nothing was switched on; see {folder.log}")

    def dismiss(self) -> None:
        """Tell the guard that every supply is confirmed off. Without this it acts when the process ends."""
        self._dismissed.set()
        self._child.end({"end": True})
        self._child.wait(5.0)

    def _beat(self, every_s: float, well: Callable[[], bool]) -> None:
        while not self._dismissed.wait(every_s):
            if well():
                self._child.send({})
