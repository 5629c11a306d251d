"""Made runs for the page, whose every reading is known, and its server and browser."""

import asyncio
import json
import queue
import shutil
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from rig.core.folder import RunFolder
from rig.core.status import iso_time
from rig.outlets.context import Context
from rig.outlets.page import serve
from rig.plan.load import parse_plan
from rig.store.reader import Reader
from rig.store.records import Climate, Device, Event, Scan, StartRecord, StringScan, Wear
from rig.store.writer import Writer

START, EVERY_S = 1.8e9, 300.0
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def hours(scan):
    return scan * EVERY_S / 3600


@dataclass
class MadeRun:
    """Strings of five, shared out among the groups. Each group has a chamber."""

    leds: int = 20
    scans: int = 600  # of each group
    groups: int = 1
    changes: list = field(default_factory=list)  # (LED's position, first scan, volts added, verdict or None)
    notes: list = field(default_factory=list)
    simulated: bool = True
    humid: bool = False
    text: str = ""  # is added to every name that a user chooses
    sections: dict = field(default_factory=dict)  # of the plan

    def __post_init__(self):
        channels = [1001 + n // 70 * 1000 + n % 70 for n in range(self.leds)]
        self.devices = [
            Device(
                c,
                f"{c}{self.text}",
                f"g{n * self.groups // self.leds + 1}{self.text}",
                f"psu{n // 5 + 1}{self.text}",
            )
            for n, c in enumerate(channels)
        ]
        self.ovens = {device.group: f"oven-{device.group}" for device in self.devices}
        self.strings = {}
        for position, device in enumerate(self.devices):
            self.strings.setdefault(device.string, []).append(position)

    def plan_text(self):
        groups = {
            group: {
                "chamber": oven,
                "current": "1.05 A",
                "voltage_limit": "50 V",
                "cycle": "continuous",
                "strings": {},
            }
            for group, oven in self.ovens.items()
        }
        for string, members in self.strings.items():
            groups[self.devices[members[0]].group]["strings"][string] = [
                self.devices[n].number for n in members
            ]
        plan = {
            "name": "made",
            "instruments": {
                "daq": {"driver": "keysight-34980a", "address": "TCPIP::127.0.0.1::5025::SOCKET"}
            },
            "chambers": {
                oven: {"temperature": "90 C", "trip_above": "100 C"} for oven in self.ovens.values()
            },
            "device": {"max_current": "1.05 A", "typical_voltage": "8.7 V"},
            "groups": groups,
            "scan": {"meter": "daq", "every": "5 min", "settle": "20 s"},
            "failure": {"critical_level": "7.4 mV"},
            "web": {"port": 0},
        }
        return json.dumps(plan | self.sections, indent=1)

    def status(self):
        now, exposure_h = iso_time(START + self.scans * EVERY_S), hours(self.scans)
        lived = {"exposure_h": exposure_h, "cycles": 1}
        read = {"voltage_v": 8.7, "quality": "good", "wear_v": 0.005, "read_at": now}
        sound = {"state": "ok", "failed": False, "failed_at_h": None, "bridged": False, "on_h": exposure_h}
        devices = {
            d.name: {"group": d.group, "string": d.string, "step_exposure_h": [exposure_h]}
            | sound
            | lived
            | read
            for d in self.devices
        }
        for position, scan, _, kind in self.changes:
            led = devices[self.devices[position].name]
            led["state"] = kind or led["state"]
            if kind in ("open", "short"):
                led.update(failed=True, failed_at_h=hours(scan))
        failures = sum(led["failed"] for led in devices.values())
        drive = {"output": "on", "current_a": 1.05, "voltage_v": 43.5, "voltage_limit_v": 50.0, "mode": "cc"}
        climate = {"setpoint_c": 90.0, "temperature_c": 90.1, "humidity_pct": 80.0 if self.humid else None}
        return {
            "name": f"made{self.text}",
            "run": "made-1",
            "simulated": self.simulated,
            "criterion": "hard",
            "time": now,
            "started": iso_time(START),
            "day": 1 + int(exposure_h // 24),
            **lived,
            "state": "running",
            "reason": None,
            "healthy": True,
            "actions": [],
            "problems": [],
            "store_error": None,
            "worst_edge_error_ms": 1.0,
            "scans": self.scans * self.groups,
            "progress": failures / self.leds,
            "failures": failures,
            "surviving": self.leds - failures,
            "chambers": {
                oven: {"state": "ready", "reason": None, "step": 1, "probes_c": {}, "read_at": now} | climate
                for oven in self.ovens.values()
            },
            "strings": {
                string: {"group": self.devices[members[0]].group, "state": "running", "reason": None}
                | drive
                | lived
                for string, members in self.strings.items()
            },
            "devices": devices,
        }

    def write(self, target, **status):
        """To a folder or a URL. Its status may be given other values."""
        if not isinstance(target, str):
            target.mkdir(exist_ok=True)
        with Writer(target, durable=False) as writer:
            writer.begin("made-1", "made", self.simulated, START, self.devices)
            writer.commit([StartRecord(START, "0", "" if self.text else self.plan_text(), {})], {})
            size = max(1, 50_000 // self.leds)
            for first in range(1, self.scans + 1, size):
                writer.commit(list(self._readings(np.arange(first, min(first + size, self.scans + 1)))), {})
            writer.commit(list(self._events()), {"status": json.dumps(self.status() | status)})
        return target

    def _readings(self, scans):
        random = np.random.default_rng(scans[0])
        wear_v = np.outer(scans / self.scans, 0.003 + np.arange(self.leds) % 7 * 0.0005)
        volts = 8.6 + np.arange(self.leds) * 7 % 20 * 0.01 - wear_v + random.normal(0, 3e-4, wear_v.shape)
        for position, scan, added_v, _ in self.changes:
            volts[scans >= scan, position] += added_v
        for scan, row, worn in zip(scans.tolist(), volts.tolist(), wear_v.tolist(), strict=True):
            time, parts = START + scan * EVERY_S, {group: [] for group in self.ovens}
            for string, members in self.strings.items():
                numbers, read = [self.devices[n].number for n in members], [row[n] for n in members]
                qualities = ["good" if value < 15 else "off-current" for value in read]
                part = StringScan(string, hours(scan), 1, 1.05, "cc", numbers, read, qualities)
                parts[self.devices[members[0]].group].append(part)
            for number, (group, oven) in enumerate(self.ovens.items(), (scan - 1) * self.groups + 1):
                yield Scan(number, time, group, 90.0, parts[group])
                yield Climate(number, time, oven, "chamber", 90 + scan % 3 / 10, 80.0 if self.humid else None)
            if scan % 12 == 0:
                for device, its_v in zip(self.devices, worn, strict=True):
                    yield Wear(device.number, scan // 12, scan * self.groups, hours(scan), its_v)

    def _events(self):
        yield Event(1, START, "started", "info", "The test began.")
        verdicts = [change for change in self.changes if change[3]]
        for number, (position, scan, added_v, kind) in enumerate(verdicts, 2):
            led, before_v = self.devices[position], 8.6 + position * 7 % 20 * 0.01
            detail = {"detected_h": hours(scan + 3), "before_v": before_v, "after_v": before_v + added_v}
            what = kind, "alert" if kind in ("open", "short") else "warning", f"{led.name}: {kind}."
            yield Event(
                number,
                START + (scan + 3) * EVERY_S + (kind == "open"),
                *what,
                led.name,
                led.string,
                hours(scan),
                1,
                detail,
            )
        for number, note in enumerate(self.notes, len(verdicts) + 2):
            yield Event(number, START + self.scans * EVERY_S / 2, "note", "info", note)


class Outlet:
    """The page as the outlets' process serves it. A test plays the daemon through `context`."""

    def __init__(self, folder, plan=None):
        self.said = queue.SimpleQueue()
        self.problems = {}
        reader = Reader(folder)
        plan = plan or parse_plan(reader.info.plan_text or MadeRun().plan_text(), "made", checked=False)
        self.context = Context(RunFolder(folder), plan, reader, reader.status(), self._hear, heard_at=np.inf)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[serve(self.context)])
        self._thread.start()
        self.line = self.said.get(timeout=60)
        self.url = self.line.split()[-1]

    def _hear(self, message):
        if "tell" in message:
            self.said.put(message["tell"])
        else:
            self.problems[message["problem"]] = message["text"]

    def close(self):
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self.context.closing.set)
            self._thread.join()
            self._loop.close()
            self.context.reader.close()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        try:
            yield browser
        finally:
            browser.close()


def drawn(page):
    """Wait until every chart has its curves for the present view."""
    page.locator("#voltage[aria-busy=false] .plot[data-from]").wait_for()
    page.locator("[aria-busy=true]").first.wait_for(state="detached")
