"""`rigd detect`: the daemon's detector, replayed over a voltage table or a stored run."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.drift import parse_drift
from rig.cli.options import JsonOption, flag_quantity
from rig.cli.results import show
from rig.cli.sources import Source, progress, with_source
from rig.core.errors import InputError
from rig.core.events import DEFAULT_DRIFT, DEFAULT_JUMP_V, VERDICTS
from rig.report.findings import Findings, Table, counted

if TYPE_CHECKING:
    from analysis.detection import Change
    from rig.plan.model import Group, Plan

_MOST_WARNINGS = 12


@with_source
def detect(
    source: Source,
    jump: Annotated[
        str | None,
        typer.Option("--jump", metavar="VOLTAGE", help="The smallest jump. Default: the run's, or 50 mV."),
    ] = None,
    critical_level: Annotated[
        str | None,
        typer.Option(
            "--critical-level",
            metavar="VOLTAGE",
            help="The fall that is a soft failure, such as 7.4mV. Default: the run's, or none.",
        ),
    ] = None,
    drift: Annotated[
        str | None,
        typer.Option(
            "--drift",
            metavar="PERCENT",
            help="The gradual change, up or down, that is a drift. Default: the run's, or 10 %.",
        ),
    ] = None,
    temperature_coefficient: Annotated[
        str | None,
        typer.Option(
            "--temperature-coefficient",
            metavar="MV/K",
            help="Such as -5mV/K. Default: the run's, or learnt from the temperatures.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the jumps, shorts, opens, drifts and soft failures in a table of voltages, or in a run."""
    from analysis.detection import Detector
    from rig.datasets.doubts import doubts
    from rig.datasets.replay import replay
    from rig.datasets.scans import is_voltage, scans_of

    if source.criterion:
        raise InputError("detect lists every kind of event, so it takes no --criterion")
    jump_v = _quantity("--jump", jump, "voltage")
    critical_v = _quantity("--critical-level", critical_level, "voltage")
    v_per_k = _quantity("--temperature-coefficient", temperature_coefficient, "voltage per kelvin")
    for flag, value_v in (("--jump", jump_v), ("--critical-level", critical_v)):
        if value_v is not None and value_v <= 0:
            raise InputError(f"{flag} must be above 0 V; it is a size, so give it without a sign")
    share = parse_drift(drift)
    plan, steps, readouts_h = _of_run(source)
    if plan:
        jump_v, critical_v = jump_v or plan.failure.jump_v, critical_v or plan.failure.critical_level_v
    jump_v, share = jump_v or DEFAULT_JUMP_V, share or (plan.failure.drift if plan else DEFAULT_DRIFT)
    log = source.paths()
    if not is_voltage(log):
        raise InputError(f"{source.file} holds {log.value_unit}, not voltages; name them with --value")

    groups = scans_of(log)
    readings = sum(int(scans.present.sum()) for scans in groups)
    events: list[tuple[str, Change]] = []
    warnings = []
    for scans in groups:
        group = plan.groups.get(scans.group or "") if plan else None
        planned_v_per_k = (
            plan.device_of(scans.group or "").temperature_coefficient_v_per_k if plan and group else None
        )
        detector = Detector(
            scans.devices,
            jump_v=jump_v,
            critical_level_v=critical_v,
            temperature_coefficient_v_per_k=planned_v_per_k if v_per_k is None else v_per_k,
            drift=share,
            strings=_wiring(group, scans.devices),
        )
        with progress(f"Replaying {scans.group or 'the scans'}", shown=scans.present.size > 2e6) as report:
            found = replay(scans, detector, report, steps.get(group.chamber, []) if group else [], readouts_h)
        events += [(_kind(change, group), change) for _, change in found.changes]
        warnings += doubts(scans, found, jump_v)
    events.sort(key=lambda event: (event[1].time_h, event[1].device))
    result = {
        "events": [_event(kind, change) for kind, change in events],
        "devices": [device for scans in groups for device in scans.devices],
        "readings": readings,
        "jump_v": jump_v,
        "critical_level_v": critical_v,
        "drift": share,
        "simulated": log.simulated,
        "warnings": warnings,
    }
    sought = f"Sought: jumps of {1000 * jump_v:g} mV or more, drifts of {100 * share:g} %, shorts and opens"
    sought += (
        f", and falls of {1000 * critical_v:g} mV."
        if critical_v
        else ". --critical-level adds soft failures."
    )
    leds, hours = sum(len(scans.devices) for scans in groups), max(s.exposure_h.max() for s in groups)
    title = f"{counted(readings, 'reading')} of {counted(leds, 'LED')}, up to {hours:,.2f} h"
    title += " (SIMULATED)" if log.simulated else ""
    show(result, _findings(title, sought, events, warnings).with_serials(source.serials()), as_json=as_json)


def _wiring(group: "Group | None", devices: tuple[str, ...]) -> list[str] | None:
    """Return each device's string, if the run's plan names them all."""
    strings = group.strings.items() if group else ()
    known = {str(channel): supply for supply, channels in strings for channel in channels}
    return [known[device] for device in devices] if known.keys() >= set(devices) else None


def _quantity(flag: str, typed: str | None, dimension: str) -> float | None:
    return None if typed is None else flag_quantity(flag, typed, dimension)


def _kind(change: "Change", group: "Group | None") -> str:
    if group is None or change.kind == "drift":
        return change.kind
    from rig.engine.state.verdicts import bypassed

    return "open" if bypassed(change, group.bypass_v) else change.kind


def _of_run(source: Source) -> "tuple[Plan | None, dict[str | None, list[float]], list[float]]":
    """Return a stored run's plan, and the hours since its start of each chamber's steps and of its read-outs."""
    if source.file is not None:
        return None, {}, []

    with source.open_run() as reader:
        steps: dict[str | None, list[float]] = {}
        for event in reader.events(kinds=["step"]):
            steps.setdefault(event.source, []).append((event.time - reader.info.started) / 3600)
        readouts = reader.events(kinds=["readout_over"])
        return reader.info.plan, steps, [(event.time - reader.info.started) / 3600 for event in readouts]


def _event(kind: str, change: "Change") -> dict[str, object]:
    return {
        "device": change.device,
        "kind": kind,
        "time_h": change.time_h,
        "detected_h": change.detected_h,
        "before_v": change.before_v,
        "after_v": change.after_v,
        "shift": change.shift,
        "evidence": change.evidence,
    }


def _findings(title: str, sought: str, events: "list[tuple[str, Change]]", warnings: list[str]) -> Findings:
    kinds = [kind for kind, _ in events]
    counts = [counted(kinds.count(kind), kind.replace("_", " ")) for kind in VERDICTS if kind in kinds]
    rows = [
        (
            change.device,
            kind,
            *(f"{hours:,.3f}" for hours in (change.time_h, change.detected_h)),
            *(f"{v:.4f}" if abs(v) < 1e30 else "overload" for v in (change.before_v, change.after_v)),
            str(change.evidence["reason"]),
        )
        for kind, change in events
    ]
    header = ("LED", "Kind", "Time (h)", "Detected (h)", "Before (V)", "After (V)", "Evidence")
    if more := warnings[_MOST_WARNINGS:]:
        warnings = [*warnings[:_MOST_WARNINGS], f"--json lists {len(more)} more."]
    summary = (sought, f"Found: {', '.join(counts) or 'nothing'}.")
    return Findings(title, summary, [Table("Events", header, rows)] if rows else [], warnings)
