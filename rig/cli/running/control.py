"""The operator's verbs. Each waits for the daemon's answer and prints it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.formatting import printable
from rig.cli.options import DirOption, JsonOption, print_json
from rig.core.errors import InputError, RigError
from rig.core.folder import find_run

Device = Annotated[str, typer.Argument(help="The LED's channel, such as 1003.", show_default=False)]
Reason = Annotated[str | None, typer.Option("--reason", help="Why, for the record.")]


def pause(dir: DirOption = None, as_json: JsonOption = False) -> None:
    """Switch every string off and stop counting exposure. The chambers stay hot."""
    _tell(dir, as_json, "pause")


def resume(
    string: Annotated[
        str | None,
        typer.Argument(help="A dark string's supply, to try that string again.", show_default=False),
    ] = None,
    dir: DirOption = None,
    as_json: JsonOption = False,
) -> None:
    """End a pause and clear the trips. A dark string stays off unless it is named."""
    _tell(dir, as_json, "resume", string=string)


def stop(
    dir: DirOption = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    as_json: JsonOption = False,
) -> None:
    """End the test for good. To halt it for a while, use pause."""
    folder = find_run(dir)
    _need_daemon(folder.path)
    if not yes:
        print(
            f"End the test in {folder.path} for good? It cannot be resumed. [y/N] ", end="", file=sys.stderr
        )
        sys.stderr.flush()
        typed = sys.stdin.readline()
        if not typed:
            raise InputError("nothing was stopped: there is nobody to ask; add --yes")
        if typed.strip().lower() not in ("y", "yes"):
            raise RigError("nothing was stopped")
    _tell(folder.path, as_json, "stop")


def bridge(device: Device, dir: DirOption = None, as_json: JsonOption = False) -> None:
    """Say that an LED is bridged and your hands are out. Its string is switched on and checked."""
    _tell(dir, as_json, "bridge", device=device)


def withdraw(
    device: Device, reason: Reason = None, dir: DirOption = None, as_json: JsonOption = False
) -> None:
    """Take a sound LED out of the test. It is censored at its present exposure."""
    _tell(dir, as_json, "withdraw", device=device, reason=reason)


def overrule(
    device: Device,
    kind: Annotated[
        str | None,
        typer.Option("--kind", help="soft_failure, jump, short, open or withdrawn. Default: the latest."),
    ] = None,
    reason: Reason = None,
    dir: DirOption = None,
    as_json: JsonOption = False,
) -> None:
    """Strike out a verdict on an LED, during the run or after it. Both stay in the record."""
    _enter(dir, as_json, "overrule", device=device, kind=kind, reason=reason)


def note(
    text: Annotated[list[str], typer.Argument(help="Your words.", show_default=False)],
    dir: DirOption = None,
    as_json: JsonOption = False,
) -> None:
    """Put a note in the run's record, during the run or after it."""
    _enter(dir, as_json, "note", text=" ".join(text))


def _need_daemon(dir: Path) -> None:
    from rig.daemon.locks import holder_of

    if holder_of(find_run(dir).lock) is None:
        raise RigError(f"no daemon is running in {dir}; `rigd status` tells how its run stands")


def _tell(dir: Path | None, as_json: bool, verb: str, **arguments: str | None) -> None:
    from rig.daemon.control import ask

    folder = find_run(dir)
    _need_daemon(folder.path)
    _print(ask(folder, verb, arguments), as_json)


def _enter(dir: Path | None, as_json: bool, verb: str, **arguments: str | None) -> None:
    from rig.daemon.locks import holder_of

    folder = find_run(dir)
    if holder_of(folder.lock):
        _tell(folder.path, as_json, verb, **arguments)
    else:
        from rig.daemon.offline import enter

        _print(enter(folder, verb, arguments), as_json)


def _print(answer: str, as_json: bool) -> None:
    if as_json:
        print_json({"answer": answer})
    else:
        print(printable(answer))
