"""Measurements taken off the rig, placed in a run, and the cut-off rule's advice from them."""

import json
import math
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.degradation import cutoff_advice
from analysis.files import HOURS, Paths
from rig.errors import InputError
from rig.imports.stored import measured_paths, stored_plan
from rig.status import iso_time
from rig.store.reader import Reader
from rig.store.records import Measurement
from rig.store.writer import Writer

DEFAULT_LIMIT = 0.01


@dataclass(frozen=True)
class Added:
    quantity: str
    measurements: int
    new: int
    corrected: int
    empty_cells: int
    devices: int
    from_h: float
    to_h: float
    warnings: tuple[str, ...]


def timezone_of(reader: Reader) -> str | None:
    plan = stored_plan(reader)
    zone: str | None = plan.email.timezone if plan else json.loads(reader.state("timezone") or "null")
    return zone


def add(measured: Paths, quantity: str, reader: Reader, writer: Writer) -> Added:
    earlier = [old for old in reader.measurements() if old.quantity == quantity]
    placed = _placed(measured, quantity, reader, earlier)
    if not placed:
        raise InputError("the file has no measurements: all of its values are empty")
    # The store replaces all that an LED has at one exposure, and a pause puts several dates at one.
    values = {_occasion(old): old.value for old in earlier}
    occasions, places = {_occasion(new) for new in placed}, {(new.device, new.exposure_h) for new in placed}
    kept = [
        old for old in earlier if (old.device, old.exposure_h) in places and _occasion(old) not in occasions
    ]
    writer.add_measurements([*kept, *placed])

    status = reader.status()
    reached = {name: device["exposure_h"] for name, device in (status["devices"] if status else {}).items()}
    beyond = [new for new in placed if new.exposure_h > 1.05 * reached.get(new.device, math.inf) + 24]
    warnings = [
        f"{new.device} is measured at {new.exposure_h:g} h but has had only {reached[new.device]:.1f} h "
        f"of exposure ({len(beyond)} such in all); check the unit of the file's times."
        for new in beyond[:1]
    ]
    return Added(
        quantity,
        len(placed),
        sum(_occasion(new) not in values for new in placed),
        sum(values.get(_occasion(new), new.value) != new.value for new in placed),
        sum(len(path.value) for path in measured.paths) - len(placed),
        len({new.device for new in placed}),
        min(new.exposure_h for new in placed),
        max(new.exposure_h for new in placed),
        tuple(warnings),
    )


def advise(reader: Reader, writer: Writer) -> dict[str, dict[str, bool | str]]:
    """By group. It is stored too, where a daemon whose plan stops by this rule looks for it."""
    plan, paths = stored_plan(reader), measured_paths(reader, "light")
    advice: dict[str, dict[str, bool | str]] = {}
    for group in reader.groups():
        rule = (plan.groups[group].stop or plan.stop) if plan else None
        limit = rule.cutoff if rule and rule.cutoff else DEFAULT_LIMIT
        may_stop, reason = cutoff_advice([path for path in paths if path.group == group], limit)
        advice[group] = {"may_stop": may_stop, "reason": reason}
    writer.commit([], {"cutoff": json.dumps(advice)})
    return advice


def _occasion(measurement: Measurement) -> tuple[str, bool, float]:
    dated = measurement.time is not None
    return (
        measurement.device,
        dated,
        round(measurement.time, 3) if measurement.time else measurement.exposure_h,
    )


def _placed(
    measured: Paths, quantity: str, reader: Reader, earlier: Sequence[Measurement]
) -> list[Measurement]:
    if measured.unit is None:
        raise InputError("the times' header names no unit; give --time-unit s, min, h or d")
    devices = _matched([path.name for path in measured.paths], [device.name for device in reader.devices()])
    # An exposure worked out while the run was younger stays, or the same file would land twice.
    settled = {_occasion(old): old.exposure_h for old in earlier}
    latest = math.inf if reader.info.simulated else time.time() + 86400
    placed = []
    for path, device in zip(measured.paths, devices, strict=True):
        for row, (hours, value) in enumerate(
            zip((path.time * HOURS[measured.unit]).tolist(), path.value.tolist(), strict=True)
        ):
            if math.isnan(value):
                continue
            when = None
            if measured.start is not None:
                since_h = hours if path.calendar_h is None else float(path.calendar_h[row])
                when = round(measured.start.timestamp() + 3600 * since_h, 3)
            place = f"{path.name} at {iso_time(when) if when else f'{hours:g} h'}"
            if math.isinf(value) or hours < 0 or (quantity == "light" and value < 0):
                trouble = "an overload" if math.isinf(value) else "a negative time or light output"
                raise InputError(
                    f"{place} has {trouble}; mend the row or empty its value. Nothing was imported"
                )
            if when is not None and path.calendar_h is None:
                if when > latest:
                    raise InputError(f"{place} is in the future; check the date and --date-order")
                known_h = settled.get((device, True, when))
                hours = reader.exposure_at(device, when) if known_h is None else known_h
            else:
                when = None  # the exposure says when
            placed.append(Measurement(device, quantity, hours, value, when))
    return placed


def _matched(written: Sequence[str], devices: Sequence[str]) -> list[str]:
    """The run's name for each of the file's: "LED 1001" and "ch1001" are 1001."""

    def bare(name: str) -> str:
        return re.sub(r"^(led|channel|ch|device|dut|lamp)?[\s_#-]*", "", name.casefold())

    found = []
    for name in written:
        alike = [name] if name in devices else [device for device in devices if bare(device) == bare(name)]
        found.append(alike[0] if len(alike) == 1 else "")
    if unknown := [name for name, device in zip(written, found, strict=True) if not device]:
        raise InputError(
            f"the run has no LED named {_some([repr(name) for name in unknown])}; its LEDs are {_some(devices)}. "
            "Nothing was imported"
        )
    if twice := [device for device in found if found.count(device) > 1]:
        raise InputError(f"the file has two names for the LED {twice[0]}; use one. Nothing was imported")
    return found


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
