"""Drivers on a simulated bench: within the process, or over real links."""

from collections import deque
from contextlib import closing, contextmanager

import drivers
from simulators import Bench, Fault
from tests.simulators.lab import QUIET, spec

LEDS, PROBE = [1001, 1002, 1003, 1004, 1005], 1031
NOWHERE = "TCPIP::127.0.0.1::9::SOCKET"  # only ever a name: these transports open no socket
PATIENT_S = 30


class _Tap:
    def __init__(self, port, sent):
        self.port, self.sent, self.read, self.close = port, sent, port.read, port.close

    def write(self, data):
        self.sent.append(data.decode("latin-1").strip("\r\n"))
        self.port.write(data)


class Wired:
    """Time passes with every wait, and by a microsecond whenever the bench looks at the clock."""

    def __init__(self, settings=(), options=(), bench_spec=None, **wiring):
        self.t, self.sent, self.options = 0.0, [], dict(options)
        self.bench = Bench(bench_spec or spec(QUIET | dict(settings), **wiring), self.now, 1)
        for each in self.bench.spec.instruments:
            setattr(self, each.name, self.driver(each))

    def now(self):
        self.t += 1e-6
        return self.t

    def sleep(self, seconds):
        self.t += seconds

    def driver(self, each):
        connection = drivers.Connection(
            **{"address": NOWHERE, "gateway": "serial" if each.link == "serial" else None}
            | self.options.get(each.name, {}),
            open_transport=lambda: _Tap(self.bench.connect(each.name, self.sleep), self.sent),
            sleep=self.sleep,
        )
        return drivers.create(each.kind, connection)

    def start(self, current_a=1.05, limit_v=50):
        for driver in (self.oven, self.daq, self.psu):
            driver.connect()
        self.oven.configure(90, None)
        self.daq.configure(LEDS, [PROBE], 8.7)
        self.psu.configure(current_a, limit_v)
        self.t += 7200
        return self

    def light(self):
        self.psu.switch(True)
        self.t += 60
        return self

    def fault(self, kind, target=None, **options):
        self.bench.inject(Fault(kind, 0, target, **options))

    def tell(self, name, line):
        """As another client would."""
        with closing(self.bench.connect(name, self.sleep)) as port:
            port.write(line.encode("latin-1"))

    def string(self, name="psu"):
        return self.bench.truth()["strings"][name]


class Script:
    """A transport that answers each command from a table. A list gives its replies in turn, then the last."""

    def __init__(self, replies, end="\n"):
        self.replies, self.end, self.sent, self.waiting = replies, end, [], deque()

    def write(self, data):
        self.sent.append(command := data.decode("latin-1").strip())
        reply = self.replies.get(command)
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        if reply is not None:
            self.waiting.append((reply + self.end).encode("latin-1"))

    def read(self, timeout_s):
        if not self.waiting:
            raise TimeoutError
        return self.waiting.popleft()

    def close(self):
        self.waiting.clear()

    def driver(self, kind, **options):
        connection = drivers.Connection(
            address=NOWHERE, open_transport=lambda: self, sleep=lambda _: None, options=options
        )
        return drivers.create(kind, connection)


def over(kind, address, **connection):
    """A driver over pyvisa, closed at the end of a `with`. A loaded machine will not time it out."""
    connection = drivers.Connection(address=address, **{"timeout_s": PATIENT_S, "pacing_s": 0} | connection)
    return closing(drivers.create(kind, connection))


@contextmanager
def impatient(driver):
    """For the one call that is meant to time out."""
    driver._link._timeout_s = 0.05
    try:
        yield
    finally:
        driver._link._timeout_s = PATIENT_S


def cycle(supply, current_a=0.5, limit_v=50):
    supply.configure(current_a, limit_v)
    assert supply.verify() is None
    supply.switch(True)
    reading = supply.read()
    assert (reading.output_on, reading.mode, round(reading.current_a, 2)) == (True, "cc", current_a)
    supply.switch(False)
    assert not supply.is_on()
