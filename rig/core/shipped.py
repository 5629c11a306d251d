"""Where the shipped plans and the migrations are."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["config", "migrations"]) -> Path:
    """A wheel carries these folders inside `rig`; a checkout has them beside it."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
