"""A bench served on loopback from a thread of the test's own process."""

import asyncio
import socket
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress

from simulators import Bench, serve
from tests.simulators.lab import QUIET, spec


def free_addresses(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"TCPIP::127.0.0.1::{probe.getsockname()[1]}::SOCKET" for probe in probes]


def port_of(address):
    return int(address.split("::")[2])


def real_time(bench_spec):
    began = time.monotonic()
    return Bench(bench_spec, lambda: time.monotonic() - began, 1)


def small_bench(settings=(), **options):
    return real_time(spec(QUIET | {"mains_period": 1e-3} | dict(settings), **options))


@contextmanager
def serving(bench, addresses):
    ready = Future()

    async def main():
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        try:
            with suppress(asyncio.CancelledError):
                await serve(bench, addresses, lambda: ready.set_result((loop, task)))
        except Exception as error:
            ready.set_exception(error)

    thread = threading.Thread(target=asyncio.run, args=(main(),))
    thread.start()
    try:
        loop, task = ready.result()
        try:
            yield addresses
        finally:
            loop.call_soon_threadsafe(task.cancel)
    finally:
        thread.join()


@contextmanager
def served(bench, **fixed):
    """Each `bus`, or else each instrument, gets a free port, unless `fixed` gives it an address."""
    places = {each.name: each.bus or each.name for each in bench.spec.instruments}
    with ExitStack() as stack:
        for tries_left in (2, 1, 0):
            found = dict(zip(set(places.values()), free_addresses(len(set(places.values()))), strict=True))
            addresses = {name: (found | fixed)[place] for name, place in places.items()}
            try:
                stack.enter_context(serving(bench, addresses))
                break
            except OSError:  # another test took a port in the meantime
                if not tries_left:
                    raise
        yield addresses


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "what the test waited for never happened"
        time.sleep(0.005)
