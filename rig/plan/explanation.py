"""What a plan amounts to: its wiring, its timeline, and what it will cost in samples, disk and relays."""

import math
from dataclasses import dataclass

from rig.plan.model import Plan

DAY_S = 86_400
SAMPLE_BYTES = 42
PROBES_EVERY_S = 60


@dataclass(frozen=True)
class InstrumentFacts:
    name: str
    role: str
    model: str
    address: str


@dataclass(frozen=True)
class StringFacts:
    supply: str
    channels: tuple[int, ...]
    voltage_v: float
    headroom_v: float


@dataclass(frozen=True)
class StepFacts:
    temperature_c: float
    humidity_pct: float | None
    hold_s: float | None
    acceleration_factor: float | None
    use_time_per_on_s: float | None
    use_time_per_cycle_s: float | None


@dataclass(frozen=True)
class GroupFacts:
    name: str
    chamber: str
    leds: int
    current_a: float
    voltage_limit_v: float
    on_s: float | None
    off_s: float | None
    strings: tuple[StringFacts, ...]
    steps: tuple[StepFacts, ...]
    soak_s: float
    scan_offset_s: float
    scan_time_s: float
    scans_per_day: float
    stop_failures: int | str | None
    stop_cutoff: float | None
    longest_s: float | None  # of exposure; None where only failures or the cut-off rule end the test


@dataclass(frozen=True)
class Uncertainty:
    reading_v: float
    uncertainty_v: float


@dataclass(frozen=True)
class Cost:
    samples: int
    disk_bytes: int
    led_relay_operations: int  # of the busiest channel
    probe_relay_operations: int


@dataclass(frozen=True)
class Explanation:
    name: str
    instruments: tuple[InstrumentFacts, ...]
    groups: tuple[GroupFacts, ...]
    type_b: tuple[Uncertainty, ...]  # empty if the meter's driver does not state it
    per_day: Cost
    at_most: Cost | None  # None unless time limits every group
    warnings: tuple[str, ...]


def explain(plan: Plan) -> Explanation:
    groups = tuple(_group(plan, name) for name in plan.groups)
    uncertainty_v = plan.instruments[plan.scan.meter].info.uncertainty_v
    # The next whole volt is where papers quote it.
    readings_v = sorted({plan.device.typical_voltage_v, float(math.ceil(plan.device.typical_voltage_v))})
    days = [group.longest_s / DAY_S for group in groups if group.longest_s]
    return Explanation(
        name=plan.name,
        instruments=tuple(
            InstrumentFacts(name, instrument.info.role, instrument.info.model, instrument.address)
            for name, instrument in plan.instruments.items()
        ),
        groups=groups,
        type_b=tuple(Uncertainty(v, uncertainty_v(v)) for v in readings_v) if uncertainty_v else (),
        per_day=_cost(plan, groups, [1.0] * len(groups)),
        at_most=_cost(plan, groups, days) if len(days) == len(groups) else None,
        warnings=tuple(plan.warnings),
    )


def _group(plan: Plan, name: str) -> GroupFacts:
    group = plan.groups[name]
    chamber, cycle, typical_v = plan.chambers[group.chamber], group.cycle, plan.device.typical_voltage_v
    steps = []
    for step in chamber.steps:
        factor = plan.use.factor(step.temperature_c) if plan.use else None
        per_on_s, per_cycle_s = (
            (factor * cycle.on_s, factor * cycle.period_s) if factor and cycle else (None, None)
        )
        steps.append(
            StepFacts(step.temperature_c, step.humidity_pct, step.hold_s, factor, per_on_s, per_cycle_s)
        )
    stop = group.stop or plan.stop
    longest_s = min(stop.duration_s or math.inf, sum(step.hold_s or math.inf for step in chamber.steps))
    return GroupFacts(
        name=name,
        chamber=group.chamber,
        leds=len(group.channels),
        current_a=group.current_a,
        voltage_limit_v=group.voltage_limit_v,
        on_s=cycle.on_s if cycle else None,
        off_s=cycle.off_s if cycle else None,
        strings=tuple(
            StringFacts(supply, leds, len(leds) * typical_v, group.voltage_limit_v - len(leds) * typical_v)
            for supply, leds in group.strings.items()
        ),
        steps=tuple(steps),
        soak_s=chamber.soak_s,
        scan_offset_s=plan.scan_offset_s(name),
        scan_time_s=plan.scan_time_s(name),
        scans_per_day=_scans_per_day(plan, name),
        stop_failures=stop.failures,
        stop_cutoff=stop.cutoff,
        longest_s=longest_s if longest_s < math.inf else None,
    )


def _scans_per_day(plan: Plan, name: str) -> float:
    cycle, every_s = plan.groups[name].cycle, plan.scan.every_s
    if cycle is None or every_s >= cycle.on_s:
        return DAY_S / every_s
    spare_s = cycle.on_s - plan.scan_offset_s(name) - plan.scan_time_s(name)
    return (1 + spare_s // every_s) * DAY_S / cycle.period_s


def _cost(plan: Plan, groups: tuple[GroupFacts, ...], days: list[float]) -> Cost:
    scans = [group.scans_per_day * length for group, length in zip(groups, days, strict=True)]
    samples = round(sum(count * group.leds for count, group in zip(scans, groups, strict=True)))
    has_probes = any(chamber.probes for chamber in plan.chambers.values())
    return Cost(
        samples=samples,
        disk_bytes=samples * SAMPLE_BYTES,
        led_relay_operations=round(max(scans)),
        probe_relay_operations=round(max(days) * DAY_S / PROBES_EVERY_S) if has_probes else 0,
    )
