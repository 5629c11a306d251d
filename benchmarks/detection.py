"""The detector beside a fixed threshold, FOCuS and AMOC, judged by the simulator's own books.

    python -m benchmarks.detection [--seed N] [--years Y]    about ten minutes of CPU
    python -m benchmarks.detection --cost                    only the cost of a sample

Whole tests are run on `simulators.Bench` until their LEDs have had 100 years between them, and logged every
five minutes with no quality flags and no supply data; half of the logs have no temperatures either. Besides
each LED's fate there are jumps of just 50 mV and pairs of LEDs that fail together. The disturbances are
heavy-tailed and autocorrelated noise, ripple, wear, spikes, drop-outs on any number of channels, doors,
pauses that end in a cold chamber, gaps of days, dark strings, bridges and strings short of current.

A verdict matches an event of the same LED and kind within two hours of scans. Scans are counted from the first
that shows the event, leaving out those in which its LED was dark or dropped out. An event is hidden, and counts
neither for nor against any method, if fewer than three scans show it (an open: none): in a gap, an LED may jump
twice, or jump and open. So is a short that lowers the readings by less than a tenth. A hidden open may be called
a short.

Cost: CPU time of `Detector.feed` with temperatures, exposures and a critical level, and of FOCuS's `update` and
`statistic` without its median filter. FOCuS is given white noise, its cheapest case: on a wearing
LED it costs several times as much. They take turns, and the best turn of each counts.
"""

import argparse
import itertools
import time
from collections import Counter

import numpy as np
from changepoint_online import Focus, Gaussian

from analysis.detection import Detector
from benchmarks.detection_logs import Lab, Layout
from benchmarks.detection_peers import METHODS
from benchmarks.detection_situations import false_alarm_rate

PAPER = Layout(4, 5, 8.7, 50)
TIGHT = Layout(4, 5, 8.7, 46)  # a few jumps use up its headroom
SMALL = Layout(4, 5, 3.0, 20)
FIRST = [PAPER, TIGHT, SMALL, Layout(1, 5, 8.7, 50), Layout(4, 1, 36.0, 50), Layout(1, 1, 8.7, 25)]
MATCH_SCANS = 24


def true_events(log):
    """Each hard failure and jump as (column, kind, first row that shows it), and whether it is hidden."""
    events = sorted((event for event in log.events if event[1] != "soft_failure"), key=lambda event: event[2])
    for column, kind, hours in events:
        row = int(log.hours.searchsorted(hours))
        if kind == "open":
            shown = np.flatnonzero(log.volts[row:, column] > 1.35 * log.layout.typical_v)
            yield (column, kind, row + int(shown[0]) if len(shown) else row), not len(shown)
            continue
        later = [h for c, _, h in events if c == column and h > hours]
        until = int(log.hours.searchsorted(later[0])) if later else None
        shown = np.flatnonzero(log.lit[row:until, column])
        hidden = len(shown) < 3
        if kind == "short" and not hidden:
            before_v = np.median(log.volts[:row, column][log.lit[:row, column]][-5:])
            hidden = np.median(log.volts[row + shown[:5], column]) > 0.9 * before_v
        yield (column, kind, row + int(shown[0]) if len(shown) else row), hidden


def score(log, verdicts):
    """A tally, the delays in scans, and a line for each mistake."""
    tally, delays, mistakes = Counter(), [], []
    left = [verdict for verdict in verdicts if verdict[1] != "soft_failure"]

    def scans(column, kind, start, end):
        first, last = sorted((start, end))
        return last - first if kind == "open" else int(log.lit[first:last, column].sum())

    for (column, kind, row), hidden in sorted(true_events(log), key=lambda event: event[1]):
        names = {(column, kind), (column, "short" if hidden and kind == "open" else kind)}
        near = [v for v in left if v[:2] in names and scans(column, kind, row, v[2]) <= MATCH_SCANS]
        verdict = min(near, key=lambda v: abs(v[2] - row), default=None)
        if verdict:
            left.remove(verdict)
        if hidden:
            tally["hidden"] += 1
        elif verdict is None:
            tally["missed"] += 1
            mistakes.append(("missed", column, kind, row))
        else:
            tally["found"] += 1
            if scans(column, kind, row, verdict[2]) > 1:
                tally["misplaced"] += 1
                mistakes.append(("misplaced", column, kind, row))
            if verdict[3] is not None:
                delays.append(1 + int(scans(column, kind, row, verdict[3])))
                mistakes += [("late", column, kind, row)] * (delays[-1] > 5)
    for column, kind, row, _ in left:
        tally["false jump" if kind == "jump" else "false hard"] += 1
        mistakes.append(("false", column, kind, row))
    return tally, delays, mistakes


