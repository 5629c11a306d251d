"""CLIMATS chambers under the Spirale controller, which reads and writes named variables over TCP.

No document of the maker's was found. The facts come from two laboratories' clients, which agree with each
other, so every write is read back and nothing depends on letter case or on the spaces round `=`.
"""

from drivers._connection import Connection
from drivers._instrument import number
from drivers._interfaces import ChamberReading, InstrumentError
from drivers._link import Link

_REFUSED = "NA"
_TRIES, _RETRY_S = 4, 1.0


class ClimatsSpirale:
    """A chamber that is run at a fixed set point, under one of its stored programs."""

    def __init__(self, connection: Connection) -> None:
        self._link = Link(connection, write_end="\r\n")
        self._sleep = connection.sleep
        self._program = connection.options.get("program", "Manual-Mode")
        self._has_humidity = self._has_door = False

    def connect(self) -> str:
        """Open the link, and find out whether the chamber has humidity control and a door contact."""
        self._link.open()
        if self._ask("TCuve") is None:
            self.close()
            raise InstrumentError("expected a CLIMATS chamber, but the instrument does not know TCuve")
        self._has_humidity = self._ask("HumCuve") is not None
        self._has_door = self._ask("CTPORTE") is not None
        return f"CLIMATS Spirale, {self._ask('NomEquipement') or 'unnamed'}"

    def close(self) -> None:
        """Release the link, and leave the chamber as it is."""
        self._link.close()

    def configure(self, temperature_c: float, humidity_pct: float | None) -> None:
        """Start the chamber if it is stopped, set the climate, and read both back."""
        if humidity_pct is not None and not self._has_humidity:
            raise InstrumentError("this chamber has no humidity control")
        wanted = {"ConsCuve": round(temperature_c, 1)}
        if self._has_humidity:
            wanted["ConsHum"] = round(humidity_pct or 0.0, 1)
        if not self._number("Marche_Arret", 0, 1):
            self._write("Programme en cours", f'"{self._program}"', " Is it stored there (option program)?")
            self._write("Marche_Arret", "1")
        # A program loads its own set points as it starts, so ours are written until they stay.
        for attempt in range(_TRIES):
            if attempt:
                self._sleep(_RETRY_S)
            for name, value in wanted.items():
                self._write(name, f"{value:g}")
            if not (complaint := self._differs_from(wanted)):
                return
        raise InstrumentError(complaint)

    def read(self) -> ChamberReading:
        """Read the climate, the fault flag and the door."""
        return ChamberReading(
            temperature_c=self._number("TCuve", -150, 400),
            humidity_pct=self._number("HumCuve", -10, 110) if self._has_humidity else None,
            running=bool(self._number("Marche_Arret", 0, 1)),
            alarm=self._alarm(),
            door_open=self._has_door and not self._number("CTPORTE", 0, 1),
        )

    def _differs_from(self, wanted: dict[str, float]) -> str | None:
        if not self._number("Marche_Arret", 0, 1):
            return f"the chamber does not start: {self._alarm() or 'is remote control allowed at its panel?'}"
        for name, value in wanted.items():
            if abs((found := self._number(name, -150, 400)) - value) > 0.051:
                return f"the chamber's {name} is {found:g}, not {value:g}: is that beyond its limits?"
        return None

    def _alarm(self) -> str | None:
        code = self._number("Defaut", -(2**31), 2**32)
        return f"fault {code:g}; see the chamber's panel" if code else None

    def _ask(self, name: str) -> str | None:
        """Return a variable's text, or None if the chamber has no such variable."""
        reply = self._link.ask(f"?{name}")
        return None if reply.upper() == _REFUSED else self._value_in(reply, name)

    def _number(self, name: str, low: float, high: float) -> float:
        text = self._ask(name)
        if text is None:
            raise InstrumentError(f"the chamber refuses to tell {name}")
        return number(self._link, text.replace(",", "."), low, high)  # the controller may be set to French

    def _write(self, name: str, value: str, hint: str = "") -> None:
        reply = self._link.ask(f"{name}={value}")
        if reply.upper() == _REFUSED:
            raise InstrumentError(f"the chamber refused {name}={value}.{hint}")
        self._value_in(reply, name)

    def _value_in(self, reply: str, name: str) -> str:
        found, equals, value = reply.partition("=")
        if not equals or found.strip().lower() != name.lower():
            self._link.reject(reply)
        return value.strip().strip('"')
