"""`rigd design` and the accelerated fits, beside `reliability` and against simulated tests.

    python -m benchmarks.design [--coverage]

The planners must give the same whole numbers. The fits are of one simulated test for each law, with a fifth
of the units surviving; both libraries maximise the same likelihood, so the higher value is the better answer.

With --coverage: how often the 90 % bounds of a coefficient and of B10 in use hold the truth, in simulated tests
of 30 units with Weibull lives of shape 4.
"""

import itertools
import math
import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would count as CPU time

import numpy as np

from analysis.life import LAWS, Sample, Stress, StressedSample, accelerated, units_to_show

USE = Stress(55, 50, 0.35)
TRUTH = {"temperature": 0.7, "humidity": 2.7, "current": 1.5}
SHAPE, SCALE_H = 4, 80_000
TESTS = 200
DESIGNS = {
    "current": [(Stress(55, 50, amps), ()) for amps in (0.5, 0.7, 1.0)],
    "temperature and humidity": [(Stress(c, rh, 0.35), ()) for c, rh in ((85, 85), (105, 85), (105, 60))],
    "steps of temperature": [
        (Stress(115, 50, 0.35), ((6500, Stress(85, 50, 0.35)), (900, Stress(100, 50, 0.35))))
    ],
}


def rate(stress):
    terms = (
        n * (LAWS[k].covariate(LAWS[k].level(USE)) - LAWS[k].covariate(LAWS[k].level(stress)))
        for k, n in TRUTH.items()
    )
    return math.exp(sum(terms))


def simulate(design, random):
    """Each group is stopped when four fifths of its units have failed."""
    groups = []
    for stress, before in design:
        stretches = [(0, stress), *before, (1e9, stress)]
        times, ages = np.cumsum([(hours, hours * rate(one)) for hours, one in stretches], axis=0).T
        lives = np.sort(np.interp(SCALE_H * random.weibull(SHAPE, 30 // len(design)), ages, times))
        end = lives[len(lives) * 4 // 5 - 1]
        groups.append(
            StressedSample(str(stress), Sample.of(np.minimum(lives, end), lives <= end), stress, before)
        )
    return groups


def planners():
    from reliability.Reliability_testing import sample_size_no_failures

    goals = list(itertools.product((0.8, 0.9, 0.99, 0.999), (0.6, 0.9, 0.95), (0.5, 1, 2), (1, 2.5, 9.6)))
    same = sum(units_to_show(*goal) == sample_size_no_failures(*goal, print_results=False) for goal in goals)
    print(f"Units for a demonstration: {same} of {len(goals)} answers are the same")
    return same == len(goals)


def peer_fit(groups, stresses):
    from reliability.ALT_fitters import Fit_Weibull_Power, Fit_Weibull_Power_Exponential

    rows = [
        (
            hours,
            failed,
            group.stress.temperature_c + 273.15,
            group.stress.humidity_pct,
            group.stress.current_a,
        )
        for group in groups
        for hours, failed in zip(group.sample.lower, group.sample.failed, strict=True)
    ]
    hours, failed, kelvin, humidity, amps = np.array(rows).T
    dead, alive = failed == 1, failed == 0
    quiet = {"show_probability_plot": False, "show_life_stress_plot": False, "print_results": False}
    if stresses == ("current",):
        found = Fit_Weibull_Power(hours[dead], amps[dead], hours[alive], amps[alive], **quiet)
        return found.loglik, [-found.n]
    found = Fit_Weibull_Power_Exponential(
        hours[dead], kelvin[dead], humidity[dead], hours[alive], kelvin[alive], humidity[alive], **quiet
    )
    return found.loglik, [found.a * 8.617333262e-5, -found.n]


def fits():
    good = True
    for name in ("current", "temperature and humidity"):
        groups = simulate(DESIGNS[name], np.random.default_rng(1))
        began = time.process_time()
        analysis = accelerated(groups, USE)
        joint, spent = analysis.joint[0], time.process_time() - began
        likelihood, coefficients = peer_fit(groups, analysis.stresses)
        own = [one.value for one in joint.coefficients.values()]
        print(
            f"{name}: rigd {np.round(own, 4)}, log-likelihood {joint.log_likelihood:.4f}, with bounds in {spent:.2f} s"
        )
        print(f"{name}: reliability {np.round(coefficients, 4)}, log-likelihood {likelihood:.4f}")
        good &= joint.log_likelihood >= likelihood - 1e-6
    return good


def coverage():
    b10_h = SCALE_H * (-math.log(0.9)) ** (1 / SHAPE)
    for name, design in DESIGNS.items():
        random, held = np.random.default_rng(2026), []
        for _ in range(TESTS):
            if joint := accelerated(simulate(design, random), USE, fractions=[0.1]).joint:
                pairs = [
                    *((one, TRUTH[k]) for k, one in joint[0].coefficients.items()),
                    (joint[0].use.quantiles[0], b10_h),
                ]
                held.append(
                    [(one.lower or -math.inf) <= truth <= (one.upper or math.inf) for one, truth in pairs]
                )
        print(
            f"{name}: {len(held)} of {TESTS} tests gave a fit; held, in %: {np.round(100 * np.mean(held, 0))}",
            flush=True,
        )


if __name__ == "__main__":
    sys.exit(coverage() if sys.argv[1:] == ["--coverage"] else 0 if all([planners(), fits()]) else 1)
