"""A group's scan: read the meter and the supplies together, grade the readings, and pass them on."""

import math
from dataclasses import dataclass, field
from functools import partial

from drivers import Meter
from rig.core.status import iso_time
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.bench.string import String
from rig.engine.state.interlocks import Condition
from rig.engine.state.quality import as_read, qualities, unseen_by_supply
from rig.engine.state.run_state import RunState
from rig.engine.state.schedule import Schedule
from rig.engine.state.verdicts import Verdicts
from rig.plan.quantities import show_time
from rig.store.records import Quality, Scan, StringScan

_DOUBTS_TO_WARN = 5


@dataclass
class _Round:
    """A scan under way."""

    due: float
    time: float
    leds: dict[String, list[str]]
    awaited: int
    found: dict[String, Condition | None] = field(default_factory=dict)
    in_phase: dict[String, bool] = field(default_factory=dict)
    voltages_v: list[float] | None = None


def enter_scan(run: RunState, group: str, time: float, strings: list[StringScan]) -> Scan:
    watch = run.watches[run.plan.groups[group].chamber]
    fresh = run.clock.now() - watch.read_at <= 2 * run.plan.interlocks.poll_s
    run.books.scans += 1
    scan = Scan(
        run.books.scans,
        time,
        group,
        watch.reading.temperature_c if fresh and watch.reading else None,
        strings,
    )
    run.journal.add(scan)
    for part in strings:
        for number, voltage_v, quality in zip(part.devices, part.voltages_v, part.qualities, strict=True):
            book = run.books.devices[str(number)]
            book.voltage_v, book.quality, book.read_at = voltage_v, quality, time
    return scan


def string_scan(
    string: String, due: float, leds: list[str], voltages_v: list[float] | None, grades: list[Quality]
) -> StringScan:
    reading, exposure = string.live.reading, string.live.exposure
    return StringScan(
        string=string.name,
        exposure_h=exposure.seconds(due) / 3600,
        cycles=exposure.cycles,
        current_a=reading.current_a if reading else None,
        mode=reading.mode if reading else None,
        devices=[int(name) for name in leds],
        voltages_v=[None] * len(leds) if voltages_v is None else [as_read(v) for v in voltages_v],
        qualities=grades,
    )


class Scanner:
    def __init__(
        self, group: str, run: RunState, schedule: Schedule, meter: InstrumentConnection[Meter]
    ) -> None:
        self._group, self._run, self._schedule, self._meter = group, run, schedule, meter
        self._verdicts = Verdicts(group, run)
        self._gap_from: float | None = None
        self._doubts: dict[str, int] = {}
        self._settled_s = schedule.scan_offset_s - 1e-3

    def scan(self, strings: list[String], due: float) -> None:
        leds = {
            string: [name for name, book in string.live.devices.items() if book.bridge == "none"]
            for string in strings
            if string.lit_at is not None and due - string.lit_at >= self._settled_s and not string.diagnosing
        }
        if not leds:
            return
        clock = self._run.clock
        this = _Round(due, clock.wall(), leds, awaited=len(leds) + 1)
        lit_at = {string: string.lit_at for string in leds}
        channels = [int(name) for names in leds.values() for name in names]

        def read() -> tuple[float, list[float]]:
            return clock.now(), self._meter.driver.scan(channels)

        def scanned(outcome: tuple[float, list[float]]) -> None:
            started, this.voltages_v = outcome
            on_time = started - due <= self._schedule.phase_tolerance_s
            this.in_phase = {string: on_time and string.lit_at == lit_at[string] for string in leds}
            self._arrive(this)

        self._meter.send(read, scanned, partial(self._arrive, this), twice=True)
        for string in leds:
            string.inspect(partial(self._inspected, this, string))

    def _inspected(self, this: _Round, string: String, found: Condition | None) -> None:
        this.found[string] = found
        if found is None:
            string.live.reading = None
        elif found == "good":
            self._run.problems.pop(f"{string.name} headroom", None)
        self._arrive(this)

    def _arrive(self, this: _Round) -> None:
        this.awaited -= 1
        if this.awaited:
            return
        parts, first = [], 0
        for string, leds in this.leds.items():
            voltages_v = None
            grades: list[Quality] = ["missing"] * len(leds)
            if this.voltages_v is not None:
                voltages_v = this.voltages_v[first : first + len(leds)]
                grades = qualities(voltages_v, this.found[string], this.in_phase[string])
                if this.in_phase[string] and this.found[string] in ("good", "starved"):
                    self._cross_check(string, leds, voltages_v, grades)
            first += len(leds)
            parts.append(string_scan(string, this.due, leds, voltages_v, grades))
        scan = enter_scan(self._run, self._group, this.time, parts)
        self._mind_gap(this)
        if this.voltages_v is not None:
            starved = {string.name for string, found in this.found.items() if found == "starved"}
            self._verdicts.weigh(scan, starved)

    def _cross_check(
        self, string: String, leds: list[str], voltages_v: list[float], grades: list[Quality]
    ) -> None:
        """Mark as missing the readings that the supply's voltage contradicts."""
        book, reading = string.book, string.live.reading
        if reading is None:
            return
        drop_v = reading.voltage_v - sum(map(abs, voltages_v))
        excess_v = (book.lead_drop_v or 0.0) - drop_v
        if not self._doubts and abs(excess_v) < self._run.plan.device.typical_voltage_v / 20:
            return
        detector = self._run.detectors[self._group]
        moves_v = {}
        for index, (name, voltage_v) in enumerate(zip(leds, voltages_v, strict=True)):
            level_v = abs(detector.level_v(name) or voltage_v)
            if math.isfinite(voltage_v) and abs(abs(voltage_v) - level_v) > level_v / 12:
                moves_v[index] = abs(voltage_v) - level_v
        unseen = unseen_by_supply(moves_v, excess_v) if math.isfinite(excess_v) else []
        if not moves_v and math.isfinite(drop_v):
            book.lead_drop_v = drop_v
        for index, name in enumerate(leds):
            if index in unseen:
                grades[index] = "missing"
            self._doubt(name, voltages_v[index] if grades[index] in ("missing", "overload") else None)

    def _doubt(self, device: str, voltage_v: float | None) -> None:
        if voltage_v is None:
            self._doubts.pop(device, None)
            self._run.problems.pop(f"{device} sense", None)
            return
        self._doubts[device] = self._doubts.get(device, 0) + 1
        if self._doubts[device] == _DOUBTS_TO_WARN:
            reads = "an overload" if math.isinf(voltage_v) else f"{voltage_v:.3f} V"
            message = f"{device} reads {reads}, but its supply sees no change. Check its sense leads."
            self._run.problems[f"{device} sense"] = message
            self._run.event("sense_fault", "alert", message, device=device)

    def _mind_gap(self, this: _Round) -> None:
        if this.voltages_v is None:
            self._gap_from = self._gap_from or this.time
        elif self._gap_from is not None:
            since, self._gap_from = self._gap_from, None
            self._run.event(
                "gap",
                "warning",
                f"{self._group} had no readings for {show_time(round(this.time - since), 1)}; it kept cycling.",
                source=self._meter.name,
                detail={
                    "from": iso_time(since),
                    "to": iso_time(this.time),
                    "duration_s": this.time - since,
                    "supplies": "cycling",
                },
            )
