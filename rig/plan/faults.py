"""The faults file: what is to go wrong on the simulated bench, and when."""

from pathlib import Path

from pydantic import Field, ValidationError

from rig.plan.document import Document, read_text
from rig.plan.fields import Line, Section, Span, Time, show_channels, suggest
from rig.plan.load import find_file
from rig.plan.model import Plan
from rig.plan.quantities import parse_quantity
from rig.plan.rules.findings import Findings
from rig.plan.validation import report
from simulators import FAULTS, Fault, FaultKind

HOST_FAULTS = {
    "clock_step": FaultKind(None, "time", "the wall clock is stepped by the value, which may be negative"),
    "store_outage": FaultKind(None, None, "the run's database takes no writes, for the time given"),
}
KINDS = {**FAULTS, **HOST_FAULTS}


class _Entry(Section):
    at_s: Time = Field(alias="at")
    kind: Line
    target: Line | None = None
    duration_s: Span | None = Field(None, alias="for")
    value: Line | None = None
    count: int = Field(1, ge=1)


def load_faults(path: str | Path, plan: Plan) -> list[Fault]:
    """Read the faults, in order of time, from a file in the current folder or among the shipped ones."""
    path = find_file(path, "faults file")
    document = Document(read_text(path, str(path)), str(path))
    if not isinstance(document.data, list):
        document.refuse(
            (), "not a list of faults; write each like - {at: 2 h, kind: mute, target: daq, for: 1 h}"
        )
        raise document.error()
    faults = []
    for number, given in enumerate(document.data):
        here = Findings(document, (number,))
        try:
            entry = _Entry.model_validate(given)
        except ValidationError as error:
            report(document, error, _Entry, (number,))
            if not isinstance(given, dict):
                continue
            entry = _Entry.model_validate(given, context={"salvage": True})
        with here.attempt():
            if entry.kind not in KINDS:
                here.at("kind").refuse(f"there is no fault {entry.kind}; {suggest(entry.kind, KINDS)}")
            _check_target(entry, plan, here.at("target"))
        with here.attempt():
            value = _value(entry, here.at("value"))
            if entry.kind == "store_outage" and entry.duration_s is None:
                here.refuse("store_outage needs a length; add one, as in for: 2 min")
            faults.append(Fault(entry.kind, entry.at_s, entry.target, entry.duration_s, value, entry.count))
    if document.faulty:
        raise document.error()
    return sorted(faults, key=lambda fault: fault.at_s)


def _check_target(entry: _Entry, plan: Plan, here: Findings) -> None:
    role = KINDS[entry.kind].target
    if role is None:
        if entry.target is not None:
            here.refuse(f"{entry.kind} takes no target; remove it")
        return
    channels = {
        "led": [channel for group in plan.groups.values() for channel in group.channels],
        "probe": [channel for chamber in plan.chambers.values() for channel in chamber.probes],
    }
    names = {
        "instrument": list(plan.instruments),
        "supply": [supply for group in plan.groups.values() for supply in group.strings],
        "meter": [plan.scan.meter],
        "chamber": list(plan.chambers),
    }
    for optical in ("spectrometer", "positioner"):
        names[optical] = [name for name, used_as in plan.roles.items() if used_as == optical]
    targets = names[role] if role in names else [str(channel) for channel in channels[role]]
    if entry.target in targets:
        return
    choices = show_channels(channels[role]) if role in channels else ", ".join(targets)
    remedy = f"choose from {choices}" if targets else "this plan has none, so remove the fault"
    cause = f"{entry.target} is no" if entry.target else f"{entry.kind} needs as its target one"
    here.refuse(f"{cause} {'LED' if role == 'led' else role} of the plan {plan.name}; {remedy}")


def _value(entry: _Entry, here: Findings) -> float | None:
    dimension = KINDS[entry.kind].value
    if entry.value is None:
        if entry.kind == "clock_step":
            here.refuse("clock_step needs a value; add one, such as value: -1 h")
        return None
    if dimension is None:
        here.refuse(f"{entry.kind} takes no value; remove it, or give a length with for")
        return None
    try:
        value = parse_quantity(entry.value, dimension)
    except ValueError as error:
        here.refuse(str(error))
        return None
    if dimension == "time" and value <= 0 and entry.kind != "clock_step":
        here.refuse(f"{entry.value} is too small; make it more than 0 s")
    return value
