"""Stored runs as the tables that the file readers give, so that every analysis takes either."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike

from analysis.files import Paths, UnitPath
from rig.core.errors import InputError
from rig.core.events import DEFAULT_DRIFT
from rig.datasets.scans import OVERLOAD_V
from rig.plan.outcome import Failure
from rig.store.maintenance import light_curves
from rig.store.reader import Reader


@dataclass(frozen=True)
class Part:
    """One group of one run."""

    reader: Reader
    group: str
    prefix: str  # tells its LEDs and itself from those of the other runs
    temperature_c: float | None

    def path(self, device: str, time: ArrayLike, value: ArrayLike) -> UnitPath:
        time, value = np.asarray(time, float), np.asarray(value, float)
        return UnitPath(self.prefix + device, time, value, self.temperature_c, self.prefix + self.group)


def paths_of(
    readers: Sequence[Reader], group: str | None, quantity: str, devices: str | None = None
) -> Paths:
    """Return each LED's readings over exposure. `devices` names one LED, or several with commas between."""
    paths: list[UnitPath] = []
    for part in parts_of(readers, group):
        paths += {"voltage": _voltages, "wear": _wear}.get(quantity, lambda p: _measured(p, quantity))(part)
    if not any(len(path.time) for path in paths):
        if quantity in ("voltage", "wear"):
            raise InputError(f"the run has no readings of {quantity} yet")
        flag = "--light" if quantity == "light" else f"--quantity {quantity}"
        raise InputError(
            f"the run has no measurements of {quantity}; add some with `rigd import FILE {flag}`"
        )
    if devices is not None:
        by_name = {path.name: path for path in paths}
        for part in parts_of(readers, group):
            serials = {
                part.prefix + serial: part.prefix + led for led, serial in part.reader.serials().items()
            }
            by_name = {serial: by_name[led] for serial, led in serials.items() if led in by_name} | by_name
        by_name = {name.casefold(): path for name, path in by_name.items()} | by_name
        wanted = [devices] if devices.casefold() in by_name else [name.strip() for name in devices.split(",")]
        if unknown := [name for name in wanted if name.casefold() not in by_name]:
            raise InputError(f"the run has no LED named {unknown[0]!r}; one of its LEDs is {paths[0].name}")
        paths = [by_name.get(name) or by_name[name.casefold()] for name in wanted]
    start = datetime.fromtimestamp(min(reader.info.started for reader in readers), UTC)
    unit = "V" if quantity in ("voltage", "wear") else measured_units(readers[0]).get(quantity)
    if quantity == "light" and any(reader.light() for reader in readers):
        unit = None  # shares of the first reading
    return Paths(tuple(paths), "h", start, unit, any(reader.info.simulated for reader in readers))


def failure_of(reader: Reader) -> Failure:
    """Return a run's limits of failure. An imported log has no plan, and keeps its drift in its status."""
    if plan := reader.info.plan:
        return plan.failure
    status = reader.status()
    return Failure.model_construct(drift=status.get("drift", DEFAULT_DRIFT) if status else DEFAULT_DRIFT)


def serials_of(readers: Sequence[Reader]) -> dict[str, str]:
    """Return the serial numbers, under the names that the LEDs' paths have."""
    parts = parts_of(readers, None)
    return {part.prefix + led: serial for part in parts for led, serial in part.reader.serials().items()}


def measured_units(reader: Reader) -> dict[str, str]:
    """Return the unit of each imported quantity whose file named one."""
    units: dict[str, str] = json.loads(reader.state("measured_units") or "{}")
    return units


def measured_paths(reader: Reader, quantity: str) -> list[UnitPath]:
    return [path for part in parts_of([reader], None) for path in _measured(part, quantity)]


def parts_of(readers: Sequence[Reader], group: str | None) -> list[Part]:
    names = [reader.info.name for reader in readers]
    parts = []
    for position, (reader, name) in enumerate(zip(readers, names, strict=True), 1):
        prefix = "" if len(readers) == 1 else f"{name}/" if names.count(name) == 1 else f"{name}#{position}/"
        temperatures = _temperatures(reader)
        parts += [Part(reader, its, prefix, temperatures.get(its)) for its in reader.groups()]
    chosen = [part for part in parts if group in (None, part.group, part.prefix + part.group)]
    if not chosen:
        known = ", ".join(part.prefix + part.group for part in parts)
        raise InputError(f"there is no group named {group!r}; choose one of {known}")
    return chosen


def _temperatures(reader: Reader) -> dict[str, float]:
    """By group. One that went through several steps has no one temperature."""
    if (plan := reader.info.plan) is None:
        status = reader.status()  # an imported run has a chamber for each group whose log gave temperatures
        return {
            name: chamber["setpoint_c"] for name, chamber in (status["chambers"] if status else {}).items()
        }
    steps = {
        name: {s.temperature_c for s in plan.chambers[g.chamber].steps} for name, g in plan.groups.items()
    }
    return {name: found.pop() for name, found in steps.items() if len(found) == 1}


def _voltages(part: Part) -> Iterator[UnitPath]:
    arrays = part.reader.arrays(part.group)
    calendar_h = (arrays.time - part.reader.info.started) / 3600
    for column, device in enumerate(arrays.devices):
        read = ~np.isnan(arrays.exposure_h[:, column])
        volts, quality = arrays.voltage_v[read, column], arrays.quality[read, column]
        volts = np.where(np.abs(volts) >= OVERLOAD_V, np.copysign(np.inf, volts), volts)
        path = part.path(device, arrays.exposure_h[read, column], volts)
        path = replace(path, temperatures_c=arrays.temperature_c[read], calendar_h=calendar_h[read])
        yield path.with_qualities(quality.__eq__, arrays.current_a[read, column])


def _members(part: Part) -> list[str]:
    return [device.name for device in part.reader.devices() if device.group == part.group]


def _wear(part: Part) -> Iterator[UnitPath]:
    curves = part.reader.wear()
    for device in _members(part):
        if len(curves[device].wear_v):
            yield part.path(device, curves[device].exposure_h, curves[device].wear_v)


def _measured(part: Part, quantity: str) -> Iterator[UnitPath]:
    """Measurements repeated at one exposure are averaged. Light takes in the rig's own readings too."""
    if quantity == "light":
        curves = light_curves(part.reader)
        for device in filter(curves.__contains__, _members(part)):
            yield part.path(device, list(curves[device]), list(curves[device].values()))
        return
    values: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for measurement in part.reader.measurements():
        if measurement.quantity == quantity:
            values[measurement.device][measurement.exposure_h].append(measurement.value)
    for device in _members(part):
        if hours := sorted(values[device]):
            yield part.path(device, hours, [np.mean(values[device][hour]) for hour in hours])
