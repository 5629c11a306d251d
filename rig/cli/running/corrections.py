"""The operator's entries in the record. They work during the run and after it, and switch nothing on."""

import sys
from datetime import datetime
from typing import Annotated, Any

import typer

from rig.cli.formatting import printable
from rig.cli.options import DirOption, JsonOption
from rig.cli.running.control import By, Device, Yes, agreed, print_answer
from rig.core.errors import InputError, RigError
from rig.core.folder import RunFolder, find_run
from rig.core.system import user_name

Reason = Annotated[str | None, typer.Option("--reason", help="Why, for the record.")]
_WHEN = "an exposure such as '120 h', or a local time such as '2026-03-01 14:30'"


def withdraw(
    device: Device, reason: Reason = None, dir: DirOption = None, by: By = None, as_json: JsonOption = False
) -> None:
    """Take a sound LED out of the test. It is censored at its present exposure."""
    _enter(find_run(dir), "withdraw", by, as_json, device=device, reason=reason)


def fail(
    device: Device,
    reason: Annotated[str, typer.Option("--reason", help="What you found.", show_default=False)],
    at: Annotated[
        str | None,
        typer.Option("--at", help=f"When it failed: {_WHEN}. Default: now, or since the last read-out."),
    ] = None,
    after: Annotated[
        str | None, typer.Option("--after", help="When it was last known to be sound, in the same forms.")
    ] = None,
    dir: DirOption = None,
    by: By = None,
    as_json: JsonOption = False,
) -> None:
    """Enter a failure that you have found, such as a cracked lens."""
    folder = find_run(dir)
    at_h, after_h = _exposure_h(folder, device, "--at", at), _exposure_h(folder, device, "--after", after)
    _enter(folder, "fail", by, as_json, device=device, reason=reason, at_h=at_h, after_h=after_h)


def overrule(
    device: Device,
    kind: Annotated[
        str | None,
        typer.Option("--kind", help="Such as jump, drift, short, open or withdrawn. Default: the latest."),
    ] = None,
    reason: Reason = None,
    dir: DirOption = None,
    yes: Yes = False,
    by: By = None,
    as_json: JsonOption = False,
) -> None:
    """Strike out a verdict on an LED. Both stay in the record, and `rigd undo` takes it back."""
    from rig.daemon.commands import give

    folder, event = find_run(dir), None
    if not yes and sys.stdin.isatty() and sys.stderr.isatty():
        effect = give(folder, "overrule_effect", device=device, kind=kind)
        for line in effect["effect"].splitlines():
            print(printable(line), file=sys.stderr)
        if not agreed("Overrule it?"):
            raise RigError("nothing was overruled")
        event = effect["event"]
    _enter(folder, "overrule", by, as_json, device=device, kind=kind, reason=reason, event=event)


def undo(
    event: Annotated[
        int | None,
        typer.Argument(help="The correction's event number. Default: the latest.", show_default=False),
    ] = None,
    dir: DirOption = None,
    by: By = None,
    as_json: JsonOption = False,
) -> None:
    """Take back an overrule, a withdraw or a fail. Both stay in the record."""
    _enter(find_run(dir), "undo", by, as_json, event=event)


def note(
    text: Annotated[list[str], typer.Argument(help="Your words.", show_default=False)],
    dir: DirOption = None,
    by: By = None,
    as_json: JsonOption = False,
) -> None:
    """Put a note in the run's record."""
    _enter(find_run(dir), "note", by, as_json, text=" ".join(text))


def _enter(folder: RunFolder, verb: str, by: str | None, as_json: bool, **arguments: Any) -> None:
    from rig.daemon.commands import give

    print_answer(give(folder, verb, by=by or user_name(), **arguments), as_json)


def _exposure_h(folder: RunFolder, device: str, flag: str, typed: str | None) -> float | None:
    """Read a moment in an LED's test as hours of its exposure. A bare number means hours."""
    from rig.plan.quantities import parse_quantity

    if typed is None:
        return None
    try:
        return float(typed) if typed.replace(".", "", 1).isdigit() else parse_quantity(typed, "time") / 3600
    except ValueError:
        pass
    try:
        time = datetime.fromisoformat(typed).timestamp()
    except ValueError:
        raise InputError(f"{flag} {typed!r}: give {_WHEN}") from None
    return _exposure_at(folder, device, f"{flag} {typed}", time)


def _exposure_at(folder: RunFolder, device: str, given: str, time: float) -> float:
    from rig.datasets.placing import now_of
    from rig.store.reader import Reader

    with Reader(folder.database) as reader:
        plan = reader.info.plan
        channel = plan.channel_of(device) if plan else None
        if channel is None:
            raise InputError(f"the run has no LED {device!r}")
        if time < reader.info.started or time > max(now_of(reader), datetime.now().astimezone().timestamp()):
            raise InputError(f"{given} lies before the run began, or in the future")
        return reader.exposure_at(str(channel), time)
