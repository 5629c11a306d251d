import re

import pytest

from tests.simulators.lab import Lab


@pytest.fixture
def lab():
    return Lab().prepare().light()


def test_only_slots_that_are_wired_hold_a_module():
    daq = Lab(channels=(1001, 3070)).daq
    models = [daq.ask(f"SYST:CTYP? {slot}").strip('"').split(",")[1] for slot in (1, 2, 3)]
    assert models == ["34922A", "0", "34922A"]
    assert [daq.error(f"ROUT:SCAN (@{n})") for n in (3070, 2001, 9001, 1071, "1001:")] == [
        0,
        111,
        111,
        112,
        -171,
    ]


def test_the_scan_list_is_sorted_unless_told_otherwise(lab):
    assert lab.daq.ask("ROUT:SCAN (@1003,1002:1001,1003);SCAN?") == "#217(@1001,1002,1003)"
    assert (
        lab.daq.ask("ROUT:SCAN:ORD OFF;:ROUT:SCAN (@1003,1002:1001,1003);SCAN?")
        == "#222(@1003,1001,1002,1003)"
    )
    assert lab.daq.numbers("FORM:READ:CHAN ON;:READ?")[1::2] == [1003, 1001, 1002, 1003]
    assert lab.daq.ask("ROUT:SCAN (@);SCAN?") == "#13(@)"
    assert lab.daq.numbers("READ?") == [0, 0]  # the bare DMM


@pytest.mark.parametrize("line", ["CONF:VOLT:DC 10,DEF,(@1001);:READ? (@1001)", "MEAS:VOLT:DC? (@1001)"])
def test_configuring_resets_the_channel_and_the_format_but_not_the_scan_list(lab, line):
    lab.daq.send("ROUT:SCAN (@1002)", "VOLT:DC:NPLC 10,(@1001);IMP:AUTO ON,(@1001)", "FORM:READ:CHAN ON")
    assert re.fullmatch(r"\+8\.\d{8}E\+00", lab.daq.ask(line))
    assert lab.daq.numbers("VOLT:DC:NPLC? (@1001);IMP:AUTO? (@1001);:ROUT:SCAN:SIZE?") == [1, 0, 1]


def test_a_setting_without_a_list_goes_to_the_bare_dmm(lab):
    assert lab.daq.numbers("ROUT:SCAN (@1001);:VOLT:NPLC 10;NPLC?;NPLC? (@1001)") == [10, 1]


@pytest.mark.parametrize(("nplc", "autozero", "each_s"), [(0.2, 0, 0.014), (1, 1, 0.05), (10, 1, 0.41)])
def test_a_scan_takes_its_integration_time(lab, nplc, autozero, each_s):
    assert lab.daq.numbers(f"VOLT:DC:NPLC {nplc},(@1001:1005);ZERO:AUTO? (@1001)") == [autozero]
    lab.volts()
    assert sum(lab.waits) == pytest.approx(5 * each_s)


def test_the_ten_volt_range_reads_to_twelve_and_then_overloads(lab):
    lab.daq.send("CONF:VOLT:DC 10,(@1001:1005)")
    lab.fault("jump", "1001", value=3)
    assert 11.6 < lab.volts()[0] < 11.8
    lab.fault("open", "1001")
    assert lab.daq.ask("READ? (@1001)") == "+9.90000000E+37"
    assert lab.daq.numbers("MEAS:VOLT:DC? 100,(@1001);:MEAS:VOLT:DC? AUTO,(@1001)") == [50, 50]


def test_a_pt100_reads_true_on_four_wires_and_takes_its_sense_pair(lab):
    assert lab.daq.numbers("MEAS:TEMP? RTD,85,(@1031)")[0] == pytest.approx(91.05, abs=0.02)
    assert lab.daq.numbers("MEAS:FRES? (@1031)")[0] == pytest.approx(134.71, abs=0.01)  # IEC 60751's table
    assert lab.daq.numbers("CONF:TEMP FRTD,85,(@1031);:TEMP:TRAN:FRTD:RES 100,(@1031);:READ? (@1031)") == [90]
    assert lab.daq.error("ROUT:SCAN (@1066)") == -221
    assert lab.daq.error("CONF:TEMP FRTD,85,(@1036)") == 305


def test_the_fields_of_a_reading_come_in_the_manuals_order(lab):
    lab.daq.send("CONF:TEMP FRTD,85,(@1031)", "FORM:READ:ALAR ON;CHAN ON;TIME ON;UNIT ON")
    assert lab.daq.ask("READ? (@1031)") == "+9.00000000E+01 C,000000000.050,1031,0"
    lab.daq.send("FORM:READ:TIME:TYPE ABS")
    assert lab.daq.ask("READ? (@1031)") == "+9.00000000E+01 C,2026,01,01,02,01,00.050,1031,0"


def test_fetch_waits_for_the_scan_and_erases_nothing(lab):
    assert lab.daq.error("FETC?") == -230
    first = lab.daq.numbers("ROUT:SCAN (@1001:1005);:INIT;:FETC?")
    assert (len(first), lab.daq.numbers("FETC?")) == (5, first)
    assert lab.daq.numbers("DATA:REM? 2;POIN?") == [*first[:2], 3]


def test_scans_follow_the_trigger_and_abort_ends_them(lab):
    lab.daq.send("ROUT:SCAN (@1001,1002);:TRIG:SOUR TIM;TIM 10;COUN 3")
    assert len(lab.daq.raw("READ?", 60).split(b",")) == 6
    assert sum(lab.waits) == pytest.approx(20.1)
    assert lab.daq.error("TRIG:SOUR BUS", "READ?") == -214
    lab.daq.send("INIT", "*TRG")
    lab.t += 1
    assert lab.daq.error("INIT") == -213
    assert lab.daq.numbers("ABOR;:DATA:POIN?;:STAT:OPER:COND?") == [2, 0]


def test_relays_count_their_cycles(lab):
    for _ in range(3):
        lab.volts()
    assert lab.daq.numbers("ROUT:CLOS (@1001);:DIAG:REL:CYCL? (@1001,1002,1006,1911)") == [4, 3, 0, 3]
    assert lab.daq.numbers("DIAG:REL:CYCL:CLE (@1001);:DIAG:REL:CYCL? (@1001);:ROUT:CLOS? (@1001)") == [0, 1]


def test_the_self_test_passes_and_takes_its_time(lab):
    assert (lab.daq.ask("*TST?"), lab.waits) == ("+0", [12])
