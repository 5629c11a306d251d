"""Vötsch chambers: a VC3 7034 that speaks SimServ, and a VT 4004 that speaks the ASCII protocol."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import ClassVar

from simulators._climate import Climate
from simulators._instrument import OVERLOAD, Clock, Instrument, Reply, Session
from simulators._spec import InstrumentSpec

DECIMAL = re.compile(r"[+-]?(?:\d{1,9}\.?\d*|\.\d+)", re.ASCII)


class Votsch(Instrument):
    KEPT = "alarms was_running"
    role = "chamber"
    line_end = b"\r"
    ramp_k_per_min: ClassVar[float | None] = None

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec.name, clock, settings, seed)
        self.station = spec.station
        self.climate = Climate(settings, self.ramp_k_per_min or settings["chamber_ramp"])
        self.alarms = 0  # whose cause has not gone
        self.was_running = False

    def run(self, running: bool) -> None:
        self.climate.change(self.clock.t, running=running)

    def halt(self) -> None:
        self.was_running = self.was_running or self.climate.running
        self.run(False)

    def carry_on(self) -> None:
        """As the operator would, after a stop."""
        if self.was_running and not self.troubles["off"]:
            self.was_running = False
            self.run(True)

    def lose_power(self) -> None:
        self.halt()

    def regain_power(self) -> None:
        if self.settings["chamber_restarts"]:
            self.carry_on()
        self.was_running = False

    def alarm(self, step: int, lasting: bool) -> None:
        self.alarms += step


class _BadParameterError(Exception):
    """SimServ's -6."""


class _UnreadableError(Exception):
    """SimServ's -8."""


@lru_cache(maxsize=256)
def _request(line: bytes) -> tuple[str, bool, tuple[float, ...] | None]:
    code, *fields = (field.strip() for field in line.decode("latin-1").strip().split("¶"))
    if not all(DECIMAL.fullmatch(field) for field in fields[1:]):
        return code, False, None
    return code, bool(fields and fields[0]), tuple(map(float, fields[1:]))


def _index(n: float, count: int) -> int:
    if n != int(n) or not 1 <= n <= count:
        raise _BadParameterError
    return int(n) - 1


