"""Vötsch and Weiss chambers with a SIMPAC controller, such as the VC3 7034, by SimServ over Ethernet.

Errors are never acknowledged from here: that could restart a chamber which stopped for good reason.
"""

import re

from drivers._connection import Connection
from drivers._instrument import LinkedInstrument, number
from drivers._interfaces import ChamberReading, InstrumentError
from drivers._link import Link


class _Do:
    """The numbers of the SimServ commands that the driver uses."""

    STATUS = 10012
    SET_POINT = 11001
    GET_SET_POINT = 11002
    GET_ACTUAL = 11004
    INPUT_MIN = 11007
    INPUT_MAX = 11009
    COUNT_VARIABLES = 11018
    GET_GRADIENT_UP = 11066
    SET_GRADIENT_UP = 11068
    GET_GRADIENT_DOWN = 11070
    SET_GRADIENT_DOWN = 11072
    SET_OUTPUT = 14001
    GET_OUTPUT = 14003
    COUNT_OUTPUTS = 14007
    OUTPUT_NAME = 14010
    COUNT_MESSAGES = 17002
    MESSAGE_TYPE = 17005
    MESSAGE_TEXT = 17007
    MESSAGE_ACTIVE = 17009
    PROGRAM_STATUS = 19210
    IDENTITY = 99997


_TEMPERATURE, _HUMIDITY = 1, 2
_VARIABLES = {_TEMPERATURE: ("temperature", "°C", -150, 400), _HUMIDITY: ("humidity", "%", -10, 110)}
_START = 1
_RUNNING, _ALARM = 2, 8  # bits of the status
# Bits of a program's status. 1 is running, and 8 finished. The manual lists 2, 4, 16 and 32 beside them.
_PROGRAM_UNDER_WAY, _PROGRAM_OVER = 1 | 2 | 4, 8
_ALARM_MESSAGE = 1
_REFUSAL = re.compile(r"-\d{1,2}(¶.*)?|READ failed:.*", re.I)
_ROUNDING = 0.051
_TRIES, _RETRY_S = 6, 0.5  # a controller may answer a write before its control loop has taken it


def _line(command: int | str, *arguments: int | str) -> str:
    return "¶".join(map(str, (command, 1, *arguments)))  # the 1 is a chamber index that SIMPAC ignores


# What a reading asks for: each line, with the limits of its answer.
_ACTUAL = {n: (_line(_Do.GET_ACTUAL, n), low, high) for n, (_, _, low, high) in _VARIABLES.items()}
_STATUS = (_line(_Do.STATUS), 0, 15)


class _RefusedError(InstrumentError):
    """The chamber has understood a line, and will not do it."""

    def __init__(self, line: str, reply: str) -> None:
        meaning = {"-5": "unknown command", "-6": "wrong parameters", "-8": "data not readable"}.get(reply)
        command, _, *arguments = line.split("¶")
        asked = " ".join([command, *arguments])
        super().__init__(f"the chamber refused {asked}: {reply}" + (f" ({meaning})" if meaning else ""))


