"""Each chamber: is it at room temperature, do its probes agree with it, and does it take a set point?"""

import contextlib

from drivers import Chamber, ChamberReading, InstrumentError
from rig.commission.bench import Bench
from rig.plan.model import ChamberPlan

_ROOM_C = (10.0, 40.0)
_SET_POINTS_C = (20.0, 30.0)


def room_c(chamber: ChamberPlan) -> float:
    """Return the set point at which the chamber is left: its `rest`, if that is a room's temperature."""
    return min(max(chamber.rest_c, _SET_POINTS_C[0]), _SET_POINTS_C[1])


def read_chambers(bench: Bench) -> None:
    """Read each chamber and its probes. No string is lit while one has an alarm or is far from room temperature."""
    bench.mind_doors()
    for name in bench.plan.chambers:
        reading = bench.drivers[name].read()
        if reading.alarm:
            bench.hindrance = f"{name} has an alarm"
            bench.results.add("FAILED", f"{name} has an alarm: {reading.alarm}. Clear it at the panel.")
        elif not _ROOM_C[0] <= reading.temperature_c <= _ROOM_C[1]:
            bench.hindrance = f"{name} is not at room temperature"
            bench.results.add(
                "FAILED",
                f"{name} is at {reading.temperature_c:.1f} °C. Let it come to room temperature, and try again.",
            )
        else:
            bench.results.add("ok", f"{name} is at {reading.temperature_c:.1f} °C, with no alarm.")
        _compare_probes(bench, name, reading)


def try_set_points(bench: Bench) -> None:
    """Start each chamber. This comes after the strings, whose voltages would move with the temperature."""
    for name in bench.plan.chambers:
        bench.mind_stop()
        bench.mind_doors()
        if bench.drivers[name].read().alarm:
            bench.results.add("skipped", f"{name} is not started while it has an alarm.")
        else:
            _try_set_points(bench, name)


def _compare_probes(bench: Bench, name: str, reading: ChamberReading) -> None:
    chamber = bench.plan.chambers[name]
    for probe, probe_c in bench.scan(chamber.probes).items() if chamber.probes else ():
        text = f"Probe {probe} reads {probe_c:.1f} °C, and {name} {reading.temperature_c:.1f} °C."
        if not -200 < probe_c < 850:
            bench.results.add("FAILED", f"Probe {probe} gives no temperature. Check all four of its wires.")
        elif abs(probe_c - reading.temperature_c) > chamber.probe_tolerance_k:
            bench.results.add(
                "FAILED",
                f"{text} They may differ by {chamber.probe_tolerance_k:g} K. Check the probe's type, wires and place.",
            )
        else:
            bench.results.add("ok", text)


def _try_set_points(bench: Bench, name: str) -> None:
    """The driver reads each set point back. Two are given, since the first may have been there already."""
    plan = bench.plan.chambers[name]
    chamber: Chamber = bench.drivers[name]
    final_c = room_c(plan)
    humidity_pct = next((step.humidity_pct for step in plan.steps if step.humidity_pct), None)
    try:
        try:
            chamber.configure(final_c + 1, humidity_pct)
            chamber.configure(final_c, None)
        except BaseException:
            with contextlib.suppress(InstrumentError):  # it must not be left humid
                chamber.connect()
                chamber.configure(final_c, None)
            raise
        if not chamber.read().running:
            raise InstrumentError("it does not run")
    except InstrumentError as error:
        bench.results.add("FAILED", f"{name} does not take a set point: {error}")
        chamber.connect()
        return
    humid = f" with {humidity_pct:g} %RH" if humidity_pct else ""
    bench.results.add("ok", f"{name} took {final_c + 1:g} °C{humid}, and now runs dry at {final_c:g} °C.")
