"""Telling a real change of an LED from a fault of its sense leads, by the supply's own voltage.

A real short takes its voltage off the whole string as well; a loose lead does not.
"""

import itertools
import math
import statistics
from collections.abc import Collection, Mapping
from typing import cast

from rig.engine.state.quality import as_read
from rig.engine.state.run_state import LiveString, RunState

DOUBTS_TO_WARN = 5
_FAR = 1 / 12  # of an LED's voltage: less than the smallest short, and more than any step of the chamber
_FAR_AT_FIRST = 1 / 3  # while the drop in the leads is not known
_COLLAPSED = 0.2  # a loose lead reads less than this share, where a partly shorted LED reads more
_MOST_TRIED = 8
_STEADY = _FAR / 3  # of an LED's voltage: the drop in the leads moves by less from scan to scan
_SCANS_TO_BELIEVE_A_DROP = 3  # a spike may last for two


def explain(
    moves_v: Mapping[str, float], supply_moved_v: float, suspects: Collection[str]
) -> tuple[set[str], set[str]]:
    """Return the LEDs whose moves the supply bears out, and those of which that cannot be told.

    Every set of the moves is tried against the supply's. Where several fit, those with the fewest
    `suspects` count, since a suspect's reading had moved before the supply's voltage did.
    """
    names = list(moves_v)
    sizes = range(len(names) + 1) if len(names) <= _MOST_TRIED else (0, 1, len(names))
    misfits_v = {
        frozenset(chosen): abs(supply_moved_v - sum(moves_v[name] for name in chosen))
        for size in sizes
        for chosen in itertools.combinations(names, size)
    }
    allowed_v = min(misfits_v.values()) + min(map(abs, moves_v.values())) / 3
    fitting = [chosen for chosen, misfit_v in misfits_v.items() if misfit_v <= allowed_v]
    fewest = min(len(chosen.intersection(suspects)) for chosen in fitting)
    best = [set(chosen) for chosen in fitting if len(chosen.intersection(suspects)) == fewest]
    sure = set.intersection(*best)
    return sure, set.union(*best) - sure


def doubted(
    run: RunState, string: LiveString, voltages_v: Mapping[str, float], exposure_h: float
) -> set[str]:
    """Return the LEDs of a lit string whose readings must not be believed, and alert if that lasts."""
    sizes_v = {name: abs(voltage_v) for name, voltage_v in voltages_v.items()}
    levels_v = levels(string, sizes_v)
    far = _FAR_AT_FIRST if string.saved.lead_drop_v is None else _FAR
    least_v, moves_v = far * string.typical_v / 2, {}
    for name, level_v in levels_v.items():
        move_v = sizes_v[name] - level_v
        if not -least_v <= move_v <= least_v and abs(move_v) > far * level_v:
            moves_v[name] = move_v
    refuted, unproven = _weigh(string, sizes_v, levels_v, moves_v) if moves_v else (set(), set())
    doubts = refuted | unproven
    if string.reading is not None and not doubts:
        _follow_drop(string, string.reading.voltage_v - sum(sizes_v.values()))
    for name, size_v in sizes_v.items():
        led = string.devices[name]
        if name in doubts:
            led.unproven_since_h = (led.unproven_since_h or exposure_h) if name in unproven else None
            _doubt(run, string, name, voltages_v[name])
            continue
        led.trusted_v = size_v
        if led.doubts:
            led.doubts = 0
            led.unproven_since_h = led.unproven_since_h if name in moves_v else None
    return doubts


def levels(string: LiveString, sizes_v: Mapping[str, float]) -> dict[str, float]:
    """Return what each LED last read for certain. Before its first reading, its neighbours stand in."""
    known = {name: string.devices[name].trusted_v for name in sizes_v}
    if None not in known.values():
        return cast("dict[str, float]", known)
    plausible = [size_v for size_v in sizes_v.values() if 0.7 < size_v / string.typical_v < 1.3]
    usual_v = statistics.median(plausible or [string.typical_v])
    return {name: usual_v if level_v is None else level_v for name, level_v in known.items()}


def _follow_drop(string: LiveString, drop_v: float) -> None:
    """Keep the drop in the leads up to date. One that took in a spike would deny every sound reading after it."""
    saved, steady_v = string.saved, _STEADY * string.typical_v
    if saved.lead_drop_v is None or abs(drop_v - saved.lead_drop_v) > steady_v:
        saved.new_drops_v = [each for each in saved.new_drops_v if abs(drop_v - each) <= steady_v] + [drop_v]
        if len(saved.new_drops_v) < _SCANS_TO_BELIEVE_A_DROP:
            return
    saved.lead_drop_v, saved.new_drops_v = drop_v, []


def _weigh(
    string: LiveString,
    sizes_v: Mapping[str, float],
    levels_v: Mapping[str, float],
    moves_v: Mapping[str, float],
) -> tuple[set[str], set[str]]:
    """Return the moves that the supply denies, and those that it can neither confirm nor deny."""
    overloaded = {name for name, move_v in moves_v.items() if math.isinf(move_v)}
    finite_v = {name: move_v for name, move_v in moves_v.items() if name not in overloaded}
    if not finite_v:
        return overloaded, set()
    suspects = {name for name in finite_v if string.devices[name].doubts}
    denied = {name for name in suspects if string.devices[name].unproven_since_h is None}
    if string.reading is None:
        collapsed = {name for name in finite_v if sizes_v[name] < _COLLAPSED * levels_v[name]}
        return overloaded | denied, (collapsed | suspects) - denied
    as_before_v = sum(levels_v[name] if name in moves_v else size_v for name, size_v in sizes_v.items())
    supply_moved_v = string.reading.voltage_v - (string.saved.lead_drop_v or 0.0) - as_before_v
    sure, unsure = explain(finite_v, supply_moved_v, denied)
    return overloaded | (finite_v.keys() - sure - unsure), unsure


def _doubt(run: RunState, string: LiveString, device: str, voltage_v: float) -> None:
    led = string.devices[device]
    led.doubts += 1
    if led.doubts == DOUBTS_TO_WARN and led.alive:
        led.voltage_v = as_read(voltage_v)
        run.event("sense_fault", "alert", sense_problem(run, device), device=device)


def sense_problem(run: RunState, device: str) -> str:
    """Put the lasting doubt about an LED's reading into words."""
    led = run.saved.devices[device]
    voltage_v = led.voltage_v or 0.0
    reads = "an overload" if abs(voltage_v) > 1e3 else f"{voltage_v:.3f} V"
    if led.unproven_since_h is None:
        return f"{run.label(device)} reads {reads}, but its supply sees no change. Check its sense leads."
    return (
        f"{run.label(device)} reads {reads}, and its supply cannot show whether it has shorted or lost a "
        "sense lead. It gets no verdict until that can be told. Check its sense leads."
    )
