"""A run that the test writes itself, in the daemon's place, and an outlet that watches it from a thread."""

import asyncio
import copy
import json
import threading
from contextlib import contextmanager
from datetime import datetime

import pytest

from rig.core.folder import RunFolder
from rig.core.status import iso_time
from rig.outlets.context import Context
from rig.outlets.mail import alerts, outbox, service
from rig.outlets.mqtt import publisher
from rig.plan.load import parse_plan
from rig.plan.services import Email, Mqtt
from rig.store.reader import Reader
from rig.store.records import Device, Event, Night, StartRecord
from rig.store.writer import Writer
from tests.rig.outlets.mail_server import read_mail
from tests.rig.plan.plans import PAPER

START = datetime.fromisoformat("2026-03-01T12:00:00+01:00").timestamp()
EMAIL = {"from": "rigd@example.org", "to": ["lab@example.org"], "timezone": "Europe/Prague"}


def first_status(plan):
    strings = {supply: name for name, group in plan.groups.items() for supply in group.strings}
    led = {"state": "ok", "failed": False, "failed_at_h": None, "bridged": False, "exposure_h": 0.0}
    led |= {"on_h": 0.0, "cycles": 0, "step_exposure_h": [0.0], "voltage_v": 8.7, "quality": "good"}
    led |= {"wear_v": 0.0012, "read_at": iso_time(START)}
    string = {"state": "running", "reason": None, "output": "on", "current_a": 1.05, "voltage_v": 43.5}
    string |= {"voltage_limit_v": 50.0, "mode": "cc", "exposure_h": 0.0, "cycles": 0}
    chamber = {"state": "ready", "reason": None, "step": 1, "setpoint_c": 90.0, "temperature_c": 90.1}
    chamber |= {"humidity_pct": None, "probes_c": {"1031": 90.3}, "read_at": iso_time(START)}
    return {
        "name": plan.name,
        "run": "0123456789abcdef",
        "simulated": False,
        "time": iso_time(START),
        "started": iso_time(START),
        "state": "running",
        "reason": None,
        "healthy": True,
        "actions": [],
        "problems": [],
        "store_error": None,
        "day": 1,
        "cycles": 0,
        "exposure_h": 0.0,
        "progress": 0.0,
        "criterion": plan.failure.criterion,
        "failures": 0,
        "surviving": 20,
        "scans": 0,
        "worst_edge_error_ms": 1.5,
        "chambers": {name: dict(chamber) for name in plan.chambers},
        "strings": {supply: string | {"group": group} for supply, group in strings.items()},
        "devices": {
            str(channel): led | {"group": group, "string": supply}
            for supply, group in strings.items()
            for channel in plan.groups[group].strings[supply]
        },
    }


class Stage:
    def __init__(self, path, plan_text=PAPER, simulated=False):
        path.mkdir(exist_ok=True)
        self.folder, self.plan = RunFolder(path), parse_plan(plan_text, "plan", checked=False)
        self.status = first_status(self.plan) | {"simulated": simulated}
        self.time, self.events, self.context = START, 0, None
        self.told, self.problems = [], {}
        self.writer = Writer(self.folder.database, durable=False)
        leds = [Device(int(n), n, led["group"], led["string"]) for n, led in self.status["devices"].items()]
        self.writer.begin(self.status["run"], self.plan.name, simulated, START, leds)
        self.commit(StartRecord(START, "test", plan_text, {}))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.writer.close()

    def commit(self, *records, **changes):
        self.status |= changes | {"time": iso_time(self.time)}
        self.writer.commit(records, {"status": json.dumps(self.status)})
        if self.context:
            self.context.status = copy.deepcopy(self.status)

    def event(self, kind, message, level="info", **fields):
        """A record to commit."""
        self.events += 1
        return Event(self.events, self.time, kind, level, message, **fields)

    def run_for(self, hours):
        self.time += 3600 * hours
        for part in (self.status, *self.status["strings"].values(), *self.status["devices"].values()):
            if not part.get("failed"):
                part["exposure_h"] += hours
                part["cycles"] += round(60 * hours)

    def verdict(self, device, kind="short", after_v=5.8):
        led, is_hard = self.status["devices"][device], kind in ("open", "short")
        led |= {"state": kind, "failed": is_hard}
        self.status["failures"] += is_hard
        self.status["surviving"] -= is_hard
        where = {"device": device, "source": led["string"], "cycles": led["cycles"]}
        detail = {"before_v": 8.7, "after_v": after_v, "evidence": {"readings": 3}}
        level = "alert" if is_hard else "warning"
        return self.event(
            kind, f"{device}: {kind}.", level, exposure_h=led["exposure_h"], detail=detail, **where
        )

    def night(self, date):
        """A record to commit."""
        return Night(date, self.time, self.events, 0, copy.deepcopy(self.status))

    def saved(self, pattern="*.eml"):
        return [read_mail(path.read_bytes()) for path in sorted(self.folder.mail.glob(pattern))]

    def _hear(self, message):
        if "tell" in message:
            self.told.append(message["tell"])
        else:
            self.problems[message["problem"]] = message["text"]

    @contextmanager
    def serving(self, serve, *, mqtt=None, email=None, full_speed=False):
        """Leaving the block closes the outlet, and waits for it."""
        email = Email.model_validate(EMAIL | (email or {}))
        plan = self.plan.model_copy(update={"mqtt": mqtt and Mqtt.model_validate(mqtt), "email": email})
        errors = []
        with Reader(self.folder.database) as reader:
            status = copy.deepcopy(self.status)
            self.context = context = Context(self.folder, plan, reader, status, self._hear, full_speed)
            context.heard_at = float("inf")
            runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
            loop = runner.get_loop()

            def run():
                try:
                    with runner:
                        runner.run(serve(context))
                except BaseException as error:
                    errors.append(error)

            thread = threading.Thread(target=run)
            thread.start()
            try:
                yield context
            finally:
                if thread.is_alive():
                    loop.call_soon_threadsafe(context.closing.set)
                thread.join()
                self.context = None
                if errors:
                    raise errors[0]


@pytest.fixture
def stage(tmp_path):
    with Stage(tmp_path / "run") as made:
        yield made


@pytest.fixture
def brisk(monkeypatch):
    """The outlets' waits, cut short."""
    for module, settings in {
        publisher: {"TICK_S": 0.05, "HEARTBEAT_S": 0.3, "HEAD_START_S": 0.1, "LONGEST_RETRY_S": 0.1},
        service: {"ALERT_TICK_S": 0.05, "REPORT_TICK_S": 0.05},
        outbox: {"LONGEST_RETRY_S": 0.1},
        alerts: {"QUIET_S": 0.1},
    }.items():
        for name, value in settings.items():
            monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(publisher, "BUILT_IN_PORT", 0)
