"""How often the forecast's 90 % intervals held the truth, by the simulator's own books.

    python -m benchmarks.forecast [--runs 16] [--life 283] [--jobs 2]
    python -m benchmarks.forecast FOLDER ...     judge finished simulated runs instead

Whole runs: the daemon's session runs onoff_90C.yaml until its 20 simulated LEDs have failed. To be quick
they have a tenth of the real life; `--life 2834` gives all of it. Each night's forecast is made from the
store as it stood that night. The run's end is forecast for three criteria, with the rules `failures: all`
and `failures: 10`, and compared with the exposure that the simulator says was left. Forecasts of one run err
together, so the standard error is taken between runs.

Lives alone: a run has only one end, so whole runs judge it coarsely. Here the end is forecast from the
fates of 300 more simulated batches, shorts included, at four moments each. The forecast favours the Weibull
for opens, which the simulator draws too, so it is also judged on lognormal ones. Wear alone does the same for
the passages of the critical level, from the batches' wear at the real pace, read twice a day with an error.

The width is the median of an interval's length over the true total time, from the start to the event.
"""

import argparse
import asyncio
import json
import logging
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis.degradation import draw_remaining, forecast
from analysis.files import UnitPath
from analysis.life import Sample
from rig.core.events import CRITERIA, HARD
from rig.core.folder import RunFolder
from rig.daemon.startup import Startup
from rig.forecast.end_date import look_ahead
from rig.forecast.remaining_life import BREAKAGES, FORERUNNERS, evidence_of
from rig.plan.load import load_plan, parse_plan
from rig.simulation.host import SimulatedHost
from rig.store.reader import Reader
from simulators._led import Led, LedType
from simulators._settings import resolve

BATCHES = 300
LEVEL_V = 7.4e-3
LOGNORMAL_D = (np.log(111), 0.137)  # fits the same published opens as the simulator's Weibull

Scores = dict[str, list[tuple[bool, float]]]  # by what was forecast: whether it held, and its width


def score(lower: float, upper: float | None, left: float, age: float) -> tuple[bool, float]:
    upper = np.inf if upper is None else upper
    return lower <= left <= upper, (upper - lower) / (age + left)


def first_h(books: dict, kinds: tuple[str, ...]) -> float:
    return min((event["exposure_h"] for event in books["events"] if event["kind"] in kinds), default=np.inf)


