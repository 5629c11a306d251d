"""A serial port, played by a pseudo-terminal with a symbolic link to it. POSIX only."""

import asyncio
import os
import tty
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout


class Terminal:
    """Stands in for an asyncio transport. A cable cannot be closed or dropped, so neither does anything."""

    def __init__(self, path: Path, line: asyncio.Protocol) -> None:
        self.path, self.line = path, line
        # Only a link that a killed server left behind may be replaced: never a file or a real port.
        target = str(path.readlink()) if path.is_symlink() else ""
        if os.path.lexists(path) and not target.startswith(("/dev/pts/", "/dev/ttys")):
            raise FileExistsError(f"{path} exists, and is not a simulated port")
        if path.is_relative_to("/dev"):
            raise PermissionError(f"{path} is where real ports are; name a path such as /tmp/rigd-psu1")
        self.lock = FileLock(f"{path}.lock", thread_local=False)
        try:
            self.lock.acquire(blocking=False)
        except Timeout:
            raise FileExistsError(f"{path} is already being served") from None
        self.near, self.far = os.openpty()  # holding the far end open lets clients come and go
        try:
            tty.setraw(self.far)
            os.set_blocking(self.near, False)
            path.unlink(missing_ok=True)
            path.symlink_to(os.ttyname(self.far))
        except OSError:
            self._release()
            raise
        line.connection_made(self)  # type: ignore[arg-type]
        asyncio.get_running_loop().add_reader(self.near, self._read)

    def _read(self) -> None:
        with suppress(BlockingIOError):
            self.line.data_received(os.read(self.near, 65536))

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # what nobody reads from a serial line is lost
            os.write(self.near, data)

    def is_closing(self) -> bool:
        return not self.lock.is_locked

    def close(self) -> None:
        pass

    abort = close

    def _release(self) -> None:
        os.close(self.near)
        os.close(self.far)
        Path(self.lock.lock_file).unlink(missing_ok=True)
        self.lock.release()

    def shut(self) -> None:
        asyncio.get_running_loop().remove_reader(self.near)
        self.path.unlink(missing_ok=True)
        self._release()
