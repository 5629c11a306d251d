"""The outlets' own children, which keep what is large or unreliable out of the resident process."""

import os
import signal
import subprocess
import sys

from rig.core.system import give_way


def start_child(module: str, *arguments: str) -> subprocess.Popen[bytes]:
    """It must end when its standard input does, so that it cannot outlive a parent that is killed."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )


def settle_child(*, low_priority: bool = False) -> None:
    """A signal to the whole process group leaves it to finish its parent's last work."""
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
