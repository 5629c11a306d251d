"""How far each run had come, noted outside its folder, so that a start can tell a restored backup.

A backup does not know of the strings that were stopped after it was made. As in `last_use`, a note that cannot be
written or read counts as absent.
"""

import contextlib
import json
from pathlib import Path

from rig.core.folder import RunFolder, write_whole
from rig.core.system import machine_state
from rig.engine.recorder import Committed
from rig.store.reader import Reader

_ROUNDING_S = 0.002  # the store keeps times to a millisecond


def note_commit(run_id: str, committed: Committed) -> None:
    """Remember what a run's store holds."""
    with contextlib.suppress(OSError):
        write_whole(_note_of(run_id), json.dumps(committed))


def last_commit(run_id: str) -> Committed | None:
    """Return what the run's store held when a daemon on this machine last noted it."""
    try:
        event, time, dark = json.loads(_note_of(run_id).read_text())
        return Committed(int(event), float(time), [str(supply) for supply in dark])
    except (OSError, ValueError, TypeError):
        return None


def is_stored(committed: Committed, folder: RunFolder) -> bool:
    """Say whether the folder holds that very event. A backup may have gained another with the same number."""
    with Reader(folder.database) as reader:
        found = reader.events(after=committed.event - 1, upto=committed.event)
    return any(abs(event.time - committed.time) < _ROUNDING_S for event in found)


def _note_of(run_id: str) -> Path:
    return machine_state() / f"{run_id}.commit"
