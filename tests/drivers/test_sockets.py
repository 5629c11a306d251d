"""The link over pyvisa-py and real sockets, with a test for each trap of that library."""

import gc
import os
import select
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import pyvisa

from drivers import LinkError
from simulators import Fault
from tests.drivers.wired import LEDS, PATIENT_S, PROBE, cycle, impatient, over
from tests.simulators.served import port_of, served, small_bench, until

SUPPLY, METER = "keysight-e3634a", "keysight-34980a"


@pytest.fixture(autouse=True)
def _never_cleared_nor_discovered(monkeypatch):
    """`clear` never returns on a closed socket, and `list_resources` broadcasts."""

    def forbidden(*_, **__):
        pytest.fail("a forbidden pyvisa call was made")

    monkeypatch.setattr(pyvisa.resources.Resource, "clear", forbidden)
    monkeypatch.setattr(pyvisa.resources.MessageBasedResource, "flush", forbidden)
    monkeypatch.setattr(pyvisa.ResourceManager, "list_resources", forbidden)


@pytest.fixture
def bench():
    return small_bench()


@pytest.fixture
def at(bench):
    with served(bench) as addresses:
        yield addresses


@pytest.fixture
def supply(at):
    with over(SUPPLY, at["psu"]) as driver:
        driver.connect()
        yield driver


def socket_of(driver):
    return driver._link._transport._socket


def test_an_edge_over_a_socket_fails_rather_than_wait_for_a_peer_that_reads_nothing(bench, supply):
    assert supply.switches_at_once
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        link = socket_of(supply)
        with socket.create_connection(deaf.getsockname()) as stuck:
            stuck.setblocking(False)
            os.dup2(stuck.fileno(), link.fileno())
        with pytest.raises(LinkError, match="could not be sent"):  # noqa: PT012
            for _ in range(1000):
                supply.write("*CLS;" * 20_000)
    assert not supply.switches_at_once


def test_a_late_reply_never_answers_the_next_query(bench, supply):
    supply.configure(0.5, 50)
    bench.inject(Fault("late_reply", 0, "psu", value=PATIENT_S))
    with impatient(supply), pytest.raises(LinkError, match=r"no reply to 'CURR\?' within"):
        supply.current_a  # noqa: B018
    with pytest.raises(LinkError, match="not connected"):
        supply.voltage_v  # noqa: B018
    supply.connect()
    assert (supply.voltage_v, supply.current_a) == (50, 0.5)


def test_a_reply_that_nobody_asked_for_is_not_taken_for_the_next_and_off_still_goes_out(bench, supply):
    supply.configure(0.5, 50)
    supply.switch(True)
    supply.write("OUTP?")
    assert select.select([socket_of(supply)], [], [], PATIENT_S)[0]
    supply.switch(False)
    with pytest.raises(LinkError, match="out of step"):
        supply.is_on()
    until(lambda: not bench.truth()["strings"]["psu"]["output_on"])


@pytest.mark.parametrize("fault", ["close", "drop_idle", "power_cycle", "away"])
def test_a_closed_peer_is_an_error_at_once_and_no_spin_until_the_time_out(bench, supply, fault):
    bench.inject(Fault(fault, 0, "psu"))
    with pytest.raises(LinkError, match=r"closed the connection|reset by peer"):
        supply.read()


@pytest.mark.parametrize("fault", ["mute", "half_reply"])
def test_waiting_for_a_reply_blocks_in_the_kernel(bench, supply, fault, monkeypatch):
    calls, strict = [], type(socket_of(supply))
    receive = strict.recv
    monkeypatch.setattr(strict, "recv", lambda *given: calls.append(1) or receive(*given))
    bench.inject(Fault(fault, 0, "psu"))
    with impatient(supply), pytest.raises(LinkError, match=r"no reply|only part"):
        supply.read()
    assert (
        len(calls) == 2
    )  # silence is followed by a query for errors, and half a reply by a wait for the rest


def test_a_refused_port_fails_to_open():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        with (
            over(SUPPLY, f"TCPIP::127.0.0.1::{bound.getsockname()[1]}::SOCKET") as supply,
            pytest.raises(LinkError, match="cannot be opened: Connection refused"),
        ):
            supply.connect()


def test_a_write_then_a_query_is_not_held_up_by_nagle(supply):
    assert socket_of(supply).getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_simserv_goes_over_the_socket_in_latin_1(at):
    with over("votsch-simserv", at["oven"]) as chamber:
        assert chamber.connect().startswith("VC3 7034")
        assert chamber.ask("11023¶1¶1") == "1¶°C"
        chamber.configure(60, 80)
        assert chamber.read().running


def test_closing_one_instrument_leaves_the_others_open(at, supply):
    with over(METER, at["daq"]) as meter:
        meter.connect()
    del meter
    gc.collect()
    cycle(supply)


def test_a_thread_for_each_link_mixes_no_answers_even_on_one_address(at):
    def ask(query):
        with over(SUPPLY, at["psu"]) as supply:
            answers = set()
            for _ in range(10):
                supply.connect()
                answers |= {supply.ask(query) for _ in range(20)}
            return answers

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(ask, ["VOLT:RANG?", "OUTP?", "CURR?"]))
    assert found == [{"P25V"}, {"0"}, {"+7.00000000E+00"}]


def test_a_reply_that_never_ends_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:

        def babble():
            with server.accept()[0] as peer:
                peer.recv(100)
                peer.sendall(b"9" * 40_000)
                peer.recv(100)

        pool.submit(babble)
        with (
            over(SUPPLY, f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET") as supply,
            pytest.raises(LinkError, match="never ends"),
        ):
            supply.connect()


def test_the_meter_is_reached_again_after_it_was_away(bench, at, supply):
    supply.configure(0.5, 50)
    supply.switch(True)
    assert supply.is_on()
    with over(METER, at["daq"]) as meter:
        meter.connect()
        bench.inject(Fault("power_cycle", 0, "daq", duration_s=0.1))

        def back():
            try:
                return meter.connect()
            except LinkError:
                return False

        until(back)
        meter.configure(LEDS, [PROBE], 8.7)
        assert meter.scan([PROBE, 1001]) == pytest.approx([23, 8.6], abs=0.1)


def test_reconnects_leave_descriptors_threads_and_sessions_flat(bench, at, supply):
    library, server = pyvisa.ResourceManager("@py").visalib, bench._instruments["psu"]

    def census():
        until(lambda: len(server.sessions) == 1)
        tables = [len(each) for each in vars(library).values() if isinstance(each, dict)]
        return [psutil.Process().num_fds(), threading.active_count(), *tables]

    before = census()
    for attempt in range(300):
        if attempt % 2:
            bench.inject(Fault("close" if attempt % 4 == 1 else "garbage", 0, "psu"))
            with pytest.raises(LinkError):
                supply.is_on()
        supply.connect()
    until(lambda: all(now <= then for now, then in zip(census(), before, strict=True)))
    assert port_of(at["psu"]) == socket_of(supply).getpeername()[1]
