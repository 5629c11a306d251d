"""The nightly report, and the closing one: what has happened since the last, and how the run stands."""

import base64
import json
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any, cast

from rig.core.events import LEDGER, end_of_life
from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.forecast.formatting import hours, span_h
from rig.outlets.mail import formatting
from rig.outlets.mail.figures import Figures
from rig.outlets.mail.formatting import count
from rig.outlets.mail.hazards import dark_strings, hazard_sections
from rig.outlets.mail.letter import Item, Letter, Plot, Section
from rig.outlets.mail.survivors import survivors_section
from rig.outlets.reading import label, stuck_on_notes
from rig.plan.model import Plan
from rig.store import export
from rig.store.reader import Reader
from rig.store.records import Event, Night

_LED_KINDS = (*LEDGER, "bridged", "bridge_failed", "sense_fault", "suspect")
_CHAMBER_KINDS = ("excursion", "probe_disagrees", "soaking", "ready", "step")
_OPERATOR_KINDS = (
    *("started", "finished", "extended", "note", "paused", "long_pause", "resumed", "plan_changed"),
    *("readout_notice", "readout", "readout_ready", "readout_over", "light_round"),
)
_LATE_S = 900.0
_OVERLOAD_V = 1e3
_NOT_WORKED_OUT = "It could not be worked out this time; the run's log says why."


def bare_letter(night: Night, folder: RunFolder) -> Letter:
    """Write a short message in the place of a report that cannot be made."""
    status = cast(Status, night.status)
    subject = (
        f"{status['name']} {night.date}: {status['failures']} failed so far, {formatting.headcount(status)}"
    )
    lines = ["The full report could not be made; the run's log says why.", formatting.state_line(status)]
    key = f"{night.date}.{night.last_event}.{status['run']}"
    return Letter(
        key, subject, status["simulated"], lines, formatting.to_do(status), formatting.signature(folder)
    )


