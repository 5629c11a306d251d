"""`rigd runs`: the runs in a database that many rigs share, or in the folders under runs/."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.formatting import printable
from rig.cli.options import JsonOption, print_json
from rig.cli.stored_status import folder_of, judged
from rig.core.errors import InputError, RigError
from rig.core.folder import RUNS, RunFolder
from rig.core.status import Status, iso_time
from rig.core.wording import aligned
from rig.store.records import RunInfo

DirOption = Annotated[Path | None, typer.Option("--dir", help="The folder of runs. Default: runs/.")]
DbOption = Annotated[str | None, typer.Option("--db", help="List the runs in this database instead.")]


def runs(dir: DirOption = None, db: DbOption = None, as_json: JsonOption = False) -> None:
    """List the runs under runs/ or in a database."""
    if dir is not None and db is not None:
        raise InputError("give --dir or --db, not both")
    found, unreadable = _in_folders(dir) if db is None else (_in_database(db), [])
    if as_json:
        print_json(found)
    elif found:
        _print_table(found, "id" if db is not None else "dir")
    elif not unreadable:
        print(f"There is no run {'in that database' if db is not None else f'under {dir or RUNS}'}.")
    for error in unreadable[:-1]:
        print(f"rigd: {error}", file=sys.stderr)
    if unreadable:
        raise unreadable[-1]


def _in_database(db: str | Path) -> list[dict[str, Any]]:
    from rig.store.address import locate
    from rig.store.reader import list_runs

    folder = folder_of(place) if isinstance(place := locate(db), Path) else None
    return [_summary(info, status and judged(status, folder)) for info, status in list_runs(db)]


def _in_folders(given: Path | None) -> tuple[list[dict[str, Any]], list[RigError]]:
    """Return the runs, and the errors of those that cannot be read, so that one does not hide the others."""
    if given is not None and not given.is_dir():
        raise InputError(f"there is no folder {given}")
    top = given or (Path() if RunFolder(Path()).database.exists() else RUNS)
    name = RunFolder(top).database.name
    found, unreadable = [], []
    for database in [*top.glob(name), *sorted(top.glob(f"*/{name}"))]:
        try:
            found += [run | {"dir": str(database.parent)} for run in _in_database(database)]
        except RigError as error:
            unreadable.append(error)
    return sorted(found, key=lambda summary: summary["started"]), unreadable


def _summary(info: RunInfo, status: Status | None) -> dict[str, Any]:
    known: Any = status or {}
    return {
        "id": info.id,
        "name": info.name,
        "simulated": info.simulated,
        "started": iso_time(info.started),
        "updated": known.get("time"),
        "state": known.get("state", "starting"),
        **{key: known.get(key) for key in ("healthy", "exposure_h", "failures", "surviving", "scans")},
        "devices": len(known.get("devices", ())),
    }


def _print_table(found: list[dict[str, Any]], key: str) -> None:
    """Print whole lines however narrow the terminal is, because the last column is there to be copied."""
    rows = [
        ("Name", "State", "As of (UTC)", "Exposure", "Failed", "Data", f"--{'run' if key == 'id' else key}")
    ]
    for run in found:
        attention = run["healthy"] is False and run["state"] != "interrupted"
        rows.append(
            (
                run["name"],
                run["state"] + (", needs attention" if attention else ""),
                (run["updated"] or run["started"])[:16].replace("T", " "),
                f"{run['exposure_h'] or 0:,.1f} h",
                f"{run['failures']} of {run['devices']}" if run["devices"] else "",
                "simulated" if run["simulated"] else "real",
                run[key],
            )
        )
    for line in aligned(rows):
        print(printable(line))
