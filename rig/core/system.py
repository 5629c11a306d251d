"""Everything that differs between POSIX and Windows. The Windows branches have never been run."""

import contextlib
import getpass
import os
import signal
import socket
import stat
import subprocess
import sys
from pathlib import Path
from typing import Any

# For Popen: the child outlives a Ctrl-C, or the closing of the terminal, that ends its parent.
DETACHED: dict[str, Any]

if sys.platform == "win32":
    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
else:
    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    DETACHED = {"start_new_session": True}


def machine_locks() -> Path:
    """Return the folder of locks, which all users of this machine share and may write in."""
    if sys.platform == "win32":
        base = Path(os.environ["PROGRAMDATA"])
    else:
        base = Path("/run/lock")  # unlike /tmp, never swept of old files
        if not (base.is_dir() and base.stat().st_mode & stat.S_IWOTH):
            base = Path("/tmp")
    return _for_all_users(base / "rigd")


def machine_state() -> Path:
    """Return a shared folder that is kept through a reboot. RIGD_STATE_DIR names another."""
    if given := os.environ.get("RIGD_STATE_DIR"):
        return _for_all_users(Path(given))
    base = Path(os.environ["PROGRAMDATA"]) if sys.platform == "win32" else Path("/var/tmp")
    return _for_all_users(base / "rigd")


def _for_all_users(folder: Path) -> Path:
    with contextlib.suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder


def give_way() -> None:
    """Lower this process's priority, so that on a busy PC it delays no edge."""
    import psutil

    process = psutil.Process()
    process.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", None) or max(process.nice(), 10))


def user_name() -> str | None:
    """Return who is at the keyboard: through sudo that is the caller, not the service's user."""
    with contextlib.suppress(OSError, KeyError):
        return os.environ.get("SUDO_USER") or getpass.getuser()
    return None


def notify_systemd(state: str) -> None:
    """Tell systemd the daemon's state, if systemd started this process and listens."""
    address = os.environ.get("NOTIFY_SOCKET")
    if address and sys.platform != "win32":
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link, contextlib.suppress(OSError):
            link.setblocking(False)
            link.sendto(state.encode(), address.replace("@", "\0", 1) if address[0] == "@" else address)