def judge(folder: RunFolder, truth: dict) -> Scores:
    scores: Scores = defaultdict(list)
    with Reader(folder.database) as reader:
        nights = reader.nights()
        for night in nights[:: max(1, len(nights) // 20)]:
            evidence = evidence_of(reader, night)
            ages_h = {led: book["exposure_h"] for led, book in evidence.status["devices"].items()}
            for criterion in ("soft", "first-jump", "hard"):
                kinds = CRITERIA[criterion]
                lefts_h = sorted(first_h(truth[led], kinds) - age_h for led, age_h in ages_h.items())
                for failures, left_h in (("all", lefts_h[-1]), (10, lefts_h[9])):
                    if left_h < 0.1:  # over, but for the scans that a verdict takes
                        continue
                    changes = {
                        "failure": evidence.plan.failure.model_copy(update={"criterion": criterion}),
                        "stop": evidence.plan.stop.model_copy(update={"failures": failures}),
                    }
                    found = look_ahead(replace(evidence, plan=evidence.plan.model_copy(update=changes)))
                    if end := found["end"]["remaining"]:
                        held = score(end["lower_h"], end["upper_h"], left_h, evidence.status["exposure_h"])
                        scores[f"Run's end, {criterion}"].append(held)
            for led, one in look_ahead(evidence)["devices"].items():
                left_h = first_h(truth[led], ("soft_failure",)) - ages_h[led]
                if one["remaining"] and left_h < np.inf:  # else it jumped before it got there
                    bounds = one["remaining"]["lower_h"], one["remaining"]["upper_h"]
                    held = score(*bounds, max(left_h, 0.0), ages_h[led])
                    half = "first" if ages_h[led] < left_h else "second"
                    scores["Each LED to the critical level"].append(held)
                    scores[f"  in the {half} half of its way"].append(held)
    return scores


def whole_run(life_h: float, seed: int) -> Scores:
    text = load_plan("onoff_90C.yaml").text + f"simulation: {{life_scale: {life_h} h}}\n"
    plan = parse_plan(text, "the benchmark's plan")

    async def conduct(session: Startup) -> None:
        async with AsyncExitStack() as stack:
            await session.conduct(await session.open(stack))

    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        folder = RunFolder(Path(scratch))
        host = SimulatedHost(plan, folder, seed=seed)
        with asyncio.Runner(loop_factory=lambda: host.clock.loop) as runner:
            runner.run(conduct(Startup(plan, folder, host, None, [])))
        return judge(folder, host.bench.truth()["devices"])


def reached(fates: list[list], stage: str, now: float) -> Sample:
    """Return when each LED got to an earlier stage of failure, as far as is known by now."""
    firsts = [next(one for one in fate if one[1] in (stage, "jump", *HARD)) for fate in fates]
    return Sample.of(
        [min(day, now) for day, _, _ in firsts], [event == stage and day <= now for day, event, _ in firsts]
    )


def lives_alone(seed: int) -> Scores:
    kind, scores = LedType(8.7, 1.05, resolve({"critical_level": LEVEL_V})), defaultdict(list)
    fates = [Led(kind, seed, channel).fate for channel in range(1001, 1021)]
    hard, first_jump = (
        [next(one[:2] for one in fate if one[1] in CRITERIA[criterion]) for fate in fates]
        for criterion in ("hard", "first-jump")
    )
    lognormal = [(day, "open") for day in np.random.default_rng(seed).lognormal(*LOGNORMAL_D, len(fates))]
    for name, ends, days in (
        ("Last failure, hard", hard, (105, 112, 119, 126)),
        ("  if opens are lognormal", lognormal, (105, 112, 119, 126)),
        ("Last failure, first-jump", first_jump, (60, 68, 76, 84)),
    ):
        lives = np.array([day for day, _ in ends])
        for now in (day for day in days if day < lives.max()):
            modes = [event if day <= now else None for day, event in ends]
            draws = draw_remaining(
                np.minimum(lives, now),
                modes,
                [now] * modes.count(None),
                forerunners={mode: reached(fates, stage, now) for mode, stage in FORERUNNERS.items()},
                breakages=BREAKAGES,
            )
            if draws is not None:
                bounds = np.quantile(draws.max(axis=1), [0.05, 0.95])
                scores[name].append(score(*bounds, lives.max() - now, now))
    return scores


def wear_alone(seed: int) -> Scores:
    kind, scores = LedType(8.7, 1.05, resolve({})), defaultdict(list)
    leds = [Led(kind, seed, channel) for channel in range(1001, 1021)]
    passages = np.sort([led.passes_d(LEVEL_V) for led in leds])
    if not np.isfinite(passages[-1]):  # an LED opens first, which the whole runs judge
        return scores
    random, now = np.random.default_rng(seed), (8, 16, 24, 32)[seed % 4]
    days = np.arange(1, 2 * now + 1) / 2
    paths = [
        UnitPath(str(led.channel), days, random.normal([led.wear_v(day) for day in days], 3e-5))
        for led in leds
    ]
    if found := forecast(paths, LEVEL_V):
        draws = np.sort([unit.draws for unit in found.units], axis=0)
        for name, rank in (("Tenth passage", 9), ("Last passage", 19)):
            scores[name].append(score(*np.quantile(draws[rank], [0.05, 0.95]), passages[rank] - now, now))
    return scores


def report(title: str, runs: list[Scores]) -> None:
    print(f"\n{title}\n{'':34}{'intervals':>10}{'held':>16}{'width':>8}")
    for name in dict.fromkeys(name for run in runs for name in run):
        held, width = np.array([pair for run in runs for pair in run.get(name, [])]).T
        share = held.mean()
        error = np.sqrt(sum(sum(one - share for one, _ in run.get(name, [])) ** 2 for run in runs)) / len(
            held
        )
        print(f"{name:34}{len(held):10,}{share:9.1%} ± {100 * error:4.1f}{np.median(width):8.0%}")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--runs", type=int, default=16)
    parser.add_argument("--life", type=float, default=283, help="the Weibull scale, in hours")
    parser.add_argument("--jobs", type=int, default=2, help="processes at a time")
    given = parser.parse_args()
    if folders := [RunFolder(path) for path in given.folders]:
        truths = [json.loads(folder.truth.read_bytes())["devices"] for folder in folders]
        report("The runs given", list(map(judge, folders, truths)))
        return
    with ProcessPoolExecutor(given.jobs) as pool:
        runs = list(pool.map(partial(whole_run, given.life), range(101, 101 + given.runs)))
        report(f"{given.runs} whole runs, life scale {given.life:g} h", runs)
        for name, batch in (("lives", lives_alone), ("wear", wear_alone)):
            report(f"{BATCHES} batches, {name} alone", list(pool.map(batch, range(BATCHES), chunksize=10)))


if __name__ == "__main__":
    main()
