import re

import pytest

import drivers
from rig.plan.buses import buses
from tests.rig.plan.plans import CONFIG, accepted, refused

CYCLE = "on: 30 s, off: 30 s"


def rewired(name, address):
    text = (CONFIG / f"{name}.yaml").read_text(encoding="utf-8")
    return re.sub(r"TCPIP::127.0.0.1::503(\d)::SOCKET", address, text)


ON_ONE_BUS = rewired("four_groups_90C", r"GPIB0::\1::INSTR")


def test_the_work_on_a_shared_bus_adds_up():
    plan = accepted(base=ON_ONE_BUS)
    one = drivers.timing_of("keysight-e3634a", plan.connection("psu1"))
    [bus] = [bus for bus in buses(plan) if bus.name == "GPIB0"]
    [needs] = bus.cycles
    # Six supplies are switched each minute, and read at a scan every ten. Two are read every 20 s.
    cycle_s = one.verify_s + 2 * one.switch_s + one.read_s + one.is_on_s
    steady = 2 * (one.read_s / 20 + one.verify_s / 600)
    assert bus.load == pytest.approx(6 * cycle_s / 60 + 6 * one.read_s / 600 + steady)
    assert needs.on_needs_s + needs.off_needs_s == pytest.approx(6 * (cycle_s + one.read_s))
    assert needs.edge_spread_s == pytest.approx(5 * one.switch_s)
    assert plan.warnings == []


def test_the_bench_plan_fits_serial_lines():
    assert accepted(base=rewired("bench", r"ASRL\1::INSTR")).warnings == []


def test_a_cycle_that_suits_separate_links_may_not_suit_one_bus():
    tight, hopeless = (CYCLE, "on: 58 s, off: 2 s"), (CYCLE, "on: 59.5 s, off: 0.5 s")
    assert accepted(hopeless, base=rewired("four_groups_90C", r"GPIB\1::5::INSTR")).warnings == []
    [warning] = accepted(tight, base=ON_ONE_BUS).warnings
    assert re.search(r"cycle\.off: the bus of psu1.* edges may be late", warning)
    [fault] = refused(hopeless, base=ON_ONE_BUS)
    assert re.search(r"cycle\.off: the bus of psu1.* edges would be missed", fault)


def test_scans_alone_can_fill_a_bus():
    steady = ("{on: 30 s, off: 30 s}", "continuous")
    [warning] = accepted(steady, ("10 min", "4 s\n  nplc: 0.02"), base=ON_ONE_BUS).warnings
    assert "may be busy for" in warning
    [fault] = refused(steady, ("10 min", "0.5 s\n  nplc: 0.02"), base=ON_ONE_BUS)
    assert "cannot keep up" in fault


def test_a_meter_on_the_bus_takes_its_share_of_the_on_phase():
    shared = accepted(("TCPIP::127.0.0.1::5025::SOCKET", "GPIB0::9::INSTR"), base=ON_ONE_BUS)
    with_meter, without = (
        next(bus.cycles[0].on_needs_s for bus in buses(plan) if bus.cycles)
        for plan in (shared, accepted(base=ON_ONE_BUS))
    )
    assert with_meter - without > 30 * 0.04


def test_a_scan_should_wait_for_the_last_edge_on_the_bus():
    [warning] = accepted(("settle: 20 s", "settle: 0.2 s"), base=ON_ONE_BUS).warnings
    assert "scan.settle: on the bus of" in warning
