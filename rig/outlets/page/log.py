"""The event log, a page at a time."""

from typing import Any

from rig.core.errors import InputError
from rig.core.events import LEDGER, STRIKES
from rig.outlets.page.state import folded
from rig.store.reader import Reader

_PAGE = 100
_LAST_NUMBER = 2**31 - 1

_TOPICS = {
    "all": None,
    "leds": (*LEDGER, "bridged", "bridge_failed", "dark", "sense_fault", "suspect", "headroom"),
    "chambers": ("soaking", "ready", "step", "excursion", "trip", "probe_disagrees"),
    "instruments": (
        *("instrument_lost", "instrument_back", "instrument_error", "reconfigured", "output_unknown"),
        *("missed_edge", "gap", "behind", "caught_up", "stuck_on", "unseen", "light_problem"),
    ),
    "readouts": ("readout_notice", "readout", "readout_ready", "readout_over"),
    "notes": ("note",),
}


def log_page(reader: Reader, topic: str, after: float | None, before: float | None) -> dict[str, Any]:
    """Return the newest events between two numbers, newest first, and whether older ones were left out."""
    if topic not in _TOPICS:
        raise InputError(f"topic must be one of {', '.join(_TOPICS)}")
    kinds = _TOPICS[topic]
    newest = max((event.number for event in reader.last_events(1)), default=0)
    floor = int(min(max(after or 0, 0), _LAST_NUMBER))
    upto = newest if before is None else int(max(0, min(newest, before - 1)))
    # Look ever further back, so that the cost does not grow with the log.
    reach = _PAGE + 1
    while True:
        start = max(floor, upto - reach)
        events = reader.events(start, upto, kinds=kinds)
        if len(events) > _PAGE or start == floor:
            break
        reach *= 8
    rows = [
        {
            "number": event.number,
            "time": event.time,
            "kind": event.kind,
            "level": event.level,
            "message": event.message,
            **({"text": event.message, "raw": None} if event.kind == "note" else folded(event.message)),
            "by": event.detail.get("by"),
            "device": event.device,
            "strikes": event.detail.get("event") if event.kind in STRIKES else None,
            "also_strikes": event.detail.get("also", []) if event.kind in STRIKES else [],
        }
        for event in reversed(events[-_PAGE:])
    ]
    return {"events": rows, "more": len(events) > _PAGE, "newest": newest}
