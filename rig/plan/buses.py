"""The time that a plan needs on each bus, at the slowest that the instruments' manuals allow.

Instruments on one bus answer one after another, so their times add up. In each cycle a supply is verified,
switched on, read, switched off and asked whether it is off. It is also read at each scan.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import drivers
from rig.plan.model import Cycle, Plan

POLLS_PER_PROBE_READING = 2


@dataclass(frozen=True)
class CycleNeeds:
    """What the groups that share one cycle need of a bus in each phase."""

    groups: tuple[str, ...]
    on_s: float
    off_s: float
    on_needs_s: float  # the ON edges, the reads after them, and one scan
    off_needs_s: float  # the OFF edges, their confirmation, and the verifying for the next cycle
    edge_spread_s: float  # from the first supply's edge to the last one's


@dataclass(frozen=True)
class BusFacts:
    """One bus, or one instrument's own link, and the work on it."""

    name: str
    instruments: tuple[str, ...]
    load: float  # the share of all time for which it is busy
    cycles: tuple[CycleNeeds, ...]


def buses(plan: Plan, measured: Mapping[str, drivers.Timing] | None = None) -> tuple[BusFacts, ...]:
    """Add up the work on each bus that the plan uses, by the drivers' own figures or by `measured` ones."""
    members: dict[str, dict[str, drivers.Timing]] = {}
    for name in plan.used_instruments:
        connection = plan.connection(name)
        timing = measured[name] if measured else drivers.timing_of(plan.instruments[name].driver, connection)
        members.setdefault(drivers.bus_of(connection), {})[name] = timing
    cycles = dict.fromkeys(group.cycle for group in plan.groups.values() if group.cycle)
    return tuple(
        BusFacts(
            name,
            tuple(timings),
            _group_load(plan, timings) + _climate_load(plan, timings),
            tuple(needs for cycle in cycles if (needs := _cycle_needs(plan, timings, cycle))),
        )
        for name, timings in members.items()
    )


def _supplies(plan: Plan, timings: dict[str, drivers.Timing], group: str) -> list[drivers.Timing]:
    return [timings[supply] for supply in plan.groups[group].strings if supply in timings]


def _meter_s(plan: Plan, timings: dict[str, drivers.Timing], channels: int) -> float:
    meter = timings.get(plan.scan.meter)
    return meter.scan_s(channels) if meter else 0.0


def _scan_s(plan: Plan, timings: dict[str, drivers.Timing], group: str) -> float:
    reads_s = sum(supply.read_s for supply in _supplies(plan, timings, group))
    return reads_s + _meter_s(plan, timings, len(plan.groups[group].channels))


def _on_s(supply: drivers.Timing) -> float:
    return supply.switch_s + supply.read_s


def _off_s(supply: drivers.Timing) -> float:
    return supply.switch_s + supply.is_on_s + supply.verify_s


def _group_load(plan: Plan, timings: dict[str, drivers.Timing]) -> float:
    load = 0.0
    for name, group in plan.groups.items():
        load += _scan_s(plan, timings, name) * plan.scans_per_s(name)
        if group.cycle:
            load += (
                sum(_on_s(one) + _off_s(one) for one in _supplies(plan, timings, name)) / group.cycle.period_s
            )
    return load


def _climate_load(plan: Plan, timings: dict[str, drivers.Timing]) -> float:
    chambers_s = sum(timings[name].read_s for name in plan.chambers if name in timings)
    probes_s = sum(_meter_s(plan, timings, len(chamber.probes)) for chamber in plan.chambers.values())
    return (chambers_s + probes_s / POLLS_PER_PROBE_READING) / plan.interlocks.poll_s


def _cycle_needs(plan: Plan, timings: dict[str, drivers.Timing], cycle: Cycle) -> CycleNeeds | None:
    groups = [
        name for name, group in plan.groups.items() if group.cycle == cycle and _supplies(plan, timings, name)
    ]
    if not groups:
        return None
    supplies = [supply for name in groups for supply in _supplies(plan, timings, name)]
    return CycleNeeds(
        groups=tuple(groups),
        on_s=cycle.on_s,
        off_s=cycle.off_s,
        on_needs_s=sum(map(_on_s, supplies)) + sum(_scan_s(plan, timings, name) for name in groups),
        off_needs_s=sum(map(_off_s, supplies)),
        edge_spread_s=sum(supply.switch_s for supply in supplies[:-1]),
    )
