"""How late the edges reach the supplies, in real time over TCP.

    python -m benchmarks.edges bench                      bench.yaml as it stands, but for its ports
    python -m benchmarks.edges full [CYCLES] [--busy]     112 supplies and 560 channels at 30 s / 30 s; 5 cycles

The times are those at which `rigd sim` received each edge. An edge's error is its distance from a grid of whole
phases laid through the earliest edge. In the same minutes, some seconds apart, two plain loops with absolute
deadlines drive simulators of their own: one through PyMeasure, and one over bare sockets, which is the floor.
With --busy, `rigd report` is run over and over meanwhile, and Chromium has the page open.
"""

import contextlib
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
    print(f"{who}: {errors_ms.size} edges, median {p50:.1f} ms, p99 {p99:.1f} ms, worst {worst:.1f} ms")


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


def through_pymeasure(address: str, stack: contextlib.ExitStack) -> Callable[[str], None]:
    from pymeasure.instruments import Instrument

    supply = Instrument(address, "E3634A", includeSCPI=False, visa_library="@py", write_termination="\n")
    stack.callback(supply.adapter.close)
    return supply.write


def over_a_socket(address: str, stack: contextlib.ExitStack) -> Callable[[str], None]:
    link = stack.enter_context(socket.create_connection(("127.0.0.1", int(address.split("::")[2]))))
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return lambda command: link.sendall(command.encode() + b"\n")


def plain_loop(writers: list[Callable[[str], None]], first_edge: float, cycles: int) -> None:
    for number, command in enumerate(["OUTP ON", "OUTP OFF"] * cycles):
        time.sleep(max(0.0, first_edge + number * PHASE_S - time.monotonic()))
        for write in writers:
            write(command)


def full(cycles: int, busy: bool) -> None:
    peers = {"PyMeasure with absolute deadlines": through_pymeasure, "Bare sockets": over_a_socket}
    with contextlib.ExitStack() as stack:
        rigs, writers = {}, []
        for who in ("rigd", *peers):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            rigs[who] = stack.enter_context(RealRig(full_plan(cycles), folder))
            rigs[who].serve()
        for who, connect in peers.items():
            addresses = re.findall(r'e3634a, address: "(.*?)"', rigs[who].plan)
            writers.append([connect(address, stack) for address in addresses])
            for write in writers[-1]:
                write("VOLT:RANG P50V;:CURR 0.5;:VOLT 50")
        rig = rigs["rigd"]
        daemon = rig.start()
        rig.status_when(lambda status: status["cycles"])
        with ThreadPoolExecutor() as pool, in_use(rig) if busy else contextlib.nullcontext():
            began = time.monotonic()
            loops = [
                pool.submit(plain_loop, each, began + 3 * n, cycles) for n, each in enumerate(writers, 1)
            ]
            daemon.wait()
        for loop in loops:
            loop.result()
        for who, each in rigs.items():
            summarise(who, each.truth(), PHASE_S, 2 * PHASE_S)


def main() -> None:
    if sys.argv[1:2] == ["full"]:
        full(next((int(word) for word in sys.argv[2:] if word.isdigit()), 5), "--busy" in sys.argv)
        return
    plan = (shipped_folder("config") / "bench.yaml").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, RealRig(plan, Path(folder)) as rig:
        rig.serve()
        rig.start().wait()
        summarise("rigd", rig.truth(), 3.0, 4.0)


if __name__ == "__main__":
    main()
