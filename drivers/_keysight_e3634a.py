"""The HP, Agilent or Keysight E3634A, on GPIB or RS-232, directly or through a gateway."""

from typing import Literal

from pymeasure.instruments import Instrument

from drivers._connection import Connection, is_rs232
from drivers._instrument import SCPI_ERROR, LinkedInstrument, check_scpi_errors, fields, identify
from drivers._interfaces import InstrumentError, LinkError, SupplyReading
from drivers._link import Link
from drivers._ratings import E3634A_PACING_S, E3634A_RANGES
from drivers._settings import Setting, Settings

# On RS-232 the supply buffers about 100 characters, and Linux ignores DSR: every line stays below that.
# Each query of a chain may take 50 ms and each measurement 100 ms, so no line asks more than it must.
_SETTINGS = "VOLT:RANG?;:APPL?;:CURR:PROT?;:CURR:PROT:STAT?;:VOLT:PROT?;:VOLT:PROT:STAT?"
_READING = "STAT:QUES:COND?;:MEAS:CURR?;:MEAS:VOLT?"
_STATE = "OUTP?;:CURR:PROT:TRIP?;:VOLT:PROT:TRIP?"
_SERIAL_ADVICE = (
    "Is its panel set to RS-232 at this baud rate, and is it on a null-modem cable with DTR and DSR?"
)
_FLAGS = {"0": False, "1": True, "+0": False, "+1": True}
_OFF_ON: dict[str | float, str] = {0: "off", 1: "on"}
_CC, _CV, _OVERHEATED = 1, 2, 16
_SHORTED_V = 2.0  # an OVP trip shorts the output, or sets it to 1 V