class SimServ(Votsch):
    KEPT = "outputs fan_pct program latched"
    VARIABLES = (("Temperature", "°C"), ("Humidity", "%rH"))
    LIMITS: ClassVar = {
        **{"11007": (-72, 0), "11009": (182, 98)},  # input
        **{"11016": (-75, 0), "11017": (185, 100)},  # warning
        **{"11014": (-80, 0), "11015": (190, 100)},  # alarm
    }
    OUTPUTS, INPUTS, MESSAGES = 8, 4, 62
    ALARM, WARNING, SAFETY = 25, 26, 12
    TEXTS: ClassVar = {
        SAFETY: "Thermal specimen protection",
        ALARM: "Alarm limit temperature",
        WARNING: "Warning limit temperature",
    }
    SINCE_VERSION: ClassVar = {
        **dict.fromkeys(("11066", "11068", "11070", "11072"), 49),
        **dict.fromkeys(("10012", "19014", "19015", "19031", "19204", "19210"), 55),
    }

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec, clock, settings, seed)
        self.outputs = [False] * (self.OUTPUTS + 1)
        self.fan_pct = 100.0
        self.program = 0
        self.latched = False
        self._variables = 2 if settings["simserv_humidity"] else 1
        self._humidity_output = int(settings["simserv_humidity_channel"]) if self._variables == 2 else 0
        version = settings["simserv_version"]
        self._commands = {
            code: (handler, handler.__code__.co_argcount - hasattr(handler, "__self__"))
            for code, handler in self._table().items()
            if version >= self.SINCE_VERSION.get(code, 0)
        }

    def _table(self) -> dict[str, Callable[..., float | str | None]]:
        climate, clock = self.climate, self.clock
        limits = {code: self._limit(pair) for code, pair in self.LIMITS.items()}
        return limits | {
            "99997": self._identity,
            "11001": self._set,
            "11002": lambda n: climate.target_pct if self._humid(n) else climate.setpoint_c(clock.t),
            "11004": self._actual,
            "11018": lambda: self._variables,
            "11026": lambda n: self.VARIABLES[self._humid(n)][0],
            "11023": lambda n: self.VARIABLES[self._humid(n)][1],
            "11068": lambda n, v: self._set_gradient(n, "up_k_per_min", v),
            "11072": lambda n, v: self._set_gradient(n, "down_k_per_min", v),
            "11066": lambda n: 0 if self._humid(n) else climate.up_k_per_min,
            "11070": lambda n: 0 if self._humid(n) else climate.down_k_per_min,
            "14001": self._set_output,
            "14003": lambda n: int(
                self.outputs[i] if (i := _index(n, self.OUTPUTS + 1)) else climate.running
            ),
            "14010": self._output_name,
            "14007": lambda: self.OUTPUTS,
            "15002": lambda n: 0 * _index(n, self.INPUTS),
            "15004": lambda: self.INPUTS,
            "15005": lambda n: f"Custom I{_index(n, self.INPUTS) + 1}",
            "12002": lambda n: climate.air_c(clock.t) + _index(n, 1),
            "12012": lambda: 1,
            "12019": lambda n: f"Pt100 no. {_index(n, 1) + 1}",
            "13006": self._set_fan,
            "13005": lambda n: self.fan_pct + _index(n, 1),
            "13007": lambda: 1,
            "13011": lambda n: ["Fan"][_index(n, 1)],
            "13002": lambda n: [30][_index(n, 1)],
            "13004": lambda n: [100][_index(n, 1)],
            "10012": self._status,
            "17002": lambda: self.MESSAGES,
            "17009": lambda n: int(_index(n, self.MESSAGES) + 1 in self._active()),
            "17007": lambda n: self.TEXTS.get(_index(n, self.MESSAGES) + 1, f"Message {n:g}"),
            "17005": lambda n: 1 if _index(n, self.MESSAGES) < self.ALARM else 2 if n <= 50 else 4,
            "17012": self._acknowledge,
            "19014": self._start_program,
            "19015": self._stop_program,
            "19210": lambda: int(bool(self.program)),
            "19204": lambda: self.program,
            "19031": lambda: f"Program {self.program}" if self.program else "",
        }

    def obey(self, session: Session, line: bytes) -> Reply | None:
        code, has_chamber, arguments = _request(line)
        if code == "quit":
            return Reply(b"", then_close=True)
        if code not in self._commands:
            unknown = b"-5" if self.settings["simserv_unknown_is_5"] else b"READ failed: unknown command"
            return Reply(unknown + b"\r\n") if code else None
        handler, count = self._commands[code]
        try:
            if not has_chamber or arguments is None or not count <= len(arguments) <= 4:
                raise _BadParameterError
            value = handler(*arguments[:count])
        except _BadParameterError:
            return Reply(b"-6\r\n")
        except _UnreadableError:
            return Reply(b"-8\r\n")
        if value is None:
            return Reply(b"1\r\n")
        text = value if isinstance(value, str) else f"{round(value, 3) + 0:G}"
        return Reply(f"1¶{text}\r\n".encode("latin-1"))

    def _humid(self, n: float) -> bool:
        if n == 2 and self._variables == 1:
            raise _UnreadableError
        return n != 1 and bool(_index(n, 2))

    def _limit(self, pair: tuple[int, int]) -> Callable[..., float | str | None]:
        return lambda n: pair[self._humid(n)]

    def _identity(self, n: float) -> str:
        model = "VC3 7034" if self._variables == 2 else "VT3 7034"
        version = (
            f"Simpac1.1_V4.4CP:20_SS:{self.settings['simserv_version']:02.0f}_AS:48_PF:10_PG:84_DR:36_MB:17"
        )
        return (model, "2017", "RIGDSIM-0001", "00000001", "1.0", "1.0", "1.0", version)[_index(n, 8)]

    def _set(self, n: float, value: float) -> None:
        humid = self._humid(n)
        value = min(max(value, self.LIMITS["11007"][humid]), self.LIMITS["11009"][humid])
        self.climate.change(self.clock.t, **{"target_pct" if humid else "target_c": value})

    def _actual(self, n: float) -> float:
        t = self.clock.t
        return self.measured(self.climate.humidity_pct(t) if self._humid(n) else self.climate.air_c(t))

    def _set_gradient(self, n: float, name: str, k_per_min: float) -> None:
        if not self._humid(n):
            self.climate.change(self.clock.t, **{name: abs(k_per_min)})

    def _set_output(self, n: float, value: float) -> None:
        if value not in (0, 1):
            raise _BadParameterError
        self.outputs[_index(n, self.OUTPUTS + 1)] = bool(value)
        if n == 1:
            self.was_running = False
            self.run(bool(value))
        elif n == self._humidity_output:
            self.climate.change(self.clock.t, humidity_on=bool(value))

    def _output_name(self, n: float) -> str:
        """Names are numbered one lower than the channels that set and get them, since Start has none."""
        return "Humidity" if _index(n, self.OUTPUTS) + 2 == self._humidity_output else f"Custom O{n:g}"

    def _set_fan(self, n: float, value: float) -> None:
        self.fan_pct = min(max(value, 30.0), 100.0) + _index(n, 1)

    def _active(self) -> list[int]:
        active = [self.SAFETY] if self.alarms or self.latched else []
        if self.climate.runaway_c is not None:
            air_c = self.climate.air_c(self.clock.t)
            active += [self.WARNING] * (air_c > self.LIMITS["11017"][0])
            active += [self.ALARM] * (air_c > self.LIMITS["11015"][0])
        return active

    def _status(self) -> int:
        active = self._active()
        warnings = self.WARNING in active
        return 1 + 2 * self.climate.running + 4 * warnings + 8 * (len(active) > warnings)

    def alarm(self, step: int, lasting: bool) -> None:
        if lasting:
            self.latched = True
        else:
            self.alarms += step

    def _acknowledge(self) -> None:
        self.latched = False

    def _start_program(self, number: float, runs: float) -> None:
        self.program = _index(number, 100) + 1
        self.run(True)

    def _stop_program(self) -> None:
        if self.program:
            self.program = 0
            self.run(False)


def _six(value: float) -> str:
    return f"{value:+.1E}" if abs(value) == OVERLOAD else f"{value:06.1f}"


class Ascii(Votsch):
    """What it does not understand, it does not answer."""

    KEPT = "bits"
    ramp_k_per_min = 5.0
    BITS, START, ERROR, CONTROL = 16, 1, 2, 3
    ABSENT_SENSOR_C = -191.3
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
        early = self.clock.t - session.line_at < self.settings["ascii_gap"]
        session.line_at = self.clock.t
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
