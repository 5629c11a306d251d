"""A censored Weibull fit with its standard errors, beside lifelines and reliability.

    python -m benchmarks.weibull [--coverage]

Lives are Weibull (shape 9.6, scale 2,834 h), and each unit is censored at a time of its own, which leaves
about a third alive. Every library starts from the same two arrays and ends with the shape, the scale and
their standard errors, so rigd's time includes checking the input. Each gets one fit to warm up; then they
take turns, and the figure is the median CPU time of a fit over the rounds. The peers' printing and plotting
are off. The estimates are compared, since a quick wrong answer is worth nothing.

With --coverage: how often each kind of 90 % bounds holds the truth, in simulated tests of 20 such units that
are stopped at a given failure.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would count as CPU time

import math
import statistics
import sys
import time
from importlib.metadata import version

import numpy as np
from lifelines import WeibullFitter
from reliability.Fitters import Fit_Weibull_2P

from analysis.life import Sample, fit

TARGET = 10
AGREEMENT = 1e-3  # the peers' optimisers stop at about a tenth of this
ROUNDS = 7
ROUND_S = 0.3
TESTS = 1000


def with_rigd(times, failed):
    fitted = fit(Sample.of(times, failed))
    return *fitted.parameters.values(), *fitted.standard_errors.values()


def with_lifelines(times, failed):
    fitted = WeibullFitter().fit(times, failed)
    scale_error, shape_error = np.sqrt(np.diag(fitted.variance_matrix_))
    return fitted.rho_, fitted.lambda_, shape_error, scale_error


def with_reliability(times, failed):
    fitted = Fit_Weibull_2P(times[failed], times[~failed], show_probability_plot=False, print_results=False)
    return fitted.beta, fitted.alpha, fitted.beta_SE, fitted.alpha_SE


def seconds_a_fit(method, times, failed):
    began, fits = time.process_time(), 0
    while (spent := time.process_time() - began) < ROUND_S:
        method(times, failed)
        fits += 1
    return spent / fits


def compare(units):
    random = np.random.default_rng(1)
    lives, watched = 2834 * random.weibull(9.6, units), random.uniform(2400, 3400, units)
    data = np.minimum(lives, watched), lives <= watched
    methods = {"rigd": with_rigd, "lifelines": with_lifelines, "reliability": with_reliability}
    answers = {name: np.array(method(*data)) for name, method in methods.items()}
    rounds = [{name: seconds_a_fit(method, *data) for name, method in methods.items()} for _ in range(ROUNDS)]
    seconds = {name: statistics.median(one[name] for one in rounds) for name in methods}

    print(f"\n{units:,} units, {data[1].sum():,} failed")
    met = True
    for name, (shape, scale, shape_error, scale_error) in answers.items():
        line = (
            f"  {f'{name} {version(name)}':<20}{1e3 * seconds[name]:9.3f} ms"
            f"  shape {shape:.5f} ± {shape_error:.5f}  scale {scale:.3f} ± {scale_error:.3f}"
        )
        if name != "rigd":
            ratio = seconds[name] / seconds["rigd"]
            apart = np.abs(answers[name] / answers["rigd"] - 1).max()
            good = ratio >= TARGET and apart < AGREEMENT
            met &= good
            line += f"  within {apart:.0e}; rigd is {ratio:.1f} times as fast: {'met' if good else 'MISSED'}"
        print(line)
    return met


def coverage(failures, bounds):
    """The percentages of tests whose bounds hold the true shape, B10 and MTTF."""
    random, held = np.random.default_rng(failures), []
    truths = 9.6, 2834 * (-math.log(0.9)) ** (1 / 9.6), 2834 * math.gamma(1 + 1 / 9.6)
    for _ in range(TESTS):
        lives = np.sort(2834 * random.weibull(9.6, 20))
        sample = Sample.of(np.minimum(lives, lives[failures - 1]), np.arange(20) < failures)
        found = fit(sample, bounds=bounds).summary([0.1])
        pairs = zip((found.parameters["shape"], *found.quantiles, found.mttf), truths, strict=True)
        held.append([(one.lower or 0) <= truth <= (one.upper or math.inf) for one, truth in pairs])
    return 100 * np.mean(held, axis=0)


def main():
    if sys.argv[1:] == ["--coverage"]:
        print(f"Percent of {TESTS:,} tests whose 90 % bounds hold the shape, B10 and MTTF")
        for failures in (3, 5, 10, 20):
            for bounds in ("adjusted", "likelihood", "wald"):
                figures = ", ".join(f"{each:.1f}" for each in coverage(failures, bounds))
                print(f"{failures:>3} of 20 failed  {bounds:<12}{figures}", flush=True)
        return 0
    print(f"Target: at least {TARGET} times as fast as each peer, with the same estimates")
    return 0 if all([compare(20), compare(10_000)]) else 1


if __name__ == "__main__":
    sys.exit(main())
