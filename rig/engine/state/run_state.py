"""The test's state, and the decisions that follow from it. Nothing here touches an instrument or a file."""

import asyncio
import json
import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from analysis.detection import Detector
from drivers import SupplyReading
from rig.engine.clock import Clock
from rig.engine.state.exposure import Exposure, Totals
from rig.engine.state.interlocks import ChamberWatch, Notice
from rig.engine.state.saved_state import DeviceBook, Finding, SavedState
from rig.engine.state.stop_rules import SLACK_S, Outlook, outlooks
from rig.plan.model import Group, Plan
from rig.store.records import Event, Level, Record

log = logging.getLogger("rig.events")
log.addHandler(logging.NullHandler())
_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alert": logging.ERROR}


@dataclass(slots=True)
class StringLive:
    """What is known of a string only while the daemon runs."""

    plan: Group
    devices: dict[str, DeviceBook]
    exposure: Exposure
    output: Literal["on", "off", "unknown"] = "unknown"
    reading: SupplyReading | None = None
    wanted: bool = False  # nothing forbids switching it on
    done: str | None = None
    review_at_s: float = math.inf  # the exposure at which a stop rule or a step falls due
    settings_due: bool = False  # configure the supply afresh before the next ON edge


@dataclass
class Journal:
    """Records on their way to the store."""

    pending: list[Record] = field(default_factory=list)
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    urgent: asyncio.Event = field(default_factory=asyncio.Event)
    error: str | None = None

    def add(self, record: Record) -> None:
        self.pending.append(record)
        self.changed.set()

    def hurry(self) -> None:
        """Have the state stored at once."""
        self.changed.set()
        self.urgent.set()


