"""Where an export goes: standard output, or a file that is replaced only by a whole new one."""

import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from rig.core.errors import InputError
from rig.core.folder import RunFolder

_START_OF_AN_EXPORT = (b"time,", b"device,", b"[", b"PK\3\4")


def refuse_to_harm(out: Path) -> None:
    """Raise unless an export may be written there."""
    if out.suffix.lower() in (".xls", ".xlsm", ".ods"):
        raise InputError(f"--out {out}: rigd does not write that format; end the name in .csv or .xlsx")
    if out.is_dir():
        raise InputError(f"--out {out} is a folder; name a file")
    real = Path(os.path.realpath(out))
    folder = RunFolder(real.parent)
    own = [getattr(folder, name) for name, member in vars(RunFolder).items() if isinstance(member, property)]
    names = tuple(path.name for path in own if isinstance(path, Path) and path.suffix)
    if folder.database.exists():  # there, only an earlier export may be replaced
        taken = real.is_file() and not _start_of(real).startswith(_START_OF_AN_EXPORT)
        if taken or real.name.casefold().startswith(names):
            raise InputError(f"--out {out} would overwrite one of the run's own files; choose another name")
    if real.is_file() and _start_of(real) == b"SQLite format 3\0":
        raise InputError(f"--out {out} would overwrite a database; choose another name")


def print_lines(lines: Iterable[str]) -> None:
    """Print the same bytes as a file would hold, whatever the code page."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="", write_through=False)
    try:
        sys.stdout.writelines(lines)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush fails too
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the reader has had enough; Windows says EINVAL
            raise


@contextmanager
def replacing(out: Path) -> Iterator[IO[bytes]]:
    """Open a file so that the old one or the whole new one is there at every moment."""
    if out.exists() and not out.is_file():  # a pipe or a device, which is not ours to replace
        with suppress(BrokenPipeError), out.open("wb") as file:
            yield file
        return
    out = Path(os.path.realpath(out))
    draft = out.with_name(f".rigd-export-{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
