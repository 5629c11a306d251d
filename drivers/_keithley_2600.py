"""One channel of a Keithley 2600-series SourceMeter as a supply, on pymeasure's own driver."""

import importlib.util
import re
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import pymeasure.instruments

from drivers._connection import Connection
from drivers._instrument import fields, identify, number
from drivers._interfaces import InstrumentError, SupplyReading
from drivers._link import Link
from drivers._ratings import KEITHLEY_260X_RANGES, KEITHLEY_261X_RANGES
from drivers._settings import Setting, Settings

_MOST_ERRORS = 100
_NEXT_ERROR = "print(errorqueue.next())"
_ERROR = re.compile(r"(-?\d\.\d+e\+\d+)\t[A-Za-z][^\t]*")


@cache
def _pymeasure_driver() -> Any:
    """Load the driver's file alone. Its package would import pandas, which the daemon must not carry."""
    path = Path(pymeasure.instruments.__file__).parent / "keithley" / "keithley2600.py"
    spec = importlib.util.spec_from_file_location("pymeasure.instruments.keithley.keithley2600", path)
    if spec is None or spec.loader is None:
        raise ImportError(f"pymeasure's Keithley 2600 driver is not at {path}")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.Keithley2600


def identify_2600(link: Link) -> str:
    """Return the identity of a 2600-series unit, and refuse any other instrument."""
    return identify(link, r"(Model )?26[013]\d[AB]?(-\w+)?", "a Keithley 2600-series unit")


class Keithley2600Supply:
    """Drives one channel of the SourceMeter as a `Supply`."""

    def __init__(self, connection: Connection) -> None:
        self._link = Link(connection, shared=True)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "It is not known whether this device", FutureWarning)
            self._unit = _pymeasure_driver()(self._link)
        self._letter = connection.options.get("channel", "a").lower()
        self._channel = self._unit.ChA if self._letter == "a" else self._unit.ChB
        self._model = ""
        self._left_on, self.off_first = connection.left_on, True
        smu = self._smu = f"smu{self._letter}"
        self._reading = (
            f"print({smu}.source.output,{smu}.measure.i(),{smu}.measure.v(),{smu}.source.compliance)"
        )
        self._settings = Settings(
            self._link,
            f"print({smu}.source.func,{smu}.source.leveli,{smu}.source.limitv,{smu}.sense)",
            "\t",
            Setting("the source", words={0: "current", 1: "voltage"}),
            Setting("the current", "A", 1e-5),
            Setting("the voltage limit", "V", 1e-3),
            Setting("sensing", words={0: "two-wire", 1: "four-wire", 3: "for calibration"}),
        )

    def connect(self) -> str:
        self._settings.forget()
        self._link.open()
        if self._left_on and self.off_first:
            self._channel.source_output = "OFF"
        identity = identify_2600(self._link)
        self._model = identity.split(",")[1].split()[-1]
        if self._letter == "b" and self._model[3] in "15":
            self._link.close()
            raise InstrumentError(f"a Keithley {self._model} has no channel b")
        self._link.explain_failures(_NEXT_ERROR, _ERROR)
        return identity

    def close(self) -> None:
        self._link.close()

    def configure(self, current_a: float, voltage_limit_v: float) -> None:
        self._settings.forget()
        channel = self._channel
        channel.source_output = "OFF"
        ranges = KEITHLEY_260X_RANGES if self._model[2] == "0" else KEITHLEY_261X_RANGES
        if not any(0 < voltage_limit_v <= volts and 0 < current_a <= amps for volts, amps in ranges):
            limits = " and at ".join(f"{volts:g} V with {amps:g} A" for volts, amps in ranges)
            raise InstrumentError(
                f"a Keithley {self._model} cannot give {current_a:g} A at {voltage_limit_v:g} V: "
                f"its ranges end at {limits}"
            )
        self._unit.write("errorqueue.clear()")
        # This channel only: the other may be feeding a string. It also undoes four-wire sensing, which with
        # no sense leads would defeat the voltage limit.
        channel.write("reset()")
        channel.source_mode = "current"
        channel.compliance_voltage = voltage_limit_v
        channel.write(f"source.leveli={current_a:.6f}")  # pymeasure's property would cut 3 A to 1.5 A
        self._check_errors(f"setting {current_a:g} A and {voltage_limit_v:g} V")
        if self.is_on():
            raise InstrumentError("the output does not go off")
        self._settings.accept(0, current_a, voltage_limit_v, 0)

    def verify(self) -> str | None:
        return self._settings.verify()

    def switch(self, on: bool) -> None:
        if on and not self._settings.proven:
            raise self._settings.refusal()
        self._left_on |= on
        self._link.send_now(f"{self._smu}.source.output={on:d}", insist=not on)

    def is_on(self) -> bool:
        on = self._flag(self._link.ask(f"print({self._smu}.source.output)"))
        self._left_on &= on
        return on

    def read(self) -> SupplyReading:
        link = self._link
        output, current, voltage, compliance = fields(link, link.ask(self._reading), "\t", 4)
        if compliance not in ("true", "false"):
            link.reject(compliance)
        on = self._flag(output)
        current_a, voltage_v = number(link, current, -4, 4), number(link, voltage, -210, 210)
        if not on:
            return SupplyReading(on, "off", current_a, voltage_v)
        return SupplyReading(on, "cv" if compliance == "true" else "cc", current_a, voltage_v)

    def _flag(self, text: str) -> bool:
        value = number(self._link, text, 0, 1)
        if value not in (0, 1):
            self._link.reject(text)
        return value == 1

    def _check_errors(self, doing: str) -> None:
        # pymeasure's check_errors only logs, and never returns from a queue that does not empty.
        errors = []
        for _ in range(_MOST_ERRORS):
            reply = self._link.ask(_NEXT_ERROR)
            code, *text = reply.split("\t")
            if not text:
                self._link.reject(reply)
            if number(self._link, code, -9999, 9999) == 0:
                break
            errors.append(f"{float(code):.0f}, {text[0]}")
        if errors:
            raise InstrumentError(f"{doing} was refused: {'; '.join(dict.fromkeys(errors))}")
