"""What the paper's rig costs in real time: the daemon, its guard, its outlets and its broker.

    python -m benchmarks.footprint [MINUTES [RIGD ...]]     10 by default; each RIGD is another release's command

The plan is onoff_90C.yaml against `rigd sim`, with the room at 90 °C and no soak, so that it cycles at once.
Measuring starts half a minute after the first scan, when the outlets have started too.
The simulators are not counted. The releases run in the same minutes.
"""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil

from benchmarks.real_rig import RIGD, RealRig
from benchmarks.usage import cpu_s, family, memory_mb
from rig.core.shipped import shipped_folder


def measure(minutes: float, rigd: str) -> str:
    plan = (shipped_folder("config") / "onoff_90C.yaml").read_text(encoding="utf-8")
    plan = plan.replace("soak: 30 min", "soak: 0 s") + "simulation: {ambient: 90 °C}\nweb: {port: 0}\n"
    with tempfile.TemporaryDirectory() as folder, RealRig(plan, Path(folder)) as rig:
        rig.serve()
        with Path(folder, "start.txt").open("w") as output:
            command = [rigd, "start", "--plan", "plan.yaml", "--dir", "run"]
            rig.daemon = daemon = psutil.Popen(command, cwd=folder, stdout=output, stderr=output)
        rig.status_when(lambda status: status["scans"], 400)
        time.sleep(30)
        began, used_s, sizes = time.monotonic(), cpu_s(family(daemon)), []
        while time.monotonic() - began < 60 * minutes:
            sizes.append(memory_mb(family(daemon)))
            time.sleep(5)
        share = (cpu_s(family(daemon)) - used_s) / (time.monotonic() - began)
        parts = [
            f"{memory_mb([each])[0]:5.0f} MB: {' '.join(each.cmdline()[1:4])}" for each in family(daemon)
        ]
    (first_mb, _), (last_mb, resident_mb) = sizes[0], sizes[-1]
    return "\n".join(
        [
            f"{rigd}: {share:.2%} of a core over {minutes:g} min; {first_mb:.0f} MB proportional at first, "
            f"{last_mb:.0f} MB at last, {resident_mb:.0f} MB resident",
            *parts,
        ]
    )


def main() -> None:
    minutes = float(sys.argv[1]) if sys.argv[1:] else 10.0
    with ThreadPoolExecutor() as pool:
        print(*pool.map(partial(measure, minutes), [RIGD, *sys.argv[2:]]), sep="\n")


if __name__ == "__main__":
    main()
