"""The read-outs of a run, at which the measurements that were taken during them belong."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from rig.core.errors import InputError
from rig.store.reader import Reader

JUST_AFTER_H = 24.0  # of exposure


@dataclass(frozen=True)
class Readout:
    """One read-out, and the exposure at which each LED stood during it. Number 0 is the start of the test."""

    number: int
    began: float
    ended: float  # inf while it lasts
    exposure_h: Mapping[str, float]


def readouts_of(reader: Reader) -> list[Readout]:
    """Return the read-outs so far, the start of the test first."""
    devices = reader.devices()
    found = {0: Readout(0, -math.inf, reader.info.started, {device.name: 0.0 for device in devices})}
    events = reader.events(kinds=("readout", "readout_over"))
    for event in events:
        if event.kind != "readout" or event.detail["number"] in found:
            continue
        stood = event.detail.get("exposure_h", {})
        hours = {}
        for device in devices:
            seen_h = reader.exposure_at(device.name, event.time)
            # An LED that has left the test stands short of its string.
            string_h = stood.get(device.string, seen_h)
            hours[device.name] = string_h if abs(string_h - seen_h) < 1 else seen_h
        over = (
            later.time for later in events if later.kind == "readout_over" and later.number > event.number
        )
        number = event.detail["number"]
        found[number] = Readout(number, event.time, next(over, math.inf), hours)
    return list(found.values())


def numbered(reader: Reader, number: int) -> Readout:
    """Return the read-out that a person named."""
    readouts = readouts_of(reader)
    if found := [readout for readout in readouts if readout.number == number]:
        return found[0]
    had = f"its latest is {readouts[-1].number}" if readouts[1:] else "it has had none"
    raise InputError(f"the run has no read-out {number}: {had}, and 0 is the start of the test")


def current(reader: Reader) -> Readout | None:
    """Return the read-out that is under way or just over, if there is one."""
    latest, status = readouts_of(reader)[-1], reader.status()
    if latest.number == 0 or status is None:
        return None
    since_h = max(entry["exposure_h"] - latest.exposure_h[led] for led, entry in status["devices"].items())
    return latest if since_h <= JUST_AFTER_H else None
