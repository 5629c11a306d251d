"""What a person enters in the record: notes, failures, withdrawals, and the taking back of any of them.

Nothing is ever removed. A correction is a new event, and each LED's findings follow from those that stand.
"""

from collections.abc import Callable
from typing import Any

from rig.core.errors import InputError
from rig.core.events import HARD, standing, struck
from rig.engine.state.exposure import Totals
from rig.engine.state.run_state import LEAVES_THE_TEST, RunState
from rig.engine.state.saved_state import Finding
from rig.plan.fields import show_channels
from rig.store.records import Event

_CORRECTIONS = ("withdrawn", "failed", "overruled", "undone")


def channel_named(run: RunState, typed: str) -> str:
    """Return the channel of the LED that a person named by its channel or its serial number."""
    channel = run.plan.channel_of(typed)
    if channel is None:
        serials = ", or name one by its serial number" if run.plan.serials else ""
        raise InputError(f"the run has no LED {typed!r}; it has {show_channels(run.plan.channels)}{serials}")
    return str(channel)


def note(run: RunState, text: str, by: str | None = None) -> str:
    if not text.strip():
        raise InputError("the note is empty")
    event = run.event("note", "info", text, detail=signed(by))
    return f"Noted, as event {event.number}."


def withdraw(run: RunState, device: str, reason: str | None = None, by: str | None = None) -> str:
    """Censor a sound LED at its present exposure."""
    device = channel_named(run, device)
    led = run.saved.devices[device]
    if not led.alive:
        raise InputError(f"{run.label(device)} is already out of the test: {led.findings[-1].kind}")
    at = run.totals_of(device)
    message = f"{run.label(device)} was withdrawn at {at.exposure_s / 3600:.2f} h{_because(reason)}"
    run.find(device, "withdrawn", "warning", message, at, {"reason": reason, **signed(by)})
    if run.saved.end:
        return message
    return (
        f"{message} To take it out, run {run.command('pause')}, bridge it, and run "
        f"{run.command('bridge', device)} and {run.command('resume')}."
    )


def fail(
    run: RunState,
    device: str,
    reason: str,
    at_h: float | None = None,
    after_h: float | None = None,
    by: str | None = None,
) -> str:
    """Enter a failure that a person found. One found in a read-out lies between that and the one before."""
    device = channel_named(run, device)
    led, had_h = run.saved.devices[device], run.totals_of(device).exposure_s / 3600
    readouts = run.saved.readouts
    if at_h is None and after_h is None and readouts.phase:
        earlier_h = [0.0] + [each[led.string] for each in readouts.exposures_h[:-1]]
        after_h = max((hours for hours in earlier_h if hours < had_h), default=None)
    if at_h is not None and not 0 < at_h <= had_h + 0.005:  # the hours are shown rounded
        raise InputError(
            f"{run.label(device)} has had {had_h:.2f} h of exposure, so it cannot fail at {at_h:g} h"
        )
    at_h = had_h if at_h is None else min(at_h, had_h)
    if after_h is not None and not 0 <= after_h < at_h:
        raise InputError(f"it cannot have failed after {after_h:g} h but by {at_h:.2f} h")
    if earlier := [each for each in led.findings if each.kind in HARD and each.exposure_h <= at_h]:
        raise InputError(f"{run.label(device)} has failed already: {_described(earlier[0])}")
    if not reason.strip():
        raise InputError("the reason is empty; say what was found")
    when = f"at {at_h:.2f} h" if after_h is None else f"between {after_h:.2f} h and {at_h:.2f} h"
    message = f"{run.label(device)} failed {when}{_because(reason)}"
    detail = {"reason": reason, "detected_h": had_h, **signed(by)}
    detail |= {} if after_h is None else {"after_h": after_h}
    event = run.find(device, "failed", "warning", message, run.totals_at(device, at_h), detail)
    _restate(run, device)
    return f"{message} {_way_back(run, event)}"


def dim(run: RunState, device: str, exposure_h: float, detail: dict) -> str:  # type: ignore[type-arg]
    """Enter that an LED's light has lastingly fallen to the plan's level. An LED gets this verdict once."""
    device = channel_named(run, device)
    if any(event.kind == "dim" and event.device == device for event in run.ledger):
        return ""
    level = 100 * run.plan.failure.light_level
    message = (
        f"{run.label(device)} dimmed at {exposure_h:.2f} h: its light has fallen to {level:g} % of its first."
    )
    run.find(device, "dim", "warning", message, run.totals_at(device, exposure_h), detail)
    return message


def overrule(
    run: RunState,
    device: str,
    kind: str | None = None,
    reason: str | None = None,
    event: int | None = None,
    by: str | None = None,
) -> str:
    """Strike out an LED's latest verdict, or its latest of one kind, or the one with this `event`."""
    device = channel_named(run, device)
    finding = _to_strike(run, device, kind, event)
    message = f"{run.label(device)}'s {_described(finding)} is overruled{_because(reason)}"
    detail = {"event": finding.event, "kind": finding.kind, "reason": reason, **signed(by)}
    entered = _strike(run, "overruled", device, message, finding.exposure_h, detail)
    return f"{message} {_outcome(run, device)} {_way_back(run, entered)}"


