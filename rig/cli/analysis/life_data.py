"""The lives that the life commands work on, from a file or from runs, and the options that they share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rig.cli.results import plain
from rig.cli.sources import Source
from rig.core.errors import InputError

if TYPE_CHECKING:
    from analysis.life import Stress
    from rig.report.cohort import Cohort
    from rig.report.tested import TestedGroup

_MANY_ROWS = 2000  # from here on the fits take seconds

QuantilesOption = Annotated[
    list[float] | None,
    typer.Option("--quantile", help="A fraction failed, such as 0.1 for B10; may be repeated."),
]
AtOption = Annotated[
    list[float] | None, typer.Option("--at", help="Give the reliability at this time; may be repeated.")
]
BoundsOption = Annotated[
    Literal["auto", "adjusted", "likelihood", "wald"],
    typer.Option("--bounds", help="By likelihood ratio (adjusted: widened for few failures), or Wald's."),
]


@dataclass(frozen=True)
class LifeData:
    """Cohorts, with what the reader must know about them. `uses` holds the plans' conditions of use."""

    cohorts: "list[Cohort]"
    unit: str | None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    uses: "frozenset[Stress]" = frozenset()

    @property
    def is_large(self) -> bool:
        """Whether fitting these lives takes long enough to show progress."""
        return sum(len(cohort.sample.count) for cohort in self.cohorts) > _MANY_ROWS or len(self.cohorts) > 6

    @property
    def use(self) -> "Stress":
        """The conditions of use, as far as the plans agree on them."""
        from rig.report.cohort import common_stress

        return common_stress(self.uses)

    def as_json(self, results: "dict[str, object]", **more: object) -> dict[str, object]:
        """Arrange the results, which are given by the cohorts' names, for `--json`."""
        from rig.report.cohort import common_stress

        groups = []
        for cohort in self.cohorts:
            fields = plain(results[cohort.name])
            assert isinstance(fields, dict)
            groups.append({"name": cohort.name, **vars(common_stress(cohort.stresses)), **fields})
        return {"unit": self.unit, **more, "groups": groups, "warnings": self.notes}


def lives_of(
    source: Source, factor: float = 1.0, at_use: bool = False, pool: bool = False, *, by_history: bool = False
) -> LifeData:
    """Read the lives. `by_history` is for a method that follows each unit's stress, and so converts nothing."""
    if not (math.isfinite(factor) and 1e-30 < factor < 1e30):
        raise InputError(f"--factor {factor:g}: give a number above 0, such as 97")
    if at_use and (factor != 1 or source.file):
        raise InputError(
            "--at-use takes the factor from a run's plan; it goes with neither a file nor --factor"
        )
    data = of_file(source) if source.file else of_runs(source, _in_use if at_use else lambda g: g.cohort())
    if not by_history:
        notes = [f"{cohort.name}: {note}" for cohort in data.cohorts for note in cohort.notes]
        data = replace(data, notes=(*notes, *data.notes))
    if empty := [cohort.name for cohort in data.cohorts if not cohort.sample.units]:
        if len(empty) == len(data.cohorts):
            raise InputError("no unit has had any time on test yet")
        note = f"Left out, with no time on test yet: {', '.join(empty)}."
        data = replace(data, cohorts=[c for c in data.cohorts if c.sample.units], notes=(*data.notes, note))
    data = replace(data, cohorts=[cohort.scaled(factor) for cohort in data.cohorts])
    return as_one(data, converted=at_use) if pool else data


def of_file(source: Source) -> LifeData:
    """Read a life table."""
    from rig.report.cohort import cohorts_of

    table = source.life()
    return LifeData(cohorts_of(table), table.unit, table.simulated)


def of_runs(source: Source, cohort_of: "Callable[[TestedGroup], Cohort]") -> LifeData:
    """Make a cohort of each group of the runs."""
    from rig.report.tested import groups_of, mixture_notes

    with source.open_runs() as readers:
        groups = groups_of(readers, source.group, source.criterion)
        cohorts = [cohort_of(group) for group in groups]
    simulated = any(group.run.info.simulated for group in groups)
    uses = frozenset(group.use_stress for group in groups if group.use)
    return LifeData(cohorts, "h", simulated, tuple(mixture_notes(groups)), uses)


def as_one(data: LifeData, *, converted: bool = False) -> LifeData:
    """Pool the cohorts, and warn of what differs between them. `converted` lives are those in use."""
    from analysis.life import LAWS
    from rig.report.cohort import kind_notes, pooled

    notes = kind_notes(data.cohorts)
    for law in LAWS.values() if len(data.cohorts) > 1 else ():
        converts = converted and all(law.level(use) is not None for use in data.uses)
        among = data.uses if converts else {stress for cohort in data.cohorts for stress in cohort.stresses}
        if len(found := sorted({level for s in among if (level := law.level(s)) is not None})) > 1:
            listed = ", ".join(f"{each:g}" for each in found)
            notes.append(
                f"Units at {listed} {law.unit} are pooled, so the result holds at no one {law.stress}."
            )
    return replace(data, cohorts=[pooled(data.cohorts)], notes=(*data.notes, *notes))


def _in_use(group: "TestedGroup") -> "Cohort":
    if group.use is None or group.use_factor is None:
        raise InputError(
            f"--at-use: the run {group.run.info.name} has no plan with a `use` section; give --factor"
        )
    note = f"Times are converted to use at {group.use_stress} by the plan's acceleration law."
    return replace(group.cohort().scaled(group.use_factor), notes=(note, *group.lawless_notes))
