"""The 34980A's reading formats, its reading memory, and its relays."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from simulators._34980a_setup import MeterSetup, bit, real
from simulators._dmm import MEMORY, SLOTS
from simulators._scpi import ScpiError, block, boolean, choice, command, integer

EPOCH = datetime(2026, 1, 1, tzinfo=UTC)  # what the meter's own clock shows at the bench's start
_WITH_CHANNEL = "%+.8E,%s"


def _field(pattern: str, name: str) -> tuple[Any, Any]:
    @command(pattern)
    def write(meter: "MeterReadings", text: str) -> None:
        meter.fields = [field for field in meter.fields if field != name] + [name] * boolean(text)

    @command(pattern + "?")
    def read(meter: "MeterReadings") -> str:
        return bit(name in meter.fields)

    return write, read


class MeterReadings(MeterSetup):
    """The part of the 34980A that formats readings, hands out its memory, and works its relays."""

    KEPT = "absolute_time"
    absolute_time: bool

    def _format(self, readings: Iterable[Any], fields: Sequence[str]) -> str:
        if fields == ["channel"]:
            text = ",".join([_WITH_CHANNEL % (value, channel) for value, channel, _, _ in readings])
        else:
            text = ",".join(self._format_one(fields, *reading) for reading in readings)
        return text.replace("9.90000000E+37", "9.9E+37") if self.settings["meter_short_overload"] else text

    def _format_one(
        self, fields: Sequence[str], value: float, channel: str, after_s: float, unit: str
    ) -> str:
        parts = [real(value) + f" {unit}" * ("unit" in fields)]
        if "time" in fields and self.absolute_time:
            taken = EPOCH + timedelta(seconds=self.dmm.started_at + after_s)
            parts.append(f"{taken:%Y,%m,%d,%H,%M,%S.%f}"[:-3])
        elif "time" in fields:
            parts.append(f"{after_s:013.3f}")
        return ",".join(parts + [channel] * ("channel" in fields) + ["0"] * ("alarm" in fields))

    _set_with_unit, _with_unit = _field("FORMat:READing:UNIT", "unit")
    _set_with_time, _with_time = _field("FORMat:READing:TIME", "time")
    _set_with_channel, _with_channel = _field("FORMat:READing:CHANnel", "channel")
    _set_with_alarm, _with_alarm = _field("FORMat:READing:ALARm", "alarm")

    @command("FORMat:READing:TIME:TYPE")
    def _set_time_type(self, text: str) -> None:
        self.absolute_time = choice(text, "ABSolute", "RELative") == "ABS"

    @command("FORMat:READing:TIME:TYPE?")
    def _time_type(self) -> str:
        return "ABS" if self.absolute_time else "REL"

    @command("DATA:POINts?")
    def _points(self) -> str:
        return f"{len(self.dmm.memory):+d}"

    @command("DATA:REMove?")
    def _remove(self, count: str) -> str:
        wanted = integer(count, 1, len(self.dmm.memory))
        if not 1 <= wanted <= len(self.dmm.memory):
            raise ScpiError(-222)
        return self._format([self.dmm.memory.popleft() for _ in range(wanted)], self.fields)

    @command("R?")
    def _remove_block(self, count: str = "MAX") -> str:
        wanted = min(integer(count, 1, MEMORY), len(self.dmm.memory))
        return block(self._remove(str(wanted)) if wanted else "")

    @command("ROUTe:CLOSe")
    def _close(self, channels: str) -> None:
        self.insist_idle()
        for name in self.dmm.listed(channels, relays=True):
            if name not in self.dmm.closed:
                self.dmm.closed.append(name)
                self.dmm.cycles[name] = self.dmm.cycles.get(name, 0) + 1

    @command("ROUTe:OPEN")
    def _open(self, channels: str) -> None:
        opened = self.dmm.listed(channels, relays=True)
        self.dmm.closed = [name for name in self.dmm.closed if name not in opened]

    @command("ROUTe:OPEN:ALL", "SYSTem:CPON")
    def _open_all(self, slot: str = "ALL") -> None:
        slots = "12345678" if slot == "ALL" else str(integer(slot, 1, SLOTS))
        self.dmm.closed = [name for name in self.dmm.closed if name[0] not in slots]

    @command("ROUTe:CLOSe?")
    def _closed(self, channels: str) -> str:
        return ",".join(bit(name in self.dmm.closed) for name in self.dmm.listed(channels, relays=True))

    @command("ROUTe:OPEN?")
    def _opened(self, channels: str) -> str:
        return ",".join(bit(name not in self.dmm.closed) for name in self.dmm.listed(channels, relays=True))

    @command("DIAGnostic:RELay:CYCLes?")
    def _cycles(self, channels: str) -> str:
        return ",".join(
            f"{self.dmm.cycles.get(name, 0):+d}" for name in self.dmm.listed(channels, relays=True)
        )

    @command("DIAGnostic:RELay:CYCLes:CLEar")
    def _clear_cycles(self, channels: str) -> None:
        self.dmm.cycles |= dict.fromkeys(self.dmm.listed(channels, relays=True), 0)
