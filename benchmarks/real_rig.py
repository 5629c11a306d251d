"""`rigd sim` and `rigd start` as real processes, on free loopback ports. The tests use it too."""

import contextlib
import json
import re
import socket
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

import psutil

from rig.core.folder import RunFolder
from rig.daemon.liveness import live_status

RIGD = str(Path(sys.executable).with_name("rigd"))
T = TypeVar("T")


def wait_for(condition: Callable[[], T], what: str, timeout_s: float = 90.0, every_s: float = 0.05) -> T:
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(every_s)
    return found


class RealRig:
    """A plan, its simulators and its daemon in one folder. Every TCP port in the plan is replaced by a free one."""

    def __init__(self, plan: str, folder: Path) -> None:
        self.folder, self.run = folder, RunFolder(folder / "run")
        self._processes: list[psutil.Popen] = []
        # A port that is bound but not listening stays ours: nobody else is given it, yet `rigd sim` may take it.
        self._reserved: dict[int, socket.socket] = {}
        self.plan = re.sub(r"(?<=127\.0\.0\.1::)\d+", lambda port: str(self.port(int(port[0]))), plan)
        (folder / "plan.yaml").write_text(self.plan, encoding="utf-8")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        guards = [
            each for each in psutil.process_iter(["cwd"]) if each.info["cwd"] == str(self.folder.resolve())
        ]
        for process in [*self._processes, *guards]:
            with contextlib.suppress(psutil.Error):
                if process.pid != psutil.Process().pid:
                    process.kill()
        for process in self._processes:
            process.communicate()
        for reserved in self._reserved.values():
            reserved.close()

    def port(self, planned: int) -> int:
        if planned not in self._reserved:
            self._reserved[planned] = reserved = socket.socket()
            reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            reserved.bind(("127.0.0.1", 0))
        return int(self._reserved[planned].getsockname()[1])

    def spawn(self, *arguments: str, **options: Any) -> psutil.Popen:
        with (self.folder / f"{arguments[0]}.txt").open("a") as output:
            process = psutil.Popen(
                [RIGD, *arguments], cwd=self.folder, stdout=output, stderr=output, **options
            )
        self._processes.append(process)
        return process

    def output(self, command: str) -> str:
        return (self.folder / f"{command}.txt").read_text(encoding="utf-8")

    def serve(self, *flags: str) -> None:
        self.sim = self.spawn("sim", "--plan", "plan.yaml", "--truth", "truth.json", *flags)
        wait_for(lambda: "ready" in self.output("sim") or self.sim.poll() is not None, "the simulators")
        if self.sim.poll() is not None:
            raise RuntimeError(self.output("sim"))

    def start(self, *flags: str, **options: Any) -> psutil.Popen:
        self.daemon = self.spawn("start", "--plan", "plan.yaml", "--dir", "run", *flags, **options)
        return self.daemon

    def status_when(self, condition: Callable[[Any], object], timeout_s: float = 90.0) -> Any:
        def look() -> Any:
            if self.daemon.poll() is not None:
                raise RuntimeError(f"the daemon ended:\n{self.output('start')}")
            status = live_status(self.run)
            return status if status and condition(status) else None

        return wait_for(look, "the daemon's status", timeout_s, 0.1)

    def child(self, module: str) -> psutil.Process | None:
        for child in self.daemon.children():
            with contextlib.suppress(psutil.Error):
                if module in child.cmdline():
                    return child
        return None

    def is_on(self, planned_port: int) -> bool:
        """Ask the supply itself, as another client, whether its output is on."""
        with socket.create_connection(("127.0.0.1", self.port(planned_port)), 10) as link:
            link.sendall(b"OUTP?\n")
            return int(link.recv(16)) == 1

    def truth(self) -> dict[str, Any]:
        """End the simulators, and return their account of what really happened."""
        self.sim.terminate()
        self.sim.wait(30)
        return dict(json.loads((self.folder / "truth.json").read_text()))
