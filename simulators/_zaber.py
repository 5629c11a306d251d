"""A rotary stage on a Zaber controller, which turns the shelf and speaks the maker's ASCII protocol."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from simulators._instrument import Client, Clock, Instrument, Reply
from simulators._settings import NEVER
from simulators._spec import Fault, InstrumentSpec

TURN = 1_536_000  # microsteps
SIGNATURE = 4176000417  # the protocol has no identity in words, so this serial number marks the simulator
_COMMAND = re.compile(r"(?:(\d{1,3})(?: +(\d)(?: +(\d\d?|--))?)?(?: +|$))?(.*)")
_BY_RANK = ("FS", "WM", "WR", "NI")  # a reply shows only the first warning that is set
_CLEARABLE = ("FS", "WM", "NI")


class _Rejected(Exception):
    """A command is refused, for the reason that the reply gives."""


class Zaber(Instrument):
    """The controller and its stage.

    `start` and `goal` are where the shelf really is, in microsteps from the untwisted cables' rest. The
    controller's own count is that less `zero`, which only homing makes right.
    """

    KEPT = """start goal since zero warnings homing stalling stalls options moves most_turns
        moves_with_hands_inside"""
    role = "positioner"

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec, clock, settings, seed)
        self.hands_inside: Callable[[float], bool] = lambda t: False
        self._device = spec.station or 1
        self._per_s = TURN / settings["shelf_turn_time"]
        self.start = self.goal = self.zero = round(0.37 * TURN)
        self.since = self.most_turns = 0.0
        self.warnings = ["WR"]
        self.homing = self.stalling = False
        self.stalls: list[float] = [0, NEVER]  # moves that will stall, and until when
        self.options = {"comm.alert": int(settings["shelf_alerts"]), "comm.checksum": 0}
        self.options["motion.index.dist"] = TURN // 10
        self.moves = self.moves_with_hands_inside = 0
        self._alert_owed = False

    def turns(self, t: float) -> float:
        """Return where the shelf really is."""
        return self._at(t) / TURN

    def books(self) -> dict[str, Any]:
        """Tell how the shelf has been treated. `most_turns` is the most that the cables were ever twisted."""
        self._arrive()
        names = ("moves", "most_turns", "moves_with_hands_inside")
        return {"turns": self.turns(self.clock.t), "moving": self._busy()} | {
            n: getattr(self, n) for n in names
        }

    def lose_power(self) -> None:
        self._halt()
        self.zero, self.warnings, self._alert_owed = self.goal, ["WR"], False

    def suffer(self, fault: Fault, step: int) -> None:
        """Begin (1) or end (−1) one of the shelf's own faults."""
        if step < 0:
            return
        if fault.kind == "stall":
            lasting = fault.duration_s is not None
            self.stalls = [NEVER, self.clock.t + (fault.duration_s or 0)] if lasting else [fault.count, NEVER]
            return
        self._arrive()
        by = round((36 if fault.value is None else fault.value) / 360 * TURN)
        self.start, self.goal, self.zero = self.start + by, self.goal + by, self.zero + by
        if fault.kind == "displace":
            self._warn("WM")

    def obey(self, session: Client, line: bytes) -> Reply | None:
        text = line.decode("latin-1").strip()
        body, colon, checksum = text[1:].partition(":")
        found = _COMMAND.fullmatch(body.strip())
        if text[:1] != "/" or not found or (colon and checksum.upper() != _checksum(body)):
            return None
        if int(found[1] or 0) not in (0, self._device):
            return None
        self._arrive()
        alert = f"!{self._device:02d} 1 IDLE {self._worst()}\r\n" if self._alert_owed else ""
        self._alert_owed = False
        axis, number = int(found[2] or 0), found[3]
        flag, data = self._try(axis, found[4].split())
        if number == "--":
            return None
        to = f"{self._device:02d} {axis}" + (f" {int(number):02d}" if number else "")
        reply = f"{to} {flag} {'BUSY' if self._busy() else 'IDLE'} {self._worst()} {data}"
        summed = self.options["comm.checksum"] == 1 or (self.options["comm.checksum"] == 2 and colon)
        return Reply(f"{alert}@{reply}{f':{_checksum(reply)}' if summed else ''}\r\n".encode())

    def _try(self, axis: int, words: list[str]) -> tuple[str, object]:
        try:
            if axis > 1:
                raise _Rejected("BADAXIS")
            return "OK", self._carry_out(words) or 0
        except _Rejected as reason:
            return "RJ", reason

    def _carry_out(self, words: list[str]) -> object:
        match words:
            case []:
                pass
            case ["get", name]:
                return self._get(name)
            case ["set", name, value] if name in self.options:
                self.options[name] = _integer(value)
            case ["warnings"] | ["warnings", "clear"]:
                flags = [flag for flag in _BY_RANK if flag in self.warnings]
                self.warnings = [flag for flag in flags if len(words) == 1 or flag not in _CLEARABLE]
                return " ".join([f"{len(flags):02d}", *flags])
            case ["home"]:  # it turns backwards until it meets the sensor
                self._move(math.floor(self.turns(self.clock.t)) * TURN, homing=True)
            case ["move", "abs" | "rel" | "index" as how, amount]:
                self._move(self._goal_of(how, _integer(amount)))
            case ["stop" | "estop"]:
                self._halt()
            case _:
                raise _Rejected("BADCOMMAND")
        return None

    def _get(self, name: str) -> object:
        position, spacing = self._at(self.clock.t) - self.zero, self.options["motion.index.dist"]
        values = self.options | {
            "pos": position,
            "version": "7.38",
            "system.serial": SIGNATURE,
            "system.axiscount": 1,
            "limit.cycle.dist": TURN,
            "motion.index.num": 0 if not spacing or position % spacing else position % TURN // spacing + 1,
        }
        if name not in values:
            raise _Rejected("BADCOMMAND")
        return values[name]

    def _goal_of(self, how: str, amount: int) -> int:
        here = self._at(self.clock.t)
        if "WR" in self.warnings and self.settings["shelf_needs_home"]:
            raise _Rejected("BADDATA")
        if how != "index":
            return amount + (self.zero if how == "abs" else here)
        place = (amount - 1) * self.options["motion.index.dist"]
        if not 0 <= place < TURN:
            raise _Rejected("BADDATA")
        return here + (place + self.zero - here + TURN // 2) % TURN - TURN // 2  # by the shorter way

    def _move(self, goal: int, homing: bool = False) -> None:
        interrupts = self._busy()
        self._halt()
        self.warnings = [flag for flag in self.warnings if flag not in ("WM", "NI")] + ["NI"] * interrupts
        self.stalling = self.stalls[0] > 0 and self.clock.t < self.stalls[1]
        self.stalls[0] -= self.stalling
        self.goal = (self.start + goal) // 2 if self.stalling else goal
        self.homing = homing and not self.stalling
        self.moves += 1
        self.moves_with_hands_inside += self.hands_inside(self.clock.t)
        self._arrive()

    def _halt(self) -> None:
        self._arrive()
        self.start = self.goal = self._at(self.clock.t)
        self.since, self.homing, self.stalling = self.clock.t, False, False

    def _arrive(self) -> None:
        """Do what was to happen at the end of the move, if that has come."""
        self.most_turns = max(self.most_turns, abs(self.turns(self.clock.t)))
        if self._busy():
            return
        if self.homing:
            self.zero, self.warnings = self.goal, [flag for flag in self.warnings if flag != "WR"]
        if self.stalling:
            self._warn("FS")
        self._alert_owed |= bool(self.options["comm.alert"]) and self.start != self.goal
        self.start, self.homing, self.stalling = self.goal, False, False

    def _at(self, t: float) -> int:
        gone = round(max(0.0, t - self.since) * self._per_s)
        return self.start + max(-gone, min(gone, self.goal - self.start))

    def _busy(self) -> bool:
        return self._at(self.clock.t) != self.goal

    def _warn(self, flag: str) -> None:
        self.warnings = sorted({*self.warnings, flag})

    def _worst(self) -> str:
        return next((flag for flag in _BY_RANK if flag in self.warnings), "--")


def _integer(text: str) -> int:
    if not re.fullmatch(r"-?\d{1,10}", text, re.ASCII):
        raise _Rejected("BADDATA")
    return int(text)


def _checksum(text: str) -> str:
    return f"{(256 - sum(text.encode('latin-1')) % 256) % 256:02X}"
