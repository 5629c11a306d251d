"""Alerts: what goes together in one message, when it goes, and what it says. The time is handed in."""

from collections import defaultdict, deque
from collections.abc import Sequence
from datetime import datetime, tzinfo

from rig.core.status import Status
from rig.outlets.mail import formatting
from rig.outlets.mail.letter import Letter, Section
from rig.store.records import Event

QUIET_S = 3.0  # a burst is over after this long without an alert
LONGEST_S = 20.0
REPEATS, REPEAT_SPAN_S = 3, 3600.0
_NEVER_HELD = ("open", "short", "dark", "trip", "output_unknown", "interrupted", "daemon_died")
_HEADLINES = {
    "open": "{} opened",
    "short": "{} shorted",
    "dark": "{} is dark",
    "trip": "{} tripped",
    "excursion": "{} is out of tolerance",
    "instrument_lost": "{} is lost",
    "output_unknown": "{} may be on",
    "reconfigured": "{} was found on",
    "headroom": "{} is short of current",
    "sense_fault": "{} has a sense fault",
    "gap": "rigd is back after a gap",
    "interrupted": "the run is interrupted",
    "finished": "finished, but check the bench",
    "store_error": "readings cannot be stored",
    "action": "action needed",
    "daemon_silent": "rigd has stopped responding",
    "daemon_back": "rigd responds again",
    "daemon_died": "rigd has died",
}
_MOST_HEADLINES = 3


class Burst:
    """Alerts that wait for company. One that keeps coming back is held: a loose cable must flood nobody."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self._first_at = 0.0
        self._due_at: float | None = None
        self._is_fresh = False
        self._mailed: dict[tuple[str, str], deque[float]] = defaultdict(lambda: deque(maxlen=REPEATS))

    def add(self, event: Event, now: float) -> None:
        self.events.append(event)
        mailed = self._mailed[_subject_of(event)]
        if event.kind in _NEVER_HELD or len(mailed) < REPEATS or now >= mailed[0] + REPEAT_SPAN_S:
            if not self._is_fresh:
                self._is_fresh, self._first_at = True, now
            self._due_at = min(now + QUIET_S, self._first_at + LONGEST_S)
        elif not self._is_fresh:
            self._due_at = min(self._due_at or float("inf"), mailed[0] + REPEAT_SPAN_S)

    def is_due(self, now: float) -> bool:
        return self._due_at is not None and now >= self._due_at

    def take(self, now: float) -> list[Event]:
        events, self.events, self._due_at, self._is_fresh = self.events, [], None, False
        for subject in {_subject_of(event) for event in events}:
            self._mailed[subject].append(now)
        return events


class DaemonWatch:
    """Raises the alerts that can be no event, because the daemon or its store is the trouble."""

    def __init__(self) -> None:
        self._was_silent = self._told_silent = False
        self._actions: set[str] | None = None  # while the store takes nothing

    def look(self, status: Status, silence: str | None, died: bool) -> list[Event]:
        found = []
        if died:
            found.append(("daemon_died", f"{silence}."))
        elif silence and self._was_silent and not self._told_silent:  # twice, as the machine may have slept
            found.append(("daemon_silent", f"{silence}."))
            self._told_silent = True
        elif self._told_silent and not silence:
            found.append(("daemon_back", "rigd responds again."))
            self._told_silent = False
        self._was_silent = bool(silence)
        if not status["store_error"]:
            self._actions = None
        else:
            if self._actions is None:
                found.append(("store_error", f"Nothing can be stored: {status['store_error']}."))
            else:
                found += [("action", text) for text in status["actions"] if text not in self._actions]
            self._actions = set(status["actions"])
        time = datetime.fromisoformat(status["time"]).timestamp()
        return [Event(0, time, kind, "alert", message) for kind, message in found]


def alert_letter(
    key: str, events: Sequence[Event], status: Status, zone: tzinfo, more: Sequence[Section], footer: str
) -> Letter:
    sections = [Section("What happened", items=formatting.event_items(events, zone), urgent=True), *more]
    subject = f"{status['name']} ALERT: {_headline(events)}"
    return Letter(key, subject, status["simulated"], [], sections, footer)


def present_sections(status: Status) -> list[Section]:
    return [
        *formatting.to_do(status),
        Section("The run now", [formatting.state_line(status), f"{formatting.headcount(status)}."]),
    ]


def supplies_section(confirmed_off: bool) -> Section:
    """For when the daemon cannot speak for itself."""
    if confirmed_off:
        line = "The guard has confirmed every supply off. `rigd start` carries the run on."
    else:
        line = "The supplies are NOT confirmed off. Run `rigd safe`, or `rigd start` to carry the run on."
    return Section("The supplies", [line], urgent=not confirmed_off)


def _subject_of(event: Event) -> tuple[str, str]:
    return event.kind, event.device or event.source or "the rig"


def _headline(events: Sequence[Event]) -> str:
    subjects = sorted(dict.fromkeys(map(_subject_of, events)), key=lambda pair: pair[0] not in _NEVER_HELD)
    parts = [_HEADLINES.get(kind, kind.replace("_", " ")).format(who) for kind, who in subjects]
    more = f" and {len(parts) - _MOST_HEADLINES} more" if len(parts) > _MOST_HEADLINES else ""
    return ", ".join(parts[:_MOST_HEADLINES]) + more
