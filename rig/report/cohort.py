"""Sets of like units, which is what the life methods compare: from a file's table or a run's groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.files import LifeTable
from analysis.life import Sample
from rig.core.errors import InputError

_MOST = 50


@dataclass(frozen=True)
class Cohort:
    name: str
    sample: Sample
    temperature_c: float | None = None
    notes: tuple[str, ...] = ()

    def scaled(self, factor: float) -> "Cohort":
        own = self.sample
        return replace(self, sample=replace(own, lower=own.lower * factor, upper=own.upper * factor))


def cohorts_of(table: LifeTable) -> list[Cohort]:
    """One for each group and temperature, in the order of the file."""
    groups = [""] * len(table.lower) if table.group is None else table.group.tolist()
    celsius = [None] * len(groups) if table.temperature_c is None else table.temperature_c.tolist()
    rows: dict[tuple[str, float | None], list[int]] = {}
    for row, key in enumerate(zip(groups, celsius, strict=True)):
        rows.setdefault(key, []).append(row)
    if len(rows) > _MOST:
        raise InputError(
            f"the file's groups and temperatures make {len(rows):,} sets of units, and at most {_MOST} can "
            "be compared; give set points as temperatures, or give --group none or --temperature none"
        )
    several_temperatures = len(set(celsius)) > 1
    cohorts: list[Cohort] = []
    for (group, temperature_c), own in rows.items():
        words = [group, f"{temperature_c:g} °C" if several_temperatures else ""]
        name = ", ".join(filter(None, words)) or ("all" if len(rows) == 1 else "no group")
        while any(cohort.name == name for cohort in cohorts):  # results are kept by name
            name += "′"
        sample = Sample.between(table.lower[own], table.upper[own], table.count[own])
        cohorts.append(Cohort(name, sample, temperature_c))
    return cohorts


def pooled(cohorts: Sequence[Cohort]) -> Cohort:
    if len(cohorts) == 1:
        return cohorts[0]
    samples = [cohort.sample for cohort in cohorts]
    columns = (
        np.concatenate(column) for column in zip(*((s.lower, s.upper, s.count) for s in samples), strict=True)
    )
    sample = Sample(*columns, dead_at_start=sum(sample.dead_at_start for sample in samples))
    return Cohort("all", sample)


def by_temperature(cohorts: Sequence[Cohort]) -> dict[float, Sample]:
    """Those that have no temperature are left out."""
    found = {cohort.temperature_c for cohort in cohorts}
    return {
        celsius: pooled([cohort for cohort in cohorts if cohort.temperature_c == celsius]).sample
        for celsius in found
        if celsius is not None
    }
