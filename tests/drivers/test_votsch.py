from contextlib import nullcontext
from dataclasses import replace

import pytest

from drivers import ChamberReading, InstrumentError, LinkError
from simulators import InstrumentSpec
from tests.drivers.wired import Script, Wired


def oven(chamber="votsch-simserv", settings=(), **options):
    rig = Wired(settings, {"oven": {"options": options}}, chamber=chamber)
    rig.oven.connect()
    return rig


@pytest.mark.parametrize("chamber", ["votsch-simserv", "votsch-ascii"])
@pytest.mark.parametrize("wanted_c", [90, -35.5])
def test_the_chamber_starts_and_reaches_its_set_point(chamber, wanted_c):
    rig = oven(chamber)
    assert not rig.oven.read().running
    rig.oven.configure(wanted_c, None)
    rig.t += 7200
    assert replace(rig.oven.read(), humidity_pct=None) == ChamberReading(wanted_c, None, True, None)
    rig.fault("chamber_stop", "oven")
    assert not rig.oven.read().running


@pytest.mark.parametrize("channel", [2, 5])
def test_the_humidity_output_is_found_by_its_name(channel):
    rig = oven(settings={"simserv_humidity_channel": channel})
    rig.oven.configure(85, 80)
    rig.t += 7200
    assert rig.oven.read() == ChamberReading(85, 80, True, None)
    assert [line for line in rig.sent if line.startswith("14001")] == [f"14001¶1¶{channel}¶1", "14001¶1¶1¶1"]
    rig.oven.configure(25, None)
    assert f"14001¶1¶{channel}¶0" in rig.sent


@pytest.mark.parametrize(
    ("settings", "options", "climate", "complaint"),
    [
        ({}, {}, (190, None), "from -72 to 182 °C, not 190"),
        ({}, {}, (60, 99), "from 0 to 98 %, not 99"),
        ({"simserv_humidity": 0}, {}, (60, 80), "no humidity control"),
        ({}, {"humidity_output": "Steam"}, (60, 80), "no digital output named 'Steam', only 'Humidity'"),
        ({"simserv_version": 40}, {"ramp_k_per_min": 1}, (60, None), "no gradients"),
    ],
)
def test_a_climate_that_simserv_cannot_give_starts_nothing(settings, options, climate, complaint):
    rig = oven(settings=settings, **options)
    with pytest.raises(InstrumentError, match=complaint):
        rig.oven.configure(*climate)
    assert not rig.oven.read().running


def test_a_gradient_is_set_on_request_and_one_left_at_the_panel_is_removed():
    slow, fast = oven(ramp_k_per_min=0.5), oven()
    fast.tell("oven", "11068¶1¶1¶0.1\r11068¶1¶2¶0.1\r")
    for rig, after_ten_minutes_c in ((slow, 28), (fast, 53)):
        rig.oven.configure(90, 50)
        rig.t += 600
        assert rig.oven.read().temperature_c == pytest.approx(after_ten_minutes_c, abs=0.1)


def test_a_running_program_is_not_overridden():
    rig = oven()
    rig.tell("oven", "19014¶1¶3¶1\r")
    with pytest.raises(InstrumentError, match="a program is running"):
        rig.oven.configure(90, None)


@pytest.mark.parametrize(
    ("chamber", "version", "text"),
    [
        ("votsch-simserv", 67, "Thermal specimen protection"),
        ("votsch-simserv", 40, "Thermal specimen protection"),
        ("votsch-ascii", 67, "error 01 Test space limiter or fan"),
    ],
)
def test_an_alarm_comes_with_its_text_and_is_never_acknowledged(chamber, version, text):
    rig = oven(chamber, {"simserv_version": version})
    rig.oven.configure(90, None)
    assert rig.oven.read().alarm is None
    rig.fault("chamber_alarm", "oven")
    assert rig.oven.read().alarm == text
    assert not [line for line in rig.sent if line.startswith(("17012", "$00Q"))]


def test_the_vt_4004_is_sent_the_frame_of_its_manual():
    rig = oven("votsch-ascii")
    rig.oven.configure(85, None)
    assert "$00E 0085.0 0000.0 0000.0 0000.0 0000.0 0101000000000000" in rig.sent


@pytest.mark.parametrize(
    ("settings", "climate", "complaint"),
    [
        ({}, (190, None), "set to 185 °C: is that beyond its limits"),
        ({}, (60, 80), "sets no humidity"),
        ({"ascii_ignores_writes": 1}, (60, None), "ignored the command.*external control"),
    ],
)
def test_an_ascii_chamber_that_does_not_do_as_told_is_caught(settings, climate, complaint):
    with pytest.raises(InstrumentError, match=complaint):
        oven("votsch-ascii", settings).oven.configure(*climate)


