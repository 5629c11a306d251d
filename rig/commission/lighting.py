"""Lighting one string at a time, and keeping what the supply and the meter then read."""

import math
from dataclasses import dataclass, field
from statistics import median

from drivers import SupplyReading
from rig.commission.bench import RISE_S, Bench
from rig.engine.state.condition import Condition, condition

SETTLED_SCANS = 30  # taken after `settle`; they give the noise to about 15 %
_SCAN_EVERY_S = 0.2
_LONGEST_EXTRA_S = 60.0  # for which a channel that still moves is waited for
_LOOK_BACK = 12  # scans


@dataclass
class Lighting:
    """What was read while one supply was on."""

    supply: str
    found: Condition
    reading: SupplyReading
    voltages_v: dict[int, float] = field(default_factory=dict)  # of every LED of the plan, at the end
    times_s: list[float] = field(default_factory=list)  # from the edge to the start of each scan
    series_v: dict[int, list[float]] = field(default_factory=dict)  # of the string's planned channels
    moving: set[int] = field(default_factory=set)  # the channels that never came to rest


def light_string(bench: Bench, supply: str) -> Lighting:
    """Light a string. One that conducts is watched until it has settled; any other gets only one scan."""
    driver = bench.drivers[supply]
    with bench.lit(supply) as edge_at:
        bench.wait(RISE_S if bench.plan.scan.settle_s > RISE_S else bench.plan.scan.settle_s)
        reading = driver.read()
        lighting = Lighting(supply, condition(reading, bench.current_a, bench.plan.interlocks), reading)
        if lighting.found == "good":
            _watch(bench, lighting, edge_at)
            lighting.reading = driver.read()
            lighting.found = condition(lighting.reading, bench.current_a, bench.plan.interlocks)
        if lighting.reading.current_a > 2 * bench.current_a:  # it is out of control, and must go off now
            lighting.voltages_v = dict.fromkeys(bench.plan.channels, 0.0)
        else:
            lighting.voltages_v = bench.scan(bench.plan.channels)
    if lighting.found == "good":
        bench.conducting.append(supply)
    return lighting


def _watch(bench: Bench, lighting: Lighting, edge_at: float) -> None:
    channels, settle_s = bench.group_of(lighting.supply).strings[lighting.supply], bench.plan.scan.settle_s
    times_s, series_v = lighting.times_s, lighting.series_v
    while True:
        times_s.append(bench.now() - edge_at)
        for channel, voltage_v in bench.scan(channels).items():
            series_v.setdefault(channel, []).append(voltage_v)
        if sum(time_s >= settle_s for time_s in times_s) >= SETTLED_SCANS:
            lighting.moving = {channel for channel in channels if _moves(series_v[channel])}
            if not lighting.moving or times_s[-1] > settle_s + _LONGEST_EXTRA_S:
                return
        bench.wait(edge_at + times_s[-1] + _SCAN_EVERY_S - bench.now())


def _moves(series_v: list[float]) -> bool:
    """Say whether the latest readings go one way, by more than warming at a low current could explain."""
    latest_v = series_v[-_LOOK_BACK:]
    if not all(map(math.isfinite, latest_v)):
        return False
    change_v = median(latest_v[-3:]) - median(latest_v[:3])
    one_way = all(
        (after - before) * change_v > 0 for before, after in zip(latest_v, latest_v[2:], strict=False)
    )
    return one_way and abs(change_v) > 1e-3 * max(1.0, abs(latest_v[-1]))
