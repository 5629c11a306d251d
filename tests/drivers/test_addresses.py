"""Every form of address in the manual reaches the right kind of pyvisa-py session. Nothing is contacted."""

import pytest
import pyvisa
from pyvisa_py.highlevel import PyVisaLibrary

from drivers import Connection, LinkError, lock_names
from rig.plan.instrument import Instrument
from tests.drivers.wired import cycle, over
from tests.simulators.served import served, small_bench

SUPPLY = "keysight-e3634a"


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize(
    ("address", "session"),
    [
        ("TCPIP::127.0.0.1::5025::SOCKET", "TCPIP0::127.0.0.1::5025::SOCKET"),
        ("TCPIP::127.0.0.1::INSTR", "TCPIP0::127.0.0.1::inst0::INSTR"),
        ("TCPIP::127.0.0.1::gpib0,5::INSTR", "TCPIP0::127.0.0.1::gpib0,5::INSTR"),
        ("TCPIP1::127.0.0.1::hislip0::INSTR", "TCPIP1::127.0.0.1::hislip0::INSTR"),
        ("GPIB0::5::INSTR", "GPIB0::5::INSTR"),
        ("COM3", "ASRL3::INSTR"),
        ("ASRLCOM12::INSTR", "ASRL12::INSTR"),
        ("ASRL3::INSTR", "ASRL3::INSTR"),
        ("USB::2391::1::123::INSTR", "USB0::2391::1::123::0::INSTR"),
    ],
)
def test_an_address_in_any_case_reaches_its_session(address, session, case, monkeypatch):
    def refuse(library, manager, name, *_):
        raise OSError(f"asked for {pyvisa.rname.parse_resource_name(name)}.")

    monkeypatch.setattr(PyVisaLibrary, "open", refuse)
    with over(SUPPLY, case(address)) as supply, pytest.raises(LinkError) as caught:
        supply.connect()
    error = caught.value
    while error.__cause__:
        error = error.__cause__
    assert str(error) == f"asked for {session}."


def test_lower_case_works_on_real_links_and_a_path_keeps_its_case(tmp_path):
    with served(small_bench()) as at, over(SUPPLY, at["psu"].lower()) as supply:
        supply.connect()
        cycle(supply)
    address = f"asrl{tmp_path}/Port::instr"
    with served(small_bench(), psu=address), over(SUPPLY, address) as supply:
        assert "E3634A" in supply.connect()


@pytest.mark.parametrize(
    ("address", "refusal", "advice"),
    [
        ("GPIB0::5::INSTR", ValueError("Please install linux-gpib"), "maker's VISA.*linux-gpib with"),
        ("COM3", OSError("could not open port 3"), "only Windows numbers its serial ports"),
    ],
)
def test_a_link_that_this_machine_lacks_says_what_to_do(address, refusal, advice, monkeypatch):
    def refuse(*_):
        raise refusal

    monkeypatch.setattr(PyVisaLibrary, "open", refuse)
    with over(SUPPLY, address) as supply, pytest.raises(LinkError, match=advice):
        supply.connect()


@pytest.mark.parametrize(
    ("given", "timeout_s"),
    [
        ({"address": "TCPIP::127.0.0.1::GPIB0,5::INSTR"}, 6),
        ({"address": "TCPIP::127.0.0.1::gpib0,5::INSTR", "timeout": "3 s"}, 3),
        ({"address": "TCPIP::127.0.0.1::5025::SOCKET"}, 2),
    ],
)
def test_a_lan_gateway_gets_a_longer_time_out_unless_the_plan_names_one(given, timeout_s):
    assert Instrument.model_validate({"driver": SUPPLY} | given).connection().timeout_s == timeout_s


def test_instruments_behind_one_adapter_share_a_lock_and_those_on_one_card_do_not():
    def shared(*connections):
        one, other = (set(lock_names(Connection(**each))) for each in connections)
        return bool(one & other)

    adapter = {"address": "TCPIP::127.0.0.1::1234::SOCKET", "gateway": "prologix"}
    assert shared(adapter | {"gpib_address": 5}, adapter | {"gpib_address": 6})
    assert not shared({"address": "GPIB0::5::INSTR"}, {"address": "GPIB0::6::INSTR"})
