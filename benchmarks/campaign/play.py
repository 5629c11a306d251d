"""Playing one seed to its end, and judging it."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.campaign.checks import CHECKS
from benchmarks.campaign.checks.facts import Facts
from benchmarks.campaign.counts import Count
from benchmarks.campaign.history import Ended, History, Phase
from benchmarks.campaign.lab import Lab
from benchmarks.campaign.people import People
from benchmarks.campaign.scenario import DEATHS, Scenario

# After the last fault has begun: the longest fault or gap, a read-out, the whole exposure, and as much again.
_GRACE_S = 4 * 3600.0


@dataclass
class Result:
    """What came of a seed. Each breach begins with the name of its check."""

    breaches: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    story: list[str] = field(default_factory=list)


def play(scenario: Scenario, folder: Path) -> Result:
    lab = Lab(scenario, folder)
    lab.rig.run(_conduct(lab))
    facts = Facts(lab.history)
    breaches = [f"{name}: {breach}" for name, check in CHECKS.items() for breach in check(facts)]
    return Result(breaches, _counts(lab.history, breaches) + facts.counts, _story(lab.history))


async def _conduct(lab: Lab) -> None:
    service = lab.begin(lab.keep_running())
    People(lab).begin()
    await asyncio.wait([service], timeout=lab.scenario.span_s + _GRACE_S)
    if not service.done():
        status = lab.history.looks[-1].status
        lab.history.errors.append(f"the run never ended; it is {status['state']} ({status['reason']})")
    lab.history.truth()
    lab.rig.kill()
    while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    for task in lab.work:
        if not task.cancelled():
            task.result()


def _counts(history: History, breaches: list[str]) -> Counter[str]:
    return Counter(
        {
            Count.RUNS: 1,
            Count.BREACHED: int(bool(breaches)),
            Count.FAULTS: len(history.faults),
            Count.DEATHS: sum(start.how in DEATHS for start in history.starts),
            Count.COMMANDS: len(history.commands),
            Count.REFUSED: sum(command.error is not None for command in history.commands),
            Count.EDGES: sum(map(len, history.phases.values())),
            Count.BROKEN_PROMISES: len({each.split()[1] for each in breaches if each.startswith("hands")}),
            Count.READINGS: sum(map(len, history.readings.values())),
        }
    )


def _story(history: History) -> list[str]:
    lines = [(at_s, f"{event.kind}: {event.message}") for at_s, event in history.events]
    lines += [
        (each.at_s, f"FAULT {each.kind} {each.target} {each.value} for {each.duration_s}")
        for each in history.faults
    ]
    for start in history.starts:
        lines += [(start.began_s, "START"), (start.ended_s, f"END by {start.how}")]
    lines += [(each.given_s, f"COMMAND {each.verb} {each.arguments}") for each in history.commands]
    for entry in history.entries:
        if isinstance(entry, Ended):
            lines.append((entry.command.ended_s, f"ANSWER {entry.command.answer or entry.command.error!r}"))
        elif isinstance(entry, Phase):
            lines.append((entry.on_s, f"ON {entry.supply} until {entry.off_s:.2f}"))
    folder = f" --dir {history.rig.folder.path.absolute()}"
    return [
        f"{at_s:8.2f} {words.replace(folder, '')}" for at_s, words in sorted(lines, key=lambda line: line[0])
    ]
