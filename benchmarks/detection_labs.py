"""Logs of other people's labs, which share no code and no constants with the simulator.

An LED is a diode law with a series resistance, which follows its chamber at a pace of its own. Each log draws
a lab (parts, strings, chambers, meter and logger), one of `SITUATIONS` for its surroundings, and what
becomes of some of its LEDs. The figures are round ones from data sheets and from everyday practice.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

# Dies in series, volts for each, its coefficient in V/K, and the resistive share of the voltage.
PARTS = [
    (1, 2.1, -1.9e-3, 0.14),
    (1, 3.1, -2.4e-3, 0.09),
    (2, 3.0, -1.5e-3, 0.07),
    (4, 2.95, -1.3e-3, 0.12),
    (12, 2.85, -1.2e-3, 0.08),
]
THERMAL_V = 0.06  # ideality times kT/q
SITUATIONS = (
    "steady", "doors", "chamber stops", "chamber hunts", "chamber cycles", "room by day and night",
    "two chambers", "mixed parts", "current changed", "free-running logger", "coarse meter", "power cuts",
    "one to three LEDs", "sparse read-outs",
)  # fmt: skip
FATES = ("step", "ramp", "flicker", "creep", "leak", "die short", "whole short", "open")


@dataclass(frozen=True)
class LabLog:
    """A table of voltages, and what truly happened: (column, kind, fate, earliest row, latest row)."""

    situation: str
    hours: np.ndarray
    volts: np.ndarray
    celsius: np.ndarray | None
    events: list

    @property
    def led_years(self):
        return self.volts.shape[1] * self.hours[-1] / 8766


class Lab:
    """Draws one log."""

    def __init__(self, situation, seed, scans=1500):
        self.situation, self.scans = situation, scans
        self.rng = rng = np.random.default_rng([seed, SITUATIONS.index(situation)])
        self.step_h = rng.choice(
            [6, 24] if situation == "sparse read-outs" else [2 / 60, 5 / 60, 1 / 6, 1 / 3]
        )
        self.hours = np.arange(scans) * self.step_h
        few = situation == "one to three LEDs"
        self.length = int(rng.integers(1, 4) if few else rng.integers(3, 7))
        strings = 1 if few else int(rng.integers(2 if situation in ("two chambers", "mixed parts") else 1, 4))
        self.count, self.string = strings * self.length, np.repeat(np.arange(strings), self.length)
        parts = (
            rng.choice(len(PARTS), strings)
            if situation == "mixed parts"
            else [rng.integers(len(PARTS))] * strings
        )
        self.dies, die_v, v_per_k, resistive = np.array(PARTS)[np.array(parts)[self.string]].T
        self.rated_v = self.dies * die_v * rng.normal(1, 0.015, self.count)
        self.v_per_k = self.dies * v_per_k * rng.normal(1, 0.08, self.count)
        self.resistive_v = self.rated_v * resistive * rng.normal(1, 0.1, self.count)
        self.air_k = np.zeros((scans, self.count))  # above the set point
        self.current = np.ones((scans, self.count))  # as a share of the first
        self.heating_k = np.zeros((scans, self.count))
        self.events = []

    def _spells(self, times, shortest_h, longest_h):
        for start in self.rng.integers(20, self.scans, times):
            yield slice(start, start + max(1, round(self.rng.uniform(shortest_h, longest_h) / self.step_h)))

    def _surroundings(self):
        rng, situation, turn = self.rng, self.situation, 2 * np.pi * self.hours[:, None]
        if situation == "one to three LEDs":
            situation = rng.choice(["steady", "chamber stops", "chamber hunts", "room by day and night"])
        inside = self.string == self.string[-1] if situation == "two chambers" else slice(None)
        self.air_k += 0.1 * np.sin(turn / 0.37)
        if situation in ("doors", "two chambers", "mixed parts"):
            for spell in self._spells(5, 0.05, 0.8):
                self.air_k[spell, inside] -= (rng.uniform(5, 20) * rng.uniform(0.6, 1, self.count))[inside]
        if situation in ("chamber stops", "two chambers", "mixed parts"):
            self.air_k[next(self._spells(1, 4, 60)), inside] = -rng.uniform(30, 65)
        swings = {
            "chamber hunts": (4, 0.5, 3),
            "chamber cycles": (45, 3, 12),
            "room by day and night": (5, 24, 24),
        }
        if situation in swings:
            most_k, *period_h = swings[situation]
            self.air_k += (
                rng.uniform(0.4, 1) * most_k * np.clip(1.3 * np.sin(turn / rng.uniform(*period_h)), -1, 1)
            )
        self._supplies(situation)

    def _supplies(self, situation):
        rng = self.rng
        if situation == "current changed":
            for start in rng.integers(20, self.scans, 2):
                strings = self.string == rng.choice(self.string) if rng.random() < 0.5 else slice(None)
                self.current[start:, strings] *= rng.choice([0.5, 0.7, 1.2, 1.43])
        if situation == "power cuts":
            for spell in self._spells(3, 0.5, 12):
                self.current[spell], self.air_k[spell] = 0, -50
        if situation == "free-running logger":
            beat = rng.choice([rng.uniform(0.005, 0.03), rng.uniform(0.1, 0.9)])
            phase = (beat * np.arange(self.scans)[:, None] + 0.001 * np.arange(self.count)) % 1
            self.current *= phase < 0.5
            self.heating_k = -rng.uniform(15, 30, self.count) * np.exp(-phase / 0.06)

    def _junctions_k(self):
        """Each LED follows the air with a lag of its own."""
        kept = np.exp(-self.step_h / (self.rng.uniform(0.1, 0.5) * self.rng.uniform(0.6, 1.6, self.count)))
        columns = [lfilter([1 - k], [1, -k], air_k) for k, air_k in zip(kept, self.air_k.T, strict=True)]
        return np.column_stack(columns) + self.heating_k

    def _suffer(self, volts, column, fate):
        """Change one LED's voltages, and enter the rows between which its one verdict must be dated."""
        rng, rated_v = self.rng, self.rated_v[column]
        row = int(rng.integers(self.scans // 10, self.scans // 2))
        since_h, left_h = np.maximum(self.hours - self.hours[row - 1], 0), self.hours[-1] - self.hours[row]
        size_v, kind, until = max(0.1, rated_v * rng.uniform(0.02, 0.09)), "jump", row
        if fate in ("creep", "leak") and left_h < 90:
            fate = "step"  # the log is too short for one
        if fate == "step":
            volts[row:, column] += size_v * self.current[row:, column]
        elif fate == "ramp":
            ramp_h = rng.uniform(0.5, 12)
            volts[:, column] += size_v * np.minimum(since_h / ramp_h, 1) * self.current[:, column]
            until = row + int(ramp_h / self.step_h)
        elif fate == "flicker":
            upper = np.cumsum(rng.random(self.scans - row) < 1 / rng.uniform(3, 25)) % 2
            volts[row:, column] += (
                size_v * (1 + rng.choice([-1, -0.4, 0.3]) * upper) * self.current[row:, column]
            )
            until = row + 100  # its first spells may be too short to count
        elif fate in ("creep", "leak"):
            share = rng.uniform(0.14, 0.22) * np.minimum(
                since_h / (rng.uniform(0.6, 0.9) * left_h), 1
            ) ** rng.uniform(1, 2)
            volts[:, column] += rated_v * share * (1 if fate == "creep" else -1)
            kind, (row, until) = "drift", share.searchsorted([0.08, 0.12]).tolist()
        elif fate == "open":
            kind, self.current[row:, self.string == self.string[column]] = "open", 0
        else:
            lost = np.ceil(self.dies[column] / 6) / self.dies[column] if fate == "die short" else 1
            volts[row:, column] *= max(1 - lost, rng.uniform(0.005, 0.03))
            kind = "short"
        self.events.append((column, kind, fate, row, until))

    def run(self):
        """Return the log."""
        rng, count = self.rng, self.count
        self._surroundings()
        supplied = self.current > 0
        volts = self.rated_v + self.v_per_k * self._junctions_k() + self.resistive_v * (self.current - 1)
        volts += self.dies * THERMAL_V * np.log(np.maximum(self.current, 1e-9))
        volts += self.rated_v * rng.normal(0, 0.002, count) * np.sqrt(self.hours / 1000)[:, None]  # ageing
        for column in rng.choice(count, rng.integers(0, 2 + count // 4), replace=False):
            if self.current[-50:, column].any():  # an open ends its whole string's log
                alone = all(self.string[event[0]] != self.string[column] for event in self.events)
                self._suffer(volts, int(column), str(rng.choice(FATES if alone else FATES[:-1])))
        volts *= self.current > 0
        for column, kind, _, row, _ in self.events:
            if kind == "open":
                volts[row:, column] = (1.2 * self.length * self.rated_v[column] + 12) * supplied[row:, column]
        # A verdict can be dated no sooner than the LED's next reading.
        events = [
            (*event, until + int(np.append(supplied[until:, event[0]], True).argmax()))
            for *event, until in self.events
        ]
        celsius = 85 + self.air_k[:, 0] + rng.normal(0, 0.05, self.scans) if rng.random() < 0.5 else None
        return LabLog(self.situation, self.hours, self._measured(volts), celsius, events)

    def _measured(self, volts):
        rng = self.rng
        volts = volts + self.rated_v * rng.choice([1e-5, 5e-5, 2e-4]) * rng.laplace(size=volts.shape)
        volts += (rng.random(volts.shape) < 3e-4) * self.rated_v * rng.normal(0, 0.1, volts.shape)
        volts[rng.random(volts.shape) < 5e-4] = np.nan
        count_v = (0.1 if self.rated_v.min() > 30 else 0.01) if self.situation == "coarse meter" else 1e-4
        return np.round(volts / count_v) * count_v
