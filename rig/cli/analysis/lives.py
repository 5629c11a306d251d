"""`rigd analyze life`, `critical` and `mttf`: the methods that work on failures."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rig.cli.analysis.life_data import (
    AtOption,
    BoundsOption,
    QuantilesOption,
    as_one,
    lives_of,
    of_file,
    of_runs,
)
from rig.cli.options import JsonOption, flag_quantity
from rig.cli.results import ConfidenceOption, PlotOption, WidthOption, show
from rig.cli.sources import Source, account_read, note_read, progress, with_source
from rig.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_Factor = Annotated[float, typer.Option("--factor", help="Multiply every time by this acceleration factor.")]
_AtUse = Annotated[bool, typer.Option("--at-use", help="Of a run: convert its times by the plan's `use`.")]
_Pool = Annotated[bool, typer.Option("--pool", help="Take all groups and stresses as one sample.")]


def level_parser(flag: str, stress: str, unit: str) -> Callable[[str], float]:
    """Make a parser for a level of stress. A bare number is in `unit`, if there is one."""

    def parse(typed: str) -> float:
        return flag_quantity(flag, f"{typed} {unit}" if typed.strip()[-1:].isdigit() else typed, stress)

    return parse


celsius = level_parser("--use", "temperature", "C")


@with_source
def life(
    source: Source,
    factor: _Factor = 1.0,
    at_use: _AtUse = False,
    pool: _Pool = False,
    distribution: Annotated[
        list[str] | None,
        typer.Option(help="weibull, lognormal, gamma, normal or exponential; may be repeated. Default: all."),
    ] = None,
    quantile: QuantilesOption = None,
    at: AtOption = None,
    confidence: ConfidenceOption = 0.9,
    bounds: BoundsOption = "auto",
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Fit and rank life distributions, with bounds, Kaplan-Meier and KDE; compare groups."""
    from analysis.life import DISTRIBUTIONS, FRACTIONS, analyze_life, compare_groups
    from rig.report.life import comparison_findings, joined, life_findings

    data = lives_of(source, factor, at_use, pool)
    analyses = {}
    with progress("Fitting", shown=data.is_large) as report:
        for done, cohort in enumerate(data.cohorts, 1):
            analyses[cohort.name] = analyze_life(
                cohort.sample,
                confidence=confidence,
                fractions=sorted(set(quantile or FRACTIONS)),
                at=at or (),
                distributions=[name.lower() for name in distribution or DISTRIBUTIONS],
                bounds=bounds,
            )
            report(done / len(data.cohorts))
    several = len(analyses) > 1
    tests = compare_groups([cohort.sample for cohort in data.cohorts]) if several else ()
    title = "Life in use" if at_use else "Life" if factor == 1 else f"Life, with times × {factor:.10g}"
    parts = {name: life_findings(analysis, data.unit) for name, analysis in analyses.items()}
    findings = joined(title, parts, comparison_findings(analyses, tests, data.unit) if several else None)

    def draw() -> "Figure":
        from rig.report.life_figures import LifePlots, comparison_figure

        if several:
            return comparison_figure(analyses, data.unit)
        return LifePlots(analyses[data.cohorts[0].name], data.unit).together()

    result = data.as_json(dict(analyses), factor=factor, at_use=at_use, comparison=tests)
    show(
        result,
        findings.warned(data.notes),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=draw,
        simulated=data.simulated,
    )


@with_source
def critical(
    source: Source,
    alpha: Annotated[
        list[float] | None,
        typer.Option(
            help="The fraction that may fail before the level; may be repeated. Default: 0.05, 0.01."
        ),
    ] = None,
    pool: _Pool = False,
    confidence: ConfidenceOption = 0.9,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """The critical level of wear, from each unit's wear at its first jump."""
    from analysis.life import critical_level
    from rig.report.critical import TITLE, critical_figure, critical_findings
    from rig.report.life import joined

    if source.file is None:
        if source.criterion:
            raise InputError("--criterion does not apply: the level is the wear at each LED's first jump")
        data = replace(
            of_runs(source, lambda g: replace(g.cohort(), sample=g.wear_at_first_jump())), unit="V"
        )
    elif {"lower", "upper"} & source.flags.keys():
        data = of_file(source)
    else:
        # The levels are read as lives are, with survivors, counts and groups: wear stands where time would.
        levels = source.series()
        data = of_file(
            replace(source, flags={**source.flags, "time": source.flags.get("value", levels.name)})
        )
        data = replace(data, unit=data.unit or levels.value_unit)
    if account := account_read():
        columns = (replace(each, role=each.role.replace("time", "level")) for each in account.columns)
        note_read(replace(account, form="a table of levels", columns=tuple(columns)))
    data = as_one(data) if pool else data
    analyses = {
        cohort.name: critical_level(cohort.sample, alphas=alpha or (0.05, 0.01), confidence=confidence)
        for cohort in data.cohorts
    }
    findings = joined(TITLE, {name: critical_findings(one, data.unit) for name, one in analyses.items()})
    show(
        data.as_json(dict(analyses)),
        findings.warned(data.notes),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: critical_figure(analyses, data.unit),
        simulated=data.simulated,
    )


@with_source
def mttf(
    source: Source,
    ended_by: Annotated[
        Literal["failure", "time"] | None,
        typer.Option(help="What ended the test. Default: time, if any unit outlasted the last failure."),
    ] = None,
    factor: _Factor = 1.0,
    at_use: _AtUse = False,
    pool: _Pool = False,
    confidence: ConfidenceOption = 0.9,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """The MTTF at a constant failure rate, with χ² bounds (IEC 60605-4)."""
    from analysis import DataError
    from analysis.life import mean_life
    from rig.report.mttf import mttf_figure, mttf_findings

    data = lives_of(source, factor, at_use, pool)
    samples = {cohort.name: cohort.sample for cohort in data.cohorts}
    results = {}
    for name, sample in samples.items():
        try:
            results[name] = mean_life(sample, confidence=confidence, ended_by=ended_by)
        except DataError as error:
            raise InputError(f"group {name}: {error}" if len(samples) > 1 else str(error)) from None
    show(
        data.as_json(dict(results), factor=factor, at_use=at_use),
        mttf_findings(results, data.unit).warned(data.notes),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: mttf_figure(results, samples, data.unit),
        simulated=data.simulated,
    )
