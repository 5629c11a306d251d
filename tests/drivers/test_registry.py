import subprocess
import sys

import pytest

from drivers import Connection, bus_of, canonical_address, check_connection, driver_info

SOCKET = "TCPIP::127.0.0.1::5025::SOCKET"


def test_an_unknown_driver_is_answered_with_those_installed():
    with pytest.raises(LookupError, match=r"no driver 'e3634a'; installed are .*keysight-e3634a"):
        driver_info("e3634a")


@pytest.mark.parametrize(
    ("driver", "connection", "complaint"),
    [
        ("keysight-e3634a", {"address": "COM3", "baud": 19200}, "not 19200"),
        ("keysight-e3634a", {"options": {"parity": "mark"}}, "none, even or odd"),
        ("keysight-e3634a", {"options": {"nplc": 1}}, "no option 'nplc'"),
        ("keysight-e3634a", {"gateway": "prologix"}, "give the instrument's gpib_address"),
        ("keysight-e3634a", {"gpib_address": 5}, "only for an instrument behind"),
        ("keysight-e3634a", {"address": "GPIB0::5::INSTR", "gateway": "serial"}, "serial device server"),
        ("keysight-34980a", {"options": {"nplc": 5}}, "nplc must be one of"),
        ("keysight-34980a", {"address": "TCPIP::127.0.0.1::5024::SOCKET"}, "telnet"),
        ("votsch-simserv", {"address": "COM3"}, "only on Ethernet"),
        ("votsch-ascii", {"options": {"station": 100}}, "from 0 to 99"),
        ("votsch-ascii", {"options": {"station": True}}, "of type int"),
        ("keithley-2600", {"options": {"channel": "c"}}, "a or b"),
    ],
)
def test_a_connection_that_cannot_work_is_refused_with_the_remedy(driver, connection, complaint):
    with pytest.raises(ValueError, match=complaint):
        check_connection(driver, Connection(**{"address": SOCKET} | connection))


@pytest.mark.parametrize(
    ("first", "second", "same_instrument", "same_bus"),
    [
        (SOCKET, "tcpip0::localhost::5025::socket", True, True),
        (SOCKET, "TCPIP::127.0.0.1::5026::SOCKET", False, False),
        ("GPIB::5", "GPIB0::5::INSTR", True, True),
        ("GPIB0::5::INSTR", "GPIB0::6::INSTR", False, True),
        ("COM3", "ASRL3::INSTR", True, True),
        ("TCPIP::127.0.0.1::gpib0,5::INSTR", "TCPIP::127.0.0.1::gpib0,6::INSTR", False, True),
        ("TCPIP::127.0.0.1::INSTR", "TCPIP::127.0.0.1::inst0::INSTR", True, True),
    ],
)
def test_spellings_of_one_instrument_and_of_one_bus_are_recognised(first, second, same_instrument, same_bus):
    one, other = Connection(address=first), Connection(address=second)
    assert (canonical_address(one) == canonical_address(other)) == same_instrument
    assert (bus_of(one) == bus_of(other)) == same_bus


def test_asking_loads_no_numpy_and_making_a_driver_loads_nothing_heavy():
    script = f"""
import sys, drivers
[drivers.driver_info(name) for name in drivers.driver_names()]
assert "numpy" not in sys.modules
[drivers.create(name, drivers.Connection(address="{SOCKET}")) for name in drivers.driver_names()]
assert not {{"pandas", "pint", "qtpy", "pyqtgraph", "scipy", "matplotlib"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)
