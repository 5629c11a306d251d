"""One daemon to a run and to an instrument. The system drops a lock with its process, however that ends."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from rig.core.errors import InputError
from rig.core.folder import RunFolder, write_whole
from rig.core.system import machine_locks

if TYPE_CHECKING:
    from drivers import Connection


@dataclass(frozen=True)
class Holder:
    """A daemon that is alive, though perhaps hung."""

    pid: int
    folder: RunFolder

    @property
    def guarded(self) -> bool:
        """Whether it has a guard of its own. It takes commands only from then on."""
        return self.folder.control.exists()


class InUseError(InputError):
    """Another rigd process has a run or an instrument."""

    def __init__(self, what: str, holder: Holder | None) -> None:
        by = (
            f"the daemon of {holder.folder.path} (process {holder.pid})" if holder else "another rigd command"
        )
        super().__init__(f"{what} is in use by {by}")
        self.holder = holder


def instrument_keys(connection: "Connection") -> list[str]:
    """Return a file name for an instrument, and then one for any adapter that it shares with others."""
    from drivers import lock_names

    return [hashlib.sha256(name.encode()).hexdigest()[:24] for name in lock_names(connection)]


def instrument_locks(connection: "Connection") -> list[Path]:
    """Return the locks that must all be held to talk to an instrument."""
    return [machine_locks() / f"{key}.lock" for key in instrument_keys(connection)]


@contextmanager
def hold(
    path: Path, what: str, *, daemon_of: RunFolder | None = None, wait_s: float = 15.0
) -> Iterator[None]:
    """Hold a lock. A daemon that has it is a refusal at once; anyone else, such as a guard, is waited for."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(timeout=0 if holder_of(path) else wait_s)
    except Timeout:
        raise InUseError(what, holder_of(path)) from None
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror}") from None
    try:
        if daemon_of is not None:
            with suppress(OSError):  # a full disk must not keep the supplies from being reached
                write_whole(
                    _note(path), json.dumps({"pid": os.getpid(), "dir": str(daemon_of.path.resolve())})
                )
        yield
    finally:
        with suppress(OSError):
            _note(path).unlink()
        lock.release()


def holder_of(path: Path) -> Holder | None:
    """Find the daemon that has a lock, without touching it.

    Its note may outlast a power cut, and its process number be used again.
    """
    try:
        note = json.loads(_note(path).read_bytes())
        with suppress(psutil.AccessDenied):  # another user's: it exists, and that is all we can know
            held = {Path(file.path) for file in psutil.Process(note["pid"]).open_files()}
            if path.resolve() not in held:
                return None
        return Holder(note["pid"], RunFolder(Path(note["dir"])))
    except (OSError, ValueError, KeyError, psutil.Error):
        return None


def _note(lock: Path) -> Path:
    return lock.with_suffix(".json")
