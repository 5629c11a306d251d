"""Child processes, which keep what is large, slow or unreliable out of their parent."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

from rig.core.system import DETACHED, give_way

# One thread for arithmetic and one heap for all threads, since each further one costs memory.
_LEAN = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}


def start_child(module: str, *arguments: str, log: Path | None = None) -> subprocess.Popen[bytes]:
    """Run a module with pipes to and from it. The end of its input tells it that its parent has gone.

    With `log`, it writes its errors there and outlives a Ctrl-C or the closing of the terminal.
    """
    with log.open("ab") if log else contextlib.nullcontext() as errors:
        return subprocess.Popen(
            # -P: a lab's own analysis.py in the current folder must not stand in for ours.
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | _LEAN,
            **(DETACHED if log else {}),
        )


def settle_child(*, low_priority: bool = False) -> None:
    """Have this child ignore Ctrl-C and SIGTERM, so that it can finish its parent's last work."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if low_priority:
        give_way()


def end_child(child: subprocess.Popen[bytes], patience_s: float = 0.0) -> None:
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        child.stdin.close()
        child.wait(patience_s)
    except (OSError, subprocess.TimeoutExpired):
        child.kill()
        child.wait()
    child.stdout.close()
