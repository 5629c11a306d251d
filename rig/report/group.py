"""A group's chapter of the report: its paths, its failures, and every estimate of its life."""

from dataclasses import replace
from functools import partial

from analysis import DataError
from analysis.degradation import fit_wiener
from analysis.life import Estimate, LifeAnalysis, RankedFit, analyze_life, critical_level, mean_life
from rig.core.events import HARD
from rig.report.critical import TITLE as CRITICAL
from rig.report.critical import critical_figure, critical_findings
from rig.report.document import Picture, Section, no_estimate
from rig.report.each_led import each_led, measured_sections, soft_notes
from rig.report.findings import Findings, Table, about, number, percent, span
from rig.report.life import Bounded, b_life, life_findings, limits
from rig.report.life_figures import LifePlots
from rig.report.mttf import mttf_findings
from rig.report.paths import paths_section
from rig.report.tested import TestedGroup
from rig.report.wiener import wiener_figure, wiener_findings

_WIENER = "Wear: time to the critical level"
_CONSTANT_RATE = "Time per failure, at a constant rate"
_CAPTIONS = {
    "probability": "Probability plot, with the bounds of the first fit.",
    "density": "Density of life.",
    "survival": "Survival, with pointwise bounds.",
    "hazard": "Cumulative hazard, with pointwise bounds.",
}


def times(figure: Bounded, factor: float, unit: str = "") -> str:
    """Write a figure and its bounds multiplied by an assumed factor, which leaves three digits worth giving."""
    lower, upper = (bound and float(f"{factor * bound:.3g}") for bound in (figure.lower, figure.upper))
    return (
        f"{about(factor * figure.value)}{unit} ({limits(Estimate(factor * figure.value, lower, upper), 3)})"
    )


