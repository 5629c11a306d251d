"""The 34980A with a 34922A in each slot that is wired: its scans, triggers and status."""

from collections.abc import Mapping, Sequence
from typing import Any

from simulators._34980a_readings import MeterReadings
from simulators._34980a_setup import bit, real
from simulators._dmm import BARE, MEMORY, SLOTS, Dmm, ascending
from simulators._ieee488 import Answer
from simulators._instrument import MARK, OVERLOAD, Client, Clock, Reply, Routine
from simulators._noise import Noise
from simulators._scpi import (
    INTERLOCK_OPEN,
    ScpiError,
    block,
    boolean,
    choice,
    command,
    integer,
    number,
    parse,
)
from simulators._settings import NEVER
from simulators._spec import InstrumentSpec

TRIGGERING: Mapping[str, Any] = {"source": "IMM", "count": 1, "timer": 1.0, "sweeps": 1, "samples": 1}
SCANNING, AWAITING_TRIGGER = 16, 32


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


class Meter34980A(MeterReadings):
    """The simulated 34980A. It adds scans, triggers and status to the commands that it inherits."""

    KEPT = "ordered triggering operation_events operation_enable"
    role = "meter"
    self_test_s = 12.0

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec, clock, settings, seed)
        self.dmm = Dmm(settings, Noise(settings, seed), self.measured)
        self.operation_events = self.operation_enable = 0
        self._session: Client | None = None
        self._blocked: Client | None = None  # whose next command must wait for the scan
        self.reset()

    def state(self) -> dict[str, Any]:
        return super().state() | {"dmm": self.dmm.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.dmm.restore(state["dmm"])

    def _maker(self) -> str:
        return "Keysight Technologies" if self.settings["new_maker_names"] else "Agilent Technologies"

    def identity(self) -> str:
        return f"{self._maker()},34980A,MY{MARK}1,2.51-2.43-2.07-1.05"

    def work_s(self, line: bytes) -> float:
        return len(parse(Meter34980A, line)) * self.settings["meter_command_time"]

    def reset(self) -> None:
        self._preset()
        self.dmm.set_up({})
        self.scan_list, self.fields = [], []
        self.ordered, self.absolute_time, self.triggering = True, False, dict(TRIGGERING)

    def obey(self, session: Client, line: bytes) -> Reply | None:
        self._session = session
        return self.run(parse(Meter34980A, line), "\n", guarded=self.dmm.reading_at < NEVER or b";" in line)

    def routine(self, session: Client, line: bytes) -> Routine | None:
        steps = parse(Meter34980A, line)
        if len(steps) != 1 or steps[0].handler is not Meter34980A._read or not steps[0].arguments:
            return None
        try:
            channels = self.dmm.listed(steps[0].arguments[0])
        except ScpiError:
            return None
        return (lambda: self._read_through(channels)) if channels else None

    def _read_through(self, channels: tuple[str, ...]) -> Reply | None:
        """Answer a plain `READ?` of an idle meter, taking all its readings in one go."""
        dmm, t = self.dmm, self.clock.t
        if dmm.scanning or dmm.interlocks or dmm.led_scan_faults or not dmm.sense_pairs.isdisjoint(channels):
            return None
        busy_s = dmm.sweep_once(t, ascending(channels) if self.ordered else channels) - t
        self.operation_events |= SCANNING
        return Reply((self._format(dmm.memory, self.fields) + "\n").encode(), busy_s)

    def admit(self, handler: object, query: bool) -> None:
        if self._blocked is self._session and self.dmm.scanning and self.dmm.ends_at() < NEVER:
            self.delay_s = max(self.delay_s, self.busy_s())
            self.waited(NEVER)

    def device_clear(self) -> None:
        self._abort()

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
        if self.dmm.interlocks and channels != (BARE,):
            if not self.settings["meter_interlock_answers"]:
                raise ScpiError(INTERLOCK_OPEN)
            self.fail(INTERLOCK_OPEN)
        if self.dmm.led_scan_faults and not self.dmm.leds.keys().isdisjoint(channels):
            raise ScpiError(-240)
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
            if memory is self.dmm.memory and self.due_at < NEVER:
                self.waited(NEVER)
            return self._format(memory, fields)

        self.deferred = True
        return finished

    @command("READ?")
    def _read(self, channels: str | None = None) -> Answer:
        if channels is not None:
            self._start(self._in_order(self.dmm.listed(channels)), TRIGGERING)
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
        self.scan_list = list(self._in_order(self.dmm.listed(channels)))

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

    # The system.

    @command("SYSTem:PRESet")
    def _preset(self) -> None:
        self._abort()
        self.dmm.memory.clear()
        self._open_all()

    @command("SYSTem:CTYPe?")
    def _card(self, slot: str) -> str:
        place = integer(slot, 1, SLOTS)
        module = f"34922A,MY{MARK}{place},2.17" if place in self.dmm.slots else "0,0,0"
        return f'"{self._maker()},{module}"'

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
