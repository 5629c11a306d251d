"""The daemon's side of its two children, and the beat that tells them and systemd that it is alive."""

import asyncio
import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable
from functools import partial

from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.core.system import notify_systemd
from rig.daemon.child import Child, Message
from rig.daemon.guard_orders import orders_for
from rig.daemon.last_use import note_run
from rig.engine.engine import Engine
from rig.engine.state.snapshot import snapshot

log = logging.getLogger("rig.events")

_BEAT_S = 1.0
_GUARD_START_S = 30.0
_FLUSH_S = 120.0
_NOTE_EVERY_S = 86400.0  # the system sweeps away files that nobody has touched for weeks


class ChildSupervisor:
    """A thread paces the beat, in real time whatever the run's clock, but it must pass through the loop."""

    def __init__(self, engine: Engine, folder: RunFolder) -> None:
        self._engine, self._run, self._folder = engine, engine.run, folder
        self.status = snapshot(engine.run)
        self._guard: Child | None = None
        self._outlets: Child | None = None
        self._guard_ready, self._ended = threading.Event(), threading.Event()
        plan = engine.run.plan
        # No call to an instrument takes this long, unless its driver has hung.
        self._longest_call_s = (
            plan.interlocks.hang_after_s + 3 * engine.patience_s + 8 * max(map(plan.scan_time_s, plan.groups))
        )
        threading.Thread(target=self._pace, name="beat", daemon=True).start()

    def start_guard(self) -> None:
        plan = self._run.plan
        orders = orders_for(plan, self._folder, os.getpid())
        died = partial(self._later, self._died, "guard")
        self._guard = Child("rig.daemon.guard", self._folder.log, lambda: orders, self._heard_guard, died)
        if not self._guard_ready.wait(_GUARD_START_S):
            raise RigError(f"the guard did not start, so nothing was switched on; see {self._folder.log}")

    def start_outlets(self, settings: Message) -> None:
        self._outlets = Child(
            "rig.outlets",
            self._folder.log,
            lambda: {"dir": str(self._folder.path.resolve()), **settings, "status": self.status},
            self._heard_outlets,
            partial(self._later, self._died, "outlets"),
        )

    def end(self, impatient: Callable[[], bool]) -> None:
        """A guard that is not told that all is off takes over, and outlives the daemon if it must."""
        self._ended.set()
        self.status = snapshot(self._run)
        notify_systemd("STOPPING=1")
        if self._guard is not None and self._run.saved.left_off:
            self._guard.end({"end": True})
            self._guard.wait(5.0)
        if self._outlets is not None:
            self._outlets.end({"status": self.status}, {"end": True})
            for _ in range(int(_FLUSH_S / 0.2)):
                if self._guard is not None:
                    self._guard.send({})
                if self._outlets.wait(0.2) or impatient():
                    break

    def _pace(self) -> None:
        every_s = min(_BEAT_S, self._run.plan.interlocks.hang_after_s / 4)
        noted_at = time.monotonic()
        while not self._ended.wait(every_s):
            self._later(self._beat)
            if self._guard is not None and time.monotonic() - noted_at > _NOTE_EVERY_S:
                noted_at = time.monotonic()
                note_run(self._run.plan, self._folder)

    def _beat(self) -> None:
        if self._run.clock.longest_call_s() < self._longest_call_s:
            notify_systemd("WATCHDOG=1")
            if self._guard is not None:
                self._guard.send({})
        asyncio.get_running_loop().call_later(self._engine.lull_s(), self._refresh)

    def _refresh(self) -> None:
        self.status = snapshot(self._run)
        if self._outlets is not None:
            self._outlets.send({"status": self.status})

    def _later(self, callback: Callable[..., object], *arguments: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._run.clock.loop.call_soon_threadsafe(callback, *arguments)

    def _heard_guard(self, _: Message) -> None:
        self._guard_ready.set()
        self._later(self._set_problem, "guard process", None)

    def _heard_outlets(self, message: Message) -> None:
        self._later(self._set_problem, "outlets process", None)
        if "tell" in message:
            log.info("%s", message["tell"], extra={"wall": None})
        elif "problem" in message:
            self._later(self._set_problem, f"outlets {message['problem']}", message["text"])

    def _set_problem(self, key: str, text: str | None) -> None:
        if text is None:
            self._run.problems.pop(key, None)
        elif self._run.problems.get(key) != text:
            self._run.problems[key] = text
            log.warning("%s", text, extra={"wall": None})

    def _died(self, name: str, cause: str) -> None:
        problems = self._run.problems
        if f"{name} process" not in problems:  # once, however often it fails to start
            message = f"The {name} process died ({cause}) and is started again."
            self._run.event("helper_restarted", "warning", message, source=name)
        for key in [key for key in problems if key.startswith(f"{name} ")]:
            del problems[key]
        problems[f"{name} process"] = f"The {name} process is not running ({cause}); see rigd.log."
