"""The 34980A's measuring side: 34922A channels, what is wired to them, scans, and reading memory."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

from simulators._climate import Climate
from simulators._instrument import OVERLOAD
from simulators._kept import Kept
from simulators._led import Led
from simulators._miswiring import Leads
from simulators._noise import Noise
from simulators._scpi import ScpiError
from simulators._settings import NEVER
from simulators._string import String

SLOTS, CHANNELS, BANK = 8, 70, 35
BUS_RELAYS = (911, 912, 913, 914, 921, 922, 923, 924)
BARE = "0"  # the DMM without a channel
MEMORY = 500_000
SWITCHING_S = 0.01
TWO_WIRE_OHM = 0.4
READS_TO_V = {0.1: 0.12, 1.0: 1.2, 10.0: 12.0, 100.0: 120.0, 300.0: 303.0, None: 303.0}  # by range
PT_A, PT_B = 3.9083e-3, -5.775e-7  # IEC 60751
SETUP: Mapping[str, Any] = {
    "function": "VOLT",
    "range": None,
    "nplc": 1.0,
    "zero": True,
    "high_z": False,
    "r0": 100.0,
    "unit": "C",
    "delay": 0.0,
}


def exists(channel: int, relays: bool = False) -> bool:
    slot, place = divmod(channel, 1000)
    return 1 <= slot <= SLOTS and (1 <= place <= CHANNELS or (relays and place in BUS_RELAYS))


@lru_cache(maxsize=512)
def channel_list(text: str, slots: frozenset[int], relays: bool) -> tuple[str, ...]:
    """Return a list's channels in the order given. A range ascends, and skips numbers that are no channel."""
    match = re.fullmatch(r"\(\s*@([\d\s:,]*)\)", text)
    if not match:
        raise ScpiError(-171 if text.startswith("(") else -104)
    channels: list[int] = []
    for item in match[1].split(",") if match[1].strip() else ():
        if not re.fullmatch(r"\s*\d{1,9}\s*(:\s*\d{1,9}\s*)?", item):
            raise ScpiError(-171)
        ends = sorted(map(int, item.split(":")))
        for end in ends:
            if end // 1000 not in slots or not exists(end, relays):
                raise ScpiError(112 if end // 1000 in slots else 111)
        channels += [
            n for n in range(ends[0], ends[-1] + 1) if n in ends or (exists(n) and n // 1000 in slots)
        ]
    return tuple(map(str, channels))


@lru_cache(maxsize=512)
def ascending(channels: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted(set(channels)))


@lru_cache(maxsize=512)
def buses(channels: tuple[str, ...]) -> frozenset[str]:
    return frozenset(c[0] + ("911" if int(c[1:]) <= BANK else "921") for c in channels if c != BARE)


class Dmm(Kept):
    """The multimeter inside the 34980A, which scans the LEDs and probes that are wired to its channels."""

    KEPT = """setups sweep place sweeps_left triggers_left sweeps_each interval_s waiting started_at
        triggered_at reading_at cycles closed probe_offsets_k probes_open interlocks led_scan_faults held_v"""
    leads: Leads

    def __init__(
        self, settings: Mapping[str, float], noise: Noise, measured: Callable[[float], float]
    ) -> None:
        self.noise, self.measured = noise, measured
        self._mains_s = settings["mains_period"]
        self.leds: dict[str, tuple[String, Led]] = {}
        self.probes: dict[str, Climate] = {}
        self.probe_offsets_k: dict[str, float] = {}
        self.probes_open: dict[str, int] = {}
        self.interlocks = self.led_scan_faults = 0  # counts, since faults may overlap
        self.held_v = 0.0  # the charge that the last channel left on the input
        self.cycles: dict[str, int] = {}
        self.closed: list[str] = []
        self.slots = frozenset([1])  # those that hold a module
        self.set_up({})
        self.memory: deque[Any] = deque(maxlen=MEMORY)  # value, channel, seconds into the scan, unit
        self.sweep: tuple[str, ...] = ()
        self.place = self.sweeps_left = self.sweeps_each = 0
        self.triggers_left = self.started_at = self.triggered_at = 0.0
        self.interval_s: float | None = None  # between triggers; None where each needs *TRG
        self.waiting = False
        self.reading_at = NEVER

    def state(self) -> dict[str, Any]:
        return super().state() | {
            "memory": list(self.memory),
            "noise": self.noise.state(),
            "leads": self.leads.state(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.sweep, self.memory = tuple(self.sweep), deque(state["memory"], MEMORY)
        self.noise.restore(state["noise"])
        self.leads.restore(state.get("leads", {}))
        self.set_up(self.setups)

    def setup(self, channel: str) -> Mapping[str, Any]:
        return self.setups.get(channel, SETUP)

    def set_up(self, setups: dict[str, dict[str, Any]]) -> None:
        """Replace every channel's settings. Those that are not named have the defaults."""
        self.setups = setups
        self.sense_pairs = {str(int(n) + BANK) for n, each in setups.items() if each["function"][0] == "F"}
        self._times_s: defaultdict[str, float] = defaultdict(lambda: self._time_s(SETUP))
        self._times_s.update({name: self._time_s(setup) for name, setup in setups.items()})

    def _time_s(self, setup: Mapping[str, Any]) -> float:
        return float(SWITCHING_S + setup["delay"] + setup["nplc"] * self._mains_s * (1 + setup["zero"]))

    def listed(self, text: str, relays: bool = False) -> tuple[str, ...]:
        return channel_list(text, self.slots, relays)

    @property
    def scanning(self) -> bool:
        return self.waiting or self.reading_at < NEVER

    def start(
        self, t: float, sweep: tuple[str, ...], sweeps: int, triggers: float, every_s: float | None
    ) -> None:
        self.memory = deque(maxlen=MEMORY)
        self.sweep, self.sweeps_each, self.triggers_left = sweep, sweeps, triggers
        self.started_at, self.interval_s, self.waiting = t, every_s, True
        if every_s is not None:
            self.trigger(t)

    def trigger(self, t: float) -> None:
        self.waiting, self.triggered_at, self.place, self.sweeps_left = False, t, 0, self.sweeps_each
        self.triggers_left -= 1
        self.reading_at = t + self._times_s[self.sweep[0]]

    def abort(self) -> None:
        self.waiting, self.reading_at = False, NEVER

    def ends_at(self) -> float:
        """Return when the scan will end, or NEVER if it is endless or needs another *TRG."""
        if self.waiting or (self.triggers_left and self.interval_s is None):
            return NEVER
        time_s = self._times_s.__getitem__
        ends_at = self.reading_at + sum(map(time_s, self.sweep[self.place + 1 :]))
        if self.sweeps_left == 1 and not self.triggers_left:
            return ends_at
        sweep_s = sum(map(time_s, self.sweep))
        burst_s = max(self.interval_s or 0.0, sweep_s * self.sweeps_each)
        if self.triggers_left:  # the last burst begins on its trigger, and is not followed by a wait
            return min(self.triggered_at + self.triggers_left * burst_s + sweep_s * self.sweeps_each, NEVER)
        return ends_at + sweep_s * (self.sweeps_left - 1)

    def scan_until(self, until: float, now: float) -> None:
        """Take the readings that are due. Those after `now` see the bench as if it were left alone."""
        sweep, cycles = self.sweep, self.cycles
        while (t := self.reading_at) <= until and t < NEVER:
            channel = sweep[self.place]
            value, unit = self._read(channel, t, t if t < now else now)
            self.memory.append((self.measured(value), channel, t - self.started_at, unit))
            cycles[channel] = cycles.get(channel, 0) + 1
            self.place += 1
            if self.place == len(sweep):
                self.place, self.sweeps_left = 0, self.sweeps_left - 1
                for relay in buses(sweep):
                    cycles[relay] = cycles.get(relay, 0) + 1
            if self.sweeps_left:
                self.reading_at = t + self._times_s[sweep[self.place]]
            elif self.triggers_left and self.interval_s is not None:
                self.trigger(max(t, self.triggered_at + self.interval_s))
            else:
                self.waiting, self.reading_at = bool(self.triggers_left), NEVER

    def sweep_once(self, now: float, sweep: tuple[str, ...]) -> float:
        """Do what `start` and `scan_until` do for a single sweep, and return when it ends."""
        self.memory = deque(maxlen=MEMORY)
        self.sweep, self.started_at, t = sweep, now, now
        times_s, cycles, read = self._times_s, self.cycles, self._read
        for channel in sweep:
            t += times_s[channel]
            value, unit = read(channel, t, now)
            self.memory.append((value, channel, t - now, unit))
        for relay in (*sweep, *buses(sweep)):
            cycles[relay] = cycles.get(relay, 0) + 1
        return t

    def _read(self, channel: str, t: float, now: float) -> tuple[float, str]:
        setup = self.setups.get(channel, SETUP)
        if channel == BARE:  # it sees what has been closed onto the first analog bus
            channel = next(
                (c for c in self.closed if buses((c,)) <= set(self.closed) and exists(int(c))), BARE
            )
        if setup["function"] != "VOLT":
            return self._resistive(channel, setup, t)
        wired = self.leds.get(channel)
        if wired and channel not in self.leads.odd and not self.interlocks and wired[0].next_t > now:
            volts = wired[0].led_v(wired[1], t)  # what the last branch comes to in the usual case
        elif self.interlocks or self.leads.is_broken(channel):
            high_z = setup["high_z"] and (setup["range"] or 10) <= 10
            volts = self.leads.floating_v(self.held_v, high_z, SWITCHING_S, setup["nplc"] * self._mains_s)
        else:
            volts = self.leads.voltage_v(channel, t, partial(self._across, t=t, now=now))
        self.held_v = volts
        volts = self.noise.disturb(channel, t, volts, setup["nplc"])
        if abs(volts) > READS_TO_V[setup["range"]]:
            volts = math.copysign(OVERLOAD, volts)
        return volts, "VDC"

    def _across(self, channel: str, t: float, now: float) -> tuple[float, float]:
        """Return the voltage across a channel's LED, and the time of its last ON edge."""
        if channel not in self.leds:
            return 0.0, 0.0
        string, led = self.leds[channel]
        if string.next_t <= now:
            string.catch_up(now)
        return string.led_v(led, t), string.on_at

    def _resistive(self, channel: str, setup: Mapping[str, Any], t: float) -> tuple[float, str]:
        as_ohms = setup["function"] in ("RES", "FRES")
        unit = "OHM" if as_ohms else setup["unit"]
        if channel not in self.probes or self.probes_open.get(channel) or self.interlocks:
            return OVERLOAD, unit
        celsius = self.probes[channel].air_c(t) + self.probe_offsets_k.get(channel, 0.0)
        ohm = 100 * (1 + PT_A * celsius + PT_B * celsius * celsius)
        if setup["function"][0] != "F":
            ohm += TWO_WIRE_OHM
        if as_ohms:
            return ohm if ohm <= 1.2 * (setup["range"] or math.inf) else OVERLOAD, unit
        square = PT_A * PT_A - 4 * PT_B * (1 - ohm / setup["r0"])
        celsius = (math.sqrt(square) - PT_A) / (2 * PT_B) if square > 0 else math.inf
        if not -200 <= celsius <= 600:
            return OVERLOAD, unit
        value = celsius * 1.8 + 32 if unit == "F" else celsius + 273.15 * (unit == "K")
        return round(value * 1000) / 1000, unit
