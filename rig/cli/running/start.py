"""`rigd start`."""

import math
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import FaultsOption, JsonOption, PlanOption, SeedOption, print_json
from rig.core.errors import InputError
from rig.core.folder import RunFolder


def start(
    name: PlanOption,
    dir: Annotated[Path | None, typer.Option("--dir", help="The run's folder. Default: runs/NAME.")] = None,
    db: Annotated[str | None, typer.Option("--db", help="Also feed this database, not the plan's.")] = None,
    mqtt: Annotated[str | None, typer.Option("--mqtt", help="Use this broker, not the plan's.")] = None,
    smtp: Annotated[str | None, typer.Option("--smtp", help="Use this mail server, not the plan's.")] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Run on simulators, contacting no address in the plan.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option("--speed", help="Times real time. Default: as fast as it can.")
    ] = None,
    seed: SeedOption = None,
    faults: FaultsOption = None,
    change_stress: Annotated[
        bool, typer.Option("--change-stress", help="Resume although the plan's stress has changed.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a plan in the foreground, or resume its run."""
    from rig.cli.running.closing import print_closing
    from rig.cli.running.display import displaying
    from rig.daemon.choose_folder import SIMULATION_KEY, check_resumable, claim, default_folder
    from rig.daemon.host import Host
    from rig.daemon.service import Daemon
    from rig.daemon.startup import Startup
    from rig.engine.opening import Stored, allowed_changes
    from rig.plan.in_force import services_in_force
    from rig.plan.load import load_plan
    from rig.store.writer import Writer

    _check_flags(simulate, speed, seed, faults)
    plan = load_plan(name)
    plan.email.zone()
    outlets = services_in_force(plan, simulate=simulate, db=db, mqtt=mqtt, smtp=smtp)
    if simulate:
        from rig.plan.faults import load_faults
        from rig.simulation.host import SimulatedHost

        scheduled = load_faults(faults, plan) if faults else []
    folder = default_folder(plan.name, simulate) if dir is None else RunFolder(dir)
    with ExitStack() as stack:
        stack.enter_context(claim(folder))
        stored = saved = None
        if folder.database.exists():
            with Writer(folder.database) as writer:
                check_resumable(writer, folder.path, simulate)
                stored, saved = Stored.read(writer), writer.state(SIMULATION_KEY)
        changes = allowed_changes(stored, plan, change_stress) if stored else []
        host = (
            SimulatedHost(plan, folder, speed=speed, seed=seed, faults=scheduled, saved=saved)
            if simulate
            else Host()
        )
        host.claim(plan, folder, stack)
        daemon = Daemon(Startup(plan, folder, host, stored, changes), outlets)
        for warning in plan.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        with displaying(folder, daemon.status, sys.stderr if as_json else sys.stdout):
            daemon.run()
    status = daemon.status()
    assert status is not None
    if as_json:
        print_json(status)
    elif status["state"] == "finished":
        print_closing(folder, plan)
    else:
        print(f"To resume: {shlex.join(['rigd', *sys.argv[1:]])}")


def _check_flags(simulate: bool, speed: float | None, seed: int | None, faults: str | None) -> None:
    for flag, value in (("--speed", speed), ("--seed", seed), ("--faults", faults)):
        if value is not None and not simulate:
            raise InputError(f"{flag} is for a simulated run; add --simulate, or leave it out")
    if speed is not None and not (math.isfinite(speed) and speed > 0):
        raise InputError(f"--speed {speed:g}: give a number above 0, such as 3600 for an hour a second")
