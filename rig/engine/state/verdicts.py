"""Feeds a group's scans to its detector, and enters the verdicts and the wear that come of them."""

import math
from collections.abc import Collection

from analysis.detection import Change
from rig.core.events import HARD
from rig.engine.state.review import review
from rig.engine.state.run_state import RunState
from rig.engine.state.suspects import count_low, tell_the_last
from rig.store.records import Scan, Wear

_MOST_SCANS_TO_A_WEAR_ROW = 12
_WORDS = {
    "soft_failure": "failed softly",
    "drift": "drifted",
    "jump": "jumped",
    "short": "shorted",
    "open": "opened",
}


def bypassed(change: Change, bypass_v: float | None) -> bool:
    """Whether the LED has opened and reads its bypass. A true jump may land near it: a rise must fit well."""
    if not bypass_v or change.kind in ("soft_failure", "drift"):
        return False
    slack_v = bypass_v / 50 if change.kind == "jump" else 0.3 + bypass_v / 20
    return abs(abs(change.after_v) - bypass_v) <= slack_v


def conclude(run: RunState) -> None:
    """Give the last verdicts of a test that is over, and name the LEDs that are left in doubt."""
    for group in run.plan.groups:
        Verdicts(group, run).finish()
    tell_the_last(run)


class Verdicts:
    """One group's way from scans to verdicts and rows of wear."""

    def __init__(self, group: str, run: RunState) -> None:
        self._run, self._plan, self._group = run, run.plan.groups[group], group
        self._places = {channel: (index, str(channel)) for index, channel in enumerate(self._plan.channels)}
        self._leds = [run.saved.devices[str(channel)] for channel in self._plan.channels]
        self._scans_to_a_row = min(_MOST_SCANS_TO_A_WEAR_ROW, max(1, round(3600 / run.plan.scan.every_s)))
        self._times_h = [run.totals_of(str(channel)).exposure_s / 3600 for channel in self._plan.channels]
        self._unwritten: list[tuple[list[float], list[float | None]]] = []

    def weigh(self, scan: Scan, starved_strings: Collection[str]) -> None:
        """Feed a scan's usable readings to the detector, and enter what it finds."""
        self._times_h = times_h = self._times_h.copy()
        voltages_v = [math.nan] * len(times_h)
        starved = [False] * len(times_h)
        good_v: dict[str, float] = {}
        for part in scan.strings:
            short_of_current = part.string in starved_strings
            usable = "off-current" if short_of_current else "good"
            for place, number in enumerate(part.devices):
                index, name = self._places[number]
                times_h[index], starved[index] = part.exposure_h, short_of_current
                if part.qualities[place] == usable and (voltage_v := part.voltages_v[place]) is not None:
                    voltages_v[index] = voltage_v
                    if not short_of_current:
                        good_v[name] = voltage_v
        detector = self._run.detectors[self._group]
        changes = detector.feed(
            times_h,
            voltages_v,
            temperature_c=scan.temperature_c,
            starved=starved if starved_strings else None,
            currents_a={part.string: part.current_a for part in scan.strings},
        )
        self._unwritten.append((times_h, detector.wear_v()))
        if len(self._unwritten) >= self._scans_to_a_row or changes:
            self._write_wear(scan.number)
        for change in changes:
            self._enter(change)
        count_low(self._run, self._group, good_v)
        if changes:
            review(self._run)

    def finish(self) -> None:
        """Enter the changes that the test ends on, which no later scan can confirm."""
        for change in self._run.detectors[self._group].finish():
            self._enter(change)

    def _write_wear(self, scan: int) -> None:
        scans, self._unwritten = self._unwritten, []
        for index, (channel, led) in enumerate(zip(self._plan.channels, self._leds, strict=True)):
            known = [(times[index], wear_v) for times, wears in scans if (wear_v := wears[index]) is not None]
            if known:
                exposure_h, led.wear_v = (sum(column) / len(known) for column in zip(*known, strict=True))
                led.wear_rows += 1
                self._run.journal.add(Wear(channel, led.wear_rows, scan, exposure_h, led.wear_v))

    def _enter(self, change: Change) -> None:
        run, kind = self._run, change.kind
        story = f"{change.before_v:.3f} V to {change.after_v:.3f} V"
        if bypassed(change, self._plan.bypass_v):
            kind, story = "open", f"{story}; its bypass carries the string"
        elif kind == "soft_failure":
            story = f"its voltage has fallen by {1000 * (run.plan.failure.critical_level_v or 0):g} mV"
        elif kind == "drift":
            story = f"{story}, {100 * (change.shift or 0):+.1f} % of its start"
        led, time_h = run.saved.devices[change.device], change.time_h
        if kind in HARD and led.unproven_since_h is not None:  # the readings since then were held back
            time_h, led.unproven_since_h = min(time_h, led.unproven_since_h), None
        run.find(
            change.device,
            kind,
            "alert" if kind in HARD else "warning",
            f"{run.label(change.device)} {_WORDS[kind]} at {time_h:.2f} h: {story}.",
            run.totals_at(change.device, time_h),
            {
                "detected_h": change.detected_h,
                "before_v": change.before_v,
                "after_v": change.after_v,
                "evidence": dict(change.evidence),
                **({"shift": change.shift} if kind in ("jump", "drift") else {}),
            },
        )
