"""Each LED's history of stress: the conditions under which each hour of its exposure was spent.

Nothing is stored for this alone. A run keeps the plan of each start and the exposure at each step of a
chamber, and the history follows from those, in every stored format.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection, select

from rig.store import catalogue, schema, timeline
from rig.store.records import Device, Stress
from rig.store.schema import parsed, seconds

if TYPE_CHECKING:
    from rig.plan.model import Plan, Use

_RESUMED_AT = re.compile(r"resumed at ([\d.]+) h of exposure\.$")
_ROUNDING_H = 0.005  # of the figure in that message
_HAIR_H = 1e-9  # what sums of hours may be out by
_SAME_START_S = 60.0  # a start's events follow its record at once


class _Period(NamedTuple):
    """A plan, and each string's exposure when it came into force."""

    plan: "Plan"
    from_h: Mapping[str, float]


def until(stresses: Iterable[Stress], exposure_h: float) -> tuple[Stress, ...]:
    """Cut a history at an exposure. Its last stress lasts as long as is needed to reach that exposure."""
    history = list(stresses)
    for n, stress in enumerate(history):
        if stress.hours >= exposure_h - _HAIR_H or n == len(history) - 1:
            return (*history[:n], replace(stress, hours=exposure_h))
        exposure_h -= stress.hours
    return ()


def use_hours(stresses: Iterable[Stress], use: "Use | None") -> float | None:
    """Return the time in use that a history stands for, by Nelson's model of cumulative exposure."""
    if use is None:
        return None
    total = 0.0
    for stress in stresses:
        if stress.temperature_c is None:
            return None
        total += stress.hours * use.factor(stress.temperature_c, stress.humidity_pct, stress.current_a)
    return total


def histories(
    connection: Connection, run: int, devices: Sequence[Device], status: Mapping[str, Any]
) -> dict[str, tuple[Stress, ...]]:
    """Return each LED's history up to its exposure in `status`. An imported run has at most a temperature."""
    periods = _periods(connection, run, devices)
    found = {}
    for device in devices:
        book = status.get("devices", {}).get(device.name) or {"exposure_h": 0.0, "step_exposure_h": []}
        chamber = status.get("chambers", {}).get(device.group)
        if periods:
            found[device.name] = _history(periods, device, book["exposure_h"], book["step_exposure_h"])
        else:
            found[device.name] = (Stress(book["exposure_h"], chamber["setpoint_c"]),) if chamber else ()
    return found


def _history(
    periods: Sequence[_Period], device: Device, exposure_h: float, steps_h: Sequence[float]
) -> tuple[Stress, ...]:
    # Of two plans that came into force at one exposure, the later is the one that the LED has seen.
    plan_starts = list(accumulate((period.from_h.get(device.string, 0.0) for period in periods), max))
    step_starts = [0.0, *accumulate(steps_h[:-1])]
    starts = sorted({0.0, *(hours for hours in (*plan_starts, *step_starts) if hours < exposure_h - _HAIR_H)})
    history: list[Stress] = []
    for start_h, end_h in pairwise([*starts, exposure_h]):
        planned = _planned(periods[bisect_right(plan_starts, start_h) - 1].plan, device.group)
        stress = planned[min(bisect_right(step_starts, start_h), len(planned)) - 1]
        hours = end_h - start_h
        if history and replace(history[-1], hours=0.0) == stress:
            hours += history.pop().hours
        history.append(replace(stress, hours=hours))
    return tuple(history)


def _planned(plan: "Plan", group: str) -> list[Stress]:
    """Return the group's stress at each step of its chamber, with no hours."""
    planned = plan.groups[group]
    steps = plan.chambers[planned.chamber].steps
    return [Stress(0.0, step.temperature_c, step.humidity_pct, planned.current_a) for step in steps]


def _periods(connection: Connection, run: int, devices: Sequence[Device]) -> list[_Period]:
    """Return the first plan, and each later one that changed a stress."""
    groups, strings = {d.group for d in devices}, {d.string for d in devices}
    periods: list[_Period] = []
    for start in catalogue.starts_of(connection, run):
        if (plan := start.plan) is None:
            continue
        if not periods:
            periods.append(_Period(plan, {}))
        elif any(_planned(plan, group) != _planned(periods[-1].plan, group) for group in groups):
            periods.append(_Period(plan, _exposures_at_start(connection, run, strings, start.time)))
    return periods


def _exposures_at_start(
    connection: Connection, run: int, strings: Iterable[str], time: float
) -> Mapping[str, float]:
    """Return each string's exposure at the start of the daemon at this time.

    Format 1 did not record it. There it lies between the scans on either side, and the start's message gives
    it for the most advanced string.
    """
    events = schema.events.c
    rows = connection.execute(
        select(events.time, events.number, events.message, events.detail).where(
            events.run == run, events.kind.in_(("resumed", "plan_changed"))
        )
    )
    near = [row for row in rows if 0 <= seconds(row.time) - time < _SAME_START_S]
    lead_h = None
    for row in sorted(near, key=lambda row: (row.time, row.number)):
        if resumed := _RESUMED_AT.search(row.message):
            if lead_h is not None:
                break  # this one belongs to the next start
            lead_h = float(resumed[1])
        elif recorded := parsed(row.detail).get("exposure_h"):
            return dict(recorded)

    # If the clock was set back while the daemon was down, the start lies where the scans' times fall.
    scans = [timeline.SCANS.span(connection, run, None, time)[1], *timeline.SCANS.breaks(connection, run)]
    around = [{name: _around(connection, run, name, scan) for name in strings} for scan in scans]
    if lead_h is None:
        return {name: before for name, (before, _) in around[0].items()}
    behind = [lead_h - max(before for before, _ in each.values()) for each in around]
    best = min(range(len(scans)), key=lambda n: behind[n] if behind[n] >= -_ROUNDING_H else inf)
    since_scan_h = max(0.0, behind[best])
    return {name: min(before + since_scan_h, after) for name, (before, after) in around[best].items()}


def _around(connection: Connection, run: int, string: str, scan: int) -> tuple[float, float]:
    """Return a string's exposure at its last scan up to this one, and at its next."""
    rows = schema.string_scans.c
    query = select(rows.exposure_h).where(rows.run == run, rows.string == string).limit(1)
    before = connection.scalar(query.where(rows.scan <= scan).order_by(rows.scan.desc()))
    after = connection.scalar(query.where(rows.scan > scan).order_by(rows.scan))
    return before or 0.0, inf if after is None else after
