"""Sets of like units, which is what the life methods compare: from a file's table or a run's groups."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.files import HOURS, LifeTable
from analysis.life import LAWS, Law, Sample, Stress, StressedSample
from rig.core.errors import InputError
from rig.plan.quantities import parse_quantity

History = Sequence[tuple[float, Stress]]

_MOST = 50
_LIKE_A_HISTORY = re.compile(r"\s*\d[\d.,e+ -]*[a-z]*\s+at\s+-?\d", re.IGNORECASE)
_UNCONVERTED = (
    "The stress changed during these lives, so their times add up hours at different stresses. "
    "`rigd analyze accelerated` allows for that."
)


@dataclass(frozen=True)
class Cohort:
    """Lives that are analysed as one sample.

    `parts` holds the same lives as they were on test, each with its history of stress. Groups of one `kind`
    share a part and a cycle.
    """

    name: str
    sample: Sample
    parts: tuple[StressedSample, ...] = ()
    notes: tuple[str, ...] = ()
    kind: object = None

    @property
    def stresses(self) -> list[Stress]:
        """The stresses that its units have been under."""
        return list(dict.fromkeys(stress for part in self.parts for stress in part.stresses))

    @property
    def temperature_c(self) -> float | None:
        """The temperature, if it is known and never changed."""
        return common_stress(self.stresses).temperature_c

    def scaled(self, factor: float) -> "Cohort":
        """Return the cohort with the times of its sample multiplied."""
        own = self.sample
        return replace(self, sample=replace(own, lower=own.lower * factor, upper=own.upper * factor))


def stressed(name: str, sample: Sample, history: History) -> StressedSample:
    """Join lives to their history, whose last stretch lasts as long as they do."""
    return StressedSample(name, sample, history[-1][1] if history else Stress(), tuple(history[:-1]))


def cohorts_of(table: LifeTable) -> list[Cohort]:
    """Return one cohort for each group and stress, in the order of the file. A stepped group stays whole."""
    groups = [""] * len(table.lower) if table.group is None else table.group.tolist()
    columns = [getattr(table, law.field) for law in LAWS.values()]
    levels = zip(*([math.nan] * len(groups) if c is None else c.tolist() for c in columns), strict=True)
    # Another program's column of that name may hold any words.
    texts = table.history if any(map(_LIKE_A_HISTORY.match, table.history)) else ()
    histories = {row: _history(table, row) for row, text in enumerate(texts) if text.strip()}
    stepped = {groups[row] for row, history in histories.items() if len(history) > 1}
    rows: dict[tuple[str, Stress | None], list[int]] = {}
    for row, (group, own) in enumerate(zip(groups, levels, strict=True)):
        stress = Stress(*(None if math.isnan(level) else level for level in own))
        histories.setdefault(row, [(math.inf, stress)])
        rows.setdefault((group, None if group in stepped else histories[row][0][1]), []).append(row)
    if len(rows) > _MOST:
        raise InputError(
            f"the file's groups and stresses make {len(rows):,} sets of units, and at most {_MOST} can be compared; "
            "give set points, or give none to --group, --temperature, --humidity or --current"
        )
    differing = [law for law in LAWS.values() if len({law.level(s) for _, s in rows if s} - {None}) > 1]
    cohorts: list[Cohort] = []
    for (group, steady), own_rows in rows.items():
        known = [law.show(level) for law in differing if steady and (level := law.level(steady)) is not None]
        name = ", ".join(filter(None, [group, *known])) or ("all" if len(rows) == 1 else "no group")
        while any(cohort.name == name for cohort in cohorts):  # results are kept by name
            name += "′"
        shares = [own_rows] if steady else [[row] for row in own_rows]
        parts = tuple(stressed(name, _sample(table, some), histories[some[0]]) for some in shares)
        cohorts.append(Cohort(name, _sample(table, own_rows), parts, () if steady else (_UNCONVERTED,)))
    return cohorts


def _sample(table: LifeTable, rows: list[int]) -> Sample:
    return Sample.between(table.lower[rows], table.upper[rows], table.count[rows])


def _history(table: LifeTable, row: int) -> History:
    """Read a cell such as "138.6 h at 85 C, 85 %RH, 0.35 A; 31.9 h at 110 C", in the table's unit of time."""
    history, whose = [], f"unit {table.names[row]}" if table.names else f"row {row + 1}"
    try:
        for stretch in filter(None, (part.strip() for part in table.history[row].split(";"))):
            time, levels = [*re.split(r"\s+at\s+", stretch, flags=re.IGNORECASE, maxsplit=1), ""][:2]
            stress = Stress()
            for level in filter(None, re.split(r"(?<!\d),\s*|,\s+", levels)):
                law = LAWS[
                    "humidity" if "%" in level else "current" if level.strip()[-1] in "Aa" else "temperature"
                ]
                stress = law.set_to(parse_quantity(level, law.stress), stress)
            history.append((parse_quantity(time, "time") / 3600 / HOURS[table.unit or "h"], stress))
        if not history:
            raise ValueError("it has no step")
    except ValueError as error:
        raise InputError(
            f"the history of {whose} cannot be read ({error}); write it like 138.6 h at 85 C; 31.9 h at 110 C"
        ) from None
    return history


def pooled(cohorts: Sequence[Cohort]) -> Cohort:
    """Return all the cohorts as one."""
    if len(cohorts) == 1:
        return cohorts[0]
    samples = [cohort.sample for cohort in cohorts]
    columns = (
        np.concatenate(column) for column in zip(*((s.lower, s.upper, s.count) for s in samples), strict=True)
    )
    sample = Sample(*columns, dead_at_start=sum(sample.dead_at_start for sample in samples))
    return Cohort("all", sample, tuple(part for cohort in cohorts for part in cohort.parts))


def levels_of(cohorts: Sequence[Cohort], law: Law) -> list[float]:
    """Return the known levels of one stress among these cohorts, from the lowest."""
    found = {law.level(stress) for cohort in cohorts for stress in cohort.stresses}
    return sorted(level for level in found if level is not None)


def varied(cohorts: Sequence[Cohort]) -> list[str]:
    """Name the stresses that have several levels among these cohorts."""
    return [name for name, law in LAWS.items() if len(levels_of(cohorts, law)) > 1]


def alike(cohorts: Sequence[Cohort], *stresses: str) -> list[list[Cohort]]:
    """Sort cohorts into sets that share their kind and their levels of these stresses.

    Imported logs, whose kind is unknown, join the others if those make one set.
    """
    sets: dict[object, list[Cohort]] = {}
    for cohort in cohorts:
        levels = (tuple(levels_of([cohort], LAWS[name])) for name in stresses)
        sets.setdefault(cohort.kind and (cohort.kind, *levels), []).append(cohort)
    return [list(cohorts)] if None in sets and len(sets) == 2 else list(sets.values())


def kind_notes(cohorts: Sequence[Cohort]) -> list[str]:
    """Warn if cohorts that go into one fit are not of one kind."""
    if len({cohort.kind for cohort in cohorts} - {None}) > 1:
        return ["The groups differ in part or cycle, and the fit does not allow for that."]
    return []


def common_stress(stresses: Iterable[Stress]) -> Stress:
    """Return the levels on which all these stresses agree."""
    stresses = list(stresses)
    levels = ({law.level(stress) for stress in stresses} for law in LAWS.values())
    return Stress(*(found.pop() if len(found) == 1 else None for found in levels))
