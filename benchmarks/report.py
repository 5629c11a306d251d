"""The time of `rigd status` and `rigd report` on a whole run, beside that of another installation of rigd.

    python -m benchmarks.report [RUN_FOLDER] [--beside OTHER_RIGD]

The run is `onoff_90C.yaml --simulate`; give the folder of one to save simulating it again. To be read by an
older rigd, it must have been made by that one. Each figure is the whole command's, with Python's start and the
imports, on the processor and on the wall. The installations take turns, and the figure is the median turn's.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.real_rig import RIGD

ROUNDS = {"status": 9, "report": 3}


def clocks():
    spent = os.times()
    return spent.children_user + spent.children_system, time.perf_counter()


def seconds(*command):
    """Return the time that a command takes on the processor and on the wall."""
    before = clocks()
    subprocess.run(command, check=True, capture_output=True)
    return [after - start for start, after in zip(before, clocks(), strict=True)]


def compare(programs, verb, *arguments):
    rounds = [[seconds(rigd, verb, *arguments) for rigd in programs] for _ in range(ROUNDS[verb])]
    medians = [list(map(statistics.median, zip(*own, strict=True))) for own in zip(*rounds, strict=True)]
    for rigd, (cpu_s, wall_s) in zip(programs, medians, strict=True):
        print(f"{rigd} {verb}: {cpu_s:.2f} s on the processor, {wall_s:.2f} s on the wall")
    if len(medians) > 1:
        cpu, wall = (own / other for own, other in zip(*medians, strict=True))
        print(f"This installation takes {cpu:.2f} and {wall:.2f} times as long.", flush=True)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("run", nargs="?", type=Path)
    parser.add_argument("--beside", type=Path)
    given = parser.parse_args()
    programs = [RIGD, *filter(None, [given.beside])]
    with tempfile.TemporaryDirectory() as name:
        run = given.run or Path(name, "run")
        if given.run is None:
            print("Simulating the run ...", flush=True)
            seconds(programs[-1], "start", "--plan", "onoff_90C.yaml", "--simulate", "--dir", run)
        compare(programs, "status", "--dir", run)
        compare(programs, "report", run, "--out", Path(name, "report.html"))


if __name__ == "__main__":
    main()
