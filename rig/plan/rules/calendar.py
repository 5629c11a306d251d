"""Read-outs must fall within the test, and calibrations should outlast it."""

import datetime
import math
from itertools import pairwise

from rig.plan.model import Plan
from rig.plan.quantities import show_time
from rig.plan.rules.findings import Findings

_DAY_S = 86_400
# A test that only failures or the cut-off rule will end is taken to last this long.
_OPEN_ENDED_DAYS = 180


def check(plan: Plan, found: Findings) -> None:
    """Check the read-outs and each instrument's calibration date."""
    found.try_all(plan, _one_schedule, _readouts_rise, _readouts_reached)
    found.try_each(plan, "instruments", _calibration)


def _one_schedule(plan: Plan, found: Findings) -> None:
    if plan.readouts and bool(plan.readouts.every_s) == bool(plan.readouts.at_s):
        found.at("readouts").refuse("needs one schedule; give either every: 168 h or at: [168 h, 500 h]")


def _readouts_rise(plan: Plan, found: Findings) -> None:
    for number, (before_s, at_s) in enumerate(pairwise(plan.readouts.at_s if plan.readouts else ()), 1):
        if at_s <= before_s:
            found.at("readouts", "at", number).refuse(
                f"{show_time(at_s)} is not after {show_time(before_s)}; give each read-out's exposure since "
                "the start of the test, in rising order"
            )


def _readouts_reached(plan: Plan, found: Findings) -> None:
    if plan.readouts is None:
        return
    end_s = max(plan.longest_s(name) or math.inf for name in plan.groups)
    every_s = plan.readouts.every_s
    if late := [at_s for at_s in ([every_s] if every_s else plan.readouts.at_s) if at_s > end_s]:
        found.at("readouts", "every" if every_s else "at").warn(
            f"the test ends after {show_time(end_s)}, before the read-out at {show_time(late[0])}; "
            "lengthen the test, or bring the read-out forward"
        )


def _days(plan: Plan, group: str) -> int:
    """Return the days that a group needs at the least: its soaks and its exposure, with no pause."""
    chamber, longest_s = plan.chambers[plan.groups[group].chamber], plan.longest_s(group)
    if longest_s is None:
        return _OPEN_ENDED_DAYS
    return math.ceil((longest_s + chamber.soak_s * len(chamber.steps)) / _DAY_S)


def _calibration(plan: Plan, name: str, here: Findings) -> None:
    due, here = plan.instruments[name].calibration_due, here.at("calibration_due")
    if due is None or name not in plan.roles:
        return
    served = [key for key, group in plan.groups.items() if name == group.chamber or name in group.strings]
    longest = max(served or plan.groups, key=lambda group: _days(plan, group))
    left_days = (due - datetime.datetime.now().astimezone().date()).days
    remedy = "have it calibrated first, or correct the date"
    if left_days < 0:
        here.warn(f"the calibration of {name} ran out on {due}; {remedy}")
    elif left_days < _days(plan, longest):
        lasts = f"takes up to {_days(plan, longest)} days" if plan.longest_s(longest) else "has no time limit"
        here.warn(
            f"the calibration of {name} falls due on {due}, in {left_days} days, and the whole test "
            f"{lasts}; {remedy}"
        )
