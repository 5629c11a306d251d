"""The memory and processor time of a process with all of its children. Needs Linux."""

import contextlib
import subprocess
import time

import psutil


def family(root: psutil.Process) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return [root, *root.children(recursive=True)]
    return []


def memory_mb(processes: list[psutil.Process]) -> tuple[float, float]:
    """The sums of their proportional set sizes, in which a shared page counts once, and of their resident ones."""
    pss = rss = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            info = process.memory_full_info()
            pss, rss = pss + info.pss, rss + info.rss
    return pss / 1e6, rss / 1e6


def cpu_s(processes: list[psutil.Process]) -> float:
    """Return the processor time of these processes, with that of their children that have ended."""
    total = 0.0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def cost_of(command: list[str]) -> tuple[float, float]:
    """Run a command, and return the processor seconds and the peak resident MB of its own process."""
    peak, used_s = 0, 0.0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak, used_s = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.01)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return used_s, peak / 1e6
