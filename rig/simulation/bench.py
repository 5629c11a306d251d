"""The simulated bench that a plan describes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, cast

from drivers import bus_of, canonical_address, is_gpib, is_rs232
from rig.core.errors import InputError
from rig.plan.faults import HOST_FAULTS
from rig.plan.model import Plan
from simulators import Bench, BenchSpec, ChamberSpec, Fault, InstrumentSpec, LightSpec, StringSpec

DEFAULT_SEED = 1


def build_bench(plan: Plan, now: Callable[[], float], seed: int, faults: Sequence[Fault]) -> Bench:
    settings = {
        "critical_level": plan.failure.critical_level_v or 0.0,
        "drift_level": plan.failure.drift,
        **plan.simulation,
    }
    spec = BenchSpec(
        instruments=[_instrument(plan, name) for name in plan.used_instruments],
        chambers=[ChamberSpec(name, chamber.probes) for name, chamber in plan.chambers.items()],
        strings=[
            StringSpec(
                supply=supply,
                chamber=group.chamber,
                channels=channels,
                current_a=group.current_a,
                on_s=group.cycle.on_s if group.cycle else None,
                off_s=group.cycle.off_s if group.cycle else 0.0,
                bypass_v=group.bypass_v,
                typical_voltage_v=plan.device_of(name).typical_voltage_v,
                max_current_a=plan.device_of(name).max_current_a,
            )
            for name, group in plan.groups.items()
            for supply, channels in group.strings.items()
        ],
        meter=plan.scan.meter,
        typical_voltage_v=plan.device.typical_voltage_v,
        max_current_a=plan.device.max_current_a,
        settings=settings,
        light=_light(plan),
    )
    try:
        return Bench(spec, now, seed, [f for f in faults if f.kind not in HOST_FAULTS])
    except ValueError as error:
        raise InputError(f"{plan.name} cannot be simulated: {error}") from None


def _light(plan: Plan) -> LightSpec | None:
    if (light := plan.light) is None:
        return None
    options = plan.connection(light.shelf).options if light.shelf else {}
    return LightSpec(
        light.spectrometer,
        light.shelf,
        light.shelf_positions,
        light.reference,
        slots=options.get("positions", 0),
        first_position_deg=options.get("first_position_deg", 0.0),
    )


def _instrument(plan: Plan, name: str) -> InstrumentSpec:
    connection = plan.connection(name)
    link: Literal["gpib", "serial"] | None = None
    if is_gpib(connection):
        link = "gpib"
    elif is_rs232(connection):
        link = "serial"
    return InstrumentSpec(
        name,
        plan.instruments[name].driver,
        link=link,
        gpib_address=connection.gpib_address,
        channel=cast(Literal["a", "b"], connection.options.get("channel", "a").lower()),
        station=connection.options.get("station", connection.options.get("device", 0)),
        bus=canonical_address(replace(connection, options={})),
        baud=connection.baud,
        cable=bus_of(connection),
    )
