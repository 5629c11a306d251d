"""The detector run over a whole log: its verdicts, the LEDs' wear, and what each reading was worth."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.detection import Change, Detector
from rig.datasets.scans import OVERLOAD_V, Floats, Scans
from rig.store.schema import QUALITIES

_UNLIT = 0.2  # of its own level: below this an LED carries no current
_LEAST_LEVEL_V = 0.3


@dataclass(frozen=True)
class Replay:
    """What the detector made of a whole log."""

    changes: list[tuple[int, Change]]  # each with the row at which it became certain
    wear_v: Floats  # shaped like the voltages; nan where there is none
    qualities: NDArray[np.int8]  # likewise; indices into QUALITIES


def replay(
    scans: Scans,
    detector: Detector,
    progress: Callable[[float], None],
    steps_h: Sequence[float] = (),
    readouts_h: Sequence[float] = (),
) -> Replay:
    """Feed a whole log to a detector.

    `steps_h` are the calendar hours at which the chamber was sent to another temperature, and `readouts_h`
    those at which the LEDs were put back after a read-out.
    """
    rows = len(scans.calendar_h)
    changes: list[tuple[int, Change]] = []
    wear_v = np.full(scans.voltage_v.shape, np.nan)
    starved, blocked = (
        set(np.flatnonzero(flags.any(axis=1)).tolist()) for flags in (scans.starved, scans.blocking)
    )
    calendar_h = np.maximum.accumulate(scans.calendar_h)
    steps, readouts = (
        set(calendar_h.searchsorted(hours, "right").tolist()) for hours in (steps_h, readouts_h)
    )
    for row, celsius in enumerate(scans.temperature_c.tolist()):
        if row in steps:
            detector.relearn()
        if row in readouts:
            detector.remount()
        if row in blocked:
            changes += [(row, change) for change in _blocking(scans, row, detector, changes)]
        found = detector.feed(
            scans.exposure_h[row],
            scans.voltage_v[row],
            temperature_c=None if math.isnan(celsius) else celsius,
            starved=scans.starved[row] if row in starved else None,
        )
        changes += [(row, change) for change in found]
        wear_v[row] = detector.wear_v()
        if row % 1000 == 0:
            progress(row / rows)
    changes += [(rows - 1, change) for change in detector.finish()]
    return Replay(changes, wear_v, _qualities(scans, [change for _, change in changes]))


def _blocking(
    scans: Scans, row: int, detector: Detector, earlier: list[tuple[int, Change]]
) -> Iterator[Change]:
    """Where a log has the supply's word for an open, one scan is enough, as it is for the daemon."""
    opened = {change.device for _, change in earlier if change.kind == "open"}
    for column in np.flatnonzero(scans.blocking[row]).tolist():
        device, hours = scans.devices[column], scans.exposure_h.item(row, column)
        if device not in opened:
            after_v = float(np.clip(scans.voltage_v[row, column], -OVERLOAD_V, OVERLOAD_V))
            evidence: dict[str, float | int | str] = {
                "reason": "it took its supply's voltage at no current",
                "readings": 1,
            }
            yield Change(device, "open", hours, hours, detector.level_v(device) or 0.0, after_v, evidence)
            detector.retire(device)


def first_row(scans: Scans, change: Change) -> int:
    """Return the row of the first scan after a change."""
    hours = scans.exposure_h[:, scans.devices.index(change.device)]
    return min(int(hours.searchsorted(change.time_h)), len(hours) - 1)


def _qualities(scans: Scans, changes: list[Change]) -> NDArray[np.int8]:
    """A log does not record the current, so a dark LED is known by its voltage."""
    volts = np.abs(scans.voltage_v)
    level_v, opened = np.empty(volts.shape, np.float32), np.zeros(volts.shape, bool)
    for column in range(volts.shape[1]):
        lit = volts[(volts[:, column] > _LEAST_LEVEL_V) & np.isfinite(volts[:, column]), column]
        level_v[:, column] = np.median(lit[:25]) if len(lit) else np.inf
    for change in sorted(changes, key=lambda change: change.time_h):
        since = np.s_[first_row(scans, change) :, scans.devices.index(change.device)]
        if change.kind == "open":
            opened[since] = True
        elif change.kind in ("jump", "short"):
            level_v[since] = abs(change.after_v)
    # While an open LED holds off the supply, its neighbours float at some lower voltage.
    blocked = (opened & (volts > level_v)).any(axis=1, keepdims=True)
    dark = opened | (volts < np.where(blocked, 0.9, _UNLIT) * level_v)
    codes = np.full(volts.shape, QUALITIES.index("good"), np.int8)
    codes[dark] = QUALITIES.index("dark")
    codes[scans.starved] = QUALITIES.index("off-current")
    codes[np.isinf(volts)] = QUALITIES.index("overload")
    codes[np.isnan(volts)] = QUALITIES.index("missing")
    return codes
