"""Edges, scans and interlocks must leave each other time."""

import math

from rig.plan.model import Plan
from rig.plan.quantities import show_time
from rig.plan.rules.findings import Findings

# Each supply's settings are verified during OFF, and its output has to rise before it is read.
SHORTEST_OFF_S = 0.2
SHORTEST_SETTLE_S = 0.1


def check(plan: Plan, found: Findings) -> None:
    found.try_all(plan, _settle, _meter_keeps_up, _interlocks)
    found.try_each(plan, "groups", _off_phase, _locked_to_phase, _scan_within_on)


def _settle(plan: Plan, found: Findings) -> None:
    cycled = [name for name, group in getattr(plan, "groups", {}).items() if getattr(group, "cycle", None)]
    if cycled and "settle_s" not in plan.scan.model_fields_set:
        found.at("scan", "settle").refuse(
            f"is missing, and group {cycled[0]} is cycled; add the time from the ON edge to the scan, like 5 s"
        )
    elif plan.scan.settle_s < SHORTEST_SETTLE_S:
        found.at("scan", "settle").refuse(
            f"{show_time(plan.scan.settle_s)} is too short for a supply to rise and be read; "
            f"make it at least {SHORTEST_SETTLE_S} s"
        )


def _off_phase(plan: Plan, name: str, here: Findings) -> None:
    cycle = plan.groups[name].cycle
    if cycle and cycle.off_s < SHORTEST_OFF_S:
        here.at("cycle", "off").refuse(
            f"{show_time(cycle.off_s)} leaves no time to verify the supplies before the next ON edge; "
            f"make it at least {SHORTEST_OFF_S} s, or write cycle: continuous"
        )


def _locked_to_phase(plan: Plan, name: str, here: Findings) -> None:
    cycle, every_s = plan.groups[name].cycle, plan.scan.every_s
    if cycle is None or every_s < cycle.on_s:
        return
    cycles = max(1, round(every_s / cycle.period_s))
    if not math.isclose(every_s, cycles * cycle.period_s, rel_tol=1e-9):
        here.top().at("scan", "every").refuse(
            f"{show_time(every_s)} would drift through the {show_time(cycle.period_s)} cycle of group "
            f"{name}; make it a whole number of cycles, such as {cycles * cycle.period_s:.10g} s, "
            "or shorter than ON"
        )


def _meter_keeps_up(plan: Plan, found: Findings) -> None:
    busy_s = sum(plan.scan_time_s(name) for name in plan.groups)
    if busy_s > plan.scan.every_s:
        found.at("scan", "every").refuse(
            f"the meter needs {show_time(busy_s)} for all LEDs, which is more than "
            f"{show_time(plan.scan.every_s)}; scan less often, or lower scan.nplc"
        )


def _scan_within_on(plan: Plan, name: str, here: Findings) -> None:
    cycle = plan.groups[name].cycle
    if cycle is None or "settle_s" not in plan.scan.model_fields_set:
        return
    start_s, takes_s = plan.scan_offset_s(name), plan.scan_time_s(name)
    if start_s + takes_s >= cycle.on_s:
        here.top().at("scan", "settle").refuse(
            f"the scan of group {name} starts {show_time(start_s)} after the edge and takes "
            f"{show_time(takes_s)}, so it cannot finish within ON, {show_time(cycle.on_s)}; "
            "shorten settle, lower scan.nplc, or lengthen ON"
        )


def _interlocks(plan: Plan, found: Findings) -> None:
    poll_s, stale_after_s = plan.interlocks.poll_s, plan.interlocks.stale_after_s
    if stale_after_s <= poll_s:
        found.at("interlocks", "stale_after").refuse(
            f"{show_time(stale_after_s)} would trip between two readings of a chamber, which are "
            f"{show_time(poll_s)} apart; make stale_after longer than poll"
        )
