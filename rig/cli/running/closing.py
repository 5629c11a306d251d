"""The table of failure times with which a finished run ends."""

import shlex

from rig.cli.results import print_findings
from rig.core.folder import RunFolder
from rig.plan.model import Plan
from rig.report.findings import Findings
from rig.report.led_tables import life_columns, table_of
from rig.store.reader import Reader


def print_closing(folder: RunFolder, plan: Plan) -> None:
    """Print each LED's life, and the commands that take it further."""
    with Reader(folder.database) as reader:
        lives, simulated = reader.life(), reader.info.simulated
    tables = []
    for name, group in plan.groups.items():
        own = sorted((life for life in lives if life.group == name), key=lambda life: life.time_h)
        columns = life_columns(own, "End", "survived")
        if group.cycle:
            columns["Cycles"] = [life.cycles for life in own]
        if plan.use:
            use = f"In use at {plan.use.temperature_c:g} °C (h)"
            columns[use] = [None if life.use_h is None else round(life.use_h) for life in own]
        part = plan.device_of(name).part
        tables.append(table_of(f"Group {name}" + (f": {part}" if part else ""), columns))
    failed = sum(life.failed for life in lives)
    title = f"{plan.name}{' (simulated)' * simulated}: {failed} of {len(lives)} LEDs failed"
    assumed = ["The times in use rest on the acceleration that the plan assumes."] if plan.use else []
    print()
    print_findings(Findings(title, assumed, tables))
    where = f"--dir {shlex.quote(str(folder.path))}"
    print(f"\nNext: rigd report {where}, rigd page {where}, or rigd export life {where}")
