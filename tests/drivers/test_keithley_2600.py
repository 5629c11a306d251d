from dataclasses import replace

import pytest

from drivers import InstrumentError
from simulators import InstrumentSpec, StringSpec
from tests.drivers.wired import Script, Wired, cycle, over
from tests.simulators.lab import QUIET, spec
from tests.simulators.served import real_time, served

KEITHLEY = {"supply": "keithley-2600", "led": (3.0, 0.7)}


def both_channels(settings=()):
    one = spec(QUIET | dict(settings), **KEITHLEY)
    outputs = [InstrumentSpec(name, "keithley-2600", channel=name, bus="smu") for name in "ab"]
    strings = [StringSpec("a", "oven", (1001,), 0.5, 30, 30), StringSpec("b", "oven", (1002,), 0.2, 30, 30)]
    return replace(one, instruments=[*one.instruments[:2], *outputs], strings=strings)


def test_it_sources_the_current_through_pymeasures_driver():
    rig = Wired(**KEITHLEY).start(0.7, 20).light()
    assert type(rig.psu._unit).__module__ == "pymeasure.instruments.keithley.keithley2600"
    reading = rig.psu.read()
    assert (reading.mode, reading.current_a, round(reading.voltage_v)) == ("cc", 0.7, 15)
    rig.fault("open", "1001")
    assert (rig.psu.read().mode, rig.psu.read().voltage_v) == ("cv", 20)
    rig.psu.switch(False)
    assert (rig.psu.is_on(), rig.psu.read().mode) == (False, "off")


def test_a_current_beyond_pymeasures_own_limit_is_not_cut_short():
    rig = Wired(supply="keithley-2600", led=(3.0, 2.5), channels=(1001,)).start(2.5, 6).light()
    assert rig.psu.read().current_a == 2.5


def test_a_point_outside_the_models_ranges_is_refused():
    with pytest.raises(InstrumentError, match=r"2602B cannot give 1\.2 A at 20 V"):
        Wired(**KEITHLEY).start(1.2, 20)


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        ("power_cycle", "the source is voltage, not current"),
        ("front_panel", "the current is 1.05 A, not 0.7 A"),
    ],
)
def test_lost_settings_are_noticed_before_the_next_edge(fault, found):
    rig = Wired(link="gpib", **KEITHLEY).start(0.7, 20)
    rig.fault(fault, "psu")
    rig.t += 10
    assert found in rig.psu.verify()
    with pytest.raises(InstrumentError, match="not switched on"):
        rig.psu.switch(True)


def test_both_channels_share_the_one_connection_that_the_unit_allows():
    bench = real_time(both_channels({"single_connection": 1}))
    with (
        served(bench) as at,
        over("keithley-2600", at["a"]) as a,
        over("keithley-2600", at["b"], options={"channel": "b"}) as b,
    ):
        a.connect()
        a.configure(0.5, 6)
        a.switch(True)
        for _ in range(2):
            b.connect()
            cycle(b, 0.2, 6)
            assert (a.verify(), a.read().current_a) == (None, 0.5)
    assert [string["edges"] for string in bench.truth()["strings"].values()] == [1, 4]


def test_both_channels_connect_within_the_process_too():
    rig = Wired(
        bench_spec=both_channels({"single_connection": 1}), options={"b": {"options": {"channel": "b"}}}
    )
    for supply, current_a in ((rig.a, 0.5), (rig.b, 0.2)):
        supply.connect()
        cycle(supply, current_a, 6)


def test_a_unit_with_one_channel_has_no_b():
    script = Script({"*IDN?": "Keithley Instruments Inc., Model 2635, 1212537, 1.4.1"})
    with pytest.raises(InstrumentError, match="2635 has no channel b"):
        script.driver("keithley-2600", channel="b").connect()


def test_two_units_on_one_gpib_bus_do_not_share_a_session(monkeypatch):
    scripts = {
        f"GPIB0::{n}::INSTR": Script({"*IDN?": f"Keithley Instruments Inc., Model 2602B, {n}, 3.2.2"})
        for n in (5, 6)
    }
    monkeypatch.setattr("drivers._link.open_visa", lambda connection, _: scripts[connection.address])
    with (
        over("keithley-2600", "GPIB0::5::INSTR") as first,
        over("keithley-2600", "GPIB0::6::INSTR") as second,
    ):
        assert [unit.connect().split(", ")[2] for unit in (first, second)] == ["5", "6"]
