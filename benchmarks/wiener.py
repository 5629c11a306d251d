"""The Wiener model's cost: linear in the readings, where the paper's dense covariance matrix is cubic.

    python -m benchmarks.wiener

The paths are 20 LEDs over 130 days with known parameters. A fit is the whole of `fit_wiener`: the five
estimates, their bounds and each LED's remaining life. Beside it stands ONE evaluation of the dense
likelihood, by Cholesky's method, at the fit's estimates; the two must agree. The dense form is given the
benefit of one factorisation for all 20 LEDs. Times are CPU seconds, the best of three.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from analysis.degradation import WienerModel, fit_wiener
from analysis.files import UnitPath

TRUTH = WienerModel(drift=3.518e-4, drift_sd=3e-5, sigma=9e-5, error_sd=1e-4, power=0.7972)
UNITS = 20
SIZES = (370, 1_000, 3_700, 37_000)
LARGEST_DENSE = 3_700  # 37,000 would take 11 GB
TARGET_S = 10.0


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


def main() -> None:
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
    print(f"Target: a whole run in seconds (under {TARGET_S:g}): {'met' if seconds < TARGET_S else 'MISSED'}")


if __name__ == "__main__":
    main()
