"""`rigd analyze decay`, `self-heating`, `tm21` and `cutoff`: the methods that work on light output."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis import DataError
from rig.cli.analysis.lives import celsius
from rig.cli.analysis.paths import each, named
from rig.cli.options import JsonOption
from rig.cli.results import ConfidenceOption, PlotOption, WidthOption, plain, show
from rig.cli.sources import Source, with_source
from rig.core.errors import InputError
from rig.core.events import DEFAULT_LIGHT_LEVEL
from rig.core.folder import write_whole

if TYPE_CHECKING:
    from collections.abc import Sequence

    from analysis.degradation import Cutoff, DecayFit
    from analysis.files import Paths, UnitPath
    from rig.plan.model import Plan

_Level = Annotated[
    float | None,
    typer.Option("--level", help="The share of light left at failure. Default: the plan's, or 0.7 for L70."),
]
_Use = Annotated[
    float | None,
    typer.Option("--use", parser=celsius, metavar="°C", help="Also project to this temperature."),
]


@with_source
def decay(
    source: Source,
    level: _Level = None,
    free_start: Annotated[
        bool, typer.Option("--free-start", help="Fit each unit's starting light too, as after a burn-in.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", help="Save the times as a life table, for `life` and `arrhenius`.")
    ] = None,
    confidence: ConfidenceOption = 0.9,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Fit an exponential to each unit's light output, and give the times to a level as a life table."""
    from analysis.degradation import conditions, fit_decay
    from analysis.life import estimate_life
    from rig.report.decay import decay_figure, decay_findings
    from rig.report.life import joined

    table = source.paths("light")
    fits, warnings = each(
        conditions(table.paths), lambda paths: fit_decay(paths, _level(source, level), free_start=free_start)
    )
    lives = {name: estimate_life(fit.sample(), confidence=confidence) for name, fit in fits.items()}
    if out is not None:
        _save_lives(out, source, list(fits.values()), table.unit)
    groups = [{**fields, "life": lives[name]} for name, fields in zip(fits, named(fits), strict=True)]
    parts = {name: decay_findings(fit, lives[name], table.unit) for name, fit in fits.items()}
    show(
        {"unit": table.unit, "groups": groups, "warnings": warnings},
        joined("Exponential decay", parts).warned(warnings).with_serials(source.serials()),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: decay_figure(fits, table.unit),
        simulated=source.simulated(),
    )


def _save_lives(out: Path, source: Source, fits: "Sequence[DecayFit]", unit: str | None) -> None:
    from rig.store.export import Sheet, csv_lines

    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out}: the life table is CSV, so end the name in .csv")
    if source.file is not None and out.exists() and out.samefile(source.file):
        raise InputError(f"--out {out} would overwrite the readings; choose another name")
    units = [one for fit in fits for one in fit.units]
    columns: dict[str, list[object]] = {
        "device": [one.name for one in units],
        f"time_{unit}" if unit else "time": [one.time for one in units],
        "failed": [one.failed for one in units],
        "temperature_c": [one.temperature_c for one in units],
        "group": [one.group for one in units],
        "simulated": [source.simulated() or None] * len(units),
    }
    columns = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    try:
        write_whole(out, "".join(csv_lines(Sheet(list(columns), zip(*columns.values(), strict=True)))))
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None


