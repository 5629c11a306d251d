"""The Wiener model's cost, and how well its fit and the self-heating fit recover known parameters.

    python -m benchmarks.wiener
    python -m benchmarks.wiener --beside OTHER_PYTHON
    python -m benchmarks.wiener --recovery [--copies 400]

The cost is linear in the readings, where the paper's dense covariance matrix is cubic.
The paths are 20 LEDs over 130 days with known parameters. A fit is the whole of `fit_wiener`: the five
estimates, their bounds and each LED's remaining life. Beside it stands ONE evaluation of the dense
likelihood, by Cholesky's method, at the fit's estimates; the two must agree. The dense form is given the
benefit of one factorisation for all 20 LEDs. Times are CPU seconds, the best of three. --beside times only the
largest fit, here and in the Python of another installation of rigd.

Recovery fits simulated copies of two experiments: 20 LEDs read twice a day for 30 days, and the 19 LEDs of
Truong et al. read every 48 h for 1,488 h. It gives the estimates' median and SD, and how often the 90 %
bounds held the truth.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from analysis.degradation import WienerModel, fit_self_heating, fit_wiener
from analysis.files import UnitPath
from analysis.life import Estimate
from tests.analysis.degradation.made import LED, TRUONG, heated_paths, holds, wiener_paths

TRUTH = WienerModel(drift=3.518e-4, drift_sd=3e-5, sigma=9e-5, error_sd=1e-4, power=0.7972)
UNITS = 20
SIZES = (370, 1_000, 3_700, 37_000)
LARGEST_DENSE = 3_700  # 37,000 would take 11 GB
ONE_FIT = """
import sys, time, numpy
from analysis.degradation import fit_wiener
from analysis.files import UnitPath
days, *wears = numpy.load(sys.argv[1])
paths, began = [UnitPath(str(n), days, wear) for n, wear in enumerate(wears)], time.process_time()
fit = fit_wiener(paths, 7.4e-3, start=0)
print(time.process_time() - began, fit.mttf.value, fit.mttf.lower, fit.mttf.upper)
"""


def made_paths(readings: int) -> list[UnitPath]:
    random, days = np.random.default_rng(0), np.arange(1, readings + 1) * 130 / readings
    spans = np.diff(days**TRUTH.power, prepend=0)
    steps = random.normal(
        random.normal(TRUTH.drift, TRUTH.drift_sd, (UNITS, 1)) * spans, TRUTH.sigma * spans**0.5
    )
    return [
        UnitPath(str(n), days, random.normal(wear, TRUTH.error_sd)) for n, wear in enumerate(steps.cumsum(1))
    ]


def dense(model: WienerModel, paths: list[UnitPath]) -> float:
    clock = paths[0].time ** model.power
    covariance = model.sigma**2 * np.minimum.outer(clock, clock) + model.drift_sd**2 * np.outer(clock, clock)
    factor = cholesky(covariance + model.error_sd**2 * np.eye(len(clock)), lower=True)
    scores = solve_triangular(
        factor, np.transpose([p.value - model.drift * clock for p in paths]), lower=True
    )
    return -(scores.size * np.log(2 * np.pi) + np.sum(scores**2)) / 2 - UNITS * np.log(np.diag(factor)).sum()


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(3):
        start, result = time.process_time(), work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def recovered(name: str, truth: float, estimates: list[Estimate]) -> None:
    values, held = [one.value for one in estimates], np.mean([holds(one, truth) for one in estimates])
    print(f"  {name:16}{truth:12.4g}{np.median(values):12.4g}{np.std(values):12.3g}{held:8.1%}")


def recovery(copies: int) -> None:
    print(f"{f'{copies} copies':18}{'truth':>12}{'median':>12}{'SD':>12}{'held':>8}\nWiener")
    random, days = np.random.default_rng(0), np.arange(1, 61) / 2
    fits = [fit_wiener(wiener_paths(random, days)[0], 7.4e-3, start=0) for _ in range(copies)]
    for name, truth in {**vars(LED), "mttf": LED.mttf(7.4e-3)}.items():
        recovered(name, truth, [getattr(fit, name) for fit in fits])
    print("Self-heating")
    heated = [fit_self_heating(heated_paths(random), TRUONG.rise_k, use_c=40) for _ in range(copies)]
    for name in ("alpha", "beta_k", "b_k", "sigma"):
        recovered(name, getattr(TRUONG, name), [getattr(fit.self_heating, name) for fit in heated])
    recovered("median at 40 °C", TRUONG.median(40, 0.3), [fit.temperatures[-1].median for fit in heated])


def cost() -> None:
    print(
        f"{'readings':>12}{'whole fit':>12}{'a reading':>12}{'dense, once':>13}{'difference':>12}{'power':>8}"
    )
    for size in SIZES:
        paths = made_paths(size)
        seconds, fit = timed(partial(fit_wiener, paths, 7.4e-3, start=0))
        each_us = 1e6 * seconds / UNITS / size
        peer = f"{'–':>13}{'–':>12}"
        if size <= LARGEST_DENSE:
            dense_s, likelihood = timed(partial(dense, fit.model, paths))
            assert abs(likelihood - fit.log_likelihood) < 1e-4
            peer = f"{dense_s:11.3f} s{likelihood - fit.log_likelihood:12.1e}"
        print(f"{UNITS} × {size:7,}{seconds:10.3f} s{each_us:9.1f} µs{peer}{fit.power.value:8.4f}")
    apart = [replace(path, time=path.time * (1 + 1e-9 * n)) for n, path in enumerate(paths)]
    seconds, _ = timed(partial(fit_wiener, apart, 7.4e-3, start=0))
    print(f"The largest again, if no two LEDs share their times: {seconds:.3f} s")


def beside(other: str) -> None:
    paths, programs = made_paths(SIZES[-1]), (sys.executable, other)
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "paths.npy"), [paths[0].time, *(path.value for path in paths)])
        said = [
            [subprocess.check_output([python, "-I", "-c", ONE_FIT, file]).split() for python in programs]
            for _ in range(3)
        ]
    best = np.array(said, float).min(axis=0)
    for python, (seconds, mttf, lower, upper) in zip(programs, best, strict=True):
        print(f"{python}: {seconds:.2f} s, for an MTTF of {mttf:.3f} d ({lower:.3f} to {upper:.3f})")
    print(f"This installation takes {best[0, 0] / best[1, 0]:.2f} times as long.")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--recovery", action="store_true")
    parser.add_argument("--copies", type=int, default=400)
    parser.add_argument("--beside")
    given = parser.parse_args()
    if given.recovery:
        recovery(given.copies)
    elif given.beside:
        beside(given.beside)
    else:
        cost()


if __name__ == "__main__":
    main()
