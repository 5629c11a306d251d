"""How late the edges reach the supplies, in real time over TCP.

    python -m benchmarks.edges bench               bench.yaml as it stands, but for its ports
    python -m benchmarks.edges full [CYCLES]       112 supplies and 560 channels at 30 s / 30 s; 5 cycles

The times are those at which `rigd sim` received each edge. An edge's error is its distance from a grid of whole
phases laid through the earliest edge. Drift is the last cycle's median error less the first's. During `full`,
`rigd report` is run over and over, and Chromium has the page open. Then a plain PyMeasure loop, which writes to
each supply and sleeps for a phase, drives the same simulators for as many cycles, with nothing else running.
"""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.real_rig import RIGD, RealRig, wait_for
from rig.core.shipped import shipped_folder

PHASE_S = 30.0


def full_plan(cycles: int) -> str:
    strings = [(slot, first) for slot in range(1, 9) for first in range(1, 71, 5)]
    supplies = "".join(
        f'  psu{n}: {{driver: keysight-e3634a, address: "TCPIP::127.0.0.1::{6000 + n}::SOCKET"}}\n'
        for n in range(len(strings))
    )
    wiring = ", ".join(f"psu{n}: {s}{first:03}-{s}{first + 4:03}" for n, (s, first) in enumerate(strings))
    return f"""name: full
instruments:
  oven: {{driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}}
  daq: {{driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}}
{supplies}chambers:
  oven: {{temperature: 25 °C, tolerance: 5 K, soak: 0 s, trip_above: 40 °C}}
device: {{max_current: 1.05 A, typical_voltage: 8.7 V}}
groups:
  all:
    chamber: oven
    current: 0.5 A
    voltage_limit: 50 V
    cycle: {{on: 30 s, off: 30 s}}
    strings: {{{wiring}}}
scan: {{meter: daq, every: 1 min, settle: 15 s, nplc: 0.2}}
stop: {{duration: {cycles} min}}
"""


def summarise(who: str, truth: dict[str, Any], on_s: float, period_s: float) -> None:
    times = np.array([[at for at, _ in string["recent_edges"]] for string in truth["strings"].values()])
    edge = np.arange(times.shape[1])
    errors_ms = 1000 * (times - times.min() - (edge // 2 * period_s + edge % 2 * on_s))
    errors_ms -= errors_ms.min()
    p50, p99, worst = np.percentile(errors_ms, [50, 99, 100])
    drift_ms = np.median(errors_ms[:, -2:]) - np.median(errors_ms[:, :2])
    print(
        f"{who}: {errors_ms.size} edges, median {p50:.1f} ms, p99 {p99:.1f} ms, worst {worst:.1f} ms, "
        f"drift {drift_ms:+.1f} ms"
    )


@contextlib.contextmanager
def in_use(rig: RealRig) -> Iterator[None]:
    """With the page open and one report after another being built."""
    from playwright.sync_api import sync_playwright

    address = wait_for(lambda: re.search(r"Live page: (\S+)", rig.output("start")), "the page")[1]
    done, built = threading.Event(), []

    def report() -> None:
        while not done.is_set():
            command = [RIGD, "report", "--dir", "run", "--out", "report.html"]
            built.append(subprocess.run(command, cwd=rig.folder, capture_output=True).returncode == 0)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        browser.new_page().goto(address)
        thread = threading.Thread(target=report)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            browser.close()
    print(f"{sum(built)} reports were built meanwhile")


def sleep_loop(plan: str, cycles: int) -> None:
    from pymeasure.instruments import Instrument

    supplies = [
        Instrument(address, "E3634A", includeSCPI=False, visa_library="@py", write_termination="\n")
        for address in re.findall(r'e3634a, address: "(.*?)"', plan)
    ]
    for supply in supplies:
        supply.write("VOLT:RANG P50V;:CURR 0.5;:VOLT 50")
    time.sleep(1)
    for command in ["OUTP ON", "OUTP OFF"] * cycles:
        for supply in supplies:
            supply.write(command)
        time.sleep(PHASE_S)
    for supply in supplies:
        supply.adapter.close()


def main() -> None:
    if sys.argv[1:2] != ["full"]:
        plan = (shipped_folder("config") / "bench.yaml").read_text(encoding="utf-8")
        with tempfile.TemporaryDirectory() as folder, RealRig(plan, Path(folder)) as rig:
            rig.serve()
            rig.start().wait()
            summarise("rigd (target: worst under 50 ms)", rig.truth(), 3.0, 4.0)
        return
    cycles = int(sys.argv[2]) if sys.argv[2:] else 5
    with tempfile.TemporaryDirectory() as folder, RealRig(full_plan(cycles), Path(folder)) as rig:
        rig.serve()
        daemon = rig.start()
        with in_use(rig):
            daemon.wait()
        summarise("rigd (target: p99 under 20 ms, no drift)", rig.truth(), PHASE_S, 2 * PHASE_S)
    with tempfile.TemporaryDirectory() as folder, RealRig(full_plan(cycles), Path(folder)) as rig:
        rig.serve()
        sleep_loop(rig.plan, cycles)
        summarise("PyMeasure sleep loop", rig.truth(), PHASE_S, 2 * PHASE_S)


if __name__ == "__main__":
    main()
