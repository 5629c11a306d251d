"""The life table, from a run's verdicts and its status."""

from collections.abc import Iterable, Mapping, Sequence

from rig.core.errors import InputError
from rig.core.events import CRITERIA, end_of_life
from rig.core.status import DeviceStatus
from rig.store.records import Device, Event, Life


def standing(events: Iterable[Event]) -> dict[str, list[Event]]:
    """By LED, the verdicts and withdrawals that have not been overruled."""
    events = list(events)
    struck = {event.detail.get("event") for event in events if event.kind == "overruled"}
    by_device: dict[str, list[Event]] = {}
    for event in events:
        if event.kind != "overruled" and event.number not in struck and event.device is not None:
            by_device.setdefault(event.device, []).append(event)
    return by_device


def life_table(
    devices: Sequence[Device],
    events: Mapping[str, Sequence[Event]],
    books: Mapping[str, DeviceStatus],
    criterion: str,
) -> list[Life]:
    if criterion not in CRITERIA:
        raise InputError(f"there is no criterion {criterion!r}; choose from {', '.join(CRITERIA)}")
    table = []
    for device in devices:
        book = books.get(device.name)
        time_h, steps = (book["exposure_h"], book["step_exposure_h"]) if book else (0.0, [])
        cycles: int | None = book["cycles"] if book else 0
        on_h: float | None = book["on_h"] if book else 0.0
        end = end_of_life(events.get(device.name, ()), criterion)
        if end is not None and end.exposure_h is not None:
            # The books run on past a jump, and for the few scans that any verdict takes.
            same = end.exposure_h == time_h
            time_h = end.exposure_h
            cycles = cycles if same and end.cycles is None else end.cycles
            on_h = end.detail.get("on_h", on_h if same else None)
        kind = end.kind if end else None
        failed = kind in CRITERIA[criterion]
        table.append(
            Life(device.name, device.group, time_h, failed, cycles, on_h, kind, _share(time_h, steps))
        )
    return table


def _share(time_h: float, steps_h: Sequence[float]) -> tuple[float, ...]:
    """Steps follow one another, so a life that ended early fills the first of them."""
    shares = []
    for step_h in steps_h:
        shares.append(min(step_h, time_h))
        time_h -= shares[-1]
    return tuple(shares)
