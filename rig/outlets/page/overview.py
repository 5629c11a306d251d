"""The overview of all the runs in a database that several rigs share."""

from collections.abc import Iterable
from typing import Any

from rig.core.status import Status, iso_time
from rig.outlets.reading import problems_of, without_wire
from rig.store.records import RunInfo


def overview(runs: Iterable[tuple[RunInfo, Status | None]]) -> dict[str, Any]:
    """Sum up each run. Those that need a person come first and finished ones last, each by their names."""
    rows = [_row(info, status) for info, status in reversed(list(runs))]  # the newest of a name first
    rows.sort(key=lambda row: (not row["attention"], row["state"] == "finished", row["name"]))
    return {"runs": rows}


def _row(info: RunInfo, status: Status | None) -> dict[str, Any]:
    row = {"id": info.id, "name": info.name, "simulated": info.simulated, "started": iso_time(info.started)}
    if status is None:
        return row | {"state": "starting", "attention": False, "notices": [], "chambers": [], "leds": 0}
    notices = [without_wire(text) for text in (*status["actions"], *problems_of(status))]
    return row | {
        **{
            key: status[key]
            for key in ("state", "reason", "time", "day", "exposure_h", "failures", "surviving")
        },
        "attention": bool(notices) or not status["healthy"],
        "notices": notices,
        "leds": len(status["devices"]),
        "chambers": [{"name": name, **chamber} for name, chamber in status["chambers"].items()],
    }
