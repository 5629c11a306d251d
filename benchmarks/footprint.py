"""What the paper's rig costs in real time: the daemon, its guard, its outlets and its broker.

    python -m benchmarks.footprint [MINUTES]     10 by default

The plan is onoff_90C.yaml against `rigd sim`, with the room at 90 °C and no soak, so that it cycles at once.
Measuring starts after the first scan. The simulators are not counted.
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.real_rig import RealRig
from benchmarks.usage import cpu_s, family, memory_mb
from rig.core.shipped import shipped_folder


def main() -> None:
    minutes = float(sys.argv[1]) if sys.argv[1:] else 10.0
    plan = (shipped_folder("config") / "onoff_90C.yaml").read_text(encoding="utf-8")
    plan = plan.replace("soak: 30 min", "soak: 0 s") + "simulation: {ambient: 90 °C}\n"
    with tempfile.TemporaryDirectory() as folder, RealRig(plan, Path(folder)) as rig:
        rig.serve()
        daemon = rig.start()
        rig.status_when(lambda status: status["scans"], 400)
        began, used_s, sizes = time.monotonic(), cpu_s(family(daemon)), []
        while time.monotonic() - began < 60 * minutes:
            sizes.append(memory_mb(family(daemon)))
            time.sleep(5)
        share = (cpu_s(family(daemon)) - used_s) / (time.monotonic() - began)
        for process in family(daemon):
            pss, rss = memory_mb([process])
            print(f"{pss:5.0f} MB proportional, {rss:3.0f} MB resident: {' '.join(process.cmdline()[1:4])}")
    print(f"{share:.2%} of a core over {minutes:g} min (target: under 1 %)")
    print(
        f"proportional: {sizes[0][0]:.1f} MB at first, {sizes[-1][0]:.1f} MB at last (target: under 200, flat)"
    )
    print(f"resident:     {sizes[0][1]:.1f} MB at first, {sizes[-1][1]:.1f} MB at last")


if __name__ == "__main__":
    main()
