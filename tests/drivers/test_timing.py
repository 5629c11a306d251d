"""The times that the drivers state hold against simulators that are as slow as the manuals allow."""

import time
from dataclasses import replace

import pytest

import drivers
from simulators import Bench, InstrumentSpec, StringSpec
from tests.drivers.wired import LEDS, NOWHERE, cycle, over
from tests.simulators.lab import QUIET, spec
from tests.simulators.served import served, small_bench

WAYS = {
    "socket": {"address": NOWHERE},
    "gpib": {"address": "GPIB0::5::INSTR"},
    "serial": {"address": "COM3"},
    "slow serial": {"address": "COM3", "baud": 1200},
}


class Timed:
    """One instrument on a clock that stands still within a call, as the virtual one does."""

    def __init__(self, kind, way, **settings):
        given = WAYS[way]
        link = None if way == "socket" else way.split()[-1]
        role = drivers.driver_info(kind).role
        name = {"supply": "psu", "meter": "daq", "chamber": "oven"}[role]
        one = spec(QUIET | {"slowness": 1} | settings, led=(3.0, 0.5))
        ours = InstrumentSpec(name, kind, link, baud=given.get("baud", 9600))
        instruments = [ours if each.name == name else each for each in one.instruments]
        self.t = self.waited_s = 0.0
        self.bench = Bench(replace(one, instruments=instruments), lambda: self.t, 1)
        connection = drivers.Connection(**given, open_transport=lambda: self.bench.connect(name, self.wait))
        self.timing, self.driver = drivers.timing_of(kind, connection), drivers.create(kind, connection)
        self.driver.connect()

    def wait(self, seconds):
        self.waited_s += seconds

    def takes_s(self, *calls):
        self.t, self.waited_s = self.t + 100, 0.0
        for call in calls:
            call()
        return self.waited_s


def within(measured_s, stated_s):
    return 0.75 * stated_s <= measured_s <= stated_s + 1e-9


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", ["keysight-e3634a", "keithley-2600"])
def test_a_supplys_calls_take_no_longer_than_stated_nor_much_less(kind, way):
    rig = Timed(kind, way)
    supply, timing = rig.driver, rig.timing
    assert within(rig.takes_s(lambda: supply.configure(0.5, 20)), timing.configure_s)
    assert within(rig.takes_s(supply.verify), timing.verify_s)
    assert within(rig.takes_s(supply.is_on), timing.is_on_s)
    assert within(rig.takes_s(lambda: supply.switch(True), supply.read), timing.switch_s + timing.read_s)
    assert within(rig.takes_s(lambda: supply.switch(False), supply.is_on), timing.switch_s + timing.is_on_s)


@pytest.mark.parametrize("way", WAYS)
def test_a_scan_takes_no_longer_than_stated(way):
    rig = Timed("keysight-34980a", way)
    rig.driver.configure(LEDS, [], 3.0)
    rig.bench.connect("psu", lambda _: None).write(b"APPL 20,0.5;:OUTP ON\n")
    assert within(rig.takes_s(lambda: rig.driver.scan(LEDS)), rig.timing.scan_s(5))


@pytest.mark.parametrize(
    ("kind", "way"), [("votsch-simserv", "socket"), ("votsch-ascii", "serial"), ("climats-spirale", "socket")]
)
def test_a_chambers_reading_takes_no_longer_than_stated(kind, way):
    rig = Timed(kind, way)
    assert within(rig.takes_s(rig.driver.read), rig.timing.read_s)


def test_each_query_of_a_chain_costs_its_time_and_slowness_spans_the_range():
    rigs = [Timed("keysight-e3634a", "socket", slowness=slowness) for slowness in (0, 0.5, 1)]
    chain = "OUTP?;:CURR?;:MEAS:CURR?"
    assert [rig.takes_s(lambda rig=rig: rig.driver.ask(chain)) for rig in rigs] == pytest.approx(
        [0, 0.1, 0.2]
    )


@pytest.mark.parametrize(("cable", "second_s"), [("GPIB0", 0.2), (None, 0.1)])
def test_a_query_keeps_a_shared_bus_until_it_is_answered(cable, second_s):
    one = spec(QUIET | {"slowness": 1})
    supplies = [InstrumentSpec(name, "keysight-e3634a", "gpib", cable=cable) for name in ("psu", "next")]
    strings = [*one.strings, StringSpec("next", "oven", (1006,), 0.2, 30, 30)]
    bench = Bench(replace(one, instruments=[*one.instruments[:2], *supplies], strings=strings), lambda: 0, 1)
    waits = {"psu": [], "next": []}
    for name, waited in waits.items():
        port = bench.connect(name, waited.append)
        port.write(b"MEAS:CURR?\n")
        port.read(2)
    assert [sum(waited) for waited in waits.values()] == pytest.approx([0.1, second_s], abs=0.01)


def test_a_served_supply_on_a_serial_line_is_as_slow(tmp_path):
    bench = small_bench({"slowness": 1, "supply_command_time": 0.001}, link="serial")
    with (
        served(bench, psu=f"ASRL{tmp_path / 'port'}::INSTR") as at,
        over("keysight-e3634a", at["psu"]) as supply,
    ):
        supply.connect()
        cycle(supply)
        began = time.monotonic()
        supply.read()
        assert time.monotonic() - began > 0.2 + 70 * 11 / 9600