class GroupChapter:
    """One group's analyses, and the sections that tell of them. `level_v` overrides the plan's critical level."""

    def __init__(self, group: TestedGroup, confidence: float, level_v: float | None) -> None:
        self.group, self._confidence = group, confidence
        self._planned_v = group.run.plan.failure.critical_level_v if group.run.plan else None
        self._level_v = level_v or self._planned_v
        self.cohort = group.cohort()
        self.life: LifeAnalysis = analyze_life(self.cohort.sample, confidence=confidence)

    @property
    def quoted(self) -> RankedFit | None:
        """The fit whose figures lead the summary. There is none while what has been shown says more."""
        return None if self.life.shown else self.life.named(self.life.preferred)

    def sections(self) -> list[Section]:
        """Return the chapter's sections. Those on wear are left out where a plan has no use for them."""
        group = self.group
        first = [paths_section(group, self._level_v), each_led(group)]
        if not self.cohort.sample.units:
            return [*first, *measured_sections(group)]
        on_wear = group.studies_wear(self._level_v) or group.run.plan is None
        return [
            *first,
            self._life(),
            *([self._mttf()] if self.life.failures or group.has("soft_failure") else []),
            *([self._critical(), self._wiener()] if on_wear else []),
            *measured_sections(group),
            *self._light(),
        ]

    def projected(self) -> list[str]:
        """Return what the light's decay projects, where light is the criterion and too few LEDs have failed."""
        run = self.group.run
        if self.quoted or not run.has_light or run.criterion not in ("light", "any"):
            return []
        from rig.report.light import projected_life

        return projected_life(self.group, self._confidence)

    def _light(self) -> list[Section]:
        if not self.group.run.has_light:
            return []
        from rig.report.light import light_sections  # with the colour libraries, which most runs do without

        return light_sections(self.group, self._confidence)

    def _life(self) -> Section:
        group = self.group
        findings = life_findings(self.life, "h", steps=False).warned(self.cohort.notes)
        if (best := self.life.named(self.life.preferred)) and group.use and (factor := group.use_factor):
            figures = {b_life(quantile.fraction): quantile for quantile in best.quantiles} | {
                "MTTF": best.mttf
            }
            rows = [(name, times(found, factor)) for name, found in figures.items()]
            title = f"{best.distribution.capitalize()} lives in use at {group.use_stress} (h)"
            note = (
                f"In brackets: {percent(self._confidence)} bounds. The plan's acceleration factor of {about(factor)} "
                "is assumed, and its own doubt is not in them."
            )
            table = Table(title, ("Figure", "Estimate"), rows, [note])
            findings = replace(findings, tables=[*findings.tables, table])
        if best is None:  # what has been shown is the result, and that no fit exists is no fault
            kept = [words for words in findings.warnings if self.life.failures or "is fitted" not in words]
            findings = replace(findings, warnings=kept)
        converted = group.stepped and group.use
        plots = LifePlots(self.life, "h", f"Equivalent time at {group.stress}" if converted else "Exposure")
        captions = _CAPTIONS if best else {"survival": "Survival, and the least that the test has shown."}
        pictures = [
            Picture(f"{group.name} {panel}", captions[panel], partial(plots.alone, panel), narrow=True)
            for panel in plots.panels
        ]
        return Section(findings, pictures)

    def _mttf(self) -> Section:
        group, run = self.group, self.group.run
        samples = {"Failures": self.cohort.sample}
        if run.criterion != "soft" and (self._planned_v or group.has("soft_failure")):
            samples["Soft failures"] = group.sample(group.own(run.soft_lives))
        try:
            results = {
                name: mean_life(sample, confidence=self._confidence) for name, sample in samples.items()
            }
        except DataError as error:
            return no_estimate(_CONSTANT_RATE, error)
        found = mttf_findings(results, "h", "Counting", "Time per failure")
        summary = [
            "IEC 60605-4 divides the total time on test by the number of failures. That is the mean life only if "
            "LEDs fail as often when new as when old.",
            *(soft_notes(group) if len(samples) > 1 else ()),
        ]
        return Section(Findings(_CONSTANT_RATE, summary, found.tables, found.warnings))

    def _critical(self) -> Section:
        levels = self.group.wear_at_first_jump()
        if not levels.failures:
            return no_estimate(
                CRITICAL, "it is the wear at which LEDs first jump, and none has jumped after any wear"
            )
        analysis = critical_level(levels, confidence=self._confidence)
        findings = critical_findings(analysis, "V")
        remarks = [f"The plan's critical level is {1e3 * self._planned_v:g} mV."] if self._planned_v else []
        findings = replace(findings, summary=[*findings.summary, *self._without_jump(), *remarks])
        if analysis.mean is None:
            return Section(findings)
        caption = "The wear at each LED's first jump: (a) its distribution; (b) its normal Q-Q plot."
        draw = partial(critical_figure, {self.group.name: analysis}, "V")
        return Section(findings, [Picture(f"{self.group.name} critical level", caption, draw)])

    def _without_jump(self) -> list[str]:
        """Name the LEDs that have no first jump in the table of failures, and yet count as having jumped."""
        ends = {path.name: self.group.first_stage_end(path.name) for path in self.group.wear()}
        names = [self.group.run.label(led) for led, end in ends.items() if end and end.kind in HARD]
        words = f"A failure without an earlier jump counts as the first jump: {', '.join(names)}."
        return [words] if names else []

    def _wiener(self) -> Section:
        group = self.group
        if self._level_v is None:
            return no_estimate(_WIENER, "the run has no critical level; give one with --critical-level")
        paths = group.in_equivalent_hours(group.wear())
        ended = [path.name for path in paths if group.first_stage_end(path.name)]
        try:
            fit = fit_wiener(paths, self._level_v, confidence=self._confidence, ended=ended)
        except DataError as error:
            return no_estimate(_WIENER, error)
        if fit.direction != "rising":
            return no_estimate(_WIENER, "the voltages have risen, and wear is their fall")
        found = wiener_findings(fit, "h", "V").with_serials(group.run.reader.serials())
        summary = [
            f"The mean path of wear reaches the critical level of {1e3 * self._level_v:g} mV after "
            f"{number(fit.mttf.value, 4)} h ({span(fit.mttf.lower, fit.mttf.upper)}), at "
            f"{percent(self._confidence)} confidence, by the Wiener model."
        ]
        tables = found.tables
        if all(unit.passed or unit.name in ended for unit in fit.forecast.units):
            summary.append(
                "No LED has a remaining life to that level: each has passed it, or jumped or left."
            )
            tables = tables[:-1]
        findings = Findings(_WIENER, summary, tables, [*group.step_notes, *found.warnings])
        caption = (
            "The Wiener model of the wear, and the time at which an LED first passes the critical level."
        )
        return Section(
            findings, [Picture(f"{group.name} wiener", caption, partial(wiener_figure, fit, "h", "V"))]
        )
