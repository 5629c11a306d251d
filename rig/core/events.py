"""The kinds of event, and how an LED's events add up to its life."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeVar

# A verdict's detail holds `detected_h`, `before_v`, `after_v`, `evidence` and `on_h`. A jump's also holds
# `shift`, the signed share of its starting voltage by which the LED then stands off it. A `failed` that is
# only known to lie between two read-outs holds the earlier one's exposure as `after_h`.
VERDICTS = ("soft_failure", "drift", "dim", "jump", "short", "open", "failed")  # mildest first
HARD = ("short", "open", "failed")
STRIKES = ("overruled", "undone")  # each takes back its detail's `event`, and any that `also` lists
LEDGER = (*VERDICTS, "withdrawn", *STRIKES)  # all that an LED's life is worked out from

# The limits of a plan that names none.
DEFAULT_JUMP_V, DEFAULT_DRIFT, DEFAULT_LIGHT_LEVEL = 0.05, 0.1, 0.7

# Under a milder criterion an LED that dies without warning has failed too.
CRITERIA = {
    "hard": HARD,
    "first-jump": ("jump", *HARD),
    "soft": ("soft_failure", "jump", *HARD),
    "drift": ("drift", *HARD),
    "light": ("dim", *HARD),
    "any": ("drift", "dim", *HARD),
}

KINDS = {
    "soft_failure": "the LED's voltage has fallen by the critical level",
    "drift": "the LED's voltage has gradually moved, up or down, by the plan's share of its start",
    "dim": "the LED's light has lastingly fallen to the plan's share of its first reading",
    "failed": "a person found that the LED has failed",
    "undone": "the operator took back the correction whose number is the detail's `event`",
    "jump": "a lasting rise of the LED's voltage",
    "short": "a lasting fall of a tenth or more",
    "open": "the LED no longer conducts",
    "withdrawn": "the operator took the LED out of the test; it is censored there",
    "overruled": "the operator struck out the verdict whose number is the detail's `event`",
    "bridged": "the LED is bridged and its string passed the check",
    "bridge_failed": "the string did not pass the check",
    "dark": "a string stopped conducting and was switched off",
    "sense_fault": "an LED's reading has moved but its supply's voltage has not",
    "suspect": "an LED seems to have failed, but too few readings show that for a verdict",
    "headroom": "a string is at its voltage limit and short of current",
    "started": "the run began",
    "resumed": "the daemon, or the operator, carried on",
    "paused": "the operator paused the run",
    "interrupted": "the daemon ended before the test did",
    "finished": "the test is over",
    "note": "the operator's words",
    "long_pause": "the run has been paused for over an hour",
    "extended": "a finished run was carried on under a later stop rule",
    "readout_notice": "a read-out is due within a day",
    "readout": "a read-out began; the detail has its `number` and each string's `exposure_h`",
    "readout_ready": "the chambers are at rest, and the LEDs may be taken out",
    "readout_over": "the operator has put the LEDs back",
    "behind": "a string's edges or good readings do not keep pace",
    "caught_up": "they do again",
    "unseen": "a string may have been lit while neither its supply nor the meter answered",
    "stuck_on": "the meter shows a string lit against the plan, while its supply does not answer",
    "plan_changed": "the run carried on under a changed plan",
    "light_round": "a round of light readings was stored; the detail has its `round` and how many were `good`",
    "light_problem": "something hinders the light readings, or casts doubt on them",
    "soaking": "a chamber reached its set point",
    "ready": "a chamber finished its soak",
    "step": "a chamber moved to its next step",
    "excursion": "a chamber left its tolerance",
    "trip": "an interlock switched strings off until `rigd resume`",
    "probe_disagrees": "a probe and its chamber differ",
    "instrument_lost": "an instrument stopped answering",
    "instrument_back": "it answers again",
    "instrument_error": "an exchange failed and the link was reopened",
    "reconfigured": "a supply had lost its settings and was set again",
    "output_unknown": "a supply could not be confirmed off",
    "missed_edge": "edges were skipped",
    "gap": "a span without readings; the detail has `from`, `to`, `duration_s` and `supplies`",
    "clock_step": "the wall clock was stepped",
    "store_error": "the database could not be written for a time",
    "helper_restarted": "the guard or the outlets died and were started again",
}


class _Eventful(Protocol):
    @property
    def kind(self) -> str: ...

    @property
    def exposure_h(self) -> float | None: ...

    @property
    def shift(self) -> float | None: ...


class _Numbered(Protocol):
    @property
    def number(self) -> int: ...

    @property
    def kind(self) -> str: ...

    @property
    def detail(self) -> Mapping[str, Any]: ...


E = TypeVar("E", bound=_Eventful)
N = TypeVar("N", bound=_Numbered)


def struck(events: Iterable[_Numbered]) -> set[int]:
    """Return the numbers of the events that have been taken back. A strike that is itself struck is void."""
    numbers: set[int] = set()
    for event in sorted(events, key=lambda event: -event.number):
        if event.kind in STRIKES and event.number not in numbers:
            numbers.update([event.detail.get("event", 0), *event.detail.get("also", ())])
    return numbers


def standing(events: Iterable[N]) -> list[N]:
    """Return the events that have not been taken back, leaving out the strikes themselves."""
    events = list(events)
    void = struck(events)
    return [event for event in events if event.kind not in STRIKES and event.number not in void]


def fails(event: _Eventful, criterion: str, drift: float = DEFAULT_DRIFT) -> bool:
    """Say whether an event is a failure. Where a drift is one, so is a jump that goes as far."""
    kinds = CRITERIA[criterion]
    far_jump = event.kind == "jump" and abs(event.shift or 0.0) > drift
    return event.kind in kinds or (far_jump and "drift" in kinds)


def end_of_life(standing: Iterable[E], criterion: str, drift: float = DEFAULT_DRIFT) -> E | None:
    """Of one LED's events that still stand, return the failure or withdrawal that ended its life, if any."""
    ends = [event for event in standing if fails(event, criterion, drift) or event.kind == "withdrawn"]
    # An LED that was taken out and then found to have failed has both at one exposure.
    return min(ends, key=lambda event: (event.exposure_h or 0.0, event.kind == "withdrawn"), default=None)
