"""A group's chapter of the report: its paths, its failures, and every estimate of its life."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from analysis import DataError
from analysis.degradation import fit_wiener
from analysis.life import LifeAnalysis, analyze_life, critical_level, mean_life
from rig.core.events import HARD
from rig.report.critical import TITLE as CRITICAL
from rig.report.critical import critical_figure, critical_findings
from rig.report.document import Picture, Section, no_estimate
from rig.report.findings import Cell, Findings, Table, percent, rounded, span
from rig.report.life import b_life, life_findings
from rig.report.life_figures import LifePlots
from rig.report.light import light_sections
from rig.report.mttf import TITLE as MTTF
from rig.report.mttf import mttf_findings
from rig.report.paths import paths_section
from rig.report.tested import TestedGroup
from rig.report.wiener import wiener_figure, wiener_findings
from rig.store.records import Life

_WIENER = "Wear: MTTF and remaining life"
_ENDS = {None: "surviving", "soft_failure": "soft failure"}
_CAPTIONS = {
    "probability": "Probability plot, with the bounds of the first fit.",
    "density": "Density of life.",
    "survival": "Survival, with pointwise bounds.",
    "hazard": "Cumulative hazard, with pointwise bounds.",
}


class GroupChapter:
    """`level_v` overrides the plan's critical level."""

    def __init__(self, group: TestedGroup, confidence: float, level_v: float | None) -> None:
        self.group, self._confidence = group, confidence
        self._planned_v = group.run.plan.failure.critical_level_v if group.run.plan else None
        self._level_v = level_v or self._planned_v
        self.cohort = group.cohort()
        self.life: LifeAnalysis = analyze_life(self.cohort.sample, confidence=confidence)

    def sections(self) -> list[Section]:
        paths = paths_section(self.group, self._level_v)
        failures = Section(Findings("Failures", tables=self._failure_tables()))
        if not self.cohort.sample.units:
            return [paths, failures]
        return [
            paths,
            failures,
            self._life(),
            self._mttf(),
            self._critical(),
            self._wiener(),
            *light_sections(self.group, self._confidence),
        ]

    def _failure_tables(self) -> list[Table]:
        group, factor = self.group, self.group.use_factor
        lives = sorted(group.lives, key=lambda life: (not life.failed, life.time_h if life.failed else 0))
        equivalent_h = [float(group.equivalent_h(life.device, life.time_h)) for life in lives]
        columns: dict[str, Sequence[Cell]] = {
            "LED": [life.device for life in lives],
            "Soft failure (h)": [self._first_h(life, "soft_failure") for life in lives],
            "First jump (h)": [self._first_h(life, "jump") for life in lives],
            "State": [_ENDS.get(life.kind, life.kind) for life in lives],
            "Exposure (h)": [f"{life.time_h:,.2f}" for life in lives],
        }
        if not (self._planned_v or any(columns["Soft failure (h)"])):
            del columns["Soft failure (h)"]
        if group.run.criterion != "hard":
            columns["Open or short (h)"] = [self._first_h(life, *HARD) for life in lives]
        if group.run.plan and group.run.plan.groups[group.part.group].cycle:
            columns["ON time (h)"] = [None if life.on_h is None else f"{life.on_h:,.1f}" for life in lives]
            columns["Cycles"] = [life.cycles for life in lives]
        notes = [
            "Failures come first, in their order. A survivor or a withdrawn LED is censored at its exposure."
        ]
        if factor and group.use:
            columns["Equivalent use (h)"] = [f"{factor * hours:,.0f}" for hours in equivalent_h]
            notes.append(
                f"By the plan's acceleration law, 1 h at {group.temperature_c:g} °C stands for "
                f"{rounded(factor)} h of use at {group.use.temperature_c:g} °C."
            )
        tables = [
            Table("Each LED", list(columns), list(zip(*columns.values(), strict=True)), [" ".join(notes)])
        ]
        if group.stepped:
            tables.append(self._step_table(lives, equivalent_h))
        return tables

    def _first_h(self, life: Life, *kinds: str) -> Cell:
        events = self.group.run.verdicts.get(life.device, ())
        hours = [event.exposure_h for event in events if event.kind in kinds and event.exposure_h is not None]
        return f"{min(hours):,.2f}" if hours else None

    def _step_table(self, lives: Sequence[Life], equivalent_h: Sequence[float]) -> Table:
        group = self.group
        header = ["LED", *(f"{n}: {step.temperature_c:g} °C" for n, step in enumerate(group.steps, 1))]
        rows = []
        for life, hours in zip(lives, equivalent_h, strict=True):
            shares = [*life.step_exposure_h, *[0.0] * len(group.steps)][: len(group.steps)]
            rows.append([life.device, *(f"{h:,.1f}" for h in ([*shares, hours] if group.use else shares))])
        total = [f"As if at {group.temperature_c:g} °C"] if group.use else []
        return Table("Exposure at each step (h)", [*header, *total], rows)

    def _life(self) -> Section:
        group = self.group
        findings = life_findings(self.life, "h", steps=False).warned(self.cohort.notes)
        if (best := self.life.named(self.life.preferred)) and group.use and (factor := group.use_factor):
            figures = {b_life(quantile.fraction): quantile for quantile in best.quantiles} | {
                "MTTF": best.mttf
            }
            rows = [
                (
                    name,
                    factor * found.value,
                    span(found.lower and factor * found.lower, found.upper and factor * found.upper),
                )
                for name, found in figures.items()
            ]
            title = f"{best.distribution.capitalize()} lives in use at {group.use.temperature_c:g} °C (h)"
            note = "The plan's acceleration factor is taken as exact: its own doubt is not in these bounds."
            header = ("Figure", "Estimate", f"{percent(self._confidence)} bounds")
            findings = replace(findings, tables=[*findings.tables, Table(title, header, rows, [note])])
        converted = group.stepped and group.use
        plots = LifePlots(
            self.life, "h", f"Equivalent time at {group.temperature_c:g} °C" if converted else "Exposure"
        )
        captions = _CAPTIONS if best else {"survival": "Survival, and the least that the test has shown."}
        pictures = [
            Picture(f"{group.name} {panel}", captions[panel], partial(plots.alone, panel), narrow=True)
            for panel in plots.panels
        ]
        return Section(findings, pictures)

    def _mttf(self) -> Section:
        run = self.group.run
        samples = {run.criterion: self.cohort.sample}
        if self._planned_v or any(life.kind == "soft_failure" for life in run.soft_lives):
            samples["soft"] = self.group.sample(self.group.own(run.soft_lives))
        try:
            results = {
                name: mean_life(sample, confidence=self._confidence) for name, sample in samples.items()
            }
        except DataError as error:
            return no_estimate(MTTF, error)
        return Section(mttf_findings(results, "h", "Criterion"))

    def _critical(self) -> Section:
        levels = self.group.wear_at_failure()
        if not levels.failures:
            return no_estimate(
                CRITICAL, "it is the wear at which LEDs first jump, and none has jumped after any wear"
            )
        analysis = critical_level(levels, confidence=self._confidence)
        findings = critical_findings(analysis, "V")
        if self._planned_v:
            findings = replace(
                findings, summary=[*findings.summary, f"The plan's is {1e3 * self._planned_v:g} mV."]
            )
        if analysis.mean is None:
            return Section(findings)
        caption = "The wear at each LED's first jump: (a) its distribution; (b) its normal Q-Q plot."
        draw = partial(critical_figure, {self.group.name: analysis}, "V")
        return Section(findings, [Picture(f"{self.group.name} critical level", caption, draw)])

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
        found = wiener_findings(fit, "h", "V")
        summary = [
            f"The time until an LED's voltage has fallen by {1e3 * self._level_v:g} mV.",
            *found.summary[1:],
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