@with_source
def self_heating(
    source: Source,
    rise: Annotated[
        float | None,
        typer.Option(
            "--rise",
            help="How far a new LED's junction lies above the chamber, in K. Default: as stored in the run.",
        ),
    ] = None,
    threshold: Annotated[
        float, typer.Option("--threshold", help="The share of light lost at failure.")
    ] = 0.3,
    use: _Use = None,
    at: Annotated[
        list[float] | None, typer.Option("--at", help="Give F(t) at this time; may be repeated.")
    ] = None,
    confidence: ConfidenceOption = 0.9,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Fit light output at several temperatures, with a junction that warms as the LED degrades."""
    from analysis.degradation import fit_self_heating
    from rig.report.self_heating import self_heating_figure, self_heating_findings

    if rise is None:
        from rig.datasets.measurements import first_rise_k

        if source.file is not None:
            raise InputError("give --rise: how far a new LED's junction lies above the chamber, in K")
        with source.open_runs() as readers:
            rise = first_rise_k(readers, source.group)
    table = source.paths("light")
    fit = fit_self_heating(table.paths, rise, threshold, use_c=use, at=at or (), confidence=confidence)
    show(
        _with_unit(fit, table.unit),
        self_heating_findings(fit, table.unit),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: self_heating_figure(fit, table.unit),
        simulated=source.simulated(),
    )


def _with_unit(result: object, unit: str | None) -> dict[str, object]:
    fields = plain(result)
    assert isinstance(fields, dict)
    return {"unit": unit, **fields}


@with_source
def tm21(
    source: Source,
    level: _Level = None,
    use: _Use = None,
    units: Annotated[
        int | None, typer.Option("--units", min=2, help="Each path is the mean of this many units.")
    ] = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Project LM-80 light output by the rules of IES TM-21."""
    from analysis.degradation import project_tm21
    from rig.report.tm21 import tm21_figure, tm21_findings

    table = source.paths("light")
    paths = [replace(path, count=units) if units else path for path in table.paths]
    if len(paths) == 1 and paths[0].count == 1:
        raise InputError(
            "TM-21 needs 10 or more units; if this one path is their mean, say of how many with --units"
        )
    unit = table.unit or "h"
    found = project_tm21(paths, _level(source, level), use_c=use, unit=unit)
    if table.unit is None:
        found = replace(found, warnings=("The times name no unit, and are taken as hours.", *found.warnings))
    show(
        _with_unit(found, unit),
        tm21_findings(found, unit),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: tm21_figure(found, unit),
        simulated=source.simulated(),
    )


@with_source
def cutoff(
    source: Source,
    level: _Level = None,
    limit: Annotated[
        float | None,
        typer.Option("--limit", help="The ρ under which a test may stop. Default: the plan's, or 0.01."),
    ] = None,
    order: Annotated[int, typer.Option("--order", min=1, help="Of the moving average.")] = 5,
    lives: Annotated[
        bool | None,
        typer.Option(
            "--lives/--light",
            help="The file holds lives by cut-off time, or light output. Default: as it shows.",
        ),
    ] = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """How the median life settles as a test of light output goes on, and whether it may stop."""
    from analysis.degradation import conditions, cutoff_from_light, cutoff_from_lives
    from rig.report.cutoff import cutoff_figure, cutoff_findings
    from rig.report.life import joined

    table = source.paths("light")
    of_lives = _holds_lives(source, table) if lives is None else lives

    def rule(paths: "Sequence[UnitPath]") -> "Cutoff":
        return (
            cutoff_from_lives(paths, order=order)
            if of_lives
            else cutoff_from_light(paths, _level(source, level), order=order)
        )

    groups = conditions(table.paths)
    found, warnings = each(groups, rule)
    limits = {name: _limit(source, groups[name][0].group) if limit is None else limit for name in found}
    advice = {name: one.advice(limits[name]) for name, one in found.items()}
    fields = [
        {**own, "limit": limits[name], **advice[name]._asdict()}
        for name, own in zip(found, named(found), strict=True)
    ]
    parts = {name: cutoff_findings(one, limits[name], table.unit) for name, one in found.items()}
    show(
        {"unit": table.unit, "groups": fields, "warnings": warnings},
        joined("Cut-off time", parts).warned(warnings),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: cutoff_figure(found, limits, table.unit),
        simulated=source.simulated(),
    )


def _holds_lives(source: Source, table: "Paths") -> bool:
    """Light is read at time 0 or given as shares of that. Lives are neither, and their header says so."""
    import numpy as np

    if source.file is None or any(path.time[0] == 0 for path in table.paths if len(path.time)):
        return False
    values = np.concatenate([path.value for path in table.paths])
    if not np.any(values[np.isfinite(values)] > 1.5):
        return False
    if any(re.search(r"(?i)cut.?off|life|lives", name) for name in source.table().header):
        return True
    if np.median(values[np.isfinite(values)]) > 150:
        raise DataError(
            f"{source.file} may hold lives by cut-off time, or light output without its reading at time 0. "
            "Give --lives, or add that reading"
        )
    return False


def _plan(source: Source) -> "Plan | None":
    """Return the plan of the one run that is analysed, if it is a run and has one."""
    if source.file is not None or len(source.dirs) > 1:
        return None
    with source.open_run() as reader:
        return reader.info.plan


def _level(source: Source, given: float | None) -> float:
    if given is not None:
        return given
    return plan.failure.light_level if (plan := _plan(source)) else DEFAULT_LIGHT_LEVEL


def _limit(source: Source, group: str | None) -> float:
    from rig.datasets.measurements import DEFAULT_LIMIT

    plan = _plan(source)
    return (plan.stop_of(group).cutoff if plan and group in plan.groups else None) or DEFAULT_LIMIT
