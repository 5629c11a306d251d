"""The run comes to its end, and its store holds all that was committed or acknowledged, once."""

import datetime
from collections.abc import Iterator

from benchmarks.campaign.checks.facts import Facts
from benchmarks.campaign.counts import Count
from benchmarks.virtual_rig import EPOCH
from rig.store.reader import Reader


def check(facts: Facts) -> Iterator[str]:
    history, rig = facts.history, facts.history.rig
    yield from history.errors
    with Reader(rig.folder.database) as reader:
        stored = [(sample.scan, sample.device, sample.voltage_v) for sample in reader.samples()]
        messages = [event.message for event in reader.events()]
    committed = [
        (number, str(device), voltage_v)
        for number, scan in sorted(rig.committed.items())
        for part in scan.strings
        for device, voltage_v in zip(part.devices, part.voltages_v, strict=True)
    ]
    if stored != committed or sorted(rig.committed) != list(range(1, len(rig.committed) + 1)):
        facts.counts[Count.LOSSES] += 1
        yield "a committed reading was lost or doubled"
    for command in history.commands:
        acknowledged = command.verb == "note" and command.answer and "not stored yet" not in command.answer
        if acknowledged and messages.count(command.arguments["text"]) != 1:
            yield f"the note of {command.given_s:.1f} s is stored {messages.count(command.arguments['text'])} times"
    today = datetime.datetime.fromtimestamp(EPOCH, datetime.UTC).date().isoformat()
    if (dates := [night.date for night in history.nights]) not in ([], [today]):
        yield f"a run of one day had nightly reports for {', '.join(dates)}"
