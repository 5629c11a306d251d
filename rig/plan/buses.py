"""The time that a plan needs on each bus, at the slowest that the instruments' manuals allow.

Instruments on one bus answer one after another, so their times add up. In each cycle a supply is verified,
switched on, switched off and asked whether it is off. It is read when the engine's own schedule says so.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import drivers
from rig.plan.model import Cycle, Plan
from rig.plan.schedule import Schedule

POLLS_PER_PROBE_READING = 2


@dataclass(frozen=True)
class CycleNeeds:
    """What the groups that share one cycle need of a bus in each phase."""

    groups: tuple[str, ...]
    on_s: float
    off_s: float
    on_needs_s: float  # the ON edges, and the readings of a period with a scan
    on_ends_s: float  # from the ON edge until the last of them is over, since each waits until it is due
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
            sum(_group_load(plan, timings, group) for group in plan.groups) + _climate_load(plan, timings),
            tuple(needs for cycle in cycles if (needs := _cycle_needs(plan, timings, cycle))),
        )
        for name, timings in members.items()
    )


def _supplies(plan: Plan, timings: dict[str, drivers.Timing], group: str) -> list[drivers.Timing]:
    return [timings[supply] for supply in plan.groups[group].strings if supply in timings]


def _meter_s(plan: Plan, timings: dict[str, drivers.Timing], channels: int) -> float:
    meter = timings.get(plan.scan.meter)
    return meter.scan_s(channels) if meter else 0.0


def _off_s(supply: drivers.Timing) -> float:
    return supply.switch_s + supply.is_on_s + supply.verify_s


def _readings(
    plan: Plan, timings: dict[str, drivers.Timing], group: str, period: int
) -> list[tuple[float, float]]:
    """Return when each reading of a group is due in one of its periods, and how long it keeps the bus."""
    schedule = Schedule.of(plan, group)
    read_s = sum(supply.read_s for supply in _supplies(plan, timings, group))
    scan_s = _meter_s(plan, timings, len(plan.groups[group].channels))
    scans_s = () if period % schedule.periods_to_a_scan else schedule.scans_s
    return [(due_s, read_s) for due_s in schedule.looks_s(period)] + [(due_s, scan_s) for due_s in scans_s]


def _group_load(plan: Plan, timings: dict[str, drivers.Timing], group: str) -> float:
    schedule, supplies = Schedule.of(plan, group), _supplies(plan, timings, group)
    periods = schedule.periods_to_a_scan
    scanning_s, plain_s = (sum(takes_s for _, takes_s in _readings(plan, timings, group, n)) for n in (0, 1))
    if plan.groups[group].cycle:
        edges_s = periods * sum(supply.switch_s + _off_s(supply) for supply in supplies)
    else:
        edges_s = sum(supply.verify_s for supply in supplies)
    return (edges_s + scanning_s + (periods - 1) * plain_s) / (periods * schedule.period_s)


def _climate_load(plan: Plan, timings: dict[str, drivers.Timing]) -> float:
    chambers_s = sum(timings[name].read_s for name in plan.chambers if name in timings)
    probes_s = sum(_meter_s(plan, timings, len(chamber.probes)) for chamber in plan.chambers.values())
    return (chambers_s + probes_s / POLLS_PER_PROBE_READING) / plan.poll_s


def _cycle_needs(plan: Plan, timings: dict[str, drivers.Timing], cycle: Cycle) -> CycleNeeds | None:
    groups = [
        name for name, group in plan.groups.items() if group.cycle == cycle and _supplies(plan, timings, name)
    ]
    if not groups:
        return None
    supplies = [supply for name in groups for supply in _supplies(plan, timings, name)]
    edges_s = sum(supply.switch_s for supply in supplies)
    # All groups begin together, so the readings of the others may stand in the same queue.
    queue = sorted((*reading, name) for name in plan.groups for reading in _readings(plan, timings, name, 0))
    free_s = on_ends_s = edges_s
    for due_s, takes_s, name in queue:
        if takes_s and due_s < cycle.on_s:
            free_s = max(free_s, due_s) + takes_s
            on_ends_s = free_s if name in groups or due_s < on_ends_s else on_ends_s
    return CycleNeeds(
        groups=tuple(groups),
        on_s=cycle.on_s,
        off_s=cycle.off_s,
        on_needs_s=edges_s + sum(takes_s for _, takes_s, name in queue if name in groups),
        on_ends_s=on_ends_s,
        off_needs_s=sum(map(_off_s, supplies)),
        edge_spread_s=sum(supply.switch_s for supply in supplies[:-1]),
    )
