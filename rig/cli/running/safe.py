"""`rigd safe`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.formatting import printable
from rig.cli.options import DirOption, JsonOption, print_json
from rig.core.errors import OutputsUnknownError
from rig.core.folder import RunFolder, find_run

if TYPE_CHECKING:
    from rig.plan.model import Plan


def safe(
    name: Annotated[
        str | None, typer.Option("--plan", help="The plan whose supplies are meant. Default: the run's own.")
    ] = None,
    dir: DirOption = None,
    as_json: JsonOption = False,
) -> None:
    """Switch every supply off and confirm it. The run stays off until `rigd resume`; a hung daemon is killed."""
    from rig.daemon.make_safe import make_safe
    from rig.plan.load import load_plan

    folder = find_run(dir) if dir or name is None else None
    # A plan that has been edited into a fault must still lead to its supplies.
    plan = load_plan(name, checked=False) if name else real_plan_of(folder or find_run(dir))
    if plan is None:
        from rig.cli.running.control import pause

        pause(dir, as_json=as_json)  # the supplies of a rehearsal exist only inside its daemon
        return
    if missing := [supply for supply in plan.supplies if supply not in plan.instruments]:
        raise OutputsUnknownError(
            f"the plan gives no address for {', '.join(missing)}; nothing was switched off"
        )
    safety = make_safe(plan, folder)
    unknown = safety.unknown
    if as_json:
        outputs = {each: "unknown" if each in unknown else "off" for each in plan.supplies}
        print_json({"outputs": outputs, "causes": unknown, "remarks": safety.remarks})
    else:
        for line in safety.remarks + [f"{each}: {_state(unknown.get(each))}" for each in plan.supplies]:
            print(printable(line))
    if unknown:
        raise OutputsUnknownError(f"not confirmed off: {', '.join(unknown)}. Switch off at the panel.")


def real_plan_of(folder: RunFolder) -> "Plan | None":
    """Return a run's plan, unless the run never contacted that plan's addresses."""
    from rig.daemon.choose_folder import SIMULATION_KEY
    from rig.store.reader import Reader

    with Reader(folder.database) as reader:
        return None if reader.state(SIMULATION_KEY) else reader.info.plan


def _state(cause: str | None) -> str:
    return "confirmed off" if cause is None else f"UNKNOWN ({cause})"
