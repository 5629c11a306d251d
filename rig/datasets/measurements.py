"""Measurements taken off the rig, added to a run, and the cut-off rule's advice from them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypedDict

from analysis.degradation import cutoff_advice
from analysis.files import Paths
from rig.core.errors import InputError
from rig.datasets.placing import doubts, occasion, place
from rig.datasets.stored import failure_of, measured_paths, measured_units, parts_of
from rig.store.reader import Reader
from rig.store.writer import Writer

DEFAULT_LIMIT = 0.01
RISE = "rise"  # the quantity: how far a powered LED lies above its chamber, in K
_NEW_H = 48.0


class Advice(TypedDict):
    """What the cut-off rule says of one group."""

    may_stop: bool
    reason: str
    limit: float  # on ρ
    in_plan: bool  # whether the plan stops the group by this rule


@dataclass(frozen=True)
class Added:
    """What an import of measurements has added to a run."""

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
    plan = reader.info.plan
    zone: str | None = plan.email.timezone if plan else json.loads(reader.state("timezone") or "null")
    return zone


def add(measured: Paths, quantity: str, reader: Reader, writer: Writer, *, replace_all: bool) -> Added:
    """Add all the measurements or none. One that is there is corrected; `replace_all` drops the earlier ones."""
    if measured.simulated and not reader.info.simulated:
        raise InputError("the file is marked as simulated and the run is real. Nothing was imported")
    units = measured_units(reader)
    known = units.pop(quantity, None)
    known = None if replace_all else known
    if known and measured.value_unit not in (None, known):
        raise InputError(
            f"the run's {quantity} is in {known} and the file's in {measured.value_unit}; convert the file, "
            "or import all the rounds again with --replace. Nothing was imported"
        )
    earlier = [] if replace_all else [old for old in reader.measurements() if old.quantity == quantity]
    placed = place(measured, quantity, reader, earlier)
    if not placed:
        raise InputError("the file has no measurements: all of its values are empty")
    warnings = doubts(placed, reader)

    # The store replaces all that an LED has at one exposure, and a pause puts several dates at one.
    values = {occasion(old): old.value for old in earlier}
    occasions, places = set(map(occasion, placed)), {(new.device, new.exposure_h) for new in placed}
    kept = [
        old for old in earlier if (old.device, old.exposure_h) in places and occasion(old) not in occasions
    ]
    writer.add_measurements([*kept, *placed], replace_all=replace_all)
    if unit := known or measured.value_unit:
        units[quantity] = unit
    writer.commit([], {"measured_units": json.dumps(units)})
    return Added(
        quantity,
        len(placed),
        sum(occasion(new) not in values for new in placed),
        sum(values.get(occasion(new), new.value) != new.value for new in placed),
        sum(len(path.value) for path in measured.paths) - len(placed),
        len({new.device for new in placed}),
        min(new.exposure_h for new in placed),
        max(new.exposure_h for new in placed),
        tuple(warnings),
    )


def first_rise_k(readers: Sequence[Reader], group: str | None) -> float:
    """Return the mean of the LEDs' earliest stored rises, which the self-heating model takes as a new LED's."""
    paths = [
        path
        for part in parts_of(readers, group)
        for path in measured_paths(part.reader, RISE)
        if path.group == part.group
    ]
    if not paths:
        raise InputError("give --rise, or store a new LED's rise with `rigd analyze thermal FILE --led LED`")
    earliest_h = min(path.time[0] for path in paths)
    if earliest_h > _NEW_H:
        raise InputError(
            f"the earliest stored rise is from {earliest_h:g} h, when the LED had aged; give --rise"
        )
    return round(fmean(path.value[0] for path in paths if path.time[0] <= _NEW_H), 2)


def advise(reader: Reader, writer: Writer) -> dict[str, Advice]:
    """Apply the cut-off rule to each group, and store the advice for a daemon whose plan stops by it."""
    plan, paths = reader.info.plan, measured_paths(reader, "light")
    advice: dict[str, Advice] = {}
    for group in reader.groups():
        rule = plan.stop_of(group) if plan else None
        planned = rule.cutoff if rule else None
        limit = planned or DEFAULT_LIMIT
        may_stop, reason = cutoff_advice(
            [path for path in paths if path.group == group], limit, level=failure_of(reader).light_level
        )
        advice[group] = Advice(may_stop=may_stop, reason=reason, limit=limit, in_plan=planned is not None)
    writer.commit([], {"cutoff": json.dumps(advice)})
    return advice
