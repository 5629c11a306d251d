"""The report's sections on a group's light: maintenance, colour, and the lives that follow from the decay."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from analysis import DataError
from analysis.degradation import cutoff_from_light, fit_decay, maintenance, project_tm21
from analysis.files import UnitPath
from analysis.life import estimate_life
from rig.datasets.measurements import DEFAULT_LIMIT
from rig.datasets.stored import failure_of, measured_paths
from rig.report.colour import colour_sections
from rig.report.cutoff import cutoff_figure, cutoff_findings
from rig.report.decay import decay_figure, decay_findings, level_name
from rig.report.document import Picture, Section, no_estimate
from rig.report.each_led import MOST_ROUNDS, by_round
from rig.report.findings import Cell, Findings, Table, counted, percent
from rig.report.led_tables import table_of
from rig.report.life import bounded
from rig.report.tested import TestedGroup
from rig.report.tm21 import tm21_figure, tm21_findings

_KEPT, _DECAY = "Light output: maintenance", "Light output: decay"
_CUTOFF, _TM21 = "Light output: the cut-off rule", "Light output: TM-21"
_FEWEST_RHOS = 4  # the rule looks at three changes of ρ


def light_sections(group: TestedGroup, confidence: float) -> list[Section]:
    """Return the sections, of which a group whose light was never measured has none."""
    reader, paths = group.run.reader, _paths(group)
    if not paths:
        return colour_sections(group)
    level, equivalent = failure_of(reader).light_level, group.in_equivalent_hours(paths)
    try:
        first = [_maintenance(group, maintenance(paths), level), *colour_sections(group)]
    except DataError as error:
        return [no_estimate(_DECAY, error), *colour_sections(group)]
    try:
        decay = _decay(group, equivalent, level, confidence)
    except DataError as error:
        return [*first, no_estimate(_DECAY, error)]
    return [*first, decay, *_tm21(group, equivalent, level), *_cutoff(group, equivalent, level)]


def projected_life(group: TestedGroup, confidence: float) -> list[str]:
    """Return the first page's sentence on the life that the light's decay projects, if it projects one."""
    reader = group.run.reader
    level = failure_of(reader).light_level
    paths = group.in_equivalent_hours(_paths(group))
    try:
        decay = fit_decay(paths, level)
        life = estimate_life(decay.sample(), confidence=confidence)
    except DataError:
        return []
    if life.mttf is None:
        return []
    return [
        f"Group {group.name}: if its light goes on decaying exponentially, the mean time to {level_name(level)} "
        f"is {bounded(life.mttf, 'h', 3)}, at {percent(confidence)} confidence. That is projected from "
        f"{max(path.time[-1] for path in paths):,.0f} h of readings, and the bounds do not cover another form of decay."
    ]


def _paths(group: TestedGroup) -> list[UnitPath]:
    return [path for path in measured_paths(group.run.reader, "light") if path.group == group.part.group]


def _maintenance(group: TestedGroup, shares: Sequence[UnitPath], level: float) -> Section:
    reader, rows = group.run.reader, list[list[Cell]]()
    for path in shares:
        dim_h = next((e.exposure_h for e in group.run.verdicts.get(path.name, ()) if e.kind == "dim"), None)
        name = group.run.label(path.name)
        rows.append([name, len(path.time), f"{path.time[-1]:,.1f}", f"{100 * path.value[-1]:.1f}", dim_h])
    last = [100 * path.value[-1] for path in shares]
    summary = (
        f"At their latest readings the LEDs gave {min(last):.1f} to {max(last):.1f} % of their first light. "
        f"{sum(row[-1] is not None for row in rows)} of {len(rows)} have lastingly fallen to {100 * level:g} %."
    )
    header = ["LED", "Readings", "Latest at (h)", "Maintenance (%)", f"Reached {level_name(level)} at (h)"]
    faults = [
        r.quality for r in reader.light([p.name for p in shares]) if r.quality not in ("good", "replaced")
    ]
    warnings = [f"{counted(faults.count(word), 'reading')} left out: {word}." for word in sorted(set(faults))]
    table = Table("Each LED's light", header, rows)
    if len({round(hours, 1) for path in shares for hours in path.time.tolist()}) <= MOST_ROUNDS:
        columns, _ = by_round(group, shares, lambda share: f"{100 * share:.1f}")
        table = table_of(
            "Light left at each measurement (%)", columns | {header[-1]: [row[-1] for row in rows]}
        )
    return Section(Findings(_KEPT, [summary], [table], warnings))


def _decay(group: TestedGroup, paths: Sequence[UnitPath], level: float, confidence: float) -> Section:
    decay = fit_decay([replace(path, name=group.run.label(path.name)) for path in paths], level)
    found = decay_findings(decay, estimate_life(decay.sample(), confidence=confidence), "h")
    caption = "Light output with each LED's exponential fit, and the times at which they reach the level."
    picture = Picture(f"{group.name} light", caption, partial(decay_figure, {group.name: decay}, "h"))
    return Section(replace(found.warned(group.step_notes), title=_DECAY), [picture])


def _tm21(group: TestedGroup, paths: Sequence[UnitPath], level: float) -> list[Section]:
    """Most tests are too short or too small for TM-21, and then the report does not mention it."""
    try:
        found = project_tm21(paths, level)
    except DataError:
        return []
    caption = "The mean light output, and its projection by the rules of IES TM-21."
    picture = Picture(f"{group.name} TM-21", caption, partial(tm21_figure, found, "h"))
    return [Section(replace(tm21_findings(found, "h"), title=_TM21), [picture])]


def _cutoff(group: TestedGroup, paths: Sequence[UnitPath], level: float) -> list[Section]:
    """A plan that stops by another rule gets this section only if there are rounds enough to judge."""
    plan = group.run.plan
    planned = plan.stop_of(group.part.group).cutoff if plan else DEFAULT_LIMIT
    try:
        cutoff = cutoff_from_light(paths, level)
    except DataError as error:
        return [no_estimate(_CUTOFF, error)] if planned else []
    if not planned and sum(step.rho is not None for step in cutoff.steps) < _FEWEST_RHOS:
        return []
    limit = planned or DEFAULT_LIMIT
    caption = "The median life as it would have been estimated at each cut-off, and how fast it still moves."
    draw = partial(cutoff_figure, {group.name: cutoff}, {group.name: limit}, "h")
    picture = Picture(f"{group.name} cut-off", caption, draw)
    return [Section(replace(cutoff_findings(cutoff, limit, "h"), title=_CUTOFF), [picture])]
