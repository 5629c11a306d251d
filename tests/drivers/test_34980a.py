import math

import pytest

from drivers import InstrumentError, LinkError, driver_info
from tests.drivers.wired import LEDS, PROBE, Wired


def test_a_scan_is_one_query_and_comes_in_the_order_asked():
    rig = Wired().start().light()
    by_channel = dict(zip(LEDS, rig.daq.scan(LEDS), strict=True))
    assert all(8.65 <= volts <= 8.70 for volts in by_channel.values())
    rig.sent.clear()
    values = rig.daq.scan([PROBE, 1004, 1001, 1004])
    assert values == pytest.approx([90, by_channel[1004], by_channel[1001], by_channel[1004]], abs=2e-5)
    assert rig.sent == ["READ? (@1001,1004,1031)"]


def test_an_open_led_gets_its_real_voltage_and_then_its_range_back():
    rig = Wired(options={"daq": {"options": {"nplc": 10}}}).start().light()
    rig.fault("open", "1003")
    assert rig.daq.scan([*LEDS, PROBE]) == [0, 0, 50, 0, 0, 90]
    assert rig.sent[-3:] == ["VOLT:DC:RANG 10,(@1003)", "VOLT:DC:RANG? (@1003)", "VOLT:DC:NPLC? (@1003)"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_passing_overload_is_read_again_and_a_lasting_one_is_infinite(sign):
    rig = Wired().start().light()
    before = rig.daq.scan(LEDS)
    rig.fault("overload", "daq", value=sign)
    assert rig.daq.scan(LEDS) == pytest.approx(before, abs=2e-5)
    rig.fault("overload", "daq", value=sign, duration_s=60)
    assert rig.daq.scan([1001, PROBE]) == [sign * math.inf] * 2


def test_a_broken_probe_reads_infinite_beside_good_leds():
    rig = Wired().start().light()
    rig.fault("probe_open", str(PROBE))
    volts, celsius = rig.daq.scan([1001, PROBE])
    assert (round(volts, 1), celsius) == (8.7, math.inf)


def test_a_meter_that_was_reset_behind_a_live_link_gives_no_values():
    rig = Wired().start().light()
    rig.tell("daq", "*RST\n")
    with pytest.raises(LinkError, match="lost their channel numbers"):
        rig.daq.scan([1001, PROBE])


def test_a_scan_needs_its_channels_configured_since_the_last_connect():
    rig = Wired().start()
    with pytest.raises(InstrumentError, match=r"not been configured for \(@1006\)"):
        rig.daq.scan([1005, 1006])
    rig.daq.connect()
    with pytest.raises(InstrumentError, match="not been configured"):
        rig.daq.scan(LEDS)


def test_configuring_ends_a_scan_and_opens_relays_that_were_left():
    rig = Wired()
    rig.tell("daq", "ROUT:CLOS (@1001,1002);:ROUT:SCAN (@1001);:TRIG:SOUR BUS;:INIT;:NONSENSE\n")
    assert len(rig.start().light().daq.scan(LEDS)) == 5
    assert rig.daq.ask("ROUT:CLOS? (@1001,1002)") == "0,0"


def test_a_long_integration_extends_the_time_out():
    rig = Wired(options={"daq": {"options": {"nplc": 200}}}).start().light()
    began = rig.t
    assert len(rig.daq.scan(LEDS)) == 5
    assert rig.t - began == pytest.approx(driver_info("keysight-34980a").scan_time_s(5, 200), abs=0.01)


@pytest.mark.parametrize(
    ("leds", "probes", "complaint"),
    [
        ([2001], [], "slot 2 is empty"),
        ([1071], [], "no channel 1071"),
        ([1066], [1031], "1066 is used twice"),
        ([], [1036], "sense pair of 1001"),
    ],
)
def test_channels_that_cannot_be_are_refused(leds, probes, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        Wired().start().daq.configure(leds, probes, 8.7)


def test_the_type_b_uncertainty_is_the_data_sheets():
    uncertainty_v = driver_info("keysight-34980a").uncertainty_v
    assert [round(uncertainty_v(volts) * 1000, 3) for volts in (9, 8.87)] == [0.211, 0.208]


@pytest.mark.parametrize("answers", [0, 1])
@pytest.mark.parametrize("channels", [LEDS, [PROBE]])
def test_an_open_interlock_is_named_in_the_meters_own_words(channels, answers):
    rig = Wired({"meter_interlock_answers": answers}).start().light()
    rig.daq.scan(LEDS)
    rig.fault("interlock", "daq")
    with pytest.raises(InstrumentError, match="Safety interlock open"):
        rig.daq.scan(channels)


def test_scans_of_leds_can_fail_while_a_probes_works():
    rig = Wired().start().light()
    rig.fault("led_scans_fail", "daq")
    assert rig.daq.scan([PROBE]) == [90]
    with pytest.raises(LinkError, match=r'no reply to .*; the instrument reports -240,"Hardware error"'):
        rig.daq.scan(LEDS)


def test_a_broken_sense_lead_shows_at_once_though_it_would_look_healthy_at_10_gigaohms():
    rig = Wired().start().light()
    rig.fault("lead_open", "1003", duration_s=60)
    assert [volts < 0.1 for volts in rig.daq.scan(LEDS)] == [False, False, True, False, False]
    rig.tell("daq", "VOLT:DC:IMP:AUTO ON,(@1001:1005)\n")
    neighbour_v, floating_v = rig.daq.scan([1002, 1003])
    assert floating_v == pytest.approx(neighbour_v, rel=0.01)
