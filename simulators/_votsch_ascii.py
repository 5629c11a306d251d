"""The ASCII `$` protocol, as a VT 4004 speaks it, and as a SIMPAC controller does beside SimServ."""

import re

from simulators._instrument import OVERLOAD, Client, Reply
from simulators._votsch import DECIMAL, Votsch
from simulators._votsch_simserv import SimServ

SIGNATURE = -417.6  # the protocol has no identity, so this marks the unused set value of the last Pt100
ABSENT_SENSOR_C = -191.3


def _state(values: list[float], air_c: float, bits: str) -> str:
    """The reply to `I`. Four pairs for Pt100s follow the controlled values, and one of them is fitted."""
    values = [*values, 0, air_c, 0, ABSENT_SENSOR_C, 0, ABSENT_SENSOR_C, SIGNATURE, ABSENT_SENSOR_C]
    return " ".join([*(f"{v:+.1E}" if abs(v) == OVERLOAD else f"{v:06.1f}" for v in values), bits])


def _obey(chamber: "Ascii | Simpac", session: Client, line: bytes) -> Reply | None:
    """Carry out one `$` line. What a chamber does not understand, it does not answer."""
    match = re.fullmatch(r"\$(\d\d)([IEUFQP]) *(.*?) *", line.decode("latin-1").strip("\n"), re.ASCII)
    early = session.too_soon(chamber.settings["ascii_gap"])
    if not match or early or chamber.station not in (None, int(match[1])):
        return None
    letter, fields = match[2], match[3].split()
    if not all(DECIMAL.fullmatch(field) or re.fullmatch("[01]{1,64}", field) for field in fields):
        return None
    answer: str | None = "0"
    if letter == "U" and len(fields) >= 2:
        names = ("up_k_per_min", "down_k_per_min", "up_pct_per_min", "down_pct_per_min")
        gradients = {name: abs(float(field)) for name, field in zip(names, fields, strict=False)}
        chamber.climate.change(chamber.clock.t, **gradients)
    elif letter != "E" or not chamber.settings["ascii_ignores_writes"]:
        answer = chamber.answer(letter, fields)
    return None if answer is None else Reply(answer.encode("latin-1") + b"\r")


def _error(chamber: Votsch, number: int, text: str) -> str:
    return "0" if not text and chamber.settings["ascii_no_error_blank"] else f"{number:02d} {text:31}"


class Ascii(Votsch):
    """A VT 4004."""

    KEPT = "bits"
    ramp_k_per_min = 5.0
    BITS, START, ERROR, CONTROL = 16, 1, 2, 3
    bits = "0" * BITS

    def run(self, running: bool) -> None:
        self.bits = f"{self.bits[0]}{running:d}{self.bits[2:]}"
        super().run(running and self.bits[self.CONTROL] == "1" and not self.alarms)

    def alarm(self, step: int, lasting: bool) -> None:
        self.alarms += step
        if step > 0:
            self.halt()
        elif not self.alarms:
            self.carry_on()

    def obey(self, session: Client, line: bytes) -> Reply | None:
        return _obey(self, session, line)

    def answer(self, letter: str, fields: list[str]) -> str | None:
        climate, t = self.climate, self.clock.t
        if letter == "I":
            air_c = climate.air_c(t)
            bits = f"{self.bits[: self.ERROR]}{bool(self.alarms):d}{self.bits[self.ERROR + 1 :]}"
            return _state([climate.setpoint_c(t), self.measured(air_c)], air_c, bits)
        if letter == "E" and fields:
            # Clients send from one to ten values. The bits come last, and without them the chamber stops.
            given = fields[-1] if len(fields) > 1 and set(fields[-1]) <= {"0", "1"} else ""
            self.bits, self.was_running = given.ljust(self.BITS, "0")[: self.BITS], False
            climate.change(t, target_c=min(max(float(fields[0]), -45.0), 185.0))
            self.run(self.bits[self.START] == "1" and not self.alarms)
            return "0"
        if letter == "F":
            return _error(self, 1, "Test space limiter or fan") if self.alarms else _error(self, 0, "")
        if letter == "Q":  # none of a VT 4004's errors can be acknowledged
            return f"{bool(self.alarms):02d}"
        if letter == "P" and len(fields) == 1 and re.fullmatch(r"\d{4}", fields[0]):
            self.bits = f"{self.bits[: self.CONTROL]}1{self.bits[self.CONTROL + 1 :]}"
            self.run(fields[0] != "0000" and not self.alarms)
            return "0"
        return None


class Simpac(SimServ):
    """A VC3 7034, which serves both protocols on one port. Its fields are those known from a VC3 7060."""

    def obey(self, session: Client, line: bytes) -> Reply | None:
        return _obey(self, session, line) if b"$" in line else SimServ.obey(self, session, line)

    def answer(self, letter: str, fields: list[str]) -> str | None:
        climate, t, active = self.climate, self.clock.t, self._active()
        if letter == "I":
            values = [
                climate.setpoint_c(t),
                self._actual(1),
                climate.setpoint_pct(t),
                climate.humidity_pct(t),
            ]
            bits = "".join(f"{on:d}" for on in (False, climate.running, *self.outputs[1:]))
            return _state([*values, self.fan_pct, self.fan_pct], climate.air_c(t), bits.ljust(32, "0"))
        if letter == "E" and len(fields) > 1 and re.fullmatch("[01]{8,}", fields[-1]):
            values, bits = [float(field) for field in fields[:-1]], fields[-1].ljust(32, "0")
            for variable, value in enumerate(values[: self._variables], 1):
                self._set(variable, value)
            if len(values) > 2:
                self._set_fan(1, values[2])
            for channel in range(1, self.OUTPUTS + 2):
                self._set_output(channel, int(bits[channel]))
            return "0"
        if letter == "F":
            return _error(self, active[0], self.TEXTS[active[0]]) if active else _error(self, 0, "")
        if letter == "Q":
            self._acknowledge()
            return f"{len(self._active()):02d}"
        if letter == "P" and len(fields) == 1 and re.fullmatch(r"00\d\d", fields[0]):
            if program := int(fields[0]):
                self._start_program(program, 1)
            else:
                self._stop_program()
            return "0"
        return None