class RunState:
    def __init__(
        self, plan: Plan, books: SavedState, clock: Clock, simulated: bool, detectors: str | None
    ) -> None:
        self.plan, self.books, self.clock, self.simulated = plan, books, clock, simulated
        self.journal = Journal()
        self.problems: dict[str, str] = {}  # by who has it
        self.interrupted: str | None = None
        self.cut_off: set[str] = set()
        self.worst_edge_error_s: float | None = None
        self.on_review: list[Callable[[], None]] = []
        self.watches = {
            name: ChamberWatch(name, chamber, plan.interlocks, books.chambers[name], clock.now())
            for name, chamber in plan.chambers.items()
        }
        self.strings = {
            supply: StringLive(
                group,
                {str(channel): books.devices[str(channel)] for channel in channels},
                Exposure(books.strings[supply].totals, group.cycle.off_s if group.cycle else 0.0),
            )
            for group in plan.groups.values()
            for supply, channels in group.strings.items()
        }
        stored = json.loads(detectors) if detectors else {}
        self.detectors = {
            name: Detector.restore(stored[name]) if name in stored else self._new_detector(group)
            for name, group in plan.groups.items()
        }

    def _new_detector(self, group: Group) -> Detector:
        return Detector(
            [str(channel) for channel in group.channels],
            jump_v=self.plan.failure.jump_v,
            critical_level_v=self.plan.failure.critical_level_v,
            temperature_coefficient_v_per_k=self.plan.device.temperature_coefficient_v_per_k,
        )

    def detectors_json(self) -> str:
        return json.dumps({name: detector.state() for name, detector in self.detectors.items()})

    def restart_detector(self, group: str) -> None:
        """After a change of stress, old levels say nothing of new readings."""
        plan = self.plan
        self.detectors[group].relearn()
        self.detectors[group].retune(
            jump_v=plan.failure.jump_v,
            critical_level_v=plan.failure.critical_level_v,
            temperature_coefficient_v_per_k=plan.device.temperature_coefficient_v_per_k,
        )

    def event(self, kind: str, level: Level, message: str, **fields: Any) -> Event:
        self.books.events += 1
        event = Event(self.books.events, self.clock.wall(), kind, level, message, **fields)
        self.journal.add(event)
        if level == "alert":
            self.journal.urgent.set()
        log.log(_LOG_LEVELS[level], "%s", message, extra={"wall": event.time})
        return event

    def notify(self, source: str, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.event(*notice, source=source)
            self.review()

    def find(
        self, device: str, kind: str, level: Level, message: str, at: Totals, detail: dict[str, Any]
    ) -> None:
        """Enter a verdict or a withdrawal. The caller reviews once it has entered all that it has found."""
        book = self.books.devices[device]
        exposure_h = at.exposure_s / 3600
        event = self.event(
            kind,
            level,
            message,
            device=device,
            source=book.string,
            exposure_h=exposure_h,
            cycles=at.cycles,
            detail={**detail, "on_h": at.on_s / 3600},
        )
        book.findings.append(Finding(event.number, kind, exposure_h))
        if kind in ("open", "withdrawn"):
            book.left_with = book.left_with or at
            self.detector_of(book.string).retire(device)

    def detector_of(self, string: str) -> Detector:
        return self.detectors[self.books.strings[string].group]

    def totals_of(self, device: str) -> Totals:
        book = self.books.devices[device]
        return book.left_with or self.strings[book.string].exposure.totals(self.clock.now())

    def voltage_limit_v(self, string: str) -> float:
        """Each bridge takes an LED's voltage off the limit, so the headroom stays what was planned."""
        live = self.strings[string]
        bridges = sum(book.bridge != "none" for book in live.devices.values())
        return round(live.plan.voltage_limit_v - bridges * self.plan.device.typical_voltage_v, 3)

    def to_bridge(self, string: str) -> list[str]:
        """The open LEDs that keep a string dark."""
        if self.books.strings[string].hold != "dark":
            return []
        devices = self.strings[string].devices
        return [name for name, book in devices.items() if book.has("open") and book.bridge == "none"]

    def outlooks(self, now: float) -> dict[str, Outlook]:
        exposure_s = {name: live.exposure.seconds(now) for name, live in self.strings.items()}
        return outlooks(self.plan, self.books, exposure_s, self.cut_off)

    def review(self) -> None:
        """Work out afresh which strings may run and whether the test is over, and have that acted on."""
        now, books = self.clock.now(), self.books
        for name in self.watches:
            self._advance_step(name, now)
        found = self.outlooks(now)
        if books.end is None and all(outlook.done for outlook in found.values()):
            reasons = dict.fromkeys(str(outlook.done) for outlook in found.values())
            books.end = "; ".join([r for r in reasons if r != "no LED is left"] or reasons)
        halted = books.end or books.paused or books.trip or self.interrupted
        for name, live in self.strings.items():
            book, watch = books.strings[name], self.watches[live.plan.chamber]
            live.done = found[name].done or books.end
            live.wanted = not (halted or live.done) and watch.ready and book.hold in (None, "checking")
            step_end_s = book.step_starts_s[-1] + (watch.step.hold_s or math.inf)
            live.review_at_s = min(found[name].duration_s or math.inf, step_end_s) - SLACK_S
        self.journal.changed.set()
        for listener in self.on_review:
            listener()

    def _advance_step(self, chamber: str, now: float) -> None:
        """A step is over when the chamber's most advanced string has had its hold."""
        watch, steps = self.watches[chamber], self.plan.chambers[chamber].steps
        hold_s = watch.step.hold_s
        if hold_s is None or not watch.ready or watch.book.step >= len(steps):
            return
        inside = {name: live.exposure for name, live in self.strings.items() if live.plan.chamber == chamber}
        had_s = [inside[name].seconds(now) - self.books.strings[name].step_starts_s[-1] for name in inside]
        if max(had_s, default=0.0) < hold_s - SLACK_S:
            return
        watch.book.step += 1
        if watch.book.step == len(steps):
            return
        for name, exposure in inside.items():
            self.books.strings[name].step_starts_s.append(exposure.if_cut_off(now).exposure_s)
        for detector in {self.books.strings[name].group: self.detector_of(name) for name in inside}.values():
            detector.relearn()
        watch.enter("heating", now)
        number, temperature_c = watch.book.step + 1, watch.step.temperature_c
        self.event(
            "step",
            "info",
            f"{chamber} goes to step {number} of {len(steps)}, {temperature_c:g} °C.",
            source=chamber,
            detail={"step": number, "temperature_c": temperature_c},
        )
