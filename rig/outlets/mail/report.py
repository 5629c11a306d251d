"""The nightly report, and the closing one: what has happened since the last, and how the run stands."""

import base64
import json
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any, cast

from rig.core.events import VERDICTS, end_of_life
from rig.core.status import DeviceStatus, Status
from rig.outlets.mail import formatting
from rig.outlets.mail.figures import Figures
from rig.outlets.mail.formatting import count, hours
from rig.outlets.mail.letter import Item, Letter, Plot, Section
from rig.plan.model import Plan
from rig.store import export
from rig.store.reader import Reader
from rig.store.records import Event, Night

_LED_KINDS = (*VERDICTS, "withdrawn", "overruled", "bridged", "bridge_failed", "sense_fault")
_CHAMBER_KINDS = ("excursion", "probe_disagrees", "soaking", "ready", "step")
_OPERATOR_KINDS = ("started", "finished", "note", "paused", "resumed", "plan_changed")
_SIGNATURES = {"soft_failure": "soft failure", "jump": "jump", "short": "short", "open": "open"}
_MOST_ROWS = 40
_LATE_S = 900.0
_OVERLOAD_V = 1e3
_NOT_WORKED_OUT = "It could not be worked out this time; the run's log says why."


def bare_letter(night: Night, footer: str) -> Letter:
    """In the place of a report that cannot be made."""
    status = cast(Status, night.status)
    subject = (
        f"{status['name']} {night.date}: {status['failures']} failed so far, {formatting.headcount(status)}"
    )
    lines = ["The full report could not be made; the run's log says why.", formatting.state_line(status)]
    key = f"{night.date}.{night.last_event}.{status['run']}"
    return Letter(key, subject, status["simulated"], lines, formatting.to_do(status), footer)


