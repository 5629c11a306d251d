"""One daemon to a run and to an instrument. The system drops a lock with its process, however that ends."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from drivers import Connection, canonical_address
from rig.core.errors import InputError
from rig.core.folder import RunFolder, write_whole
from rig.core.system import machine_locks


@dataclass(frozen=True)
class Holder:
    """A daemon that is alive, though perhaps hung."""

    pid: int
    folder: RunFolder


class InUseError(InputError):
    def __init__(self, what: str, holder: Holder | None) -> None:
        by = (
            f"the daemon of {holder.folder.path} (process {holder.pid})" if holder else "another rigd command"
        )
        super().__init__(f"{what} is in use by {by}")
        self.holder = holder


def instrument_lock(connection: Connection) -> Path:
    return machine_locks() / f"{hashlib.sha256(canonical_address(connection).encode()).hexdigest()[:24]}.lock"


@contextmanager
def hold(
    path: Path, what: str, *, daemon_of: RunFolder | None = None, wait_s: float = 15.0
) -> Iterator[None]:
    """Refuses at once if a daemon has it. Anyone else, such as a guard at work, is waited for."""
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
    """Without touching the lock. A note may outlast a power cut, and its process number be used again."""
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
