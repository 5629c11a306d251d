"""The step that lights each string in turn, and judges the wiring and the channels."""

import math

from rig.commission import channels
from rig.commission.bench import Bench
from rig.commission.lighting import Lighting, light_string
from rig.commission.wiring import Wiring
from rig.plan.fields import show_channels
from rig.report.findings import Cell, Table


def try_strings(bench: Bench) -> None:
    """Light one string at a time. The verdicts come at the end, since a swap shows only in both strings."""
    plan, results = bench.plan, bench.results
    if live := _live_while_off(bench):
        results.judge(live, "")
        bench.hindrance = "a channel is live while every supply is off"
        return
    lightings = [light_string(bench, supply) for supply in plan.supplies]
    wiring = Wiring(plan, lightings, bench.current_a)
    for each in lightings:
        results.judge(
            wiring.faults(each.supply),
            f"{each.supply} lights {show_channels(bench.group_of(each.supply).strings[each.supply])} and no other "
            f"channel. The sum is {wiring.sum_v(each.supply):.2f} V, "
            f"and the supply reads {each.reading.voltage_v:.2f} V.",
        )
    measured = {
        led: channels.behaviour(plan, each, led)
        for each in lightings
        for led, series_v in each.series_v.items()
        if each.supply in wiring.lit_by[led] and all(map(math.isfinite, series_v))
    }
    if measured:
        channels.judge(plan, list(measured.values()), results)
    if unmeasured := [led for led in plan.channels if led not in measured]:
        results.add(
            "skipped", f"The noise and settling of {show_channels(unmeasured)}: mend the wiring first."
        )
    results.show(_strings_table(lightings, wiring))
    results.show(_channels_table(bench, wiring, measured))


def _live_while_off(bench: Bench) -> list[str]:
    dark_v = bench.scan(bench.plan.channels)
    return [
        f"Channel {led} reads {dark_v[led]:.3g} V while every supply is off. Something else feeds it."
        for name, group in bench.plan.groups.items()
        for led in group.channels
        if abs(dark_v[led]) > 0.75 * bench.plan.device_of(name).typical_voltage_v
    ]


def _strings_table(lightings: list[Lighting], wiring: Wiring) -> Table:
    rows = [
        (
            each.supply,
            each.reading.mode.upper(),
            f"{1e3 * each.reading.current_a:.1f}",
            f"{each.reading.voltage_v:.3f}",
            f"{wiring.sum_v(each.supply):.3f}",
        )
        for each in lightings
    ]
    return Table("Strings", ("Supply", "Mode", "Current (mA)", "Voltage (V)", "Sum of channels (V)"), rows)


def _channels_table(bench: Bench, wiring: Wiring, measured: dict[int, channels.Behaviour]) -> Table:
    def figures(led: int) -> tuple[Cell, Cell]:
        if (found := measured.get(led)) is None:
            return None, None
        return f"{1e3 * found.noise_v:.3f}", "never" if found.settles_s is None else f"{found.settles_s:.1f}"

    rows = [
        (
            str(led),
            supply,
            ", ".join(wiring.lit_by[led]) or "none",
            f"{wiring.voltage_v(led):.4f}",
            *figures(led),
        )
        for supply in bench.plan.supplies
        for led in bench.group_of(supply).strings[supply]
    ]
    note = (
        f"Measured at {1e3 * bench.current_a:g} mA. Noise is the standard deviation of one reading. A channel has "
        f"settled once it stays within {channels.millivolts(channels.band_v(bench.plan))} mV of its last value. At the "
        "plan's current the junctions warm more, and so take somewhat longer."
    )
    header = ("Channel", "Planned supply", "Responds to", "Voltage (V)", "Noise (mV)", "Settled by (s)")
    return Table("Channels", header, rows, [note])
