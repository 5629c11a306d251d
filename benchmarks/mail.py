"""The cost of a nightly report, and how it grows with the run.

    python -m benchmarks.mail [FULL_RUN_FOLDER]

The full run is `onoff_90C.yaml --simulate`; give the folder of one to save simulating it again. The small run
is the same plan with LEDs that live a tenth as long. In each, the report is made for the nights at a quarter,
a half and three quarters of the run, so that both are at the same stages of their lives. A report is its life
estimate, forecast, plot and MIME text. A figure is the mean over those nights of the median CPU time of five,
the two runs taking turns. The start of the child process is left out: it is the same for both.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would count as CPU time

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.real_rig import RIGD
from rig.core.folder import RunFolder
from rig.outlets.mail.calculation import work_out
from rig.outlets.mail.letter import seal
from rig.outlets.mail.report import Report
from rig.plan.load import load_plan, parse_plan
from rig.store.reader import Reader

QUARTERS, TURNS = (1, 2, 3), 5
MOST_GROWTH = 1.2  # "no slower", within the scatter of such timings


def simulate(folder, settings=""):
    plan = folder.with_suffix(".yaml")
    plan.write_text(f"{load_plan('onoff_90C.yaml').text}\n{settings}", encoding="utf-8")
    print(f"Simulating the {folder.name} run ...", flush=True)
    command = [RIGD, "start", "--plan", plan, "--simulate", "--dir", folder]
    subprocess.run(command, check=True, capture_output=True)
    return folder


def report_s(reader, quarter):
    nights = reader.nights()
    before, night = nights[quarter * len(nights) // 4 - 1 :][:2]
    began = time.process_time()
    plan = parse_plan(reader.info.plan_text, "the stored plan", checked=False)
    figures = work_out(reader, plan, night, before.time, plots=True)
    seal(Report(reader, plan, night, before.last_event, figures).nightly(), plan.email)
    assert len(figures) == 4, "a part of the report failed"
    return time.process_time() - began


def main():
    with tempfile.TemporaryDirectory() as scratch:
        full = Path(sys.argv[1]) if sys.argv[1:] else simulate(Path(scratch, "full"))
        small = simulate(Path(scratch, "small"), "simulation: {life_scale: 283 h}")
        with Reader(RunFolder(small).database) as few, Reader(RunFolder(full).database) as many:
            few_s = many_s = 0.0
            for quarter in QUARTERS:
                turns = [(report_s(few, quarter), report_s(many, quarter)) for _ in range(TURNS)]
                few_s += statistics.median(turn[0] for turn in turns)
                many_s += statistics.median(turn[1] for turn in turns)
            for reader, seconds in ((few, few_s), (many, many_s)):
                print(f"{reader.last_scan():7,} scans: {seconds / len(QUARTERS):.2f} s a report")
            size, growth = many.last_scan() / few.last_scan(), many_s / few_s
    verdict = "met" if growth <= MOST_GROWTH else "MISSED"
    target = f"target: no slower, taken as at most {MOST_GROWTH}"
    print(f"{size:.1f} times the samples take {growth:.2f} times as long ({target}): {verdict}")
    return int(growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
