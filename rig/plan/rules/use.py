"""Each law that converts test time to time in use needs its figures, on both sides."""

from rig.plan.model import Plan
from rig.plan.rules.findings import Findings

_COLDEST_C = -100  # no LED is used colder, and the factor would overflow


def check(plan: Plan, found: Findings) -> None:
    """Check the `use` section against itself and against the test's conditions."""
    found.try_all(plan, _thermal_law, _temperature, _pairs, _humidity)
    found.try_each(plan, "groups", _current)


def _thermal_law(plan: Plan, found: Findings) -> None:
    if plan.use and (plan.use.doubling_k is None) == (plan.use.activation_energy_ev is None):
        found.at("use").refuse("needs one law; give either doubling: 10 K or activation_energy: 0.55 eV")


def _temperature(plan: Plan, found: Findings) -> None:
    if plan.use is None:
        return
    use_c, here = plan.use.temperature_c, found.at("use", "temperature")
    if use_c < _COLDEST_C:
        here.refuse(f"{use_c:g} °C is colder than any use; check the unit, as in 24 °C")
    for name, chamber in plan.chambers.items():
        if any(step.temperature_c is not None and step.temperature_c < use_c for step in chamber.steps):
            here.warn(f"{use_c:g} °C is hotter than the test in {name}, which then slows ageing; check both")


def _pairs(plan: Plan, found: Findings) -> None:
    if (use := plan.use) is None:
        return
    for key, level, exponent, example in (
        ("humidity", use.humidity_pct, use.humidity_exponent, "50 %"),
        ("current", use.current_a, use.current_exponent, "350 mA"),
    ):
        if level and not exponent:
            found.at("use", key).refuse(f"counts only through its law; add {key}_exponent, or remove this")
        elif exponent and not level:
            found.at("use", f"{key}_exponent").refuse(
                f"needs the {key} in use; add it, like {key}: {example}, or remove this"
            )


def _humidity(plan: Plan, found: Findings) -> None:
    if not (plan.use and plan.use.humidity_pct):
        return
    here = found.at("use", "humidity")
    humid = {
        group.chamber: [step.humidity_pct is not None for step in plan.chambers[group.chamber].steps]
        for group in plan.groups.values()
    }
    if not any(map(any, humid.values())):
        here.refuse(
            "the test has no humidity to compare it with; give a chamber one, or remove this and "
            "humidity_exponent"
        )
    elif dry := [name for name, steps in humid.items() if not all(steps)]:
        here.warn(
            f"hours without a set humidity in {', '.join(dry)} are converted as if at the humidity of use; "
            "set one there, or read those hours with care"
        )


def _current(plan: Plan, name: str, here: Findings) -> None:
    most_a = plan.device_of(name).max_current_a
    if plan.use and plan.use.current_a and plan.use.current_a > most_a:
        here.top().at("use", "current").warn(
            f"{plan.use.current_a:g} A is above the max_current of group {name}, {most_a:g} A; check the unit"
        )
