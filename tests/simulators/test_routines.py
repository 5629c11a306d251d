"""A port's `exchange` is a shortcut. Whatever is sent and whatever goes wrong, it must equal a write and a read."""

import random

import pytest

from simulators import Bench, Fault
from tests.simulators.lab import spec

SET_UP = {
    "psu": ["VOLT:RANG P50V", "APPL 50,1.05"],
    "daq": ["CONF:VOLT:DC 10,DEF,(@1001:1005)", "CONF:TEMP FRTD,85,(@1031)", "FORM:READ:CHAN ON"],
    "oven": ["11001¶1¶1¶90", "14001¶1¶1¶1"],
}
LINES = {
    "psu": ["OUTP ON", "OUTP OFF", "OUTP?", "STAT:QUES:COND?;:MEAS:CURR?;:MEAS:VOLT?", "APPL?", "SYST:ERR?"],
    "daq": ["READ? (@1001:1005)", "READ? (@1031)", "DIAG:REL:CYCL? (@1001,1911)", "FETC?"],
    "oven": ["11004¶1¶1", "11004¶1¶2", "10012¶1"],
}
FAULTS = [
    *(
        (kind, name)
        for kind in ("mute", "garbage", "late_reply", "overload", "power_cycle", "drop_idle")
        for name in LINES
    ),
    ("mute_on", "psu"),
    ("interlock", "daq"),
    ("open", "1003"),
]


class Side:
    def __init__(self, seed, quick):
        self.t, self.quick, self.ports, self.at_once = 0.0, quick, {}, 0
        self.bench = Bench(spec(), lambda: self.t, seed)
        for name, lines in SET_UP.items():
            for line in lines:
                self.say(name, line, read=name == "oven")

    def wait(self, seconds):
        self.t += seconds

    def say(self, name, line, read):
        data = (line + ("\r" if name == "oven" else "\n")).encode("latin-1")
        try:
            port = self.ports[name] = self.ports.get(name) or self.bench.connect(
                name, self.wait, one_thread=self.quick
            )
            if self.quick and read and (reply := port.exchange(data, 5.0)):
                self.at_once += 1
                return reply
            if not self.quick:
                port.write(data)
            elif not read:
                port.exchange(data, 0.0)
            return port.read(5.0) if read else None
        except OSError as error:
            if name in self.ports:
                self.ports.pop(name).close()
            return repr(error)


@pytest.mark.parametrize("seed", range(8))
def test_an_exchange_equals_a_write_and_a_read(seed):
    rng, quick, plain = random.Random(seed), Side(seed, quick=True), Side(seed, quick=False)
    for _ in range(1500):
        name = rng.choice(list(LINES))
        line, pause_s = rng.choice(LINES[name]), rng.choice([0, 0, 0.01, 1, 30])
        read = (name == "oven" or "?" in line) and rng.random() > 0.005
        kind, target = rng.choice(FAULTS) if rng.random() < 0.015 else (None, None)
        for side in (quick, plain):
            side.t += pause_s
            if kind:
                side.bench.inject(Fault(kind, side.t + 2, target, duration_s=None if kind == "open" else 40))
        assert quick.say(name, line, read) == plain.say(name, line, read), line
        assert quick.t == pytest.approx(plain.t, abs=1e-6), line
        plain.t = quick.t
    assert quick.at_once > 300
    assert quick.bench.truth() == plain.bench.truth()
