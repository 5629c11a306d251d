"""Remember where a run is copied to, so that what is entered without a daemon can follow."""

import json
from pathlib import Path

from rig.core.errors import RigError
from rig.core.folder import RunFolder, write_whole
from rig.plan.services import Storage
from rig.store.latest import interrupted
from rig.store.mirror import DivergedError, Mirror, copy_command


def remember(folder: RunFolder, storage: Storage) -> None:
    """Note the database in force, which a flag may have chosen. It holds no password."""
    keys = storage.model_dump(mode="json", exclude_none=True)
    if storage.password_file and not storage.password_file.startswith("~"):
        keys["password_file"] = str(Path(storage.password_file).absolute())
    if storage.url.startswith("sqlite:///") and not storage.url.startswith("sqlite:///~"):
        keys["url"] = f"sqlite:///{Path(storage.url.removeprefix('sqlite:///')).absolute()}"
    write_whole(_note(folder), json.dumps({"dir": str(folder.path.resolve()), "storage": keys}))


def remembered(folder: RunFolder) -> Storage | None:
    """Return the database that this folder last fed. A duplicate of the folder, made to try things, has none."""
    try:
        note = json.loads(_note(folder).read_bytes())
        return Storage.model_validate(note["storage"]) if note["dir"] == str(folder.path.resolve()) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def update_copy(folder: RunFolder) -> str | None:
    """Bring the copy of a run without a daemon up to date, if it has one, and say how that went."""
    if (storage := remembered(folder)) is None:
        return None
    try:
        with Mirror(folder, storage.url, storage.password()) as mirror:
            while mirror.step(lambda status: interrupted(status, "the daemon has died")):
                pass
    except DivergedError as error:
        return f"The copy was not updated: {error}."
    except RigError as error:
        return f"The copy is behind: {error}. `{copy_command(folder)}` completes it."
    return f"The copy in {mirror.name} is up to date."


def _note(folder: RunFolder) -> Path:
    return folder.path / "copy.json"
