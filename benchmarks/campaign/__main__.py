"""The campaign's command line."""

import argparse
import gc
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks import campaign
from benchmarks.campaign.known_faults import KNOWN_FAULTS, first_catch
from benchmarks.campaign.play import Result, play
from benchmarks.campaign.scenario import draw


def play_seed(seed: int) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        return play(draw(seed), Path(folder))


def play_range(seeds: range) -> bool:
    """Print each breach and the totals, and say whether there was none."""
    totals: Counter[str] = Counter()
    for seed in seeds:
        result = play_seed(seed)
        totals += result.counts + Counter({"runs with a breach": bool(result.breaches)})
        for breach in result.breaches:
            print(f"seed {seed}: {breach}", flush=True)
    for what, count in sorted(totals.items()):
        print(f"{count:9,}  {what}")
    print(f"{totals['runs with a breach']} of {totals['runs']} runs had a breach")
    return not totals["runs with a breach"]


def put_back(seeds: range) -> bool:
    """Print the first seed that catches each known fault, and say whether all were caught."""
    caught = True
    for name, fault in KNOWN_FAULTS.items():
        catch = first_catch(fault, seeds)
        print(f"{name}: {f'caught by seed {catch[0]}: {catch[1]}' if catch else 'NOT CAUGHT'}", flush=True)
        caught &= catch is not None
    return caught


def replay(seed: int) -> bool:
    result = play_seed(seed)
    print(draw(seed).plan.text, *result.story, *result.breaches, sep="\n")
    return not result.breaches


def main() -> None:
    parser = argparse.ArgumentParser(
        description=campaign.__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("first", nargs="?", type=int, default=0, help="the first seed")
    parser.add_argument("end", nargs="?", type=int, default=500, help="the seed after the last")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--put-back", action="store_true")
    options = parser.parse_args()
    gc.freeze()
    seeds = range(options.first, options.end)
    if options.seed is not None:
        raise SystemExit(not replay(options.seed))
    raise SystemExit(not (put_back if options.put_back else play_range)(seeds))


if __name__ == "__main__":
    main()
