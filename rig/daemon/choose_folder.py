"""Which folder a start means, and whether it may be used."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from rig.core.errors import InputError
from rig.core.folder import RUNS, RunFolder
from rig.daemon.locks import hold
from rig.store.reader import Reader, list_runs
from rig.store.writer import Writer

SIMULATION_KEY = "simulation"  # in the store, for a run made by --simulate


def default_folder(name: str, simulate: bool, extend: bool = False) -> RunFolder:
    """Return `runs/NAME`. A rehearsal is never in the way: it stays, and the start goes on to `NAME-2`."""
    pattern = re.compile(re.escape(name) + r"(?:-(\d+))?")
    matches = (pattern.fullmatch(database.parent.name) for database in RUNS.glob("*/run.sqlite"))
    taken = {int(match[1] or 1): RunFolder(RUNS / match[0]) for match in matches if match}
    for _, folder in sorted(taken.items(), reverse=extend):
        if _is_meant(folder, name, simulate, extend):
            return folder
    number = max(taken, default=0) + 1
    return RunFolder(RUNS / (name if number == 1 else f"{name}-{number}"))


def _is_meant(folder: RunFolder, name: str, simulate: bool, extend: bool) -> bool:
    if not list_runs(folder.database):
        return True  # its daemon died before it stored anything
    with Reader(folder.database) as reader:
        info, by_simulate = reader.info, reader.state(SIMULATION_KEY) is not None
    return (
        info.name == name and by_simulate == simulate and (extend or not (info.finished and info.simulated))
    )


@contextlib.contextmanager
def claim(folder: RunFolder) -> Iterator[None]:
    """Make and lock the folder. A start that came to nothing leaves nothing behind."""
    made = [path for path in (folder.path, *folder.path.parents) if not path.exists()]
    try:
        folder.path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder.path}: {error.strerror}") from None
    try:
        with hold(folder.lock, f"the run in {folder.path}", daemon_of=folder):
            folder.control.unlink(
                missing_ok=True
            )  # a killed daemon's, which would say that this one is ready
            yield
    finally:
        if made and not folder.database.exists():
            with contextlib.suppress(OSError):
                for path in (folder.lock, folder.log):
                    path.unlink(missing_ok=True)
                for path in made:
                    path.rmdir()


def check_resumable(writer: Writer, folder: Path, simulate: bool, extend: bool) -> None:
    """Refuse a start that does not fit the run that the folder holds."""
    info = writer.run()
    if info is None or writer.state("status") is None:
        return
    if writer.state("books") is None or (info.finished and not extend):
        raise InputError(
            f"the run in {folder} is finished, and is never overwritten; give a new folder with --dir, "
            "or add --extend to carry it on under a later stop rule"
        )
    if simulate != (writer.state(SIMULATION_KEY) is not None):
        how = "without" if simulate else "with"
        raise InputError(
            f"the run in {folder} was started {how} --simulate; do the same, or choose another --dir"
        )
