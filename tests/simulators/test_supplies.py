import pytest

from tests.simulators.lab import Lab


@pytest.mark.parametrize("how", ["*RST", "power_cycle"])
def test_an_e3634a_wakes_off_at_7_a_on_the_low_range(how):
    lab = Lab().prepare().light()
    assert lab.psu.ask("VOLT:RANG?;:CURR?") == "P50V;+1.05000000E+00"
    lab.psu.send(how) if how == "*RST" else lab.fault(how, "psu")
    lab.t += 5
    lab.reconnect()
    assert lab.psu.ask("VOLT:RANG?;:CURR?") == "P25V;+7.00000000E+00"
    assert lab.psu.ask("APPL?;:OUTP?;:TRIG:SOUR?;:DISP?") == '"0.00000,7.00000";0;BUS;1'
    assert lab.psu.numbers("VOLT:PROT?;PROT:STAT?;:CURR:PROT?;PROT:STAT?;:TRIG:DEL?") == [55, 1, 7.5, 1, 0]


def test_apply_takes_both_values_or_neither():
    psu = Lab().psu
    assert [psu.error(line) for line in ("APPL 25", "APPL 48,1", "APPL 5,8")] == [0, -222, -222]
    assert psu.ask("APPL?") == '"25.00000,7.00000"'
    assert psu.error("VOLT:RANG P50V", "APPL DEF,DEF") == -222
    assert psu.ask("APPL?") == '"25.00000,4.12000"'


def test_the_load_decides_between_constant_current_and_constant_voltage():
    lab = Lab().prepare()
    assert lab.psu.numbers("STAT:QUES:COND?;:MEAS:CURR?;VOLT?") == [0, 0, 0]
    assert lab.light().psu.numbers("STAT:QUES:COND?;:MEAS:CURR?") == [1, 1.05]
    lab.psu.send("VOLT 42")
    lab.t += 30
    mode, amps, volts = lab.psu.numbers("STAT:QUES:COND?;:MEAS:CURR?;VOLT?")
    assert (mode, volts) == (2, 42)
    assert 0.5 < amps < 0.9
    assert sum(lab.volts()) == pytest.approx(42, abs=0.06)
    assert [lab.psu.numbers("STAT:QUES?"), lab.psu.numbers("STAT:QUES?")] == [[3], [0]]


@pytest.mark.parametrize(("node", "low", "high", "bit"), [("CURR", 0.5, 2, 1024), ("VOLT", 30, 52, 512)])
def test_a_trip_holds_until_it_is_cleared_and_then_the_output_returns(node, low, high, bit):
    psu = Lab().prepare().light().psu
    psu.send("*CLS", f"{node}:PROT {low}")
    assert psu.numbers(f"{node}:PROT:TRIP?;:MEAS:CURR?;:STAT:QUES?") == [1, 0, bit]
    assert psu.numbers(f"{node}:PROT:CLE;TRIP?") == [1]
    assert psu.numbers(f"{node}:PROT {high};PROT:TRIP?") == [1]
    assert psu.numbers(f"{node}:PROT:CLE;TRIP?;:MEAS:CURR?") == [0, 1.05]
    assert psu.numbers(f"{node}:PROT:STAT OFF;LEV {low};TRIP?") == [0]


def test_a_triggered_step_comes_after_its_delay():
    lab = Lab()
    assert lab.psu.error("*TRG") == -211
    assert lab.psu.error("VOLT:TRIG 5", "CURR:TRIG 0.5", "TRIG:DEL 10", "INIT", "*TRG") == 0
    for lab.t, expected in ((9, [0, 7]), (11, [5, 0.5])):
        assert lab.psu.numbers("VOLT?;:CURR?") == expected


def test_a_saved_state_is_recalled():
    psu = Lab().psu
    assert psu.numbers("VOLT 7;*SAV 2;*RST;:VOLT?;*RCL 2;:VOLT?") == [0, 7]


def test_on_rs_232_it_needs_remote_mode_ends_in_cr_lf_and_is_cleared_by_etx():
    psu = Lab(link="serial").psu
    assert psu.error("VOLT 1") == 550
    assert psu.error("SYST:RWL", "VOLT 1", "SYST:LOC") == 0
    psu.send("*IDN?")
    psu.port.write(b"VOL\x03")
    assert psu.raw("VOLT?") == b"+1.00000000E+00\r\n"


def test_on_gpib_remote_is_refused_and_an_unread_reply_is_an_error():
    psu = Lab(link="gpib").psu
    assert psu.error("SYST:REM") == 514
    psu.send("VOLT?", "VOLT 1")
    psu.port.read(1)
    assert psu.error() == -410


def test_a_keithley_speaks_tsp():
    smu = Lab(supply="keithley-2600", led=(3, 0.5), channels=(1001,)).psu
    smu.send(
        "smua.source.func = smua.OUTPUT_DCAMPS; smua.source.leveli=5e-1 smua.source.output=smua.OUTPUT_ON"
    )
    amps, volts = map(float, smu.ask("print(smua.measure.iv())").split("\t"))
    assert (amps, round(volts)) == (0.5, 3)
    assert smu.ask("print(smua.source.compliance, smub.source.output, other)") == "false\t0.00000e+00\tnil"
    smu.send("smua.source.limitv=2")
    assert smu.ask("print(smua.source.compliance, smua.measure.v())") == "true\t2.00000e+00"


@pytest.mark.parametrize(
    ("line", "code"),
    [("OUTP ON", -285), ("print(", -285), ("smuc.reset()", -286), ("smua.source.leveli=4", 1101), ("", 0)],
)
def test_a_keithley_queues_its_own_errors(line, code):
    smu = Lab(supply="keithley-2600", led=(3, 0.5)).psu
    smu.send(line)
    assert float(smu.ask("print(errorqueue.next())").split("\t")[0]) == code
