"""What goes into the report of one run or several, and in which order."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

from analysis.life import arrhenius, compare_groups
from rig.forecast.of_run import forecast_of
from rig.report import conditions
from rig.report.arrhenius import arrhenius_figure, arrhenius_findings
from rig.report.cohort import by_temperature
from rig.report.document import Chapter, Document, Picture, Section
from rig.report.findings import Cell, Findings, Table, percent
from rig.report.group import GroupChapter
from rig.report.life import bounded, comparison_findings
from rig.report.life_figures import comparison_figure
from rig.report.tested import StoredRun, TestedGroup, mixture_notes

_ROOM_C = 25.0


@dataclass(frozen=True)
class Choices:
    confidence: float = 0.9
    use_c: float | None = None  # for the Arrhenius section; default: the plans'
    critical_level_v: float | None = None


def compose(groups: Sequence[TestedGroup], choices: Choices, progress: Callable[[float], None]) -> Document:
    """Every read and fit is done here. The figures are left to be drawn."""
    # The prefix tells runs of one name apart, as it does their groups.
    runs = {group.run: group.part.prefix.rstrip("/") or group.run.info.name for group in groups}
    chapters = []
    for run, name in runs.items():
        own = [group for group in groups if group.run is run]
        sections = [
            conditions.conditions(run, own),
            conditions.instruments(run, own),
            conditions.deviations(run),
        ]
        chapters.append(Chapter(f"Run {name}", sections, run.info.simulated))
    results = []
    for done, group in enumerate(groups, 1):
        results.append(GroupChapter(group, choices.confidence, choices.critical_level_v))
        chapters.append(Chapter(f"Group {group.name}", results[-1].sections(), group.run.info.simulated))
        progress(done / (len(groups) + 1))
    if len(begun := [result for result in results if result.cohort.sample.units]) > 1:
        sections = [_comparison(begun), *(_arrhenius(line, choices) for line in _lines(begun))]
        chapters.append(Chapter("Across the groups", sections, any(run.info.simulated for run in runs)))
    if planned := [run for run in runs if run.info.plan_text]:
        sections = [Section(Findings(runs[run]), listing=run.info.plan_text) for run in planned]
        chapters.append(
            Chapter("The plan as it was last run", sections, all(r.info.simulated for r in planned))
        )
    latest = conditions.moment(max(map(conditions.last_heard, runs)))
    return Document(
        f"Life test: {', '.join(dict.fromkeys(run.info.name for run in runs))}",
        f"Data up to {latest} UTC. Report by rigd {version('rigd')}.",
        _summary(runs, results, choices.confidence),
        chapters,
    )


def _summary(runs: Mapping[StoredRun, str], results: Sequence[GroupChapter], confidence: float) -> Findings:
    rows = []
    for result in results:
        group, life = result.group, result.life
        figures: list[Cell] = ["no fit", None, None, None]
        if best := life.named(life.preferred):
            b10 = next(quantile for quantile in best.quantiles if quantile.fraction == 0.1)
            in_use = group.use_factor and group.use_factor * best.mttf.value
            figures = [
                best.distribution.capitalize(),
                bounded(b10, digits=4),
                bounded(best.mttf, digits=4),
                in_use,
            ]
        celsius = None if group.temperature_c is None else f"{group.temperature_c:g} °C"
        failed = f"{sum(one.failed for one in group.lives):,} of {len(group.lives):,}"
        rows.append([group.name, f"steps, as if {celsius}" if group.stepped else celsius, failed, *figures])
    header = ["Group", "At", "Failed", "Fit", "B10 (h)", "MTTF (h)", "MTTF in use (h)"]
    if not any(result.group.use for result in results):
        header, rows = header[:-1], [row[:-1] for row in rows]
    note = (
        f"In brackets: {percent(confidence)} bounds. B10 is the exposure by which a tenth have failed. Each "
        "group's chapter has the cautions that go with its figures."
    )
    ends, warnings = [], []
    for run, name in runs.items():
        status = run.status
        if not run.info.finished:
            day = status["day"] if status else 1
            warnings.append(
                f"The run {name} is not finished: this is day {day}, and the estimates will move."
            )
            if forecast := forecast_of(run.reader):
                ends.append(f"{name}: {forecast['summary']}")
        elif status and status["reason"]:
            ends.append(f"The run {name} is finished: {status['reason'].rstrip('.')}.")
    return Findings("Summary", ends, [Table("Summary", header, rows, [note])], warnings)


def _comparison(results: Sequence[GroupChapter]) -> Section:
    analyses = {result.group.name: result.life for result in results}
    findings = comparison_findings(
        analyses, compare_groups([result.cohort.sample for result in results]), "h"
    )
    notes = [f"{result.group.name}: {note}" for result in results for note in result.cohort.notes]
    notes += mixture_notes([result.group for result in results], one_fit=False)
    picture = Picture("groups", "The groups' lives.", partial(comparison_figure, analyses, "h"))
    return Section(
        findings.warned(notes), [picture] if any(life.failures for life in analyses.values()) else []
    )


def _lines(results: Sequence[GroupChapter]) -> list[list[GroupChapter]]:
    """The sets of groups that differ in temperature alone; failing any such, all groups as one set."""
    steady = [result for result in results if result.cohort.temperature_c is not None]
    by_drive = defaultdict(list)
    for result in steady:
        by_drive[result.group.drive].append(result)
    if (
        None in by_drive and len(by_drive) == 2
    ):  # imported logs, whose drive is unknown, beside one kind of run
        by_drive = defaultdict(list, {None: steady})

    def spans(line: Sequence[GroupChapter]) -> bool:
        return len({result.cohort.temperature_c for result in line}) > 1

    return list(filter(spans, by_drive.values())) or list(filter(spans, [steady]))


def _arrhenius(line: Sequence[GroupChapter], choices: Choices) -> Section:
    groups = [result.group for result in line]
    notes, use_c = mixture_notes(groups, one_fit=True), choices.use_c
    if use_c is None:
        planned = {group.use.temperature_c for group in groups if group.use}
        use_c = max(planned, default=_ROOM_C)
        if len(planned) != 1:
            notes.append(
                f"The runs name no one temperature of use, so {use_c:g} °C is taken; --use sets another."
            )
    analysis = arrhenius(
        by_temperature([result.cohort for result in line]), use_c, confidence=choices.confidence
    )
    findings = arrhenius_findings(analysis, "h").warned(notes)
    whose = f"From the groups {', '.join(group.name for group in groups)}. No acceleration factor is assumed."
    findings = Findings(findings.title, [whose, *findings.summary], findings.tables, findings.warnings)
    caption = "(a) Life over temperature, with the joint fit. (b) The same fit on probability paper."
    pictures = [Picture("arrhenius", caption, partial(arrhenius_figure, analysis, "h"))]
    return Section(findings, pictures if analysis.joint else [])
