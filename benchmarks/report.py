"""The time of a full run's report, beside one read of its samples, and how it grows with them.

    python -m benchmarks.report [FULL_RUN_FOLDER]

The full run is `onoff_90C.yaml --simulate`; give the folder of one to save simulating it again. The small run
is the same plan with LEDs that live a tenth as long. A read is `Reader.arrays()`, the store's fastest way to
get every sample. A report is all that `rigd report` does once its libraries are loaded, from opening the
database to the finished HTML. Its drawing is the making and rendering of the figures, which includes the
confidence bands that only they need. Each figure is the median CPU time of three, after one to warm up. The
whole command, with Python's start and the imports, is given too.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would count as CPU time

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rig.plan.load import load_plan
from rig.report.compose import Choices, compose
from rig.report.document import as_html, draw_pictures
from rig.report.tested import groups_of
from rig.store.reader import open_run

MOST_READS = 10
MOST_GROWTH = 12
RIGD = Path(sys.executable).with_name("rigd")


def simulate(folder, settings=""):
    plan = folder.with_suffix(".yaml")
    plan.write_text(f"{load_plan('onoff_90C.yaml').text}\n{settings}", encoding="utf-8")
    print(f"Simulating the {folder.name} run ...", flush=True)
    subprocess.run(
        [RIGD, "start", "--plan", plan, "--simulate", "--dir", folder], check=True, capture_output=True
    )
    return folder


def once(folder):
    """The samples, and the seconds to read them, to analyse the run and to draw its figures."""
    marks = [time.process_time()]
    with open_run(folder) as reader:
        voltages_v = reader.arrays().voltage_v
    marks.append(time.process_time())
    with open_run(folder) as reader:
        document = compose(groups_of([reader]), Choices(), lambda fraction: None)
    marks.append(time.process_time())
    drawn = draw_pictures(document, None, (), lambda fraction: None)
    marks.append(time.process_time())
    as_html(document, drawn)
    marks.append(time.process_time())
    reading, analysing, drawing, writing = np.diff(marks)
    return np.isfinite(voltages_v).sum(), reading, analysing + writing, drawing


def measure(name, folder, out):
    samples, reading, rest, drawing = map(
        statistics.median, zip(*[once(folder) for _ in range(4)][1:], strict=True)
    )
    began = time.perf_counter()
    subprocess.run([RIGD, "report", folder, "--out", out], check=True, capture_output=True)
    print(
        f"{name:<6}{samples:>9,} samples: read {reading:.2f} s; report {rest + drawing:.2f} s, of which "
        f"drawing {drawing:.2f} s; the whole command {time.perf_counter() - began:.1f} s by the clock"
    )
    return samples, reading, rest, drawing


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        full = Path(sys.argv[1]) if sys.argv[1:] else simulate(scratch / "full")
        small = simulate(scratch / "small", "simulation: {life_scale: 283 h}")
        few, _, *small_s = measure("small", small, scratch / "small.html")
        many, reading, rest, drawing = measure("full", full, scratch / "full.html")
    reads, growth = rest / reading, (rest + drawing) / sum(small_s)
    verdicts = [reads <= MOST_READS, growth <= MOST_GROWTH]
    first, second = ("met" if good else "MISSED" for good in verdicts)
    print(
        f"Less its drawing, the full report takes {reads:.1f} reads (target: at most {MOST_READS}): {first}"
    )
    print(
        f"{many / few:.1f} times the samples take {growth:.2f} times as long "
        f"(target: at most {MOST_GROWTH}): {second}"
    )
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
