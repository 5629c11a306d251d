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


def default_folder(name: str, simulate: bool) -> RunFolder:
    """`runs/NAME`. A rehearsal is never in the way: it stays, and the start goes on to `NAME-2`, `NAME-3`…"""
    pattern = re.compile(re.escape(name) + r"(?:-(\d+))?")
    matches = (pattern.fullmatch(database.parent.name) for database in RUNS.glob("*/run.sqlite"))
    taken = {int(match[1] or 1): RunFolder(RUNS / match[0]) for match in matches if match}
    for _, folder in sorted(taken.items()):
        if _is_meant(folder, name, simulate):
            return folder
    number = max(taken, default=0) + 1
    return RunFolder(RUNS / (name if number == 1 else f"{name}-{number}"))


def _is_meant(folder: RunFolder, name: str, simulate: bool) -> bool:
    if not list_runs(folder.database):
        return True  # its daemon died before it stored anything
    with Reader(folder.database) as reader:
        info, by_simulate = reader.info, reader.state(SIMULATION_KEY) is not None
    return info.name == name and by_simulate == simulate and not (info.finished and info.simulated)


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
            yield
    finally:
        if made and not folder.database.exists():
            with contextlib.suppress(OSError):
                for path in (folder.lock, folder.log):
                    path.unlink(missing_ok=True)
                for path in made:
                    path.rmdir()


def check_resumable(writer: Writer, folder: Path, simulate: bool) -> None:
    info = writer.run()
    if info is None or writer.state("status") is None:
        return
    if info.finished or writer.state("books") is None:
        raise InputError(
            f"the run in {folder} is finished, and is never overwritten; give a new folder with --dir"
        )
    if simulate != (writer.state(SIMULATION_KEY) is not None):
        how = "without" if simulate else "with"
        raise InputError(
            f"the run in {folder} was started {how} --simulate; do the same, or choose another --dir"
        )
