"""What a plan amounts to: its wiring, its timeline, and what it will cost in samples, disk and relays."""

import math
from dataclasses import dataclass

from rig.plan.buses import POLLS_PER_PROBE_READING, BusFacts, buses
from rig.plan.model import Plan

DAY_S = 86_400
SAMPLE_BYTES = 42
SPECTRUM_BYTES = 16_500  # of 2,048 pixels, with its dark and its figures


@dataclass(frozen=True)
class InstrumentFacts:
    """One instrument, as its driver and the plan describe it."""

    name: str
    role: str
    model: str
    address: str
    asset: str | None
    calibration_due: str | None


@dataclass(frozen=True)
class StringFacts:
    """One string, with the voltage that it needs and has to spare."""

    supply: str
    channels: tuple[int, ...]
    voltage_v: float
    headroom_v: float


@dataclass(frozen=True)
class StepFacts:
    """One step of a group's stress, and the time in use that it stands for."""

    temperature_c: float
    humidity_pct: float | None
    hold_s: float | None
    acceleration_factor: float | None
    use_time_per_on_s: float | None
    use_time_per_cycle_s: float | None


@dataclass(frozen=True)
class GroupFacts:
    """One group's drive, timeline and end."""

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
    part: str | None
    serials: dict[int, str]


@dataclass(frozen=True)
class ReadoutFacts:
    """The plan's read-outs."""

    every_s: float | None
    at_s: tuple[float, ...]
    count: int | None  # of those before the end; None if they go on for as long as the LEDs do


@dataclass(frozen=True)
class LightFacts:
    """The plan's rounds of light readings."""

    spectrometer: str
    shelf: str | None
    positions: dict[int, int]  # on the shelf, by channel
    reference: int | None
    every_s: float
    laps: int
    settle_s: float
    calibration: str | None


@dataclass(frozen=True)
class Uncertainty:
    """The meter's Type B standard uncertainty at one reading."""

    reading_v: float
    uncertainty_v: float


@dataclass(frozen=True)
class Cost:
    """What a stretch of the test uses up."""

    samples: int
    disk_bytes: int
    led_relay_operations: int  # of the busiest channel
    probe_relay_operations: int
    spectra: int = 0


@dataclass(frozen=True)
class Explanation:
    """All that `rigd check` says about a plan. Its fields are the keys of the JSON."""

    name: str
    instruments: tuple[InstrumentFacts, ...]
    groups: tuple[GroupFacts, ...]
    type_b: tuple[Uncertainty, ...]  # empty if the meter's driver does not state it
    per_day: Cost
    at_most: Cost | None  # None unless time limits every group
    warnings: tuple[str, ...]
    about: dict[str, str]
    buses: tuple[BusFacts, ...]
    readouts: ReadoutFacts | None
    light: LightFacts | None


def explain(plan: Plan) -> Explanation:
    """Work out what a valid plan amounts to. No instrument is contacted."""
    groups = tuple(_group(plan, name) for name in plan.groups)
    uncertainty_v = plan.instruments[plan.scan.meter].info.uncertainty_v
    # The next whole volt is where papers quote it.
    typical_v = {plan.device_of(name).typical_voltage_v for name in plan.groups}
    readings_v = sorted(typical_v | {float(math.ceil(volts)) for volts in typical_v})
    days = [group.longest_s / DAY_S for group in groups if group.longest_s]
    return Explanation(
        name=plan.name,
        instruments=tuple(_instrument(plan, name) for name in plan.instruments),
        groups=groups,
        type_b=tuple(Uncertainty(v, uncertainty_v(v)) for v in readings_v) if uncertainty_v else (),
        per_day=_cost(plan, groups, [1.0] * len(groups)),
        at_most=_cost(plan, groups, days) if len(days) == len(groups) else None,
        warnings=tuple(plan.warnings),
        about=plan.about,
        buses=buses(plan),
        readouts=_readouts(plan, max(group.longest_s or math.inf for group in groups)),
        light=_light(plan),
    )


def _instrument(plan: Plan, name: str) -> InstrumentFacts:
    one = plan.instruments[name]
    due = one.calibration_due.isoformat() if one.calibration_due else None
    return InstrumentFacts(name, one.info.role, one.info.model, one.address, one.asset, due)


def _readouts(plan: Plan, end_s: float) -> ReadoutFacts | None:
    if plan.readouts is None:
        return None
    every_s, at_s = plan.readouts.every_s, plan.readouts.at_s
    if every_s is None:
        return ReadoutFacts(None, at_s, sum(one_s < end_s for one_s in at_s))
    return ReadoutFacts(every_s, (), math.ceil(end_s / every_s) - 1 if end_s < math.inf else None)


def _light(plan: Plan) -> LightFacts | None:
    if (light := plan.light) is None:
        return None
    return LightFacts(
        spectrometer=light.spectrometer,
        shelf=light.shelf,
        positions=light.shelf_positions,
        reference=light.reference,
        every_s=light.every_s,
        laps=light.laps,
        settle_s=light.settle_s,
        calibration=light.calibration,
    )


def _group(plan: Plan, name: str) -> GroupFacts:
    group, device = plan.groups[name], plan.device_of(name)
    chamber, cycle, typical_v = plan.chambers[group.chamber], group.cycle, device.typical_voltage_v
    steps = []
    for step in chamber.steps:
        factor = plan.use.factor(step.temperature_c, step.humidity_pct, group.current_a) if plan.use else None
        per_on_s, per_cycle_s = (
            (factor * cycle.on_s, factor * cycle.period_s) if factor and cycle else (None, None)
        )
        steps.append(
            StepFacts(step.temperature_c, step.humidity_pct, step.hold_s, factor, per_on_s, per_cycle_s)
        )
    stop = plan.stop_of(name)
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
        scans_per_day=round(DAY_S * plan.scans_per_s(name), 9),
        stop_failures=stop.failures,
        stop_cutoff=stop.cutoff,
        longest_s=plan.longest_s(name),
        part=device.part,
        serials=group.serials,
    )


def _cost(plan: Plan, groups: tuple[GroupFacts, ...], days: list[float]) -> Cost:
    scans = [group.scans_per_day * length for group, length in zip(groups, days, strict=True)]
    samples = round(sum(count * group.leds for count, group in zip(scans, groups, strict=True)))
    has_probes = any(chamber.probes for chamber in plan.chambers.values())
    probes_every_s = POLLS_PER_PROBE_READING * plan.poll_s
    spectra = _spectra(plan, days)
    return Cost(
        samples=samples,
        spectra=spectra,
        disk_bytes=samples * SAMPLE_BYTES + spectra * SPECTRUM_BYTES,
        led_relay_operations=round(max(scans)),
        probe_relay_operations=round(max(days) * DAY_S / probes_every_s) if has_probes else 0,
    )


def _spectra(plan: Plan, days: list[float]) -> int:
    """Count the spectra that are stored while each group runs for its number of days."""
    if (light := plan.light) is None:
        return 0
    lamp_days = [
        length
        for group, length in zip(plan.groups.values(), days, strict=True)
        for channel in group.channels
        if channel in light.positions
    ]
    reference_days = max(lamp_days) if light.reference else 0.0
    return math.ceil((sum(lamp_days) + reference_days) * DAY_S / light.every_s)
