"""The shelf and the spectrometer: is each position reached, and does the planned LED stand there?"""

import contextlib

from drivers import InstrumentError, Positioner, Spectrometer
from rig.commission.bench import RISE_S, Bench
from rig.engine.state.light_frames import Spectrum, better_time_s, mended
from rig.plan.model import Light
from rig.report.findings import Cell, Table

_LONGEST_MOVE_S = 300.0
_IN_PLACE = 0.02  # of the way to the next position
_FIRST_S, _LONGEST_S = 0.01, 2.0  # integration times
_MOST_TRIES = 8
_LIT_OVER_DARK = 0.02  # of full scale


def try_light(bench: Bench) -> None:
    """Turn each LED to the spectrometer, which must see light while that LED's string is on, and only then."""
    if (light := bench.plan.light) is None:
        return
    rows: list[tuple[Cell, ...]] = []
    try:
        if light.shelf:
            _home(bench, light)
        if light.reference:
            _turn_to(bench, light, light.reference)
            _judge_reference(bench, light)
        for led, position in light.shelf_positions.items():
            supply = next(name for name in bench.plan.supplies if led in bench.group_of(name).strings[name])
            _turn_to(bench, light, position)
            if supply in bench.conducting:
                rows.append(_look_at(bench, light, led, supply))
            else:
                bench.results.add("skipped", f"The light of {led}, since {supply} drives no current.")
    finally:
        header = ("LED", "Position", "Integration (ms)", "Peak, lit (%)", "Peak, off (%)")
        bench.results.show(
            Table("Light", header, rows, ["Peaks are shares of the spectrometer's full scale."])
        )


def _home(bench: Bench, light: Light) -> None:
    shelf: Positioner = bench.drivers[light.shelf or ""]
    shelf.configure(max(light.reference or 1, *light.shelf_positions.values()))
    _move(bench, light, None)
    bench.results.add("ok", f"{light.shelf} finds its home.")


def _turn_to(bench: Bench, light: Light, position: int) -> None:
    if light.shelf and abs((reached := _move(bench, light, position)) - position) > _IN_PLACE:
        raise InstrumentError(f"{light.shelf} was sent to position {position}, and stands at {reached:.2f}")


def _move(bench: Bench, light: Light, position: int | None) -> float:
    """Move to a position, or home, and return where the shelf came to rest. Any trouble stops it."""
    shelf: Positioner = bench.drivers[light.shelf or ""]
    bench.mind_doors()
    deadline = bench.now() + _LONGEST_MOVE_S
    try:
        shelf.home() if position is None else shelf.move_to(position)
        while (reading := shelf.read()).moving:
            if bench.now() > deadline:
                raise InstrumentError(f"{light.shelf} still moves after {_LONGEST_MOVE_S:g} s")
            bench.wait(0.5)
            bench.mind_doors()
    except BaseException:
        with contextlib.suppress(Exception):
            shelf.connect()
            shelf.stop()
        raise
    if reading.position is None:
        raise InstrumentError(f"{light.shelf} has lost its place: {reading.fault or 'it is not homed'}")
    return reading.position


def _expose(bench: Bench, light: Light) -> Spectrum:
    """Take a spectrum at the integration time that suits the light best."""
    spectrometer: Spectrometer = bench.drivers[light.spectrometer]
    sensor = spectrometer.sensor()
    time_s = max(_FIRST_S, sensor.shortest_s)
    for _ in range(_MOST_TRIES):
        bench.mind_stop()
        seen = mended(spectrometer.acquire(time_s), sensor)
        if (better_s := better_time_s(seen, sensor.shortest_s, min(_LONGEST_S, sensor.longest_s))) is None:
            break
        time_s = better_s
    return seen


def _judge_reference(bench: Bench, light: Light) -> None:
    seen, where = _expose(bench, light), f"the reference lamp at position {light.reference}"
    if seen.saturated:
        bench.results.add("FAILED", f"{light.spectrometer} is saturated by {where}. Attenuate the light.")
    elif seen.fill < 5 * _LIT_OVER_DARK:
        bench.results.add("FAILED", f"{light.spectrometer} sees no light from {where}. Is it on?")
    else:
        bench.results.add("ok", f"{light.spectrometer} sees {where}.")


def _look_at(bench: Bench, light: Light, led: int, supply: str) -> tuple[Cell, ...]:
    spectrometer: Spectrometer = bench.drivers[light.spectrometer]
    sensor, position = spectrometer.sensor(), light.shelf_positions[led]
    with bench.lit(supply):
        bench.wait(RISE_S)
        seen = _expose(bench, light)
    bench.wait(RISE_S)
    dark = mended(spectrometer.acquire(seen.integration_s), sensor)
    what = f"{led} at position {position}" if light.shelf else str(led)
    # The light grows about as the current does.
    full_at_s = seen.integration_s / max(seen.fill, 1e-3) * bench.current_a / bench.group_of(supply).current_a
    if seen.fill - dark.fill < _LIT_OVER_DARK and not (seen.saturated and not dark.saturated):
        bench.results.add(
            "FAILED",
            f"{light.spectrometer} sees no more light from {what} when {supply} is on. "
            "Check the fibre, and that this LED stands there.",
        )
    elif seen.saturated or full_at_s < sensor.shortest_s:
        bench.results.add(
            "FAILED", f"At the plan's current {what} would saturate {light.spectrometer}. Attenuate it."
        )
    elif dark.fill > seen.fill / 5:
        share = f"{100 * dark.fill / seen.fill:.0f} %"
        bench.results.add(
            "warning", f"With {what} off, {share} of the signal remains. Does other light get in?"
        )
    else:
        bench.results.add("ok", f"{light.spectrometer} sees {what} while {supply} is on, and only then.")
    return (
        str(led),
        position,
        f"{1e3 * seen.integration_s:.1f}",
        f"{100 * seen.fill:.1f}",
        f"{100 * dark.fill:.1f}",
    )
