"""The states of a string, the events that lead between them, and the one rule for switching on."""

from enum import StrEnum, auto


class StringState(StrEnum):
    """Where a string stands. Only a person's command leads out of the last four."""

    WAITING = auto()  # for its chamber
    CHECKING = auto()  # it may be switched on, but has not yet shown that it conducts and its bridges hold
    RUNNING = auto()
    PAUSED = auto()  # by a cause that is not its own: a pause, a read-out, or its chamber's or the rig's trip
    DARK = auto()
    TRIPPED = auto()
    FINISHED = auto()


class StringEvent(StrEnum):
    """What can happen to a string."""

    CHAMBER_READY = auto()
    CHAMBER_NOT_READY = auto()
    PASSED = auto()
    WENT_DARK = auto()
    TRIPPED = auto()
    HALTED = auto()
    DONE = auto()  # a stop rule is met
    NOT_DONE = auto()  # a correction or a changed plan has taken that reason away
    RESUME = auto()  # `rigd resume`
    RELEASE = auto()  # `rigd bridge LED` or `rigd resume SUPPLY`, which name this string


PERSONS_EVENTS = (StringEvent.RESUME, StringEvent.RELEASE)
RELEASED = (StringState.WAITING, StringState.CHECKING, StringState.RUNNING)

_S, _E = StringState, StringEvent
_STOPS = {_E.WENT_DARK: _S.DARK, _E.TRIPPED: _S.TRIPPED, _E.HALTED: _S.PAUSED, _E.DONE: _S.FINISHED}

# An event that a state does not list leaves it as it is.
TRANSITIONS: dict[StringState, dict[StringEvent, StringState]] = {
    _S.WAITING: {**_STOPS, _E.CHAMBER_READY: _S.CHECKING},
    _S.CHECKING: {**_STOPS, _E.CHAMBER_NOT_READY: _S.WAITING, _E.PASSED: _S.RUNNING},
    _S.RUNNING: {**_STOPS, _E.CHAMBER_NOT_READY: _S.WAITING, _E.RELEASE: _S.WAITING},
    _S.PAUSED: {**_STOPS, _E.RESUME: _S.WAITING},
    _S.TRIPPED: {_E.WENT_DARK: _S.DARK, _E.DONE: _S.FINISHED, _E.RESUME: _S.WAITING, _E.RELEASE: _S.WAITING},
    _S.DARK: {_E.DONE: _S.FINISHED, _E.RELEASE: _S.WAITING},
    _S.FINISHED: {_E.NOT_DONE: _S.PAUSED},
}


def after(state: StringState, event: StringEvent) -> StringState:
    """Return the state that an event leads to."""
    return TRANSITIONS[state].get(event, state)


def may_switch_on(state: StringState) -> bool:
    """Say whether a string may be given an ON edge, or stay on. No other code decides that."""
    return state is StringState.RUNNING or state is StringState.CHECKING