class Report:
    """Writes the report of one night. The night holds all that is said, so a late report says the same."""

    def __init__(
        self,
        reader: Reader,
        plan: Plan,
        night: Night,
        after_event: int,
        figures: Figures,
        page: str | None = None,
    ) -> None:
        assert reader.path is not None
        self._folder, self._page = RunFolder(reader.path.parent), page
        self._reader, self._plan, self._night, self._figures = reader, plan, night, figures
        self._status = cast(Status, night.status)
        self._zone = formatting.local_zone(plan.email)
        self._events = reader.events(after_event, night.last_event)
        self._standing = reader.standing_events(night.last_event)
        earlier = self._failures(reader.standing_events(after_event))
        self._new = [event for name, event in self._failures(self._standing).items() if name not in earlier]
        self._new.sort(key=lambda event: event.number)
        self._forecast = figures.get("forecast")

    def nightly(self) -> Letter:
        status, night = self._status, self._night
        subject = f"day {self._day()}: {count(len(self._new), 'new failure')}, {formatting.headcount(status)}"
        if status["actions"]:
            subject += "; action needed"
        elif status["state"] != "running":
            subject += f"; {status['state']}"
        elif not status["healthy"]:
            subject += "; a problem"
        lines = [formatting.state_line(status)]
        if night.time - self._due(date.fromisoformat(night.date)) > _LATE_S:
            lines.insert(0, f"This is the report for {night.date}. It is late: rigd was not running then.")
        if self._forecast:
            lines.append(self._forecast["summary"])
        elif "forecast" not in self._figures:
            lines.append(f"There is no forecast. {_NOT_WORKED_OUT}")
        footer = f"A report comes every day at {self._plan.email.at:%H:%M}: if none does, go and look. "
        return self._letter(night.date, subject, lines, footer, self._page)

    def closing(self, ending: int = 1) -> Letter:
        """Write the last message. `ending` counts from 1, and is higher for a run that has been extended."""
        status = self._status
        subject = f"finished on day {status['day']}: {status['failures']} of {len(status['devices'])} failed"
        subject += "; action needed" * bool(status["actions"])
        lines = [
            formatting.state_line(status),
            *["The run was extended, so this takes the place of its earlier closing message."] * (ending > 1),
            f"This is the last message. `{self._folder.command('report')}` writes the full report.",
        ]
        return self._letter("finished" + f"-{ending}" * (ending > 1), subject, lines, "", None)

    def _letter(self, key: str, subject: str, lines: list[str], footer: str, page: str | None) -> Letter:
        status, name = self._status, self._status["name"]
        lines, footer = [*lines, *stuck_on_notes(status)], footer + formatting.signature(self._folder)
        sections = [
            *formatting.to_do(status),
            *hazard_sections(dark_strings(status), self._plan, status, self._folder),
            Section(f"The run on {formatting.local_time(self._night.time, self._zone)}", lines),
            *self._led_news(),
            *filter(None, map(self._survivors, self._plan.groups)),
            *self._bench_news(),
            *map(self._life, self._plan.groups),
            formatting.page_section(page, self._folder),
        ]
        lives = "".join(export.csv_lines(export.life(self._reader, None, self._plan, self._night)))
        table = {f"{name}{'-simulated' * status['simulated']}-life.csv": lives}
        return Letter(
            f"{key}.{status['run']}", f"{name} {subject}", status["simulated"], [], sections, footer, table
        )

    def _due(self, day: date) -> float:
        return datetime.combine(day, self._plan.email.at, self._zone).timestamp()

    def _day(self) -> int:
        """Counted in dates, so that neither a change of the clocks nor a late report repeats a number."""
        started = datetime.fromisoformat(self._status["started"]).astimezone(self._zone)
        first = started.date() + timedelta(days=self._due(started.date()) <= started.timestamp())
        return max(1, (date.fromisoformat(self._night.date) - first).days + 1)

    def _failures(self, standing: dict[str, list[Event]]) -> dict[str, Event]:
        criterion, drift = self._status["criterion"], self._plan.failure.drift
        ends = {name: end_of_life(events, criterion, drift) for name, events in standing.items()}
        return {name: end for name, end in ends.items() if end and end.kind != "withdrawn"}

    def _titled(self, title: str, group: str) -> str:
        return f"{title}: {group}" if len(self._plan.groups) > 1 else title

    def _items(self, events: list[Event], each: int = 3) -> list[Item]:
        return formatting.event_items(events, self._zone, self._folder, each)

    def _led_news(self) -> Iterator[Section]:
        if not self._new:
            yield Section("New failures", ["None."])
        leds = self._status["devices"]
        for group in self._plan.groups:
            if new := [event for event in self._new if leds[str(event.device)]["group"] == group]:
                yield Section(self._titled("New failures", group), items=list(map(self._failure, new)))
        told = {event.number for event in self._new}
        if others := [e for e in self._events if e.kind in _LED_KINDS and e.number not in told]:
            yield Section("Other changes to LEDs", items=self._items(others))

    def _failure(self, event: Event) -> Item:
        when = f"After {event.exposure_h or 0:,.2f} h"
        if (after_h := event.detail.get("after_h")) is not None:
            when = f"Between {after_h:,.2f} h and {event.exposure_h or 0:,.2f} h"
        elif event.cycles and event.cycles > 1:
            when += f" and {event.cycles:,} cycles"
        by = f" by {event.detail['by']}" if event.detail.get("by") else ""
        return Item(
            f"LED {label(self._status, str(event.device))} on {event.source}: {self._signature(event)}",
            f"{when}; found{by} {formatting.local_time(event.time, self._zone)}",
        )

    def _signature(self, event: Event) -> str:
        if event.kind == "failed":
            return f"failed, {event.detail.get('reason')}"
        if event.kind == "dim":
            return f"dim, its light has fallen to {100 * self._plan.failure.light_level:g} % of its first"
        before_v, after_v = event.detail.get("before_v"), event.detail.get("after_v")
        signature = event.kind.replace("_", " ")
        if before_v is not None and after_v is not None:
            digits = 4 if event.kind == "soft_failure" else 3
            after = f"{after_v:.{digits}f} V" if abs(after_v) < _OVERLOAD_V else "overload"
            signature += f", {before_v:.{digits}f} V to {after}"
        return signature

    def _survivors(self, group: str) -> Section | None:
        title = self._titled("Survivors", group)
        return survivors_section(title, group, self._status, self._standing, self._forecast)

    def _bench_news(self) -> Iterator[Section]:
        chambers, operator, rest = [], [], []
        for event in self._events:
            if event.kind in _CHAMBER_KINDS or (event.kind == "trip" and event.source in self._plan.chambers):
                chambers.append(event)
            elif event.kind in _OPERATOR_KINDS:
                operator.append(event)
            elif event.kind not in (*_LED_KINDS, "dark"):
                rest.append(event)
        lines = list(map(self._chamber_line, self._status["chambers"]))
        if not any(event.kind in ("excursion", "trip") for event in chambers):
            lines.append("No new excursion.")
        yield Section("Chambers", lines, self._items(chambers))
        title = "Gaps and instrument errors"
        yield Section(title, [] if rest else ["None."], self._items(rest))
        if operator:
            yield Section("Logbook", items=self._items(operator, formatting.MOST_ITEMS))

    def _chamber_line(self, name: str) -> str:
        chamber = self._status["chambers"][name]
        now = "not read" if chamber["temperature_c"] is None else f"{chamber['temperature_c']:.1f} °C"
        if chamber["humidity_pct"] is not None:
            now += f" and {chamber['humidity_pct']:.0f} %RH"
        line = f"{name}: {now}, set to {chamber['setpoint_c']:g} °C, {chamber['state']}"
        if extremes := self._figures.get("climate", {}).get(name):
            seen_c = [*extremes, chamber["temperature_c"] or extremes[0]]
            line += f"; {min(seen_c):.1f} to {max(seen_c):.1f} °C since the last report"
        return f"{line}."

    def _life(self, group: str) -> Section:
        part = self._plan.device_of(group).part
        lines = [
            *[f"Part: {part}."] * bool(part),
            *self._figures.get("life", {}).get(group, [_NOT_WORKED_OUT]),
        ]
        end = self._forecast["groups"].get(group) if self._forecast else None
        if len(self._plan.groups) > 1 and end and (left := end["remaining"]) and left["median_h"]:
            span = (
                "" if left["lower_h"] == left["upper_h"] else f" ({span_h(left['lower_h'], left['upper_h'])})"
            )
            lines.append(f"This group should end after {hours(left['median_h'])} h more{span}.")
        advice: dict[str, Any] | None = json.loads(self._reader.state("cutoff") or "{}").get(group)
        if advice and self._status["state"] != "finished":
            verdict = "the test may stop" if advice["may_stop"] else "the test should go on"
            lines.append(f"By the cut-off rule {verdict}: {formatting.sentence(advice['reason'])}")
        plot = None
        if png := self._figures.get("plots", {}).get(group):
            description = f"Wear and failures of group {group} against exposure"
            plot = Plot(f"{group}.png", description, base64.b64decode(png))
        return Section(self._titled("Life estimate", group), lines, plot=plot)
