"""What goes into the report of one run or several, and in which order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version

from analysis import DataError
from analysis.life import accelerated, compare_groups
from rig.report import conditions
from rig.report.accelerated import CAPTION, accelerated_figure, accelerated_findings
from rig.report.arrhenius import arrhenius_findings, arrhenius_of
from rig.report.climate import climate_sections
from rig.report.cohort import Cohort, alike, common_stress, kind_notes, varied
from rig.report.deviations import deviations
from rig.report.document import Chapter, Document, Picture, Section, no_estimate
from rig.report.findings import Findings
from rig.report.group import GroupChapter
from rig.report.life import comparison_findings
from rig.report.life_figures import comparison_figure
from rig.report.summary import summary
from rig.report.tested import TestedGroup, mixture_notes

_ROOM_C = 25.0


@dataclass(frozen=True)
class Choices:
    """What the command line may set for a report."""

    confidence: float = 0.9
    use_c: float | None = None  # for the Arrhenius section; default: the plans'
    critical_level_v: float | None = None


def compose(groups: Sequence[TestedGroup], choices: Choices, progress: Callable[[float], None]) -> Document:
    """Read the runs and do every fit. The figures are left to be drawn later."""
    # The prefix tells runs of one name apart, as it does their groups.
    runs = {group.run: group.part.prefix.rstrip("/") or group.run.info.name for group in groups}
    chapters = []
    for run, name in runs.items():
        own = [group for group in groups if group.run is run]
        sections = [
            conditions.conditions(run, own),
            *climate_sections(run),
            conditions.instruments(run, own),
            deviations(run),
        ]
        chapters.append(Chapter(f"Run {name}", sections, run.info.simulated))
    results = []
    for done, group in enumerate(groups, 1):
        results.append(GroupChapter(group, choices.confidence, choices.critical_level_v))
        chapters.append(Chapter(f"Group {group.name}", results[-1].sections(), group.run.info.simulated))
        progress(done / (len(groups) + 1))
    begun = [result for result in results if result.cohort.sample.units]
    compared = [_comparison(begun)] if len(begun) > 1 and any(one.life.failures for one in begun) else []
    if sections := compared + _accelerated(begun, choices):
        title = "Across the groups" if len(begun) > 1 else "Across the stresses"
        chapters.append(Chapter(title, sections, any(run.info.simulated for run in runs)))
    if planned := [run for run in runs if run.info.plan_text]:
        sections = [Section(Findings(runs[run]), listing=run.info.plan_text) for run in planned]
        chapters.append(
            Chapter("The plan as it was last run", sections, all(r.info.simulated for r in planned))
        )
    latest = conditions.moment(max(run.last_heard for run in runs))
    return Document(
        f"Life test: {', '.join(dict.fromkeys(run.info.name for run in runs))}",
        f"Data up to {latest} UTC. Report by rigd {version('rigd')}.",
        summary(runs, results, choices.confidence),
        chapters,
    )


def _comparison(results: Sequence[GroupChapter]) -> Section:
    analyses = {result.group.name: result.life for result in results}
    findings = comparison_findings(
        analyses, compare_groups([result.cohort.sample for result in results]), "h"
    )
    notes = [f"{result.group.name}: {note}" for result in results for note in result.cohort.notes]
    notes += mixture_notes([result.group for result in results])
    picture = Picture("groups", "The groups' lives.", partial(comparison_figure, analyses, "h"))
    return Section(findings.warned(notes), [picture])


def _accelerated(results: Sequence[GroupChapter], choices: Choices) -> list[Section]:
    """Fit each set of groups that differ in temperature alone, and each that differs in humidity or current."""
    known = [result.cohort for result in results if result.group.stress.temperature_c is not None]
    groups = {result.group.name: result.group for result in results}
    sets = [own for own in alike(known, "humidity", "current") if varied(own) == ["temperature"]]
    sets += [own for own in alike(known) if set(varied(own)) - {"temperature"}]
    if not sets and "temperature" in varied(known):
        sets = [known]
    failing = [own for own in sets if any(cohort.sample.failures for cohort in own)]
    return [_fitted(own, [groups[cohort.name] for cohort in own], choices) for own in failing]


def _fitted(cohorts: Sequence[Cohort], groups: Sequence[TestedGroup], choices: Choices) -> Section:
    notes = mixture_notes(groups) + kind_notes(cohorts)
    planned = [group.use_stress for group in groups if group.use]
    use = common_stress(planned)
    if (use_c := use.temperature_c if choices.use_c is None else choices.use_c) is None:
        use_c = max((stress.temperature_c or 0.0 for stress in planned), default=_ROOM_C)
        if "temperature" in varied(cohorts):
            notes.append(
                f"The runs name no one temperature of use, so {use_c:g} °C is taken; --use sets another."
            )
    try:
        if varied(cohorts) == ["temperature"]:
            line = arrhenius_of(cohorts, use_c, confidence=choices.confidence)
            findings, analysis = arrhenius_findings(line, "h"), line.general
        else:
            parts = [part for cohort in cohorts for part in cohort.parts]
            analysis = accelerated(parts, replace(use, temperature_c=use_c), confidence=choices.confidence)
            findings = accelerated_findings(analysis, "h")
    except DataError as error:
        return no_estimate("Life in use, by a fitted acceleration", error)
    names = f"group{'s' * (len(groups) > 1)} {', '.join(group.name for group in groups)}"
    whose = f"From the {names}. The acceleration is fitted to the failures, and the plan's is not used."
    findings = replace(findings.warned(notes), summary=[whose, *findings.summary])
    if analysis is None or not analysis.joint:
        return Section(findings)
    name = "arrhenius" if analysis.stresses == ("temperature",) else "accelerated"
    return Section(findings, [Picture(name, CAPTION, partial(accelerated_figure, analysis, "h"))])
