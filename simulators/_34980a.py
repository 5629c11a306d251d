"""The 34980A with a 34922A in each slot: scanning, reading formats, relays and the system."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from simulators._34980a_setup import MeterSetup, bit, real
from simulators._dmm import BARE, MEMORY, SLOTS, Dmm, ascending, channel_list
from simulators._ieee488 import Answer
from simulators._instrument import OVERLOAD, Clock, Reply, Session
from simulators._noise import Noise
from simulators._scpi import ScpiError, Step, block, boolean, choice, command, integer, number, parse
from simulators._settings import NEVER

EPOCH = datetime(2026, 1, 1, tzinfo=UTC)  # what the meter's own clock shows at the bench's start
TRIGGERING: Mapping[str, Any] = {"source": "IMM", "count": 1, "timer": 1.0, "sweeps": 1, "samples": 1}
SCANNING, AWAITING_TRIGGER = 16, 32


def _field(pattern: str, name: str) -> tuple[Any, Any]:
    @command(pattern)
    def write(meter: "Meter34980A", text: str) -> None:
        meter.fields = [field for field in meter.fields if field != name] + [name] * boolean(text)

    @command(pattern + "?")
    def read(meter: "Meter34980A") -> str:
        return bit(name in meter.fields)

    return write, read


def _triggering(pattern: str, key: str, convert: Any) -> tuple[Any, Any]:
    @command(pattern)
    def write(meter: "Meter34980A", text: str) -> None:
        meter.insist_idle()
        meter.triggering[key] = convert(text)

    @command(pattern + "?")
    def read(meter: "Meter34980A") -> str:
        value = meter.triggering[key]
        return value if isinstance(value, str) else real(value)

    return write, read


def _count(text: str) -> int:
    return integer(text, 1, MEMORY, {"DEFault": 1})


class Meter34980A(MeterSetup):
    KEPT = "ordered absolute_time triggering operation_events operation_enable"
    role = "meter"
    self_test_s = 12.0

    def __init__(self, name: str, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(name, clock, settings, seed)
        self.dmm = Dmm(settings, Noise(settings, seed), self.measured)
        self.operation_events = self.operation_enable = 0
        self._session: Session | None = None
        self._blocked: Session | None = None  # whose next command must wait for the scan
        self.reset()

    def state(self) -> dict[str, Any]:
        return super().state() | {"dmm": self.dmm.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.dmm.restore(state["dmm"])

    def _maker(self) -> str:
        return "Keysight Technologies" if self.settings["new_maker_names"] else "Agilent Technologies"

    def identity(self) -> str:
        return f"{self._maker()},34980A,MYRIGDSIM1,2.51-2.43-2.07-1.05"

    def reset(self) -> None:
        self._preset()
        self.dmm.setups, self.scan_list, self.fields = {}, [], []
        self.ordered, self.absolute_time, self.triggering = True, False, dict(TRIGGERING)

    def obey(self, session: Session, line: bytes) -> Reply | None:
        self._session = session
        return self.run(parse(Meter34980A, line), "\n", guarded=True)

    def admit(self, step: Step) -> None:
        if self._blocked is self._session and self.dmm.scanning and self.dmm.ends_at() < NEVER:
            self.delay_s = max(self.delay_s, self.busy_s())
            self.waited(NEVER)

    def hung_up(self) -> None:
        if self.settings["meter_close_aborts"]:
            self._abort()

    def act(self) -> None:
        self.waited(self.clock.t)

    def waited(self, until: float) -> None:
        self.dmm.scan_until(until, self.clock.t)
        self.due_at = self.dmm.reading_at

    def busy_s(self) -> float:
        return self.dmm.ends_at() - self.clock.t if self.dmm.scanning else 0.0

    def wait(self) -> None:
        busy_s = self.busy_s()
        if busy_s > NEVER / 2:
            raise ScpiError(-214)
        self.delay_s += busy_s
        self._blocked = self._session

    # Scans.

    def _in_order(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        self.insist_unpaired(channels)
        return ascending(channels) if self.ordered else channels

    def _start(self, channels: tuple[str, ...], triggering: Mapping[str, Any]) -> None:
        if self.dmm.scanning:
            raise ScpiError(-213)
        if not channels:
            raise ScpiError(113)
        every_s = {"IMM": 0.0, "TIM": triggering["timer"]}.get(triggering["source"])
        if triggering["samples"] > 1:
            if len(channels) * triggering["samples"] > MEMORY:
                raise ScpiError(-221)
            channels = tuple(name for name in channels for _ in range(triggering["samples"]))
        self.dmm.start(self.clock.t, channels, triggering["sweeps"], triggering["count"], every_s)
        self.operation_events |= SCANNING
        self._blocked = None
        self.act_in(self.dmm.reading_at - self.clock.t)

    @command("INITiate[:IMMediate]")
    def _initiate(self) -> None:
        self._start(tuple(self.scan_list) or (BARE,), self.triggering)

    @command("*TRG")
    def _trigger(self) -> None:
        if not self.dmm.waiting or self.triggering["source"] != "BUS":
            raise ScpiError(-211)
        self.dmm.trigger(self.clock.t)
        self.act_in(self.dmm.reading_at - self.clock.t)

    @command("ABORt")
    def _abort(self) -> None:
        self.dmm.abort()
        self.due_at = NEVER

    @command("FETCh?")
    def _fetch(self) -> Answer:
        if not self.dmm.scanning and not self.dmm.memory:
            if not self.settings["meter_empty_fetch_answers"]:
                raise ScpiError(-230)
            self.fail(-230)
        self.wait()
        memory, fields = self.dmm.memory, self.fields

        def finished() -> str:
            if memory is self.dmm.memory:
                self.waited(NEVER)
            return self._format(memory, fields)

        return finished

    @command("READ?")
    def _read(self, channels: str | None = None) -> Answer:
        if channels is not None:
            self._start(self._in_order(channel_list(channels)), TRIGGERING)
        elif self.triggering["source"] in ("BUS", "EXT") or self.triggering["count"] == OVERLOAD:
            raise ScpiError(-214)
        else:
            self._initiate()
        return self._fetch()

    def _measure(self, function: str, given: Sequence[str]) -> Answer:
        self._start(self._in_order(self.configure(function, given)), TRIGGERING)
        return self._fetch()

    @command("MEASure[:SCALar][:VOLTage][:DC]?")
    def _measure_volts(self, *given: str) -> Answer:
        return self._measure("VOLT", given)

    @command("MEASure[:SCALar]:TEMPerature?")
    def _measure_temperature(self, *given: str) -> Answer:
        return self._measure("TEMP", given)

    @command("MEASure[:SCALar]:RESistance?")
    def _measure_two_wire(self, *given: str) -> Answer:
        return self._measure("RES", given)

    @command("MEASure[:SCALar]:FRESistance?")
    def _measure_four_wire(self, *given: str) -> Answer:
        return self._measure("FRES", given)

    @command("ROUTe:SCAN")
    def _set_scan(self, channels: str) -> None:
        self.insist_idle()
        self.scan_list = list(self._in_order(channel_list(channels)))

    @command("ROUTe:SCAN?")
    def _scan(self) -> str:
        return block(f"(@{','.join(self.scan_list)})")

    @command("ROUTe:SCAN:SIZE?")
    def _scan_size(self) -> str:
        return f"{len(self.scan_list):+d}"

    @command("ROUTe:SCAN:ORDered")
    def _set_ordered(self, flag: str) -> None:
        self.ordered = boolean(flag)
        self.scan_list = list(self._in_order(tuple(self.scan_list)))

    @command("ROUTe:SCAN:ORDered?")
    def _ordered(self) -> str:
        return bit(self.ordered)

    _set_source, _source = _triggering(
        "TRIGger:SOURce", "source", lambda text: choice(text, "IMMediate", "BUS", "TIMer", "EXTernal")
    )
    _set_count, _get_count = _triggering(
        "TRIGger:COUNt", "count", lambda text: OVERLOAD if text in ("INF", "INFINITY") else _count(text)
    )
    _set_timer, _timer = _triggering(
        "TRIGger:TIMer", "timer", lambda text: number(text, 0, 359999, "S", {"DEFault": 1.0})
    )
    _set_sweeps, _sweeps = _triggering("SWEep:COUNt", "sweeps", _count)
    _set_samples, _samples = _triggering("SAMPle:COUNt", "samples", _count)

    # Readings.

    def _format(self, readings: Iterable[Any], fields: Sequence[str]) -> str:
        if fields == ["channel"]:
            text = ",".join([f"{value:+.8E},{channel}" for value, channel, _, _ in readings])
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
        wanted = min(_count(count), len(self.dmm.memory))
        return block(self._remove(str(wanted)) if wanted else "")

    # Relays.

    @command("ROUTe:CLOSe")
    def _close(self, channels: str) -> None:
        self.insist_idle()
        for name in channel_list(channels, relays=True):
            if name not in self.dmm.closed:
                self.dmm.closed.append(name)
                self.dmm.cycles[name] = self.dmm.cycles.get(name, 0) + 1

    @command("ROUTe:OPEN")
    def _open(self, channels: str) -> None:
        self.dmm.closed = [
            name for name in self.dmm.closed if name not in channel_list(channels, relays=True)
        ]

    @command("ROUTe:OPEN:ALL", "SYSTem:CPON")
    def _open_all(self, slot: str = "ALL") -> None:
        slots = "12345678" if slot == "ALL" else str(integer(slot, 1, SLOTS))
        self.dmm.closed = [name for name in self.dmm.closed if name[0] not in slots]

    @command("ROUTe:CLOSe?")
    def _closed(self, channels: str) -> str:
        return ",".join(bit(name in self.dmm.closed) for name in channel_list(channels, relays=True))

    @command("ROUTe:OPEN?")
    def _opened(self, channels: str) -> str:
        return ",".join(bit(name not in self.dmm.closed) for name in channel_list(channels, relays=True))

    @command("DIAGnostic:RELay:CYCLes?")
    def _cycles(self, channels: str) -> str:
        return ",".join(f"{self.dmm.cycles.get(name, 0):+d}" for name in channel_list(channels, relays=True))

    @command("DIAGnostic:RELay:CYCLes:CLEar")
    def _clear_cycles(self, channels: str) -> None:
        self.dmm.cycles |= dict.fromkeys(channel_list(channels, relays=True), 0)

    # The system.

    @command("SYSTem:PRESet")
    def _preset(self) -> None:
        self._abort()
        self.dmm.memory.clear()
        self._open_all()

    @command("SYSTem:CTYPe?")
    def _card(self, slot: str) -> str:
        return f'"{self._maker()},34922A,MYRIGDSIM{integer(slot, 1, SLOTS)},2.17"'

    @command("SYSTem:LFRequency?")
    def _mains(self) -> str:
        return f"{round(1 / self.settings['mains_period']):+d}"

    @command("INSTrument:DMM[:STATe]?", "INSTrument:DMM:INSTalled?")
    def _has_dmm(self) -> str:
        return "1"

    @command("STATus:QUEStionable:CONDition?")
    def _condition(self) -> str:
        return "+0"

    @command("STATus:OPERation:CONDition?")
    def _operation(self) -> str:
        return f"{SCANNING * self.dmm.scanning | AWAITING_TRIGGER * self.dmm.waiting:+d}"

    @command("STATus:OPERation[:EVENt]?")
    def _operation_events(self) -> str:
        events, self.operation_events = self.operation_events, 0
        return f"{events:+d}"

    @command("STATus:OPERation:ENABle")
    def _set_operation_enable(self, mask: str) -> None:
        self.operation_enable = integer(mask, 0, 65535)

    @command("STATus:OPERation:ENABle?")
    def _operation_enable(self) -> str:
        return f"{self.operation_enable:+d}"

    @command("STATus:PRESet")
    def _preset_status(self) -> None:
        self.operation_enable = self.questionable_enable = 0

    @command("*CLS")
    def clear_status(self) -> None:
        super().clear_status()
        self.operation_events = 0

    def operation_summary(self) -> bool:
        return bool(self.operation_events & self.operation_enable)
