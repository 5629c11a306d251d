"""The paper's whole test with `--simulate`: every edge through the drivers, and all outlets on.

    python -m benchmarks.speed [RIGD ...]     each RIGD is the command of another release, to run at the same time

Speed is the simulated time over the command's wall time, start-up and closing included. Memory is the highest
sum over the daemon and its children, looked at twice a second.
"""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from benchmarks.real_rig import RIGD
from benchmarks.usage import family, memory_mb


def rehearse(rigd: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = [rigd, "start", "--plan", "onoff_90C.yaml", "--simulate", "--dir", "run"]
        began = time.monotonic()
        daemon = psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=folder)
        pss_mb = rss_mb = cpu_s = 0.0
        while daemon.poll() is None:
            cpu_s = sum(daemon.cpu_times()[:2])
            pss, rss = memory_mb(family(daemon))
            pss_mb, rss_mb = max(pss_mb, pss), max(rss_mb, rss)
            time.sleep(0.5)
        wall_s = time.monotonic() - began
        if daemon.returncode:
            raise SystemExit(f"{rigd} ended with status {daemon.returncode}")
        simulated_s = json.loads(Path(folder, "run", "truth.json").read_text())["time_s"]
    return (
        f"{rigd}: {simulated_s / 86400:.1f} days in {wall_s:.0f} s, {simulated_s / wall_s:,.0f} times real time; "
        f"the daemon used {cpu_s:.0f} s of processor; {pss_mb:.0f} MB proportional, {rss_mb:.0f} MB resident"
    )


def main() -> None:
    with ThreadPoolExecutor() as pool:
        print(*pool.map(rehearse, [RIGD, *sys.argv[1:]]), sep="\n")


if __name__ == "__main__":
    main()
