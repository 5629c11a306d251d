"""What the drivers have in common: a pymeasure instrument on a `Link`, and the manners of SCPI."""

import re

from pymeasure.instruments import Instrument

from drivers._interfaces import InstrumentError
from drivers._link import Link

_IDENTITY = re.compile(r"[A-Za-z][ -+\--~]*(,[ -+\--~]*){3,}$")
SCPI_ERROR = re.compile(r'([+-]?\d+),".*"')
_ERROR_QUEUE = 20


class LinkedInstrument(Instrument):  # type: ignore[misc]
    """The base of the drivers: a pymeasure instrument that talks through a `Link`."""

    # pymeasure's hooks serve dynamic properties, which these drivers lack, and slow every call.
    __getattribute__ = object.__getattribute__
    __setattr__ = object.__setattr__

    def __init__(self, link: Link, name: str) -> None:
        super().__init__(link, name, includeSCPI=False)
        self._link = link

    def ask(self, command: str, query_delay: float | None = None) -> str:
        # pymeasure's `ask` calls `read`, which for a supply or a chamber means taking a reading.
        return self._link.ask(command)

    def close(self) -> None:
        self._link.close()


def identify(link: Link, model: str, expected: str) -> str:
    """Return the reply to *IDN?, if its second field matches `model`. The maker's name has changed too often."""
    reply = link.ask_first("*IDN?", _IDENTITY.search)
    found = _IDENTITY.search(reply)
    if not found:
        link.reject(reply)
    identity = found[0]
    if not re.fullmatch(model, identity.split(",")[1].strip()):
        link.close()
        raise InstrumentError(f"expected {expected}, but the instrument says it is {identity!r}")
    return identity


def check_scpi_errors(link: Link, failure: str) -> None:
    """Empty the error queue, and raise with whatever it held."""
    errors = []
    for _ in range(2 * _ERROR_QUEUE + 1):  # a 34980A has a queue for the interface and a global one
        reply = link.ask("SYST:ERR?")
        found = SCPI_ERROR.fullmatch(reply)
        if not found:
            link.reject(reply)
        if int(found[1]) == 0:
            break
        errors.append(reply)
    if errors:
        raise InstrumentError(f"{failure}: {'; '.join(dict.fromkeys(errors))}")


def number(link: Link, text: str, low: float, high: float) -> float:
    """Read a field of the last reply. Reject one outside the limits, such as nan, 9.9E+37 or a mangled digit."""
    try:
        value = float(text)
    except ValueError:
        link.reject(text)
    if not low <= value <= high:
        link.reject(text)
    return value


def fields(link: Link, reply: str, separator: str, count: int) -> list[str]:
    parts = reply.split(separator)
    if len(parts) != count:
        link.reject(reply)
    return parts
