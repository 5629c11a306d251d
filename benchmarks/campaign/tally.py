"""Playing a range of seeds, in pieces or on several processes, and adding up what came of it."""

import json
import multiprocessing
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypedDict

from benchmarks.campaign.counts import Count, table
from benchmarks.campaign.play import Result, play
from benchmarks.campaign.scenario import draw


class Line(TypedDict):
    """What a results file keeps of one seed."""

    seed: int
    breaches: list[str]
    counts: dict[str, int]


def play_seed(seed: int) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        return play(draw(seed), Path(folder))


def play_range(seeds: range, results: Path | None = None, jobs: int = 1) -> bool:
    """Print each breach and the table of counts, and say whether there was no breach.

    Each seed is added to `results` as it ends, and one that is there already is not played again.
    """
    totals: Counter[str] = Counter()
    for line in _lines(seeds, results, jobs):
        totals.update(line["counts"])
        for breach in line["breaches"]:
            print(f"seed {line['seed']}: {breach}", flush=True)
    print(table(totals))
    return not totals[Count.BREACHED]


def _lines(seeds: range, results: Path | None, jobs: int) -> Iterator[Line]:
    texts = results.read_text().splitlines() if results and results.exists() else []
    kept: dict[int, Line] = {line["seed"]: line for line in map(json.loads, texts)}
    yield from (kept[seed] for seed in seeds if seed in kept)
    for line in _play_all([seed for seed in seeds if seed not in kept], jobs):
        if results:
            with results.open("a") as file:
                file.write(json.dumps(line) + "\n")
        yield line


def _play_all(seeds: Sequence[int], jobs: int) -> Iterator[Line]:
    if jobs == 1:
        yield from map(_line_of, seeds)
    else:
        with multiprocessing.get_context("spawn").Pool(jobs) as pool:
            yield from pool.imap(_line_of, seeds)


def _line_of(seed: int) -> Line:
    """A run that cannot be played to its end is a breach too, and must not cost the rest of the range."""
    try:
        result = play_seed(seed)
    except Exception as error:
        result = Result([f"record: the run raised {error!r}"], Counter([Count.RUNS, Count.BREACHED]))
    return Line(seed=seed, breaches=result.breaches, counts=dict(result.counts))
