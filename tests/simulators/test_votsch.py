import pytest

from tests.simulators.lab import HOUR, Lab

READINGS = """
99997 1 VC3 7034|99997 2 2017|99997 3 RIGDSIM-0001|99997 4 00000001|99997 5 1.0
99997 8 Simpac1.1_V4.4CP:20_SS:67_AS:48_PF:10_PG:84_DR:36_MB:17
11002 1 23|11004 1 23|11004 2 40|11018 - 2|11026 1 Temperature|11023 1 °C
11007 1 -72|11009 1 182|11009 2 98|11016 1 -75|11017 1 185|11014 1 -80|11015 1 190
14003 1 0|14010 1 Humidity|14007 - 8|15002 1 0|15004 - 4|15005 1 Custom I1
12002 1 23|12012 - 1|12019 1 Pt100 no. 1|13005 1 100|13007 - 1|13011 1 Fan|13002 1 30|13004 1 100
11066 1 0|11070 1 0|10012 - 1|17002 - 62|17009 25 0|17007 25 Alarm limit temperature|17005 25 1
19210 - 0|19204 - 0
"""


def test_simserv_answers_every_reading_command_in_latin_1():
    oven = Lab().oven
    for row in READINGS.strip().replace("\n", "|").split("|"):
        code, argument, value = row.split(" ", 2)
        assert oven.raw(f"{code}¶1¶{argument}".removesuffix("¶-")) == f"1¶{value}\r\n".encode("latin-1"), row


@pytest.mark.parametrize(
    ("write", "read", "value"),
    [
        ("11001¶1¶1¶25.5", "11002¶1¶1", "25.5"),
        ("11001¶1¶1¶500", "11002¶1¶1", "182"),  # silently clamped
        ("11001¶7¶2¶80", "11002¶1¶2", "80"),
        ("14001¶1¶1¶1", "10012¶1", "3"),
        ("14001¶1¶4¶1", "14003¶1¶4", "1"),
        ("13006¶1¶1¶50", "13005¶1¶1", "50"),
        ("11068¶1¶1¶2", "11066¶1¶1", "2"),
        ("11072¶1¶2¶0.5", "11070¶1¶2", "0.5"),
        ("19014¶1¶3¶1", "19031¶1", "Program 3"),
        ("19015¶1", "19210¶1", "0"),
    ],
)
def test_simserv_takes_every_writing_command(write, read, value):
    oven = Lab().oven
    assert (oven.raw(write), oven.ask(read)) == (b"1\r\n", f"1¶{value}")


@pytest.mark.parametrize(
    ("settings", "line", "reply"),
    [
        ({}, "11004¶1", "-6"),
        ({}, "11004¶1¶3", "-6"),
        ({}, "11001¶1¶1¶25,5", "-6"),
        ({}, "12345¶1", "READ failed:"),
        ({}, "11004Â¶1Â¶1", "READ failed:"),  # sent as UTF-8
        ({"simserv_unknown_is_5": 1}, "12345¶1", "-5"),
        ({"simserv_humidity": 0}, "11004¶1¶2", "-8"),
        ({"simserv_version": 54}, "10012¶1", "READ failed:"),
    ],
)
def test_simserv_refuses_in_its_own_words(settings, line, reply):
    assert Lab(settings).oven.ask(line).startswith(reply)


def test_quit_closes_the_connection():
    with pytest.raises(ConnectionError):
        Lab().oven.ask("quit")


def test_during_a_ramp_the_set_point_moves():
    lab = Lab()
    for line in ("14001¶1¶1¶1", "11068¶1¶1¶1", "11001¶1¶1¶60", "11068¶1¶2¶2", "11001¶1¶2¶60"):
        lab.oven.ask(line)
    lab.t += 600
    assert (lab.oven.ask("11002¶1¶1"), lab.oven.ask("11002¶1¶2"), lab.air()) == ("1¶33", "1¶20", 33)


def test_humidity_needs_its_digital_output_too():
    lab = Lab().prepare(85)
    for line, humidity_pct in (("11001¶1¶2¶80", 2), ("14001¶1¶2¶1", 80)):
        lab.oven.ask(line)
        lab.t += 2 * HOUR
        assert round(lab.air(2)) == humidity_pct


@pytest.mark.parametrize(("duration_s", "status_after"), [(None, "1¶3"), (HOUR, "1¶11")])
def test_acknowledging_clears_an_alarm_only_once_its_cause_is_gone(duration_s, status_after):
    lab = Lab().prepare()
    lab.fault("chamber_alarm", "oven", duration_s=duration_s)
    assert [lab.oven.ask(line) for line in ("10012¶1", "17012¶1", "10012¶1")] == ["1¶11", "1", status_after]


def write(lab, set_point, bits):
    assert lab.oven.raw(f"$00E {set_point} 0000.0 0000.0 0000.0 0000.0 {bits}") == b"0\r"
    lab.t += 2 * HOUR
    return lab.oven.ask("\n$00I").split()


def test_a_vt_4004_runs_only_with_both_its_bits_set():
    lab = Lab(chamber="votsch-ascii")
    assert write(lab, "0085.0", "0100000000000000")[:2] == ["0085.0", "0023.0"]
    fields = write(lab, "-060.0", "0101000000000000")
    assert (fields[:2], fields[10:]) == (["-045.0", "-045.0"], ["0101000000000000"])
    assert {len(field) for field in fields[:10]} == {6}
    assert write(lab, "0085.0", "")[10] == "0" * 16


def test_a_vt_4004_stops_for_good_at_a_fault():
    lab = Lab(chamber="votsch-ascii")
    assert [lab.oven.ask(line) for line in ("$00U 0002.0 0002.0", "$00P0001", "$00Q")] == ["0", "0", "00"]
    lab.fault("chamber_alarm", "oven")
    assert (lab.oven.ask("$00F")[:3], len(lab.oven.ask("$00F")), lab.oven.ask("$00Q")) == ("01 ", 34, "01")
    assert write(lab, "0085.0", "0101000000000000")[10] == "0011000000000000"


@pytest.mark.parametrize("line", ["$00X", "00I", "$00E hot", "*IDN?"])
def test_a_vt_4004_does_not_answer_what_it_does_not_understand(line):
    with pytest.raises(TimeoutError):
        Lab(chamber="votsch-ascii").oven.ask(line)


def test_a_vc3_serves_ascii_beside_simserv():
    lab = Lab()
    assert lab.oven.ask(f"$01E 0060.0 0080.0 0050.0 {'0000.0 ' * 4}{'011':0<32}") == "0"
    lab.t += 2 * HOUR
    fields = lab.oven.ask("$01I").split()
    assert (fields[:5], fields[14]) == (["0060.0", "0060.0", "0080.0", "0080.0", "0050.0"], f"{'011':0<32}")
    assert [lab.oven.ask(line) for line in ("14003¶1¶2", "$01P0007", "19204¶1")] == ["1¶1", "0", "1¶7"]
    lab.fault("chamber_alarm", "oven")
    assert [lab.oven.ask(line)[:10] for line in ("$01F", "$01Q", "10012¶1")] == ["12 Thermal", "00", "1¶3"]
