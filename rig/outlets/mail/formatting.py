"""Wording that reports and alerts share."""

import socket
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime, tzinfo
from urllib.parse import urlencode, urlsplit

from rig.core.errors import InputError
from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.forecast.formatting import hours
from rig.outlets.mail.letter import Item, Section
from rig.outlets.reading import problems_of
from rig.plan.services import Email, is_loopback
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
    """End a text with a full stop. Its first letter stays as it is, since it may begin a name."""
    return text if text.endswith((".", "?", "!")) else f"{text}."


def listed(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def headcount(status: Status) -> str:
    """Count the LEDs that are running. Survivors on a string that stands still are counted apart."""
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


def to_do(status: Status, told: Collection[str] = ()) -> list[Section]:
    """Return what needs a person, leaving out what the message has already `told`."""
    sections = []
    for title, texts in (("To do", status["actions"]), ("Problems", problems_of(status))):
        if items := [Item(sentence(text)) for text in texts if not _repeats(text, told)]:
            sections.append(Section(title, items=items, urgent=True))
    return sections


def _repeats(text: str, told: Collection[str]) -> bool:
    """Say whether a text, or the instruction with which it ends, is among the messages."""
    instruction = text.partition(". ")[2]
    instructs = "`" in instruction and any(message.endswith(instruction) for message in told)
    return instructs or text.removeprefix("Not yet stored: ") in told


def page_section(address: str | None, folder: RunFolder, led: str | None = None) -> Section:
    """Point to the live page or, where there is none, to the command that serves one."""
    if address is None:
        return Section("The page", [f"`{folder.command('page')}` shows the run in a browser."])
    local = is_loopback(urlsplit(address).hostname or "")
    notes = [f"It opens on {socket.gethostname()}, or from elsewhere through a tunnel."] * local
    return Section("The page", link=address + (f"#{urlencode({'led': led})}" if led else ""), notes=notes)


def event_items(events: Iterable[Event], zone: tzinfo, folder: RunFolder, each: int = 3) -> list[Item]:
    """List the events. Of one that repeats, only the first few and the last are shown."""
    alike: dict[tuple[str, str | None], list[Event]] = defaultdict(list)
    for event in events:
        alike[event.kind, event.device or event.source].append(event)
    shown = []
    for same in alike.values():
        shown += [(event, "") for event in same[:-1][: each - 1]]
        shown.append((same[-1], f"; the last of {len(same):,} like it" if len(same) > each else ""))
    shown.sort(key=lambda pair: pair[0].time)
    items = [Item(event.message, _when_and_who(event, zone) + more) for event, more in shown]
    if len(items) > MOST_ITEMS:
        items[MOST_ITEMS:] = [
            Item(
                f"And {len(items) - MOST_ITEMS} more: `{folder.command('export', 'events')}` lists them all."
            )
        ]
    return items


def _when_and_who(event: Event, zone: tzinfo) -> str:
    return local_time(event.time, zone) + (f", by {event.detail['by']}" if event.detail.get("by") else "")


def signature(folder: RunFolder) -> str:
    return f"From rigd on {socket.gethostname()}, run folder {folder.path.absolute()}"
