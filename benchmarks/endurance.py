"""400 simulated days of the paper's rig with long-lived LEDs: does anything grow?

    python -m benchmarks.endurance [DAYS]

One daemon runs them all. Its resident memory and its processor time are read at day 10 and then every 30 days.
Then it is interrupted. The time to restart is that from the command to the daemon's first answer; `rigd status`
is timed with no daemon. Both are the best of three, beside those of a run of 10 days.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.real_rig import RIGD, RealRig
from benchmarks.usage import cpu_s, family, memory_mb
from rig.core.shipped import shipped_folder


def run_for(rig: RealRig, days: list[int]) -> None:
    daemon, rows = rig.start("--simulate"), []
    before = (0.0, 0.0)
    for day in [1, *days]:
        status = rig.status_when(lambda status: status["exposure_h"] >= 24 * day, 3600)  # noqa: B023
        now = (status["exposure_h"] / 24, cpu_s([daemon]))
        if day > 1:
            rows.append(memory_mb([daemon])[1])
            outlets_mb = max(
                memory_mb([each])[1] for each in family(daemon) if "rig.outlets" in each.cmdline()
            )
            print(
                f"day {day:3}: daemon {rows[-1]:.1f} MB ({rows[-1] / rows[0] - 1:+.1%}), "
                f"outlets {outlets_mb:.1f} MB, {(now[1] - before[1]) / (now[0] - before[0]):.3f} s a day",
                flush=True,
            )
        before = now
    daemon.terminate()
    daemon.wait()


def time_commands(rig: RealRig) -> str:
    restarts_s, statuses_s = [], []
    for _ in range(3):
        began = time.monotonic()
        subprocess.run([RIGD, "status", "--dir", "run"], cwd=rig.folder, check=True, capture_output=True)
        statuses_s.append(time.monotonic() - began)
        began = time.monotonic()
        daemon = rig.start("--simulate", "--speed", "1")
        rig.status_when(lambda status: True)
        restarts_s.append(time.monotonic() - began)
        daemon.terminate()
        daemon.wait()
    return f"restart {min(restarts_s):.2f} s, rigd status {min(statuses_s):.2f} s"


def main() -> None:
    last = int(sys.argv[1]) if sys.argv[1:] else 400
    plan = (shipped_folder("config") / "onoff_90C.yaml").read_text(encoding="utf-8")
    plan += f"simulation: {{life_scale: {1.2 * last:g} d}}\n"
    for days in ([10], [*range(10, last, 30), last]):
        with tempfile.TemporaryDirectory() as folder, RealRig(plan, Path(folder)) as rig:
            run_for(rig, days)
            print(f"after {days[-1]} days: {time_commands(rig)}")
    print("target: memory within 10 % of day 10's, and no growth in either time")


if __name__ == "__main__":
    main()
