"""Logs of whole simulated tests, as a plain logger keeps them: voltages, with no flags and no supply data."""

from dataclasses import dataclass

import numpy as np

from simulators import Bench, BenchSpec, ChamberSpec, Fault, InstrumentSpec, StringSpec

SCAN_S, HOUR_S, DAY_S = 300.0, 3600.0, 86400.0
LONGEST_S = 160 * DAY_S
WARM_S = 2 * HOUR_S
PROBE = 1031
CURRENT_A = 1.05


@dataclass(frozen=True)
class Layout:
    strings: int
    leds: int  # in each
    typical_v: float
    limit_v: float

    @property
    def critical_level_v(self):
        return 7.4e-3 * self.typical_v / 8.7

    def __str__(self):
        return f"{self.strings} × {self.leds} LEDs of {self.typical_v:g} V, limit {self.limit_v:g} V"


@dataclass(frozen=True)
class Log:
    layout: Layout
    hours: np.ndarray
    volts: np.ndarray  # a row for each scan
    celsius: np.ndarray | None
    lit: np.ndarray  # by the books current flowed through the LED, and the meter read it
    events: list  # from the books: (column, kind, hours)
    led_years: float


class Lab:
    """Runs a bench until its last LED has opened, and does to it all that a lab does."""

    def __init__(self, layout, seed):
        self.layout, self.rng, self.t = layout, np.random.default_rng(seed), 0.0
        self.thermometer = seed % 2 == 0
        self.channels = [1001 + index for index in range(layout.strings * layout.leds)]
        self.strings = {
            f"psu{n}": self.channels[n * layout.leds :][: layout.leds] for n in range(layout.strings)
        }
        spec = BenchSpec(
            [InstrumentSpec("oven", "votsch-simserv"), InstrumentSpec("daq", "keysight-34980a")]
            + [InstrumentSpec(name, "keysight-e3634a") for name in self.strings],
            [ChamberSpec("oven", (PROBE,))],
            [
                StringSpec(name, "oven", tuple(leds), CURRENT_A, None, 0.0)
                for name, leds in self.strings.items()
            ],
            "daq",
            layout.typical_v,
            CURRENT_A,
            {
                "noise": self.rng.choice([6e-5, 2e-4, 5e-4]),
                "spike_rate": 2e-4,
                "dropout_rate": 1e-4,
                "short_share": 0.15,
                "critical_level": layout.critical_level_v,
            },
        )
        self.bench = Bench(spec, lambda: self.t, seed, list(self._faults()))
        self.ports = {each.name: self.bench.connect(each.name, lambda _: None) for each in spec.instruments}
        self.on = dict.fromkeys(self.strings, False)
        self.bridged_at = {}
        self.limits_v = dict.fromkeys(self.strings, layout.limit_v)
        self.rows = []

    def _times(self, every_s):
        return np.sort(self.rng.uniform(WARM_S, LONGEST_S, self.rng.poisson(LONGEST_S / every_s))).tolist()

    def _faults(self):
        """Besides each LED's own fate, and the meter's own spikes and drop-outs."""
        rng, count = self.rng, len(self.channels)
        for at_s in self._times(2 * DAY_S):
            yield Fault("door", at_s, "oven", rng.uniform(60, 1200), rng.uniform(4, 18))
        for at_s in self._times(2 * DAY_S):
            scans = int(rng.integers(1, 3))
            for channel in rng.choice(self.channels, rng.integers(1, count + 1), replace=False):
                yield Fault("dropout", at_s, str(channel), count=scans)
        for at_s in self._times(100 * DAY_S / count):
            size_v = rng.choice([0.05, rng.uniform(0.05, 0.15)])
            yield Fault("jump", at_s, str(rng.choice(self.channels)), value=size_v)
        for at_s in self._times(400 * DAY_S / count) if self.layout.leds > 1 else []:
            kind = rng.choice(["jump", "short", "open"])
            for channel in rng.choice(
                self.strings[f"psu{rng.integers(self.layout.strings)}"], 2, replace=False
            ):
                size_v = rng.uniform(0.02, 0.08) * self.layout.typical_v if kind == "jump" else None
                yield Fault(str(kind), at_s, str(channel), value=size_v)

    def _send(self, name, line):
        port = self.ports[name]
        port.write((line + ("\r" if name == "oven" else "\n")).encode("latin-1"))
        return port.read(60) if name == "oven" or "?" in line else None

    def _switch(self, name, on):
        self._send(name, f"APPL {self.limits_v[name]:.3f},{CURRENT_A};:OUTP {'ON' if on else 'OFF'}")
        self.on[name] = on

    def _scan(self, count):
        for _ in range(count):
            self.t += SCAN_S
            self.rows.append((self.t, self._send("daq", "READ?"), *self.on.values()))

    def _look_after_strings(self):
        """Each hour. A dark string goes off; three hours later the door is opened and it is bridged."""
        for name, leds in self.strings.items():
            if self.on[name]:
                current_a = float(self._send(name, "MEAS:CURR?"))
                if current_a < 0.05:
                    self._switch(name, False)
                    self.bridged_at[name] = self.t + 3 * HOUR_S
                elif current_a < CURRENT_A / 2 and self.limits_v[name] < 50:
                    self.limits_v[name] = min(50, self.limits_v[name] + 0.2 * self.layout.typical_v)
                    self._switch(name, True)
            elif self.t >= self.bridged_at.get(name, np.inf):
                del self.bridged_at[name]
                if set(leds) - set(self.bench.bridged()):
                    self.bench.inject(Fault("door", self.t, "oven", 240.0))
                    self._switch(name, True)

    def _pause(self):
        """All goes off and cools. It starts again cold, and the logger may have run throughout."""
        lit = [name for name, on in self.on.items() if on]
        for name in lit:
            self._switch(name, False)
        scans = int(self.rng.integers(24, 576))
        self.bench.inject(Fault("chamber_stop", self.t, "oven", scans * SCAN_S))
        if self.rng.random() < 0.5:
            self._scan(scans)
        else:
            self.t += scans * SCAN_S
        for name in lit:
            self._switch(name, True)

    def run(self):
        self._send("oven", "11001¶1¶1¶90")
        self._send("oven", "14001¶1¶1¶1")
        self._send("daq", f"CONF:TEMP FRTD,85,(@{PROBE})")
        self._send("daq", f"ROUT:SCAN (@1001:{self.channels[-1]},{PROBE})")
        self.t = WARM_S
        for name in self.strings:
            self._send(name, "VOLT:RANG P50V")
            self._switch(name, True)
        while self.t < LONGEST_S and (any(self.on.values()) or self.bridged_at):
            self._scan(12)
            self._look_after_strings()
            luck = self.rng.random() * 24
            if luck < 1 / 20:
                self._pause()
            elif luck < 1 / 20 + 1 / 60:  # the logger is down for days, and the LEDs age on
                self.t += SCAN_S * int(self.rng.integers(288, 3 * 288))
        self._scan(12)
        return self._log()

    def _log(self):
        times_s, replies, *on = zip(*self.rows, strict=True)
        hours = np.array(times_s) / HOUR_S
        readings = np.array([reply.split(b",") for reply in replies], float)
        on = np.repeat(np.array(on).T, self.layout.leds, axis=1)
        lit, events, books = on.copy(), [], self.bench.truth()["devices"]
        for column, channel in enumerate(self.channels):
            for event in books[str(channel)]["events"]:
                events.append((column, event["kind"], event["time_s"] / HOUR_S))
                if event["kind"] == "open":
                    row = int(hours.searchsorted(events[-1][2]))
                    shown = row + int(on[row:, column].argmax()) if row < len(hours) else row
                    off = shown + int(np.append(~on[shown:, column], True).argmax())
                    first = column - column % self.layout.leds
                    lit[row:off, first : first + self.layout.leds] = lit[row:, column] = False
        lit &= np.abs(readings[:, :-1]) > self.layout.typical_v / 400  # not a drop-out
        years = sum(book["exposure_h"] for book in books.values()) / 8766
        celsius = readings[:, -1] if self.thermometer else None
        return Log(self.layout, hours, readings[:, :-1], celsius, lit, events, years)
