"""The 34980A's measuring side: 34922A channels, what is wired to them, scans, and reading memory."""

import math
import re
from collections import deque
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from simulators._climate import Climate
from simulators._instrument import OVERLOAD
from simulators._kept import Kept
from simulators._led import Led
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
def channel_list(text: str, relays: bool = False) -> tuple[str, ...]:
    """In the order given. A range always ascends, and skips numbers that are no channel."""
    match = re.fullmatch(r"\(\s*@([\d\s:,]*)\)", text)
    if not match:
        raise ScpiError(-171 if text.startswith("(") else -104)
    channels: list[int] = []
    for item in match[1].split(",") if match[1].strip() else ():
        if not re.fullmatch(r"\s*\d{1,9}\s*(:\s*\d{1,9}\s*)?", item):
            raise ScpiError(-171)
        ends = sorted(map(int, item.split(":")))
        for end in ends:
            if not exists(end, relays):
                raise ScpiError(112 if 1 <= end // 1000 <= SLOTS else 111)
        channels += [n for n in range(ends[0], ends[-1] + 1) if n in ends or exists(n)]
    return tuple(map(str, channels))


@lru_cache(maxsize=512)
def ascending(channels: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted(set(channels)))


@lru_cache(maxsize=512)
def buses(channels: tuple[str, ...]) -> frozenset[str]:
    return frozenset(c[0] + ("911" if int(c[1:]) <= BANK else "921") for c in channels if c != BARE)


class Dmm(Kept):
    KEPT = """setups sweep place sweeps_left triggers_left sweeps_each interval_s waiting started_at
        triggered_at reading_at cycles closed probe_offsets_k probes_open"""

    def __init__(
        self, settings: Mapping[str, float], noise: Noise, measured: Callable[[float], float]
    ) -> None:
        self.noise, self.measured = noise, measured
        self._mains_s = settings["mains_period"]
        self.leds: dict[str, tuple[String, Led]] = {}
        self.probes: dict[str, Climate] = {}
        self.probe_offsets_k: dict[str, float] = {}
        self.probes_open: dict[str, int] = {}
        self.cycles: dict[str, int] = {}
        self.closed: list[str] = []
        self.setups: dict[str, dict[str, Any]] = {}
        self.memory: deque[Any] = deque(maxlen=MEMORY)  # value, channel, seconds into the scan, unit
        self.sweep: tuple[str, ...] = ()
        self.place = self.sweeps_left = self.sweeps_each = 0
        self.triggers_left = self.started_at = self.triggered_at = 0.0
        self.interval_s: float | None = None  # between triggers; None where each needs *TRG
        self.waiting = False
        self.reading_at = NEVER

    def state(self) -> dict[str, Any]:
        return super().state() | {"memory": list(self.memory), "noise": self.noise.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.sweep, self.memory = tuple(self.sweep), deque(state["memory"], MEMORY)
        self.noise.restore(state["noise"])

    def setup(self, channel: str) -> Mapping[str, Any]:
        return self.setups.get(channel, SETUP)

    def channel_s(self, channel: str) -> float:
        setup = self.setups.get(channel, SETUP)
        return float(SWITCHING_S + setup["delay"] + setup["nplc"] * self._mains_s * (1 + setup["zero"]))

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
        self.reading_at = t + self.channel_s(self.sweep[0])

    def abort(self) -> None:
        self.waiting, self.reading_at = False, NEVER

    def ends_at(self) -> float:
        """NEVER for a scan that is endless or needs another *TRG."""
        if self.waiting or (self.triggers_left and self.interval_s is None):
            return NEVER
        times_s = [self.channel_s(channel) for channel in self.sweep]
        ends_at = self.reading_at + sum(times_s[self.place + 1 :]) + sum(times_s) * (self.sweeps_left - 1)
        if self.triggers_left and self.interval_s is not None:
            burst_s = sum(times_s) * self.sweeps_each
            ends_at += self.triggers_left * max(self.interval_s, burst_s)
        return min(ends_at, NEVER)

    def scan_until(self, until: float, now: float) -> None:
        """Take the readings that are due. Those after `now` see the bench as if nothing more were done to it."""
        while self.reading_at <= until and self.reading_at < NEVER:
            t, channel = self.reading_at, self.sweep[self.place]
            value, unit = self._read(channel, t, min(t, now))
            self.memory.append((self.measured(value), channel, t - self.started_at, unit))
            self.cycles[channel] = self.cycles.get(channel, 0) + 1
            self.place += 1
            if self.place == len(self.sweep):
                self.place, self.sweeps_left = 0, self.sweeps_left - 1
                for relay in buses(self.sweep):
                    self.cycles[relay] = self.cycles.get(relay, 0) + 1
            if self.sweeps_left:
                self.reading_at = t + self.channel_s(self.sweep[self.place])
            elif self.triggers_left and self.interval_s is not None:
                self.trigger(max(t, self.triggered_at + self.interval_s))
            else:
                self.waiting, self.reading_at = bool(self.triggers_left), NEVER

    def _read(self, channel: str, t: float, now: float) -> tuple[float, str]:
        setup = self.setups.get(channel, SETUP)
        if channel == BARE:  # it sees what has been closed onto the first analog bus
            channel = next(
                (c for c in self.closed if buses((c,)) <= set(self.closed) and exists(int(c))), BARE
            )
        if setup["function"] != "VOLT":
            return self._resistive(channel, setup, t)
        volts = 0.0
        if channel in self.leds:
            string, led = self.leds[channel]
            if string.next_t <= now:
                string.catch_up(now)
            volts = string.led_v(led, t)
        volts = self.noise.disturb(channel, t, volts, setup["nplc"])
        if abs(volts) > min(303.0, 1.2 * (setup["range"] or 300.0)):
            volts = math.copysign(OVERLOAD, volts)
        return volts, "VDC"

    def _resistive(self, channel: str, setup: Mapping[str, Any], t: float) -> tuple[float, str]:
        as_ohms = setup["function"] in ("RES", "FRES")
        unit = "OHM" if as_ohms else setup["unit"]
        if channel not in self.probes or self.probes_open.get(channel):
            return OVERLOAD, unit
        celsius = self.probes[channel].air_c(t) + self.probe_offsets_k.get(channel, 0.0)
        ohm = 100 * (1 + PT_A * celsius + PT_B * celsius**2)
        if not setup["function"].startswith("F"):
            ohm += TWO_WIRE_OHM
        if as_ohms:
            return ohm if ohm <= 1.2 * (setup["range"] or math.inf) else OVERLOAD, unit
        square = PT_A**2 - 4 * PT_B * (1 - ohm / setup["r0"])
        celsius = (math.sqrt(square) - PT_A) / (2 * PT_B) if square > 0 else math.inf
        if not -200 <= celsius <= 600:
            return OVERLOAD, unit
        return round(celsius * 1.8 + 32 if unit == "F" else celsius + 273.15 * (unit == "K"), 3), unit
