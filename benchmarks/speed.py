"""The paper's whole test with `--simulate`: every edge through the drivers, and all outlets on.

    python -m benchmarks.speed [FOLDER]     the run is kept in FOLDER, if one is given

Speed is the simulated time over the command's wall time, start-up and closing included. Memory is the highest
sum over the daemon and its children, looked at twice a second.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.real_rig import RIGD
from benchmarks.usage import family, memory_mb


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        command = [RIGD, "start", "--plan", "onoff_90C.yaml", "--simulate", "--dir", str(folder)]
        began = time.monotonic()
        daemon = psutil.Popen(command, stdout=subprocess.DEVNULL)
        own_mb = pss_mb = rss_mb = 0.0
        while daemon.poll() is None:
            pss, rss = memory_mb(family(daemon))
            own_mb, pss_mb, rss_mb = max(own_mb, memory_mb([daemon])[1]), max(pss_mb, pss), max(rss_mb, rss)
            time.sleep(0.5)
        wall_s = time.monotonic() - began
        if daemon.returncode:
            raise SystemExit(f"the run ended with status {daemon.returncode}")
        simulated_s = json.loads((folder / "truth.json").read_text())["time_s"]
        messages = len(list(folder.glob("mail/**/*.eml")))
    print(f"{simulated_s / 86400:.1f} days in {wall_s:.1f} s, with {messages} messages")
    print(f"{simulated_s / wall_s:,.0f} times real time (target: 50,000, and then towards 200,000)")
    print(f"all processes: {pss_mb:.0f} MB proportional, {rss_mb:.0f} MB resident (target: under 300 MB)")
    print(f"the daemon alone: {own_mb:.0f} MB resident")


if __name__ == "__main__":
    main()
