"""The Arrhenius fit of some cohorts, and the findings of `rigd analyze arrhenius`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from analysis.life import ArrheniusAnalysis, arrhenius
from rig.report.accelerated import accelerated_findings
from rig.report.cohort import Cohort, pooled, varied
from rig.report.findings import Cell, Findings, amount, number, with_unit
from rig.report.life import b_life, reliability_label


def arrhenius_of(cohorts: Sequence[Cohort], use_c: float, **options: Any) -> ArrheniusAnalysis:
    """Fit the cohorts whose temperatures are known, and warn of what else differs between them."""
    known = [c for c in cohorts if all(stress.temperature_c is not None for stress in c.stresses)]
    # A cohort's own sample may be in equivalent hours; its parts are as they were on test.
    steady = [replace(c, sample=part.sample) for c in known if len(c.stresses) == 1 for part in c.parts]
    samples = {
        celsius: pooled([cohort for cohort in steady if cohort.temperature_c == celsius]).sample
        for celsius in {cohort.temperature_c for cohort in steady}
        if celsius is not None
    }
    stepped = [part for cohort in known if len(cohort.stresses) > 1 for part in cohort.parts]
    analysis, notes = arrhenius(samples, use_c, stepped=stepped, **options), []
    if others := [name for name in varied(known) if name != "temperature"]:
        notes.append(
            f"The units also differ in {' and '.join(others)}, and this fit does not allow for that; "
            "`rigd analyze accelerated` does."
        )
    if left_out := [cohort.name for cohort in cohorts if not any(cohort is one for one in known)]:
        notes.append(f"Left out, with no known temperature: {', '.join(left_out)}.")
    return replace(analysis, warnings=(*notes, *analysis.warnings))


def arrhenius_findings(analysis: ArrheniusAnalysis, unit: str | None) -> Findings:
    """Describe the joint fits, with the two steps beside them."""
    assert analysis.general
    other = None
    if steps := analysis.two_step:
        figures: dict[str, Cell] = {
            "Activation energy (eV)": steps.activation_energy_ev,
            "Shape": steps.shape,
            with_unit("Scale", unit): steps.scale,
            with_unit("MTTF", unit): steps.mttf,
            **{with_unit(b_life(q.fraction), unit): q.value for q in steps.quantiles},
            **{reliability_label(r.time, unit): number(r.value, 4) for r in steps.reliability},
        }
        note = (
            f"Two steps: a least-squares line through each temperature's own scale, of slope "
            f"{amount(steps.slope_k, 'K')}, with the mean of their shapes."
        )
        other = "Two steps", figures, note
    return accelerated_findings(replace(analysis.general, warnings=analysis.warnings), unit, other)
