"""What a log leaves open. A table with no verdict in it must not pass for one of healthy LEDs."""

from collections import defaultdict

import numpy as np

from rig.core.wording import first_few
from rig.datasets.replay import Replay
from rig.datasets.scans import Floats, Scans
from rig.store.schema import QUALITIES

_ENOUGH_READINGS = 5  # two to learn a level, and three to show a change
_NAMED = 6
_FEW_LEDS = 3  # so few may all jump at once, which looks like a colder chamber or more current
_RECENT = 40  # readings: about as long as the detector waits for a doubtful rise to come to rest


def doubts(scans: Scans, found: Replay, jump_v: float) -> list[str]:
    """Return a sentence for each doubt about a log, naming the LEDs that it concerns."""
    failed = {change.device for _, change in found.changes if change.kind in ("open", "short")}
    good = found.qualities == QUALITIES.index("good")
    lit = good | (found.qualities == QUALITIES.index("off-current"))
    lit_v = [np.abs(scans.voltage_v[lit[:, column], column]) for column in range(len(scans.devices))]
    first_v = [float(np.median(volts[:3])) for volts in lit_v if len(volts)]
    usual_v = float(np.median(first_v)) if first_v else np.inf
    judged_at = {change.device: row for row, change in found.changes}
    few = np.count_nonzero(lit[-1]) <= _FEW_LEDS
    concerned: dict[str, list[str]] = defaultdict(list)
    for column, (device, volts) in enumerate(zip(scans.devices, lit_v, strict=True)):
        if device in failed:
            continue
        rows = np.flatnonzero(lit[:, column])
        if not len(rows):
            doubt = "never lit: only overloads, empty cells or next to 0 V"
        elif np.median(volts[:3]) > 2 * usual_v:
            doubt = "over twice the others' voltage from the start: another type, or already open"
        elif np.count_nonzero(scans.present[rows[-1] + 1 :, column]) >= _ENOUGH_READINGS:
            hours = scans.exposure_h[rows[-1] + 1, column]
            doubt = f"dark or unread from {hours:,.2f} h to the end, which is not counted as a failure"
        elif len(volts) < _ENOUGH_READINGS:
            doubt = f"fewer than {_ENOUGH_READINGS} readings, too few to show a jump or a short"
        elif abs(volts[-1] - volts[-3]) >= jump_v > abs(volts[-3] - volts[-4]):
            doubt = "a change in the last two readings, too late to tell from a spike"
        elif few and _rose(volts[-_RECENT:], jump_v) and judged_at.get(device, -1) < rows[-_RECENT:][0]:
            doubt = "a rise near the end, too late to tell a jump from a cooling chamber"
        elif few and device not in judged_at and _rose(volts, jump_v):
            doubt = (
                "ends a jump or more above its start, with too few other LEDs to tell whether that is its own"
            )
        else:
            continue
        concerned[doubt].append(device)
    return [f"{first_few(devices, _NAMED)}: {doubt}." for doubt, devices in concerned.items()]


def _rose(volts: Floats, by_v: float) -> bool:
    return bool(np.median(volts[-3:]) - np.median(volts[:3]) >= by_v)
