import pytest

from drivers import InstrumentError, LinkError
from tests.drivers.wired import NOWHERE, Script, Wired

LINKS = pytest.mark.parametrize("link", [None, "gpib", "serial"])


@LINKS
def test_a_cycle_drives_the_planned_current_and_ends_off(link):
    rig = Wired(link=link).start()
    assert (rig.psu.verify(), rig.psu.read().mode, rig.string()["edges"]) == (None, "off", 0)
    reading = rig.light().psu.read()
    assert (reading.output_on, reading.mode, reading.current_a, reading.tripped) == (True, "cc", 1.05, None)
    assert reading.voltage_v == pytest.approx(5 * 8.675, abs=0.15)
    rig.psu.switch(False)
    assert not rig.psu.is_on()
    assert (rig.string()["output_on"], rig.string()["overdriven_s"]) == (False, 0)
    assert ("SYST:REM" in rig.sent) == (link == "serial")


def test_every_line_fits_the_serial_buffer():
    rig = Wired(link="serial").start().light()
    rig.psu.read()
    assert max(map(len, rig.sent)) < 100


def test_serial_commands_are_paced_so_that_none_is_lost():
    rig = Wired({"supply_gap": 0.05}, link="serial").start()
    rig.psu.switch(True)
    rig.psu.switch(False)  # hard on the heels of the last edge
    assert not rig.psu.is_on()
    hasty = Wired({"supply_gap": 0.05}, {"psu": {"pacing_s": 0}}, link="serial")
    with pytest.raises(LinkError, match="no reply"):
        hasty.psu.connect()


def test_it_is_not_switched_on_before_it_is_configured_nor_after_a_reconnect():
    rig = Wired().start()
    rig.psu.connect()
    with pytest.raises(InstrumentError, match="has not been configured"):
        rig.psu.switch(True)
    assert rig.psu.verify() == "it has not been configured since it was connected"
    assert rig.string()["edges"] == 0


@pytest.mark.parametrize("link", ["gpib", "serial"])
def test_a_power_cycle_behind_a_live_link_is_noticed_before_the_next_edge(link):
    rig = Wired(link=link).start()
    assert rig.psu.verify() is None
    rig.fault("power_cycle", "psu")
    rig.t += 10
    assert "P25V, not P50V; the voltage limit is 0 V, not 50 V; the current is 7 A" in rig.psu.verify()
    with pytest.raises(InstrumentError, match="no longer has its settings"):
        rig.psu.switch(True)
    rig.psu.configure(1.05, 50)
    assert rig.light().psu.read().current_a == 1.05


@LINKS
@pytest.mark.parametrize("turned_a", [1.5, 1.051])
def test_a_turned_knob_is_noticed_and_undone(link, turned_a):
    rig = Wired(link=link).start()
    assert rig.psu.verify() is None
    rig.fault("front_panel", "psu", value=turned_a)
    assert rig.psu.verify() == f"the current is {turned_a} A, not 1.05 A"
    with pytest.raises(InstrumentError, match="not switched on"):
        rig.psu.switch(True)
    rig.psu.configure(1.05, 50)
    assert rig.light().psu.read().current_a == 1.05


def test_a_reconnect_gets_off_through_after_the_local_key_was_pressed():
    rig = Wired(link="serial").start().light()
    rig.fault("front_panel", "psu", value=1.05)
    rig.psu.switch(False)
    assert rig.psu.is_on()
    rig.psu.connect()
    assert not rig.psu.is_on()


@pytest.mark.parametrize("trip", ["ovp", "ocp"])
def test_a_trip_is_reported_and_is_cleared_without_energising(trip):
    rig = Wired().start().light()
    rig.fault(trip, "psu")
    assert (rig.psu.read().mode, rig.psu.read().tripped) == ("fault", trip)
    edges = rig.string()["edges"]
    rig.psu.configure(1.05, 50)
    assert (rig.psu.read().tripped, rig.string()["edges"]) == (None, edges)


def test_a_knob_turned_far_while_on_trips_the_protection():
    rig = Wired().start(current_a=0.3).light()
    rig.fault("front_panel", "psu", value=2)
    assert rig.psu.read().tripped == "ocp"


def test_an_open_led_shows_as_constant_voltage_and_trips_nothing():
    rig = Wired().start().light()
    rig.fault("open", "1002")
    reading = rig.psu.read()
    assert (reading.mode, reading.current_a, reading.voltage_v, reading.tripped) == ("cv", 0, 50, None)


def test_a_large_current_takes_the_low_range_and_an_impossible_one_is_refused():
    rig = Wired().start()
    rig.psu.configure(6, 20)
    assert "VOLT:RANG P25V" in rig.sent
    with pytest.raises(InstrumentError, match="cannot give 6 A at 50 V"):
        rig.psu.configure(6, 50)
    with pytest.raises(InstrumentError, match="not switched on"):
        rig.psu.switch(True)


def test_a_supply_that_obeys_but_cannot_answer_is_still_switched_off():
    rig = Wired(link="serial").start().light()
    rig.fault("half_reply", "psu", duration_s=3600)
    with pytest.raises(LinkError):
        rig.psu.read()
    with pytest.raises(LinkError):
        rig.psu.connect()
    assert not rig.string()["output_on"]


@pytest.mark.parametrize("left_on", [False, True])
def test_a_fresh_driver_switches_off_at_connect_only_if_told_to(left_on):
    rig = Wired(options={"psu": {"left_on": left_on}})
    rig.tell("psu", "OUTP ON\n")
    rig.psu.connect()
    assert rig.psu.is_on() != left_on


def test_another_instrument_at_the_address_is_named_and_gets_no_setting():
    script = Script({"*IDN?": "Agilent Technologies,E3632A,0,1.4-5.0-1.0"})
    supply = script.driver("keysight-e3634a")
    with pytest.raises(InstrumentError, match=r"expected an E3634A.*E3632A"):
        supply.connect()
    with pytest.raises(LinkError, match=f"{NOWHERE}: not connected"):
        supply.configure(1, 50)
    assert script.sent == ["*IDN?"]


@pytest.mark.parametrize(
    ("errors", "complaint"),
    [
        (['-222,"Data out of range"', '+0,"No error"'], 'was refused: -222,"Data out of range"'),
        (['+0,"No error"'], "did not take its settings: the current is 4.12 A, not 1.05 A"),
    ],
)
def test_a_setting_that_is_refused_or_not_taken_fails_the_configuration(errors, complaint):
    supply = Script(
        {
            "*IDN?": "HEWLETT-PACKARD,E3634A,0,2.4-6.1-2.1",
            "OUTP?;:CURR:PROT:TRIP?;:VOLT:PROT:TRIP?": "0;0;0",
            "SYST:ERR?": errors,
            "VOLT:RANG?;:APPL?;:CURR:PROT?;:CURR:PROT:STAT?;:VOLT:PROT?;:VOLT:PROT:STAT?": (
                'P50V;"50.00000,4.12000";+1.66E+00;1;+5.4E+01;1'
            ),
        }
    ).driver("keysight-e3634a")
    supply.connect()
    with pytest.raises(InstrumentError, match=complaint):
        supply.configure(1.05, 50)
