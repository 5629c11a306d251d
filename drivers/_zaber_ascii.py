"""A rotary shelf on a Zaber controller, in the maker's ASCII protocol.

The LEDs on the shelf are wired, so it must not turn endlessly. `move index` would take the shorter way round
and add a turn with every lap. Every move here is `move abs` to a place within the first turn from home.
"""

import re
from dataclasses import dataclass

from drivers._connection import Connection, is_rs232
from drivers._interfaces import InstrumentError, LinkError, PositionerReading
from drivers._link import Link

_REPLY = re.compile(r"@(\d\d) (\d) (\d\d) (OK|RJ) (BUSY|IDLE) (--|[A-Z]{2}) ([^:]+)(?::([0-9A-Fa-f]{2}))?")
_SIMULATOR_SERIAL = "4176000417"  # the protocol has no text in which `rigd sim` could name itself
_UNREFERENCED = ("WR", "WH")
# The warnings after which the position cannot be trusted. So is any other that begins with F, for fault.
_FAULTS = {
    "FS": "it stalled",
    "FD": "its motor driver is off",
    "FE": "it ran into a limit",
    "FQ": "its encoder failed",
    "WM": "it was pushed out of place while at rest",
    "WS": "it stalled and recovered",
    "WL": "it met a limit sensor unexpectedly",
}


@dataclass(frozen=True, slots=True)
class _Reply:
    """The fields of the controller's reply to one command."""

    accepted: bool
    busy: bool
    warning: str
    data: str


class ZaberAscii:
    """One rotary axis. Each command carries a number and a checksum, so no reply can answer another."""

    def __init__(self, connection: Connection) -> None:
        self._link = Link(connection)
        self._device = connection.options.get("device", 1)
        self._axis = connection.options.get("axis", 1)
        self._first_turns = connection.options.get("first_position_deg", 0.0) / 360
        self._hint = "; Zaber's default is `baud: 115200`" if is_rs232(connection) else ""
        self._message = 0
        self._turn = 0  # microsteps
        self._positions = 0
        self._built_with = connection.options.get("positions")  # if some of them stay empty

    def connect(self) -> str:
        """Open the link, and check that the axis is a rotary one."""
        self._link.open()
        try:
            version = self._command("get version", axis=0).data
        except LinkError as error:
            raise LinkError(f"{error}. Is it device {self._device} (option device){self._hint}?") from error
        serial = self._command("get system.serial", axis=0).data
        turn = self._ask("get limit.cycle.dist")
        self._turn = self._integer(turn.data) if turn.accepted else 0
        if self._turn <= 0:
            self.close()
            raise InstrumentError(f"axis {self._axis} of Zaber device {self._device} is no rotary stage")
        mark = ", RIGDSIM" if serial == _SIMULATOR_SERIAL else ""
        return f"Zaber device {self._device}, axis {self._axis}, serial {serial}, firmware {version}{mark}"

    def close(self) -> None:
        """Release the link. A move that has begun goes on."""
        self._link.close()

    def configure(self, positions: int) -> None:
        """Note the number of positions, and switch off the alerts that would come between replies."""
        self._positions = self._built_with or positions
        if positions > self._positions:
            raise InstrumentError(f"the shelf has {self._positions} positions, but {positions} are needed")
        if self._command("get comm.alert", axis=0).data != "0":
            self._command("set comm.alert 0", axis=0)

    def home(self) -> None:
        """Clear the warnings and begin to turn back to the home sensor."""
        self._command("warnings clear")
        self._command("home")

    def move_to(self, position: float) -> None:
        """Begin a move that stays within one turn from home."""
        if not 1 <= position < self._positions + 1:
            raise InstrumentError(f"the shelf has {self._positions} positions, and none is {position:g}")
        turns = self._first_turns + (position - 1) / self._positions
        self._command(f"move abs {round(turns * self._turn) % self._turn}")

    def stop(self) -> None:
        """Brake to a halt."""
        self._command("stop")

    def read(self) -> PositionerReading:
        """Read the position, which counts only if no warning casts doubt on it."""
        reply = self._command("get pos")
        # A reply shows only the worst warning, and a harmless one may hide the one that matters.
        flags = [] if reply.warning == "--" else self._command("warnings").data.split()[1:]
        faults = [_FAULTS.get(flag, f"fault {flag}") for flag in flags if flag in _FAULTS or flag[0] == "F"]
        if faults or any(flag in _UNREFERENCED for flag in flags):
            return PositionerReading(reply.busy, None, " and ".join(faults) or None)
        turns = self._integer(reply.data) / self._turn - self._first_turns
        # The margin keeps a shelf that is a microstep short of the first position from reading as the last.
        return PositionerReading(reply.busy, 1 + ((turns + 1e-4) % 1 - 1e-4) * self._positions)

    def _command(self, text: str, axis: int | None = None) -> _Reply:
        reply = self._ask(text, axis)
        if not reply.accepted:
            why = _FAULTS.get(reply.warning, "it has not been homed" * (reply.warning in _UNREFERENCED))
            raise InstrumentError(f"the shelf refused {text!r} with {reply.data}{why and f': {why}'}")
        return reply

    def _ask(self, text: str, axis: int | None = None) -> _Reply:
        self._message = (self._message + 1) % 100
        to = (self._device, self._axis if axis is None else axis, self._message)
        body = "{} {} {:02d} {}".format(*to, text)
        line = self._link.ask(f"/{body}:{_checksum(body):02X}")
        found = _REPLY.fullmatch(line)
        if not found or tuple(map(int, found.group(1, 2, 3))) != to:
            self._link.reject(line)
        if found[8] and int(found[8], 16) != _checksum(line[1:-3]):
            self._link.reject(line)
        return _Reply(found[4] == "OK", found[5] == "BUSY", found[6], found[7].strip())

    def _integer(self, text: str) -> int:
        if not re.fullmatch(r"-?\d+", text):
            self._link.reject(text)
        return int(text)


def _checksum(body: str) -> int:
    return -sum(body.encode("latin-1")) & 0xFF
