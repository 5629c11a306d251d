"""A Vötsch VT 4004 that speaks the ASCII protocol."""

import re

from simulators._instrument import OVERLOAD, Reply, Session
from simulators._votsch import DECIMAL, Votsch


def _six(value: float) -> str:
    return f"{value:+.1E}" if abs(value) == OVERLOAD else f"{value:06.1f}"


class Ascii(Votsch):
    """What it does not understand, it does not answer."""

    KEPT = "bits"
    ramp_k_per_min = 5.0
    BITS, START, ERROR, CONTROL = 16, 1, 2, 3
    ABSENT_SENSOR_C = -191.3
    SIGNATURE = -417.6  # the protocol has no identity, so this marks the unused set value of the last Pt100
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

    def obey(self, session: Session, line: bytes) -> Reply | None:
        match = re.fullmatch(r"\$(\d\d)([IEUFQP]) *(.*?) *", line.decode("latin-1").strip("\n"), re.ASCII)
        early = session.too_soon(self.settings["ascii_gap"])
        if not match or early or self.station not in (None, int(match[1])):
            return None
        answer = self._answer(match[2], match[3].split())
        return None if answer is None else Reply(answer.encode("latin-1") + b"\r")

    def _answer(self, letter: str, fields: list[str]) -> str | None:
        climate, t = self.climate, self.clock.t
        if not all(DECIMAL.fullmatch(field) or re.fullmatch("[01]+", field) for field in fields):
            return None
        if letter == "I":
            air_c = climate.air_c(t)
            values = [climate.setpoint_c(t), self.measured(air_c), 0, air_c, *[0, self.ABSENT_SENSOR_C] * 3]
            values[-2] = self.SIGNATURE
            bits = f"{self.bits[: self.ERROR]}{bool(self.alarms):d}{self.bits[self.ERROR + 1 :]}"
            return " ".join([*map(_six, values), bits])
        if letter == "E" and fields:
            if not self.settings["ascii_ignores_writes"]:
                given = fields[5] if len(fields) == 6 and set(fields[5]) <= {"0", "1"} else ""
                self.bits, self.was_running = given.ljust(self.BITS, "0")[: self.BITS], False
                climate.change(t, target_c=min(max(float(fields[0]), -45.0), 185.0))
                self.run(self.bits[self.START] == "1" and not self.alarms)
            return "0"
        if letter == "U" and len(fields) >= 2:
            climate.change(t, up_k_per_min=abs(float(fields[0])), down_k_per_min=abs(float(fields[1])))
            return "0"
        if letter == "F":
            if self.alarms:
                return f"01 {'Test space limiter or fan':31}"
            return "0" if self.settings["ascii_no_error_blank"] else f"00 {'':31}"
        if letter == "Q":  # none of a VT 4004's errors can be acknowledged
            return f"{bool(self.alarms):02d}"
        if letter == "P" and len(fields) == 1 and re.fullmatch(r"\d{4}", fields[0]):
            self.bits = f"{self.bits[: self.CONTROL]}1{self.bits[self.CONTROL + 1 :]}"
            self.run(fields[0] != "0000" and not self.alarms)
            return "0"
        return None
