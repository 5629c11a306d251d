"""How the topics, the page, the mail and the terminal all read a status. This module is light to import."""

import math
import re
from datetime import datetime
from typing import TYPE_CHECKING

from rig.core.status import Status

if TYPE_CHECKING:
    from rig.plan.model import Plan

_SCANS_OVERDUE = 3
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
# The parts of a driver's error that quote the wire, and what stands in their place.
_WIRE = (
    (re.compile(rf"(?<=reply) to {_QUOTED}"), ""),
    (re.compile(rf"(makes no sense|reply came): {_QUOTED}"), r"\1"),
    (re.compile(rf"{_QUOTED}(?= could not be sent)"), "a command"),
    (re.compile(r"\b(?:TCPIP|ASRL|GPIB|USB)\S*::\S+: "), ""),
)


def label(status: Status, device: str) -> str:
    """Name an LED by its channel and, if it has one, its serial number."""
    led = status["devices"].get(device)
    return f"{device} ({serial})" if led and (serial := led.get("serial")) else device


def without_wire(text: str) -> str:
    """Return a message without the instrument's address and the raw commands and replies that it quotes."""
    for pattern, words in _WIRE:
        text = pattern.sub(words, text)
    return text


def unread_leds(status: Status, plan: "Plan | None" = None) -> set[str]:
    """Name the LEDs that are being tested, but whose last reading says nothing of them now.

    That is so if the meter or their supply is lost, if their last scan failed, or if their scans are overdue.
    """
    instruments = status.get("instruments", {}).values()
    meter_lost = any(each["lost"] and each["role"] == "meter" for each in instruments)
    overdue_s = (
        {group: _SCANS_OVERDUE * _scan_gap_s(plan, group) + 60 for group in plan.groups} if plan else {}
    )
    unread = set()
    for name, led in status["devices"].items():
        state = status["strings"][led["string"]]["state"]
        if led["bridged"] or state not in ("running", "checking", "lost"):
            continue
        old = led["read_at"] is not None and age_s(status, led["read_at"]) > overdue_s.get(
            led["group"], math.inf
        )
        if meter_lost or state == "lost" or led["quality"] == "missing" or old:
            unread.add(name)
    return unread


def _scan_gap_s(plan: "Plan", group: str) -> float:
    cycle = plan.groups[group].cycle
    return max(plan.scan.every_s, cycle.period_s if cycle else 0.0)


def age_s(status: Status, time: str) -> float:
    """Return how long before this status a time lies."""
    return (datetime.fromisoformat(status["time"]) - datetime.fromisoformat(time)).total_seconds()


def problems_of(status: Status) -> list[str]:
    """Return all that is wrong. The store's trouble comes first, with the alerts that it holds back."""
    found = []
    if error := status["store_error"]:
        found = [f"Nothing can be stored: {error}."]
        told = (*status["actions"], *status["problems"])
        waiting = [alert["message"] for alert in status.get("unstored_alerts", ())]
        found += [f"Not yet stored: {message}" for message in waiting if message not in told]
    return [*found, *status["problems"]]


def stuck_on_notes(status: Status) -> list[str]:
    """Say which strings were, or may have been, lit outside their exposure. That is no problem of the present."""
    stuck = [
        f"{name} was stuck on for {hours:,.2f} h in all, which its LEDs' exposure does not count."
        for name, string in status["strings"].items()
        if (hours := string.get("stuck_on_h", 0.0)) >= 0.005
    ]
    return stuck + [
        f"{name} may have been lit unseen for up to {hours:,.1f} h in all, which its LEDs' exposure does not count."
        for name, string in status["strings"].items()
        if (hours := string.get("unseen_h", 0.0)) >= 0.1
    ]