class VotschSimServ(LinkedInstrument):
    """Drives a SIMPAC controller as a `Chamber`, with humidity if the chamber has it."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(Link(connection, write_end="\r"), "Vötsch SimServ")
        self._sleep = connection.sleep
        self._ramp_k_per_min = float(connection.options.get("ramp_k_per_min", 0))
        self._humidity_output: str | None = connection.options.get("humidity_output")
        self._has_status = self._has_humidity = False
        self._alarm_messages: list[int] | None = None

    def connect(self) -> str:
        self._link.open()
        self._alarm_messages = None
        self._poll(*_ACTUAL[_TEMPERATURE])
        kind, serial, version = (self._try(_Do.IDENTITY, item) or "unknown" for item in (1, 3, 8))
        # What the firmware can do is found by trying, which is surer than its version number.
        self._has_status = self._try(_Do.STATUS) is not None
        self._has_humidity = (
            self._integer(self._get(_Do.COUNT_VARIABLES)) >= _HUMIDITY
            and self._try(_Do.GET_ACTUAL, _HUMIDITY) is not None
        )
        return f"{kind}, serial {serial}, {version}"

    def configure(self, temperature_c: float, humidity_pct: float | None) -> None:
        program = self._integer(self._try(_Do.PROGRAM_STATUS) or "0")
        if program & _PROGRAM_UNDER_WAY and not program & _PROGRAM_OVER:
            raise InstrumentError(
                "a program is running, and would override the set point: stop it at the panel"
            )
        self._check_limits(_TEMPERATURE, temperature_c)
        if humidity_pct is not None:
            if not self._has_humidity:
                raise InstrumentError("this chamber has no humidity control")
            self._check_limits(_HUMIDITY, humidity_pct)
        output = self._find_humidity_output(humidity_pct is not None) if self._has_humidity else None

        if humidity_pct is None and self._has_humidity:
            self._make_dry(output)
        self._set_temperature(temperature_c)
        if humidity_pct is not None:
            self._set_gradients(_HUMIDITY, 0)
            self._set_point(_HUMIDITY, humidity_pct)
            if output:
                self._switch(output, True, "humidity control")
        self._switch(_START, True, "the chamber")

    def read(self) -> ChamberReading:
        temperature_c = self._poll(*_ACTUAL[_TEMPERATURE])
        try:
            humidity_pct = self._poll(*_ACTUAL[_HUMIDITY]) if self._has_humidity else None
        except _RefusedError:
            humidity_pct = None
        if not self._has_status:
            return ChamberReading(temperature_c, humidity_pct, self._is_on(_START), self._alarms())
        if (status := int(value := self._poll(*_STATUS))) != value:
            self._link.reject(f"{value:g}")
        alarm = (self._alarms() or "an alarm; see the chamber's panel") if status & _ALARM else None
        return ChamberReading(temperature_c, humidity_pct, bool(status & _RUNNING), alarm)

    def _make_dry(self, output: int | None) -> None:
        """Turn off whatever humidity the last user left, by its digital output or else by a set point of 0."""
        if output:
            self._switch(output, False, "humidity control")
            return
        if (lowest := self._value(_HUMIDITY, self._get(_Do.INPUT_MIN, _HUMIDITY))) > 0:
            raise InstrumentError(
                f"the plan is dry, but the chamber's humidity cannot be set below {lowest:g} %, and none of its "
                "digital outputs is known to turn it off: name that output in the option humidity_output"
            )
        self._set_gradients(_HUMIDITY, 0)
        self._set_point(_HUMIDITY, 0)

    def _check_limits(self, variable: int, wanted: float) -> None:
        # Asked first, because a set point that is clamped is also acted on.
        name, unit, _, _ = _VARIABLES[variable]
        low = self._value(variable, self._get(_Do.INPUT_MIN, variable))
        high = self._value(variable, self._get(_Do.INPUT_MAX, variable))
        if not low <= wanted <= high:
            raise InstrumentError(
                f"the chamber takes a {name} from {low:g} to {high:g} {unit}, not {wanted:g}"
            )

    def _set_temperature(self, wanted_c: float) -> None:
        # During a ramp the set point moves and must not be rewritten, so any ramp is ended first.
        self._set_gradients(_TEMPERATURE, 0)
        if not self._ramp_k_per_min:
            self._set_point(_TEMPERATURE, wanted_c)
            return
        start_c = round(self._poll(*_ACTUAL[_TEMPERATURE]), 1)
        self._set_point(_TEMPERATURE, start_c)
        self._set_gradients(_TEMPERATURE, self._ramp_k_per_min)
        self._set_point(_TEMPERATURE, wanted_c, ramp_from=start_c)

    def _set_gradients(self, variable: int, per_min: float) -> None:
        pairs = ((_Do.GET_GRADIENT_UP, _Do.SET_GRADIENT_UP), (_Do.GET_GRADIENT_DOWN, _Do.SET_GRADIENT_DOWN))
        for get, put in pairs:
            text = self._try(get, variable)
            if text is None:
                if per_min:
                    raise InstrumentError("this firmware has no gradients: leave out ramp_k_per_min")
                return
            if number(self._link, text, -1000, 1000) != per_min:
                self._put(put, variable, f"{per_min:.2f}")
                taken = number(self._link, self._get(get, variable), -1000, 1000)
                if abs(taken - per_min) > _ROUNDING or bool(taken) != bool(per_min):
                    raise InstrumentError(f"the chamber's gradient is {taken:g} a minute, not {per_min:g}")

    def _set_point(self, variable: int, wanted: float, ramp_from: float | None = None) -> None:
        self._put(_Do.SET_POINT, variable, f"{wanted:.2f}")
        low, high = sorted((wanted, wanted if ramp_from is None else ramp_from))
        for attempt in range(_TRIES):
            if attempt:
                self._sleep(_RETRY_S)
            taken = self._value(variable, self._get(_Do.GET_SET_POINT, variable))
            if low - _ROUNDING <= taken <= high + _ROUNDING:
                return
        name, unit, _, _ = _VARIABLES[variable]
        raise InstrumentError(
            f"the chamber was told a {name} of {wanted:g} {unit}, but holds {taken:g} {unit}"
        )

    def _find_humidity_output(self, needed: bool) -> int | None:
        """Find the digital output that turns humidity control on, by its name.

        Its number differs from chamber to chamber, and a wrong one may be wired to anything.
        """
        named = self._humidity_output
        if named and named.casefold() == "none":
            return None
        count = self._integer(self._get(_Do.COUNT_OUTPUTS))
        names = {n: (self._try(_Do.OUTPUT_NAME, n) or "").strip() for n in range(1, count + 1)}
        pattern = re.escape(named) if named else r"(humidity|feuchte)( (control|on|ein))?"
        for n, name in names.items():
            if re.fullmatch(pattern, name, re.I):
                return n + 1  # switching counts Start as the first; naming does not
        if needed or named:
            raise InstrumentError(
                f"the chamber has no digital output named {named or 'Humidity'!r}, only "
                f"{', '.join(repr(name) for name in names.values() if name) or 'nameless ones'}: "
                "set the option humidity_output to the one that turns humidity control on, or to none"
            )
        return None

    def _switch(self, output: int, on: bool, what: str) -> None:
        self._put(_Do.SET_OUTPUT, output, int(on))
        for attempt in range(_TRIES):
            if attempt:
                self._sleep(_RETRY_S)
            if self._is_on(output) == on:
                return
        why = self._alarms() or "is remote control allowed at its panel?"
        raise InstrumentError(f"{what} does not {'start' if on else 'stop'}: {why}")

    def _is_on(self, output: int) -> bool:
        return bool(self._integer(self._get(_Do.GET_OUTPUT, output), 1))

    def _alarms(self) -> str | None:
        if self._alarm_messages is None:
            # The count is of the messages that are configured, not active. One of unknown type is an alarm.
            count = self._integer(self._try(_Do.COUNT_MESSAGES) or "0")
            types = {n: self._try(_Do.MESSAGE_TYPE, n) for n in range(1, count + 1)}
            self._alarm_messages = [
                n for n, kind in types.items() if kind is None or self._integer(kind) & _ALARM_MESSAGE
            ]
        active = [
            n for n in self._alarm_messages if self._integer(self._try(_Do.MESSAGE_ACTIVE, n) or "0", 1)
        ]
        return "; ".join(self._try(_Do.MESSAGE_TEXT, n) or f"message {n}" for n in active) or None

    def _poll(self, line: str, low: float, high: float) -> float:
        """Ask for a number that is wanted at every reading."""
        reply = self._link.ask(line)
        if reply[:2] == "1¶":
            return number(self._link, reply[2:].rstrip("¶"), low, high)
        if not _REFUSAL.fullmatch(reply):
            self._link.reject(reply)
        raise _RefusedError(line, reply)

    def _value(self, variable: int, text: str) -> float:
        _, _, low, high = _VARIABLES[variable]
        return number(self._link, text, low, high)

    def _integer(self, text: str, most: int = 999) -> int:
        value = number(self._link, text, 0, most)
        if not value.is_integer():
            self._link.reject(text)
        return int(value)

    def _exchange(self, line: str) -> str:
        """Return the reply: `1`, `1¶value`, or a refusal."""
        reply = self._link.ask(line)
        if not (reply[:2] == "1¶" or reply == "1" or _REFUSAL.fullmatch(reply)):
            self._link.reject(reply)
        return reply

    def _try(self, *request: int) -> str | None:
        """Ask for a value, and return None if the chamber or its firmware has no such thing."""
        reply = self._exchange(_line(*request))
        if reply == "1" and request[0] not in (_Do.IDENTITY, _Do.OUTPUT_NAME, _Do.MESSAGE_TEXT):
            self._link.reject(reply)
        return reply[2:].rstrip("¶") if reply[0] == "1" else None

    def _get(self, *request: int | str) -> str:
        reply = self._exchange(line := _line(*request))
        if reply[0] != "1":
            raise _RefusedError(line, reply)
        return reply[2:].rstrip("¶")

    def _put(self, *request: int | str) -> None:
        if value := self._get(*request):
            self._link.reject(f"1¶{value}")
