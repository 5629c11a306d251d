"""Set points, trips and humidity."""

import math
from collections.abc import Iterator

from rig.plan.dew_point import dew_point_c
from rig.plan.model import Plan, Step
from rig.plan.rules.findings import Findings

# The climate range recalled for a Vötsch VC3 7034. No source confirms it, so it only gives warnings.
_HUMID_FROM_C, _HUMID_TO_C = 10, 95
_DRIEST_PCT, _WETTEST_PCT = 10, 98
_DEW_POINT_FROM_C, _DEW_POINT_TO_C = 4, 94


def check(plan: Plan, found: Findings) -> None:
    found.try_each(plan, "chambers", _one_profile, _holds, _range, _rest, _trip, _humidity)


def _steps(plan: Plan, name: str, here: Findings) -> Iterator[tuple[Step, Findings]]:
    """Each step, and the place where it is written."""
    chamber = plan.chambers[name]
    for number, step in enumerate(chamber.profile):
        yield step, here.at("steps", number)
    if not chamber.profile and chamber.temperature_c is not None:
        yield Step.model_construct(temperature=chamber.temperature_c), here


def _one_profile(plan: Plan, name: str, here: Findings) -> None:
    chamber = plan.chambers[name]
    if chamber.temperature_c is None and not chamber.profile:
        here.refuse("has no set point; add temperature: 90 °C, or steps")
    if chamber.temperature_c is not None and chamber.profile:
        here.at("temperature").refuse("the steps give the temperature; remove this, or the steps")


def _holds(plan: Plan, name: str, here: Findings) -> None:
    for step, place in list(_steps(plan, name, here))[:-1]:
        if step.hold_s is None:
            place.refuse("would never end, and only the last step may; add a hold, such as hold: 240 h")


def _within_range(plan: Plan, name: str, temperature_c: float, place: Findings) -> None:
    info = plan.instruments[name].info
    low_c, high_c = info.temperature_range_c or (-math.inf, math.inf)
    if not low_c <= temperature_c <= high_c:
        place.refuse(
            f"{temperature_c:g} °C is outside the range of the {info.model}; "
            f"choose from {low_c:g} to {high_c:g} °C"
        )


def _range(plan: Plan, name: str, here: Findings) -> None:
    for step, place in _steps(plan, name, here):
        _within_range(plan, name, step.temperature_c, place.at("temperature"))


def _rest(plan: Plan, name: str, here: Findings) -> None:
    chamber = plan.chambers[name]
    _within_range(plan, name, chamber.rest_c, here.at("rest"))
    if "rest_c" in chamber.model_fields_set and chamber.rest_c >= chamber.trip_above_c:
        here.at("rest").refuse(f"{chamber.rest_c:g} °C is not below trip_above; choose a room temperature")


def _trip(plan: Plan, name: str, here: Findings) -> None:
    chamber = plan.chambers[name]
    hottest_c = max((step.temperature_c for step, _ in _steps(plan, name, here)), default=-math.inf)
    band_c = hottest_c + chamber.tolerance_k
    trip, remedy = f"{chamber.trip_above_c:g} °C", f"raise it above {band_c:g} °C"
    if chamber.trip_above_c <= hottest_c:
        here.at("trip_above").refuse(f"{trip} is not above the set point, {hottest_c:g} °C; {remedy}")
    elif chamber.trip_above_c < band_c:
        here.at("trip_above").refuse(f"{trip} would trip within the tolerance; {remedy}, or narrow that")


def _humidity(plan: Plan, name: str, here: Findings) -> None:
    chamber, info = plan.chambers[name], plan.instruments[name].info
    for step, place in _steps(plan, name, here):
        humidity_pct = step.humidity_pct or chamber.humidity_pct
        if humidity_pct is None:
            continue
        place = (place if step.humidity_pct else here).at("humidity")
        if not info.humidity:
            place.refuse(f"the {info.model} has no humidity control; remove it, or use another chamber")
        elif doubt := _doubt(step.temperature_c, humidity_pct):
            place.warn(
                f"{step.temperature_c:g} °C at {humidity_pct:g} %RH is doubtful: {doubt}. A chamber may "
                "accept the pair and never reach it; check the humidity diagram in its manual"
            )


def _doubt(temperature_c: float, humidity_pct: float) -> str | None:
    if not _HUMID_FROM_C <= temperature_c <= _HUMID_TO_C:
        return f"humidity is usually controlled only from {_HUMID_FROM_C} to {_HUMID_TO_C} °C"
    if not _DRIEST_PCT <= humidity_pct <= _WETTEST_PCT:
        return f"the usual range is {_DRIEST_PCT} to {_WETTEST_PCT} %RH"
    if not _DEW_POINT_FROM_C <= (dew_c := dew_point_c(temperature_c, humidity_pct)) <= _DEW_POINT_TO_C:
        usual = f"{_DEW_POINT_FROM_C} to {_DEW_POINT_TO_C} °C"
        return f"its dew point, {round(dew_c)} °C, is outside the usual {usual}"
    return None
