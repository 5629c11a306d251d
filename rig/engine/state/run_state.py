"""The test's state. Nothing here touches an instrument or a file."""

import json
import logging
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from analysis.detection import Detector
from drivers import SupplyReading
from rig.core.events import LEDGER
from rig.core.folder import RunFolder
from rig.engine.clock import Clock
from rig.engine.state.chamber_watch import ChamberWatch
from rig.engine.state.exposure import Exposure, Totals
from rig.engine.state.journal import Journal
from rig.engine.state.progress import Pace
from rig.engine.state.saved_state import Bridge, Finding, SavedDevice, SavedState, SavedString
from rig.engine.state.string_states import RELEASED, StringEvent, after, may_switch_on
from rig.plan.model import Group, Plan
from rig.plan.schedule import Schedule
from rig.store.records import Event, Level, LightReading

log = logging.getLogger("rig.events")
log.addHandler(logging.NullHandler())
_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alert": logging.ERROR}

LEAVES_THE_TEST = ("open", "withdrawn", "failed")


@dataclass(slots=True)
class LiveString:
    """A string's saved state, with what is known of it only while the daemon runs."""

    name: str
    saved: SavedString
    plan: Group
    typical_v: float
    devices: dict[str, SavedDevice]
    exposure: Exposure
    edges: Pace
    readings: Pace
    output: Literal["on", "off", "unknown"] = "unknown"
    reading: SupplyReading | None = None
    review_at_s: float = math.inf  # the exposure at which a stop rule, a step or a read-out falls due
    # These two follow from the saved state. They are kept at hand, because each cycle asks many times.
    may_switch_on: bool = field(init=False)
    voltage_limit_v: float = field(init=False)

    def __post_init__(self) -> None:
        self.may_switch_on = may_switch_on(self.saved.state)
        self._count_bridges()

    def is_due_for_review(self, now: float) -> bool:
        """Say whether its exposure has reached a stop rule, a step or a read-out."""
        return self.may_switch_on and self.exposure.seconds(now) >= self.review_at_s

    def set_bridge(self, device: str, bridge: Bridge) -> None:
        """Note that an LED's bridge is claimed, checked or not there. The string's voltage moves with it."""
        self.devices[device].bridge, self.saved.lead_drop_v = bridge, None
        self._count_bridges()

    def _count_bridges(self) -> None:
        """Take an LED's voltage off the limit for each bridge, so that the headroom stays what was planned."""
        bridges = sum(led.bridge != "none" for led in self.devices.values())
        self.voltage_limit_v = round(self.plan.voltage_limit_v - bridges * self.typical_v, 3)

    @property
    def unbridged_opens(self) -> list[str]:
        """The LEDs that are known to break the string."""
        if self.plan.bypass_v:
            return []
        return [name for name, led in self.devices.items() if led.bridge == "none" and led.has("open")]


@dataclass
class Origin:
    """Where a run's state comes from, apart from its plan and its saved state."""

    folder: RunFolder
    simulated: bool
    detectors: str | None = None
    ledger: list[Event] = field(default_factory=list)  # the stored verdicts and corrections
    light: list[LightReading] = field(default_factory=list)
    advice: dict[str, Any] = field(default_factory=dict)  # that of the cut-off rule, by group


