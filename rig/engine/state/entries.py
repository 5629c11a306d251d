"""What the operator enters in the books: notes, withdrawals and overrulings. None touches an instrument."""

from collections.abc import Callable

from rig.core.errors import InputError
from rig.core.events import HARD
from rig.engine.state.run_state import RunState
from rig.engine.state.saved_state import DeviceBook
from rig.plan.fields import show_channels

_LONGEST_TEXT = 4000


def led_named(run: RunState, device: str) -> DeviceBook:
    if device not in run.books.devices:
        known = show_channels([int(name) for name in run.books.devices])
        raise InputError(f"the run has no LED {device!r}; it has {known}")
    return run.books.devices[device]


def note(run: RunState, text: str) -> str:
    if not text.strip():
        raise InputError("the note is empty")
    event = run.event("note", "info", _checked(text))
    return f"Noted, as event {event.number}."


def withdraw(run: RunState, device: str, reason: str | None = None) -> str:
    led = led_named(run, device)
    if not led.alive:
        raise InputError(f"{device} is already out of the test: {led.findings[-1].kind}")
    at = run.totals_of(device)
    message = f"{device} was withdrawn at {at.exposure_s / 3600:.2f} h{_because(reason)}"
    run.find(device, "withdrawn", "warning", message, at, {"reason": reason})
    return f"{message} To take it out: `rigd pause`, bridge it, `rigd bridge {device}`, `rigd resume`."


def overrule(run: RunState, device: str, kind: str | None = None, reason: str | None = None) -> str:
    """Strike out the LED's latest verdict, or its latest of one kind."""
    led = led_named(run, device)
    struck = next((each for each in reversed(led.findings) if kind in (None, each.kind)), None)
    if struck is None:
        has = ", ".join(each.kind for each in led.findings) or "none"
        raise InputError(f"{device} has no {kind or 'verdict'} to overrule; its verdicts: {has}")
    message = f"{device}'s {struck.kind} at {struck.exposure_h:.2f} h is overruled{_because(reason)}"
    led.findings.remove(struck)
    detail = {"event": struck.event, "kind": struck.kind, "reason": reason}
    run.event(
        "overruled",
        "warning",
        message,
        device=device,
        source=led.string,
        exposure_h=struck.exposure_h,
        detail=detail,
    )
    if struck.kind not in (*HARD, "withdrawn") or led.has(*HARD, "withdrawn"):
        return message
    if led.bridge != "none":
        at = run.totals_of(device)
        censored = f"{device} is bridged, so it is censored at {at.exposure_s / 3600:.2f} h."
        run.find(device, "withdrawn", "warning", censored, at, {"reason": reason})
        return f"{message} {censored}"
    led.left_with = None
    run.detector_of(led.string).reinstate(device)
    return f"{message} It counts as a survivor again."


def _because(reason: str | None) -> str:
    return f": {_checked(reason).rstrip('.')}." if reason else "."


def _checked(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"the text has {len(text):,} characters; keep it to {_LONGEST_TEXT:,}")
    return text.encode(errors="replace").decode()  # a terminal in another encoding gives lone surrogates


VERBS: dict[str, Callable[..., str]] = {"note": note, "withdraw": withdraw, "overrule": overrule}
