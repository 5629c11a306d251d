"""The table of failure times with which a finished run ends."""

from rig.cli.formatting import printable
from rig.cli.results import print_findings
from rig.core.folder import RunFolder
from rig.forecast.formatting import life_sentences
from rig.forecast.life import in_use_at
from rig.forecast.of_run import life_of
from rig.outlets.reading import stuck_on_notes
from rig.plan.model import Plan
from rig.report.findings import Findings, about
from rig.report.led_tables import life_columns, table_of
from rig.store.reader import Reader


def print_closing(folder: RunFolder, plan: Plan) -> None:
    """Print each LED's life, and the commands that take it further."""
    with Reader(folder.database) as reader:
        lives, simulated, status = reader.life(), reader.info.simulated, reader.status()
        estimates = life_sentences(life_of(reader, plan))
    tables = []
    for name, group in plan.groups.items():
        own = sorted((life for life in lives if life.group == name), key=lambda life: life.time_h)
        columns = life_columns(own, "End", "survived")
        if group.cycle:
            columns["Cycles"] = [life.cycles for life in own]
        if plan.use:
            use = f"{in_use_at(plan.use)} (h)"
            columns[use] = [None if life.use_h is None else about(life.use_h, 4) for life in own]
        part = plan.device_of(name).part
        tables.append(table_of(f"Group {name}" + (f": {part}" if part else ""), columns))
    failed = sum(life.failed for life in lives)
    title = f"{plan.name}{' (simulated)' * simulated}: {failed} of {len(lives)} LEDs failed"
    assumed = ["The times in use rest on the acceleration that the plan assumes."] if plan.use else []
    print()
    print_findings(
        Findings(title, [*estimates, *assumed, *(stuck_on_notes(status) if status else [])], tables)
    )
    print("\nNext:")
    for words in (["report"], ["page"], ["export", "life"]):
        print(printable(f"  {folder.command(*words)}"))
