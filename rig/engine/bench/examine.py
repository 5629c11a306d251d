"""Scans of a single string, out of turn: to find why it is dark, to prove a bridge, or to see if it is lit."""

import asyncio
import math
from collections.abc import Callable
from functools import partial

from rig.engine.bench.bench import Bench
from rig.engine.bench.connection import DownError
from rig.engine.bench.shelf_rest import shelf_at_rest
from rig.engine.state.condition import Condition
from rig.engine.state.diagnosis import claims, culprits, diagnose, tell_dark
from rig.engine.state.looks import Looks
from rig.engine.state.quality import looks_lit
from rig.engine.state.review import review
from rig.engine.state.run_state import LiveString
from rig.engine.state.scans import StringReadings, enter_scan
from rig.engine.state.string_states import RELEASED, StringEvent


async def examine(
    bench: Bench, string: LiveString, found: Condition, deadline: float, still_on: Callable[[], bool]
) -> None:
    """Scan a string that is on, and enter what that shows. A scan that misses the deadline shows nothing."""
    run = bench.run
    time, now = run.clock.wall(), run.clock.now()
    scanning = bench.start(_scan(bench, string), string.name)
    await asyncio.wait([scanning], timeout=max(0.0, deadline - now))
    voltages_v = scanning.result() if scanning.done() and still_on() else {}
    if voltages_v:
        exposure_h = string.exposure.seconds(now) / 3600
        readings = StringReadings(
            string, list(voltages_v), list(voltages_v.values()), found, False, exposure_h
        )
        enter_scan(run, string.saved.group, time, [readings])
    diagnose(run, string, found, voltages_v)
    if found in ("good", "starved") and not claims(string):
        run.apply(string, StringEvent.PASSED)


async def look_by_meter(bench: Bench, string: LiveString, looks: Looks) -> Condition | None:
    """Find out by the meter whether a string is lit, while its supply does not answer."""
    run = bench.run
    scanned_v = await _scan(bench, string)
    voltages_v = {name: voltage_v for name, voltage_v in scanned_v.items() if math.isfinite(voltage_v)}
    if not voltages_v or looks.lit_until is None:
        looks.seen_while_lost(None, run.clock.now())
        return None
    lit = looks_lit(
        voltages_v, {name: led.trusted_v or string.typical_v for name, led in string.devices.items()}
    )
    looks.seen_while_lost(lit, run.clock.now())
    if not lit and string.saved.state in RELEASED and culprits(string, voltages_v):
        looks.went_dark()
        diagnose(run, string, "dark", voltages_v)
        review(run)
        await shelf_at_rest(run)
        tell_dark(run, string)
    return "lit" if lit else "off"


async def _scan(bench: Bench, string: LiveString) -> dict[str, float]:
    leds = [name for name, led in string.devices.items() if led.bridge != "checked"]
    try:
        job = partial(bench.meter.driver.scan, [int(name) for name in leds])
        return dict(zip(leds, await bench.meter.call_twice(job, "other", string.saved.group), strict=True))
    except DownError:
        return {}
