"""What counts as a failure, and when the test stops."""

from rig.plan.model import Plan, Stop
from rig.plan.quantities import show_time
from rig.plan.rules.findings import Findings


def check(plan: Plan, found: Findings) -> None:
    found.try_all(plan, _criterion, _stops, _all_failures)
    found.try_each(plan, "groups", _levels, _coefficient, _group_stop, _steps_reached)


def _criterion(plan: Plan, found: Findings) -> None:
    if plan.failure.criterion == "soft" and plan.failure.critical_level_v is None:
        found.at("failure", "criterion").refuse("soft needs a level; add critical_level, such as 7.4 mV")


def _levels(plan: Plan, name: str, here: Findings) -> None:
    typical_v = plan.device_of(name).typical_voltage_v
    level_v, jump_v, here = plan.failure.critical_level_v, plan.failure.jump_v, here.top().at("failure")
    if level_v is not None and level_v >= typical_v / 10:
        here.at("critical_level").refuse(
            f"a fall of {level_v:g} V from {typical_v:g} V is a short, not wear; give the fall itself, "
            "such as 7.4 mV"
        )
    if jump_v >= typical_v:
        here.at("jump").refuse(
            f"{jump_v:g} V is no less than an LED's whole voltage; give the rise itself, such as 50 mV"
        )


def _coefficient(plan: Plan, name: str, here: Findings) -> None:
    device = plan.device_of(name)
    slope = device.temperature_coefficient_v_per_k
    here = (here if plan.groups[name].device else here.top()).at("device", "temperature_coefficient")
    if slope is not None and abs(slope) > device.typical_voltage_v / 50:
        here.refuse(f"{slope:g} V/K is far beyond any LED's; check the unit, as in -5 mV/K")
    elif slope is not None and slope > 0:
        here.warn("an LED's voltage falls as it warms, so this is usually negative; check the sign")


def _stops(plan: Plan, found: Findings) -> None:
    if plan.stop.is_set:
        return
    endless = [
        name
        for name, group in plan.groups.items()
        if group.stop is None and plan.chambers[group.chamber].steps[-1].hold_s is None
    ]
    if endless:
        found.at("stop").refuse(
            f"nothing would ever stop group {', '.join(endless)}; add stop: {{failures: all}} or "
            "stop: {duration: 1000 h}"
        )


def _reachable(stop: Stop, leds: int, here: Findings) -> None:
    if isinstance(stop.failures, int) and stop.failures > leds:
        here.at("stop", "failures").refuse(
            f"{stop.failures} failures cannot happen among {leds} LEDs; write all, or at most {leds}"
        )


def _all_failures(plan: Plan, found: Findings) -> None:
    _reachable(plan.stop, sum(len(group.channels) for group in plan.groups.values()), found)


def _group_stop(plan: Plan, name: str, here: Findings) -> None:
    group = plan.groups[name]
    if group.stop is None:
        return
    if not group.stop.is_set:
        here.at("stop").refuse("is empty; give failures, duration or cutoff, or remove it")
    _reachable(group.stop, len(group.channels), here)


def _steps_reached(plan: Plan, name: str, here: Findings) -> None:
    group = plan.groups[name]
    duration_s = plan.stop_of(name).duration_s
    last_begins_s = sum(step.hold_s or 0 for step in plan.chambers[group.chamber].steps[:-1])
    if duration_s is not None and duration_s <= last_begins_s:
        (here if group.stop else here.top()).at("stop", "duration").warn(
            f"ends the test before the last step of {group.chamber}, which begins after "
            f"{show_time(last_begins_s)}; lengthen it, or shorten the holds"
        )
