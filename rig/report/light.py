"""The report's sections on light output that was measured off the rig and imported into the run."""

from functools import partial

from analysis import DataError
from analysis.degradation import cutoff_from_light, fit_decay
from analysis.life import estimate_life
from rig.datasets.measurements import DEFAULT_LIMIT
from rig.datasets.stored import measured_paths
from rig.report.cutoff import cutoff_figure, cutoff_findings
from rig.report.decay import decay_figure, decay_findings
from rig.report.document import Picture, Section, no_estimate
from rig.report.findings import Findings
from rig.report.tested import TestedGroup

_DECAY, _CUTOFF = "Light output: decay", "Light output: the cut-off rule"


def light_sections(group: TestedGroup, confidence: float) -> list[Section]:
    """None for a group whose light was never measured."""
    paths = [path for path in measured_paths(group.run.reader, "light") if path.group == group.part.group]
    if not paths:
        return []
    paths = group.in_equivalent_hours(paths)
    try:
        decay = fit_decay(paths)
    except DataError as error:
        return [no_estimate(_DECAY, error)]
    found = decay_findings(decay, estimate_life(decay.sample(), confidence=confidence), "h")
    caption = "Light output with each LED's exponential fit, and the times at which they reach the level."
    picture = Picture(f"{group.name} light", caption, partial(decay_figure, {group.name: decay}, "h"))
    first = Section(
        Findings(_DECAY, found.summary, found.tables, [*group.step_notes, *found.warnings]), [picture]
    )
    try:
        cutoff = cutoff_from_light(paths)
    except DataError as error:
        return [first, no_estimate(_CUTOFF, error)]
    plan = group.run.plan
    limit = (plan and (plan.groups[group.part.group].stop or plan.stop).cutoff) or DEFAULT_LIMIT
    found = cutoff_findings(cutoff, limit, "h")
    caption = "The median life as it would have been estimated at each cut-off, and how fast it still moves."
    draw = partial(cutoff_figure, {group.name: cutoff}, {group.name: limit}, "h")
    picture = Picture(f"{group.name} cut-off", caption, draw)
    return [first, Section(Findings(_CUTOFF, found.summary, found.tables, found.warnings), [picture])]
