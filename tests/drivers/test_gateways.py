"""The ways to an instrument other than its own socket: RS-232, device servers, Prologix and VXI-11."""

import os
from contextlib import contextmanager, suppress
from dataclasses import replace

import pytest

from drivers import LinkError
from simulators import Fault, InstrumentSpec, StringSpec
from tests.drivers.vxi11_gateway import gateway
from tests.drivers.wired import PATIENT_S, cycle, impatient, over
from tests.simulators.lab import QUIET, spec
from tests.simulators.served import real_time, served, small_bench, until

SUPPLY = "keysight-e3634a"
ROUTES = ["pty", "device server", "prologix", "usb prologix", "vxi-11"]


def gpib_bench(settings=()):
    one = spec(QUIET | dict(settings))
    instruments = [
        InstrumentSpec("oven", "votsch-simserv"),
        InstrumentSpec("daq", "keysight-34980a", "gpib", 9, bus="adapter"),
        InstrumentSpec("psu", SUPPLY, "gpib", 5, bus="adapter"),
        InstrumentSpec("next", SUPPLY, "gpib", 6, bus="adapter"),
    ]
    strings = [*one.strings, StringSpec("next", "oven", (1006,), 0.2, 30, 30)]
    return real_time(replace(one, instruments=instruments, strings=strings))


@contextmanager
def reached(route, folder):
    port = f"ASRL{folder / 'port'}::INSTR"
    if route == "vxi-11":
        bench = small_bench(link="gpib")
        with gateway(bench, "psu") as address, over(SUPPLY, address) as supply:
            yield bench, supply
        return
    bench = gpib_bench() if "prologix" in route else small_bench(link="serial")
    fixed = {"pty": {"psu": port}, "usb prologix": {"adapter": port}}.get(route, {})
    way = {"pty": {}, "device server": {"gateway": "serial"}}.get(
        route, {"gateway": "prologix", "gpib_address": 5}
    )
    with served(bench, **fixed) as at, over(SUPPLY, at["psu"], **way) as supply:
        yield bench, supply


@pytest.mark.parametrize("route", ROUTES)
def test_a_supply_works_and_recovers_by_each_route(route, tmp_path):
    with reached(route, tmp_path) as (bench, supply):
        assert "E3634A" in supply.connect()
        assert supply.switches_at_once == (route == "device server")  # which is not paced here
        cycle(supply)
        for kind in ("garbage", "half_reply", "late_reply"):
            bench.inject(Fault(kind, 0, "psu", value=0.4 if kind == "late_reply" else None))
            with impatient(supply), suppress(LinkError):  # a loaded machine may let the late reply in
                assert (supply.verify(), kind) == (None, "late_reply")
            supply.connect()
            assert supply.voltage_v == 50
            cycle(supply)
        bench.inject(Fault("power_cycle", 0, "psu", duration_s=0))
        assert "the current is 7 A" in supply.verify()
        cycle(supply)
        assert supply.ask("SYST:ERR?") == '+0,"No error"'


@pytest.mark.parametrize("route", ["device server", "prologix", "vxi-11"])
def test_a_gateway_that_closes_in_mid_reply_is_an_error_without_a_wait(route, tmp_path):
    with reached(route, tmp_path) as (bench, supply):
        supply.connect()
        bench.inject(Fault("close", 0, "psu"))
        with pytest.raises(LinkError) as caught:
            supply.read()
        assert f"within {PATIENT_S} s" not in str(caught.value)
        supply.connect()
        cycle(supply)


def test_a_serial_port_is_set_to_two_stop_bits_and_its_baud_rate(tmp_path):
    import termios

    path = tmp_path / "port"
    with served(small_bench(), psu=f"ASRL{path}::INSTR") as at, over(SUPPLY, at["psu"], baud=4800) as supply:
        supply.connect()
        descriptor = os.open(path, os.O_RDONLY | os.O_NOCTTY)
        _, _, flags, _, speed, _, _ = termios.tcgetattr(descriptor)
        os.close(descriptor)
    assert (bool(flags & termios.CSTOPB), speed) == (True, termios.B4800)


def test_a_missing_serial_port_and_a_missing_visa_library_are_link_errors(tmp_path):
    for more in ({}, {"visa_library": "@absent"}):
        with (
            over(SUPPLY, f"ASRL{tmp_path / 'none'}::INSTR", **more) as supply,
            pytest.raises(LinkError, match="cannot be opened"),
        ):
            supply.connect()


def test_the_ascii_chamber_works_on_a_serial_port(tmp_path):
    bench = small_bench(chamber="votsch-ascii")
    with (
        served(bench, oven=f"ASRL{tmp_path / 'port'}::INSTR") as at,
        over("votsch-ascii", at["oven"]) as oven,
    ):
        assert "VT 4004" in oven.connect()
        oven.configure(85, None)
        assert oven.read().running


def test_instruments_share_the_one_connection_of_a_prologix_adapter():
    bench = gpib_bench({"single_connection": 1})
    with (
        served(bench) as at,
        over(SUPPLY, at["psu"], gateway="prologix", gpib_address=5) as first,
        over(SUPPLY, at["next"], gateway="prologix", gpib_address=6) as second,
        over("keysight-34980a", at["daq"], gateway="prologix", gpib_address=9) as meter,
    ):
        for driver in (first, second, meter):
            driver.connect()
        meter.configure([1001, 1006], [], 8.7)
        first.configure(0.5, 50)
        first.switch(True)
        bench.inject(Fault("garbage", 0, "next"))
        with pytest.raises(LinkError):
            second.read()
        assert first.read().current_a == 0.5
        second.connect()
        cycle(second, 0.2)
        assert meter.scan([1001, 1006]) == pytest.approx([8.6, 0], abs=0.1)
        first.switch(False)
        until(lambda: not bench.truth()["strings"]["psu"]["output_on"])


def test_a_scan_may_outlast_the_prologix_adapters_own_patience():
    bench = gpib_bench()
    options = {"gateway": "prologix", "gpib_address": 9, "options": {"nplc": 10}}
    with served(bench) as at, over("keysight-34980a", at["daq"], **options) as meter:
        meter.connect()
        meter.configure([1001], [], 8.7)
        transport = meter._link._transport
        transport._line.patience_s = 0.05
        transport._line.transport.write(b"++read_tmo_ms 50\n")
        assert meter.scan([1001]) == [0]


def test_a_vendors_visa_library_is_used_through_its_public_calls_alone(tmp_path, monkeypatch):
    (tmp_path / "pyvisa_vendor.py").write_text(
        "from pyvisa_py import PyVisaLibrary\nclass WRAPPER_CLASS(PyVisaLibrary): pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with served(small_bench()) as at, over(SUPPLY, at["psu"], visa_library="@vendor") as supply:
        supply.connect()
        assert type(supply._link._transport._resource.visalib).__module__ == "pyvisa_vendor"
        cycle(supply)
