"""The CLIMATS chamber's driver, against its simulator and against replies that it does not give."""

import pytest

from drivers import ChamberReading, InstrumentError, LinkError
from tests.drivers.wired import Script, Wired


def chamber(settings=(), **options):
    rig = Wired(settings, {"oven": {"options": options}}, chamber="climats-spirale")
    assert "RIGDSIM" in rig.oven.connect()
    return rig


@pytest.mark.parametrize("comma", [0, 1])
def test_it_is_started_and_reaches_its_climate(comma):
    rig = chamber({"spirale_comma": comma})
    assert not rig.oven.read().running
    rig.oven.configure(85.5, 85)
    rig.t += 7200
    assert rig.oven.read() == ChamberReading(85.5, 85, True)
    rig.sent.clear()
    rig.oven.configure(60, None)
    assert [line for line in rig.sent if "=" in line] == ["ConsCuve=60", "ConsHum=0"]


def test_a_chamber_without_humidity_is_asked_for_none():
    rig = chamber({"spirale_humidity": 0})
    rig.oven.configure(80, None)
    assert rig.oven.read().humidity_pct is None
    with pytest.raises(InstrumentError, match="no humidity control"):
        rig.oven.configure(80, 50)


def test_a_missing_program_and_a_set_point_out_of_reach_are_named():
    with pytest.raises(InstrumentError, match=r"Manuel.*option program"):
        chamber(program="Manuel").oven.configure(80, None)
    with pytest.raises(InstrumentError, match="ConsCuve is 180, not 200"):
        chamber().oven.configure(200, None)


def test_a_fault_and_an_open_door_are_reported():
    rig = chamber()
    rig.fault("chamber_alarm", "oven")
    rig.fault("door", "oven")
    reading = rig.oven.read()
    assert (reading.alarm, reading.door_open) == ("fault 1; see the chamber's panel", True)


@pytest.mark.parametrize("fault", ["late_reply", "half_reply", "garbage", "empty_line", "close", "overload"])
def test_a_spoilt_reply_is_no_temperature(fault):
    rig = chamber()
    rig.fault(fault, "oven")
    with pytest.raises(LinkError):
        rig.oven.read()
    rig.oven.connect()
    assert rig.oven.read().temperature_c == 23


def test_case_and_spaces_do_not_matter_but_the_variables_name_does():
    replies = {
        "?TCuve": "TCUVE = 21.5",
        "?Marche_Arret": "marche_arret = 1",
        "?Defaut": ["Defaut=0", "TCuve=0"],
    }
    oven = Script(replies | dict.fromkeys(["?HumCuve", "?CTPORTE", "?NomEquipement"], "NA"), "\r\n").driver(
        "climats-spirale"
    )
    oven.connect()
    assert oven.read() == ChamberReading(21.5, None, True)
    with pytest.raises(LinkError, match="makes no sense"):
        oven.read()
