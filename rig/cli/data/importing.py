"""`rigd import`: an old voltage log becomes a run, or measurements taken off the rig join one."""

import re
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from rig.cli.options import JsonOption, print_json
from rig.cli.results import print_findings, with_account
from rig.cli.sources import Source, progress, with_log
from rig.core.errors import InputError
from rig.core.events import CRITERIA, VERDICTS
from rig.core.folder import RUNS, RunFolder, find_run
from rig.report.findings import Findings, Table

if TYPE_CHECKING:
    from analysis.files import Paths

_LOG = "A voltage log"
_MEASUREMENTS = "Measurements for a run"
_OF_LIGHT = ("lm", "lx", "cd", "mW", "%")


def _for_logs(flag: str, words: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(flag, help=words, rich_help_panel=_LOG)
    return option


@with_log
def import_file(
    source: Source,
    folder: Annotated[
        Path | None, typer.Option("--dir", help="The run's folder. Default: under runs/.")
    ] = None,
    name: Annotated[str | None, _for_logs("--name", "The new run's name. Default: the file's.")] = None,
    start: Annotated[str | None, _for_logs("--start", "When an undated log began: 2026-03-31T14:05.")] = None,
    chamber: Annotated[str | None, _for_logs("--chamber", "The test's temperature, such as '90 C'.")] = None,
    criterion: Annotated[
        str | None, _for_logs("--criterion", "hard (the default), first-jump or soft.")
    ] = None,
    jump: Annotated[str | None, _for_logs("--jump", "The smallest jump. Default: 50 mV.")] = None,
    critical_level: Annotated[
        str | None, _for_logs("--critical-level", "The fall that is a soft failure, such as '7.8 mV'.")
    ] = None,
    lit_only: Annotated[
        bool, _for_logs("--lit-only", "Count no exposure in the log's gaps, nor while an LED is dark.")
    ] = False,
    light: Annotated[
        bool, typer.Option("--light", help="The file holds light output.", rich_help_panel=_MEASUREMENTS)
    ] = False,
    quantity: Annotated[
        str | None, typer.Option("--quantity", help="It holds this instead.", rich_help_panel=_MEASUREMENTS)
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            "--at",
            help="When a file without times was measured: now, 2026-03-31T14:05 or '500 h'.",
            rich_help_panel=_MEASUREMENTS,
        ),
    ] = None,
    replace_all: Annotated[
        bool,
        typer.Option(
            "--replace", help="Drop the quantity's earlier measurements.", rich_help_panel=_MEASUREMENTS
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Turn an old voltage log into a finished run, or add measurements such as light output to a run."""
    of_log = {"name": name, "start": start, "chamber": chamber, "criterion": criterion, "jump": jump}
    given = {
        flag: text for flag, text in {**of_log, "critical-level": critical_level}.items() if text is not None
    }
    if lit_only:
        given["lit-only"] = ""
    if not light and quantity is None:
        if at is not None or replace_all:
            raise InputError("--at and --replace are for measurements; give --light or --quantity too")
        result, findings = _import_log(source, folder, given)
    elif given:
        raise InputError(f"--{next(iter(given))} is for a voltage log, not for measurements")
    elif light and quantity is not None:
        raise InputError("give --light or --quantity, not both")
    else:
        result, findings = _import_measurements(source, folder, quantity or "light", at, replace_all)
    if as_json:
        print_json(with_account(result))
    else:
        print_findings(findings)


def _import_log(source: Source, given_folder: Path | None, given: dict[str, str]) -> tuple[object, Findings]:
    from rig.datasets.log import Settings, check_free, import_log, span_h
    from rig.datasets.scans import is_voltage, scans_of

    assert source.file is not None
    name = given.get("name", re.sub(r"[^\w.-]+", "_", source.file.stem).strip("._-")[:64] or "imported")
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise InputError(f"--name {name!r}: use up to 64 letters, digits, _ . and -")
    criterion = given.get("criterion", "hard")
    if criterion not in CRITERIA:
        raise InputError(f"--criterion is one of {', '.join(CRITERIA)}, not {criterion!r}")
    if criterion == "soft" and "critical-level" not in given:
        raise InputError("--criterion soft needs --critical-level")
    jump_v, critical_level_v = (_quantity(given, flag, "voltage") for flag in ("jump", "critical-level"))
    if any(volts is not None and volts <= 0 for volts in (jump_v, critical_level_v)):
        raise InputError("--jump and --critical-level are sizes above 0 V; give them without a sign")
    temperature_c = _quantity(given, "chamber", "temperature")
    folder = RunFolder(given_folder or RUNS / name)
    check_free(folder)

    source = _zoned(source, None)
    assert source.file is not None
    log = replace(source, flags={**source.flags, "strict_dates": "start" not in given}).paths()
    if log.value_unit in _OF_LIGHT:
        raise InputError(
            f"{source.file} holds {log.value_unit}, not voltages; add it to a run with --light or "
            "--quantity, or give it to `rigd analyze decay`"
        )
    groups = scans_of(log)
    readings = sum(int(scans.present.sum()) for scans in groups)
    began = _start(given.get("start"), log.start, source.flags["timezone"])
    # A log was most likely last written when it ended.
    stand_in = source.file.stat().st_mtime - 3600 * span_h(log, groups, source.file)
    settings = Settings(
        name=name,
        origin=source.file.name,
        started=began.timestamp() if began else round(stand_in),
        dated=began is not None,
        timezone=source.flags["timezone"],
        criterion=criterion,
        jump_v=0.05 if jump_v is None else jump_v,
        critical_level_v=critical_level_v,
        temperature_c=temperature_c,
        lit_only="lit-only" in given,
        simulated=log.simulated,
        foreign_unit=None if is_voltage(log) else log.value_unit,
    )
    with progress(f"Importing {readings:,} readings", shown=readings > 200_000) as report:
        status, events, doubts = import_log(groups, folder, settings, report)

    verdicts = [event for event in events if event.kind in VERDICTS]
    warnings = [event.message for event in events if event.kind == "gap"]
    warnings[5:] = [f"{len(warnings) - 5} more gaps are among the run's events."] if warnings[5:] else []
    if warnings and not settings.lit_only:
        warnings.append("If the LEDs were off meanwhile, import the log again with --lit-only.")
    warnings += [*doubts, *settings.caveats()]
    result = {
        "dir": str(folder.path),
        **{
            key: status[key]
            for key in ("name", "simulated", "started", "scans", "exposure_h", "failures", "surviving")
        },
        "devices": list(status["devices"]),
        "readings": readings,
        "events": [
            {"device": e.device, "kind": e.kind, "time_h": e.exposure_h, "detected_h": e.detail["detected_h"]}
            for e in verdicts
        ],
        "warnings": warnings,
    }
    summary = (
        f"{readings:,} readings of {len(status['devices'])} LEDs over {status['exposure_h']:,.2f} h, "
        f"from {status['started']}.",
        f"{status['failures']} failed by the criterion {criterion}, and {status['surviving']} survived.",
    )
    table = Table(
        "Verdicts", ("LED", "Kind", "Exposure (h)"), [(e.device, e.kind, e.exposure_h) for e in verdicts]
    )
    return result, Findings(
        f"Imported {name}{' (SIMULATED)' if log.simulated else ''} into {folder.path}",
        summary,
        [table] if verdicts else [],
        warnings,
    )


def _import_measurements(
    source: Source, given_folder: Path | None, quantity: str, at: str | None, replace_all: bool
) -> tuple[object, Findings]:
    from rig.datasets.measurements import add, advise, timezone_of
    from rig.store.reader import Reader
    from rig.store.writer import Writer

    quantity = quantity.strip().lower()
    if not re.fullmatch(r"\w[\w .-]{0,39}", quantity) or quantity in ("voltage", "wear"):
        raise InputError(
            f"--quantity {quantity!r}: give a short name such as cct; voltage and wear are the rig's own"
        )
    folder = find_run(given_folder)
    with Reader(folder.database) as reader:
        source = _zoned(source, timezone_of(reader))
        measured = source.paths() if at is None else _one_round(source, at)
        with Writer(folder.database) as writer:
            added = add(measured, quantity, reader, writer, replace_all=replace_all)
            advice = advise(reader, writer) if quantity == "light" else {}
    summary = [
        f"{added.measurements:,} measurements of {added.devices} LEDs, at {added.from_h:,.1f} to "
        f"{added.to_h:,.1f} h of exposure: {added.new:,} new, {added.corrected:,} corrected, "
        f"{added.measurements - added.new - added.corrected:,} there already."
        + (f" {added.empty_cells:,} cells were empty." if added.empty_cells else ""),
        *(
            f"Group {group} {'may stop' if its['may_stop'] else 'should go on'}. {its['reason']}"
            + (" The plan stops it by this rule." if its["may_stop"] and its["in_plan"] else "")
            for group, its in advice.items()
        ),
    ]
    findings = Findings(f"Imported {quantity} into {folder.path}", summary, warnings=added.warnings)
    return {"dir": str(folder.path), **asdict(added), "cutoff": advice}, findings


def _one_round(source: Source, at: str) -> "Paths":
    from rig.plan.quantities import parse_quantity

    if "time" in source.flags:
        raise InputError("give --time or --at, not both")
    measured = replace(source, flags={**source.flags, "time": "none"}).paths()
    if any(len(path.time) > 1 for path in measured.paths):
        raise InputError(f"--at is for a row for each LED, and {source.file} holds several rounds")
    if at.strip().lower() == "now":
        return replace(measured, start=datetime.now(UTC))
    if re.match(r"\d{4}-\d", at):
        return replace(measured, start=_moment("--at", at, source.flags["timezone"]))
    try:
        hours = parse_quantity(at, "time") / 3600
    except ValueError:
        raise InputError(
            f"--at {at!r}: write now, a date like 2026-03-31T14:05, or an exposure like '500 h'"
        ) from None
    return replace(measured, paths=tuple(replace(path, time=path.time + hours) for path in measured.paths))


def _zoned(source: Source, zone: str | None) -> Source:
    """Dates without an offset are in --timezone, else in the run's zone, else in this machine's."""
    import tzlocal

    if not (zone := source.flags.get("timezone", zone)):
        try:
            zone = tzlocal.get_localzone_name() or "UTC"
        except (LookupError, ValueError):
            raise InputError("cannot tell this machine's time zone; give --timezone") from None
    try:
        zone = ZoneInfo("UTC" if zone.upper() == "UTC" else zone).key
    except (ValueError, LookupError, OSError):
        raise InputError(f"--timezone {zone} is not known; give a name such as Europe/Prague") from None
    return replace(source, flags={**source.flags, "timezone": zone})


def _start(given: str | None, logged: datetime | None, zone: str) -> datetime | None:
    if given is None:
        return logged
    if logged is not None:
        raise InputError("--start is for a log without dates, and this one has them")
    return _moment("--start", given, zone)


def _moment(flag: str, given: str, zone: str) -> datetime:
    try:
        moment = datetime.fromisoformat(given)
    except ValueError:
        moment = None
    if moment is None or not 1971 <= moment.year < 2200:
        raise InputError(f"{flag} {given!r}: write it like 2026-03-31T14:05")
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone))


def _quantity(given: dict[str, str], flag: str, dimension: str) -> float | None:
    from rig.plan.quantities import parse_quantity

    try:
        return parse_quantity(given[flag], dimension) if flag in given else None
    except ValueError as error:
        raise InputError(f"--{flag}: {error}") from None
