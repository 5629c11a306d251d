"""Where the shipped plans and the migrations are."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["config", "migrations"]) -> Path:
    """Find a shipped folder. A wheel carries it inside `rig`, and a checkout has it beside `rig`."""
    package = Path(__file__).parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
