import asyncio

import pytest

from benchmarks.virtual_rig import EPOCH, VirtualRig
from rig.engine.operator import Operator
from rig.plan.load import parse_plan
from rig.store.reader import Reader
from simulators import Fault

# The chamber is ready within 31 minutes. No LED fails unless a fault makes it.
PLAN = """
name: small
instruments:
  oven: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
chambers:
  oven: {temperature: 90 °C, soak: 5 min, trip_above: 100 °C, probes: [1031]}
device: {max_current: 1.05 A, typical_voltage: 8.7 V}
groups:
  test:
    chamber: oven
    current: 1.05 A
    voltage_limit: 32 V
    cycle: {on: 30 s, off: 30 s}
    strings: {psu1: 1001-1003, psu2: 1004-1006}
scan: {meter: daq, every: 1 min, settle: 20 s}
stop: {duration: 1 h}
interlocks: {min_free_disk: 0 B}
email: {timezone: UTC}
simulation: {bridge_delay: 20 min, spike_rate: 0, dropout_rate: 0}
"""
NOBODY = ("bridge_delay: 20 min", "bridge_delay: 100 h")
CONTINUOUS = ("{on: 30 s, off: 30 s}", "continuous")


def simulating(settings):
    """Return the edit of the plan that adds these settings of the simulators."""
    return ("spike_rate: 0,", f"spike_rate: 0, {settings},")


def edited(*edits):
    text = PLAN
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return parse_plan(text, "plan")


def fault(kind, minutes, target=None, lasts_min=None, value=None):
    return Fault(kind, 60 * minutes, target, lasts_min and 60 * lasts_min, value)


async def at(minutes):
    await asyncio.sleep(60 * minutes - asyncio.get_running_loop().time())


async def obey(rig, verb, **arguments):
    return await Operator(rig).obey(verb, arguments)


class Lab(VirtualRig):
    gather_s = 600.0  # fewer commits are quicker; a test that kills the daemon sets it back

    def read(self, what, *arguments, **options):
        with Reader(self.folder.database) as reader:
            found = getattr(reader, what)(*arguments, **options)
            return list(found) if what == "samples" else found

    def events(self, *kinds):
        return self.read("events", kinds=kinds)

    def lives(self, criterion=None):
        return {life.device: life for life in self.read("life", criterion)}

    def failed(self):
        return {name: life.kind for name, life in self.lives().items() if life.failed}

    def minutes(self, event):
        return (event.time - EPOCH) / 60

    def string(self, name):
        return self.truth()["strings"][name]

    def assert_books_are_true(self, within_cycles=0):
        for name, led in self.truth()["devices"].items():
            ours = self.read("status")["devices"][name]
            assert ours["exposure_h"] == pytest.approx(led["exposure_h"], abs=(within_cycles + 0.05) / 60)
            cycles = led["cycles"] if self.plan.groups[ours["group"]].cycle else 0
            assert ours["cycles"] == pytest.approx(cycles, abs=within_cycles)
        for string in self.truth()["strings"].values():
            assert not string["output_on"]
            assert string["dark_energisings"] == string["energised_while_bridging"] == 0


@pytest.fixture
def lab(tmp_path):
    def make(*faults, edits=(), **options):
        return Lab(edited(*edits), tmp_path, faults=sorted(faults, key=lambda each: each.at_s), **options)

    return make