class Report:
    """`night` holds all that is said, so a report that is made late says the same as one made at once."""

    def __init__(self, reader: Reader, plan: Plan, night: Night, after_event: int, figures: Figures) -> None:
        self._reader, self._plan, self._night, self._figures = reader, plan, night, figures
        self._status = cast(Status, night.status)
        self._zone = formatting.local_zone(plan.email)
        self._events = reader.events(after_event, night.last_event)
        earlier = self._failures(after_event)
        self._new = [event for name, event in self._failures(night.last_event).items() if name not in earlier]
        self._new.sort(key=lambda event: event.number)
        self._forecast = figures.get("forecast")

    def nightly(self, footer: str) -> Letter:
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
        footer = (
            f"A report comes every day at {self._plan.email.at:%H:%M}: if none does, go and look. {footer}"
        )
        return self._letter(night.date, subject, lines, footer)

    def closing(self, footer: str) -> Letter:
        status = self._status
        subject = f"finished on day {status['day']}: {status['failures']} of {len(status['devices'])} failed"
        lines = [
            formatting.state_line(status),
            "This is the last message. `rigd report` writes the full report.",
        ]
        return self._letter("finished", subject + "; action needed" * bool(status["actions"]), lines, footer)

    def _letter(self, key: str, subject: str, lines: list[str], footer: str) -> Letter:
        status, name = self._status, self._status["name"]
        sections = [
            *formatting.to_do(status),
            Section(f"The run on {formatting.local_time(self._night.time, self._zone)}", lines),
            *self._led_news(),
            *filter(None, map(self._survivors, self._plan.groups)),
            *self._bench_news(),
            *map(self._life, self._plan.groups),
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

    def _failures(self, upto: int) -> dict[str, Event]:
        ends = {
            name: end_of_life(events, self._status["criterion"])
            for name, events in self._reader.standing_events(upto).items()
        }
        return {name: end for name, end in ends.items() if end and end.kind != "withdrawn"}

    def _titled(self, title: str, group: str) -> str:
        return f"{title}: {group}" if len(self._plan.groups) > 1 else title

    def _led_news(self) -> Iterator[Section]:
        if not self._new:
            yield Section("New failures", ["None."])
        leds = self._status["devices"]
        for group in self._plan.groups:
            if new := [event for event in self._new if leds[str(event.device)]["group"] == group]:
                yield Section(self._titled("New failures", group), items=list(map(self._failure, new)))
        told = {event.number for event in self._new}
        if others := [e for e in self._events if e.kind in _LED_KINDS and e.number not in told]:
            yield Section("Other changes to LEDs", items=formatting.event_items(others, self._zone))

    def _failure(self, event: Event) -> Item:
        before_v, after_v = event.detail.get("before_v"), event.detail.get("after_v")
        signature = _SIGNATURES[event.kind]
        if before_v is not None and after_v is not None:
            digits = 4 if event.kind == "soft_failure" else 3
            after = f"{after_v:.{digits}f} V" if abs(after_v) < _OVERLOAD_V else "overload"
            signature += f", {before_v:.{digits}f} V to {after}"
        cycles = f" and {event.cycles:,} cycles" if event.cycles and event.cycles > 1 else ""
        return Item(
            f"LED {event.device} on {event.source}: {signature}",
            f"After {event.exposure_h or 0:,.2f} h{cycles}; found {formatting.local_time(event.time, self._zone)}",
        )

    def _survivors(self, group: str) -> Section | None:
        leds = {name: led for name, led in self._status["devices"].items() if led["group"] == group}
        alive = {name: led for name, led in leds.items() if not led["failed"] and led["state"] != "withdrawn"}
        if not alive:
            return None
        # Those that have jumped are nearest their end, and then the most worn.
        order = sorted(
            alive, key=lambda name: (alive[name]["state"] != "jump", -(alive[name]["wear_v"] or 0))
        )
        table = [["LED", "Voltage (V)", "Wear (mV)", "Outlook"]]
        table += [self._row(name, alive[name]) for name in order[:_MOST_ROWS]]
        notes = []
        if len(order) > _MOST_ROWS:
            notes.append(f"The {_MOST_ROWS} most worn are shown; the attached table has all.")
        if self._forecast and (level_v := self._forecast["critical_level_v"]):
            notes.append(
                f"Outlook: further exposure until wear reaches the critical level, {1000 * level_v:g} mV, "
                f"with its {100 * self._forecast['confidence']:g} % interval."
            )
        elif "forecast" not in self._figures:
            notes.append(f"There is no forecast. {_NOT_WORKED_OUT}")
        title = f"{self._titled('Survivors', group)} ({len(alive)} of {len(leds)})"
        return Section(title, table=table, notes=notes)

    def _row(self, name: str, led: DeviceStatus) -> list[str]:
        volts = f"{led['voltage_v']:.4f}" if led["quality"] == "good" and led["voltage_v"] else led["quality"]
        forecast = self._forecast["devices"].get(name) if self._forecast else None
        if led["state"] != "ok":
            outlook = "has jumped" if led["state"] == "jump" else "past the level"
        elif forecast and (left := forecast["remaining"]):
            outlook = f"{hours(left['median_h'])} h ({formatting.span_h(left['lower_h'], left['upper_h'])})"
        else:
            outlook = "at the level" if forecast and forecast["state"] == "passed" else "–"
        return [name, volts or "–", "–" if led["wear_v"] is None else f"{1000 * led['wear_v']:.1f}", outlook]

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
        yield Section("Chambers", lines, formatting.event_items(chambers, self._zone))
        title = "Gaps and instrument errors"
        yield Section(title, [] if rest else ["None."], formatting.event_items(rest, self._zone))
        if operator:
            yield Section(
                "Logbook", items=formatting.event_items(operator, self._zone, each=formatting.MOST_ITEMS)
            )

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
        lines = list(self._figures.get("life", {}).get(group, [_NOT_WORKED_OUT]))
        end = self._forecast["groups"].get(group) if self._forecast else None
        if len(self._plan.groups) > 1 and end and (left := end["remaining"]) and left["median_h"]:
            span = formatting.span_h(left["lower_h"], left["upper_h"])
            lines.append(f"This group should end after {hours(left['median_h'])} h more ({span}).")
        advice: dict[str, Any] | None = json.loads(self._reader.state("cutoff") or "{}").get(group)
        if advice:
            verdict = "the test may stop" if advice["may_stop"] else "the test should go on"
            lines.append(f"By the cut-off rule {verdict}: {formatting.sentence(advice['reason'])}")
        plot = None
        if png := self._figures.get("plots", {}).get(group):
            description = f"Wear and failures of group {group} against exposure"
            plot = Plot(f"{group}.png", description, base64.b64decode(png))
        return Section(self._titled("Life estimate", group), lines, plot=plot)
