"""`rigd import`: an old voltage log becomes a run, or measurements taken off the rig join one."""

import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.data.moments import moment, zoned
from rig.cli.drift import parse_drift
from rig.cli.options import JsonOption, flag_quantity, panel_option, print_json
from rig.cli.results import print_findings, with_account
from rig.cli.sources import Source, progress, with_log
from rig.core.errors import InputError
from rig.core.events import CRITERIA, DEFAULT_DRIFT, DEFAULT_JUMP_V, VERDICTS
from rig.core.folder import RUNS, RunFolder
from rig.report.findings import Findings, Table

_LOG = "A voltage log"
_MEASUREMENTS = "Measurements for a run"
_SPECTRA = "Spectra for a run"
_OF_LIGHT = ("lm", "lx", "cd", "mW", "%")


_for_logs, _for_runs, _for_spectra = (
    partial(panel_option, panel) for panel in (_LOG, _MEASUREMENTS, _SPECTRA)
)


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
        str | None, _for_logs("--criterion", f"One of {', '.join(CRITERIA)}. Default: hard.")
    ] = None,
    jump: Annotated[str | None, _for_logs("--jump", "The smallest jump. Default: 50 mV.")] = None,
    critical_level: Annotated[
        str | None, _for_logs("--critical-level", "The fall that is a soft failure, such as '7.8 mV'.")
    ] = None,
    drift: Annotated[
        str | None, _for_logs("--drift", "The gradual change, up or down, that is a drift. Default: 10 %.")
    ] = None,
    lit_only: Annotated[
        bool, _for_logs("--lit-only", "Count no exposure in the log's gaps, nor while an LED is dark.")
    ] = False,
    light: Annotated[bool, _for_runs("--light", "The file holds light output.")] = False,
    quantity: Annotated[str | None, _for_runs("--quantity", "It holds this instead.")] = None,
    at: Annotated[
        str | None,
        _for_runs("--at", "When a file without times was measured: now, 2026-03-31T14:05 or '500 h'."),
    ] = None,
    readout: Annotated[
        int | None,
        _for_runs("--readout", "Or at which read-out; 0 is the start. Default: the one under way."),
    ] = None,
    replace_all: Annotated[bool, _for_runs("--replace", "Drop the quantity's earlier measurements.")] = False,
    spectra: Annotated[
        bool, _for_spectra("--spectra", "FILE holds spectra, or is a folder of them.")
    ] = False,
    led: Annotated[
        str | None, _for_spectra("--led", "Their LED. Default: the one that the column or the file names.")
    ] = None,
    spectral_unit: Annotated[
        str | None, _for_spectra("--spectral-unit", "Their unit, such as mW/nm, if the file names none.")
    ] = None,
    calibration: Annotated[
        Path | None, _for_spectra("--calibration", "An .IrradCal or .cal file, for counts less the dark.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Turn an old voltage log into a finished run, or add light output, spectra or other measurements to a run."""
    of_log = {"name": name, "start": start, "chamber": chamber, "criterion": criterion, "jump": jump}
    given = {
        flag: text
        for flag, text in {**of_log, "critical-level": critical_level, "drift": drift}.items()
        if text is not None
    }
    if lit_only:
        given["lit-only"] = ""
    if not spectra and (led or spectral_unit or calibration):
        raise InputError("--led, --spectral-unit and --calibration are for spectra; give --spectra too")
    if not (light or spectra) and quantity is None:
        if at is not None or readout is not None or replace_all:
            raise InputError(
                "--readout, --at and --replace are for measurements; give --light or --quantity too"
            )
        result, findings = _import_log(source, folder, given)
    elif given:
        raise InputError(f"--{next(iter(given))} is for a voltage log, not for measurements")
    elif (light or spectra) and quantity is not None:
        raise InputError(f"give {'--light' if light else '--spectra'} or --quantity, not both")
    else:
        from rig.cli.data.measured import When, import_measurements, import_spectra

        when = When(at, readout)
        result, findings = (
            import_spectra(
                source,
                folder,
                when,
                led=led,
                unit=spectral_unit,
                calibration=calibration,
                replace_all=replace_all,
            )
            if spectra
            else import_measurements(source, folder, quantity or "light", when, replace_all=replace_all)
        )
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

    source = zoned(source, None)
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
        jump_v=jump_v or DEFAULT_JUMP_V,
        critical_level_v=critical_level_v,
        drift=parse_drift(given.get("drift")) or DEFAULT_DRIFT,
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


def _start(given: str | None, logged: datetime | None, zone: str) -> datetime | None:
    if given is None:
        return logged
    if logged is not None:
        raise InputError("--start is for a log without dates, and this one has them")
    return moment("--start", given, zone)


def _quantity(given: dict[str, str], flag: str, dimension: str) -> float | None:
    return flag_quantity(f"--{flag}", given[flag], dimension) if flag in given else None
