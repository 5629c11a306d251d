"""The Agilent or Keysight 34980A with its internal DMM and 34922A multiplexers."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from drivers._connection import Connection
from drivers._instrument import SCPI_ERROR, LinkedInstrument, check_scpi_errors, fields, identify, number
from drivers._interfaces import InstrumentError
from drivers._link import Link
from drivers._ratings import METER_RANGES_V, meter_channels_taken, meter_range_v, meter_scan_time_s

_OVERLOAD = 9.9e37
_PT100_C = (-273.0, 1000.0)
_LIT_V = 1.0  # no LED conducts below this
_RESET_S = 10.0
_REMEMBERED_SCANS = 256


@dataclass(frozen=True, slots=True)
class _Scan:
    """Everything about a list of channels that need not be worked out at each scan."""

    channels: list[int]  # ascending and each once, as the meter will order them whatever it is told
    labels: list[str]
    query: str
    allowance_s: float
    plausible: tuple[float, float]  # values between these need no closer look
    places: list[int] | None  # where each channel that was asked for is; None if just so


class Keysight34980A(LinkedInstrument):
    """Drives the 34980A as a `Meter`, which scans the LEDs' voltages and the temperature probes."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(Link(connection), "34980A")
        self._nplc = float(connection.options.get("nplc", 1))
        self._range_v = METER_RANGES_V[0]
        self._leds: frozenset[int] = frozenset()
        self._probes: frozenset[int] = frozenset()
        self._scans: dict[tuple[int, ...], _Scan] = {}

    def connect(self) -> str:
        self._forget()
        self._link.open()
        identity = identify(self._link, "34980A", "a 34980A")
        self._link.explain_failures("SYST:ERR?", SCPI_ERROR)
        return identity

    def configure(
        self, voltage_channels: Sequence[int], probe_channels: Sequence[int], typical_v: float
    ) -> None:
        self._forget()
        leds, probes = sorted(set(voltage_channels)), sorted(set(probe_channels))
        _check_wiring(leds, probes)
        self._check_modules({channel // 1000 for channel in leds + probes})
        self._range_v = meter_range_v(typical_v)

        # The reset ends a scan that was left running, and opens any relay that was closed by hand,
        # which could short two LEDs. It leaves the error queue, hence *CLS.
        self.write("*RST")
        self.write("*CLS")
        number(self._link, self._link.ask("*OPC?", _RESET_S), 1, 1)
        if leds:
            listed = _listed(leds)
            self.write(f"CONF:VOLT:DC {self._range_v:g},DEF,{listed}")
            self.write(f"VOLT:DC:NPLC {self._nplc:g},{listed}")
            # At 10 GΩ a channel with a broken lead keeps the last one's voltage, and looks healthy. 10 MΩ
            # drains that within milliseconds, and even a worn contact of 50 Ω then costs only 5 ppm.
            self.write(f"VOLT:DC:IMP:AUTO OFF,{listed}")
        if probes:
            self.write(f"CONF:TEMP FRTD,85,{_listed(probes)}")
            self.write(f"TEMP:TRAN:FRTD:RES 100,{_listed(probes)}")
        self.write("FORM:READ:CHAN ON")  # last, since each CONF turns it off
        check_scpi_errors(self._link, "setting up the channels was refused")

        self._read_back("VOLT:DC:RANG", leds, self._range_v)
        self._read_back("VOLT:DC:NPLC", leds, self._nplc)
        self._read_back("VOLT:DC:IMP:AUTO", leds, 0)
        self._read_back("TEMP:TRAN:FRTD:RES", probes, 100)
        if number(self._link, self._link.ask("FORM:READ:CHAN?"), 0, 1) != 1:
            raise InstrumentError("the meter does not label its readings with their channels")
        self._leds, self._probes = frozenset(leds), frozenset(probes)

    def scan(self, channels: Sequence[int]) -> list[float]:
        key = tuple(channels)
        scan = self._scans.get(key) or self._prepare(key)
        if not key:
            return []
        values = self._take(scan)
        low, high = scan.plausible
        # One test for the usual case. A nan would slip past min and max, but not past the sum.
        if not (low <= min(values) and max(values) <= high and math.isfinite(sum(values))):
            values = self._sort_out(scan.channels, values)
        return values if scan.places is None else [values[place] for place in scan.places]

    def _forget(self) -> None:
        self._leds = self._probes = frozenset()
        self._scans.clear()

    def _check_modules(self, slots: Iterable[int]) -> None:
        faults = []
        for slot in sorted(slots):
            reply = self._link.ask(f"SYST:CTYP? {slot}").strip('"')
            model = fields(self._link, reply, ",", 4)[1].strip()
            if model != "34922A":
                faults.append(f"slot {slot} {'is empty' if model == '0' else f'holds a {model}'}")
        if faults:
            raise InstrumentError(f"the channels need 34922A multiplexers, but {' and '.join(faults)}")

    def _read_back(self, header: str, channels: list[int], wanted: float) -> None:
        if not channels:
            return
        parts = fields(self._link, self._link.ask(f"{header}? {_listed(channels)}"), ",", len(channels))
        for channel, part in zip(channels, parts, strict=True):
            value = number(self._link, part, 0, 1e6)
            if not math.isclose(value, wanted, rel_tol=1e-4):
                raise InstrumentError(f"channel {channel} has {header} {value:g}, not {wanted:g}")

    def _prepare(self, asked: tuple[int, ...]) -> _Scan:
        self._link.require_open()
        channels = sorted(set(asked))
        if unknown := [channel for channel in channels if channel not in self._leds | self._probes]:
            raise InstrumentError(f"the meter has not been configured for {_listed(unknown)}")
        place = {channel: index for index, channel in enumerate(channels)}
        # A probe keeps the default of 1 PLC. The factor leaves room for delays that the meter adds itself.
        probes = len(self._probes.intersection(channels))
        time_s = meter_scan_time_s(len(channels) - probes, self._nplc) + meter_scan_time_s(probes, 1)
        if len(self._scans) >= _REMEMBERED_SCANS:
            self._scans.clear()
        scan = self._scans[asked] = _Scan(
            channels=channels,
            labels=[str(channel) for channel in channels],
            query=f"READ? {_listed(channels)}",
            allowance_s=2 * time_s,
            plausible=_PT100_C
            if probes == len(channels)
            else (_LIT_V, _plausible_v(min(self._range_v, 100))[1]),
            places=None if list(asked) == channels else [place[channel] for channel in asked],
        )
        return scan

    def _take(self, scan: _Scan) -> list[float]:
        reply = self._link.ask(scan.query, scan.allowance_s)
        parts = reply.split(",")
        try:
            if len(parts) == 2 * len(scan.labels) and (
                parts[1::2] == scan.labels or list(map(int, parts[1::2])) == scan.channels
            ):
                return list(map(float, parts[::2]))
        except ValueError:
            pass
        if len(parts) == len(scan.labels) and all("E" in part for part in parts):
            self._link.fail("its readings have lost their channel numbers: was it switched off, or reset?")
        return self._link.reject(reply)

    def _sort_out(self, channels: list[int], values: list[float]) -> list[float]:
        """Turn overloads into real voltages where a wider range can, and refuse what cannot be a reading."""
        found = self._checked(channels, values, self._range_v)
        if any(math.isinf(value) or (c in self._leds and value < _LIT_V) for c, value in found.items()):
            # With its safety interlock open the meter may still answer, with readings of nothing.
            check_scpi_errors(self._link, "the scan failed")
        overloaded = [c for c in channels if math.isinf(found[c]) and c in self._leds]
        wider = [range_v for range_v in METER_RANGES_V if range_v > self._range_v]
        if overloaded and wider:
            # An open LED has the supply's whole voltage across it. CONF or MEAS? would wipe the channel's
            # other settings and the labels on all readings, so only the range is touched.
            try:
                remaining = overloaded
                for range_v in wider:
                    if remaining:
                        self.write(f"VOLT:DC:RANG {range_v:g},{_listed(remaining)}")
                        again = self._take(self._prepare(tuple(remaining)))
                        found |= self._checked(remaining, again, range_v)
                        remaining = [channel for channel in remaining if math.isinf(found[channel])]
                self.write(f"VOLT:DC:RANG {self._range_v:g},{_listed(overloaded)}")
                self._read_back("VOLT:DC:RANG", overloaded, self._range_v)
                self._read_back("VOLT:DC:NPLC", overloaded, self._nplc)
            except InstrumentError:
                self._forget()  # a channel may have been left on the wide range
                raise
        return list(found.values())

    def _checked(self, channels: list[int], values: list[float], range_v: float) -> dict[int, float]:
        found = {}
        for channel, value in zip(channels, values, strict=True):
            low, high = _PT100_C if channel in self._probes else _plausible_v(range_v)
            if abs(value) == _OVERLOAD:
                value = math.copysign(math.inf, value)
            elif not low <= value <= high:
                self._link.fail(f"{value:g} cannot be a reading of channel {channel} as it was set up")
            found[channel] = value
        return found


def _plausible_v(range_v: float) -> tuple[float, float]:
    return -1.25 * range_v, 1.25 * range_v


def _check_wiring(leds: list[int], probes: list[int]) -> None:
    taken: Counter[int] = Counter()
    try:
        for channels, four_wire in ((leds, False), (probes, True)):
            for channel in channels:
                taken.update(meter_channels_taken(channel, four_wire))
    except ValueError as error:
        raise InstrumentError(str(error)) from None
    if twice := [channel for channel, uses in taken.items() if uses > 1]:
        raise InstrumentError(f"channel {twice[0]} is used twice; a four-wire probe at n also takes n + 35")


def _listed(channels: Sequence[int]) -> str:
    """An ascending list in SCPI's notation, such as (@1001:1005,1011)."""
    runs: list[list[int]] = []
    for channel in channels:
        if runs and runs[-1][1] == channel - 1:
            runs[-1][1] = channel
        else:
            runs.append([channel, channel])
    return "(@" + ",".join(str(first) if first == last else f"{first}:{last}" for first, last in runs) + ")"
