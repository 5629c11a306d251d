"""The detector on the logs of `detection_labs`, which owe nothing to the simulator.

    python -m benchmarks.detection_situations [--seed N] [--logs N]    about a minute of CPU

The detector has its default settings, and neither the wiring nor the currents. Every event counts. It is found
if its LED has a verdict of its kind, and dated well if that lies within two scans of the event's span, or an
hour for a ramp. Any further verdict is false. The bound on the rate of those is Poisson's, at 95 %.
"""

import argparse
from collections import Counter

from scipy.stats import chi2

from analysis.detection import Detector
from benchmarks.detection_labs import SITUATIONS, Lab

COLUMNS = ("events", "found", "misdated", "missed", "healthy blamed", "second verdict")


def false_alarm_rate(count, led_years):
    """Return the rate for each LED-year and its upper bound, in words."""
    bound = chi2.ppf(0.95, 2 * count + 2) / 2 / led_years
    return f"{count} false in {led_years:.1f} LED-years: {count / led_years:.3f} a year, at most {bound:.3f}"


def verdicts(log):
    """Return the detector's changes for a whole log."""
    detector, changes = Detector([str(column) for column in range(log.volts.shape[1])]), []
    for row, hours in enumerate(log.hours.tolist()):
        celsius = None if log.celsius is None else log.celsius[row]
        changes += detector.feed(hours, log.volts[row], temperature_c=celsius)
    return changes + detector.finish()


def outcomes(log):
    """Return one of `COLUMNS` for each event and for each false verdict, with what it concerns."""
    left = [(int(c.device), c.kind, int(log.hours.searchsorted(c.time_h))) for c in verdicts(log)]
    found = []
    for column, kind, fate, first, last in log.events:
        verdict = next((each for each in left if each[:2] == (column, kind)), None)
        if verdict is None:
            found.append(("missed", fate, column, first))
            continue
        left.remove(verdict)
        slack = 2 + (fate == "ramp") / log.hours[1]
        dated = first - slack <= verdict[2] <= last + slack
        found.append(("found" if dated else "misdated", fate, column, first, verdict[2]))
    failed = {event[0]: event[2] for event in log.events}
    for column, kind, row in left:
        found.append(
            (
                "second verdict" if column in failed else "healthy blamed",
                failed.get(column),
                column,
                kind,
                row,
            )
        )
    return found


def main(seed, logs):
    """Print each mistake, and then a row for each situation."""
    tallies = {situation: Counter() for situation in SITUATIONS}
    for situation, tally in tallies.items():
        for its_seed in range(seed, seed + logs):
            log = Lab(situation, its_seed).run()
            found = outcomes(log)
            tally.update([outcome[0] for outcome in found], events=len(log.events))
            tally["LED-years"] += log.led_years
            if mistakes := [outcome for outcome in found if outcome[0] != "found"]:
                print(f"{situation}, seed {its_seed}:", *mistakes, flush=True)
    total = sum(tallies.values(), Counter())
    print(f"\n{'':22}" + "".join(f"{column:>16}" for column in (*COLUMNS, "LED-years")))
    for name, tally in (tallies | {"all": total}).items():
        print(
            f"{name:22}"
            + "".join(f"{tally[column]:16}" for column in COLUMNS)
            + f"{tally['LED-years']:16.1f}"
        )
    sparse = tallies["sparse read-outs"]  # few readings span many years, which would flatter a pooled rate
    for name, tally in (("Logged every 2 to 20 min", total - sparse), ("Read every 6 or 24 h", sparse)):
        false = tally["healthy blamed"] + tally["second verdict"]
        print(f"{name}: {false_alarm_rate(false, tally['LED-years'])}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=98000, help="the first log's")
    parser.add_argument("--logs", type=int, default=15, help="for each situation")
    arguments = parser.parse_args()
    main(arguments.seed, arguments.logs)
