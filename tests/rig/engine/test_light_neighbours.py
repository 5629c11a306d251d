"""Light readings beside what the shipped plans lack: another maker's instruments, red LEDs and a second group."""

import asyncio
from dataclasses import replace
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from drivers import DriverInfo, Frame, PositionerReading, Sensor, _registry
from rig.forecast.life import _projected
from rig.simulation import bench
from tests.rig.engine.conftest import at, fault, obey
from tests.rig.engine.test_light import LEDS, LightLab, plan

NM = np.linspace(350, 800, 300)
RED = np.exp(-(((NM - 630) / 10) ** 2))


class Acme:
    """A shelf and a spectrometer in one. The red lamp at position n loses n % of its light in an hour."""

    position = None
    hours = None

    def connect(self):
        return "Acme"

    def close(self):
        pass

    def configure(self, positions):
        assert positions == 4

    def home(self):
        self.position = 1

    def move_to(self, position):
        self.position = position

    def stop(self):
        pass

    def read(self):
        return PositionerReading(False, self.position)

    def sensor(self):
        return Sensor(NM.tolist(), 4095, 0.005, 2.0)

    def acquire(self, integration_s, scans=1):
        lit = self.position in (1, 2, 3, 4)
        per_s = 2e4 * self.position * (1 - self.position / 100) ** self.hours() if lit else 0
        counts = np.minimum((per_s * RED + 30) * integration_s, 4095)
        return Frame(counts.tolist(), integration_s, np.flatnonzero(counts == 4095).tolist())


ACME = Acme()
SPHERE = DriverInfo(role="spectrometer", model="Acme sphere", create=lambda connection: ACME)
SHELF = DriverInfo(role="positioner", model="Acme shelf", create=lambda connection: ACME)


def test_another_makers_instruments_read_red_leds(tmp_path, monkeypatch):
    names = {"acme-sphere": "ocean-usb2000", "acme-shelf": "zaber-ascii"}
    entries = [EntryPoint(name, f"{__name__}:{name[5:].upper()}", "rigd.drivers") for name in names]
    installed, spec = _registry._installed(), bench._instrument
    monkeypatch.setattr(_registry, "_installed", lambda: (*installed, *entries))
    # The simulated bench knows only the shipped models, and its two then stand idle.
    monkeypatch.setattr(
        bench, "_instrument", lambda *a: replace(own := spec(*a), kind=names.get(own.kind, own.kind))
    )
    rig = LightLab(plan(*((old, new) for new, old in names.items()), ("2 h}", "40 min}")), tmp_path)
    monkeypatch.setattr(ACME, "hours", lambda: rig.now() / 3600)
    rig.start()
    for position, led in enumerate(LEDS, 1):
        first, *_, last = rig.readings(led)
        hours = (last.time - first.time) / 3600
        assert last.maintenance == pytest.approx((1 - position / 100) ** hours, abs=1e-3)
        assert (last.figures["cct_k"], last.figures["peak_nm"]) == (None, pytest.approx(630, abs=1))
    assert not rig.events("light_problem", "instrument_error")


def test_the_shelf_waits_for_whoever_was_called_to_a_string_that_then_met_its_stop_rule(tmp_path):
    other = (
        "{chamber: oven, current: 700 mA, voltage_limit: 24 V, cycle: continuous, strings: {psu2: 1003-1004}}"
    )
    edits = [
        (
            "psu1: 1001-1002, psu2: 1003-1004}",
            f"psu1: 1001-1002}}\n    stop: {{failures: 1}}\n  other: {other}",
        ),
        ("bridge_delay: 20 min", "bridge_delay: 100 h"),
        ("2 h}", "50 min}"),
    ]
    rig = LightLab(plan(*edits), tmp_path, faults=[fault("open", 29, "1001")])

    async def script(engine):
        await at(35)
        assert "Bridge LED 1001" in rig.events("dark")[0].message
        moves = rig.shelf()["moves"]
        await at(55)
        assert rig.shelf()["moves"] == moves
        assert "psu1 stays off" in await obey(engine, "bridge", device="1001")
        await asyncio.sleep(120)
        assert rig.shelf()["moves"] > moves

    rig.start(script)
    assert rig.string("psu1")["energisings"] == 1
    assert rig.events("finished")


def test_a_projection_says_how_many_leds_it_leaves_out():
    fading = {"light": {"state": "fading", "life": {"median_h": 17.0}, "far": True}}
    steady = {"light": {"state": "unknown", "life": None, "far": False}}
    assert "leaves out 2" in _projected([fading, steady, steady], 0.7)
    assert "leaves out" not in _projected([fading], 0.7)