def overrule_effect(run: RunState, device: str, kind: str | None = None) -> dict[str, Any]:
    """Say what `overrule` would do, and to which event, without doing it."""
    device = channel_named(run, device)
    led, finding = run.saved.devices[device], _to_strike(run, device, kind, None)
    rule, findings, left_with = run.plan.failure, led.findings, led.left_with
    before = _outcome(run, device)
    try:
        led.findings = [each for each in findings if each != finding]
        if led.bridge != "checked" and not led.has(*LEAVES_THE_TEST):
            led.left_with = None
        after = _outcome(run, device).replace("It counts", "It would count")
    finally:
        led.findings, led.left_with = findings, left_with
    reads = "" if led.voltage_v is None else f" Its last reading was {led.voltage_v:.3f} V."
    words = (
        f"This strikes out {run.label(device)}'s {_described(finding)} (event {finding.event}).{reads}\n"
        f"By the criterion {rule.criterion}: {before} {after}"
    )
    return {"event": finding.event, "effect": words}


def undo(run: RunState, event: int | None = None, by: str | None = None) -> str:
    """Take back the latest correction that stands, or the one with this number."""
    void = struck(run.ledger)
    made = [each for each in run.ledger if each.kind in _CORRECTIONS and not each.detail.get("automatic")]
    if event is None:
        target = next(
            (each for each in made[::-1] if each.kind != "undone" and each.number not in void), None
        )
        if target is None:
            raise InputError("there is no correction to take back")
    else:
        target = next((each for each in made if each.number == event), None)
        if target is None:
            known = ", ".join(str(each.number) for each in made if each.number not in void) or "none"
            raise InputError(f"event {event} is no correction by a person; those that stand: {known}")
        if event in void:
            raise InputError(f"event {event} has already been taken back")
    device = str(target.device)
    message = f"Event {target.number} is taken back ({target.message.rstrip('.')})."
    detail = {"event": target.number, "kind": target.kind, **signed(by)}
    entered = _strike(run, "undone", device, message, target.exposure_h, detail)
    return f"{message} {_outcome(run, device)} {_way_back(run, entered)}"


def _to_strike(run: RunState, device: str, kind: str | None, event: int | None) -> Finding:
    findings = run.saved.devices[device].findings
    for finding in reversed(findings):
        if kind in (None, finding.kind) and event in (None, finding.event):
            return finding
    has = ", ".join(each.kind for each in findings) or "none"
    raise InputError(f"{run.label(device)} has no {kind or 'verdict'} to overrule; its verdicts: {has}")


def _strike(
    run: RunState, kind: str, device: str, message: str, exposure_h: float | None, detail: dict[str, Any]
) -> Event:
    source = run.saved.devices[device].string
    event = run.event(
        kind, "warning", message, device=device, source=source, exposure_h=exposure_h, detail=detail
    )
    _restate(run, device)
    return event


def _restate(run: RunState, device: str) -> None:
    """Work out an LED's findings afresh from the events that stand.

    A bridged LED is out of the test whatever its verdicts, so one that has none left is censored. That holds
    before the check too, which would otherwise take it for the LED that had darkened its string.
    """
    led, had = run.saved.devices[device], run.totals_of(device)
    bridged = led.bridge == "checked" or (led.bridge == "claimed" and not led.alive)
    own = [event for event in standing(run.ledger) if event.device == device]
    led.findings = [
        Finding(each.number, each.kind, each.exposure_h or 0.0, each.shift if each.kind == "jump" else None)
        for each in own
    ]
    ends = [
        Totals(3600 * (each.exposure_h or 0.0), 3600 * each.detail.get("on_h", 0.0), each.cycles or 0)
        for each in own
        if each.kind in LEAVES_THE_TEST
    ]
    was_out, led.left_with = (
        led.left_with is not None,
        min(ends, key=lambda end: end.exposure_s, default=None),
    )
    if led.alive and bridged:
        at = led.claimed_with or had
        message = f"{run.label(device)} is bridged, so it is censored at {at.exposure_s / 3600:.2f} h."
        run.find(device, "withdrawn", "warning", message, at, {"reason": "it is bridged", "automatic": True})
    elif led.left_with is not None:
        run.detector_of(led.string).retire(device)
    elif was_out or led.alive:
        run.detector_of(led.string).reinstate(device, wear=not led.has("jump"))


def _outcome(run: RunState, device: str) -> str:
    led = run.saved.devices[device]
    if failure := led.failure(run.plan.failure):
        return f"It counts as failed at {failure.exposure_h:.2f} h."
    hours = run.totals_of(device).exposure_s / 3600
    if led.alive and led.bridge != "checked":
        return f"It counts as a survivor, with {hours:.2f} h so far."
    return f"It counts as censored at {hours:.2f} h."


def _described(finding: Finding) -> str:
    kind = {"failed": "failure", "withdrawn": "withdrawal"}.get(finding.kind, finding.kind)
    return f"{kind} at {finding.exposure_h:.2f} h"


def _way_back(run: RunState, event: Event) -> str:
    return f"{run.command('undo', str(event.number))} takes this back."


def signed(by: str | None) -> dict[str, Any]:
    """Return the detail that records who gave a command."""
    return {"by": by} if by else {}


def _because(reason: str | None) -> str:
    return f": {reason.rstrip('.')}." if reason else "."


VERBS: dict[str, Callable[..., Any]] = {
    verb.__name__: verb for verb in (note, withdraw, fail, dim, overrule, overrule_effect, undo)
}
