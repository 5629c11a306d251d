"""Voltage tables with known events, made without the simulator so that they cannot share its assumptions."""

import numpy as np

from analysis.detection import Detector

SCAN_H = 1 / 12
STRING = 5


class Trace:
    """LEDs in strings of five, with noise, a shared ripple and slow wear. Each method adds to it."""

    def __init__(self, channels=20, scans=160, level_v=8.7, noise_v=1e-4, seed=0):
        self.rng = rng = np.random.default_rng(seed)
        self.level_v = level_v
        self.hours = np.arange(scans) * SCAN_H
        self.volts = level_v * rng.uniform(0.994, 1, channels) + noise_v * rng.standard_t(
            4, (scans, channels)
        )
        self.volts += (3.5e-4 * np.sin(1.4 * np.arange(scans)) - 1.5e-5 * self.hours)[:, None]
        self.celsius = None
        self.events = []
        self._covers = []  # readings that hide whatever else is added
        self._gains = rng.uniform(0.75, 1, channels)  # no two LEDs follow the temperature alike

    def neighbours(self, *channels):
        first = channels[0] // STRING * STRING
        return [c for c in range(first, min(first + STRING, self.volts.shape[1])) if c not in channels]

    def step(self, scan, channels, size_v, until=None):
        self.volts[scan:until, channels] += size_v
        return self

    def jump(self, scan, channel, size_v=0.4):
        self.events.append((channel, "jump", scan))
        return self.step(scan, channel, size_v)

    def short(self, scan, channel, share=1 / 3):
        self.events.append((channel, "short", scan))
        self.volts[scan:, channel] *= 1 - share
        return self

    def open(self, scan, *channels, reads_v=50.0, dark_v=0.0, bridged=None):
        """With `dark_v` None the neighbours stay lit, as they do with a bypass or a supply each."""
        self.events += [(channel, "open", scan) for channel in channels]
        if dark_v is not None:
            self.read(scan, self.neighbours(*channels), dark_v, bridged)
        self.read(scan, list(channels), reads_v)
        return self if bridged is None else self.read(bridged, list(channels), 0.003)

    def read(self, scan, channels, volts, until=None):
        self._covers.append((np.s_[scan:until, channels], volts))
        return self

    def spike(self, scan, channels, size_v):
        return self.step(scan, channels, size_v, scan + 1)

    def drop(self, scan, channels=slice(None), scans=2, reads_v=0.0):
        return self.read(scan, channels, reads_v, scan + scans)

    def cool(self, scan, size_v=0.09, rise=0, hold=0, decay=3.0):
        """A door or a cold start: all rise over `rise` scans, stay for `hold` more, and then return."""
        since = np.arange(len(self.hours) - scan)
        shape = np.minimum((since + 1) / (rise + 1), np.exp(-np.maximum(since - rise - hold, 0) / decay))
        self.volts[scan:] += size_v * shape[:, None] * self._gains
        return self

    def gap(self, scan, hours, wear_v=0.0):
        self.hours[scan:] += hours
        self.volts[scan:] -= wear_v * self.rng.uniform(0.7, 1.3, self.volts.shape[1])
        return self

    def table(self):
        volts = self.volts.copy()
        noise_v = np.random.default_rng(0).normal(0, 1e-4, volts.shape)
        for cells, value_v in self._covers:
            volts[cells] = value_v + noise_v[cells]
        return volts

    def detector(self, **options):
        return Detector([str(channel) for channel in range(self.volts.shape[1])], **options)

    def changes(self, **options):
        detector, found = self.detector(**options), []
        for scan, volts in enumerate(self.table()):
            celsius = None if self.celsius is None else self.celsius[scan]
            found += detector.feed(self.hours[scan], volts, temperature_c=celsius)
        return found + detector.finish()

    def faults(self, late=4, **options):
        """All that is wrong with the verdicts. Each is due by the fifth scan and placed within one."""
        left, faults = list(self.events), []
        for change in self.changes(**options):
            placed, told = self.hours.searchsorted([change.time_h, change.detected_h]).tolist()
            found = (int(change.device), change.kind, placed)
            true = next((e for e in left if e[:2] == found[:2] and abs(e[2] - placed) <= 1), None)
            if true is None:
                faults.append(("false", *found))
                continue
            left.remove(true)
            if told - true[2] > late:
                faults.append(("late", *true, told))
        return faults + [("missed", *event) for event in left]
