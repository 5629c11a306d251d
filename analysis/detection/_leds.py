"""The terms of the model. An LED reads its start, plus its gradual move, its steps and the temperature's part."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import REASONS, Change, Floats, Kind


class Leds:
    """What is known of each LED of a group, and the user's settings. Voltages are magnitudes."""

    def __init__(self, names: list[str]) -> None:
        count = len(names)
        self.names, self.strings = names, [""] * count  # a string's name is empty if the wiring is not known
        self.jump_v = self.drift = self.critical_v = 0.0
        self.celsius, self.thermometer, self.times_h = 0.0, False, np.zeros(count)  # of the latest scan
        self.count_v = settings.OVERLOAD_V  # the smallest difference that the meter has shown
        # What it should read next if it is lit, what it reads while it is not, and its start.
        self.level_v, self.dark_v, self.start_v = np.full((3, count), np.nan)
        self.level_h, self.level_c, self.level_a = np.zeros((3, count))  # when it was last read at its level
        self.noise_v = np.zeros(count)  # the mean distance of its readings from that
        self.start_c, self.v_per_k = np.zeros((2, count))
        self.shared_v = np.zeros(count)  # the part of the start that unannounced, shared moves have added
        self.gradual_v, self.creep_v_per_h = np.zeros((2, count))  # as they stood when it was last at rest
        # The sum of its own steps, the most and the least that this has been, and its largest step back.
        self.stepped_v, self.highest_v, self.lowest_v, self.flicker_v = np.zeros((4, count))
        self.learning = np.ones(count, int)  # counts the hours while its start is learnt, and is then 0
        self.excused = np.zeros(count)  # the share by which a planned change may move it meanwhile
        self.negative, self.retired, self.damaged = np.zeros((3, count), bool)

    def sound_v(self, celsius: float | Floats) -> Floats:
        """Return each LED's start, as it would be at this temperature."""
        return np.asarray(self.start_v + self.v_per_k * (celsius - self.start_c))

    def usual_v(self, celsius: float) -> Floats:
        """Return what each LED would read at this temperature, had no shared move been left standing."""
        return self.sound_v(celsius) - self.shared_v + self.gradual_v + self.stepped_v

    def open_v(self, channel: int) -> float:
        """Return the voltage above which the LED reads its supply's limit, since no jump goes so far."""
        sound_v = float(np.fmax(self.start_v - self.shared_v, self.level_v - self.stepped_v)[channel])
        return sound_v + max(settings.LEAST_OPEN_RISE_V, settings.LARGEST_JUMP * sound_v)

    def crept_v(self, hours: float) -> Floats:
        """Return how far each LED's recent pace takes it, but no further than it has gradually moved so far."""
        return (self.creep_v_per_h * hours).clip(-abs(self.gradual_v), abs(self.gradual_v))

    def step(self, channel: int, size_v: float) -> None:
        """Enter a step of the LED's own."""
        self.stepped_v[channel] = stepped_v = self.stepped_v[channel] + size_v
        if stepped_v > self.lowest_v[channel] + size_v / 2:
            self.flicker_v[channel] = max(self.flicker_v[channel], -size_v)
        self.highest_v[channel] = max(self.highest_v[channel], stepped_v)
        self.lowest_v[channel] = min(self.lowest_v[channel], stepped_v)

    def change(self, channel: int, kind: Kind, time_h: float, volts: list[float], readings: int) -> Change:
        """Return a verdict as the user gets it. `volts` are the levels before and after."""
        start_v, sign = self.start_v.item(channel), -1 if self.negative[channel] else 1
        shifts = {"jump": self.stepped_v.item(channel), "drift": 0.0}
        shift = (shifts[kind] + self.gradual_v.item(channel)) / start_v if kind in shifts else None
        evidence: dict[str, float | str] = {"reason": REASONS[kind], "readings": readings}
        if kind == "soft_failure":
            evidence |= {"wear_v": volts[0] - volts[1], "critical_level_v": self.critical_v}
            evidence["temperature_coefficient_v_per_k"] = self.v_per_k.item(channel)
        else:
            evidence["noise_v"] = settings.SD_PER_MEAN_DISTANCE * self.noise_v.item(channel)
        times_h = time_h, self.times_h.item(channel)
        return Change(self.names[channel], kind, *times_h, sign * volts[0], sign * volts[1], evidence, shift)


def middle(values: Floats) -> float:
    """Return the median or, of two middle values, the one nearer to zero. It is 0 if there are only nans."""
    ordered = sorted(values[values == values].tolist()) or [0.0]
    return float(min(ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2], key=abs))
