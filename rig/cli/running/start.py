"""`rigd start`."""

import math
import shlex
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.options import FaultsOption, JsonOption, PlanOption, SeedOption, print_json
from rig.core.errors import InputError, RigError
from rig.core.folder import RunFolder
from rig.core.garbage import without_collecting
from rig.core.status import Status
from rig.daemon.locks import InUseError, holder_of

if TYPE_CHECKING:
    from rig.plan.model import Plan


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
    extend: Annotated[
        bool,
        typer.Option("--extend", help="Carry a finished run on under a later stop rule. This switches on."),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a plan in the foreground, or resume its run."""
    with without_collecting(for_good=True):
        from rig.daemon.choose_folder import default_folder
        from rig.daemon.guard_orders import guard_if_unconfirmed
        from rig.plan.load import load_plan

    flags = _Flags(name, db, mqtt, smtp, simulate, speed, seed, faults, change_stress, extend, as_json)
    _check_flags(simulate, speed, seed, faults)
    folder = None if dir is None else RunFolder(dir)
    try:
        plan = load_plan(name)
        folder = folder or default_folder(plan.name, simulate, extend)
        if not simulate:
            _mind_other_runs(plan, folder, chosen=dir is not None)
        status = _run(plan, folder, flags)
    except RigError as error:
        # A daemon that got as far as its own guard has left that one on duty.
        if folder and folder.database.exists() and not holder_of(folder.lock) and error.exit_status != 3:
            guard_if_unconfirmed(folder)
            if isinstance(error, InUseError) and error.holder is None:
                # Such as a guard that waits for a slow supply. A service gives up for good on bad input.
                raise RigError(f"{error}; try again") from None
        raise
    if as_json:
        print_json(status)
    elif status["state"] == "finished":
        with without_collecting(for_good=True):
            from rig.cli.running.closing import print_closing  # only now, since it loads scipy

        print_closing(folder, plan)
    else:
        print(f"To resume: {status.get('restart_command')}")


@dataclass(frozen=True)
class _Flags:
    plan: str
    db: str | None
    mqtt: str | None
    smtp: str | None
    simulate: bool
    speed: float | None
    seed: int | None
    faults: str | None
    change_stress: bool
    extend: bool
    as_json: bool

    def restart_command(self, folder: RunFolder, files: Iterable[str] = ()) -> str:
        """Spell out the start that resumes this run from any folder, without the flags that act only once.

        If any of the `files` that the run uses is named from the present folder, the command goes there first.
        """
        plan = str(Path(self.plan).absolute()) if Path(self.plan).is_file() else self.plan
        words = ["start", "--plan", plan, *["--simulate"] * self.simulate]
        for flag, value in (
            ("--db", self.db),
            ("--mqtt", self.mqtt),
            ("--smtp", self.smtp),
            ("--speed", self.speed),
        ):
            words += [flag, f"{value:g}" if isinstance(value, float) else value] if value else []
        anywhere = all(name.startswith("~") or Path(name).is_absolute() for name in files)
        return ("" if anywhere else f"cd {shlex.quote(str(Path.cwd()))} && ") + folder.command(*words)


def _run(plan: "Plan", folder: RunFolder, flags: _Flags) -> Status:
    with without_collecting(for_good=True):
        from rig.cli.running.display import displaying
        from rig.daemon.choose_folder import SIMULATION_KEY, check_resumable, claim
        from rig.daemon.host import Host
        from rig.daemon.service import Daemon
        from rig.daemon.startup import Startup
        from rig.engine.opening import Stored, allowed_changes
        from rig.plan.in_force import files_in_force, services_in_force
        from rig.store.writer import Writer

    plan.email.zone()
    outlets = services_in_force(plan, simulate=flags.simulate, db=flags.db, mqtt=flags.mqtt, smtp=flags.smtp)
    if flags.simulate:
        from rig.plan.faults import load_faults
        from rig.simulation.host import SimulatedHost

        scheduled = load_faults(flags.faults, plan) if flags.faults else []
    if flags.extend and not folder.database.exists():
        raise InputError(f"there is no run in {folder.path} to extend; name its folder with --dir")
    with ExitStack() as stack:
        stack.enter_context(claim(folder))
        stored = saved = None
        if folder.database.exists():
            with Writer(folder.database) as writer:
                check_resumable(writer, folder.path, flags.simulate, flags.extend)
                stored, saved = Stored.read(writer, folder), writer.state(SIMULATION_KEY)
        changes = allowed_changes(stored, plan, flags.change_stress) if stored else []
        host = (
            SimulatedHost(plan, folder, speed=flags.speed, seed=flags.seed, faults=scheduled, saved=saved)
            if flags.simulate
            else Host()
        )
        host.claim(plan, folder, stack)
        restart = flags.restart_command(folder, files_in_force(plan, outlets))
        daemon = Daemon(Startup(plan, folder, host, stored, changes, restart), outlets)
        for warning in plan.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        with displaying(folder, daemon.status, sys.stderr if flags.as_json else sys.stdout, plan):
            daemon.run()
    status = daemon.status()
    assert status is not None
    return status


def _mind_other_runs(plan: "Plan", folder: RunFolder, chosen: bool) -> None:
    """Refuse to energise instruments that belong to an unfinished run elsewhere, unless --dir says so."""
    from rig.daemon.last_use import unfinished_runs
    from rig.store.reader import Reader

    for other in unfinished_runs(plan, plan.used_instruments):
        if other.path == folder.path.resolve() or holder_of(other.lock):  # a daemon's locks refuse it
            continue
        what = f"these instruments belong to the unfinished run in {other.path}"
        if chosen:
            print(f"Warning: {what}. Its LEDs are switched on if they are still connected.", file=sys.stderr)
            continue
        with Reader(other.database) as reader:
            status = reader.status()
        resume = (status and status.get("restart_command")) or other.command("start", "--plan", "PLAN")
        here = "resume the run in this folder" if folder.database.exists() else "begin a new run"
        raise InputError(
            f"{what}, so nothing was switched on.\nTo resume it: {resume}\nTo end it: {other.command('stop')}\n"
            f"To {here} all the same, add --dir {shlex.quote(str(folder.path.absolute()))}"
        )


def _check_flags(simulate: bool, speed: float | None, seed: int | None, faults: str | None) -> None:
    for flag, value in (("--speed", speed), ("--seed", seed), ("--faults", faults)):
        if value is not None and not simulate:
            raise InputError(f"{flag} is for a simulated run; add --simulate, or leave it out")
    if speed is not None and not (math.isfinite(speed) and speed > 0):
        raise InputError(f"--speed {speed:g}: give a number above 0, such as 3600 for an hour a second")
