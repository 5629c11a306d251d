"""The CPU time of `rigd report` on a whole run, beside that of another installation of rigd.

    python -m benchmarks.report [RUN_FOLDER] [--beside OTHER_RIGD]

The run is `onoff_90C.yaml --simulate`; give the folder of one to save simulating it again. To be read by an
older rigd, it must have been made by that one. Each figure is the whole command's, with Python's start and the
imports. The installations take turns, and the figure is the median of three.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROUNDS = 3
RIGD = Path(sys.executable).with_name("rigd")


def cpu_seconds(*command):
    before = os.times()
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("run", nargs="?", type=Path)
    parser.add_argument("--beside", type=Path)
    given = parser.parse_args()
    programs = [RIGD, *filter(None, [given.beside])]
    with tempfile.TemporaryDirectory() as name:
        run, out = given.run or Path(name, "run"), Path(name, "report.html")
        if given.run is None:
            print("Simulating the run ...", flush=True)
            cpu_seconds(programs[-1], "start", "--plan", "onoff_90C.yaml", "--simulate", "--dir", run)
        rounds = [
            [cpu_seconds(rigd, "report", run, "--out", out) for rigd in programs] for _ in range(ROUNDS)
        ]
    seconds = [statistics.median(own) for own in zip(*rounds, strict=True)]
    for rigd, spent in zip(programs, seconds, strict=True):
        print(f"{rigd}: {spent:.1f} s of CPU")
    if given.beside:
        print(f"This installation takes {seconds[0] / seconds[1]:.2f} times as long.")


if __name__ == "__main__":
    main()
