"""One group of an imported log, as the store's records and its share of the status."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from rig.core.events import VERDICTS, end_of_life
from rig.core.status import ChamberStatus, DeviceState, DeviceStatus, StringStatus, iso_time
from rig.datasets.replay import Replay, first_row
from rig.datasets.scans import OVERLOAD_V, Floats, Scans
from rig.store.records import Device, Event, Scan, StringScan, Wear
from rig.store.schema import QUALITIES

_VERBS = {
    "soft_failure": "failed softly",
    "drift": "drifted",
    "jump": "jumped",
    "short": "shorted",
    "open": "opened",
}
_GAP_SCANS = 10  # a silence of this many usual intervals is a gap
_LEAST_GAP_H = 1 / 6


class LoggedGroup:
    """One group of an old log, turned into the records that a run of rigd's own would have."""

    def __init__(self, name: str, scans: Scans, replay: Replay, first_number: int, started: float) -> None:
        self.name, self._scans, self._replay = name, scans, replay
        self.times: list[float] = (started + 3600 * np.maximum.accumulate(scans.calendar_h)).tolist()
        strings = _strings(scans)
        self._strings = {name if len(strings) == 1 else f"{name}-{n}": s for n, s in enumerate(strings, 1)}
        string_of = {column: string for string, columns in self._strings.items() for column in columns}
        self.devices = [
            Device(first_number + column, device, name, string_of[column])
            for column, device in enumerate(scans.devices)
        ]

    def records(self, numbers: Sequence[int]) -> Iterator[tuple[Scan, list[Wear]]]:
        """Yield each scan, under its number in the whole run, with the wear rows that it completes."""
        scans, wear = self._scans, self._wear(numbers)
        for row, number in enumerate(numbers):
            hours, present = scans.exposure_h[row].tolist(), scans.present[row].tolist()
            volts = scans.voltage_v[row].clip(-OVERLOAD_V, OVERLOAD_V).tolist()
            codes = self._replay.qualities[row].tolist()
            parts = []
            for string, members in self._strings.items():
                if columns := [column for column in members if present[column]]:
                    devices = [self.devices[column].number for column in columns]
                    readings = [volts[c] for c in columns], [QUALITIES[codes[c]] for c in columns]
                    parts.append(StringScan(string, hours[columns[0]], 0, None, None, devices, *readings))
            celsius = _known(scans.temperature_c[row])
            yield Scan(number, self.times[row], self.name, celsius, parts), wear.pop(row, [])

    def events(self) -> Iterator[Event]:
        """Yield the group's verdicts and gaps. The caller numbers them."""
        for row, change in self._replay.changes:
            after = "overload" if abs(change.after_v) >= OVERLOAD_V else f"{change.after_v:.3f} V"
            yield Event(
                0,
                self.times[row],
                change.kind,
                "alert" if change.kind in ("open", "short") else "warning",
                f"{change.device} {_VERBS[change.kind]} at {change.time_h:.2f} h: "
                f"{change.before_v:.3f} V to {after}.",
                change.device,
                self.devices[self._scans.devices.index(change.device)].string,
                change.time_h,
                detail={
                    "detected_h": change.detected_h,
                    "before_v": change.before_v,
                    "after_v": change.after_v,
                    "evidence": dict(change.evidence),
                    "on_h": None,
                    **({} if change.shift is None else {"shift": change.shift}),
                },
            )
        for row in np.flatnonzero(_gaps(self._scans)).tolist():
            began, ended = self.times[row : row + 2]
            counted_h = float((self._scans.exposure_h[row + 1] - self._scans.exposure_h[row]).max())
            words = (
                f"The log has no readings for {(ended - began) / 3600:.2f} h, "
                f"of which {counted_h:.2f} h count as exposure."
            )
            span = {"from": iso_time(began), "to": iso_time(ended), "duration_s": ended - began}
            yield Event(
                0, ended, "gap", "warning", words, source=self.name, detail={**span, "supplies": "unknown"}
            )

    def device_statuses(
        self, events: Sequence[Event], criterion: str, drift: float
    ) -> dict[str, DeviceStatus]:
        scans, statuses = self._scans, {}
        verdicts = defaultdict(list)
        for event in events:
            verdicts[event.device].append(event)
        opened = {c.device: first_row(scans, c) for _, c in self._replay.changes if c.kind == "open"}
        for column, device in enumerate(self.devices):
            own, codes = verdicts[device.name], self._replay.qualities[:, column]
            end = end_of_life(own, criterion, drift)
            # An LED is known to have lasted only until it was last seen lit.
            lit = np.flatnonzero(np.isin(codes, [QUALITIES.index("good"), QUALITIES.index("off-current")]))
            until = opened.get(device.name, lit[-1] if len(lit) else None)
            exposure_h = 0.0 if until is None else float(scans.exposure_h[until, column])
            last = int(np.flatnonzero(scans.present[:, column])[-1])
            wear_v = self._replay.wear_v[:, column]
            wear_v = wear_v[~np.isnan(wear_v)][-12:]
            statuses[device.name] = DeviceStatus(
                group=self.name,
                string=device.string,
                state=cast(DeviceState, max((e.kind for e in own), key=VERDICTS.index, default="ok")),
                failed=end is not None,
                failed_at_h=end.exposure_h if end else None,
                bridged=False,
                exposure_h=exposure_h,
                on_h=0.0,
                cycles=0,
                step_exposure_h=[exposure_h],
                voltage_v=_known(scans.voltage_v[last, column]),
                quality=QUALITIES[codes[last]],
                wear_v=float(wear_v.mean()) if len(wear_v) else None,
                read_at=iso_time(self.times[last]),
            )
        return statuses

    def string_statuses(self) -> dict[str, StringStatus]:
        return {
            string: StringStatus(
                group=self.name,
                state="finished",
                reason="the log ends",
                output="off",  # "unknown" would call the operator to a supply that rigd never had
                current_a=None,
                voltage_v=None,
                voltage_limit_v=0.0,
                mode=None,
                exposure_h=float(self._scans.exposure_h[-1, columns].max()),
                cycles=0,
            )
            for string, columns in self._strings.items()
        }

    def chamber_status(self, setpoint_c: float | None) -> ChamberStatus | None:
        logged = self._scans.temperature_c[~np.isnan(self._scans.temperature_c)]
        if setpoint_c is None and not len(logged):
            return None
        return ChamberStatus(
            state="resting",
            reason=None,
            step=1,
            setpoint_c=round(float(np.median(logged)), 1) if setpoint_c is None else setpoint_c,
            temperature_c=float(logged[-1]) if len(logged) else None,
            humidity_pct=None,
            probes_c={},
            read_at=iso_time(self.times[-1]) if len(logged) else None,
        )

    def _wear(self, numbers: Sequence[int]) -> dict[int, list[Wear]]:
        """Each LED's mean wear in each hour, by the row that completes it."""
        by_row = defaultdict(list)
        for column, device in enumerate(self.devices):
            rows = np.flatnonzero(~np.isnan(self._replay.wear_v[:, column]))
            if not len(rows):
                continue
            hours, wear_v = self._scans.exposure_h[rows, column], self._replay.wear_v[rows, column]
            _, starts, sizes = np.unique(np.floor(hours), return_index=True, return_counts=True)
            means = [(np.add.reduceat(values, starts) / sizes).tolist() for values in (hours, wear_v)]
            for n, (row, *mean) in enumerate(zip(rows[starts + sizes - 1].tolist(), *means, strict=True), 1):
                by_row[row].append(Wear(device.number, n, numbers[row], *mean))
        return by_row


