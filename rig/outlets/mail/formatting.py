"""Wording that reports and alerts share."""

import socket
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from rig.core.errors import InputError
from rig.core.status import Status
from rig.outlets.mail.letter import Item, Section
from rig.plan.services import Email
from rig.store.records import Event

MOST_ITEMS = 40


def local_zone(email: Email) -> tzinfo:
    try:
        return email.zone()
    except InputError:
        return UTC


def local_time(time: float, zone: tzinfo) -> str:
    local = datetime.fromtimestamp(time, zone)
    return f"{local.day} {local:%b %H:%M %Z}"


def count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number != 1)}"


def sentence(text: str) -> str:
    """Its first letter stays as it is: it may begin a name."""
    return text if text.endswith((".", "?", "!")) else f"{text}."


def hours(value: float) -> str:
    return f"{value:,.{1 if value < 100 else 0}f}"


def span_h(lower: float | None, upper: float | None) -> str:
    if upper is None:
        return "no bounds" if lower is None else f"over {hours(lower)}"
    return f"up to {hours(upper)}" if lower is None else f"{hours(lower)} to {hours(upper)}"


def headcount(status: Status) -> str:
    """Survivors on a string that stands still are not said to be running."""
    leds, strings = status["devices"].values(), status["strings"]
    alive = [led for led in leds if not led["failed"] and led["state"] != "withdrawn"]
    states = [strings[led["string"]]["state"] for led in alive]
    running, done = states.count("running") + states.count("checking"), states.count("finished")
    others = {"waiting": len(alive) - running - done, "finished": done}
    return ", ".join(
        [f"{running} of {len(leds)} running", *(f"{n} {word}" for word, n in others.items() if n)]
    )


def state_line(status: Status) -> str:
    reason = f" ({status['reason']})" if status["reason"] else ""
    cycles = f" and {status['cycles']:,} cycles" if status["cycles"] > 1 else ""
    return (
        f"{status['state'].capitalize()}{reason}, after {hours(status['exposure_h'])} h of exposure{cycles}."
    )


def to_do(status: Status) -> list[Section]:
    problems = [*status["problems"], *filter(None, [status["store_error"]])]
    return [
        Section(title, items=[Item(sentence(text)) for text in texts], urgent=True)
        for title, texts in (("To do", status["actions"]), ("Problems", problems))
        if texts
    ]


def event_items(events: Iterable[Event], zone: tzinfo, each: int = 3) -> list[Item]:
    """Of an event that repeats, the first few and the last stand for all."""
    alike: dict[tuple[str, str | None], list[Event]] = defaultdict(list)
    for event in events:
        alike[event.kind, event.device or event.source].append(event)
    shown = []
    for same in alike.values():
        shown += [(event, "") for event in same[:-1][: each - 1]]
        shown.append((same[-1], f"; the last of {len(same):,} like it" if len(same) > each else ""))
    shown.sort(key=lambda pair: pair[0].time)
    items = [Item(event.message, local_time(event.time, zone) + more) for event, more in shown]
    if len(items) > MOST_ITEMS:
        items[MOST_ITEMS:] = [
            Item(f"And {len(items) - MOST_ITEMS} more: `rigd export events` lists them all.")
        ]
    return items


def signature(folder: Path) -> str:
    return f"From rigd on {socket.gethostname()}, run folder {folder.absolute()}"
