"""The operator's verbs that switch strings off and on. Each waits for the daemon's answer and prints it."""

import sys
from typing import Annotated

import typer

from rig.cli.formatting import fitted
from rig.cli.options import DirOption, JsonOption, print_json
from rig.core.errors import InputError, RigError
from rig.core.folder import RunFolder, find_run
from rig.core.system import user_name

Device = Annotated[
    str, typer.Argument(help="The LED's channel, such as 1003, or its serial number.", show_default=False)
]
By = Annotated[str | None, typer.Option("--by", help="Your name, for the record. Default: your login.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]
_ANSWER_S = 10.0


def pause(dir: DirOption = None, by: By = None, as_json: JsonOption = False) -> None:
    """Switch every string off until `rigd resume`, and stop counting exposure. The chambers stay hot."""
    print_answer(_halting(find_run(dir), "pause", by), as_json)


def resume(
    string: Annotated[
        str | None,
        typer.Argument(help="A dark string's supply, to try that string again.", show_default=False),
    ] = None,
    dir: DirOption = None,
    by: By = None,
    as_json: JsonOption = False,
) -> None:
    """Switch on again after a pause, a trip or a read-out. A dark string stays off unless it is named."""
    print_answer(_switching_on(find_run(dir), "resume", by, string=string), as_json)


def stop(dir: DirOption = None, yes: Yes = False, by: By = None, as_json: JsonOption = False) -> None:
    """End the test. To halt it for a while, use pause."""
    folder = find_run(dir)
    if not yes and not agreed(f"End the test in {folder.path}? Only `rigd start --extend` carries it on."):
        raise RigError("nothing was stopped")
    print_answer(_halting(folder, "stop", by), as_json)


def bridge(device: Device, dir: DirOption = None, by: By = None, as_json: JsonOption = False) -> None:
    """Say that an LED is bridged and your hands are out. Its string is switched on and checked."""
    print_answer(_switching_on(find_run(dir), "bridge", by, device=device), as_json)


def agreed(question: str) -> bool:
    """Ask a question on standard error, and read the answer from standard input."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    typed = sys.stdin.readline()
    if not typed:
        raise InputError("nothing was done: there is nobody to ask; add --yes")
    return typed.strip().lower() in ("y", "yes")


def print_answer(answer: str, as_json: bool) -> None:
    if as_json:
        print_json({"answer": answer})
    else:
        print(fitted(answer))


def _halting(folder: RunFolder, verb: str, by: str | None) -> str:
    """Pause or stop a run. Without a daemon, this process switches the supplies off itself."""
    from rig.cli.running.safe import real_plan_of
    from rig.daemon.commands import give, has_daemon
    from rig.daemon.control import NoAnswerError, ask

    live = has_daemon(folder)
    try:
        if live:
            ask(folder, "status", {}, _ANSWER_S)  # so that a hung daemon is not waited for
        answer = str(give(folder, verb, by=by or user_name()))
    except NoAnswerError as error:
        raise RigError(f"{error}. Nothing is confirmed off; run `{folder.command('safe')}`.") from None
    if live or (plan := real_plan_of(folder)) is None:
        return answer
    from rig.daemon.make_safe import see_off

    return f"{answer} {see_off(plan, folder)}"


def _switching_on(folder: RunFolder, verb: str, by: str | None, **arguments: str | None) -> str:
    from rig.daemon.commands import give, has_daemon

    if not has_daemon(folder):
        from rig.store.reader import Reader

        with Reader(folder.database) as reader:
            over = reader.info.finished
        remedy = "its test is over" if over else f"`{folder.command('status')}` tells how to start it again"
        raise RigError(f"no daemon is running in {folder.path}; {remedy}")
    return str(give(folder, verb, by=by or user_name(), **arguments))
