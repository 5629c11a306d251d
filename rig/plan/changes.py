"""What differs between the plan that a run has and the plan that it is resumed with."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

from pydantic.fields import FieldInfo

from rig.plan.fields import Quantity, Section, show_channels
from rig.plan.model import Plan
from rig.plan.quantities import show

Kind = Literal["free", "stress", "never"]

# The first pattern that a key begins with decides; * stands for any name. Keys that match none are free.
_KINDS: dict[str, Kind] = {
    "name": "never",
    "device.typical_voltage": "stress",
    "device.temperature_coefficient": "stress",
    "chambers.*.temperature": "stress",
    "chambers.*.humidity": "stress",
    "chambers.*.steps": "stress",
    "chambers.*.tolerance": "stress",
    "chambers.*.humidity_tolerance": "stress",
    "groups.*.chamber": "never",
    "groups.*.strings": "never",
    "groups.*.current": "stress",
    "groups.*.voltage_limit": "stress",
    "groups.*.cycle": "stress",
    "groups.*.device.typical_voltage": "stress",
    "groups.*.device.temperature_coefficient": "stress",
    # The junction warms through the ON phase, so a scan at another moment reads another voltage.
    "scan.settle": "stress",
    "failure.critical_level": "stress",
    "failure.jump": "stress",
    "failure.drift": "stress",
    "failure.light_level": "stress",
    # Light is judged against each LED's first reading, which these would make incomparable.
    "light.positions": "stress",
    "light.reference": "stress",
    "light.calibration": "stress",
    "light.settle": "stress",
}


@dataclass(frozen=True)
class Change:
    """`old` and `new` are written as in a plan; None where the key is absent."""

    key: str
    old: str | None
    new: str | None
    kind: Kind

    def __str__(self) -> str:
        return f"{self.key}: {self.old or '(none)'} -> {self.new or '(none)'}"


def compare(old: Plan, new: Plan) -> list[Change]:
    """List what differs in meaning. Another spelling, a comment or a default written out is no change."""
    changes = []
    for section in ("chambers", "groups"):
        before, after = getattr(old, section), getattr(new, section)
        if before.keys() != after.keys():
            changes.append(Change(section, ", ".join(before), ", ".join(after), "never"))
    if old.groups.keys() == new.groups.keys() and list(old.groups) != list(new.groups):
        # Their order gives the groups their slots in the scan.
        changes.append(Change("groups", ", ".join(old.groups), ", ".join(new.groups), "stress"))
    own_devices = any(group.device for plan in (old, new) for group in plan.groups.values())
    before, after = (dict(_flatten(_spelt_out(plan, own_devices), ())) for plan in (old, new))
    for key in before | after:
        if key[0] in ("chambers", "groups") and not all(key[1] in getattr(p, key[0]) for p in (old, new)):
            continue
        if before.get(key) != after.get(key):
            changes.append(Change(".".join(key), before.get(key), after.get(key), _kind(key, new)))
    return changes


def _spelt_out(plan: Plan, own_devices: bool) -> Plan:
    """Put serials under their channels and, if asked, the device in each group, so that layouts compare."""
    groups = {
        name: group.model_copy(
            update={"given_serials": group.serials, "device": plan.device_of(name) if own_devices else None}
        )
        for name, group in plan.groups.items()
    }
    return plan.model_copy(update={"groups": groups} | ({"common_device": None} if own_devices else {}))


def _kind(key: tuple[str, ...], new: Plan) -> Kind:
    if key[0] == "light" and new.light is None:
        return "free"  # no later reading will be compared with an earlier one
    if key == ("scan", "settle") and not any(group.cycle for group in new.groups.values()):
        return "free"
    for pattern, kind in _KINDS.items():
        parts = pattern.split(".")
        if len(parts) <= len(key) and all(part in ("*", key[n]) for n, part in enumerate(parts)):
            return kind
    return "free"


def _flatten(
    value: Any, key: tuple[str, ...], dimension: str | None = None
) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, Section):
        for name, field in type(value).model_fields.items():
            yield from _flatten(getattr(value, name), (*key, field.alias or name), _dimension(field))
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _flatten(item, (*key, str(name)))
    elif key[-1] == "steps" and isinstance(value, tuple) and key[-2] != "strings":
        for number, step in enumerate(value, 1):
            yield from _flatten(step, (*key, str(number)))
    elif value is None and key[-1] == "cycle":
        yield key, "continuous"
    elif value not in (None, ()):
        yield key, _written(value, dimension)


def _written(value: Any, dimension: str | None) -> str:
    if isinstance(value, float):
        return show(value, dimension or "number")
    if isinstance(value, datetime.time):
        return f"{value:%H:%M}"
    if isinstance(value, tuple) and isinstance(value[0], int):
        return show_channels(value)
    if isinstance(value, tuple):
        return ", ".join(_written(item, dimension) for item in value)
    return str(value)


def _dimension(field: FieldInfo) -> str | None:
    optional = [mark for inner in get_args(field.annotation) for mark in get_args(inner)]
    return next((mark.dimension for mark in field.metadata + optional if isinstance(mark, Quantity)), None)
