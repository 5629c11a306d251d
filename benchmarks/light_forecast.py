"""How often the 90 % intervals of the forecasts from light hold the truth.

    python -m benchmarks.light_forecast [--groups 60]

Each group is ten made lamps with an L70 of 1,500 ± 150 h, which fade exponentially and are read to 0.2 %.
"""

import argparse
from dataclasses import replace

import numpy as np

from analysis.degradation import draw_cutoff, draw_light_lives
from tests.analysis.degradation.test_light_forecast import lamps, rules_end

FIRST_SEED = 1000  # the tests use the first few


def report(name: str, cases: list[tuple[np.ndarray, float]]) -> None:
    bounds = np.array([np.quantile(draws, [0.05, 0.95], method="inverted_cdf") for draws, _ in cases])
    truth = np.array([true for _, true in cases])
    held = np.mean((bounds[:, 0] <= truth) & (truth <= bounds[:, 1]))
    print(
        f"{name:36}{len(cases):6} intervals, held {held:.1%}, width {np.median(np.ptp(bounds, 1) / truth):.0%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--groups", type=int, default=60)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().groups)
    for name, time in (
        ("daily to 480 h", np.arange(0.0, 500, 24)),
        ("0, 168 and 500 h", np.array([0.0, 168, 500])),
    ):
        cases = []
        for paths, lives in (lamps(seed, time) for seed in seeds):
            cases += [(draws, lives[int(lamp)]) for lamp, draws in draw_light_lives(paths, 0.7).items()]
        report(f"L70, read {name}", cases)
    cases = []
    for paths, _ in (lamps(seed, np.arange(0.0, 720, 24)) for seed in seeds):
        early = [replace(path, time=path.time[:6], value=path.value[:6]) for path in paths]
        cases.append((draw_cutoff(early, 0.01, 24), rules_end(paths)))
    report("The cut-off, from six daily rounds", cases)


if __name__ == "__main__":
    main()
