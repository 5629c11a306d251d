"""`rigd commission`."""

import contextlib
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.formatting import printable, wrapped
from rig.cli.options import PlanOption
from rig.core.errors import InputError, OutputsUnknownError, RigError

if TYPE_CHECKING:
    from rig.commission.bench import Bench


def commission(
    name: PlanOption,
    yes: Annotated[
        bool, typer.Option("--yes", help="Switch on without asking, and leave out the steps that need hands.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", help="The report: NAME.html, or any other name for plain text. Default: a dated .html."
        ),
    ] = None,
) -> None:
    """Try a bench before its first test, at room temperature and a low current. This switches strings on."""
    from rig.commission.report import outcome
    from rig.commission.results import Results
    from rig.commission.session import Session
    from rig.plan.load import load_plan

    plan = load_plan(name)
    if not (yes or (sys.stdin and sys.stdin.isatty())):
        raise InputError("commissioning switches strings on, and there is no terminal to ask at; add --yes")
    stem = re.sub(r"\W+", "_", plan.name)[:60]
    out = out or Path(f"commissioning-{stem}-{time.strftime('%Y%m%d-%H%M%S')}.html")
    _check_out(out)
    results = Results(tell=lambda check: _say(check.text, f"  {check.verdict:<8}"))
    with contextlib.ExitStack() as stack:
        session = Session(plan, results, stack)
        _say(_announcement(session.bench))
        if not yes and _answer("Are all hands clear of the bench, and shall it begin? [y/N] ") not in (
            "y",
            "yes",
        ):
            raise RigError("nothing was switched on")
        began = time.time()
        unknown = session.run(None if yes else _instruct, _heading)
        _say("")
        _say(outcome(results) + " It is SIMULATED, and counts for no real bench." * session.bench.simulated)
        try:
            _file_report(session.bench, began, out)
        finally:
            if unknown:
                raise OutputsUnknownError(
                    f"not confirmed off: {', '.join(unknown)}. Switch off at the panel."
                )
    if results.having("FAILED"):
        raise typer.Exit(1)


def _announcement(bench: "Bench") -> str:
    from rig.commission.climate import room_c

    plan = bench.plan
    chambers = " and ".join(f"{name} at {room_c(each):g} °C" for name, each in plan.chambers.items())
    most_v = max(group.voltage_limit_v for group in plan.groups.values())
    shelf = f" It turns {plan.light.shelf}." if plan.light and plan.light.shelf else ""
    return (
        f"Commissioning {plan.name} starts {chambers}, and switches on {', '.join(plan.supplies)}, one at a time, at "
        f"{1e3 * bench.current_a:g} mA and up to {most_v:g} V.{shelf}"
    )


def _check_out(out: Path) -> None:
    """Refuse now what could not be written at the end, and any file that is not an earlier report."""
    from rig.commission.report import TITLE

    try:
        if out.is_dir():
            raise InputError(f"--out {out} is a folder; name a file")
        if out.is_file():
            with out.open("rb") as file:
                start = file.read(1000)
            if start and TITLE.encode() not in start:
                raise InputError(
                    f"--out {out} would overwrite a file that is no such report; choose another name"
                )
        if out.is_file() or not out.exists():
            tempfile.TemporaryFile(dir=out.resolve().parent).close()
    except OSError as error:
        raise InputError(
            f"the report cannot be written to {out}: {error.strerror}; name a file with --out"
        ) from None


def _file_report(bench: "Bench", began: float, out: Path) -> None:
    from rig.cli.data.out_file import replacing
    from rig.commission.report import compose, render
    from rig.daemon.commissioned import note_commissioning

    if len(bench.identities) == len(bench.drivers):  # or else it is not known whether the bench is real
        failed, skipped = (len(bench.results.having(each)) for each in ("FAILED", "skipped"))
        note_commissioning(bench.plan, began, bench.simulated, failed, skipped, out.absolute())
    try:
        with replacing(out) as file:
            file.write(render(compose(bench, began), out.suffix.lower() in (".html", ".htm")).encode())
    except OSError as error:
        raise RigError(f"the report could not be written to {out}: {error.strerror}") from None
    _say(f"Report: {out}", wrap=False)


def _heading(title: str) -> None:
    _say("")
    _say(title)


def _instruct(instruction: str) -> bool:
    from rig.commission.bench import Stopped

    _say(f"Every supply is off. {instruction}", "  >       ")
    while True:
        answer = _answer(f"{'':10}Type d when it is done, or s to skip: ")
        if answer is None:
            raise Stopped("the operator left")
        if answer in ("d", "done", "s", "skip"):
            return answer.startswith("d")


def _answer(question: str) -> str | None:
    """Return what is typed, or None at the end of the input."""
    try:
        return input(question).strip().lower()
    except (EOFError, OSError):
        return None


def _say(words: str, label: str = "", wrap: bool = True) -> None:
    """Print a paragraph. A terminal that has gone must not keep the supplies from being switched off."""
    words = printable(words)
    if wrap and sys.stdout.isatty():
        width = max(40, shutil.get_terminal_size().columns - len(label) - 1)
        words = wrapped(words, width).replace("\n", f"\n{' ' * len(label)}")
    with contextlib.suppress(OSError):
        print(label + words, flush=True)
