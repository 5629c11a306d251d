"""The life table, from a run's verdicts, its status and each LED's history of stress."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from rig.core.errors import InputError
from rig.core.events import CRITERIA, DEFAULT_DRIFT, end_of_life, standing
from rig.core.status import DeviceStatus
from rig.store.latest import is_steady
from rig.store.records import Device, Event, Life, Stress
from rig.store.stress import until, use_hours

if TYPE_CHECKING:
    from rig.plan.model import Plan


def standing_by_device(events: Iterable[Event]) -> dict[str, list[Event]]:
    """Sort the verdicts and withdrawals that still stand by LED."""
    by_device: dict[str, list[Event]] = {}
    for event in standing(events):
        if event.device is not None:
            by_device.setdefault(event.device, []).append(event)
    return by_device


def serials_of(plan: "Plan | None") -> dict[str, str]:
    """Return the serial numbers that a plan gives, by the LED's name."""
    return {str(channel): serial for channel, serial in plan.serials.items()} if plan else {}


def life_table(
    devices: Sequence[Device],
    events: Mapping[str, Sequence[Event]],
    books: Mapping[str, DeviceStatus],
    stresses: Mapping[str, Sequence[Stress]],
    plan: "Plan | None",
    criterion: str,
    drift: float | None = None,
) -> list[Life]:
    """Say how long each LED has lived. The plan gives the limit of drift, the law of use and the serials.

    An imported log has no plan, and may give its limit as `drift`.
    """
    if criterion not in CRITERIA:
        raise InputError(f"there is no criterion {criterion!r}; choose from {', '.join(CRITERIA)}")
    drift, serials = plan.failure.drift if plan else drift or DEFAULT_DRIFT, serials_of(plan)
    table = []
    for device in devices:
        book = books.get(device.name)
        end = end_of_life(events.get(device.name, ()), criterion, drift)
        time_h, cycles, on_h = _totals(book, end)
        if plan and plan.groups[device.group].cycle is None and book and is_steady(book):
            cycles = None
        history = until(stresses[device.name], time_h)
        table.append(
            Life(
                device.name,
                device.group,
                time_h,
                failed=end is not None and end.kind != "withdrawn",
                cycles=cycles,
                on_h=on_h,
                kind=end.kind if end else None,
                step_exposure_h=_share(time_h, book["step_exposure_h"] if book else []),
                stresses=history,
                use_h=use_hours(history, plan.use if plan else None),
                after_h=end.detail.get("after_h") if end else None,
                serial=serials.get(device.name),
                part=plan.device_of(device.group).part if plan else None,
            )
        )
    return table


def _totals(book: DeviceStatus | None, end: Event | None) -> tuple[float, int | None, float | None]:
    """Return the exposure, the cycles and the ON time at the end of a life, or so far."""
    time_h, cycles, on_h = (book["exposure_h"], book["cycles"], book["on_h"]) if book else (0.0, 0, 0.0)
    if end is None or end.exposure_h is None:
        return time_h, cycles, on_h
    # The books run on past a jump, and for the few scans that any verdict takes.
    same = end.exposure_h == time_h
    return (
        end.exposure_h,
        cycles if same and end.cycles is None else end.cycles,
        end.detail.get("on_h", on_h if same else None),
    )


def _share(time_h: float, steps_h: Sequence[float]) -> tuple[float, ...]:
    """Share a life out among the chamber's steps. A life that ended early fills only the first of them."""
    shares = []
    for step_h in steps_h:
        shares.append(min(step_h, time_h))
        time_h -= shares[-1]
    return tuple(shares)
