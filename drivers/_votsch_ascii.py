"""Vötsch chambers that speak the ASCII `$` protocol, such as the VT 4004. They are run dry.

One command, `I`, reads everything, and one, `E`, writes everything. Their fields differ from chamber to
chamber, and the protocol has no identity, so the shape of the `I` reply has to tell which chamber this is.
Errors are never acknowledged from here.
"""

import re
from dataclasses import dataclass, replace

from drivers._connection import Connection
from drivers._instrument import LinkedInstrument, number
from drivers._interfaces import ChamberReading, InstrumentError, LinkError
from drivers._link import Link
from drivers._ratings import VOTSCH_ASCII_PACING_S

_STATE = re.compile(r"((?:[-+]?\d+\.\d +){2,})([01]{8,})")
_START = 1  # bits count from 0 at the left
_TRIES, _RETRY_S = 4, 1.0
_SIMULATOR_SIGNATURE = "-417.6"  # what `rigd sim` puts in an unused field, for want of an identity


@dataclass(frozen=True, slots=True)
class _Layout:
    """The fields of one model's `I` reply and `E` command."""

    name: str
    pairs: int  # `I` begins with this many pairs of set point and actual value; single values follow
    written_values: int
    written_bits: int
    needed_bits: tuple[int, ...] = (_START,)
    cleared_bits: tuple[int, ...] = ()
    error_bit: int | None = None
    echoes: bool = True  # whether `E` repeats the other set values, or writes zeros
    humid: bool = False  # whether the second pair is the humidity


# By the number of values and of bits in the reply to `I`.
_LAYOUTS = {
    (10, 16): _Layout("VT 4004", 5, 5, 16, (_START, 3), cleared_bits=(2,), error_bit=2, echoes=False),
    (14, 32): _Layout("VC3 7060", 7, 7, 32, cleared_bits=(2,), humid=True),  # bit 2 is humidity control
    (11, 32): _Layout("DYNAMIC", 2, 5, 26, humid=True),  # it has no bit for humidity: 0 % turns that off
    (4, 32): _Layout("VTS 7011-5", 1, 3, 32),
}


@dataclass(frozen=True, slots=True)
class _State:
    """A parsed reply to `I`."""

    values: list[str]
    bits: str
    set_c: float
    actual_c: float


