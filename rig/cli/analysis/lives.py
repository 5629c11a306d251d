"""`rigd analyze life`, `critical`, `mttf` and `arrhenius`: the methods that work on failures."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rig.cli.options import JsonOption
from rig.cli.results import ConfidenceOption, PlotOption, WidthOption, plain, show
from rig.cli.sources import Source, progress, with_source
from rig.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rig.report.cohort import Cohort
    from rig.report.tested import TestedGroup

_MANY_ROWS = 2000  # from here on the fits take seconds


def celsius(typed: str) -> float:
    """35, 35C, 35 °C or 308.15 K."""
    from rig.plan.quantities import parse_quantity

    try:
        return parse_quantity(typed if typed.strip()[-1:].isalpha() else f"{typed} C", "temperature")
    except ValueError as error:
        raise InputError(f"--use: {error}") from None


UseOption = Annotated[
    float | None,
    typer.Option("--use", parser=celsius, metavar="°C", help="The temperature of use. Default: the plan's."),
]
_Quantiles = Annotated[
    list[float] | None,
    typer.Option("--quantile", help="A fraction failed, such as 0.1 for B10; may be repeated."),
]
_At = Annotated[
    list[float] | None, typer.Option("--at", help="Give the reliability at this time; may be repeated.")
]
_Bounds = Annotated[
    Literal["auto", "adjusted", "likelihood", "wald"],
    typer.Option("--bounds", help="By likelihood ratio (adjusted: widened for few failures), or Wald's."),
]
_Factor = Annotated[float, typer.Option("--factor", help="Multiply every time by this acceleration factor.")]
_AtUse = Annotated[bool, typer.Option("--at-use", help="Of a run: convert its times by the plan's `use`.")]
_Pool = Annotated[bool, typer.Option("--pool", help="Take all groups and temperatures as one sample.")]


@dataclass(frozen=True)
class _Data:
    cohorts: "list[Cohort]"
    unit: str | None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    uses_c: frozenset[float] = frozenset()  # the plans' temperatures of use

    @property
    def is_large(self) -> bool:
        return sum(len(cohort.sample.count) for cohort in self.cohorts) > _MANY_ROWS or len(self.cohorts) > 6

    def as_json(self, results: "dict[str, object]", **more: object) -> dict[str, object]:
        groups = []
        for cohort in self.cohorts:
            fields = plain(results[cohort.name])
            assert isinstance(fields, dict)
            groups.append({"name": cohort.name, "temperature_c": cohort.temperature_c, **fields})
        return {"unit": self.unit, **more, "groups": groups, "warnings": self.notes}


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
    quantile: _Quantiles = None,
    at: _At = None,
    confidence: ConfidenceOption = 0.9,
    bounds: _Bounds = "auto",
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Fit and rank life distributions, with bounds, Kaplan-Meier and KDE; compare groups."""
    from analysis.life import DISTRIBUTIONS, FRACTIONS, analyze_life, compare_groups
    from rig.report.life import comparison_findings, joined, life_findings

    data = _lives(source, factor, at_use, pool)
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
    from rig.report.cohort import Cohort
    from rig.report.critical import TITLE, critical_figure, critical_findings
    from rig.report.life import joined

    if source.file is None:
        if source.criterion:
            raise InputError("--criterion does not apply: the level is the wear at each LED's first jump")
        data = replace(_of_runs(source, lambda g: Cohort(g.name, g.wear_at_failure()), pool), unit="V")
    elif {"lower", "upper"} & source.flags.keys():
        data = _of_file(source)
    else:
        # The levels are read as lives are, with survivors, counts and groups: wear stands where time would.
        levels = source.series()
        data = _of_file(
            replace(source, flags={**source.flags, "time": source.flags.get("value", levels.name)})
        )
        data = replace(data, unit=data.unit or levels.value_unit)
    data = _pooled(data) if pool else data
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

    data = _lives(source, factor, at_use, pool)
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


