"""A Vötsch VC3 7034 that speaks SimServ."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import ClassVar

from simulators._instrument import MARK, Client, Clock, Reply, Routine
from simulators._spec import InstrumentSpec
from simulators._votsch import DECIMAL, Votsch


class _BadParameterError(Exception):
    """SimServ's -6."""


class _UnreadableError(Exception):
    """SimServ's -8."""


@lru_cache(maxsize=256)
def _request(line: bytes) -> tuple[str, bool, tuple[float, ...] | None]:
    code, *fields = (field.strip() for field in line.decode("latin-1").strip().removeprefix("¶").split("¶"))
    if not all(DECIMAL.fullmatch(field) for field in fields[1:]):
        return code, False, None
    return code, bool(fields and fields[0]), tuple(map(float, fields[1:]))


@lru_cache(maxsize=1024)
def _thousandths(count: int) -> Reply:
    return Reply(b"1\xb6%G\r\n" % (count / 1000))


def _index(n: float, count: int) -> int:
    if n != int(n) or not 1 <= n <= count:
        raise _BadParameterError
    return int(n) - 1


class SimServ(Votsch):
    """A chamber that answers SimServ's numbered commands, as far as its firmware's version knows them."""

    KEPT = "outputs fan_pct program latched program_flags"
    VARIABLES = (("Temperature", "°C"), ("Humidity", "%rH"))
    LIMITS: ClassVar = {
        "11007": (-72, 0),
        "11009": (182, 98),  # input
        "11016": (-75, 0),
        "11017": (185, 100),  # warning
        "11014": (-80, 0),
        "11015": (190, 100),  # alarm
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
        status = int(settings["program_status"])
        self.program, self.program_flags = status & 1, status & ~1
        self.latched = False
        self._variables = 2 if settings["simserv_humidity"] else 1
        self._humidity_output = int(settings["simserv_humidity_channel"]) if self._variables == 2 else 0
        self._limits = self.LIMITS | {
            "11007": (self.LIMITS["11007"][0], settings["simserv_humidity_minimum"])
        }
        if self._variables == 2:
            # Without a digital channel for it, humidity is controlled whenever its set point is above 0.
            left_pct = settings["humidity_left_on"]
            self.climate.change(
                0.0, target_pct=left_pct, humidity_on=bool(left_pct) or self._humidity_output < 2
            )
            if self._humidity_output >= 2:
                self.outputs[self._humidity_output - 1] = bool(left_pct)
        version = settings["simserv_version"]
        self._commands = {
            code: (handler, handler.__code__.co_argcount - hasattr(handler, "__self__"))
            for code, handler in self._table().items()
            if version >= self.SINCE_VERSION.get(code, 0)
        }

    def _table(self) -> dict[str, Callable[..., float | str | None]]:
        climate, clock = self.climate, self.clock
        limits = {code: self._limit(pair) for code, pair in self._limits.items()}
        return limits | {
            "99997": self._identity,
            "11001": self._set,
            "11002": lambda n: (
                climate.setpoint_pct(clock.t) if self._humid(n) else climate.setpoint_c(clock.t)
            ),
            "11004": self._actual,
            "11018": lambda: self._variables,
            "11026": lambda n: self.VARIABLES[self._humid(n)][0],
            "11023": lambda n: self.VARIABLES[self._humid(n)][1],
            "11068": lambda n, v: self._set_gradient(n, "up", v),
            "11072": lambda n, v: self._set_gradient(n, "down", v),
            "11066": lambda n: climate.up_pct_per_min if self._humid(n) else climate.up_k_per_min,
            "11070": lambda n: climate.down_pct_per_min if self._humid(n) else climate.down_k_per_min,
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
            "19210": lambda: bool(self.program) | self.program_flags,
            "19204": lambda: self.program,
            "19031": lambda: f"Program {self.program}" if self.program else "",
        }

    def obey(self, session: Client, line: bytes) -> Reply | None:
        code, has_chamber, arguments = _request(line)
        if code == "quit":
            return Reply(b"", then_close=True)
        if code not in self._commands:
            unknown = b"-5" if self.settings["simserv_unknown_is_5"] else b"READ failed: unknown command"
            return Reply(unknown + b"\r\n") if line.strip() else None
        handler, count = self._commands[code]
        if not has_chamber or arguments is None or not count <= len(arguments) <= 4:
            return Reply(b"-6\r\n")
        return self._answer(handler, arguments[:count])

    def routine(self, session: Client, line: bytes) -> Routine | None:
        code, has_chamber, arguments = _request(line)
        if not has_chamber or arguments is None or code not in self._commands or b"$" in line:
            return None
        handler, count = self._commands[code]
        if len(arguments) != count:
            return None
        climate, clock = self.climate, self.clock
        if (code, *arguments) == ("11004", 1):
            return lambda: _thousandths(round(climate.air_c(clock.t) * 1000))
        if (code, *arguments) == ("11004", 2) and self._variables == 2:
            return lambda: _thousandths(round(climate.humidity_pct(clock.t) * 1000))
        return lambda: self._answer(handler, arguments)

    @staticmethod
    def _answer(handler: Callable[..., float | str | None], arguments: tuple[float, ...]) -> Reply:
        try:
            value = handler(*arguments)
        except _BadParameterError:
            return Reply(b"-6\r\n")
        except _UnreadableError:
            return Reply(b"-8\r\n")
        if value is None:
            return Reply(b"1\r\n")
        if isinstance(value, str):
            return Reply(f"1¶{value}\r\n".encode("latin-1"))
        return _thousandths(round(value * 1000))

    def _humid(self, n: float) -> bool:
        if n == 2 and self._variables == 1:
            raise _UnreadableError
        return n != 1 and bool(_index(n, 2))

    def _limit(self, pair: tuple[float, float]) -> Callable[..., float | str | None]:
        return lambda n: pair[self._humid(n)]

    def _identity(self, n: float) -> str:
        model = "VC3 7034" if self._variables == 2 else "VT3 7034"
        version = (
            f"Simpac1.1_V4.4CP:20_SS:{self.settings['simserv_version']:02.0f}_AS:48_PF:10_PG:84_DR:36_MB:17"
        )
        return (model, "2017", f"{MARK}-0001", "00000001", "1.0", "1.0", "1.0", version)[_index(n, 8)]

    def _set(self, n: float, value: float) -> None:
        humid = self._humid(n)
        value = min(max(value, self._limits["11007"][humid]), self.LIMITS["11009"][humid])
        self.climate.change(self.clock.t, **{"target_pct" if humid else "target_c": value})

    def _actual(self, n: float) -> float:
        t = self.clock.t
        return self.measured(self.climate.humidity_pct(t) if self._humid(n) else self.climate.air_c(t))

    def _set_gradient(self, n: float, way: str, per_min: float) -> None:
        name = f"{way}_{'pct' if self._humid(n) else 'k'}_per_min"
        self.climate.change(self.clock.t, **{name: abs(per_min)})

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
        """Name a digital output. Names are numbered one lower than their channels, since Start has none."""
        if _index(n, self.OUTPUTS) + 2 != self._humidity_output:
            return f"Custom O{n:g}"
        return "Humidity" if self.settings["simserv_humidity_named"] else "Vlhkost"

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
        if not active:
            return 1 + 2 * self.climate.running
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
        self.program, self.program_flags = _index(number, 100) + 1, 0
        self.run(True)

    def _stop_program(self) -> None:
        if self.program:
            self.program = 0
            self.run(False)
