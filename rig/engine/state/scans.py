"""Grading a scan's readings, and entering them in the record."""

from collections.abc import Sequence
from dataclasses import dataclass

from rig.engine.state.condition import Condition
from rig.engine.state.quality import graded
from rig.engine.state.run_state import LiveString, RunState
from rig.engine.state.sense import doubted
from rig.store.records import Quality, Scan, StringScan


@dataclass(slots=True)
class StringReadings:
    """What the meter and the supply gave for one string."""

    string: LiveString
    leds: Sequence[str]
    voltages_v: Sequence[float] | None  # None: the meter gave none
    found: Condition | None  # None: nothing is known of the current
    in_phase: bool
    exposure_h: float


def enter_scan(run: RunState, group: str, time: float, readings: Sequence[StringReadings]) -> Scan:
    """Grade the readings of a group's strings, and add them to the journal as one scan."""
    chamber = run.chambers[run.plan.groups[group].chamber]
    fresh = run.clock.now() - chamber.read_at <= 2 * run.plan.interlocks.poll_s
    temperature_c = chamber.reading.temperature_c if fresh and chamber.reading else None
    run.saved.scans += 1
    scan = Scan(run.saved.scans, time, group, temperature_c, [_graded(run, each, time) for each in readings])
    run.journal.add(scan)
    return scan


def _graded(run: RunState, readings: StringReadings, time: float) -> StringScan:
    string, leds, voltages_v = readings.string, readings.leds, readings.voltages_v
    stored_v: Sequence[float | None]
    grades: list[Quality]
    if voltages_v is None:
        stored_v, grades = [None] * len(leds), ["missing"] * len(leds)
    else:
        stored_v, grades = graded(voltages_v, readings.found, readings.in_phase)
        if readings.in_phase and readings.found in ("good", "starved", "lit"):
            by_led_v = {name: voltages_v[index] for index, name in enumerate(leds)}
            for name in doubted(run, string, by_led_v, readings.exposure_h):
                index = leds.index(name)
                grades[index] = "overload" if grades[index] == "overload" else "missing"
    for index, name in enumerate(leds):
        led = string.devices[name]
        led.voltage_v, led.quality, led.read_at = stored_v[index], grades[index], time
    reading = string.reading
    return StringScan(
        string=string.name,
        exposure_h=readings.exposure_h,
        cycles=string.exposure.cycles,
        current_a=reading.current_a if reading else None,
        mode=reading.mode if reading else None,
        devices=list(map(int, leds)),
        voltages_v=stored_v,
        qualities=grades,
    )