class E3634A(LinkedInstrument):
    """Drives the E3634A as a `Supply`, which is switched on only once its settings have been read back."""

    voltage_range = Instrument.control("VOLT:RANG?", "VOLT:RANG %s", "Control the range: P25V or P50V.")
    current_a = Instrument.control("CURR?", "CURR %.4f", "Control the current limit.")
    voltage_v = Instrument.control("VOLT?", "VOLT %.3f", "Control the voltage limit.")
    ocp_a = Instrument.control("CURR:PROT?", "CURR:PROT %.2f", "Control the overcurrent trip level.")
    ovp_v = Instrument.control("VOLT:PROT?", "VOLT:PROT %.2f", "Control the overvoltage trip level.")

    def __init__(self, connection: Connection) -> None:
        self._rs232 = is_rs232(connection)
        link = Link(
            connection,
            stop_bits=2,
            parity=connection.options.get("parity", "none"),
            dtr_dsr=True,
            pacing_s=E3634A_PACING_S if self._rs232 else 0.0,
        )
        super().__init__(link, "E3634A")
        self._wanted = (0.0, 0.0)
        self._left_on, self.off_first = connection.left_on, True
        self._settings = Settings(
            link,
            _SETTINGS,
            ";,",
            Setting("the range", words={name: name for name in E3634A_RANGES}),
            Setting("the voltage limit", "V", 0.005),
            Setting("the current", "A", 0.001),
            Setting("the OCP level", "A", 0.05),
            Setting("OCP", words=_OFF_ON),
            Setting("the OVP level", "V", 0.05),
            Setting("OVP", words=_OFF_ON),
        )

    def connect(self) -> str:
        self._settings.forget()
        self._link.open()
        if self._rs232:
            self.write_bytes(b"\x03")  # device clear: drops half a command or an unread reply
        self._take_control()
        if self._left_on and self.off_first:
            self.write("OUTP OFF")  # with DSR false it obeys, though it never answers
        try:
            identity = identify(self._link, "E3634A", "an E3634A")
        except LinkError as error:
            if not self._rs232:
                raise
            raise LinkError(f"{error}. {_SERIAL_ADVICE}") from error
        self._link.explain_failures("SYST:ERR?", SCPI_ERROR)
        return identity

    def configure(self, current_a: float, voltage_limit_v: float) -> None:
        self._settings.forget()
        self._take_control()
        self.write("OUTP OFF")
        name = _range_for(current_a, voltage_limit_v)
        # Both protections guard against a turned knob or a failed regulator. They are coarse circuits,
        # so they sit well clear of the settings, where an LED that opens or shorts does not trip them.
        ocp_a = min(1.1 * current_a + 0.5, 7.5)
        ovp_v = min(voltage_limit_v + 4, 55)

        self._clear_trips()
        self.write("*CLS")
        self.write("APPL 0,0")  # fits both ranges, so nothing rests on what a change of range does to it
        self.voltage_range = name
        self.ocp_a = ocp_a
        self.write("CURR:PROT:STAT ON")
        self.ovp_v = ovp_v
        self.write("VOLT:PROT:STAT ON")
        self.current_a = current_a
        self.voltage_v = voltage_limit_v

        check_scpi_errors(self._link, f"setting {current_a:g} A and {voltage_limit_v:g} V was refused")
        on, ocp, ovp = self._state()
        if on or ocp or ovp:
            raise InstrumentError("the output does not go off" if on else "a protection trip does not clear")
        self._left_on = False
        self._settings.accept(name, voltage_limit_v, current_a, ocp_a, 1, ovp_v, 1)
        self._wanted = (current_a, voltage_limit_v)

    def verify(self) -> str | None:
        return self._settings.verify()

    @property
    def switches_at_once(self) -> bool:
        return self._link.writes_at_once

    def switch(self, on: bool) -> None:
        if not on:
            self._link.send_now("OUTP OFF", insist=True)
        elif self._settings.proven:
            self._left_on = True
            self._link.send_now("OUTP ON")
        else:
            raise self._settings.refusal()

    def is_on(self) -> bool:
        on = self._flag(self._link.ask("OUTP?"))
        self._left_on &= on
        return on

    def read(self) -> SupplyReading:
        link = self._link
        reply = link.ask(_READING)
        try:
            status, current, voltage = reply.split(";")
            condition, current_a, voltage_v = int(status), float(current), float(voltage)
        except ValueError:
            link.reject(reply)
        if not (condition >= 0 and -1 <= current_a <= 8 and -5 <= voltage_v <= 60):
            link.reject(reply)
        wanted_a = self._wanted[0]
        if condition == _CC and voltage_v > _SHORTED_V and wanted_a > 0.05 and current_a > 0.5 * wanted_a:
            # A supply that is off or has tripped drives no such current into a load, so it need not be asked.
            return SupplyReading(True, "cc", current_a, voltage_v)
        on, over_current, over_voltage = self._state()
        if over_current or over_voltage:
            return SupplyReading(on, "fault", current_a, voltage_v, "ovp" if over_voltage else "ocp")
        return SupplyReading(on, self._mode(on, condition, current_a, voltage_v), current_a, voltage_v)

    def _mode(
        self, on: bool, condition: int, current_a: float, voltage_v: float
    ) -> Literal["cc", "cv", "off", "fault"]:
        regulation = condition & (_CC | _CV)
        if regulation == _CC | _CV or condition & _OVERHEATED:
            return "fault"
        if not on:
            return "off"
        if regulation:
            return "cc" if regulation == _CC else "cv"
        # "Unregulated". That is no fault in a string that sits right at the crossover.
        wanted_a, limit_v = self._wanted
        if wanted_a and abs(current_a - wanted_a) <= 0.01 * wanted_a + 0.02:
            return "cc"
        return "cv" if limit_v and abs(voltage_v - limit_v) <= 0.01 * limit_v else "fault"

    def _take_control(self) -> None:
        # A power cycle or the Local key ends remote mode unseen, and on RS-232 settings may then be refused.
        if self._rs232:
            self.write("SYST:REM")

    def _clear_trips(self) -> None:
        _, ocp, ovp = self._state()
        if ocp or ovp:
            # Clearing restores the earlier output, so there must be nothing to restore.
            self.write("APPL 0,0")
            self.write("CURR:PROT:CLE")
            self.write("VOLT:PROT:CLE")
            self.write("OUTP OFF")

    def _state(self) -> list[bool]:
        return [self._flag(text) for text in fields(self._link, self._link.ask(_STATE), ";", 3)]

    def _flag(self, text: str) -> bool:
        flag = _FLAGS.get(text)
        if flag is None:
            self._link.reject(text)
        return flag


def _range_for(current_a: float, voltage_limit_v: float) -> str:
    # The 50 V range first: it cannot give 7 A, and it differs from the one that the supply wakes up on.
    for name in ("P50V", "P25V"):
        most_v, most_a = E3634A_RANGES[name]
        if 0 < current_a <= most_a and 0 < voltage_limit_v <= most_v:
            return name
    raise InstrumentError(
        f"an E3634A cannot give {current_a:g} A at {voltage_limit_v:g} V: "
        "its ranges end at 25.75 V with 7.21 A and at 51.5 V with 4.12 A"
    )
