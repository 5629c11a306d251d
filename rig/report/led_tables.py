"""The tables that list a group's LEDs one by one, in the report and at the end of a run."""

from collections.abc import Sequence

from rig.report.findings import Cell, Table
from rig.store.records import Life

_STATES = {
    "soft_failure": "soft failure",
    "drift": "drifted",
    "jump": "jumped",
    "failed": "found failed",
}


def end_in_words(kind: str) -> str:
    """Name the state in which an event of this kind leaves an LED."""
    return _STATES.get(kind, kind)


def life_columns(lives: Sequence[Life], state: str, survivor: str) -> dict[str, list[Cell]]:
    """Return the columns that name each LED and say how and when its life ended."""
    return {
        "LED": [life.device for life in lives],
        "Serial": [life.serial for life in lives],
        state: [end_in_words(life.kind) if life.kind else survivor for life in lives],
        "Exposure (h)": [
            ("" if life.after_h is None else f"{life.after_h:,.2f} to ") + f"{life.time_h:,.2f}"
            for life in lives
        ],
    }


def table_of(title: str, columns: dict[str, list[Cell]], notes: Sequence[str] = ()) -> Table:
    """Make a table of those columns that have anything in them."""
    kept = {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)), notes)