def test_the_ascii_driver_runs_a_chamber_of_the_larger_layout_and_keeps_its_fan():
    rig = Wired()
    rig.tell("oven", "13006¶1¶1¶60\r")
    chamber = rig.driver(InstrumentSpec("oven", "votsch-ascii"))
    assert "(VC3 7060 layout), RIGDSIM" in chamber.connect()
    chamber.configure(70, None)
    rig.t += 7200
    assert chamber.read() == ChamberReading(70, 3.6, True, None)
    assert chamber.ask("$00I").split()[4] == "0060.0"


def test_a_wrong_station_is_suggested_as_the_cause_of_silence():
    with pytest.raises(LinkError, match="Is the chamber's address 01"):
        Script({}, "\r").driver("votsch-ascii", station=1).connect()


@pytest.mark.parametrize(
    ("reply", "actual_c"),
    [  # as recorded on a VT3 7034 and a VTS 7011-5
        ("0025.0 0025.0 0050.0 0000.0 0002.0 0100000000000000000000000000000000", 25),
        ("0026.0 0025.7 0050.0 0001.0 01100000000000000000000000000000", 25.7),
    ],
)
def test_real_replies_of_other_layouts_are_read_and_not_taken_for_simulated(reply, actual_c):
    chamber = Script({"$00I": reply}, "\r").driver("votsch-ascii")
    assert "SIM" not in chamber.connect()
    assert chamber.read() == ChamberReading(actual_c, None, True, None)


def test_other_set_values_are_kept_by_a_chamber_that_does_not_answer_writes():
    rest = " 0025.7 0050.0 0001.0 01100000000000000000000000000000"
    script = Script({"$00I": ["0026.0" + rest] * 2 + ["-040.0" + rest]}, "\r")
    chamber = script.driver("votsch-ascii")
    chamber.connect()
    chamber.configure(-40, None)
    assert "$00E -040.0 0050.0 0001.0 01100000000000000000000000000000" in script.sent


def test_a_temperature_that_lost_a_digit_is_refused():
    rest = " 0050.0 0001.0 01100000000000000000000000000000"
    chamber = Script({"$00I": ["0120.0 0120.0" + rest, "0120.0 020.0" + rest]}, "\r").driver("votsch-ascii")
    chamber.connect()
    with pytest.raises(LinkError, match="makes no sense"):
        chamber.read()


@pytest.mark.parametrize(
    "chamber",
    [{}, {"simserv_humidity_channel": 0}, {"simserv_humidity_named": 0}, {"simserv_humidity_minimum": 10}],
)
def test_a_dry_plan_ends_the_last_users_humidity_and_still_reads_it(chamber):
    rig = oven(settings={"humidity_left_on": 80} | chamber)
    rig.tell("oven", "14001¶1¶1¶1\r")
    rig.t += 7200
    assert rig.oven.read().humidity_pct == 80
    rig.oven.configure(90, None)
    rig.t += 7200
    assert rig.oven.read().humidity_pct < 2


def test_a_chamber_that_cannot_be_made_dry_is_refused_until_its_output_is_named():
    settings = {"humidity_left_on": 80, "simserv_humidity_named": 0, "simserv_humidity_minimum": 10}
    rig = oven(settings=settings)
    with pytest.raises(InstrumentError, match=r"cannot be set below 10 %.*humidity_output"):
        rig.oven.configure(90, None)
    assert not rig.oven.read().running
    oven(settings=settings, humidity_output="vlhkost").oven.configure(90, None)


@pytest.mark.parametrize("obeys", [True, False])
def test_an_ascii_chamber_with_no_bit_for_humidity_is_set_dry_or_refused(obeys):
    def state(humidity):
        return f"0090.0 0090.0 {humidity} 0079.5 0050.0 {'0000.0 ' * 6}01{'0' * 30}"

    script = Script({"$00I": [state("0080.0")] * 2 + [state("0000.0")] * obeys}, "\r")
    chamber = script.driver("votsch-ascii")
    chamber.connect()
    with (
        nullcontext() if obeys else pytest.raises(InstrumentError, match="keeps its humidity set point of 80")
    ):
        chamber.configure(90, None)
    assert script.sent[2].startswith("$00E 0090.0 0000.0 0050.0")
    assert chamber.read().humidity_pct == 79.5


@pytest.mark.parametrize(("status", "usable"), [(8, True), (16, True), (40, True), (1, False), (3, False)])
def test_only_a_program_under_way_stands_in_the_way(status, usable):
    rig = oven(settings={"program_status": status})
    with nullcontext() if usable else pytest.raises(InstrumentError, match="a program is running"):
        rig.oven.configure(90, None)
    assert rig.oven.read().running == usable
