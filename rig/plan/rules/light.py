"""Each light reading must belong to one LED that is on, and a light criterion needs readings."""

import math
from collections import Counter
from pathlib import Path

from rig.core.events import CRITERIA
from rig.plan.fields import show_channels
from rig.plan.model import Plan
from rig.plan.quantities import show, show_time
from rig.plan.rules.findings import Findings

_LOWEST_USUAL_LEVEL = 0.5  # L50
_MOST_POSITIONS = 100  # beyond any shelf
_READING_S, _MOVE_S = 0.5, 2.0  # for one lamp; a dim lamp or a slow shelf takes longer


def check(plan: Plan, found: Findings) -> None:
    """Check the `light` section, and the failure keys that rest on light."""
    found.try_all(plan, _level, _criterion, _positions, _shelf, _reference, _calibration, _round_fits)
    found.try_each(plan, "groups", _settles_within_on, _one_temperature)


def _level(plan: Plan, found: Findings) -> None:
    level, here = plan.failure.light_level, found.at("failure", "light_level")
    remedy = "give the light that is left, as in 70 % for a loss of 30 %"
    if level == 1:
        here.refuse(f"every LED would be dim from its first reading; {remedy}")
    elif level < _LOWEST_USUAL_LEVEL:
        here.warn(f"an LED will be dim only when it has lost {show(1 - level, 'fraction')}; {remedy}")


def _criterion(plan: Plan, found: Findings) -> None:
    if "dim" not in CRITERIA[plan.failure.criterion] or plan.readouts:
        return
    measured = plan.light.positions if plan.light else ()
    if unmeasured := [channel for channel in plan.channels if channel not in measured]:
        remedy = "add them to light.positions" if plan.light else "add a light section"
        found.at("failure", "criterion").warn(
            f"nothing measures the light of {show_channels(unmeasured)}, which can then fail by it only "
            f"through `rigd import`; {remedy}, or plan readouts"
        )


def _positions(plan: Plan, found: Findings) -> None:
    if plan.light is None:
        return
    positions, here = plan.light.positions, found.at("light", "positions")
    if not positions:
        here.refuse("is missing; list the LEDs' channels from the shelf's first position on, like 1001-1010")
    if strangers := [channel for channel in positions if channel not in plan.channels]:
        here.refuse(f"no LED is on {show_channels(strangers)}; choose from {show_channels(plan.channels)}")
    if repeated := [channel for channel, times in Counter(positions).items() if times > 1]:
        here.refuse(f"{show_channels(repeated)} cannot be in two positions; list each LED once")


def _shelf(plan: Plan, found: Findings) -> None:
    light = plan.light
    if light is None or light.shelf:
        return
    if light.positions[1:]:
        found.at("light", "positions").refuse(
            f"the spectrometer cannot tell {len(light.positions)} LEDs apart without a shelf; add shelf, or "
            "name the one LED that it sees"
        )
    if light.reference:
        found.at("light", "reference").refuse("is a position on a shelf; add shelf, or remove this")


def _reference(plan: Plan, found: Findings) -> None:
    light = plan.light
    if light and light.shelf and (light.reference or 0) > max(_MOST_POSITIONS, len(light.positions) + 1):
        found.at("light", "reference").refuse(
            f"{light.reference} is beyond any shelf; give the lamp's position, counted from 1, not a channel"
        )


def _calibration(plan: Plan, found: Findings) -> None:
    """Only warn, since a file that has gone astray must not keep a test from resuming."""
    if not (plan.light and plan.light.calibration):
        return
    try:
        Path(plan.light.calibration).expanduser().open("rb").close()
    except (OSError, RuntimeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "there is no such home folder"
        found.at("light", "calibration").warn(
            f"cannot read {plan.light.calibration}: {cause}; give its full path, or remove this key to "
            "measure relative flux"
        )


def _settles_within_on(plan: Plan, name: str, here: Findings) -> None:
    light, group = plan.light, plan.groups[name]
    measured = light is not None and not set(light.positions).isdisjoint(group.channels)
    if light and measured and group.cycle and light.settle_s >= group.cycle.on_s:
        here.top().at("light", "settle").refuse(
            f"the LEDs of group {name} are on for {show_time(group.cycle.on_s)}, so they never settle for "
            f"{show_time(light.settle_s)}; give a shorter settle, or lengthen ON"
        )


def _round_fits(plan: Plan, found: Findings) -> None:
    """Only warn, since the shelf's speed is set on its controller and the plan cannot know it."""
    if (light := plan.light) is None:
        return
    lamp_s = _READING_S + (_MOVE_S if light.shelf else 0.0)
    lap_s = lamp_s if light.reference else 0.0
    for group in plan.groups.values():
        group_s, cycle = lamp_s * len(set(group.channels) & set(light.positions)), group.cycle
        if cycle and cycle.on_s > light.settle_s:  # it is read only in the settled part of each ON phase
            group_s *= cycle.period_s / max(cycle.on_s - light.settle_s, lamp_s)
        lap_s += group_s
    if light.laps * lap_s > light.every_s:
        found.at("light", "every").warn(
            f"a round takes about {show_time(math.ceil(light.laps * lap_s))}, so rounds will follow one "
            f"another without a break and less often than every {show_time(light.every_s)}; give a longer "
            "time, or fewer laps"
        )


def _one_temperature(plan: Plan, name: str, here: Findings) -> None:
    group = plan.groups[name]
    if plan.light is None or set(plan.light.positions).isdisjoint(group.channels):
        return
    if len({step.temperature_c for step in plan.chambers[group.chamber].steps}) > 1:
        here.warn(
            "its light is read at each step's own temperature, and an LED gives less light when it is hotter, "
            "so a step will look like fading; import light that was measured at one temperature instead"
        )