class VotschAscii(LinkedInstrument):
    """Drives a `Chamber` that holds a temperature, but no humidity."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(
            Link(connection, write_end="\r", read_end="\r", pacing_s=VOTSCH_ASCII_PACING_S), "Vötsch ASCII"
        )
        self._sleep = connection.sleep
        self._station = f"${connection.options.get('station', 0):02d}"
        self._overrides = {k: v for k, v in connection.options.items() if k.startswith("written_")}
        self._shape = (0, 0)
        self._layout = _guess(2, 8)

    def connect(self) -> str:
        self._link.open()
        try:
            reply = self._link.ask_first(f"{self._station}I", _STATE.fullmatch)
        except LinkError as error:
            raise LinkError(
                f"{error}. Is the chamber's address {self._station[1:]} (option station)?"
            ) from error
        state = self._parse(reply)
        self._shape = values, bits = len(state.values), len(state.bits)
        self._layout = replace(_LAYOUTS.get(self._shape) or _guess(values, bits), **self._overrides)
        shape = f"{values} values and {bits} bits ({self._layout.name} layout)"
        mark = ", RIGDSIM" if _SIMULATOR_SIGNATURE in state.values else ""
        return f"Vötsch ASCII, station {self._station[1:]}, {shape}{mark}"

    def configure(self, temperature_c: float, humidity_pct: float | None) -> None:
        if humidity_pct is not None:
            raise InstrumentError("votsch-ascii sets no humidity; use votsch-simserv")
        if not -99.9 <= temperature_c <= 400:
            raise InstrumentError(f"{temperature_c:g} °C is no set point for a chamber")
        before = state = self._ask_state()
        # A chamber that ignores `E` can still be used, if it is set by hand.
        if self._holds(state, temperature_c):
            return
        # Only the VT 4004 is known to answer. A reply that comes late fails the `I` that follows.
        reply = self._link.ask_if_answered(self._command_for(state, temperature_c))
        if reply is not None and not reply.isdecimal():
            self._link.reject(reply)
        for attempt in range(_TRIES):
            if attempt:
                self._sleep(_RETRY_S)
            state = self._ask_state()
            if self._holds(state, temperature_c):
                return
        raise InstrumentError(self._why_not_set(before, state, temperature_c))

    def _why_not_set(self, before: _State, state: _State, temperature_c: float) -> str:
        if alarm := self._alarm(state):
            return f"the chamber does not start: {alarm}"
        found = f"it is {'running' if self._running(state) else 'stopped'}, set to {state.set_c:g} °C"
        if self._is_humid(state):
            return (
                f"the chamber keeps its humidity set point of {float(state.values[2]):g} %, but the plan is dry "
                f"({found}): set the humidity to 0 at its panel"
            )
        if (state.set_c, state.bits) == (before.set_c, before.bits):
            return (
                f"the chamber ignored the command to run at {temperature_c:g} °C ({found}). Allow "
                "external control at its panel, check the options written_values and written_bits, "
                "or use votsch-simserv"
            )
        return (
            f"the chamber was told to run at {temperature_c:g} °C, but {found}: is that beyond its limits, "
            "or is a gradient set at its panel?"
        )

    def read(self) -> ChamberReading:
        state = self._ask_state()
        humidity_pct = number(self._link, state.values[3], -10, 110) if self._layout.humid else None
        return ChamberReading(state.actual_c, humidity_pct, self._running(state), self._alarm(state))

    def _ask_state(self) -> _State:
        reply = self._link.ask(f"{self._station}I")
        state = self._parse(reply)
        if (len(state.values), len(state.bits)) != self._shape:
            self._link.reject(reply)
        return state

    def _parse(self, reply: str) -> _State:
        found = _STATE.fullmatch(reply)
        if not found:
            self._link.reject(reply)
        values = found[1].split()
        if len(values[0]) != 6 or len(values[1]) != 6:  # a lost digit would still be a number
            self._link.reject(reply)
        set_c, actual_c = number(self._link, values[0], -150, 400), number(self._link, values[1], -150, 400)
        return _State(values, found[2], set_c, actual_c)

    def _running(self, state: _State) -> bool:
        return all(state.bits[bit] == "1" for bit in self._layout.needed_bits)

    def _holds(self, state: _State, temperature_c: float) -> bool:
        cleared = all(state.bits[bit] == "0" for bit in self._layout.cleared_bits)
        return (
            cleared
            and not self._is_humid(state)
            and self._running(state)
            and abs(state.set_c - temperature_c) <= 0.051
        )

    def _is_humid(self, state: _State) -> bool:
        """Whether a humidity is set that no bit turns off."""
        return self._layout.humid and not self._layout.cleared_bits and float(state.values[2]) > 0

    def _alarm(self, state: _State) -> str | None:
        # What `F` answers when there is no error is unknown, so it is asked only when there is one.
        if self._layout.error_bit is None or state.bits[self._layout.error_bit] == "0":
            return None
        reply = self._link.ask(f"{self._station}F")
        if not re.fullmatch(r"\d\d( .*)?", reply):
            self._link.reject(reply)
        return f"error {' '.join(reply.split())}"

    def _command_for(self, state: _State, temperature_c: float) -> str:
        """Make the `E` command. It writes every field, so those that are not ours, such as the fan, are repeated."""
        layout = self._layout
        others = state.values[2 : 2 * layout.pairs : 2] + state.values[2 * layout.pairs :]
        if self._is_humid(state):
            others[0] = "0000.0"
        values = [f"{round(temperature_c, 1) + 0.0:06.1f}", *(others if layout.echoes else ())]
        values = (values + ["0000.0"] * layout.written_values)[: layout.written_values]
        bits = list(state.bits.ljust(layout.written_bits, "0"))
        for bit in layout.needed_bits:
            bits[bit] = "1"
        for bit in layout.cleared_bits:
            bits[bit] = "0"
        return f"{self._station}E {' '.join(values)} {''.join(bits[: layout.written_bits])}"


def _guess(values: int, bits: int) -> _Layout:
    """Guess the layout of an unknown chamber. The read-back shows whether it took a command made so."""
    pairs = 1 if values % 2 else values // 2
    return _Layout("unknown", pairs, values - pairs, bits)
