"""`rigd export`: a run's tables as CSV or JSON, or the whole run into another database."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.options import DbOption, DirOption, JsonOption, RunOption, print_json
from rig.core.errors import InputError, RigError
from rig.core.events import CRITERIA
from rig.core.folder import RunFolder, find_run

if TYPE_CHECKING:
    from rig.store.export import Sheet
    from rig.store.reader import Reader

app = typer.Typer(
    help="Write a run's tables as CSV, during the run or after it.",
    no_args_is_help=True,
    add_completion=False,
)

OutOption = Annotated[Path | None, typer.Option("--out", help="Write this file instead of standard output.")]
GroupOption = Annotated[str | None, typer.Option("--group", help="Only this group of LEDs.")]
CriterionOption = Annotated[
    str | None,
    typer.Option(
        "--criterion", help=f"What counts as a failure: {', '.join(CRITERIA)}. Default: the plan's."
    ),
]


@app.command()
def samples(
    dir: DirOption = None,
    db: DbOption = None,
    run: RunOption = None,
    group: GroupOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Every reading of every LED, with its quality, current and temperature."""
    from rig.store import export

    _export(lambda reader: export.samples(reader, group), dir, db, run, out, as_json)


@app.command()
def life(
    dir: DirOption = None,
    db: DbOption = None,
    run: RunOption = None,
    criterion: CriterionOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Each LED's exposure at its failure or, if it has not failed, so far."""

    from rig.store import export

    _export(lambda reader: export.life(reader, criterion, reader.info.plan), dir, db, run, out, as_json)


def _whole_table(name: str, help: str) -> None:
    @app.command(name, help=help)
    def command(
        dir: DirOption = None,
        db: DbOption = None,
        run: RunOption = None,
        out: OutOption = None,
        as_json: JsonOption = False,
    ) -> None:
        from rig.store import export

        _export(getattr(export, name), dir, db, run, out, as_json)


_whole_table("events", "Everything that happened: verdicts, alerts, gaps and notes.")
_whole_table("climate", "Every reading of the chambers and their probes.")
_whole_table("wear", "Each LED's fall from its starting voltage, about once an hour.")


@app.command()
def database(
    url: Annotated[str, typer.Argument(help="Such as postgresql://rigd@127.0.0.1/rigd, or an SQLite file.")],
    dir: DirOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy a run into another database, or complete the copy that is there."""
    from rig.store.mirror import Mirror
    from rig.store.reader import Reader

    folder = find_run(dir)
    with Reader(folder.database) as reader:
        info = reader.info
    with Mirror(folder, url) as mirror:
        while mirror.step():
            pass
    if as_json:
        print_json({"database": mirror.name, "id": info.id, "name": info.name, "scans": mirror.scans})
    else:
        print(f"{mirror.name} holds all {mirror.scans:,} scans of run {info.id}.")


def _export(
    sheet_of: "Callable[[Reader], Sheet]",
    dir: Path | None,
    db: str | None,
    run: str | None,
    out: Path | None,
    as_json: bool,
) -> None:
    from rig.store.export import csv_lines, json_lines
    from rig.store.reader import open_run

    if out is not None and str(out) == "-":
        out = None
    if out is not None:
        out = Path(os.path.expanduser(out))  # noqa: PTH111 (Path's own raises for an unknown user)
        as_json = as_json or out.suffix.lower() == ".json"
    try:
        if out is not None:
            _refuse_to_harm(out)  # first, because closing a file would drop SQLite's locks on it
        with open_run(dir, db, run) as reader:
            lines = (json_lines if as_json else csv_lines)(sheet_of(reader))
            if out is None:
                _print(lines)
            else:
                _save(lines, out)
    except OSError as error:
        kind = RigError if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO) else InputError
        raise kind(f"cannot write {out or 'the output'}: {error.strerror}") from None


def _refuse_to_harm(out: Path) -> None:
    if out.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"--out {out}: rigd writes CSV, which spreadsheets open; end the name in .csv")
    if out.is_dir():
        raise InputError(f"--out {out} is a folder; name a file")
    real = Path(os.path.realpath(out))
    folder = RunFolder(real.parent)
    own = [getattr(folder, name) for name, member in vars(RunFolder).items() if isinstance(member, property)]
    if folder.database.exists():  # there, only an earlier export may be replaced
        taken = real.is_file() and not _start_of(real).startswith((b"time,", b"device,", b"["))
        if taken or real.name.casefold().startswith(tuple(path.name for path in own if path.suffix)):
            raise InputError(f"--out {out} would overwrite one of the run's own files; choose another name")
    if real.is_file() and _start_of(real) == b"SQLite format 3\0":
        raise InputError(f"--out {out} would overwrite a database; choose another name")


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _print(lines: Iterable[str]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes as in a file, whatever the code page
        sys.stdout.reconfigure(encoding="utf-8", newline="", write_through=False)
    try:
        sys.stdout.writelines(lines)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush fails too
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the reader has had enough; Windows says EINVAL
            raise


def _save(lines: Iterable[str], out: Path) -> None:
    """The old file or the whole new one is there at every moment."""
    if out.exists() and not out.is_file():  # a pipe or a device, which is not ours to replace
        with suppress(BrokenPipeError), out.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
        return
    out = Path(os.path.realpath(out))
    draft = out.with_name(f".rigd-export-{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