@with_source
def arrhenius(
    source: Source,
    use: UseOption = None,
    quantile: _Quantiles = None,
    at: _At = None,
    confidence: ConfidenceOption = 0.9,
    bounds: _Bounds = "auto",
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Life at the temperature of use, from lives at higher temperatures."""
    from analysis import life as methods
    from rig.report.arrhenius import arrhenius_figure, arrhenius_findings
    from rig.report.cohort import by_temperature

    data = _lives(source, one_fit=True)
    if not (samples := by_temperature(data.cohorts)):
        raise InputError(
            f"{source.file} gives no temperature for each row; name the column with --temperature, or fill "
            "in or delete the rows that have none"
            if source.file
            else "no group was tested at one known temperature; an Arrhenius fit needs two such"
        )
    if use is None and len(data.uses_c) != 1:
        raise InputError("give the temperature of use in °C, as in --use 35")
    analysis = methods.arrhenius(
        samples,
        min(data.uses_c) if use is None else use,
        confidence=confidence,
        fractions=sorted(set(quantile or methods.FRACTIONS)),
        at=at or (),
        bounds=bounds,
    )
    notes = list(data.notes)
    if left_out := [cohort.name for cohort in data.cohorts if cohort.temperature_c is None]:
        notes.append(f"Left out, with no one known temperature: {', '.join(left_out)}.")
    analysis = replace(analysis, warnings=(*notes, *analysis.warnings))
    show(
        {"unit": data.unit, **vars(analysis)},
        arrhenius_findings(analysis, data.unit),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: arrhenius_figure(analysis, data.unit),
        simulated=data.simulated,
    )


def _lives(
    source: Source, factor: float = 1.0, at_use: bool = False, pool: bool = False, *, one_fit: bool = False
) -> _Data:
    if not (math.isfinite(factor) and 1e-30 < factor < 1e30):
        raise InputError(f"--factor {factor:g}: give a number above 0, such as 97")
    if at_use and (factor != 1 or source.file):
        raise InputError(
            "--at-use takes the factor from a run's plan; it goes with neither a file nor --factor"
        )
    if source.file is None:
        data = _of_runs(source, _in_use if at_use else lambda group: group.cohort(), pool or one_fit)
    else:
        data = _of_file(source)
    if empty := [cohort.name for cohort in data.cohorts if not cohort.sample.units]:
        if len(empty) == len(data.cohorts):
            raise InputError("no unit has had any time on test yet")
        note = f"Left out, with no time on test yet: {', '.join(empty)}."
        data = replace(data, cohorts=[c for c in data.cohorts if c.sample.units], notes=(*data.notes, note))
    data = replace(data, cohorts=[cohort.scaled(factor) for cohort in data.cohorts])
    return _pooled(data, converted=at_use) if pool else data


def _of_file(source: Source) -> _Data:
    from rig.report.cohort import cohorts_of

    table = source.life()
    return _Data(cohorts_of(table), table.unit, table.simulated)


def _of_runs(source: Source, cohort_of: "Callable[[TestedGroup], Cohort]", one_fit: bool) -> _Data:
    from rig.report.tested import groups_of, mixture_notes

    with source.open_runs() as readers:
        groups = groups_of(readers, source.group, source.criterion)
        cohorts = [cohort_of(group) for group in groups]
    notes = [f"{cohort.name}: {note}" for cohort in cohorts for note in cohort.notes]
    return _Data(
        cohorts,
        "h",
        any(group.run.info.simulated for group in groups),
        (*notes, *mixture_notes(groups, one_fit=one_fit)),
        frozenset(group.use.temperature_c for group in groups if group.use),
    )


def _in_use(group: "TestedGroup") -> "Cohort":
    if group.use is None or group.use_factor is None:
        raise InputError(
            f"--at-use: the run {group.run.info.name} has no plan with a `use` section; give --factor"
        )
    note = f"Times are converted to use at {group.use.temperature_c:g} °C by the plan's acceleration law."
    return replace(group.cohort().scaled(group.use_factor), notes=(note,))


def _pooled(data: _Data, *, converted: bool = False) -> _Data:
    from rig.report.cohort import pooled

    tested_c = {cohort.temperature_c for cohort in data.cohorts if cohort.temperature_c is not None}
    if len(found := sorted(data.uses_c if converted else tested_c)) > 1:
        listed = ", ".join(f"{each:g}" for each in found)
        note = f"Units at {listed} °C are pooled, so the result holds at none of these temperatures."
        data = replace(data, notes=(*data.notes, note))
    return replace(data, cohorts=[pooled(data.cohorts)])