def lit_only(scans: Scans, replay: Replay) -> Scans:
    """Return the scans with the exposure standing still in gaps, and while an LED was found dark."""
    qualities = replay.qualities[:-1]
    dark = (qualities == QUALITIES.index("dark")) | _gaps(scans)[:, None]
    lost_h = np.zeros(scans.exposure_h.shape)
    np.cumsum(np.diff(scans.exposure_h, axis=0) * dark, axis=0, out=lost_h[1:])
    return replace(scans, exposure_h=np.maximum.accumulate((scans.exposure_h - lost_h).round(9), axis=0))


def _gaps(scans: Scans) -> NDArray[np.bool_]:
    """For each scan but the last, whether a long silence follows it."""
    steps_h = np.diff(np.maximum.accumulate(scans.calendar_h))
    usual_h = np.median(steps_h[steps_h > 0]) if steps_h.any() else 0.0
    gaps: NDArray[np.bool_] = steps_h > max(_GAP_SCANS * usual_h, _LEAST_GAP_H)
    return gaps


def _strings(scans: Scans) -> list[list[int]]:
    """The store keeps one exposure for each string, so LEDs share one only if theirs agree throughout."""
    strings: list[tuple[Floats, list[int]]] = []
    for column in range(len(scans.devices)):
        own_h = np.where(scans.present[:, column], scans.exposure_h[:, column], np.nan)
        for shared_h, columns in strings:
            if not (np.abs(shared_h - own_h) > 0).any():
                np.fmax(shared_h, own_h, out=shared_h)
                columns.append(column)
                break
        else:
            strings.append((own_h, [column]))
    return [columns for _, columns in strings]


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
