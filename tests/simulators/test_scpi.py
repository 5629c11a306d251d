"""The language and the IEEE 488.2 commands, as any client may write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.simulators.lab import Lab


@pytest.mark.parametrize(
    "line",
    [
        "VOLT 12.5",
        "volt 12.5\r",
        "SOURce:VOLTage:LEVel:IMMediate:AMPLitude +1.25E1",
        ":sour:Volt:ampl\t12.5 V",
        "  VOLT   12500mV ;",
        "CURR 1;VOLT 12.5",
        "VOLT:PROT 30;LEV 12.5",
        "VOLT:PROT 30;*CLS;LEV 12.5",
        "OUTP:STAT OFF;:VOLT .125e+2",
        'DISP:TEXT "a;b,c";:VOLT 12.5',
        "APPL 12.5 , MIN",
    ],
)
def test_every_spelling_of_a_command_is_understood(line):
    psu = Lab().psu
    assert psu.error(line) == 0
    assert psu.ask("VOLT?") == "+1.25000000E+01"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("VOLTA 1", -113),
        ("VOLT:PROT 30;VOLT 1", -113),
        ("INST:NSEL 1", -113),
        ("BOGUS?", -113),
        ("BOGUS;:VOLT 1", -113),
        ("VOLT", -109),
        ("VOLT 1,2", -108),
        ("VOLT,1", -103),
        ("VOLT 1 A", -131),
        ("VOLT 26", -222),
        ("VOLT -1", -222),
        ("VOLT NAN", -224),
        ("VOLT 1e999", -123),
        ("VOLT 'one'", -104),
        ("OUTP MAYBE", -224),
        ("VOLT\xb6 1", -101),
        ("DISP:TEXT 'open", -151),
        pytest.param("VOLT " + "0" * 70_000 + "1", 521, id="too long"),
    ],
)
def test_a_wrong_command_gets_its_error_and_no_reply_and_changes_nothing(line, code):
    psu = Lab().psu
    assert psu.error(line) == code
    assert psu.ask("VOLT?;:SYST:ERR?") == '+0.00000000E+00;+0,"No error"'


def test_min_max_and_def_follow_the_range():
    psu = Lab().psu
    assert psu.numbers("VOLT? MAX;:CURR? MAX;:VOLT:PROT? MIN") == [25.75, 7.21, 1]
    assert psu.numbers("VOLT:RANG HIGH;:VOLT MAXimum;:CURR max;:VOLT?;:CURR?") == [51.5, 4.12]
    assert psu.numbers("VOLT DEF;:VOLT?;:VOLT? MAX") == [0, 51.5]


def test_a_line_may_come_in_pieces():
    psu = Lab().psu
    for byte in b"VOLT 3\nVOLT?\n":
        psu.port.write(bytes([byte]))
    assert psu.port.read(1) == b"+3.00000000E+00\n"


@pytest.mark.parametrize("name", ["psu", "daq"])
def test_the_error_queue_holds_twenty_survives_a_reset_and_is_emptied_by_cls(name):
    client = getattr(Lab(), name)
    client.send(*["BOGUS"] * 25, "*RST")
    replies = [client.ask("SYST:ERR?") for _ in range(21)]
    assert replies == ['-113,"Undefined header"'] * 19 + ['-350,"Error queue overflow"', '+0,"No error"']
    assert client.error("BOGUS", "*CLS") == 0


def test_the_event_register_is_latched_and_summed_into_the_status_byte():
    daq = Lab().daq
    assert [daq.numbers("*ESR?"), daq.numbers("*ESR?")] == [[128], [0]]
    daq.send("*ESE 48;*SRE 32", "TRIG:COUN 0", "BOGUS", "*OPC")
    assert daq.numbers("*STB?") == [4 + 32 + 64]
    assert daq.numbers("*ESR?") == [32 + 16 + 1]
    assert daq.numbers("*STB?;*ESE?;*SRE?") == [4, 48, 32]


WORDS = (
    "VOLT CURR OUTP APPL MEAS CONF ROUT SCAN READ FETC INIT ABOR TRIG SOUR COUN BUS TEMP FRTD NPLC DATA REM R"
    " *RST *TRG *OPC *RCL *SAV MAX DEF ON 1 -1 85 1e400 (@1001:1003) (@1911) (@) (@9 ' \" : : ? ? ; , ,"
    " \x03 é print( ) smua.source.leveli smua.measure.i( = 11001 14001 17007 99997 ¶ ¶1 ¶2 "
    "$00I $00E $00U \r \n"
)


@given(st.lists(st.lists(st.sampled_from([*WORDS.split(" "), " "]), max_size=8).map("".join), max_size=30))
def test_no_text_breaks_an_instrument(lines):
    for lab in (Lab(), Lab(supply="keithley-2600", chamber="votsch-ascii")):
        for client in (lab.psu, lab.daq, lab.oven):
            client.send(*lines)
        lab.t += 1
        lab.reconnect()
        assert "RIGDSIM" in lab.psu.ask("*IDN?")
        assert "34980A" in lab.daq.ask("*IDN?")
        assert lab.bench.state()["t"] == 1
