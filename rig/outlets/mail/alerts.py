"""Alerts: what goes together in one message, when it goes, and what it says. The time is handed in."""

from collections import defaultdict, deque
from collections.abc import Sequence
from datetime import datetime, tzinfo

from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.core.wording import first_few
from rig.outlets.mail import formatting
from rig.outlets.mail.letter import Letter, Section
from rig.outlets.reading import label
from rig.store.records import Event

QUIET_S = 3.0  # a burst is over after this long without an alert
LONGEST_S = 20.0
REPEATS, REPEAT_SPAN_S = 3, 3600.0
_NEVER_HELD = ("open", "short", "dark", "trip", "output_unknown", "stuck_on", "interrupted", "daemon_died")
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
    "suspect": "{} may have shorted",
    "sense_fault": "{} has a sense fault",
    "gap": "rigd is back after a gap",
    "interrupted": "the run is interrupted",
    "finished": "finished, but check the bench",
    "store_error": "readings cannot be stored",
    "diverged": "the database's copy no longer follows the run",
    "behind": "{} falls behind",
    "unseen": "{} may have been lit unseen",
    "stuck_on": "{} is stuck on",
    "light_problem": "the light readings need a look",
    "paused": "the run is paused",
    "long_pause": "the run is still paused",
    "readout_notice": "a read-out is due within a day",
    "readout_ready": "the LEDs may be taken out",
    "daemon_silent": "rigd has stopped responding",
    "daemon_back": "rigd responds again",
    "daemon_died": "rigd has died",
}
_MOST_HEADLINES = 3
_MOST_EARLY = 1000


class Burst:
    """Collects the alerts that come close together, so that they go in one message.

    An alert that keeps coming back is held for longer, so that a loose cable floods nobody with mail.
    """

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
    """Raises the alerts that can be no event, because the daemon, its store or the store's copy is the trouble."""

    def __init__(self) -> None:
        self._was_silent = self._told_silent = self._told_store = self._told_divergence = False

    def look(self, status: Status, silence: str | None, died: bool, divergence: str | None) -> list[Event]:
        """Return an alert for each trouble that has begun since the last look."""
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
        if status["store_error"] and not self._told_store:
            found.append(("store_error", f"Nothing can be stored: {status['store_error']}."))
        self._told_store = bool(status["store_error"])
        if divergence and not self._told_divergence:
            found.append(("diverged", divergence))
        self._told_divergence = bool(divergence)
        time = datetime.fromisoformat(status["time"]).timestamp()
        return [Event(0, time, kind, "alert", message) for kind, message in found]


class EarlyAlerts:
    """Takes alerts from the status while the store takes nothing, and knows them again once they are stored.

    They are known by number and words, since a daemon that dies before it stores them uses the numbers again.
    """

    def __init__(self, taken: Sequence[str]) -> None:
        self.taken = list(taken)

    def take(self, status: Status, stored: int) -> list[Event]:
        """Return the status's new alerts. Those up to the number `stored` have come from the store."""
        time, found = datetime.fromisoformat(status["time"]).timestamp(), []
        for each in status.get("unstored_alerts", ()):
            if each["number"] > stored and (key := f"{each['number']} {each['message']}") not in self.taken:
                self.taken = [*self.taken[-_MOST_EARLY:], key]
                found.append(
                    Event(0, time, each["kind"], "alert", each["message"], each["device"], each["source"])
                )
        return found

    def has(self, event: Event) -> bool:
        return f"{event.number} {event.message}" in self.taken


def alert_letter(
    key: str,
    events: Sequence[Event],
    status: Status,
    zone: tzinfo,
    more: Sequence[Section],
    folder: RunFolder,
) -> Letter:
    """Write the message. One that only gives notice of a read-out is not called an alert."""
    items = formatting.event_items(events, zone, folder)
    urgent = any(event.kind != "readout_notice" for event in events)
    due = [
        f"If nothing holds the test up, that is on {formatting.local_time(event.time + 3600 * in_h, zone)}. "
        "Another message will say when the LEDs may be taken out."
        for event in events
        if (in_h := event.detail.get("in_h")) and event.kind == "readout_notice"
    ]
    first = Section("What happened" if urgent else "What is coming", items=items, notes=due, urgent=urgent)
    subject = f"{status['name']} {'ALERT' if urgent else 'notice'}: {_headline(events, status)}"
    return Letter(key, subject, status["simulated"], [], [first, *more], formatting.signature(folder))


def state_section(status: Status) -> Section:
    """Say how the run stands."""
    return Section("The run now", [formatting.state_line(status), f"{formatting.headcount(status)}."])


def supplies_section(confirmed_off: bool, status: Status, folder: RunFolder) -> Section:
    """Say what is known of the supplies when the daemon cannot speak for itself."""
    safe, restart = folder.command("safe"), status.get("restart_command")
    if confirmed_off:
        lines = ["The guard has confirmed every supply off."]
    else:
        lines = [f"The supplies are NOT confirmed off. Run `{safe}`, or switch them off at their panels."]
    how = f"`{restart}`" if restart else "the command that started it"
    lines.append(f"Once rigd has ended, and unless a service starts it again, carry the run on with {how}.")
    return Section("The supplies", lines, urgent=not confirmed_off)


def _subject_of(event: Event) -> tuple[str, str]:
    return event.kind, event.device or event.source or "the rig"


def _headline(events: Sequence[Event], status: Status) -> str:
    subjects = sorted(dict.fromkeys(map(_subject_of, events)), key=lambda pair: pair[0] not in _NEVER_HELD)
    parts = [
        _HEADLINES.get(kind, kind.replace("_", " ")).format(label(status, who)) for kind, who in subjects
    ]
    return first_few(parts, _MOST_HEADLINES)
