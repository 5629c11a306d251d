"""How long the page takes to load, at 750,000 samples and at ten times that.

    python -m benchmarks.page

Made runs of 20 LEDs (37,500 and 375,000 scans) and of 560 (1,340 scans) are each served by `rigd page` and
opened in headless Chromium at 1280 × 900, with an empty cache. A load lasts from the start of the navigation
until the grid, the log and every chart have been drawn, by the browser's own clock. The first load is given
apart, as the server then imports numpy and finds nothing cached. After it the runs take turns, and the
median of seven counts. The processor time of the server and of the page's main thread are given too, as
they depend less on what else the machine is doing.

No peer serves such a page. For scale, the last line is the time to read all 750,000 samples, which a page
without the stored overview would spend before it drew anything.
"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psutil

from benchmarks.real_rig import RIGD
from rig.store.reader import Reader
from tests.rig.outlets.page_runs import MadeRun, chromium

RUNS = {"750,000": (20, 37_500), "7,500,000": (20, 375_000), "750,400 of 560 LEDs": (560, 1340)}
TURNS = 7

UNTIL_DRAWN = """() => new Promise((resolve) => {
    const charts = ["voltage", "wear", "survival", "temperature"];
    const wanted = [".led", "#log li", ...charts.map((id) => `#${id} .line`)];
    const look = () => wanted.every((selector) => document.querySelector(selector))
        ? requestAnimationFrame(() => resolve(performance.now() / 1000))
        : requestAnimationFrame(look);
    look();
})"""


@contextmanager
def served(folder: Path) -> Iterator[tuple[psutil.Process, str]]:
    command = [RIGD, "page", "--dir", folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield psutil.Process(process.pid), re.findall(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def load(browser: Any, server: psutil.Process, url: str) -> tuple[float, float, float]:
    """Seconds on the browser's clock, and of processor time in the server and in the page."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        tools = context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        before = sum(server.cpu_times()[:2])
        page.goto(url, wait_until="commit")
        wall_s = page.evaluate(UNTIL_DRAWN)
        metrics = {row["name"]: row["value"] for row in tools.send("Performance.getMetrics")["metrics"]}
        return wall_s, sum(server.cpu_times()[:2]) - before, metrics["TaskDuration"]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        folders = {}
        for name, (leds, scans) in RUNS.items():
            print(f"Writing {name} samples", file=sys.stderr)
            jumps = [(led, scans * (led + 10) // 40, 0.5, "jump") for led in range(20)]
            made = MadeRun(leds, scans, changes=jumps, notes=["A note."] * 200)
            folders[name] = made.write(Path(scratch) / f"{leds}-{scans}", state="finished")
        servers = {name: stack.enter_context(served(folder)) for name, folder in folders.items()}
        browser = stack.enter_context(chromium())
        with browser.new_context() as context:  # the browser's own start is not the page's
            context.new_page().set_content("<p>Awake.</p>")
        turns = [{name: load(browser, *servers[name]) for name in RUNS} for _ in range(1 + TURNS)]

        headings = ["first load", "later loads", "server CPU", "page CPU", "server memory"]
        print(f"{'Samples':<20}", *(f"{heading:>13}" for heading in headings))
        medians = []
        for name, (server, _) in servers.items():
            first, *later = (turn[name] for turn in turns)
            times_s = [first[0], *map(statistics.median, zip(*later, strict=True))]
            memory = f"{server.memory_info().rss / 1e6:>10.0f} MB"
            print(f"{name:<20}", *(f"{time_s:>11.2f} s" for time_s in times_s), memory)
            medians.append(times_s[1])
        print(f"At 750,000 samples: {medians[0]:.2f} s (target: under 1 s)")
        print(f"Ten times the samples: {medians[1] / medians[0]:.2f} times as long (target: no slower)")
        with Reader(folders["750,000"]) as reader:
            began = time.perf_counter()
            reader.arrays()
            print(f"Reading all 750,000 samples instead: {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    main()
