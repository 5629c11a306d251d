"""Each bus must have time for the work that the plan puts on it."""

from rig.plan.buses import BusFacts, CycleNeeds, buses
from rig.plan.model import Plan
from rig.plan.quantities import show_time
from rig.plan.rules.findings import Findings
from rig.plan.rules.timing import SHORTEST_SETTLE_S

# The drivers state the slowest that the manuals allow, and a real instrument may well be quicker. So a plan
# is refused only if instruments this many times as fast could not keep up with it either.
_HOPELESS = 3
# Above this share of its time a bus has little left for a retry, or for a supply that must be set again.
_BUSY = 0.8


def check(plan: Plan, found: Findings) -> None:
    """Check the buses of a plan that has no other fault, since the sums need all of it."""
    if found.document.faulty:
        return
    said: set[tuple[str, str]] = set()
    for bus in sorted(buses(plan), key=lambda bus: -bus.load):
        tight = [_phases(bus, needs, found, said) for needs in bus.cycles]
        if bus.load > _HOPELESS or (bus.load > _BUSY and not any(tight)):
            _load(bus, found)
        for needs in bus.cycles:
            _settle(plan, bus, needs, found)
            _last_reading(bus, needs, found, said)


def _named(bus: BusFacts) -> str:
    return f"the bus of {', '.join(bus.instruments)}" if bus.instruments[1:] else bus.instruments[0]


def _or_split(bus: BusFacts) -> str:
    return ", or spread the instruments over more buses" if bus.instruments[1:] else ""


def _phases(bus: BusFacts, needs: CycleNeeds, found: Findings, said: set[tuple[str, str]]) -> bool:
    """Say whether a phase is too short. Supplies that are alike on links of their own get one warning."""
    phases = (
        ("on", needs.on_s, needs.on_needs_s, "switch on and read"),
        ("off", needs.off_s, needs.off_needs_s, "switch off, confirm and verify"),
    )
    short = [phase for phase in phases if phase[2] > phase[1]]
    for key, has_s, needs_s, work in short:
        here = found.at("groups", needs.groups[0], "cycle", key)
        cause = f"{_named(bus)} may need {needs_s:.2f} s to {work}, and {key.upper()} is {show_time(has_s)}"
        remedy = f"lengthen it{_or_split(bus)}"
        if needs_s > _HOPELESS * has_s:
            here.refuse(f"{cause}, so edges would be missed; {remedy}")
        elif (needs.groups[0], key) not in said:
            here.warn(f"{cause}, so edges may be late; {remedy}, or time the bench with `rigd commission`")
        said.add((needs.groups[0], key))
    return bool(short)


def _last_reading(bus: BusFacts, needs: CycleNeeds, found: Findings, said: set[tuple[str, str]]) -> None:
    """An ON phase that is long enough for its work may still have that work begin too late."""
    if needs.on_ends_s > needs.on_s and (needs.groups[0], "on") not in said:
        said.add((needs.groups[0], "on"))
        found.at("groups", needs.groups[0], "cycle", "on").warn(
            f"{_named(bus)} may be busy with readings until {needs.on_ends_s:.2f} s after the edge, and ON is "
            f"{show_time(needs.on_s)}, so OFF edges may be late; lengthen it, or shorten scan.settle{_or_split(bus)}"
        )


def _load(bus: BusFacts, found: Findings) -> None:
    here = found.at("instruments", bus.instruments[0], "address")
    cause = f"{_named(bus)} may be busy for {100 * bus.load:.0f} % of the time"
    remedy = f"scan, poll or switch less often{_or_split(bus)}"
    if bus.load > _HOPELESS:
        here.refuse(f"{cause}, so it cannot keep up; {remedy}")
    else:
        here.warn(f"{cause}, so edges and scans may be late; {remedy}")


def _settle(plan: Plan, bus: BusFacts, needs: CycleNeeds, found: Findings) -> None:
    least_s = needs.edge_spread_s + SHORTEST_SETTLE_S
    if plan.scan.settle_s < least_s:
        found.at("scan", "settle").warn(
            f"on {_named(bus)} the last supply may switch {needs.edge_spread_s:.2f} s after the first, "
            f"and so be scanned before it has risen; make settle at least {least_s:.2f} s"
        )