def soft_errors_h(log, verdicts):
    """For each LED that has one in the books or in the verdicts, the error of its time; nan if not in both."""
    true = {column: hours for column, kind, hours in log.events if kind == "soft_failure"}
    found = {column: log.hours[row] for column, kind, row, _ in verdicts if kind == "soft_failure"}
    return [
        (column in true, found.get(column, np.nan) - true.get(column, np.nan)) for column in {*true, *found}
    ]


def one_test(layout, seed):
    log = Lab(layout, seed).run()
    verdicts = {name: method(log) for name, method in METHODS.items()}
    scores = {name: score(log, found) for name, found in verdicts.items()}
    return log.led_years, scores, soft_errors_h(log, verdicts["rigd"])


def accuracy(seed, years):
    tests = zip(itertools.chain(FIRST, itertools.cycle([PAPER, TIGHT, PAPER, SMALL])), itertools.count(seed))
    had, soft = 0.0, []
    tallies, delays = {name: Counter() for name in METHODS}, {name: [] for name in METHODS}
    while had < years:
        layout, its_seed = next(tests)
        led_years, scores, errors_h = one_test(layout, its_seed)
        had, soft = had + led_years, soft + errors_h
        for name, (tally, its_delays, _) in scores.items():
            tallies[name] += tally
            delays[name] += its_delays
        print(f"seed {its_seed}: {layout}, {led_years:.1f} LED-years", *scores["rigd"][2], flush=True)
    own = tallies["rigd"]
    print(f"\n{own['found'] + own['missed']} events (and {own['hidden']} hidden) in {had:.1f} LED-years")
    columns = ("found", "missed", "false hard", "false jump", "misplaced")
    print(f"{'':16}" + "".join(f"{column:>12}" for column in columns) + "   reported at scan: how often")
    for name, tally in tallies.items():
        counts = Counter(min(delay, 9) for delay in delays[name])
        spread = ", ".join(f"{delay}{'+' * (delay == 9)}: {counts[delay]}" for delay in sorted(counts))
        print(
            f"{name:16}"
            + "".join(f"{tally[column]:12}" for column in columns)
            + f"   {spread or 'afterwards'}"
        )
    print(f"\nrigd: {false_alarm_rate(own['false hard'] + own['false jump'], had)}")
    errors_h = np.array([error_h for _, error_h in soft if error_h == error_h])
    unmatched = Counter(in_books for in_books, error_h in soft if error_h != error_h)
    print(
        f"\nSoft failures: {len(errors_h)} found, {unmatched[True]} only in the books, {unmatched[False]} only in "
        f"the verdicts. Error of their times, which are near 1,300 h: median {np.median(errors_h):+.0f} h, "
        f"nine in ten within {np.quantile(np.abs(errors_h), 0.9):.0f} h."
    )


def cost(seed):
    print(f"\n{'Channels':>8} {'rigd, µs a sample':>20} {'FOCuS':>8} {'ratio':>8}")
    rng, scans = np.random.default_rng(seed), 6000
    for channels in (20, 560):
        ripple_k = 0.07 * np.sin(1.46 * np.arange(scans))
        volts = rng.uniform(8.65, 8.7, channels) + 6e-5 * rng.standard_t(4, (scans, channels))
        volts -= (5e-3 * ripple_k + 2.4e-4 * (np.arange(scans) / 288) ** 0.8)[:, None]
        volts[rng.random(volts.shape) < 2e-5] += 1.0
        volts[rng.random(volts.shape) < 1e-5] = 0.0
        hours = np.repeat(np.arange(scans)[:, None] / 12, channels, axis=1)
        rows = list(zip(hours, volts, (90 + ripple_k).tolist(), strict=True))
        own_s = peer_s = np.inf
        for _ in range(7):
            detector = Detector([str(n) for n in range(channels)], critical_level_v=7.4e-3)
            started = time.process_time()
            for exposure_h, scan_v, celsius in rows:
                detector.feed(exposure_h, scan_v, temperature_c=celsius)
            own_s = min(own_s, (time.process_time() - started) / volts.size)
            peer, values = Focus(Gaussian()), rng.standard_normal(scans).tolist()
            started = time.process_time()
            for value in values:
                peer.update(value)
                peer.statistic()
            peer_s = min(peer_s, (time.process_time() - started) / scans)
        print(f"{channels:8} {own_s * 1e6:20.3f} {peer_s * 1e6:8.2f} {f'1/{peer_s / own_s:.1f}':>8}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=95000,
        help="the first test's",
    )
    parser.add_argument("--years", type=float, default=100)
    parser.add_argument("--cost", action="store_true")
    arguments = parser.parse_args()
    if not arguments.cost:
        accuracy(arguments.seed, arguments.years)
    cost(arguments.seed)
