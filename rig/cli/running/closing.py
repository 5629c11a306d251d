"""The table of failure times with which a finished run ends."""

import shlex

from rig.cli.results import print_findings
from rig.core.folder import RunFolder
from rig.plan.model import Plan
from rig.report.findings import Cell, Findings, Table
from rig.store.reader import Reader


def print_closing(folder: RunFolder, plan: Plan) -> None:
    with Reader(folder.database) as reader:
        lives, simulated = reader.life(), reader.info.simulated
    tables = []
    for name, group in plan.groups.items():
        steps = plan.chambers[group.chamber].steps
        factors = [plan.use.factor(step.temperature_c) for step in steps] if plan.use else []
        rows: list[list[Cell]] = []
        for life in sorted((life for life in lives if life.group == name), key=lambda life: life.time_h):
            rows.append([life.device, life.kind or "survived", f"{life.time_h:,.2f}", life.cycles])
            if factors:
                rows[-1].append(
                    round(sum(f * h for f, h in zip(factors, life.step_exposure_h, strict=False)))
                )
        use = [f"In use at {plan.use.temperature_c:g} °C (h)"] if plan.use else []
        tables.append(Table(f"Group {name}", ["LED", "End", "Exposure (h)", "Cycles", *use], rows))
    failed = sum(life.failed for life in lives)
    print()
    print_findings(
        Findings(f"{plan.name}{' (simulated)' * simulated}: {failed} of {len(lives)} LEDs failed", (), tables)
    )
    where = f"--dir {shlex.quote(str(folder.path))}"
    print(f"\nNext: rigd report {where}, rigd page {where}, or rigd export life {where}")
