"""The charts' curves, thinned to a fixed number of points however long the run and however many its LEDs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rig.core.errors import InputError
from rig.store.arrays import Floats
from rig.store.maintenance import light_curves
from rig.store.reader import Reader
from rig.store.records import Device, Event

_POINTS_TO_A_CHART = 8000
_FEWEST_TO_A_CURVE, _MOST_TO_A_CURVE = 24, 600
_MOST_RUN_MARKS = 300

# What explains a break or a kink in a curve.
_CHAMBER_KINDS = ("excursion", "trip", "step", "probe_disagrees", "interrupted", "note")
_VOLTAGE_KINDS = (
    *_CHAMBER_KINDS,
    "paused",
    "gap",
    "headroom",
    "sense_fault",
    "plan_changed",
    "readout",
    "stuck_on",
    "extended",
)


def choose(reader: Reader, group: str | None, string: str | None, led: str | None) -> list[Device]:
    devices = [
        device
        for device in reader.devices()
        if group in (None, device.group) and string in (None, device.string) and led in (None, device.name)
    ]
    if not devices:
        raise InputError("the run has no such LED, string or group")
    return devices


def voltage(reader: Reader, devices: Sequence[Device], start: float | None, end: float | None) -> Any:
    """Return the voltages. Each point keeps its lowest and highest reading, so thinning hides nothing."""
    curves = reader.overview(start, end, _points(devices), [device.name for device in devices])
    others = {device.string for device in reader.devices()} - {device.string for device in devices}
    return {
        "curves": [
            {
                "name": name,
                "x": _listed(curve.time, 1),
                "y": _listed(curve.mean_v, 5),
                "low": _listed(curve.min_v, 5),
                "high": _listed(curve.max_v, 5),
                "exposure_h": _listed(curve.exposure_h, 2),
            }
            for name, curve in curves.items()
        ],
        "verdicts": list(_verdicts(reader, devices)),
        "marks": _marks(
            [e for e in reader.events(kinds=_VOLTAGE_KINDS) if e.source not in others], start, end
        ),
    }


def wear(reader: Reader, devices: Sequence[Device], start_h: float | None, end_h: float | None) -> Any:
    names = [device.name for device in devices]
    curves = reader.wear(_points(devices), devices=names, start_h=start_h, end_h=end_h)
    return {
        "curves": [
            {"name": name, "x": _listed(curve.exposure_h, 3), "y": _listed(1000 * curve.wear_v, 3)}
            for name, curve in curves.items()
        ],
        "verdicts": list(_verdicts(reader, devices)),
    }


def light(reader: Reader, devices: Sequence[Device], start_h: float | None, end_h: float | None) -> Any:
    """Return each LED's light in per cent of its first, and its shift of colour. The span is ignored."""
    curves, shifts = light_curves(reader), defaultdict[str, dict[float, float]](dict)
    for reading in reader.light([device.name for device in devices]):
        if reading.quality == "good" and (shift := reading.figures.get("colour_shift")) is not None:
            shifts[reading.device][reading.exposure_h] = shift
    lit = [device.name for device in devices if (curve := curves.get(device.name)) and curve[min(curve)] > 0]
    return {
        "curves": [
            _thinned(name, curves[name], 100 / curves[name][min(curves[name])], devices) for name in lit
        ],
        "colour": [_thinned(name, curve, 1.0, devices) for name, curve in shifts.items()],
        "verdicts": list(_verdicts(reader, devices)),
    }


def _thinned(
    name: str, curve: Mapping[float, float], scale: float, devices: Sequence[Device]
) -> dict[str, Any]:
    exposures_h, values = np.array(sorted(curve.items())).T
    kept = np.unique(np.linspace(0, len(values) - 1, _points(devices)).round().astype(int))
    return {"name": name, "x": _listed(exposures_h[kept], 3), "y": _listed(scale * values[kept], 5)}


def climate(reader: Reader, start: float | None, end: float | None) -> Any:
    return {
        "curves": [
            {
                "chamber": chamber,
                "sensor": sensor,
                "x": _listed(curve.time, 1),
                "y": _listed(curve.mean_c, 2),
                "low": _listed(curve.min_c, 2),
                "high": _listed(curve.max_c, 2),
                "humidity_pct": _listed(curve.humidity_pct, 1)
                if np.isfinite(curve.humidity_pct).any()
                else None,
            }
            for (chamber, sensor), curve in reader.climate(start, end).items()
        ],
        "marks": _marks(reader.events(kinds=_CHAMBER_KINDS), start, end),
    }


def _points(devices: Sequence[Device]) -> int:
    return min(_MOST_TO_A_CURVE, max(_FEWEST_TO_A_CURVE, _POINTS_TO_A_CHART // len(devices)))


def _verdicts(reader: Reader, devices: Sequence[Device]) -> Iterator[dict[str, Any]]:
    standing = reader.standing_events()
    for event in (event for device in devices for event in standing.get(device.name, ())):
        # An event's time is that of its detection. Its mark belongs at the change.
        changed_h = event.exposure_h or 0.0
        late_h = (event.detail.get("detected_h") or changed_h) - changed_h
        yield {
            "device": event.device,
            "kind": event.kind,
            "time": event.time - 3600 * late_h,
            "exposure_h": changed_h,
            "before_v": event.detail.get("before_v"),
            "after_v": event.detail.get("after_v"),
            "message": event.message,
        }


def _marks(events: Sequence[Event], start: float | None, end: float | None) -> list[dict[str, Any]]:
    within = [e for e in events if (start is None or e.time >= start) and (end is None or e.time <= end)]
    return [{"x": event.time, "text": event.message} for event in within[-_MOST_RUN_MARKS:]]


def _listed(values: Floats, decimals: int) -> list[float | None]:
    rounded = values.round(decimals).astype(object)
    rounded[~np.isfinite(values)] = None
    listed: list[float | None] = rounded.tolist()
    return listed
