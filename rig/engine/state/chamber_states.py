"""The states of a chamber, and the events that lead between them."""

from enum import StrEnum, auto


class ChamberState(StrEnum):
    """Where a chamber stands. Its strings may run only while it is ready."""

    HEATING = auto()  # or cooling: it is on its way to the set point
    SOAKING = auto()
    READY = auto()
    EXCURSION = auto()
    TRIPPED = auto()
    RESTING = auto()  # at room temperature, or on its way there


class ChamberEvent(StrEnum):
    """What can happen to a chamber."""

    REACHED = auto()  # it is well inside its tolerance
    SOAKED = auto()
    UNSETTLED = auto()  # it has a new set point, has strayed in its soak, or has gone unwatched
    STRAYED = auto()  # it has been outside its tolerance for `excursion_after`
    DANGER = auto()
    RESET = auto()  # `rigd resume`
    REST = auto()  # its strings have finished, or a read-out is due
    WAKE = auto()  # a person has released one of its strings


_S, _E = ChamberState, ChamberEvent
_STOPS = {_E.DANGER: _S.TRIPPED, _E.REST: _S.RESTING}

# An event that a state does not list leaves it as it is.
TRANSITIONS: dict[ChamberState, dict[ChamberEvent, ChamberState]] = {
    _S.HEATING: {**_STOPS, _E.REACHED: _S.SOAKING},
    _S.SOAKING: {**_STOPS, _E.SOAKED: _S.READY, _E.UNSETTLED: _S.HEATING},
    _S.READY: {**_STOPS, _E.STRAYED: _S.EXCURSION, _E.UNSETTLED: _S.HEATING},
    _S.EXCURSION: {**_STOPS, _E.REACHED: _S.SOAKING},
    _S.TRIPPED: {_E.RESET: _S.HEATING},
    _S.RESTING: {_E.WAKE: _S.HEATING},
}


def after(state: ChamberState, event: ChamberEvent) -> ChamberState:
    """Return the state that an event leads to."""
    return TRANSITIONS[state].get(event, state)
