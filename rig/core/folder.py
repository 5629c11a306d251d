"""The run folder: which file is where, and which run a command means when it is not told."""

import os
import shlex
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rig.core.errors import InputError

RUNS = Path("runs")


@dataclass(frozen=True)
class RunFolder:
    """The files of one run."""

    path: Path

    def command(self, *words: str) -> str:
        """Spell out a command for this run, so that it works as printed from any folder."""
        return shlex.join(["rigd", *words, "--dir", self._absolute])

    @cached_property
    def _absolute(self) -> str:
        return str(self.path.absolute())  # once, since each status spells out several commands

    @property
    def stay_off(self) -> Path:
        """Exists while a person has been told that all is off, and no daemon has yet paused the run."""
        return self.path / "stay_off"

    @property
    def unstored_hold(self) -> Path:
        """Exists while a string is stopped and the store does not know it."""
        return self.path / "unstored_hold"

    def unstored_dark(self, channel: str) -> Path:
        """Exists while the string that begins with this LED is dark and the store does not know it."""
        return self.path / f"unstored_dark_{channel}"

    @property
    def database(self) -> Path:
        return self.path / "run.sqlite"

    @property
    def lock(self) -> Path:
        return self.path / "daemon.lock"

    @property
    def control(self) -> Path:
        return self.path / "control.json"

    @property
    def guard_report(self) -> Path:
        return self.path / "guard.json"

    @property
    def first_off(self) -> Path:
        """Holds when each supply was first confirmed off since the daemon died."""
        return self.path / "first_off.json"

    @property
    def forecast(self) -> Path:
        return self.path / "forecast.json"

    @property
    def truth(self) -> Path:
        return self.path / "truth.json"

    @property
    def mail(self) -> Path:
        return self.path / "mail"

    @property
    def log(self) -> Path:
        return self.path / "rigd.log"


def find_run(given: Path | None) -> RunFolder:
    """Return the folder given, else the current one if it is a run, else the one evident run under `runs/`."""
    if given is not None:
        if not RunFolder(given).database.is_file():
            raise InputError(f"{given} holds no run (it has no run.sqlite); name a run's folder with --dir")
        return RunFolder(given)
    if RunFolder(Path()).database.is_file():
        return RunFolder(Path())
    found = [RunFolder(database.parent) for database in sorted(RUNS.glob("*/run.sqlite"))]
    choice = [folder for folder in found if folder.control.exists()] or found
    if not choice:
        raise InputError(f"there is no run under {RUNS}{os.sep}; name a run's folder with --dir")
    if len(choice) > 1:
        names = ", ".join(str(folder.path) for folder in choice)
        raise InputError(f"there are several runs ({names}); choose one with --dir")
    return choice[0]


def write_whole(path: Path, content: str | bytes, *, private: bool = False) -> None:
    """Replace a file so that a reader, or a power cut, finds the old content or the new and never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    mode = 0o600 if private else 0o666
    draft.unlink(missing_ok=True)
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