class RunState:
    """Everything that the engine knows of a run. Whoever changes it calls `review` afterwards."""

    def __init__(self, plan: Plan, saved: SavedState, clock: Clock, origin: Origin) -> None:
        self.plan, self.saved, self.clock = plan, saved, clock
        self.folder, self.simulated, self.ledger = origin.folder, origin.simulated, list(origin.ledger)
        self.journal = Journal()
        self.problems: dict[str, str] = {}  # by who has it
        self.lost: set[str] = set()  # the instruments that do not answer
        self.interrupted: str | None = None
        self.restart_command: str | None = None
        self.long_pause = False
        self.holds = 0  # counts each time that a string was stopped until a person's command
        self.pauses = 0  # counts each command to pause, even of a run that is paused
        self.cut_off: set[str] = set()  # the groups that the cut-off rule has ended
        self.follow_advice(origin.advice)
        self.new_advice: dict[str, Any] = {}  # not stored yet; it is replaced, and never changed in place
        self.earlier_light = origin.light
        self.shelf_rests_by = -math.inf
        self.worst_edge_error_s: float | None = None
        self.on_review: list[Callable[[], None]] = []
        resume = self.command("resume")
        self.chambers = {
            name: ChamberWatch(name, chamber, plan.interlocks, saved.chambers[name], clock.now(), resume)
            for name, chamber in plan.chambers.items()
        }
        self.schedules = {name: Schedule.of(plan, name) for name in plan.groups}
        self.strings = {name: self._live_string(name) for name in plan.supplies}
        stored = json.loads(origin.detectors) if origin.detectors else {}
        self.detectors = {
            name: Detector.restore(stored[name])
            if name in stored
            else Detector([str(channel) for channel in group.channels], **self.detector_settings(name))
            for name, group in plan.groups.items()
        }
        for name in stored:
            self.detectors[name].retune(**self.detector_settings(name))

    def _live_string(self, name: str) -> LiveString:
        saved = self.saved.strings[name]
        group, schedule = self.plan.groups[saved.group], self.schedules[saved.group]
        return LiveString(
            name,
            saved,
            group,
            self.plan.device_of(saved.group).typical_voltage_v,
            {str(channel): self.saved.devices[str(channel)] for channel in group.strings[name]},
            Exposure(saved.totals, group.cycle.off_s if group.cycle else None),
            edges=Pace(schedule.period_s),
            readings=Pace(max(schedule.period_s, schedule.every_s)),
        )

    def detector_settings(self, group: str) -> dict[str, Any]:
        return {
            "strings": [self.saved.devices[str(each)].string for each in self.plan.groups[group].channels],
            "jump_v": self.plan.failure.jump_v,
            "drift": self.plan.failure.drift,
            "critical_level_v": self.plan.failure.critical_level_v,
            "temperature_coefficient_v_per_k": self.plan.device_of(group).temperature_coefficient_v_per_k,
        }

    def detectors_json(self) -> str:
        return json.dumps({name: detector.state() for name, detector in self.detectors.items()})

    def follow_advice(self, advice: Mapping[str, Any]) -> bool:
        """End the groups that the cut-off rule lets stop, and say if any is new. A laxer limit's advice is void."""
        groups = {
            name
            for name in advice.keys() & self.plan.groups.keys() - self.cut_off
            if advice[name]["may_stop"] and advice[name]["limit"] <= (self.plan.stop_of(name).cutoff or 0)
        }
        self.cut_off |= groups
        return bool(groups)

    @property
    def shelf_moving(self) -> bool:
        """Whether the shelf may be turning."""
        return self.clock.now() < self.shelf_rests_by

    def shelf_caution(self) -> str:
        """Return a sentence to add for a person who is about to reach in, if the shelf may be turning."""
        return " The shelf is NOT confirmed at rest; look before you reach in." if self.shelf_moving else ""

    def command(self, *words: str) -> str:
        """Spell out a command for this run, so that it works as printed from any folder."""
        return f"`{self.folder.command(*words)}`"

    def label(self, device: str) -> str:
        """Name an LED by its channel and, if it has one, its serial number."""
        serial = self.plan.serials.get(int(device))
        return f"{device} ({serial})" if serial else device

    def apply(self, string: LiveString, event: StringEvent, reason: str | None = None) -> None:
        """Move a string's state by an event. This is the only place where that state changes."""
        before = string.saved.state
        state = after(before, event)
        if state is before:
            return
        string.saved.state, string.saved.reason = state, reason
        string.may_switch_on = may_switch_on(state)
        if event is StringEvent.PASSED:
            string.saved.dark_with = None
        if before in RELEASED and state not in RELEASED:
            self.holds += 1
            self.journal.hurry()  # a restart that did not know would switch it on again

    def event(self, kind: str, level: Level, message: str, **fields: Any) -> Event:
        """Enter an event in the record and the log."""
        self.saved.events += 1
        event = Event(self.saved.events, self.clock.wall(), kind, level, message, **fields)
        self.journal.add(event)
        if kind in LEDGER:
            self.ledger.append(event)
        if level == "alert":
            self.journal.hurry()
        log.log(_LOG_LEVELS[level], "%s", message, extra={"wall": event.time})
        return event

    def find(
        self, device: str, kind: str, level: Level, message: str, at: Totals, detail: dict[str, Any]
    ) -> Event:
        """Enter a verdict or a withdrawal, dated to the totals `at`."""
        led = self.saved.devices[device]
        exposure_h = at.exposure_s / 3600
        event = self.event(
            kind,
            level,
            message,
            device=device,
            source=led.string,
            exposure_h=exposure_h,
            cycles=at.cycles,
            detail={**detail, "on_h": at.on_s / 3600},
        )
        led.findings.append(Finding(event.number, kind, exposure_h, event.shift if kind == "jump" else None))
        if kind in LEAVES_THE_TEST:
            led.left_with = led.left_with or at
            self.detector_of(led.string).retire(device)
        return event

    def detector_of(self, string: str) -> Detector:
        return self.detectors[self.saved.strings[string].group]

    def totals_of(self, device: str) -> Totals:
        led = self.saved.devices[device]
        return led.left_with or self.strings[led.string].exposure.totals(self.clock.now())

    def totals_at(self, device: str, exposure_h: float) -> Totals:
        """Return an LED's totals at an earlier exposure, by taking off what its string has had since."""
        now = self.totals_of(device)
        since_s = max(0.0, now.exposure_s - exposure_h * 3600)
        cycle = self.strings[self.saved.devices[device].string].plan.cycle
        if cycle is None:
            return Totals(exposure_h * 3600, now.on_s - since_s, now.cycles)
        cycles = round(since_s / cycle.period_s)
        on_s = max(0.0, now.on_s - cycles * cycle.on_s)
        return Totals(exposure_h * 3600, on_s, max(1, now.cycles - cycles))

    def strings_in(self, chamber: str) -> list[LiveString]:
        return [string for string in self.strings.values() if string.plan.chamber == chamber]

    def forget_levels(self, strings: Iterable[LiveString]) -> None:
        """Forget what the LEDs used to read, after a change of stress has moved every voltage."""
        strings = list(strings)
        for string in strings:
            string.saved.lead_drop_v = None
        for group in {string.saved.group for string in strings}:
            self.detectors[group].relearn()
