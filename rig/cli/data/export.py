"""`rigd export`: a run as a workbook, its tables as CSV or JSON, or the whole run into another database."""

import errno
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.data.out_file import print_lines, refuse_to_harm, replacing
from rig.cli.formatting import printable
from rig.cli.options import DbOption, DirOption, JsonOption, RunOption, print_json
from rig.cli.stored_status import for_copy
from rig.core.errors import InputError, RigError
from rig.core.events import CRITERIA
from rig.core.folder import find_run
from rig.store.latest import DIVERGED

if TYPE_CHECKING:
    from rig.store.export import Sheet
    from rig.store.reader import Reader

app = typer.Typer(add_completion=False)

OutOption = Annotated[
    Path | None, typer.Option("--out", help="Write this file (.csv, .json or .xlsx), not standard output.")
]
GroupOption = Annotated[str | None, typer.Option("--group", help="Only this group of LEDs.")]
DeviceOption = Annotated[
    list[str] | None, typer.Option("--device", help="Only this LED, by channel or serial. May be repeated.")
]
CriterionOption = Annotated[
    str | None,
    typer.Option(
        "--criterion", help=f"What counts as a failure: {', '.join(CRITERIA)}. Default: the plan's."
    ),
]


@app.callback(invoke_without_command=True)
def workbook(
    context: typer.Context,
    dir: DirOption = None,
    db: DbOption = None,
    run: RunOption = None,
    criterion: CriterionOption = None,
    out: Annotated[Path | None, typer.Option("--out", help="The workbook. Default: NAME.xlsx.")] = None,
) -> None:
    """Write a run as one Excel workbook, or one of its tables as CSV, during the run or after it."""
    if table := context.invoked_subcommand:
        if any(flag is not None for flag in (dir, db, run, criterion, out)):
            raise InputError(f"put the flags after the table's name, as in `rigd export {table} --dir DIR`")
        return
    if out is not None and not _is_workbook(out):
        raise InputError(f"--out {out}: end the name in .xlsx, or name one table, as in `rigd export life`")
    from rig.store.workbook import sheets_of, write_workbook

    out = _expanded(out)
    with _opened(dir, db, run, out) as reader:
        if out is None:
            out = Path(re.sub(r"[^\w.-]", "_", reader.info.name).lstrip(".-") + ".xlsx")
            if out.exists():  # somebody may have worked in it
                raise InputError(f"{out} exists; to replace it, give --out {out}")
        with replacing(out) as file:
            write_workbook(file, sheets_of(reader, criterion))
    print(printable(f"Saved {out}"))


@app.command()
def samples(
    dir: DirOption = None,
    db: DbOption = None,
    run: RunOption = None,
    group: GroupOption = None,
    device: DeviceOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Every reading of every LED, with its quality, current and temperature."""
    from rig.store import export

    _export("samples", lambda reader: export.samples(reader, group), (dir, db, run), device, out, as_json)


@app.command()
def life(
    dir: DirOption = None,
    db: DbOption = None,
    run: RunOption = None,
    criterion: CriterionOption = None,
    device: DeviceOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Each LED's exposure at its failure or, if it has not failed, so far."""
    from rig.store import export

    def sheet_of(reader: "Reader") -> "Sheet":
        return export.life(reader, criterion, reader.info.plan)

    _export("life", sheet_of, (dir, db, run), device, out, as_json)


def _whole_table(name: str, help: str) -> None:
    @app.command(name, help=help)
    def command(
        dir: DirOption = None,
        db: DbOption = None,
        run: RunOption = None,
        device: DeviceOption = None,
        out: OutOption = None,
        as_json: JsonOption = False,
    ) -> None:
        from rig.store import export

        _export(name, getattr(export, name), (dir, db, run), device, out, as_json)


_whole_table("events", "Everything that happened: verdicts, alerts, gaps and notes.")
_whole_table("climate", "Every reading of the chambers and their probes.")
_whole_table("wear", "Each LED's fall from its starting voltage, about once an hour.")
_whole_table("light", "Every light reading, with its maintenance, flux and colour.")
_whole_table("spectra", "The spectrum and the dark of every light reading, pixel by pixel.")
_whole_table("measurements", "The values that were added with `rigd import`.")


@app.command()
def database(
    url: Annotated[
        str | None,
        typer.Argument(
            help="Such as postgresql://rigd@127.0.0.1/rigd, or an SQLite file. Default: the one that the run fed."
        ),
    ] = None,
    dir: DirOption = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="First delete what that database holds of this run.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Copy a run into another database, or complete the copy that is there."""
    from rig.store.copy_address import remembered
    from rig.store.mirror import Mirror
    from rig.store.reader import Reader

    folder, password = find_run(dir), None
    with Reader(folder.database) as reader:
        info = reader.info
    if url is None:
        if (storage := remembered(folder)) is None:
            raise InputError(f"{folder.path} has no note of a database that it fed; give the database's URL")
        url, password = storage.url, storage.password()
    with Mirror(folder, url, password) as mirror:
        if replace:
            mirror.forget(info.id)
        while mirror.step(lambda status: for_copy(status, folder)):
            pass
    if as_json:
        print_json({"database": mirror.name, "id": info.id, "name": info.name, "scans": mirror.scans})
    else:
        print(f"{mirror.name} holds all {mirror.scans:,} scans of run {info.id}.")


def _export(
    name: str,
    sheet_of: "Callable[[Reader], Sheet]",
    source: tuple[Path | None, str | None, str | None],
    devices: list[str] | None,
    out: Path | None,
    as_json: bool,
) -> None:
    from rig.store.export import csv_lines, json_lines, only

    out = None if str(out) == "-" else _expanded(out)
    if as_json and out is not None and _is_workbook(out):
        raise InputError(f"--out {out} names a workbook, which cannot hold --json")
    lines_of = json_lines if as_json or (out is not None and out.suffix.lower() == ".json") else csv_lines
    with _opened(*source, out) as reader:
        sheet = only(reader, sheet_of(reader), devices) if devices else sheet_of(reader)
        if out is None:
            print_lines(lines_of(sheet))
            return
        with replacing(out) as file:
            if _is_workbook(out):
                from rig.store.workbook import write_workbook

                write_workbook(file, [(name.capitalize(), sheet)])
            else:
                file.writelines(map(str.encode, lines_of(sheet)))


@contextmanager
def _opened(dir: Path | None, db: str | None, run: str | None, out: Path | None) -> Iterator["Reader"]:
    """Open the run for an export to `out`, and explain any failure to write there."""
    from rig.store.reader import open_run

    try:
        if out is not None:
            refuse_to_harm(out)  # first, because closing a file would drop SQLite's locks on it
        with open_run(dir, db, run) as reader:
            if (status := reader.status()) and DIVERGED in status.get("problems", ()):
                print(f"rigd: warning: {DIVERGED}", file=sys.stderr)
            yield reader
    except OSError as error:
        kind = RigError if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO) else InputError
        raise kind(f"cannot write {out or 'the output'}: {error.strerror}") from None


def _expanded(out: Path | None) -> Path | None:
    return out and Path(os.path.expanduser(out))  # noqa: PTH111 (Path's own raises for an unknown user)


def _is_workbook(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx"
