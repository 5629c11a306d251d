"""A Keithley 2600 that is both the supply and the meter of one LED."""

from dataclasses import replace

import pytest

from rig.core.errors import InputError
from rig.plan.load import load_plan
from simulators import ChamberSpec, InstrumentSpec
from tests.drivers.wired import over
from tests.simulators.lab import QUIET, spec
from tests.simulators.served import real_time, served

PLAN = """
name: one
instruments:
  oven: {driver: climats-spirale, address: "TCPIP::127.0.0.1::8888::SOCKET"}
  source: {driver: keithley-2600, address: "TCPIP::127.0.0.1::5030::SOCKET"}
  volts: {driver: keithley-2600-meter, address: "TCPIP::127.0.0.1::5030::SOCKET"}
chambers: {oven: {temperature: 85 °C, trip_above: 95 °C}}
device: {max_current: 1 A, typical_voltage: 3.2 V}
groups:
  led: {chamber: oven, current: 350 mA, voltage_limit: 9 V, cycle: continuous, strings: {source: 1001}}
scan: {meter: volts, every: 10 min}
stop: {duration: 1 h}
"""


def test_supply_and_meter_share_the_units_only_connection():
    plain = spec(QUIET | {"single_connection": 1}, led=(3.2, 0.35), channels=(1001,))
    unit = [
        InstrumentSpec("psu", "keithley-2600", bus="k"),
        InstrumentSpec("daq", "keithley-2600-meter", bus="k"),
    ]
    bench = real_time(
        replace(plain, instruments=[plain.instruments[0], *unit], chambers=[ChamberSpec("oven")])
    )
    with (
        served(bench) as addresses,
        over("keithley-2600", addresses["psu"]) as supply,
        over("keithley-2600-meter", addresses["daq"]) as meter,
    ):
        assert supply.connect() == meter.connect()
        supply.configure(0.35, 5)
        supply.switch(True)
        [lit_v, unused_v] = meter.scan([1001, 1002])
        assert (lit_v, unused_v) == (pytest.approx(3.35, abs=0.05), 0)
        assert supply.verify() is None


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("source: 1001}", "source: 1001-1002}", "give each of that unit's outputs one LED"),
        ("source: 1001}", "source: 1002}", "reads channel 1002 at the terminals of .* channel b"),
        ("source: 1001}", "source: 1003}", "1001 is its output a"),
        ("95 °C}", "95 °C, probes: 1002}", "reads no temperature probes"),
        ("10 min}", "10 min, nplc: 10}", "remove nplc"),
    ],
)
def test_a_plan_is_refused_if_the_meter_could_not_see_each_led(tmp_path, old, new, complaint):
    path = tmp_path / "one.yaml"
    path.write_text(PLAN, encoding="utf-8")
    load_plan(path)
    path.write_text(PLAN.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=complaint):
        load_plan(path)
