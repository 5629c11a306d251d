"""The tasks of each instrument role. A new role adds one line here.

Everything else follows from `Plan.roles`: locking, opening, the roll call, reconnecting and the status.
"""

from collections.abc import Callable, Iterable

from rig.engine.bench.bench import Bench, BenchTask
from rig.engine.bench.chamber import ChamberTask
from rig.engine.bench.meter import scan_tasks
from rig.engine.bench.supply import SupplyTask


def _light_tasks(bench: Bench, name: str) -> list[BenchTask]:
    from rig.engine.bench.light import LightTask  # only a plan that measures light loads its code

    return [LightTask(bench)]


# Each is called with the name of an instrument in that role, in this order. A role that is missing here
# has no task of its own, because another role's task drives it.
TASKS: dict[str, Callable[[Bench, str], Iterable[BenchTask]]] = {
    "supply": lambda bench, name: [SupplyTask(bench, name)],
    "chamber": lambda bench, name: [ChamberTask(bench, name)],
    "meter": scan_tasks,
    "spectrometer": _light_tasks,
}


def tasks_of(bench: Bench) -> list[tuple[str, BenchTask]]:
    """Make the tasks that the plan needs, each with its instrument's name."""
    roles = bench.run.plan.roles
    return [
        (name, task)
        for role, make in TASKS.items()
        for name in roles
        if roles[name] == role
        for task in make(bench, name)
    ]
