"""Other people's clients against the served bench."""

import socket
import warnings
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
import pyvisa
from pymeasure.adapters import PrologixAdapter, VISAAdapter
from pymeasure.instruments import Instrument, SCPIMixin

from simulators import InstrumentSpec, StringSpec
from tests.simulators.lab import QUIET, spec
from tests.simulators.served import free_addresses, port_of, real_time, served, serving, small_bench

LINES = {"read_termination": "\n", "write_termination": "\n", "timeout": 30_000}


def visa(address, **options):
    return closing(pyvisa.ResourceManager("@py").open_resource(address, **LINES | options))


def raw(address):
    return socket.create_connection(("127.0.0.1", port_of(address)), 30)


def test_plain_pyvisa_runs_the_manuals_examples():
    with served(small_bench()) as at, visa(at["psu"]) as psu, visa(at["daq"]) as daq:
        for line in ("*CLS", "OUTP OFF", "VOLT:RANG P50V", "CURR 1.05", "VOLT 48", "VOLT:PROT 52", "OUTP ON"):
            psu.write(line)
        assert psu.query("*IDN?").startswith("HEWLETT-PACKARD,E3634A,0,2.4-6.1-2.1")
        assert [psu.query(line) for line in ("SYST:ERR?", "MEAS:CURR?", "STAT:QUES:COND?")] == [
            '+0,"No error"',
            "+1.05000000E+00",
            "1",
        ]
        daq.write("CONF:VOLT:DC 10,DEF,(@1001:1005);:VOLT:DC:NPLC 1,(@1001:1005);IMP:AUTO ON,(@1001:1005)")
        daq.write("CONF:TEMP FRTD,85,(@1031);:ROUT:SCAN (@1001:1005,1031);:FORM:READ:CHAN ON")
        values = daq.query_ascii_values("READ?")
        assert values[1::2] == [1001, 1002, 1003, 1004, 1005, 1031]
        assert values[::2] == pytest.approx([9.05] * 5 + [23], abs=0.1)


@pytest.mark.parametrize("name", ["psu", "daq"])
def test_pymeasures_scpi_mixin_works(name):
    class Generic(SCPIMixin, Instrument):
        pass

    with served(small_bench()) as at, closing(VISAAdapter(at[name], "@py", **LINES)) as adapter:
        device = Generic(adapter, name)
        device.reset()
        device.clear()
        assert "RIGDSIM" in device.id
        assert (int(device.complete), int(device.status), int(device.options)) == (1, 0, 0)
        device.write("BOGUS")
        assert [int(code) for code, _ in device.check_errors()] == [-113]


def test_pymeasures_prologix_adapter_and_keithley_driver_work():
    from pymeasure.instruments.keithley.keithley2600 import Keithley2600

    one = spec(QUIET, led=(3, 0.5), channels=(1001,))
    smu = InstrumentSpec("psu", "keithley-2600", "gpib", 26)
    with (
        served(real_time(replace(one, instruments=[*one.instruments[:2], smu]))) as at,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", FutureWarning)
        with closing(PrologixAdapter(at["psu"], 26, visa_library="@py", **LINES)) as adapter:
            channel = Keithley2600(adapter).ChA
            channel.apply_current(compliance_voltage=6)
            channel.source_current, channel.source_output = 0.5, "ON"
            assert (channel.current, round(channel.voltage), channel.check_errors()) == (0.5, 3, [])


def test_a_raw_client_may_send_several_lines_and_then_stop_sending():
    with served(small_bench()) as at:
        for name, sent, answer in (
            ("oven", b"11001\xb61\xb61\xb625.0\r\n11002\xb61\xb61\r", b"1\r\n1\xb625\r\n"),
            ("daq", b"READ? (@1001)\n*OPC?\n", b"+0.00000000E+00\n1\n"),
        ):
            with raw(at[name]) as client, client.makefile("rb") as replies:
                client.sendall(sent)
                client.shutdown(socket.SHUT_WR)
                assert replies.read() == answer


def test_a_serial_port_is_a_link_that_goes_when_the_server_does(tmp_path):
    with served(small_bench(), psu=f"ASRL{tmp_path / 'psu'}::INSTR") as at:
        with visa(at["psu"], read_termination="\r\n") as psu:
            assert psu.query("SYST:REM;:VOLT 3;:APPL?") == '"3.00000,7.00000"'
        with pytest.raises(OSError, match="already being served"), serving(small_bench(), {"psu": at["psu"]}):
            pass
    assert list(tmp_path.iterdir()) == []


def test_a_file_is_never_replaced_by_a_serial_port(tmp_path):
    (path := tmp_path / "notes").write_text("mine")
    with (
        pytest.raises(OSError, match="is not a simulated port"),
        serving(small_bench(), {"psu": f"ASRL{path}"}),
    ):
        pass
    assert path.read_text() == "mine"


def test_every_address_that_cannot_be_served_is_listed():
    [free] = free_addresses(1)
    with (
        pytest.raises(ValueError, match=r"oven: cannot serve GPIB0.*\ndaq: psu is at"),
        serving(small_bench(), {"oven": "GPIB0::5::INSTR", "psu": free, "daq": free}),
    ):
        pass
    with (
        served(small_bench()) as at,
        pytest.raises(OSError, match=r"(?s)another `rigd sim`.*oven at.*daq at.*psu at"),
        serving(small_bench(), at),
    ):
        pass


def test_112_supplies_light_560_channels():
    channels = [1000 * slot + n for slot in range(1, 9) for n in range(1, 71)]
    strings = [
        StringSpec(f"psu{n}", "oven", tuple(channels[5 * n : 5 * n + 5]), 1.0, 30, 30) for n in range(112)
    ]
    one = spec(QUIET)
    instruments = [
        *one.instruments[:2],
        *(InstrumentSpec(each.supply, "keysight-e3634a") for each in strings),
    ]
    bench = real_time(replace(one, instruments=instruments, strings=strings, chambers=[]))
    with served(bench) as at, ExitStack() as stack:
        clients = [stack.enter_context(raw(at[each.supply])) for each in strings]
        for client in clients:
            client.sendall(b"VOLT:RANG P50V;:APPL 50,1;:OUTP ON;*OPC?\n")
        assert {client.recv(100) for client in clients} == {b"1\n"}
        daq = stack.enter_context(visa(at["daq"]))
        daq.write("VOLT:NPLC 0.02,(@1001:8070);:FORM:READ:CHAN ON")
        values = daq.query_ascii_values("READ? (@1001:8070)")
    assert values[1::2] == channels
    assert values[::2] == pytest.approx([9] * 560, abs=0.1)
    assert [[on for _, on in edges] for edges in bench.recent_edges().values()] == [[True]] * 112
