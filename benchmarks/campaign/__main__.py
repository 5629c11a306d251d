"""The campaign's command line."""

import argparse
import gc
from pathlib import Path

from benchmarks import campaign
from benchmarks.campaign.known_faults import KNOWN_FAULTS, first_catch
from benchmarks.campaign.scenario import draw
from benchmarks.campaign.tally import play_range, play_seed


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
    parser.add_argument("--results", type=Path, help="keep each seed's result here, and skip those it holds")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--seed", type=int, help="replay this seed")
    parser.add_argument("--put-back", action="store_true", help="try the checks against known faults")
    options = parser.parse_args()
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    gc.freeze()
    seeds = range(options.first, options.end)
    if options.seed is not None:
        raise SystemExit(not replay(options.seed))
    raise SystemExit(
        not (put_back(seeds) if options.put_back else play_range(seeds, options.results, options.jobs))
    )


if __name__ == "__main__":
    main()
