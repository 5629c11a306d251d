"""What this machine remembers of each instrument: the run that last used it, and a person's `rigd safe`.

Nothing here may fail a command, so a note that cannot be written or read counts as absent.
"""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from rig.core.errors import RigError
from rig.core.folder import RunFolder, write_whole
from rig.core.system import machine_state
from rig.daemon.locks import instrument_keys
from rig.plan.model import Plan
from rig.store.reader import Reader


def note_run(plan: Plan, folder: RunFolder) -> None:
    """Remember that the plan's instruments belong to the run in this folder."""
    with contextlib.suppress(OSError):
        for path in notes_of(plan, plan.used_instruments, "run"):
            write_whole(path, bytes(folder.path.resolve()))


def unfinished_runs(plan: Plan, instruments: Iterable[str]) -> list[RunFolder]:
    """Return the runs that last used any of these instruments and are not over."""
    folders = set()
    with contextlib.suppress(OSError):
        for path in notes_of(plan, instruments, "run"):
            with contextlib.suppress(OSError):
                folders.add(RunFolder(Path(path.read_bytes().decode(errors="surrogateescape"))))
    return sorted(filter(_is_unfinished, folders), key=lambda folder: folder.path)


def ask_to_stay_off(plan: Plan, folders: Iterable[RunFolder]) -> None:
    """Have the next start on these supplies begin paused. Either kind of mark is enough for that."""
    with contextlib.suppress(OSError):
        for path in notes_of(plan, plan.supplies, "off"):
            write_whole(path, "")
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.stay_off.touch()


def stay_off_marks(plan: Plan) -> list[Path]:
    """Return the marks that `ask_to_stay_off` has left on the plan's supplies."""
    with contextlib.suppress(OSError):
        return [path for path in notes_of(plan, plan.supplies, "off") if path.exists()]
    return []


def remove_marks(marks: Iterable[Path]) -> None:
    for mark in marks:
        with contextlib.suppress(OSError):
            mark.unlink()


def notes_of(plan: Plan, instruments: Iterable[str], kind: str) -> list[Path]:
    """Return the file in which each instrument's note of this kind is kept."""
    folder = machine_state()
    return [folder / f"{instrument_keys(plan.connection(name))[0]}.{kind}" for name in instruments]


def _is_unfinished(folder: RunFolder) -> bool:
    try:
        if not folder.database.is_file():
            return False
        with Reader(folder.database) as reader:
            return not reader.info.finished
    except (OSError, RigError):
        return False
