"""The meter's task: scan each group's LEDs in its slot, grade the readings, and pass them to the detector."""

import itertools
from functools import partial

from drivers import Meter
from rig.core.status import iso_time
from rig.engine.bench.bench import Bench
from rig.engine.bench.connection import DownError
from rig.engine.bench.instruments import set_up_meter
from rig.engine.state.scans import StringReadings, enter_scan
from rig.engine.state.verdicts import Verdicts
from rig.plan.quantities import show_time
from rig.store.records import Scan

_WHY_NOT_GOOD = {
    "out-of-phase": "its scans do not fit into their slot in the ON phase",
    "missing": "its supply does not bear the readings out",
    "overload": "every reading is an overload",
    "dark": "it is dark at each scan",
}


def scan_tasks(bench: Bench, name: str) -> list["ScanTask"]:
    """Have the meter set up whenever it is opened, and make one task for each group."""
    bench.meter.set_up = partial(set_up_meter, bench.meter.driver, bench.run.plan)
    bench.meter.consequence = "The strings keep running, without readings."
    return [ScanTask(bench, group) for group in bench.run.plan.groups]


class ScanTask:
    """Scans one group. Its supplies are read at the same moments by their own tasks."""

    def __init__(self, bench: Bench, group: str) -> None:
        self._bench, self._run, self._group = bench, bench.run, group
        self._schedule = bench.run.schedules[group]
        self._supplies = [bench.supplies[name] for name in bench.run.plan.groups[group].strings]
        self._verdicts = Verdicts(group, bench.run)
        self._gap_from: tuple[float, float] | None = None  # on the wall clock and the monotonic one

    async def work(self) -> None:
        schedule, first_edge = self._schedule, await self._bench.first_edge
        for period in itertools.count(step=schedule.periods_to_a_scan):
            for offset_s in schedule.scans_s:
                due = first_edge + period * schedule.period_s + offset_s
                if self._run.clock.now() < due + min(schedule.period_s, schedule.every_s) / 2:
                    await self._bench.timetable.at(due)
                    await self._scan(due)

    async def _scan(self, due: float) -> None:
        run, time = self._run, self._run.clock.wall()
        lit = [(supply, supply.lit_at) for supply in self._supplies if supply.may_be_scanned(due)]
        if not lit:
            return
        leds = [
            [name for name, led in each.string.devices.items() if led.bridge == "none"] for each, _ in lit
        ]
        exposures_h = [supply.string.exposure.seconds(due) / 3600 for supply, _ in lit]
        on_time, voltages_v, fault = await self._read([int(name) for names in leds for name in names], due)
        in_phase = [on_time and supply.still_in_phase(lit_at) for supply, lit_at in lit]
        readings, first = [], 0
        for (supply, _), names, phased, exposure_h in zip(lit, leds, in_phase, exposures_h, strict=True):
            own_v = None if voltages_v is None else voltages_v[first : first + len(names)]
            first += len(names)
            found = await supply.found_at(due)
            readings.append(StringReadings(supply.string, names, own_v, found, phased, exposure_h))
        scan = enter_scan(run, self._group, time, readings)
        self._mind_progress(scan, fault)
        self._mind_gap(due, time, voltages_v is not None)
        if voltages_v is not None:
            self._verdicts.weigh(scan, {each.string.name for each in readings if each.found == "starved"})

    async def _read(self, channels: list[int], due: float) -> tuple[bool, list[float] | None, str | None]:
        """Return whether the scan began on time, its readings, and why there are none."""
        meter: Meter = self._bench.meter.driver
        now = self._run.clock.now
        try:
            began, voltages_v = await self._bench.meter.call_twice(
                lambda: (now(), meter.scan(channels)), "scan", self._group
            )
        except DownError as error:
            return False, None, f"its scans fail ({error})"
        # On a bus with supplies a scan waits for their readings, by the same time in every cycle.
        queue_s = self._bench.meter.bus.time_s("look")
        return began - due <= self._schedule.phase_tolerance_s + queue_s, voltages_v, None

    def _mind_progress(self, scan: Scan, fault: str | None) -> None:
        now = self._run.clock.now()
        for part in scan.strings:
            pace = self._run.strings[part.string].readings
            if "good" in part.qualities:
                self._run.problems.pop(f"{part.string} headroom", None)
            if "good" in part.qualities or "off-current" in part.qualities:
                pace.done(now)
            elif part.qualities:
                pace.missed(fault or _WHY_NOT_GOOD[part.qualities[0]])

    def _mind_gap(self, due: float, time: float, read: bool) -> None:
        if not read:
            self._gap_from = self._gap_from or (time, due)
        elif self._gap_from is not None:
            (since, since_due), self._gap_from = self._gap_from, None
            duration_s = due - since_due
            self._run.event(
                "gap",
                "warning",
                f"{self._group} had no readings for {show_time(round(duration_s), 1)}; it kept running.",
                source=self._bench.meter.name,
                detail={
                    "from": iso_time(since),
                    "to": iso_time(time),
                    "duration_s": duration_s,
                    "supplies": "cycling",
                },
            )
